import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import mvnlab
from mvnlab.preparation import Preparation, PreparedGroup
from mvnlab.preparation.models import GroupMeans
from mvnlab.preparation.residuals import Residuals
from mvnlab.tables.doubts import has_unequal_covariances

pytestmark = pytest.mark.usefixtures("short_calibration")

QUICK = {"statistic": "mardia-skew", "replications": 99, "store": False}
Y = ["y0", "y1"]
SEPARATE = {"by": "a", "residuals": True, "separate_covariances": True, "columns": Y}


@pytest.fixture
def table():
    rng, n = np.random.default_rng(0), 120
    frame = pd.DataFrame(rng.normal(size=(n, 2)), columns=Y)
    frame["a"], frame["b"] = rng.choice(list("uvw"), n), rng.choice(["m", "f"], n)
    return frame.assign(site=rng.integers(1, 5, n), dose=rng.exponential(size=n))


def dummies(labels):
    return pd.get_dummies(labels).to_numpy(float)


@pytest.mark.parametrize(
    ("options", "design"),
    [
        ({"covariates": "dose,site"}, lambda t: [t.dose, t.site]),
        ({"covariates": ["dose", "factor(site)"]}, lambda t: [t.dose, dummies(t.site)]),
        ({"covariates": "a+b"}, lambda t: [dummies(t.a), dummies(t.b)]),
        ({"covariates": "a*b"}, lambda t: [dummies(t.a + t.b)]),
        ({"covariates": "dose:site"}, lambda t: [t.dose, t.site, t.dose * t.site]),
        ({"by": "a", "residuals": True, "covariates": "dose"}, lambda t: [dummies(t.a), t.dose]),
        (
            {"by": "a", "residuals": True, "covariates": "a*dose"},
            lambda t: [dummies(t.a), dummies(t.a) * t[["dose"]].to_numpy()],
        ),
    ],
)
def test_the_statistic_is_that_of_the_least_squares_residuals(table, options, design):
    x = np.column_stack([np.ones(len(table)), *design(table)])
    residuals = table[Y].to_numpy() - x @ np.linalg.lstsq(x, table[Y].to_numpy())[0]
    (row,) = mvnlab.test(table, columns=Y, **options, **QUICK)
    assert row["value"] == pytest.approx(mvnlab.test(residuals, **QUICK)[0]["value"])
    assert (row["method"], row["asymptotic_p"]) == ("simulated", None)


def test_p_values_are_uniform_with_few_rows_to_spare():
    rng, n, groups = np.random.default_rng(1), 9, 200
    frame = pd.DataFrame(rng.exponential(size=(n * groups, 3)) ** 2, columns=["u", "v", "w"])
    frame[Y] = rng.normal(size=(len(frame), 2)) + 5 * frame[["u"]].to_numpy()
    frame["g"] = np.repeat(range(groups), n)
    result = mvnlab.test(frame, by="g", covariates="u,v,w", **QUICK | {"statistic": "zm"})
    assert stats.kstest([row["p_value"] for row in result], "uniform").pvalue > 1e-3


def test_a_model_is_described_replayed_and_reported_and_its_draws_are_not_stored(
    table, drawn, tmp_path
):
    options = {"columns": Y, "covariates": "a*dose", "replications": 199}
    result = mvnlab.test(table.assign(dose=table.dose.mask(table.index < 3)), **options)
    assert "linear model on: a (3 levels), dose, a × dose" in result.to_text()
    assert (result[0]["n"], result.details["dropped"]) == (117, 3)
    result.report(tmp_path / "page.html")
    assert "after regression on" in (tmp_path / "page.html").read_text("utf-8")
    first = mvnlab.test(table, "zm", **options)
    drawn.clear()
    assert mvnlab.test(table, "zm", **options).rows == first.rows
    assert drawn
    assert mvnlab.replay(first, data=table)[0]["outcome"] == "identical"


def test_a_power_is_fitted_to_the_residuals(table):
    table[Y] = 20 + table[Y].add(8 * table.dose, axis=0)
    result = mvnlab.test(table, columns=Y, covariates="dose", transform="box-cox", **QUICK)
    assert [*result.details["lambdas"]] == Y
    for name, power in result.details["lambdas"].items():
        scaled = table[name] / stats.gmean(table[name])

        def squares(power, scaled=scaled):
            return np.polyfit(table.dose, stats.boxcox(scaled, power), 1, full=True)[1][0]

        assert power == pytest.approx(optimize.fminbound(squares, 0, 2), abs=1e-3)


