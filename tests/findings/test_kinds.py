"""The first finding names the fault that was planted, once."""

import numpy as np
import pandas as pd
import pytest

import mvnlab

pytestmark = pytest.mark.filterwarnings("ignore::mvnlab.MvnlabWarning")

QUICK = {"statistic": "overall", "replications": 99, "store": False, "workers": 1}


def test_a_plain_fault_is_one_finding_with_no_side_effects(kind):
    (found,) = mvnlab.test(kind.table(np.random.default_rng(0), 500, 15, 1), **QUICK).findings
    assert kind.is_told_by(found)


def test_gaps_that_are_filled_past_the_greatest_value_make_no_ceiling():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((200, 3)) + 3 * rng.standard_normal((200, 1))
    x[x[:, 1] > np.quantile(x[:, 1], 0.8), 0] = np.nan
    x[:, 2] = np.exp(rng.standard_normal(200))
    shapes = [found["shape"] for found in mvnlab.test(x, missing="keep", **QUICK).findings]
    assert shapes == ["skewed"]


def test_no_finding_is_given_twice():
    texts = [f["text"] for f in mvnlab.test(example="penguins", exclude="year", **QUICK).findings]
    assert len({*texts}) == len(texts) > 1


@pytest.mark.long
def test_the_first_finding_is_right_in_most_rejections_of_every_kind(kinds):
    rng, rates, small = np.random.default_rng(1), {}, {}
    for name, kind in kinds.items():
        right = {60: [], 500: []}
        for n, p in [(60, 4), (60, 15), (500, 4), (500, 15)] * 25:
            found = mvnlab.test(kind.table(rng, n, p, rng.random()), **QUICK).findings
            right[n] += [kind.is_told_by(each) for each in found[:1]]
        rates[name], small[name] = right[60] + right[500], right[60]
        print(f"{name}: {np.mean(rates[name]):.0%}; at n = 60, {np.mean(right[60]):.0%}")
    pooled = [np.concatenate([*each.values()]) for each in (rates, small)]
    print(f"{pooled[0].mean():.1%} of {len(pooled[0])}; at n = 60, {pooled[1].mean():.1%}")
    assert pooled[0].mean() >= 0.85
    assert min(map(np.mean, rates.values())) >= 0.7


def test_a_long_tail_on_one_side_is_skewness():
    rng = np.random.default_rng(2)
    for side in (1, -1) * 3:
        table = pd.DataFrame(rng.normal(size=(800, 3)), columns=list("abc"))
        table.loc[:39, "b"] += side * 3 * rng.pareto(1.1, 40)
        found = mvnlab.test(table, **QUICK).findings[0]
        assert (found["shape"], found["columns"], np.sign(found["size"])) == ("skewed", ["b"], side)


def test_outliers_in_several_columns_are_one_finding(kinds):
    table = pd.DataFrame(np.random.default_rng(3).normal(size=(150, 4)), columns=list("abcd"))
    table.loc[4, "a"], table.loc[70, "c"], table.loc[99, "c"] = 7, -12, 8
    result = mvnlab.test(table, **QUICK)
    (found,) = result.findings
    assert (found["columns"], found["row"], found["rows"]) == (["c", "a"], 71, [5, 71, 100])
    assert "rows 5, 71 and 100" in result.verdict


@pytest.mark.parametrize("count", [6, pytest.param(25, marks=pytest.mark.long)])
def test_the_row_that_causes_a_rejection_and_that_outliers_flags_is_named(count):
    rng, named = np.random.default_rng(4), []
    while len(named) < count:
        x = rng.normal(size=(32, 4)) + 1.5 * rng.normal(size=(32, 1))
        x[7] += 2.2 * rng.normal(size=4)
        found = mvnlab.test(x, **QUICK).findings
        if found and [row["row"] for row in mvnlab.outliers(x)] == [8]:
            named.append(any(8 in each["rows"] for each in found))
    assert all(named)


def test_a_rating_item_is_never_two_groups():
    rng = np.random.default_rng(5)
    x = rng.normal(size=(300, 3))
    x[:, 0] = rng.choice([1, 2, 3, 4, 5], 300, p=[0.4, 0.08, 0.04, 0.08, 0.4])
    found = mvnlab.test(x, **QUICK).findings[0]
    assert found["columns"] == ["V1"]
    assert found["shape"] in ("floor", "ceiling", "flat")


@pytest.mark.parametrize(("n", "p"), [(4, 1), (5, 3), (8, 2), (12, 5), (12, 11), (10, 40), (30, 1)])
@pytest.mark.parametrize("far", [40, 1e9, 1e200])
def test_a_table_of_any_shape_with_a_value_any_distance_out_gets_a_true_finding(n, p, far):
    x = np.random.default_rng(6).normal(size=(n, p))
    x[2, 0] = far
    found = mvnlab.test(x, **QUICK | {"replications": 1999}).findings
    assert (found[0]["columns"][0], found[0]["row"]) == ("V1", 3)


@pytest.mark.parametrize("name", ["three shifted rows", "all flat", "code"])
def test_the_report_draws_the_finding(kinds, name):
    table = kinds[name].table(np.random.default_rng(7), 60, 3, 1)
    result = mvnlab.test(table, **QUICK | {"store": True})
    pictured = result.report().partition("What was found</h2>")[2].partition("<h2")[0]
    assert result.findings[0]["text"] in pictured
    assert ("outlier" in pictured.partition("</h3>")[2]) == bool(result.findings[0]["rows"])
    assert "<svg" in pictured or "<img" in pictured


def two_faults(change):
    for seed in range(8):
        x = np.random.default_rng(seed).multivariate_normal(np.zeros(4), (1 + np.eye(4)) / 2, 200)
        x[:, 0] = np.exp(x[:, 0])
        change(x)
        found = mvnlab.test(x, **QUICK).findings
        yield sorted((f["columns"], f["shape"], np.sign(f["size"]), f["rows"]) for f in found)


def test_columns_that_are_skewed_to_opposite_sides_are_not_heavy_tailed():
    def mirrored(x):
        x[:, 1] = -np.exp(x[:, 1])

    assert [*two_faults(mirrored)] == [[(["V1"], "skewed", 1, []), (["V2"], "skewed", -1, [])]] * 8


@pytest.mark.parametrize("side", [1, -1])
def test_an_outlier_beside_a_skewed_column_is_still_an_outlier(side):
    def slip(x):
        x[20, 2] = 10 * side

    expected = [(["V1"], "skewed", 1, []), (["V3"], "wild cell", side, [21])]
    assert [*two_faults(slip)] == [expected] * 8


def test_a_twentieth_of_a_column_far_out_is_outliers_and_no_group():
    x = np.random.default_rng(1).multivariate_normal(np.zeros(4), (1 + np.eye(4)) / 2, 200)
    x[10:20, 1] += 12
    assert [each["rows"] for each in mvnlab.test(x, **QUICK).findings] == [[*range(11, 21)]]


def test_the_ties_of_a_rounded_skewed_column_are_no_floor():
    rng = np.random.default_rng(8)
    for _ in range(5):
        x = np.round(np.column_stack([12 + rng.gamma(4, 2, 250), rng.normal(20, 5, 250)]))
        assert [each["shape"] for each in mvnlab.test(x, **QUICK).findings] == ["skewed"]
