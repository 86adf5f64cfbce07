"""The steps of a study that are not simulations: tests, comparisons and surfaces."""

import numpy as np
import pytest

import mvnlab
from mvnlab.commands.study.choices import choices
from mvnlab.kinds import KINDS, outcome_of

pytestmark = pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")

TOP = 'statistic = ["hz", "zm"]\nn = 12\np = 2\nreplications = 300\n'
POWER = '[[power]]\nname = "first"\nalternative = "t(5)"\n'
DESIGN = {"statistic": ["hz", "zm"], "n": 12, "p": 2, "replications": 300}


@pytest.fixture
def study(tmp_path):
    def run(text, **keywords):
        (tmp_path / "study.toml").write_text(text)
        return mvnlab.study(tmp_path / "study.toml", workers=1, **keywords)

    return run


@pytest.fixture
def tables(tmp_path):
    for seed, name in enumerate(["a.csv", "b.csv"]):
        values = np.random.default_rng(seed).standard_normal((20, 3))
        np.savetxt(tmp_path / name, values, delimiter=",", header="x,y,z", comments="")
    return tmp_path / "a.csv", tmp_path / "b.csv"


def has_the_rows(result, step, expected):
    own = [row for row in result if row["step"] == step]
    wanted = [{k: v for k, v in row.items() if k != "run"} for row in expected]
    return [{k: row[k] for k in each} for row, each in zip(own, wanted, strict=True)] == wanted


def test_a_test_step_is_the_test_of_a_file_beside_the_study(study, tables):
    result = study(TOP + '[[test]]\ndata = "a.csv"\nexclude = "z"\n[[test]]\ndata = "b.csv"')
    alone = mvnlab.test(tables[0], ["hz", "zm"], exclude="z", replications=300, store=False)
    assert has_the_rows(result, 1, alone)
    assert alone.verdict.split()[:5] == result.details["steps"][0]["details"]["verdict"].split()[:5]
    found = mvnlab.query("test", statistic="hz")
    assert {(row["data"], row["p"]) for row in found} == {(str(tables[0]), 2), (str(tables[1]), 3)}
    assert any("different data" in each for each in mvnlab.compare(result).warnings)


def test_a_studys_tables_are_found_by_hash_in_a_folder_and_a_change_is_seen(study, tables):
    result = study(TOP + '[[test]]\ndata = "a.csv"\n[[test]]\ndata = "b.csv"')
    (moved := tables[0].parent / "moved").mkdir()
    tables[0].rename(moved / "other.csv")
    with pytest.raises(mvnlab.InputError, match=r"a\.csv"):
        mvnlab.replay(result)
    assert mvnlab.replay(result, data=moved)[0]["outcome"] == "identical"
    tables[1].write_text(tables[1].read_text() + "1,2,3\n")
    assert mvnlab.replay(result, data=moved)[0]["outcome"] == "differs"


@pytest.mark.parametrize("is_cached", [False, True])
def test_a_compare_step_is_the_comparison_of_its_steps(study, is_cached):
    def alone():
        return mvnlab.compare(mvnlab.power(alternative="t(5)", **DESIGN), baseline="hz")

    if is_cached:
        alone()
    other = '[[power]]\nalternative = "laplace"\n'
    result = study(TOP + POWER + other + '[[compare]]\nsteps = "first"\nbaseline = "hz"')
    assert has_the_rows(result, 3, alone())
    assert all(row["paired"] for row in result if row["step"] == 3)
    assert mvnlab.replay(result)[0]["outcome"] == "identical"
    assert len(mvnlab.query("power", all=True, alternative="laplace")) == 2


def test_a_comparison_takes_the_steps_above_it_and_each_result_once(study, store_path):
    later = '[[power]]\nalternative = ["t(5)", "laplace"]\nreplications = 400\n'
    result = study(TOP + POWER + "[[compare]]\n" + later + "[[compare]]\n", store=False)
    cells = {
        step: sorted((r["alternative"], r["replications"]) for r in result if r["step"] == step)
        for step in (3, 4)
    }
    assert cells == {3: [("t(5)", 300)] * 2, 4: [("laplace", 400)] * 2 + [("t(5)", 400)] * 2}
    assert not store_path.exists()


