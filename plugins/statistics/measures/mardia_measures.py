"""Mardia's skewness b1 and kurtosis b2. Equation numbers are those of Kim (2020)."""

import functools
import itertools

import numpy as np

from mvnlab import Cost, Floats, Parameter, Sample, labelled, measure

DDOF = Parameter("ddof", 0, "the covariance has the divisor n − ddof", ("0", "1"))

_GRAM_SIDE = 256
_GRAM_ELEMENTS = 2**17
_ROWS_BETWEEN_REPORTS = 2**14


def distinct_third_moments(p: int) -> int:
    """f, the degrees of freedom of the skewness."""
    return p * (p + 1) * (p + 2) // 6


@measure
def b1(sample: Sample) -> Floats:
    """Σ g_jk³ / n² (2.2), which is also the squared norm of the third-moment tensor."""
    y = sample.whitened("any").transpose(0, 2, 1)
    if _gram_nanoseconds(sample.n, sample.p) < _tensor_nanoseconds(sample.n, sample.p):
        total = _cubed_products(sample, y)
    elif sample.compiled:
        total = _compiled_tensor_norm(sample, y)
    else:
        total = _tensor_norm(y)
    # Symmetric data have b1 = 0, which a sum of cubes can miss from below.
    return np.maximum(total, 0) / sample.n**2


@measure
def b2(sample: Sample) -> Floats:
    """Σ r_j² / n (2.3)."""
    r = sample.squared_radii
    return np.asarray(np.einsum("bn,bn->b", r, r) / sample.n)


def shrinkage(n: int, ddof: int) -> float:
    """What the divisor n − ddof does to a squared distance."""
    return (n - ddof) / n


@labelled("b1")
def b1_by_divisor(sample: Sample, ddof: int) -> Floats:
    return b1(sample) * shrinkage(sample.n, ddof) ** 3


@labelled("b2")
def b2_by_divisor(sample: Sample, ddof: int) -> Floats:
    return b2(sample) * shrinkage(sample.n, ddof) ** 2


def _tensor_norm(y: Floats) -> Floats:
    total = np.zeros(len(y))
    for i in range(y.shape[1]):
        face = (y * y[:, i, None]) @ y.transpose(0, 2, 1)
        total += np.einsum("bjk,bjk->b", face, face)
    return total


def _compiled_tensor_norm(sample: Sample, y: Floats) -> Floats:
    from mvnlab.plugins.statistics.measures.mardia_kernel import add_third_moments

    sums = np.zeros((sample.batch, distinct_third_moments(sample.p)))
    for start in range(0, sample.n, _ROWS_BETWEEN_REPORTS):
        stop = min(start + _ROWS_BETWEEN_REPORTS, sample.n)
        add_third_moments(y, start, stop, sums)
        sample.progress(stop / sample.n)
    sums *= sums
    return np.asarray(np.einsum("bf,f->b", sums, _orderings(sample.p)))


@functools.lru_cache(maxsize=8)
def _orderings(p: int) -> Floats:
    """How often each entry i ≤ j ≤ k stands in the whole tensor."""
    triples = itertools.combinations_with_replacement(range(p), 3)
    return np.fromiter(((1, 3, 6)[(i < j) + (j < k)] for i, j, k in triples), np.float64)


def _cubed_products(sample: Sample, y: Floats) -> Floats:
    """Σ g_jk³, from the blocks of g on and above its diagonal."""
    total = np.zeros(sample.batch)
    starts = range(0, sample.n, _GRAM_SIDE)
    together = max(1, _GRAM_ELEMENTS // min(sample.n, _GRAM_SIDE) ** 2)
    for j in starts:
        for k, b in itertools.product(starts[j // _GRAM_SIDE :], range(0, sample.batch, together)):
            some = y[b : b + together]
            g = some[:, :, j : j + _GRAM_SIDE].transpose(0, 2, 1) @ some[:, :, k : k + _GRAM_SIDE]
            g = g.reshape(len(g), -1)
            total[b : b + together] += (1 if j == k else 2) * np.einsum("bm,bm->b", g * g, g)
        sample.progress(1 - (max(sample.n - j - _GRAM_SIDE, 0) / sample.n) ** 2)
    return total


def _tensor_nanoseconds(n: int, p: int) -> float:
    return distinct_third_moments(p) * (2.0 + 0.07 * n)


def _gram_nanoseconds(n: int, p: int) -> float:
    return 300 + n * min(n, (n + _GRAM_SIDE) / 2) * (0.7 + 0.03 * p)


B1_COST = Cost(
    "min(n·p³, n²·p)", lambda n, p: min(_tensor_nanoseconds(n, p), _gram_nanoseconds(n, p))
)
B2_COST = Cost("n·p", lambda n, p: 0.3 * n * (p + 1))
BOTH_COST = Cost(B1_COST.growth, lambda n, p: B1_COST.nanoseconds(n, p) + B2_COST.nanoseconds(n, p))
