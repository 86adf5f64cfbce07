import re
import shutil
import subprocess

import numpy as np
import pytest

import mvnlab
from mvnlab.output.journal_latex import Style

GRID = {"n": "20:40:20", "p": [2, 3], "replications": 2000}


def body(latex):
    lines = latex.split(r"\midrule")[1].split(r"\bottomrule")[0].strip().splitlines()
    return [line.removesuffix(r" \\").split(" & ") for line in lines]


@pytest.fixture
def compared():
    laws = ["normal", "contaminated(0,3)", "t(3)"]
    return mvnlab.compare(mvnlab.power(["hz", "zm"], alternative=laws, **GRID), baseline="hz")


def test_three_statistics_at_two_levels_are_one_table():
    result = mvnlab.critical(["hz", "ne", "zm"], alpha=[0.05, 0.01], **GRID)
    latex = result.to_text("latex", digits=2, name={"hz": "H&Z"}, tex_name="zm=$Z_M$")
    assert [latex.count(each) for each in (r"\begin{table}", r"\label{tab:", r"\pm")] == [1, 1, 0]
    assert all(each in latex for each in (r"H\&Z", "{$Z_M$}", "2,000", "seed 1729"))
    largest = max(row[side] or 0 for row in result for side in ("lower_se", "upper_se"))
    assert f"standard error is {largest:#.2g}" in latex
    hz, ne, zm = (r for r in result if (r["n"], r["p"], r["alpha"]) == (20, 2, 0.05))
    numbers = [hz["upper"], ne["upper"], zm["lower"], zm["upper"]]
    assert body(latex)[0] == ["0.05", "2", "20", *(f"{x:.2f}".replace("-", "$-$") for x in numbers)]
    assert body(latex)[2][2:] == [r"$\infty$", "--", "5.99", "$-$1.96", "1.96"]


def test_size_measures_what_it_can_and_names_the_rest():
    result = mvnlab.size(["energy", "ne"], **GRID)
    assert {row["statistic"] for row in result} == {"ne"}
    assert "energy has no asymptotic reference" in result.notes[0]
    assert body(result.to_text("latex", percent=True))[0][2] == f"{100 * result[0]['size']:.1f}"


def test_under_a_normal_law_no_rate_is_the_best(compared):
    assert {row["alternative"] for row in compared if row["best"] or row["tied"]} == {"t(3)"}
    assert compared.details["ranked_cells"] == 4


def test_the_table_of_a_comparison_is_chosen(compared):
    assert "Power less that of HZ" in compared.to_text("latex", table="differences", name="hz=HZ")
    assert len(body(compared.to_text("latex", table="ranks"))) == 2
    for wrong, said in (({"table": "delta"}, "ranks"), ({"name": "zn=Z"}, "mean 'zm'")):
        with pytest.raises(mvnlab.InputError, match=said):
            compared.to_text("latex", **wrong)
    with pytest.raises(mvnlab.InputError, match="LaTeX"):
        compared.to_text("csv", digits=2)


@pytest.mark.parametrize("name", ["hz", "bhep:beta=0.5", "a:b=1,c=x", "nmix(0.5,4,0,0)"])
def test_a_display_name_follows_any_parameters(name):
    assert Style.of(None, False, None, f"{name}=$a=b$", None).names == {name: "$a=b$"}


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="TeX is not installed")
def test_tex_sets_every_table_within_the_page(compared, tmp_path):
    tables = [compared.to_text("latex", table=each) for each in ("power", "differences", "ranks")]
    tables.append(mvnlab.critical(all=True, n=20, p=2, replications=500).to_text("latex"))
    start = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "paper.tex").write_text("\n".join([start, *tables, r"\end{document}"]), "utf-8")
    log = subprocess.check_output(["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, text=True)
    assert not re.search("Overfull|too large|multiply", log)


def test_a_table_of_moments_has_each_moment_and_no_checksum():
    result = mvnlab.simulate("zm", n=12, p=2, replications=500)
    text, (row,) = result.to_text("latex", digits=2, name="zm=Z_M"), result
    moments = (f"{row[each]:.2f}" for each in ("mean", "variance", "skewness", "kurtosis"))
    assert " & ".join(moments) in text.replace("$-$", "-")
    assert r"{Z\_M}" in text
    assert row["checksum"][:8] not in text


@pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")
@pytest.mark.parametrize(("digits", "bound"), [(None, "0.0033"), (3, "0.004"), (1, "0.0033")])
def test_a_bound_on_a_p_value_stays_a_bound_below_the_level(digits, bound):
    skewed = np.random.default_rng(0).lognormal(size=(80, 2))
    result = mvnlab.test(skewed, "hz", replications=299)
    assert (result[0]["p_value"], result[0]["p_value_is_bound"]) == (1 / 300, True)
    assert rf"$\leq${bound}}}" in result.to_text("latex", digits=digits)


def test_a_heading_is_stacked_only_to_save_a_panel():
    laws = mvnlab.simulate("bhep:beta=0.25,0.5,2", n=12, p=2, replications=200).to_text("latex")
    assert "{bhep:beta=0.25}" in laws
    swept = mvnlab.critical("bhep:beta=2:7", n=12, p=2, replications=200).to_text("latex")
    assert (swept.count(r"\shortstack"), swept.count(r"\midrule")) == (6, 1)


def test_the_label_of_a_test_has_its_statistics():
    rows = np.random.default_rng(0).normal(size=(20, 2))
    latex = mvnlab.test(rows, ["hz", "zm"], replications=99).to_text("latex")
    assert r"\label{tab:test-hz-zm}" in latex


def test_a_swept_statistic_is_renamed_as_its_author_wrote_it():
    swept = mvnlab.critical("bhep:beta=1,2", n=12, p=2, replications=200)
    assert "& A & B" in swept.to_text("latex", name={"bhep:beta=1": "A", "bhep:beta=2.0": "B"})
    assert "& A & bhep:beta=2" in swept.to_text("latex", name={"bhep": "A"})
    with pytest.raises(mvnlab.InputError, match="beta=3"):
        swept.to_text("latex", name={"bhep:beta=3": "C"})
