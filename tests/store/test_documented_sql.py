import re
from pathlib import Path

from mvnlab.store import models

PAGE = (Path(__file__).parents[2] / "docs" / "store.md").read_text(encoding="utf-8")


def test_each_documented_query_finds_the_finished_runs_alone(store, location, sql, make_run):
    subject = {"statistic": "hz", "n": 20, "p": 2, "alpha": 0.05}
    tested = [subject | {"p_value": p, "reject": p < 0.05, "method": "m"} for p in (0.01, 0.5)]
    powers = [subject | {"alternative": "t", "power": 0.8, "se": 0.01}]
    critical = [subject | {"upper": 0.7, "upper_se": 0.02, "replications": 100}]
    finished = make_run(kind="test", data_path="a.csv")
    for run in (finished, make_run(kind="test", status="failed")):
        store.save(run, rows=tested, critical_values=critical)
    store.save(make_run(kind="power"), rows=powers)
    assert [sql(location, query) for query in re.findall(r"```sql\n(.*?)```", PAGE, re.S)] == [
        [("a.csv", None, "hz", 1, 0.01, "m")],
        [(20, 2, None, 0.7, 0.02, 100, finished.id)],
        [("t", 20, 2, 0.05, "hz", 1, 0.8, 0.01)],
        [("hz", 1, 3)],
    ]


def test_the_documented_columns_exist():
    for name, table in models.metadata.tables.items():
        (line,) = re.findall(rf"^\| `{name}` \|(.*)", PAGE, re.M)
        assert set(re.findall(r"`(\w+)`", line)) <= set(table.c.keys())
