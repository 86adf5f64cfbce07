import numpy as np
import pytest
from scipy import integrate, special, stats

from mvnlab.toolbox.references import ChiSquared, ChiSquaredSum, Normal, OneLessLognormal

LEVELS = np.array([1e-300, 1e-100, 1e-12, 0.05, 0.5, 0.99])


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Normal(), stats.norm()),
        (ChiSquared(35), stats.chi2(35)),
        (ChiSquared(10, divisor=5), stats.chi2(10, scale=1 / 5)),
    ],
)
def test_both_tails_are_scipys_down_to_1e_minus_300(ours, theirs):
    assert ours.sf(theirs.isf(LEVELS)) == pytest.approx(LEVELS, rel=1e-9, abs=0)
    assert ours.cdf(theirs.ppf(LEVELS)) == pytest.approx(LEVELS, rel=1e-9, abs=0)
    assert ours.isf(LEVELS) == pytest.approx(theirs.isf(LEVELS), rel=1e-9, abs=0)
    assert ours.ppf(LEVELS) == pytest.approx(theirs.ppf(LEVELS), rel=1e-9, abs=0)


def test_the_law_of_w_is_a_lognormal_turned_round():
    ours, theirs = OneLessLognormal(-6, 0.15), stats.lognorm(0.15, scale=np.exp(-6))
    assert ours.cdf(1 - theirs.isf(LEVELS)) == pytest.approx(LEVELS, rel=1e-7, abs=0)
    assert ours.sf(1 - theirs.ppf(LEVELS)) == pytest.approx(LEVELS, rel=1e-7, abs=0)
    assert ours.ppf(LEVELS) == pytest.approx(1 - theirs.isf(LEVELS))
    assert ours.isf(LEVELS) == pytest.approx(1 - theirs.ppf(LEVELS))
    assert ours.cdf(1 + 1e-15) == 1


@pytest.mark.parametrize("half_degrees", [1, 5, 100, 1000])
def test_log_tails_are_poisson_sums_even_where_the_tails_underflow(half_degrees):
    law, x = ChiSquared(2 * half_degrees), np.geomspace(1e-20, 2e4, 200)
    terms = stats.poisson.logpmf(np.arange(12_000)[:, None], x / 2)
    lower, upper = law.log_tails(x, law.cdf(x))
    assert lower == pytest.approx(special.logsumexp(terms[half_degrees:], axis=0), 1e-9, 1e-9)
    assert upper == pytest.approx(special.logsumexp(terms[:half_degrees], axis=0), 1e-9, 1e-9)


def test_log_tails_of_one_degree_of_freedom_are_the_normals():
    law, x = ChiSquared(1), np.geomspace(1, 1e7, 50)
    expected = np.log(2) + special.log_ndtr(-np.sqrt(x))
    assert law.log_tails(x, law.cdf(x))[1] == pytest.approx(expected, rel=1e-12)


def test_a_sum_of_two_chi_squares_on_two_degrees_is_a_difference_of_exponentials():
    law = ChiSquaredSum(ChiSquared(2, divisor=2), ChiSquared(2, divisor=0.5))
    x = np.array([0.01, 1, 10, 100, 2500])
    assert law.sf(x) == pytest.approx((4 * np.exp(-x / 4) - np.exp(-x)) / 3, rel=1e-9, abs=0)
    assert law.cdf(x) == pytest.approx((np.expm1(-x) - 4 * np.expm1(-x / 4)) / 3, rel=1e-9, abs=0)
    assert law.sf(law.isf(LEVELS[1:])) == pytest.approx(LEVELS[1:], rel=1e-7, abs=0)
    assert law.cdf(law.ppf(LEVELS[2:])) == pytest.approx(LEVELS[2:], rel=1e-7, abs=0)


@pytest.mark.parametrize(("first", "second"), [(0, 1), (9, 1), (16, 4), (22_050, 50)])
def test_a_sum_of_two_chi_squares_is_their_convolution(first, second):
    law, x = ChiSquaredSum(ChiSquared(first), ChiSquared(second, 0.1)), first + 17.0 * second
    rest = stats.chi2(first).sf if first else lambda gap: 0
    inner = integrate.quad(
        lambda t: 2 * t * stats.chi2.pdf(t * t, second) * rest(x - 10 * t * t),
        0,
        np.sqrt(x / 10),
        points=[min(np.sqrt(1.7 * second), np.sqrt(x / 10))],
    )
    assert law.sf(x) == pytest.approx(stats.chi2.sf(x / 10, second) + inner[0], rel=1e-6)
