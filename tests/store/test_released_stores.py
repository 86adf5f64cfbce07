"""The migration from each release's store, on both back ends."""

import contextlib
import json
import os
import shutil
import sqlite3
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from sqlalchemy import MetaData

import mvnlab
from mvnlab.store import models, schema
from mvnlab.store.database import Store
from mvnlab.store.records import RESULT_FIELDS, Component, Definition

pytestmark = pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")

RELEASES = Path(__file__).parents[1] / "release"
KILLED = """
import os, sys
from mvnlab.store import database, versions
versions.Numbering.settle = lambda self: os._exit(9)
database.Store.open(sys.argv[1])
"""


def records(path, query):
    with contextlib.closing(sqlite3.connect(f"file:{path}?immutable=1", uri=True)) as db:
        db.row_factory = sqlite3.Row
        return [dict(row) for row in db.execute(query)]


@pytest.fixture(params=sorted(RELEASES.glob("*/store.db")), ids=lambda path: path.parent.name)
def released(request, location, engine, monkeypatch):
    """The path of a release's store, whose contents are at `location`, not yet migrated."""
    monkeypatch.setenv("MVNLAB_DB", location)
    if "://" not in location:
        shutil.copy(request.param, location)
        return request.param
    (stamp,) = records(request.param, "SELECT * FROM mvnlab_version")
    with engine.connect() as connection, monkeypatch.context() as patch:
        patch.setattr(models, "HEAD", stamp["version_num"])
        schema.upgrade(connection, location)
        (old := MetaData()).reflect(connection)
        for table in old.sorted_tables:
            if table.name != models.VERSION_TABLE:
                connection.execute(table.insert(), records(request.param, f"SELECT * FROM {table}"))
    return request.param


def test_every_result_is_found_and_the_views_agree(released, engine):
    stored = records(
        released,
        "SELECT run_id, kind, row_json FROM results JOIN runs ON id = run_id UNION ALL "
        "SELECT run_id, 'bound', row_json FROM critical_values",
    )
    rows = [each | json.loads(each["row_json"]) for each in stored]
    for kind, name, field in (
        ("power", "power", "power"),
        ("size", "size", "size"),
        ("test", "test", "p_value"),
        ("critical", "bound", "upper"),
    ):
        own = [row for row in rows if row["kind"] == name and row.get("method") != "skipped"]
        found = mvnlab.query(kind, all=True)
        assert {row["version"] for row in found} == {1}
        expected = {(row["run_id"], row["statistic"], row[field]) for row in own}
        assert expected
        assert expected <= {(row["run"], row["statistic"], row[field]) for row in found}
        best = mvnlab.query(kind, statistic="*@*")
        names = [each for each in RESULT_FIELDS[kind] if each != "started_at"]
        columns = ", ".join(f'"{each}"' for each in names)
        for view, result in ((f"all_{kind}_results", found), (f"{kind}_results", best)):
            with engine.connect() as connection:
                viewed = [*map(tuple, connection.exec_driver_sql(f"SELECT {columns} FROM {view}"))]
            assert Counter(viewed) == Counter(tuple(map(row.get, names)) for row in result)
    listed = {(row["n"], row["upper"]) for row in mvnlab.critical("hz")}
    assert listed == {
        (r["n"], r["upper"]) for r in mvnlab.query("critical", statistic="hz", alpha=0.05)
    }
    assert {row["beta"] for row in mvnlab.query("critical", statistic="bhep")} <= {0.5}
    assert mvnlab.describe("hz@1")[0]["formula"] == mvnlab.describe("hz")[0]["formula"]
    assert mvnlab.simulate("hz", n=9, p=2, replications=99).notes == ()


@pytest.mark.parametrize(
    "first",
    [
        mvnlab.runs,
        lambda: mvnlab.show("last"),
        lambda: mvnlab.size("zm", n=9, p=2, replications=99),
    ],
    ids=["runs", "show", "size"],
)
def test_the_views_are_whole_after_the_first_command(released, location, sql, first):
    first()
    ((count,),) = sql(location, "SELECT count(*) FROM all_critical_results")
    assert count == len(mvnlab.query("critical", all=True))


