import numpy as np
import pytest
from scipy import stats

from mvnlab.numerics.many_columns import ByProducts
from mvnlab.registry.sample import Sample

NAMES = ["mardia-skew", "mardia-skew-star", "zm-star", "znt-star", "ne", "mjb-m-star", "dh"]
ALPHAS = [0.1, 0.05, 0.01, 0.001]
TOLERANCE = 0.15


@pytest.mark.parametrize("name", NAMES)
def test_the_reference_is_trusted_only_with_many_rows_a_column(bind, name):
    holds = bind(name).reference_holds
    assert holds(1_000_000, 10, 0.05)
    assert not any(holds(*at) for at in [(4999, 3, 0.05), (9000, 10, 0.05), (10**6, 10, 1e-4)])


@pytest.mark.parametrize("p", range(1, 21))
def test_the_limit_law_of_ne_has_the_right_size_wherever_it_is_trusted(bind, p):
    f, levels = p * (p + 1) * (p + 2) / 6, (np.arange(4000) + 0.5) / 4000
    skewness_term = (stats.chi2.ppf(levels, f) - f) ** 2 / (2 * f)
    trusted = [alpha for alpha in ALPHAS if bind("ne").reference_holds(10**9, p, alpha)]
    assert (0.05 in trusted) == (p >= 3)
    for alpha in trusted:
        size = stats.chi2.sf(stats.chi2.isf(alpha, 2) - skewness_term, 1).mean()
        assert abs(size / alpha - 1) < TOLERANCE


@pytest.mark.long
@pytest.mark.parametrize(
    ("n", "p", "replications"),
    [
        (5000, 1, 40_000),
        (5000, 3, 20_000),
        (5000, 5, 20_000),
        (10_000, 10, 10_000),
        (20_000, 20, 3000),
        (50_000, 50, 1200),
        (50_000, 1, 30_000),
    ],
)
def test_the_size_is_right_at_the_edge_of_each_region(bind, n, p, replications):
    rng, statistics = np.random.default_rng([n, p, 1]), [bind(name) for name in NAMES]
    batch, blocks = max(1, 2**18 // (n * p)), []
    for _ in range(0, replications, batch):
        x = rng.standard_normal((batch, p, n)).transpose(0, 2, 1)
        sample = Sample(x, compiled=True, spherical=True)
        blocks.append([s.asymptotic_p(sample, s.evaluate(sample).value) for s in statistics])
    for statistic, p_values in zip(statistics, np.concatenate(blocks, axis=1), strict=True):
        sizes = {a: np.mean(p_values <= a) for a in ALPHAS if statistic.reference_holds(n, p, a)}
        assert 0.05 in sizes
        print(n, p, statistic.name, *(f"{alpha}: {size:.4f}" for alpha, size in sizes.items()))
        for alpha, size in sizes.items():
            error = np.sqrt(alpha * (1 - alpha) / len(p_values))
            assert abs(size - alpha) <= TOLERANCE * alpha + 3 * error, (statistic.name, alpha)


@pytest.mark.long
@pytest.mark.parametrize(("n", "p", "replications"), [(1000, 400, 3000), (1000, 833, 1000)])
def test_the_kurtosis_has_the_right_size_at_the_edge_of_many_columns(bind, n, p, replications):
    rng, statistic, p_values = np.random.default_rng([n, p]), bind("zm-star"), []
    for _ in range(replications):
        sample = Sample(rng.standard_normal((p, n)).T, factoriser=ByProducts())
        p_values += [*statistic.asymptotic_p(sample, statistic.evaluate(sample).value)]
    for alpha in ALPHAS[:3]:
        assert statistic.reference_holds(n, p, alpha)
        print(n, p, alpha, size := np.mean(np.less_equal(p_values, alpha)))
        error = np.sqrt(alpha * (1 - alpha) / replications)
        assert abs(size - alpha) <= TOLERANCE * alpha + 3 * error
