import math
import re
import runpy
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import mvnlab
from mvnlab.commands.surface import export
from mvnlab.commands.surface.outcome import Surface
from mvnlab.plugins.papers import PAPERS
from mvnlab.results.plain import typed

pytestmark = pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")


def share(sample):
    """Beta(p/2, (n − p − 1)/2) at every n (Wilks 1962)."""
    return sample.squared_radii[:, 0] / (sample.n - 1)


def known(name, tail, transformation=None, **more):
    return mvnlab.Statistic(name, share, transformation, tail=tail, **more)


# Each with the share that gives a value, so that its true size is known.
KNOWN = {
    "plain": (known("plain", "upper"), lambda x, n: x),
    "negative": (known("negative", "lower", lambda b, n, p: -n * b), lambda x, n: -x / n),
    "signed": (
        known("signed", "both", lambda b, n, p: np.log(n * b)),
        lambda x, n: math.exp(x) / n,
    ),
    "shifted": (
        known("shifted", "upper", lambda b, n, p: b / 1e6, offset=lambda n, p: 5.0),
        lambda x, n: (x - 5) * 1e6,
    ),
    "drifting": (known("drifting", "upper", offset=lambda n, p: 1 / n), lambda x, n: x - 1 / n),
}
PLUGIN = [statistic for statistic, _ in KNOWN.values()]
ROUGH = {"n": [8, 20], "p": 2, "replications": 2000}
VALUES = {"plain": 0.3, "negative": -4.0, "signed": -1.0, "shifted": 5 + 3e-7, "drifting": 0.3}
# Closes a string or a comment in Python, R and LaTeX.
AWKWARD = 'a"b\'c\\ \n""" } % $x_1$ é @SURFACES@'


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    db = tmp_path_factory.mktemp("surfaces") / "store.db"
    return db, mvnlab.surface([*KNOWN], n=[10, 24], p=[2, 3], plugin=PLUGIN, db=db)


def true_size(name, row):
    n, p, to_share = row["n"], row["p"], KNOWN[name][1]
    beta = stats.beta(p / 2, (n - p - 1) / 2)
    lower, upper = (row[side] for side in ("lower", "upper"))
    if name == "negative":
        return beta.sf(to_share(lower, n))
    return beta.sf(to_share(upper, n)) + (beta.cdf(to_share(lower, n)) if lower else 0)


@pytest.mark.parametrize("name", KNOWN)
def test_a_surface_has_its_level_at_every_size_without_plugin_or_draws(fitted, name, drawn):
    db, result = fitted
    assert all(row["trusted"] for row in result)
    levels = [0.2, 0.05, 0.03, 0.01]
    rows = mvnlab.critical(name, n="10:24", p=[2, 3], alpha=levels, surface=True, db=db)
    for row in rows:
        # The fit's error is at most that of one cell's 100,000 samples.
        se = math.sqrt(row["alpha"] * (1 - row["alpha"]) / 100_000)
        assert abs(true_size(name, row) - row["alpha"]) < 4 * se
    assert (len(rows), drawn, rows.run) == (120, [], None)
    assert {(row["run"], row["rechecked"]) for row in rows} == {(result.run, False)}


def test_the_reported_error_is_that_of_the_held_out_draws(fitted):
    db, result = fitted
    (row,) = (r for r in result if (r["statistic"], r["alpha"]) == ("plain", 0.05))
    at = {"n": row["worst_n"], "p": row["worst_p"], "db": db, "plugin": PLUGIN}
    (bound,) = mvnlab.critical("plain", **at, surface=True)
    (held_out,) = mvnlab.pvalue("plain", value=bound["upper"], **at, stored_only=True)
    assert (held_out["seed"], held_out["replications"]) == (1730, 200_000)
    assert abs(held_out["p_value"] - 0.05) == pytest.approx(row["worst_error"], abs=2 / 200_000)
    assert bound["size_error"] == row["worst_error"]
    with pytest.raises(mvnlab.MvnlabError, match="Nothing is stored"):
        mvnlab.critical("plain", **at, seed=1729, stored_only=True)


@pytest.mark.parametrize("name", KNOWN)
def test_p_values_invert_the_critical_values(fitted, name):
    at = {"n": 17, "p": 3, "surface": True, "db": fitted[0]}
    for row in mvnlab.critical(name, alpha=[0.002, 0.037, 0.6], **at):
        values = [row[side] for side in ("lower", "upper") if row[side] is not None]
        for found in mvnlab.pvalue(name, value=values, **at):
            assert found["p_value"] == pytest.approx(row["alpha"], rel=1e-4)


