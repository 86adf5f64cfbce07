import numpy as np
import pytest
from scipy import special, stats
from scipy.spatial.distance import pdist

from mvnlab.plugins.statistics.pairwise.normal_distance import mean_distance, mean_length
from mvnlab.registry.sample import Sample

both_ways = pytest.mark.parametrize("compiled", [False, True])


@both_ways
@pytest.mark.parametrize("p", [1, 2, 7])
def test_energy_is_its_double_sum_with_repeated_rows(value_of, rough_batch, compiled, p):
    x, n = np.repeat(rough_batch(p, 15, p)[0], 3, axis=0), 45
    y, m = Sample(x).whitened()[0] * np.sqrt((n - 1) / n), stats.chi.mean(p)
    to_normal = m * special.hyp1f1(-0.5, p / 2, -(y**2).sum(axis=1) / 2).sum()
    expected = 2 * to_normal - np.sqrt(2) * n * m - 2 * pdist(y).sum() / n
    assert value_of("energy", x, compiled=compiled) == pytest.approx(expected, 1e-11)


@both_ways
def test_on_a_line_the_mean_distance_is_the_folded_normal_mean(compiled):
    y = np.r_[0, np.geomspace(1e-4, 1e4, 200)]
    expected = y * special.erf(y / np.sqrt(2)) + 2 * stats.norm.pdf(y)
    np.testing.assert_allclose(mean_distance(y**2, 1, compiled), expected, 1e-13)


@both_ways
@pytest.mark.parametrize("p", [2, 5, 30, 100, 101, 1000])
def test_the_mean_distance_is_a_poisson_mixture_of_chi_means(compiled, p):
    r, k = np.r_[0, np.geomspace(0.01, 2000, 60)], np.arange(1500)[:, None]
    chi_means = np.sqrt(2) * special.poch(p / 2 + k, 0.5)
    expected = np.average(chi_means + 0 * r, axis=0, weights=stats.poisson.pmf(k, r / 2))
    np.testing.assert_allclose(mean_distance(r, p, compiled), expected, 1e-11)


@pytest.mark.parametrize("p", [1, 2, 3, 10, 999])
def test_consecutive_mean_lengths_multiply_to_p(p):
    assert mean_length(p) * mean_length(p + 1) == pytest.approx(p, 1e-14)
    assert mean_length(p) == pytest.approx(stats.chi.mean(p), 1e-11)
