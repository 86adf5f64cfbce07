"""Tests against a stated mean and covariance."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import mvnlab
from mvnlab.cli import main

pytestmark = [
    pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning"),
    pytest.mark.usefixtures("short_calibration"),
]

STANDARD = {"mean": 0, "covariance": "identity"}
PARTS = {"stated-mean": "mean", "stated-covariance": "covariance"}
# A part is off at 1 − 0.95^(1/3) = 4/236, so these draws waste none of the level.
DRAWS = 235


def normal(n=100, p=4, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).standard_normal((n, p))).add_prefix("x")


def run(table, statistic=None, **options):
    options = {"replications": DRAWS, "store": False, "workers": 1} | options
    return mvnlab.test(table, statistic, **options)


def p_values(result):
    return {row["statistic"]: row["p_value"] for row in result}


def blamed(findings):
    return {PARTS.get(each["statistic"], "shape") for each in findings}


def says(finding, value):
    numbers = re.findall(r"(?<!\w)-?\d[\d.]*\d|(?<!\w)\d", finding["text"])
    return any(float(each) == pytest.approx(value, rel=0.005) for each in numbers)


def test_mean_3_and_sd_5_is_told_from_the_standard_normal():
    table = 3 + 5 * normal()
    result = run(table, **STANDARD)
    mean, scale = result.findings
    assert mean["size"] == pytest.approx(table[mean["columns"][0]].mean())
    assert {*mean["columns"]} == {*scale["columns"]} == {*table}
    assert scale["size"] == pytest.approx(table.var().mean())
    assert says(mean, mean["size"])
    assert says(scale, scale["size"])
    assert "mean 0 and identity covariance" in result.verdict
    assert not run(table, "hz", mean=3, covariance=25).details["groups"][0]["reject"]


def test_one_shifted_column_is_named():
    table = normal().add([0, 0.7, 0, 0]) + 1000
    (found,) = run(table, "hz", mean=1000, covariance=1).findings
    assert (found["shape"], found["columns"]) == ("mean", ["x1"])
    assert found["size"] == pytest.approx(table.x1.mean() - 1000)
    assert f"{table.x1.mean():,.2f}" in found["text"]


def test_one_variance_is_named():
    table = normal().mul([1, 2, 6, 4])
    (found,) = run(table, "hz", mean=0, covariance=[1, 4, 9, 16]).findings
    assert (found["shape"], found["columns"]) == ("variance", ["x2"])
    assert found["size"] == pytest.approx(table.x2.var() / 9)
    assert says(found, table.x2.var())


def test_one_correlation_is_named():
    table = normal()
    table["x3"] = 0.6 * table.x0 + 0.8 * table.x3
    (found,) = run(table, "hz", **STANDARD).findings
    assert (found["shape"], found["columns"]) == ("correlation", ["x0", "x3"])
    assert found["size"] == pytest.approx(table.x0.corr(table.x3))
    assert says(found, found["size"])


def test_a_lost_direction_is_found_though_no_pair_shows_it():
    table = normal(60, 12)
    table = table.sub(0.97 * table.mean(axis=1), axis=0) * 1.04
    (found,) = run(table, "hz", covariance=1).findings
    assert found["size"] == pytest.approx(np.linalg.eigvalsh(table.cov())[0])


@pytest.mark.parametrize("stated", [STANDARD, {"mean": 0}])
def test_a_shifted_column_is_found_with_more_columns_than_rows(stated):
    table = normal(20, 30)
    table["x7"] += 2
    assert [each["columns"] for each in run(table, **stated).findings] == [["x7"]]


def test_a_wide_spread_is_not_blamed_on_the_mean():
    result = run(5 * normal(), "hz", **STANDARD)
    assert p_values(result)["stated-mean"] < 0.01
    assert blamed(result.findings) == {"covariance"}


def test_a_narrow_spread_does_not_hide_the_mean():
    result = run(0.1 * normal() + 0.07, "hz", **STANDARD)
    assert p_values(result)["stated-mean"] > 0.05
    assert blamed(result.findings) == {"mean", "covariance"}


@pytest.mark.parametrize("statistic", [None, "mardia-kurt"])
@pytest.mark.parametrize("outlier", [15, 1000])
def test_an_outlier_is_not_blamed_on_the_mean_or_covariance(statistic, outlier):
    table = normal()
    table.iloc[9, :2] = outlier
    result = run(table, statistic, replications=499, **STANDARD)
    assert p_values(result)["stated-covariance"] < 0.01
    assert blamed(result.findings) == {"shape"}


def test_a_wrong_scale_is_found_beside_heavy_tails():
    table = 3 * np.random.default_rng(0).standard_t(4, (200, 3))
    assert blamed(run(table, "mardia-kurt", **STANDARD).findings) == {"shape", "covariance"}


@pytest.mark.parametrize("stated", [STANDARD, {"mean": 0}, {"covariance": 1}])
def test_the_verdict_pools_the_parts_and_the_least_of_the_named_statistics(stated):
    result = run(normal(), ["hz", "mardia-skew"], **stated)
    found = p_values(result)
    parts = [2 * min(found.pop("hz"), found.pop("mardia-skew"))]
    pooled = found.pop("stated")
    assert {PARTS[name] for name in found} == {*stated}
    parts += found.values()
    assert pooled == pytest.approx(stats.combine_pvalues(np.minimum(parts, 1), "tippett").pvalue)
    assert result.details["groups"][0]["p_value"] == pooled


def test_one_columns_mean_has_students_p_value():
    table = normal(15, 1) + 0.6
    (row,) = (row for row in run(table, "hz", mean=0) if row["statistic"] == "stated-mean")
    expected = stats.ttest_1samp(table.x0, 0).pvalue
    assert row["p_value"] == pytest.approx(expected, abs=4 * row["p_value_se"] + 1 / 2001)


def test_too_few_draws_leave_it_undecided():
    result = run(np.exp(normal()), "hz", mean=math.exp(0.5), replications=19)
    assert result.details["groups"][0]["reject"] is None


def test_a_small_level_gets_the_draws_that_it_needs():
    quick = {"method": "asymptotic", "replications": None}
    result = run(normal(30, 2) + 2, "hz", alpha=1e-4, **quick, **STANDARD)
    assert result.details["groups"][0]["reject"]


def test_a_mean_keeps_its_digits_beside_a_huge_stated_one():
    table = normal(30, 1)
    assert says(run(table, "hz", mean=1e18).findings[0], table.x0.mean())


def test_groups_are_adjusted_by_their_pooled_p_values():
    table = normal(81, 2).assign(g=np.repeat(["fine", "off", "short"], [40, 40, 1]))
    table.loc[table.g == "off", "x0"] += 2
    result = run(table, "hz", by="g", **STANDARD)
    fine, off, short = result.details["groups"]
    assert (fine["holm_reject"], off["holm_reject"], short["reject"]) == (False, True, None)
    assert off["holm_p"] == pytest.approx(2 * off["p_value"])
    pooled = [row["holm_p"] for row in result if row["statistic"] == "stated"]
    assert pooled == [fine["holm_p"], off["holm_p"]]


def test_values_are_on_the_transformed_scale():
    logged = run(np.exp(normal()), "hz", transform="log", **STANDARD)
    assert p_values(logged) == pytest.approx(p_values(run(normal(), "hz", **STANDARD)))


def test_residuals_have_fewer_degrees_of_freedom():
    table = normal(60, 1).assign(g=np.arange(60) // 3)
    table["x0"] += table.g
    result = run(table, "hz", by="g", residuals=True, covariance=1)
    squares = 2 * table.groupby("g").x0.var().sum()
    (row,) = (row for row in result if row["statistic"] == "stated-covariance")
    assert row["value"] == pytest.approx(
        2 * min(stats.chi2.sf(squares, 40), stats.chi2.cdf(squares, 40))
    )


def test_rounding_is_allowed_for_and_said_to_be_approximate():
    table = normal(10_000, 1).round()
    result = run(table, "mardia-skew", replications=99, **STANDARD)
    assert p_values(result)["stated-covariance"] > 0.01
    assert any("Sheppard" in note for note in result.notes)
    assert "exact" not in result.to_text()
    ignored = run(table, "mardia-skew", replications=99, rounding="none", **STANDARD)
    assert p_values(ignored)["stated-covariance"] < 0.01


def test_a_run_is_shown_found_and_replayed_without_its_files(tmp_path):
    (3 + normal(30, 2)).to_csv(data := tmp_path / "data.csv", index=False)
    (file := tmp_path / "matrix.csv").write_text("x1,x0\n2,0\n0,1\n")
    words = ["test", str(data), "-r", "99", "--mean", "0,1", "--covariance", str(file)]
    printed = CliRunner().invoke(main, words).stdout
    file.unlink()
    stored = mvnlab.show("last")
    assert " ".join(stored.verdict.split()[:8]) in " ".join(printed.split())
    assert mvnlab.replay("last")[0]["outcome"] == "identical"
    assert {row["statistic"] for row in mvnlab.query("test", statistic="stated*")} == {
        "stated",
        *PARTS,
    }
    assert "stated-mean" in stored.to_text("latex")


def test_the_report_has_the_findings(tmp_path):
    result = run(3 + normal(30, 1), "hz", **STANDARD)
    result.report(page := tmp_path / "page.html")
    assert page.read_text("utf-8").count(result.findings[0]["text"]) >= 2
    assert "Tippett" in page.read_text("utf-8")


def test_a_mean_of_zero_is_another_question_than_none():
    runs = [run(normal(30, 2), "hz", store=True, mean=mean) for mean in (None, 0)]
    assert len(mvnlab.query("test", statistic="hz")) == 2
    assert mvnlab.compare(*runs).warnings


def test_a_study_reads_files_beside_it_and_keeps_its_correlation_for_simulations(tmp_path):
    normal(30, 2).to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "mean.csv").write_text("x1,0.5\nx0,0\n")
    (study := tmp_path / "study.toml").write_text(
        'statistic = "hz"\nreplications = 99\ncovariance = 0.5\n[[size]]\nn = 10\np = 2\n'
        '[[test]]\ndata = "data.csv"\nmean = "mean.csv"\n'
        '[[test]]\ndata = "data.csv"\ncovariance = {x0 = 1, x1 = 2}\n'
    )
    result = mvnlab.study(study, workers=1)
    for step, stated in ((2, {"mean": [0, 0.5]}), (3, {"covariance": [1, 2]})):
        alone = run(tmp_path / "data.csv", "hz", replications=99, **stated)
        assert p_values(row for row in result if row["step"] == step) == p_values(alone)
    (tmp_path / "mean.csv").unlink()
    assert mvnlab.replay(result)[0]["outcome"] == "identical"


def groups_of(draw, tables, statistic=None, **options):
    """Each table's verdict and findings. Ten share a call, and so their null draws."""
    rng = np.random.default_rng(7)
    for seed in range(tables // 10):
        rows = np.concatenate([draw(rng) for _ in range(10)])
        labels = np.repeat(range(10), len(rows) // 10)
        result = run(rows, statistic, by=labels, seed=seed, **options)
        for group in result.details["groups"]:
            yield group, [each for each in result.findings if each["group"] == group["name"]]


def chain(p):
    scales = np.arange(1.0, p + 1)
    return 0.8 ** np.abs(np.subtract.outer(scales, scales)) * np.outer(scales, scales)


def chained(n, p):
    return lambda rng: rng.standard_normal((n, p)) @ np.linalg.cholesky(chain(p)).T


NULLS = {
    "10 x 2": (chained(10, 2), {"mean": 0, "covariance": chain(2), "statistic": "hz"}),
    "50 x 4": (lambda rng: rng.standard_normal((50, 4)), STANDARD),
    "12 x 10": (chained(12, 10), {"mean": 0, "covariance": chain(10), "statistic": "worst-column"}),
    "8 x 12": (lambda rng: rng.standard_normal((8, 12)), {**STANDARD, "statistic": "worst-column"}),
    "mean alone, 20 x 3": (chained(20, 3), {"mean": 0, "statistic": "hz"}),
    "mean alone, 8 x 12": (chained(8, 12), {"mean": 0, "statistic": "worst-column"}),
    "two statistics, 30 x 3": (
        chained(30, 3),
        {
            "mean": 0,
            "covariance": chain(3),
            "statistic": ["mardia-skew", "mardia-kurt"],
            "replications": 1999,
        },
    ),
    "rounded, 100 x 2": (
        lambda rng: rng.standard_normal((100, 2)).round(),
        {**STANDARD, "statistic": "mardia-skew"},
    ),
    "covariates, 20 x 3": (
        lambda rng: rng.standard_normal((20, 5)),
        {"covariance": 1, "covariates": "4,5", "statistic": "hz"},
    ),
}


@pytest.mark.long
@pytest.mark.parametrize("case", NULLS)
def test_its_size_is_near_5_percent(case):
    """With 2,000 tables, the limits are three standard errors from 5%."""
    draw, options = NULLS[case]
    size = np.mean([bool(group["reject"]) for group, _ in groups_of(draw, 2000, **options)])
    print(f"{case}: {size:.1%}")
    assert 0.035 <= size <= 0.065


def changed(n, p, shift=0.0, first=1.0, scale=1.0, correlation=0.0):
    def draw(rng):
        x = scale * rng.standard_normal((n, p))
        x[:, 1] = correlation * x[:, 0] + math.sqrt(1 - correlation**2) * x[:, 1]
        x[:, 0] = shift + first * x[:, 0]
        return x

    return draw


def with_outlier(rng):
    x = rng.standard_normal((100, 4))
    x[0, 0] = 10
    return x


FAULTS = {
    "one mean 0.5": (changed(100, 4, shift=0.5), "mean"),
    "all SDs 1.2": (changed(100, 4, scale=1.2), "covariance"),
    "all SDs 5": (changed(100, 4, scale=5), "covariance"),
    "one SD 1.5": (changed(100, 4, first=1.5), "covariance"),
    "one correlation 0.5": (changed(100, 4, correlation=0.5), "covariance"),
    "t(5)": (
        lambda rng: rng.standard_normal((100, 4)) * np.sqrt(3 / rng.chisquare(5, (100, 1))),
        "shape",
    ),
    "an outlier": (with_outlier, "shape"),
    "wide, one mean 1.2": (changed(20, 30, shift=1.2), "mean"),
    "wide, all SDs 0.85": (changed(20, 30, scale=0.85), "covariance"),
    "wide, one SD 2.5": (changed(20, 30, first=2.5), "covariance"),
    "wide, one correlation 0.9": (changed(20, 30, correlation=0.9), "covariance"),
}


@pytest.mark.long
@pytest.mark.parametrize("case", FAULTS)
def test_a_fault_is_found_and_the_other_parts_are_seldom_blamed(case):
    draw, part = FAULTS[case]
    found = [blamed(findings) for _, findings in groups_of(draw, 100, **STANDARD)]
    named, others = np.mean([(part in each, bool(each - {part})) for each in found], axis=0)
    print(f"{case}: named {named:.0%}, another part blamed {others:.0%}")
    assert named >= 0.8
    assert others <= 0.2
