import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mvnlab.plugins.statistics.measures.coordinate_moments import (
    pearson_moments,
    second_power_moments,
)
from mvnlab.plugins.statistics.moments import coordinatewise
from mvnlab.registry.sample import Sample

NAMES = [statistic.name for statistic in coordinatewise.mvnlab_statistics()]


def components(x):
    return x @ np.linalg.eigh(np.cov(x.T))[1]


@pytest.mark.parametrize(
    ("file", "value", "p_value", "last_place"),
    [("cork-contrasts.csv", 8.1808, 0.225, 1e-3), ("cork.csv", 17.7093, 0.0235, 1e-4)],
)
def test_dxm_gives_table_1_of_kim_2021(
    data_set, value_of, p_value_of, file, value, p_value, last_place
):
    assert value_of("dxm", data_set(file)) == pytest.approx(value, abs=5e-5)
    assert p_value_of("dxm", data_set(file)) == pytest.approx(p_value, abs=last_place / 2)


def test_majb_gives_madukaifes_solvents_sum_over_p(data_set, value_of):
    x = data_set("solvents.csv", "BoilingPoint Dielectric DipoleMoment")
    assert value_of("majb", x) == pytest.approx(968.683, abs=5e-4)


@pytest.mark.parametrize("n", [8, 25, 3000])
def test_the_sums_are_scipys_tests_of_the_coordinates(value_of, n):
    x = np.random.default_rng(n).gamma(4, size=(n, 3)) @ [[1, 2, 0], [0, 1, 3], [1, 0, 1]]
    y = components(x)
    values, vectors = np.linalg.eigh(np.cov(x.T))
    residuals = y / np.sqrt(values) @ vectors.T
    skewness = n * (stats.skew(y) ** 2).sum() / 6
    kurtosis = np.sqrt(n * 3 / 24) * stats.kurtosis(y).mean()
    expected = {
        "jbm": stats.jarque_bera(y, axis=0).statistic.sum(),
        "kjb": stats.jarque_bera(residuals, axis=0).statistic.sum(),
        "jbtm": stats.normaltest(y).statistic.sum(),
        "srivastava-skew": skewness,
        "srivastava-kurt": kurtosis,
        "mjb-s": skewness + kurtosis**2,
    }
    assert {name: value_of(name, x) for name in expected} == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "mean"),
    [("srivastava-skew-star", 3), ("srivastava-kurt-star", 0), ("majb", 2)],
)
def test_the_adjusted_statistics_have_their_exact_null_means(null_values, name, mean):
    draws = null_values(name, 10, 3, 40_000)
    assert draws.mean() == pytest.approx(mean, abs=4 * draws.std() / np.sqrt(len(draws)))


@pytest.mark.parametrize("name", ["mjb-s-star", "majb"])
def test_one_column_makes_the_adjusted_sums_mardias(value_of, name):
    x = np.random.default_rng(0).exponential(size=(20, 1))
    assert value_of(name, x) == pytest.approx(value_of("mjb-m-star", x))


def test_a_sum_hands_its_whitening_to_its_parts(value_of):
    x = np.random.default_rng(0).exponential(size=(20, 3))
    skewness, kurtosis = (
        value_of(f"srivastava-{s}:whitening=cholesky", x) for s in ("skew", "kurt")
    )
    assert value_of("mjb-s:whitening=cholesky", x) == pytest.approx(skewness + kurtosis**2)


@given(seed=st.integers(0, 2**32), n=st.integers(9, 300), p=st.integers(1, 7))
def test_kernels_agree_with_numpy(bind, rough_batch, seed, n, p):
    x = rough_batch(seed, n, p)
    plain, compiled = Sample(x), Sample(x, compiled=True)
    for name in NAMES:
        expected = pytest.approx(bind(name).evaluate(plain).value, rel=1e-9, abs=1e-9)
        assert bind(name).evaluate(compiled).value == expected, name


def test_the_compiled_logarithm_is_exact_to_rounding_at_every_size():
    y = np.append(np.geomspace(1e-140, 1e140, 4000), np.linspace(0, 3, 3001))[:, None, None]
    _, found = second_power_moments(Sample(y, compiled=True), y)
    assert found == pytest.approx(second_power_moments(Sample(y), y)[1], rel=2e-15, abs=0)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("levels", [(0.1, 0.7), (0.1, 0.1, 0.7), (-1, 0, 1)])
def test_few_levels_give_a_value_that_rounding_does_not_move(value_of, name, levels):
    x = np.tile(levels, 40)[:, None]
    expected = pytest.approx(value_of(name, x), rel=1e-9, abs=1e-9)
    assert value_of(name, 3.3 * x + 0.7, compiled=True) == expected


def test_null_samples_share_their_moments_between_whitenings():
    sample = Sample(np.random.default_rng(0).standard_normal((20, 3)), spherical=True)
    first, second = (pearson_moments(sample, sample.whitened(k)) for k in ("pca", "symmetric"))
    assert first is second


@pytest.mark.parametrize("name", ["dh", "ve"])
@pytest.mark.parametrize(
    ("draw", "fault"),
    [
        (lambda rng, n: rng.exponential(size=n), "skewed to the right"),
        (lambda rng, n: -rng.lognormal(size=n), "skewed to the left"),
        (lambda rng, n: rng.laplace(size=n), "heavy tails"),
        (lambda rng, n: rng.uniform(size=n), "light tails"),
        (lambda rng, n: rng.integers(2, size=n), "light tails"),
    ],
)
def test_the_explanation_names_the_column_and_its_fault(bind, name, draw, fault):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((2000, 3))
    x[:, 2] = draw(rng, 2000)
    said = bind(name).explain(Sample(x), "abc")
    assert said.startswith("the shape of c ")
    assert fault in said


def test_a_whitening_that_mixes_the_columns_names_none(bind):
    rng = np.random.default_rng(0)
    x = np.column_stack([rng.standard_normal(500), 10 * rng.laplace(size=500)])
    found = bind("dh:whitening=pca").explain(Sample(x), "ab")
    assert found == "the shape of principal component 1 (heavy tails)"