def test_p_values_are_monotone_even_on_a_rough_surface():
    mvnlab.surface("ne", **ROUGH)
    for n in (8, 13, 20):
        rows = mvnlab.pvalue("ne", value=np.linspace(-1, 30, 500), n=n, p=2, surface=True)
        assert (np.diff([row["p_value"] for row in rows]) <= 0).all()
        assert (rows[0]["bound"], rows[-1]["bound"]) == ("at least", "at most")


@pytest.mark.parametrize("outside", [{"n": 9}, {"n": 25}, {"p": 1}, {"p": 4}, {"alpha": 1e-4}])
def test_a_look_up_outside_the_range_is_refused(fitted, outside):
    with pytest.raises(mvnlab.InputError, match=r"outside the surface|has levels from"):
        mvnlab.critical("plain", **{"n": 15, "p": 2} | outside, surface=True, db=fitted[0])


def test_sizes_where_the_statistic_is_undefined_are_left_out():
    result = mvnlab.surface("zm", n=[4, 20], p=[3, 5], replications=2000)
    assert "n ≥ 7" in result.notes[0]
    assert mvnlab.critical("zm", n=5, p=3, surface=True)[0]["lower"] < 0
    with pytest.raises(mvnlab.InputError, match="only n = 7 to 20 at p = 5"):
        mvnlab.pvalue("zm", value=0, n=6, p=5, surface=True)


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"n": [20, 22]}, "too few values of n"),
        ({"n": 20, "p": [2, 9]}, "too few values of n"),
        ({"p": [30, 40]}, "applies nowhere"),
        ({"p": None}, "Give the range"),
        ({"replications": 100}, "at least 2,000"),
        ({"statistic": None}, "Name the statistics"),
        ({"statistic": "overall", "n": [20, 40]}, "no table"),
        ({"export": "surface.txt"}, "must end in"),
    ],
)
def test_bad_input_names_its_cause_before_any_work(request_, cause, drawn):
    with pytest.raises(mvnlab.InputError, match=cause):
        mvnlab.surface(**{"statistic": "ne", **ROUGH} | request_)
    assert drawn == []


def test_a_break_is_reported_by_every_look_up_and_each_side_of_it_fits():
    broken = known("broken", "upper", lambda b, n, p: b * (1.2 if n < 12 else 1))
    options = {"p": 1, "plugin": broken}
    result = mvnlab.surface("broken", n=[5, 24], **options)
    assert not result[0]["trusted"]
    assert "break" in result.warnings[0]
    at = {"n": 20, "surface": True, **options}
    for found in (mvnlab.critical("broken", **at), mvnlab.pvalue("broken", value=0.2, **at)):
        assert found[0]["trusted"] is False
        assert "cannot be trusted" in found.warnings[0]
        assert all("Not to be trusted" in found.to_text(each, 200) for each in ("table", "latex"))
    side = mvnlab.surface("broken", n=[12, 24], **options)
    found = mvnlab.critical("broken", **at)
    assert (found[0]["run"], found[0]["trusted"], found.warnings) == (side.run, True, ())


def test_discrete_and_rough_surfaces_are_not_trusted():
    steps = known("steps", "upper", lambda b, n, p: np.floor(n * b))
    constant = known("nearly", "upper", lambda b, n, p: 1.0 * (b > 0.2))
    result = mvnlab.surface(["steps", "nearly", "zm"], **ROUGH, plugin=[steps, constant])
    assert not any(row["trusted"] for row in result)
    causes = [each["flaw"]["cause"] for each in result.details["surfaces"]]
    assert causes == ["discrete", "discrete", "rough"]