def blames_covariances(result):
    return any("covariances differ" in remedy["text"] for remedy in result.remedies)


def test_unequal_covariances_are_named_as_the_cause_and_then_allowed_for(table):
    table[Y] = table[Y].mul(table.a.map({"u": 1, "v": 1, "w": 4}), axis=0)
    shared = mvnlab.test(table, **SEPARATE | {"separate_covariances": False}, replications=499)
    assert shared.remedies[0]["options"] == {"separate_covariances": True}
    separate = mvnlab.test(table, **SEPARATE, replications=499)
    assert "is not rejected" in separate.verdict
    assert "exact" in separate.to_text()
    assert mvnlab.replay(separate, data=table)[0]["outcome"] == "identical"


@pytest.mark.parametrize("statistic", [None, ["hz", "zm"]])
@pytest.mark.parametrize("covariates", [None, "dose"])
@pytest.mark.parametrize("is_skewed", [False, True])
def test_unequal_covariances_are_named_only_if_the_advice_ends_the_rejection(
    table, statistic, covariates, is_skewed
):
    errors = np.exp(0.7 * table[Y]) if is_skewed else table[Y]
    table[Y] = errors.mul(table.a.map({"u": 1, "v": 1, "w": 6}), axis=0)
    options = QUICK | {"statistic": statistic, "columns": Y, "by": "a", "covariates": covariates}
    options["replications"] = 499
    shared = mvnlab.test(table, residuals=True, **options)
    advised = mvnlab.test(table, **options if covariates else options | SEPARATE)
    is_ended = not any(group["holm_reject"] for group in advised.details["groups"])
    assert shared.details["groups"][0]["reject"]
    assert blames_covariances(shared) == is_ended == (not is_skewed)


def test_separate_covariances_are_not_advised_where_they_would_be_refused(table):
    table[Y] = table[Y].mul(table.a.map({"u": 1, "v": 1, "w": 6}), axis=0)
    table.loc[:1, "a"] = "pair"
    result = mvnlab.test(table, columns=Y, by="a", residuals=True, replications=499)
    assert "is rejected" in result.verdict
    assert not blames_covariances(result)


def test_many_small_groups_with_one_covariance_are_not_found_unequal():
    rng, model = np.random.default_rng(3), GroupMeans((3,) * 100)
    tables = (Preparation(rng.normal(size=(300, 3)), (Residuals(model),)) for _ in range(6))
    found = [has_unequal_covariances(PreparedGroup(None, x, np.arange(300), 0)) for x in tables]
    # At a rate of 1%, two of six have a chance of 0.0015.
    assert sum(found) < 2


def test_heavy_tails_are_not_put_down_to_unequal_covariances(table):
    table[Y] = np.random.default_rng(2).standard_t(2, (len(table), 2))
    result = mvnlab.test(table, columns=Y, by="a", residuals=True, replications=499)
    assert "is rejected" in result.verdict
    assert not blames_covariances(result)


def test_with_separate_covariances_each_row_has_its_distance_in_its_own_group(table):
    options = QUICK | {"statistic": "zm"}
    apart = mvnlab.test(table, by="a", columns=Y, **options)
    pooled = sum(row["n"] * row["measure"] for row in apart) / len(table)
    assert mvnlab.test(table, **SEPARATE, **options)[0]["measure"] == pytest.approx(pooled)


def test_outliers_are_sought_among_the_residuals(table):
    table[Y] = table[Y].add(30 * table.dose, axis=0)
    table.loc[7, "y0"] += 9
    assert [row["row"] for row in mvnlab.outliers(table, columns=Y, covariates="dose")] == [8]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": "dos"}, "no column 'dos'"),
        ({"covariates": "y0"}, "both columns= and covariates="),
        ({"covariates": "factor(dose)"}, "120 coefficients"),
        ({"covariates": "dose", "method": "asymptotic"}, "no asymptotic"),
        ({"separate_covariances": True}, "goes with by= and residuals=True"),
        (SEPARATE | {"covariates": "dose"}, "no valid null"),
        (SEPARATE | {"by": "a,b,site"}, "a covariance in every group. In group"),
    ],
)
def test_a_model_that_cannot_be_tested_is_refused(table, options, message):
    with pytest.raises(mvnlab.InputError, match=message):
        mvnlab.test(table, **{"columns": Y} | options)
