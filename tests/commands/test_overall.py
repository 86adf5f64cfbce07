import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mvnlab

pytestmark = pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")

CHAIN = (-0.8) ** np.abs(np.subtract.outer(np.arange(5), np.arange(5)))
QUICK = {"statistic": "overall", "replications": 499, "store": False}


def correlated(rng, n, p):
    values = (rng.standard_normal((n, p)) + rng.standard_normal((n, 1))) / np.sqrt(2)
    return pd.DataFrame(values, columns=[f"c{k}" for k in range(p)])


def within_error(share, expected, count):
    return abs(share - expected) < 3.5 * np.sqrt(expected * (1 - expected) / count)


def test_it_leads_the_default_test_and_the_rows_of_combined_stay_as_they_are():
    frame = correlated(np.random.default_rng(0), 40, 3)
    result = mvnlab.test(frame, replications=500)
    names = ["combined", *mvnlab.describe("combined")[0]["members"].splitlines()]
    assert (result[0]["statistic"], result[0]["method"]) == ("overall", "conditional")
    assert result.rows[1:8] == mvnlab.test(frame, names, replications=500).rows
    assert f"overall: p = {result[0]['p_value']:.4f}" in result.verdict
    assert "whitening=" not in result.to_text()
    (alone,) = mvnlab.test(frame, "overall", replications=500)
    assert dict.fromkeys(result[0]) | alone == result[0]


def test_it_replays_and_no_number_of_workers_changes_it():
    frame = correlated(np.random.default_rng(1), 300, 4)
    one = mvnlab.test(frame, ["overall", "royston"], replications=999, workers=1)
    assert mvnlab.test(frame, ["overall", "royston"], replications=999, workers=3).rows == one.rows
    assert mvnlab.replay(one, data=frame)[0]["outcome"] == "identical"


def test_it_takes_as_many_draws_as_it_is_asked_for():
    values = np.random.default_rng(2).exponential(size=(60, 2))
    result = mvnlab.test(values, ["overall", "worst-column"], replications=24_999, store=False)
    assert [row["p_value"] for row in result] == [1 / 25_000] * 2


@pytest.mark.parametrize("covariance", [0.95, CHAIN], ids=["strong", "chain"])
def test_its_size_is_exact(covariance):
    (row,) = mvnlab.size("overall", n=15, p=5, alpha=0.2, covariance=covariance, replications=400)
    assert row["method"] == "conditional"
    assert within_error(row["size"], 0.2, 400)


@pytest.mark.long
@pytest.mark.parametrize("covariance", [0, 0.5, 0.95, CHAIN], ids=["0", "0.5", "0.95", "chain"])
def test_its_size_is_exact_at_5_percent(covariance):
    (row,) = mvnlab.size("overall", n=30, p=5, covariance=covariance)
    assert within_error(row["size"], 0.05, row["replications"])


@pytest.mark.parametrize(("name", "n", "p"), [("overall", 8, 20), ("royston", 12, 3)])
def test_conditional_p_values_are_uniform(name, n, p):
    rng = np.random.default_rng(3)
    values = rng.standard_normal((100 * n, p)).cumsum(axis=1)
    frame = pd.DataFrame(values).add_prefix("c").assign(g=np.repeat(range(100), n))
    result = mvnlab.test(frame, name, by="g", replications=199, store=False)
    assert stats.kstest([row["p_value"] for row in result], "uniform").pvalue > 1e-3


def test_power_is_stored_resumed_compared_and_replayed(drawn):
    design = {"alternative": "one-floored", "n": 60, "p": 4, "null_replications": 199}
    run = mvnlab.power(["overall", "hz"], replications=40, **design)
    assert [row["method"] for row in run] == ["conditional", None]
    compared = mvnlab.compare(run, baseline="hz")[0]
    assert compared["paired"]
    assert compared["difference"] > 3 * compared["se"]
    drawn.clear()
    assert mvnlab.power(["overall", "hz"], replications=40, **design).rows == run.rows
    assert drawn == []
    assert mvnlab.replay(run, workers=1)[0]["outcome"] == "identical"


def test_it_has_no_critical_values():
    with pytest.raises(mvnlab.InputError, match="no table of critical values"):
        mvnlab.critical("overall", n=20, p=2, covariance=0.5)


