import numpy as np
import pytest
from scipy import stats

from mvnlab.numerics.collinearity import determined_columns, fits_on_the_rest


@pytest.fixture
def x():
    """Column 3 is 2·x0 − x2 exactly, and column 5 is x1 + x4 to within 0.001."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(6, 50))
    x[3], x[5] = 2 * x[0] - x[2], x[1] + x[4] + 1e-3 * x[5]
    return x - x.mean(axis=1, keepdims=True)


@pytest.mark.parametrize("as_triangle", [False, True])
@pytest.mark.parametrize(
    ("precision", "expected"), [(1e-10, {3: [0, 2]}), (0.1, {3: [0, 2], 5: [1, 4]})]
)
def test_what_is_determined_depends_on_the_precision(x, as_triangle, precision, expected):
    given = np.linalg.qr(x.T, mode="r").T if as_triangle else x
    found = determined_columns(given, lambda fit: fit.left < precision)
    assert {fit.column: fit.terms(0.01) for fit in found} == expected


def test_a_relation_is_the_least_squares_fit_on_the_undetermined_columns(x):
    _, fit = determined_columns(x, lambda fit: fit.left < 0.1)
    weights, (squares,), *_ = np.linalg.lstsq(x[[0, 1, 2, 4]].T, x[5])
    assert fit.weights == pytest.approx([*weights[:3], 0, weights[3], 0], abs=1e-12)
    assert (fit.left**2, fit.regressors) == (pytest.approx(squares), 4)


def test_each_fit_on_the_rest_is_a_regression_in_standard_units():
    rng = np.random.default_rng(1)
    x = stats.zscore(rng.normal(size=(4, 4)) @ rng.normal(size=(4, 60)), axis=1)
    weights, errors, variances = fits_on_the_rest(x)
    slopes, (squares,), *_ = np.linalg.lstsq(x[1:].T, x[0])
    assert weights[0] == pytest.approx([1, *-slopes])
    assert variances[0] == pytest.approx(squares / (60 - 4))
    # They take the column itself for one of the regressors, and so err on the large side.
    usual = np.sqrt(variances[0] * np.diag(np.linalg.inv(x[1:] @ x[1:].T)))
    assert (errors[0, 1:] >= usual).all()
