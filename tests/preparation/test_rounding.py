import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mvnlab
from mvnlab.dataset import Transformation
from mvnlab.preparation import PreparationOptions
from mvnlab.preparation.curves import Curve, power_transformed
from mvnlab.preparation.grids import find_grid
from mvnlab.preparation.models import Model
from mvnlab.reading import ReadOptions, load
from mvnlab.tables.preparing import prepared

pytestmark = pytest.mark.usefixtures("short_calibration")

QUICK = {"replications": 199, "store": False}


def normal(seed, n, p):
    rng = np.random.default_rng(seed)
    return (rng.standard_normal((n, p)) + rng.standard_normal((n, 1))) / np.sqrt(2)


def null_samples(values, method, count=50, **reading):
    (group,) = prepared(load(values, ReadOptions(**reading)), PreparationOptions())
    return group.preparation.null_law(method).draw(np.random.default_rng(0), (count, *values.shape))


@given(
    seed=st.integers(0, 2**32),
    step=st.sampled_from([1e-4, 0.25, 1 / 3, 1, 2.54, 50]),
    ratio=st.floats(0.1, 1),
    n=st.integers(60, 2000),
)
def test_a_grid_of_any_step_and_origin_is_found_with_a_few_cells_off_it(seed, step, ratio, n):
    rng = np.random.default_rng(seed)
    exact = rng.normal(30, 1 / ratio, n)
    column = step * (np.where(np.arange(n) % 25, exact.round(), exact) + rng.random())
    grid = find_grid(column)
    assert grid.step == pytest.approx(step, rel=0.02)
    assert grid.holds(column).mean() > 0.9


@pytest.mark.parametrize("decimals", [0, 1])
def test_inches_are_found_in_rounded_centimetres(decimals):
    column = (2.54 * (67 + 3 * normal(0, 500, 1)[:, 0]).round()).round(decimals)
    # Each value is off by up to half its last digit, and the common ones span six steps.
    assert find_grid(column).step == pytest.approx(2.54, abs=10.0**-decimals / 6)


def test_a_floor_clusters_or_a_code_are_no_grid():
    x = normal(1, 300, 1)[:, 0]
    assert find_grid(x.clip(-1)) is None
    assert find_grid(np.append(x, x[:5]) / 50 + np.arange(305) % 3) is None
    assert find_grid((x > 0) * 1.0) is None


def test_null_samples_lie_on_the_grid_and_have_the_datas_covariance_on_average():
    values = (normal(2, 400, 3) + 0.3).round() * [1, 0.5, 10]
    samples = null_samples(values, "rounded", 400)
    assert samples / [1, 0.5, 10] == pytest.approx((samples / [1, 0.5, 10]).round(), abs=1e-6)
    covariances = np.array([np.cov(sample.T) for sample in samples])
    assert (abs(covariances.mean(axis=0) - np.cov(values.T)) < 4 * stats.sem(covariances)).all()


def test_a_rounded_normal_table_passes_and_says_what_was_done():
    table = pd.DataFrame((4 * normal(3, 1000, 3)).round() / 2, columns=list("abc"))
    result = mvnlab.test(table, ["overall", "hz"], replications=199)
    assert {row["method"] for row in result} == {"rounded"}
    assert "is not rejected" in result.verdict
    assert "Rounded: a, b and c to 0.5" in result.to_text()
    assert "approximate" in result.to_text()
    assert result.warnings == ()
    assert mvnlab.replay(result, data=table)[0]["outcome"] == "identical"
    assert "is rejected" in mvnlab.test(table, rounding="none", **QUICK).verdict


def test_fine_rounding_changes_no_number():
    values = normal(4, 100, 3).round(2)
    assert mvnlab.test(values, **QUICK).rows == mvnlab.test(values, rounding="none", **QUICK).rows


def test_a_step_can_be_stated_or_switched_off_and_must_fit():
    table = pd.DataFrame(normal(5, 80, 2).round(2), columns=["a", "b"])
    assert mvnlab.test(table, "hz", rounding={"a": 0.01}, **QUICK)[0]["method"] == "rounded"
    coarse = table.round()
    assert mvnlab.test(coarse, "hz", rounding="a=0", **QUICK).details["rounding"] == {"b": 1}
    for stated, message in [
        ("a=0.5", "not in steps"),
        ("c=1", "no column"),
        ("a=x", "COLUMN=STEP"),
    ]:
        with pytest.raises(mvnlab.InputError, match=message):
            mvnlab.test(table, rounding=stated)


def test_rating_scales_get_one_line_and_a_code_another():
    items = pd.DataFrame((3 + normal(6, 200, 12)).round().clip(1, 5)).add_prefix("q")
    (warning,) = mvnlab.test(items, "zm", **QUICK).warnings
    assert "7 more have only 5 distinct values" in warning
    rare = items.assign(flag=np.arange(200) < 2).astype(float)
    result = mvnlab.test(rare, "overall", **QUICK)
    assert result[0]["reject"]
    assert "'flag' has only 2 distinct values" in result.details["doubts"][0]


@pytest.mark.parametrize(
    ("name", "shift"),
    [("box-cox", 0), ("yeo-johnson", 0), ("yeo-johnson", -1), ("yeo-johnson", -99)],
)
def test_the_batch_fit_finds_scipys_power_and_can_be_undone(name, shift):
    x = np.exp(0.6 * normal(7, 150, 2)) + shift
    curve = Curve(Transformation(name, (1.0, 1.0)), x.T)
    fit = stats.boxcox_normmax if name == "box-cox" else stats.yeojohnson_normmax
    expected = [fit(column, **({"method": "mle"} if name == "box-cox" else {})) for column in x.T]
    found = curve.searched_powers([curve.deviance(x.T, Model())])[:, 0]
    assert found == pytest.approx(np.clip(expected, -5, 5), abs=2e-3)
    assert curve.inverse(curve.forward(x.T)) == pytest.approx(x.T)


@pytest.mark.parametrize("power", [-2, 0, 0.3, 2])
@pytest.mark.parametrize(
    ("name", "shift"),
    [("box-cox", 0), ("yeo-johnson", 0), ("yeo-johnson", -1), ("yeo-johnson", -99)],
)
def test_null_samples_and_the_data_are_transformed_by_one_map(name, shift, power):
    x = np.exp(0.6 * normal(7, 150, 1)) + shift
    _, values = power_transformed(name, x[:, 0], np.zeros(150, dtype=int), power)
    curve = Curve(Transformation(name, (float(power),)), x.T)
    unit, origin = curve.linear_map(values[:, None])
    assert (curve.forward(x.T) * unit + origin)[0] == pytest.approx(values, abs=1e-8 * values.std())


def test_a_power_is_fitted_again_in_each_null_sample():
    samples = null_samples(np.exp(normal(8, 80, 2)), "refitted", 200, transform="box-cox")
    # Without it, their skewness would have about the standard deviation √(6/n).
    assert stats.skew(samples, axis=1).std() < np.sqrt(6 / 80) / 3


@pytest.mark.parametrize("name", ["log", "sqrt"])
def test_rounding_comes_before_a_transformation(name):
    counts = np.round((3 + 0.8 * normal(9, 300, 2)) ** 2) + (name == "log")
    recorded = {"log": np.exp, "sqrt": np.square}[name](
        null_samples(counts, "rounded", transform=name)
    )
    assert np.isclose(recorded, recorded.round()).mean() > 0.99