@pytest.mark.parametrize(
    ("change", "shape", "columns"),
    [
        (lambda f: f.assign(c3=np.exp(0.6 * f.c3)), "skewed", ["c3"]),
        (lambda f: f.assign(c3=stats.norm.cdf(f.c3)), "flat", ["c3"]),
        (lambda f: f.assign(c3=np.sinh(f.c3)), "heavy-tailed", ["c3"]),
        (lambda f: f.assign(c3=f.c3.clip(-1)), "floor", ["c3"]),
        (lambda f: f.assign(c3=f.c3.clip(upper=1)), "ceiling", ["c3"]),
        (lambda f: f.assign(c3=f.c3 + 5 * (f.index % 2)), "two groups", ["c3"]),
        (lambda f: f.assign(c3=f.c3.mask(f.index == 16, 8)), "wild cell", ["c3"]),
        (lambda f: f.assign(c3=f.c3 + 0.4 * f.c1**2), "curve", ["c3", "c1"]),
    ],
)
def test_it_says_what_and_where_and_nothing_else(change, shape, columns):
    result = mvnlab.test(change(correlated(np.random.default_rng(4), 300, 6)), **QUICK)
    (found,) = json.loads(result.to_text("json"))["findings"]
    assert (found["shape"], found["columns"]) == (shape, columns)
    assert found["row"] == (17 if shape == "wild cell" else None)
    assert result.verdict.endswith(f"The evidence: {found['text']}.")


def test_the_closing_sentence_over_groups_names_the_fault_of_a_rejected_one():
    frame = correlated(np.random.default_rng(12), 300, 3).assign(g=["u", "v"] * 150)
    frame["c1"] = frame.c1.mask(frame.g == "v", frame.c1.clip(-0.7))
    result = mvnlab.test(frame, by="g", **QUICK)
    (found,) = result.findings
    assert (found["group"], found["shape"], found["columns"]) == ("v", "floor", ["c1"])
    assert f"In v, {found['text']}" in result.verdict


def test_two_faults_are_both_named_and_pictured_first(tmp_path):
    frame = correlated(np.random.default_rng(5), 400, 5)
    frame = frame.assign(c0=frame.c0.clip(-1), c2=frame.c2 + 0.4 * frame.c4**2)
    result = mvnlab.test(frame.rename(columns={"c0": "{0}<b>"}), **QUICK)
    assert sorted(each["columns"] for each in result.findings) == [["c2", "c4"], ["{0}<b>"]]
    result.report(tmp_path / "page.html")
    first = (tmp_path / "page.html").read_text("utf-8").partition("<h2>Results")[0]
    assert "Histogram of {0}&lt;b&gt;" in first
    assert "residual of c2 against c4" in first


def test_a_wide_table_is_tested_with_a_warning_and_reported(tmp_path):
    values = np.random.default_rng(8).chisquare(8, (25, 90))
    result = mvnlab.test(values, replications=499)
    assert result[0]["reject"]
    assert {"radial-kurt", "margins-k2"} < {row["statistic"] for row in result if row["p_value"]}
    assert "transposed" in result.warnings[0]
    result.report(tmp_path / "page.html")
    assert "Each column" in (tmp_path / "page.html").read_text("utf-8")
    with pytest.raises(mvnlab.InputError, match="default test needs fewer"):
        mvnlab.test(values, "hz")


def test_a_large_table_with_the_normals_first_five_moments_is_rejected():
    rng, shape = np.random.default_rng(9), (300_000, 2)
    # Gauss and Hermite's three points have those moments, and keep them when a normal is added.
    points = rng.choice(np.sqrt(3) * np.array([-1, 0, 0, 0, 0, 1]), shape)
    values = points + 0.6 * rng.standard_normal(shape)
    result = mvnlab.test(values, "overall")
    assert result[0]["subsample"] < result[0]["n"] == len(values)
    assert result[0]["reject"]
    assert mvnlab.replay(result, data=values)[0]["outcome"] == "identical"


def test_one_wild_cell_outside_the_subsample_is_found():
    values = np.random.default_rng(10).standard_normal((300_000, 3))
    values[123_456, 1] = 8
    (found,) = mvnlab.test(values, "overall", store=False).findings
    assert (found["shape"], found["row"], found["columns"]) == ("wild cell", 123_457, ["V2"])


def test_a_plugin_can_rank_its_own_members_and_diagnose():
    def diagnose(sample, limit):
        return [mvnlab.Finding("far", "{row} is far", row=int(sample.squared_radii.argmax()))]

    far = mvnlab.Statistic("far", lambda s: s.squared_radii.max(axis=1), diagnose=diagnose)
    mine = mvnlab.Statistic("mine", members=[mvnlab.Member("far", weight=2), "hz"], ranked=True)
    values = np.random.default_rng(11).standard_normal((50, 2))
    values[4] = 8.5
    result = mvnlab.test(values, "mine", plugin=[far, mine], replications=199)
    assert result.verdict.endswith("The evidence: row 5 is far.")