@pytest.mark.parametrize("kind", ["size", "critical", "test"])
def test_every_kind_of_result_is_compared_shown_and_packaged(study, tables, tmp_path, kind):
    steps = '[[size]]\n[[simulate]]\n[[test]]\ndata = "a.csv"\n'
    result = study(f'{TOP}{steps}[[compare]]\nkind = "{kind}"', out=tmp_path / "out")
    field = {"size": "size", "critical": "upper", "test": "p_value"}[kind]
    source = [row for row in result if row["kind"] == kind]
    source = source or mvnlab.simulate(**DESIGN).critical_values
    assert [row[field] for row in result if row["step"] == 4] == [row[field] for row in source]
    assert all(mvnlab.show(result).to_text(each) for each in ("table", "latex", "markdown"))
    assert {row["outcome"] for row in mvnlab.replay(package=tmp_path / "out")} == {"identical"}


def test_a_surface_fitted_in_a_study_is_found_with_its_covariance(study, tmp_path):
    design = {"n": [15, 30], "p": 2, "replications": 2000, "covariance": 0.5}
    result = study(
        "[[surface]]\nstatistic = 'royston'\n" + "\n".join(f"{k} = {v}" for k, v in design.items())
    )
    mvnlab.surface("royston", db=tmp_path / "alone.db", workers=1, **design)
    asked = {"n": 22, "p": 2, "covariance": 0.5, "surface": True}
    (row,) = mvnlab.critical("royston", **asked)
    assert row["run"] == result.run
    assert row["upper"] == mvnlab.critical("royston", db=tmp_path / "alone.db", **asked)[0]["upper"]
    stated = {each["covariance"] for each in mvnlab.query("critical", statistic="royston")}
    assert len(stated) == 1
    assert None not in stated


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("[[test]]\n", "step 2.*one table"),
        ("[[test]]\ndata = 3", "step 2.*one table"),
        ("[[test]]\ndata = 'absent.csv'", r"step 2.*absent\.csv"),
        ("[[test]]\nexample = 'penguins'\nresiduals = 'no'", "true or false"),
        ("[[compare]]\nsteps = 'frist'", "step 2.*'first'"),
        ("[[compare]]\nbaseline = 'ne'", "step 2.*baseline"),
        ("[[compare]]\nkind = 'size'", "No earlier step"),
        ("[[size]]\nname = 's'\n[[compare]]\nsteps = ['s', 'first']", "share no kind"),
        ("[[size]]\nname = 'FIRST!'", "Steps 1 and 2"),
        ("[[size]]\nname = 3", "name is text"),
        ("[[size]]\ndigits = 40", "digits"),
        ("[[size]]\ntable = 'ranks'", "step 2.*size, delta"),
        ("[[compare]]\nplot_style = 'diferences'", "step 2.*'differences'"),
        ("[[size]]\n[[compare]]\nkind = 'size'\ntable = 'ranks'", "step 3.*size, delta"),
        ("[[surface]]\n", "step 2.*2,000"),
    ],
)
def test_these_steps_are_checked_before_any_work(study, drawn, ending, message):
    with pytest.raises(mvnlab.InputError, match=message):
        study(TOP + POWER + ending)
    assert drawn == []


def test_a_style_at_the_top_that_no_step_has_is_refused(study):
    with pytest.raises(mvnlab.InputError, match="No step has"):
        study(f"plot_style = 'qq'\n{TOP}{POWER}")


def test_the_choices_known_beforehand_are_those_of_the_results(study):
    compared = ("critical", "size", "power", "test")
    result = study(
        "statistic = ['zm', 'bhep:beta=1,2']\nn = 12\np = 2\nreplications = 200\n"
        "[[simulate]]\n[[critical]]\n[[size]]\n"
        "[[power]]\nalternative = 't(3)'\nnull_replications = 200\n"
        "[[test]]\nexample = 'penguins'\n"
        "[[surface]]\nstatistic = 'zm'\nn = [12, 40]\nreplications = 2000\n"
        + "".join(f"[[compare]]\nkind = '{kind}'\n" for kind in compared)
    )
    steps = result.provenance.request["steps"]
    for step, found in zip(steps, outcome_of(result).rows, strict=True):
        kind, known = KINDS[found.kind], choices(step, steps)
        assert set(known["table"]) == set(kind.journal(found) if kind.journal else ())
        assert set(known["plot_style"]) == set(kind.charts(found).charts)
