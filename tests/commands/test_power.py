import numpy as np
import pytest
from scipy import stats

import mvnlab

# With the raw values of independent normal columns, its law is known under any shift.
MEAN = mvnlab.Statistic(
    "z",
    lambda sample: sample.values[..., 0].mean(axis=-1) * np.sqrt(sample.n),
    reference=lambda n, p: stats.norm(),
)
SHIFTED = {"alternative": "nmix(0,0.3,0,0)", "p": 2, "plugin": MEAN}


def true_power(n):
    return stats.norm.sf(stats.norm.isf(0.05) - 0.3 * np.sqrt(n))


@pytest.mark.parametrize("options", [{"critical": "asymptotic"}, {"covariance": "identity"}])
def test_power_is_that_of_theory(options):
    result = mvnlab.power("z", n=[10, 40], **SHIFTED, **options)
    assert [row["n"] for row in result] == [10, 40]
    for row in result:
        assert abs(row["power"] - true_power(row["n"])) < 4 * row["se"]


def test_the_error_includes_that_of_the_critical_value():
    (row,) = mvnlab.power("z", n=30, **SHIFTED, covariance="identity", null_replications=1000)
    assert row["se"] > 2 * np.sqrt(row["power"] * (1 - row["power"]) / row["replications"])


def test_the_target_is_reached_where_theory_says():
    (row,) = mvnlab.power("z", **SHIFTED, critical="asymptotic", target=0.8)
    needed = ((stats.norm.isf(0.05) + stats.norm.ppf(0.8)) / 0.3) ** 2
    assert row["reached"]
    assert abs(row["n"] - needed) < 1 + 4 * row["n_se"]


def test_a_target_out_of_reach_is_said_to_be():
    result = mvnlab.power("zm", alternative="normal", n=30, p=2, target=0.8, replications=500)
    assert (result[0]["reached"], result[0]["n"]) == (False, 30)
    assert "over 30" in result.to_text()


def test_under_any_normal_law_power_is_alpha():
    laws = ["normal", "nmix(1,0,0.9,0)"]
    result = mvnlab.power(["combined", "dxm", "zm"], alternative=laws, n=15, p=3)
    assert len(result) == 3 * len(laws)
    for row in result:
        assert abs(row["power"] - 0.05) < 4 * row["se"]


def test_singular_samples_are_counted_as_rejections():
    with pytest.warns(mvnlab.MvnlabWarning, match="numerically singular"):
        (row,) = mvnlab.power("hz", alternative="mvt(0.05)", n=10, p=3, replications=2000)
    assert row["replications"] == 2000
    assert 0 < row["singular"] <= row["power"] * 2000


def test_combined_beats_every_single_test_on_kims_alternatives():
    result = mvnlab.power(
        "combined", alternative="kim", n=[20, 50], p=[2, 5], replications=2000, store=False
    )
    rows = result.to_frame()
    assert len(rows) == 92
    assert rows.power.mean() > 0.58


@pytest.mark.long
@pytest.mark.parametrize("suite", ["beyond", "rotated(beyond)", "rotated(kim)"])
def test_combined_has_more_mean_power_than_hz_on_other_suites(suite):
    run = mvnlab.power(["combined", "hz"], alternative=suite, n=[20, 50], p=[2, 5])
    combined, hz = mvnlab.compare(run).rows[:2]
    margin = 4 * (combined["mean_power_se"] + hz["mean_power_se"])
    assert combined["mean_power"] > hz["mean_power"] + margin