def test_a_killed_migration_loses_nothing(released, location, sql):
    assert subprocess.run([sys.executable, "-c", KILLED, location], check=False).returncode == 9
    assert sql(location, "SELECT version_num FROM mvnlab_version") == [("0001",)]
    count = "SELECT count(*) AS rows FROM results"
    assert sql(location, count) == [(records(released, count)[0]["rows"],)]
    assert len(mvnlab.runs()) == len(records(released, "SELECT id FROM runs"))
    assert mvnlab.query("power", n=12).rows


def test_two_fingerprints_are_two_versions_of_which_nothing_more_is_known(released, location, sql):
    query = "SELECT id FROM runs WHERE id IN (SELECT run_id FROM components WHERE name = 'hz')"
    first, *later = (run for (run,) in sql(location, f"{query} ORDER BY started_at"))
    sql(
        location,
        "UPDATE components SET package = 'a.py', fingerprint = "
        f"CASE run_id WHEN '{first}' THEN 'z' ELSE 'a' END WHERE name = 'hz'",
    )
    assert [run["run"] for run in mvnlab.runs(statistic="hz@1")] == [first]
    (facts,) = mvnlab.describe("hz@1")
    assert (facts["fingerprint"], facts["source"]) == ("z", "not in the store")
    assert "formula" not in facts
    assert "not known" in mvnlab.compare("hz@1", "hz@2", kind="critical").details["changes"][0]
    with pytest.raises(mvnlab.InputError, match="did not record"):
        mvnlab.extract_plugins(later[0], "unwritten")


def test_an_old_store_that_cannot_be_written_is_still_read(store_path, monkeypatch):
    shutil.copy(RELEASES / "ec15fac" / "store.db", store_path)
    before, access = store_path.read_bytes(), os.access
    monkeypatch.setattr(os, "access", lambda path, mode: path != store_path and access(path, mode))
    assert mvnlab.query("critical", n=12).rows
    with pytest.raises(mvnlab.MvnlabError, match="read-only"):
        mvnlab.annotate("last", note="text")
    assert store_path.read_bytes() == before


def test_a_released_export_imports_with_its_versions_in_order(location):
    mvnlab.db.import_(RELEASES / "20b638a" / "plugin.mvnlab", db=location)
    rows = mvnlab.query("critical", statistic="mine@*", db=location)
    assert [(row["label"], row["version"], row["latest"]) for row in rows] == [
        ("first", 1, False),
        ("second", 2, True),
    ]
    assert rows[1]["upper"] == mvnlab.critical("mine", db=location)[0]["upper"]


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the export was made by Python 3.11")
def test_a_plugin_that_a_release_ran_keeps_its_version(tmp_path):
    mvnlab.db.import_(RELEASES / "20b638a" / "plugin.mvnlab")
    (tmp_path / "mine.py").write_text(
        "import mvnlab\n@mvnlab.hookimpl\ndef mvnlab_statistics():\n"
        '    return [mvnlab.Statistic("mine", lambda s, k: (s.squared_radii**k).max(axis=1), '
        'parameters={"k": 1})]\n'
    )
    assert mvnlab.replay("first", plugin=tmp_path / "mine.py")[0]["outcome"] != "differs"
    mvnlab.simulate("mine", n=9, p=2, replications=99, plugin=tmp_path / "mine.py")
    (facts,) = mvnlab.describe("mine")
    assert (facts["version"], facts["parameters"]) == ("mine@1", "k = 1")


def mine(make_run, fingerprint):
    return make_run(components=(Component("statistic", "mine", "a.py", "a.py", "", fingerprint),))


def test_the_same_code_run_again_defines_its_old_version(store, make_run):
    defined = {"mine": Definition("digest", lambda: {"tail": "upper"})}
    for fingerprint, definitions in (("f", None), ("f", defined), ("g", defined), ("f", None)):
        store.save(mine(make_run, fingerprint), definitions=definitions)
    assert [(each.version, each.definition) for each in store.versions()] == [
        (1, {"tail": "upper"})
    ]


def test_writers_at_once_give_each_definition_one_number(store, location, make_run):
    def save(run):
        with Store.open(location) as own:
            (part,) = own.save(run).components
        return part.fingerprint, part.statistic_version

    with ThreadPoolExecutor(4) as pool:
        numbers = set(pool.map(save, [mine(make_run, f"f{k % 5}") for k in range(15)]))
    assert sorted(number for _, number in numbers) == [1, 2, 3, 4, 5]
    assert sum(each.latest for each in store.versions()) == 1
