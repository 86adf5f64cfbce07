import numpy as np
import pytest
from scipy import stats

from mvnlab.errors import NotApplicableError
from mvnlab.registry.sample import Sample


def test_radii_cvm_is_scipys_test_of_the_distances(value_of):
    x = np.random.default_rng(0).exponential(size=(40, 3))
    expected = stats.cramervonmises(Sample(x).squared_radii[0], stats.chi2(3).cdf).statistic
    assert value_of("radii-cvm", x) == pytest.approx(expected, rel=1e-12)


def test_radii_ad_is_exact_past_the_underflow_of_the_tail(value_of):
    n = 4000
    x = np.random.default_rng(0).standard_normal((n, 2))
    x[0] = 1e4
    r = np.sort(Sample(x).squared_radii[0])
    assert stats.chi2.sf(r[-1], 2) == 0
    # χ²(2) is exponential, so both logarithms are known.
    terms = np.log(-np.expm1(-r / 2)) - r[::-1] / 2
    assert value_of("radii-ad", x) == pytest.approx(-n - np.arange(1, 2 * n, 2) @ terms / n)


def with_central_row(shift):
    half = np.random.default_rng(0).standard_normal((10, 2))
    return np.vstack([half, -half, [[0, 0]]]) + shift


@pytest.mark.parametrize("name", ["radii-ad", "fattorini"])
@pytest.mark.parametrize("shift", [0, 0.1, 1e9 + 0.1])
@pytest.mark.parametrize("compiled", [False, True])
def test_a_row_at_the_mean_is_refused_with_the_reason(value_of, name, shift, compiled):
    with pytest.raises(NotApplicableError, match="a row equals the mean"):
        value_of(name, with_central_row(shift), compiled=compiled)


@pytest.mark.parametrize("name", ["radii-ad", "fattorini"])
def test_a_row_merely_near_the_mean_is_accepted(value_of, name):
    x = with_central_row(0)
    x[-1, 0] = 1e-10
    assert value_of(name, x) > 0


def test_radii_cvm_accepts_a_row_at_the_mean(value_of):
    assert value_of("radii-cvm", with_central_row(0)) > 1 / (12 * 21)
