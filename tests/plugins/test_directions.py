import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mvnlab
from mvnlab import Sample

SEARCHES = ["ma-skew", "ma-kurt", "ma-kurt-min", "cox-small", "pudelko", "pudelko:r=0.5"]


@pytest.mark.parametrize("name", [*SEARCHES, "hjm", "hjm:a=0.3", "smooth", "smooth:degree=12"])
@settings(max_examples=8)
@given(seed=st.integers(0, 2**32), n=st.integers(11, 35), p=st.integers(2, 4))
def test_the_kernel_is_its_numpy_twin(bind, rough_batch, name, seed, n, p):
    x = rough_batch(seed, n, p)
    plain, compiled = (bind(name).evaluate(Sample(x, compiled=c)).value for c in (False, True))
    assert compiled == pytest.approx(plain, rel=1e-6)


@pytest.mark.parametrize("n", [15, 300])
def test_in_the_plane_a_search_finds_the_best_of_a_fine_grid_of_directions(value_of, n):
    x = np.random.default_rng(n).gamma(4, size=(n, 2))
    y, angles = Sample(x).whitened()[0], np.linspace(0, np.pi, 4001)
    z, across = y @ [np.cos(angles), np.sin(angles)], y @ [-np.sin(angles), np.cos(angles)]
    skewness, kurtosis = stats.skew(z), stats.kurtosis(z, fisher=False)
    curvature = (z * z * across).mean(axis=0) ** 2 / (kurtosis - 1 - skewness**2)
    misfit = max(
        np.abs(np.exp(1j * r * z[:, ::10]).mean(axis=0) - np.exp(-r * r / 2)).max() / r
        for r in np.linspace(0.02, 2, 100)
    )
    expected = (skewness**2).max(), kurtosis.max(), kurtosis.min(), curvature.max()
    for name, value in zip(SEARCHES, expected, strict=False):
        assert value_of(name, x, compiled=True) == pytest.approx(value, rel=1e-5)
    assert value_of("pudelko", x, compiled=True) == pytest.approx(n**0.5 * misfit, rel=1e-3)


@pytest.mark.parametrize("compiled", [False, True])
def test_one_column_has_one_direction(value_of, compiled):
    x = np.random.default_rng(0).gamma(2, size=(25, 1))
    assert value_of("ma-skew", x, compiled=compiled) == pytest.approx(stats.skew(x)[0] ** 2)
    for name in ("ma-kurt", "ma-kurt-min"):
        assert value_of(name, x, compiled=compiled) == pytest.approx(stats.kurtosis(x)[0] + 3)


def test_cox_small_is_refused_where_it_is_undefined_or_always_one():
    x = np.random.default_rng(0).normal(size=(20, 3))
    with pytest.raises(mvnlab.InputError, match="only two values"):
        mvnlab.test(np.column_stack([x, x[:, 0] > 0]), "cox-small", columns="1-4")
    with pytest.raises(mvnlab.InputError, match="n > 2p"):
        mvnlab.test(x[:6], "cox-small")


@pytest.mark.parametrize("compiled", [False, True])
def test_hjm_is_its_integral(value_of, compiled):
    x, a = np.random.default_rng(1).normal(size=(13, 2)), 2.5
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    t = np.stack(np.meshgrid(nodes, nodes), axis=-1) / np.sqrt(2 * a)
    z = t @ Sample(x).whitened()[0].T
    integrand = (np.cos(z).mean(axis=-1) * np.exp(z).mean(axis=-1) - 1) ** 2
    expected = len(x) * weights @ integrand @ weights / (2 * np.pi)
    assert value_of(f"hjm:a={a}", x, compiled=compiled) == pytest.approx(expected, rel=1e-9)
