"""`query`, and the same filters on `compare`."""

import contextlib
import sqlite3

import pytest

import mvnlab

pytestmark = pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")

AT = {"p": 2, "replications": 400}
POWER = AT | {"null_replications": 400}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    db = tmp_path_factory.mktemp("query") / "store.db"
    laws, options = ["t(5)", "t(7)", "laplace"], POWER | {"db": db}
    names = ["zm", "zm-star", "bhep:beta=0.5"]
    wide = mvnlab.power(names, alternative=laws, n=[12, 14], **options, label="table-1")
    options |= {"replications": 800, "label": "table-2"}
    return db, wide, mvnlab.power(["zm", "bhep"], alternative="t(5)", n=12, **options)


@pytest.fixture
def runs(made, store_path):
    store_path.write_bytes(made[0].read_bytes())
    return made[1:]


def subjects(result):
    return {(row["statistic"], row["alternative"], row["n"]) for row in result}


@pytest.mark.parametrize(
    ("filters", "keeps"),
    [
        ({"statistic": "ZM*"}, lambda s, a, n: s.startswith("zm")),
        ({"statistic": "mardia-kurt"}, lambda s, a, n: s == "zm"),
        ({"statistic": "bhep"}, lambda s, a, n: s.startswith("bhep")),
        ({"statistic": "bhep:beta=.50"}, lambda s, a, n: s == "bhep:beta=0.5"),
        ({"statistic": "bhep:beta=1"}, lambda s, a, n: s == "bhep"),
        ({"alternative": "T( 5.0 )"}, lambda s, a, n: a == "t(5)"),
        ({"alternative": "t(*)", "n": "13:14"}, lambda s, a, n: a != "laplace" and n == 14),
        ({"label": "table-?", "alpha": 0.05, "p": 2, "since": "2020-01-01"}, lambda *_: True),
        ({"label": "table-2"}, lambda s, a, n: s in ("zm", "bhep") and (a, n) == ("t(5)", 12)),
        ({"until": "2020-01-01"}, lambda *_: False),
        ({"alpha": 0.01}, lambda *_: False),
        ({"statistic": "z%", "label": "'; --"}, lambda *_: False),
    ],
)
def test_a_filter_keeps_just_what_it_names(runs, filters, keeps):
    expected = {each for run in runs for each in subjects(run) if keeps(*each)}
    found = mvnlab.query("power", **filters)
    assert (subjects(found), len(found)) == (expected, len(expected))


def test_the_most_precise_of_the_duplicates_that_match_is_kept(runs):
    def found(**more):
        rows = mvnlab.query("power", statistic="zm", alternative="t(5)", n=12, **more)
        return [(row["run"], row["power"], row["se"]) for row in rows]

    rough, precise = ((run.run, run[0]["power"], run[0]["se"]) for run in runs)
    assert found() == [precise]
    assert found(label="table-1") == [rough]
    assert sorted(found(all=True)) == sorted([rough, precise])


def test_parameters_are_columns_and_every_format_prints(runs):
    found = mvnlab.query("power", alternative="t(5)", n=12)
    assert [row["beta"] for row in found] == [1, 0.5, None, None]
    for format in ("table", "json", "csv", "markdown", "latex"):
        assert all("zm-star" in each.to_text(format) for each in (found, mvnlab.query()))


def test_the_summary_counts_what_is_stored(runs):
    counts = {row["statistic"]: row["results"] for row in mvnlab.query("power")}
    stored = [row["statistic"] for run in runs for row in run]
    assert counts == {name: stored.count(name) for name in stored}
    assert {row["kind"] for row in mvnlab.query()} == {"power", "critical"}


def test_the_view_has_what_critical_lists_after_size_or_power(radius, store_path, tmp_path):
    mvnlab.size("mean-radius", n=12, **AT, plugin=radius)
    mvnlab.power("mean-radius", alternative="t(5)", n=14, **POWER, plugin=radius)
    listed = [
        (r["n"], r["lower"], r["upper"]) for r in mvnlab.critical("mean-radius", plugin=radius)
    ]
    mvnlab.db.export(tmp_path / "runs")
    mvnlab.db.import_(tmp_path / "runs", db=tmp_path / "other.db")
    assert len(listed) == 2
    for path in (store_path, tmp_path / "other.db"):
        with contextlib.closing(sqlite3.connect(path)) as db:
            assert sorted(db.execute("SELECT n, lower, upper FROM critical_results")) == listed