def test_a_surface_of_an_older_definition_is_never_used_silently():
    old, new = mvnlab.Statistic("mine", "b2"), mvnlab.Statistic("mine", "b1")
    at = {"n": 10, "p": 2, "surface": True}
    mvnlab.surface("mine", **ROUGH | {"replications": 3000}, plugin=old)
    assert "rechecked" not in mvnlab.critical("mine", **at, plugin=old)[0]
    with pytest.raises(mvnlab.MvnlabError, match="has changed"):
        mvnlab.critical("mine", **at, plugin=new)
    mvnlab.simulate("mine", n=9, p=2, replications=100, plugin=new)
    assert any("older definition" in each for each in mvnlab.critical("mine", **at).warnings)
    latest = mvnlab.surface("mine", **ROUGH, plugin=new)
    found = mvnlab.pvalue("MINE", value=1, **at)
    assert found[0]["run"] == latest.run
    assert not any("older definition" in each for each in found.warnings)


def test_a_change_in_a_file_that_the_statistic_reads_is_seen(tmp_path):
    (file := tmp_path / "scale.txt").write_text("1")
    mine = known("mine", "upper", lambda b, n, p: b * float(file.read_text()))
    mvnlab.surface("mine", **ROUGH, plugin=mine)
    file.write_text("2")
    with pytest.raises(mvnlab.MvnlabError, match="has changed"):
        mvnlab.critical("mine", n=10, p=2, surface=True, plugin=mine)


def test_a_surface_at_a_covariance_serves_only_that_one():
    mvnlab.surface("royston", n=[12, 24], p=2, replications=2000, covariance=0.5)
    assert mvnlab.critical("royston", n=15, p=2, surface=True, covariance=0.5)[0]["upper"] > 0
    for other in (None, 0.4):
        with pytest.raises(mvnlab.InputError, match=r"only for correlation 0\.5"):
            mvnlab.critical("royston", n=15, p=2, surface=True, covariance=other)


def test_a_surface_is_a_run_like_any_other(tmp_path, drawn):
    result = mvnlab.surface(["zm", "hz"], **ROUGH)
    assert mvnlab.show(result).rows == mvnlab.surface(["zm", "hz"]).rows == result.rows
    assert mvnlab.replay(result)[0]["outcome"] == "identical"
    worst = f"{100 * result[1]['worst_error']:.2f}"
    assert all(worst in result.to_text(each) for each in ("table", "markdown", "latex"))
    assert len(result.to_text("csv").splitlines()) == 7
    assert len(mvnlab.show(result).plot().axes) == 4
    mvnlab.db.export(tmp_path / "runs.mvnlab", result.run)
    mvnlab.db.import_(tmp_path / "runs.mvnlab", db=tmp_path / "other.db")
    at = {"n": 11, "p": 2, "surface": True}
    moved = mvnlab.critical("hz", **at, db=tmp_path / "other.db")
    assert moved.rows == mvnlab.critical("hz", **at).rows
    drawn.clear()
    mvnlab.surface("zm", **ROUGH)
    assert drawn == []


def looked_up(db, name):
    at = {"n": 17, "p": 3, "surface": True, "db": db}
    (row,) = mvnlab.critical(name, alpha=0.03, **at)
    bounds = [row[side] for side in ("lower", "upper") if row[side] is not None]
    p_values = [each["p_value"] for each in mvnlab.pvalue(name, value=[VALUES[name], 1e9], **at)]
    return pytest.approx([*bounds, *p_values], rel=1e-11)


def awkward_export(fitted, path):
    surface = typed(Surface, fitted[1].details["surfaces"][0])
    export.write_export(path, [replace(surface, statistic=AWKWARD, covariance=AWKWARD)])


@pytest.mark.filterwarnings("ignore:The value is past")
def test_the_python_export_gives_the_same_numbers(fitted, tmp_path):
    mvnlab.surface([*KNOWN], export=(path := tmp_path / "out.py"), db=fitted[0])
    assert not re.search(r"(import|from) (mvnlab|numpy|scipy)", path.read_text("utf-8"))
    code = runpy.run_path(str(path))
    for name, value in VALUES.items():
        bounds = np.atleast_1d(code["critical_value"](17, 3, 0.03, statistic=name))
        p_values = [code["p_value"](each, 17, 3, statistic=name) for each in (value, 1e9)]
        assert [*bounds, *p_values] == looked_up(fitted[0], name)
    for wrong in [(25, 3, 0.05, "plain"), (17, 3, 1e-5, "plain"), (17, 3)]:
        with pytest.raises(ValueError, match=r"outside|levels|one of"):
            code["critical_value"](*wrong)
    awkward_export(fitted, path)
    assert runpy.run_path(str(path))["SURFACES"][0]["statistic"] == AWKWARD


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_the_r_export_gives_the_same_numbers(fitted, tmp_path):
    def printed(*lines):
        script = tmp_path / "script.R"
        script.write_text("\n".join(['source("out.R")', "options(digits = 17)", *lines]))
        done = subprocess.run(["Rscript", script], cwd=tmp_path, capture_output=True, check=True)
        return [[*map(float, line.split())] for line in done.stdout.splitlines()]

    mvnlab.surface([*KNOWN], export=tmp_path / "out.R", db=fitted[0])
    calls = (
        f'cat(critical_value(17, 3, 0.03, "{name}"), p_value(c({x}, 1e9), 17, 3, "{name}"), "\\n")'
        for name, x in VALUES.items()
    )
    refused = 'cat(tryCatch(critical_value(25, 3, statistic = "plain"), error = function(e) -1))'
    assert printed(*calls, refused) == [*(looked_up(fitted[0], name) for name in VALUES), [-1]]
    awkward_export(fitted, tmp_path / "out.R")
    assert printed("cat(utf8ToInt(SURFACES[[1]]$statistic))") == [[*map(ord, AWKWARD)]]


