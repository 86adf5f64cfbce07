import numpy as np
import pytest
from scipy import integrate, stats
from scipy.spatial.distance import pdist, squareform

from mvnlab.plugins.statistics.pairwise.bhep import hz_beta, limit_moments
from mvnlab.registry.sample import Sample


@pytest.mark.parametrize(
    ("file", "columns", "value", "p_value", "rounding"),
    [
        ("cork.csv", "North East South West", 0.9987, 0.0111, 5e-5),
        ("cork-contrasts.csv", "Y1 Y2 Y3", 0.6789, 0.276, 5e-4),
    ],
)
def test_hz_gives_table_1_of_kim_2021(
    data_set, value_of, p_value_of, file, columns, value, p_value, rounding
):
    x = data_set(file, columns)
    assert value_of("hz", x) == pytest.approx(value, abs=5e-5)
    assert p_value_of("hz", x) == pytest.approx(p_value, abs=rounding)


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("beta", [0.3, 1, 4])
def test_bhep_is_its_double_sum(value_of, rough_batch, compiled, beta):
    x, n, p, b = rough_batch(1, 37, 4)[0], 37, 4, beta**2
    y = Sample(x).whitened()[0]
    expected = (
        np.exp(-b * squareform(pdist(y)) ** 2 / 2).sum() / n
        - 2 * (1 + b) ** (-p / 2) * np.exp(-b * (y**2).sum(axis=1) / (2 + 2 * b)).sum()
        + n * (1 + 2 * b) ** (-p / 2)
    )
    assert value_of(f"bhep:beta={beta}", x, compiled=compiled) == pytest.approx(expected, 1e-11)


def test_bhep_is_the_weighted_distance_between_characteristic_functions(value_of):
    x = np.random.default_rng(0).exponential(size=15)
    y = stats.zscore(x)

    def gap(t):
        return abs(np.exp(1j * t * y).mean() - np.exp(-t * t / 2)) ** 2 * stats.norm.pdf(t, 0, 0.8)

    expected = 15 * integrate.quad(gap, -10, 10)[0]
    assert value_of("bhep:beta=0.8", x[:, None]) == pytest.approx(expected, 1e-8)


def test_hz_tells_samples_apart_where_it_prints_as_1(null_values):
    values = null_values("hz", 200, 150, 20)
    assert (1 + values == 1).all()
    assert len(set(values)) == 20


@pytest.mark.parametrize(("p", "beta"), [(1, 1.0), (5, 0.05), (5, 2.0), (20, 1.0)])
def test_the_reference_is_the_lognormal_with_the_limit_moments(bind, p, beta):
    reference = bind(f"bhep:beta={beta}").reference(50, p)
    law = stats.lognorm(reference.distribution.sigma, scale=np.exp(reference.distribution.mu))
    mean_less_one, deviation = limit_moments(p, beta)
    assert (law.mean(), law.std()) == pytest.approx((1 + mean_less_one, deviation), 1e-6)
    assert reference.ppf(0.1) + 1 == pytest.approx(law.ppf(0.1), 1e-8)
    assert reference.cdf(law.ppf(0.3) - 1) == pytest.approx(0.3, 1e-6)
    assert reference.sf(-1.5) == 1


@pytest.mark.parametrize("p", [2, 100, 600])
def test_the_reference_keeps_its_digits_far_in_the_tail_and_at_large_p(bind, p):
    reference, levels = bind("hz").reference(1000, p), np.array([0.5, 0.05, 1e-20, 1e-300])
    np.testing.assert_allclose(reference.sf(reference.isf(levels)), levels, 1e-9)


def test_the_limit_law_at_small_beta_is_that_of_a_skewness():
    # At p = 1 the statistic tends to β⁶·(15/6)·χ²(1), from the t³ term of the gap.
    mean_less_one, deviation = limit_moments(1, 0.01)
    assert (1 + mean_less_one) / 1e-12 == pytest.approx(2.5, 1e-2)
    assert deviation / 1e-12 == pytest.approx(2.5 * np.sqrt(2), 1e-2)


def test_hz_is_bhep_at_its_own_bandwidth(value_of, rough_batch):
    x = rough_batch(2, 30, 3)[0]
    assert value_of("hz", x) == value_of(f"bhep:beta={hz_beta(30, 3)!r}", x)


@pytest.mark.parametrize(
    ("name", "n", "p", "advice"),
    [
        ("bhep:beta=0.001", 50, 5, "larger beta"),
        ("bhep:beta=1e-200", 50, 5, "larger beta"),
        ("bhep:beta=1e200", 50, 5, "smaller beta"),
        ("bhep", 1000, 500, "smaller beta"),
        ("hz", 2000, 1000, "use bhep"),
    ],
)
def test_it_does_not_apply_where_rounding_would_decide(bind, name, n, p, advice):
    assert advice in bind(name).obstacle(n, p)


@pytest.mark.parametrize(("n", "p"), [(4, 1), (4, 2), (500, 200), (10**6, 1), (10**6, 300)])
def test_the_defaults_apply_at_the_sizes_that_people_bring(bind, n, p):
    assert bind("hz").obstacle(n, p) is None
    assert bind("bhep").obstacle(n, p) is None