def test_results_under_other_conditions_are_no_duplicates(normal, tmp_path):
    for table, count in ((normal, 99), (normal, 199), (normal**3, 99)):
        mvnlab.test(table, "zm", replications=count)
    assert sorted(row["replications"] for row in mvnlab.query("test", n=30)) == [99, 199]
    steps = "".join(f"[[size]]\ncovariance = {rho}\n" for rho in (0, 0.9))
    (tmp_path / "study.toml").write_text("statistic='royston'\nn=12\np=2\n" + steps)
    study = mvnlab.study(tmp_path / "study.toml", replications=400)
    found = {row["covariance"]: row["size"] for row in mvnlab.query("size", n=12)}
    assert found == {"identity": study[0]["size"], "correlation 0.9": study[1]["size"]}
    assert all(mvnlab.query(kind, p=[2, 3]).to_text() for kind in ("test", "size", "critical"))


def test_compare_gathers_runs_and_counts_a_method_once(runs):
    gathered = mvnlab.compare(alternative="t(5)", n=12, label="table-*")
    wanted = mvnlab.query("power", alternative="t(5)", n=12)
    assert {row["name"]: row["power"] for row in gathered} == {
        row["statistic"]: row["power"] for row in wanted
    }
    assert (len(gathered), gathered.provenance.label) == (4, None)
    assert {row["name"] for row in mvnlab.compare(runs)} == {row["statistic"] for row in wanted}
    both = mvnlab.compare(runs, statistic="zm", n=12, alternative="t(5)", all=True, label="both")
    assert [row["name"] for row in both] == ["zm (table-1)", "zm (table-2)"]
    # Neither a better result nor another label changes a stored comparison.
    mvnlab.power("zm", alternative="t(5)", n=12, **POWER | {"replications": 1000})
    mvnlab.annotate(runs[0], label="renamed")
    assert [mvnlab.replay(run)[0]["outcome"] for run in (gathered, "both")] == ["identical"] * 2


def test_a_run_is_relabelled_and_noted(runs):
    mvnlab.annotate("table-2", label="final", note="As submitted.")
    assert {row["run"] for row in mvnlab.query("power", label="final")} == {runs[1].run}
    assert "As submitted." in mvnlab.show("final").to_text()
    assert mvnlab.annotate("final", label="").rows == [
        {"run": runs[1].run, "label": None, "note": "As submitted."}
    ]
    assert mvnlab.show(runs[1]).rows == runs[1].rows


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: mvnlab.query("powers"), "kind is one of"),
        (lambda: mvnlab.query("size", alternative="t(5)"), "Only power"),
        (lambda: mvnlab.query("power", statistic="zm@2"), "which has zm@1"),
        (lambda: mvnlab.query("power", statistic="bhep:beta"), "a value"),
        (lambda: mvnlab.query("power", since="yesterday"), "since is a date"),
        (lambda: mvnlab.compare(statistic="zn"), "Did you mean 'zm'"),
        (lambda: mvnlab.compare(), "Name the runs"),
        (lambda: mvnlab.annotate("table-1"), "label=, note="),
    ],
)
def test_bad_input_names_its_cause(runs, call, cause):
    with pytest.raises(mvnlab.InputError, match=cause):
        call()


def test_results_at_one_place_are_told_apart_in_every_panel(runs):
    mvnlab.annotate(runs[0], label="a-label-too-long-to-share-a-line-with-the-numbers")
    found = mvnlab.query("power", statistic="zm", n=12, all=True)
    lines = [line for line in str(found).splitlines() if line.startswith("zm ")]
    assert len(lines) > len(found)
    assert all(any(run.run[:8] in line for run in runs) for line in lines)


def test_days_in_the_wrong_order_are_refused():
    assert not mvnlab.query("power", since="2020-03-01", until="2020-03-01").rows
    with pytest.raises(mvnlab.InputError, match="after"):
        mvnlab.query("power", since="2020-03-02", until="2020-03-01")
