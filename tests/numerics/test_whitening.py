import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from mvnlab.numerics.whitening import WHITENINGS
from mvnlab.registry.sample import Sample

each_way = pytest.mark.parametrize("compiled", [False, True])
each_kind = pytest.mark.parametrize("kind", WHITENINGS)


def correlated(n=40, p=4, seed=0):
    rng = np.random.default_rng(seed)
    return rng.exponential(size=(n, p)) @ (np.eye(p) + rng.uniform(0, 0.5, (p, p)))


def whitened(x, kind, compiled):
    return Sample(x, compiled=compiled).whitened(kind)[0]


def inverse_root(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return vectors / np.sqrt(values) @ vectors.T


def assert_white(y):
    np.testing.assert_allclose(y.mean(axis=0), 0, atol=1e-12)
    np.testing.assert_allclose(y.T @ y / len(y), np.eye(y.shape[1]), atol=1e-12)


@each_way
@each_kind
@pytest.mark.parametrize("p", [2, 5, 70])
def test_each_whitening_is_its_textbook_matrix(kind, compiled, p):
    x = correlated(100, p)
    s = np.cov(x.T, bias=True)
    values, vectors = (part[..., ::-1] for part in np.linalg.eigh(s))
    vectors = vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(p)])
    w = {
        "symmetric": inverse_root(s),
        "pca": vectors / np.sqrt(values),
        "cholesky": np.linalg.inv(np.linalg.cholesky(s)).T,
        "correlation": inverse_root(np.corrcoef(x.T)) / x.std(axis=0)[:, None],
    }[kind]
    np.testing.assert_allclose(whitened(x, kind, compiled), (x - x.mean(axis=0)) @ w, atol=1e-7)


@each_way
@each_kind
@pytest.mark.parametrize(
    "scales", [(1e-6, 1, 1e6, 1e3), (1e12, 1, 1, 1e12), (1e-100, 1e100, 1, 1), (1e200,) * 4]
)
def test_scales_far_apart_change_no_inner_product(kind, compiled, scales):
    y, plain = whitened(correlated() * scales, kind, compiled), whitened(correlated(), kind, False)
    assert_white(y)
    np.testing.assert_allclose(y @ y.T, plain @ plain.T, atol=1e-11)


@each_way
def test_principal_components_of_graded_columns_are_successive_residuals(compiled):
    x = correlated() * [1, 1e24, 1e-12, 1e12]
    residuals = whitened(x[:, [1, 3, 0, 2]], "cholesky", False)
    np.testing.assert_allclose(whitened(x, "pca", compiled), residuals, atol=1e-10)


@each_way
@each_kind
def test_a_mean_1e9_times_the_spread_costs_no_digits_beyond_the_datas_own(kind, compiled):
    x = correlated() + 1e9
    y = whitened(x, kind, compiled)
    assert_white(y)
    np.testing.assert_allclose(y, whitened(x - 1e9, kind, False), atol=1e-11)


@each_way
@each_kind
def test_nearly_dependent_columns_are_still_whitened(kind, compiled):
    x = correlated()
    x[:, 3] = x[:, 0] - x[:, 1] + 1e-9 * x[:, 3]
    assert_white(whitened(x, kind, compiled))


@each_way
@each_kind
def test_equal_eigenvalues_still_give_an_identity_covariance(kind, compiled):
    assert_white(whitened(np.vstack([np.eye(3), -np.eye(3)]), kind, compiled))


@each_way
def test_dependent_and_constant_columns_are_reported_singular(compiled):
    x = np.stack([correlated()] * 3)
    x[1, :, 3], x[2, :, 0] = x[1, :, 0] + x[1, :, 1], 7
    assert Sample(x, compiled=compiled).factors.singular.tolist() == [False, True, True]


@given(seed=st.integers(0, 2**32), extra=st.integers(3, 80), p=st.integers(1, 12))
@example(seed=0, extra=30, p=64)
def test_kernels_agree_with_numpy(seed, extra, p):
    rng = np.random.default_rng(seed)
    x = rng.standard_t(rng.choice([1, 3, 30]), (11, p + extra, p))
    x[::2, p + 2 :] = np.round(x[::2, p + 2 :])
    x[::3, 0, -1] = 1e4
    x *= 10 ** rng.uniform(-6, 6, p)
    plain, compiled = Sample(x), Sample(x, compiled=True)
    for kind in WHITENINGS:
        np.testing.assert_allclose(compiled.whitened(kind), plain.whitened(kind), atol=1e-9)