@pytest.mark.parametrize("name", KNOWN)
def test_the_journal_table_gives_the_critical_values_by_its_caption(fitted, name, tmp_path):
    mvnlab.surface(name, export=(path := tmp_path / "out.tex"), db=fitted[0])
    (row,) = mvnlab.critical(name, n=17, p=3, surface=True, db=fitted[0])

    def evaluated(latex, **names):
        for old, new in ((r"\sqrt{", "sqrt("), ("}", ")"), (r"\ln", "log"), (r"\exp", "exp")):
            latex = latex.replace(old, new)
        return eval(latex, vars(math) | {"n": 17, "p": 3} | names)

    tables = path.read_text("utf-8").split(r"\begin{table}")[1:]
    assert len(tables) == 1 + (name == "signed")
    for table in tables:
        u, v = (evaluated(re.search(rf"\${each} = (.*?)\$", table)[1]) for each in "uv")
        lines = re.findall(r"^(\d) & (\d) & .*? & (.*?) &", table.replace("$-$", "-"), re.MULTILINE)
        total = sum(float(b) * u ** int(i) * v ** int(j) for i, j, b in lines)
        formula = re.search(r"value is \$(.*?)\$", table)[1]
        found = evaluated(formula.replace(r"\sum \beta_{ij} u^i v^j", "total"), total=total)
        expected, origin = row[re.search("the (lower|upper)", table)[1]], row.get("offset", 0)
        assert found - origin == pytest.approx(expected - origin, rel=1e-4)


def test_an_export_keeps_names_as_text_and_replaces_only_an_export(fitted, tmp_path):
    awkward_export(fitted, path := tmp_path / "out.tex")
    assert r"\} \% \$x\_1\$" in path.read_text("utf-8")
    mvnlab.surface("plain", export=path, db=fitted[0])
    assert "of plain" in path.read_text("utf-8")
    (plugin := tmp_path / "plain.py").write_text("# The author's own.")
    with pytest.raises(mvnlab.InputError, match="not an exported surface"):
        mvnlab.surface("plain", export=plugin, db=fitted[0])
    assert plugin.read_text() == "# The author's own."


@pytest.mark.long
def test_the_statistics_of_the_five_papers_are_within_three_tenths_of_a_point():
    papers = [paper.name for paper in PAPERS]
    result = mvnlab.surface(papers, n=[15, 200], p=[2, 10])
    rows = [row for row in result if row["alpha"] == 0.05]
    assert len(rows) == 24
    assert all(row["trusted"] and row["worst_error"] <= 0.003 for row in rows)
    further = {2: [15], 3: [16], 4: [28], 6: [15, 90], 7: [16], 8: [15, 17, 22]}
    further |= {9: [15, 17, 19, 45], 10: [15, 18, 19, 24]}
    for p, n in further.items():
        mvnlab.simulate(papers, n=n, p=p, replications=200_000, seed=7)
        for row in mvnlab.critical(papers, n=n, p=p, surface=True):
            bounds = [row[side] for side in ("lower", "upper") if row[side] is not None]
            found = mvnlab.pvalue(row["statistic"], value=bounds, n=row["n"], p=p, seed=7)
            assert abs(np.mean([each["p_value"] for each in found]) - 0.05) <= 0.003
