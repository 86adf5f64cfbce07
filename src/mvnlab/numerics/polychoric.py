"""Columns as a normal vector cut at thresholds: their scores, and the correlations behind them.

No bivariate integral is needed. With h_k the orthonormal Hermite polynomials, Mehler's formula
gives E[f(X)·g(Y)] = Σ ρᵏ·E[f·h_k]·E[g·h_k], and E[1(X > t)·h_k(X)] is φ(t)·h_(k−1)(t)/√k.
Only the order of a column's values is read. NaN is a gap, and a pair uses the rows that have both.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mvnlab.numerics.floats import Floats

# Enough for an error below 0.002 in a correlation of up to 0.99.
TERMS, _RUN = 100, 10
GREATEST = 0.9995
_HALVINGS = 10
# The normal density is 0 here, in floating point.
_FAR = 40.0
_CUTS_AT_ONCE = 256


class _Margin(NamedTuple):
    """`scores` is (rows, 2, categories), `series` (rows, 2, TERMS) and `step` (rows,)."""

    scores: Floats
    series: Floats
    step: Floats


@dataclass(frozen=True)
class Scores:
    """Two scores of each cell, with mean 0 and variance 1 in each column, and 0 in a gap.

    The first, u, is the mean of the normal variable in the cell's category. The second, v, is that
    of its square, made orthogonal to u. It is 0 in a column of two values.

    `values` is (batch, 2, p, n), and `series` has their Hermite coefficients in place of the n.
    `steps` is the mean gap between a column's values of u. `seen` is None if there are no gaps.
    """

    values: Floats
    series: Floats
    steps: Floats
    seen: Floats | None


@dataclass(frozen=True)
class Pairs:
    """Of the pairs of columns i < j, as (batch, pairs).

    `counts` are the rows that have both, `observed` is the correlation of their u, and `latent`
    that of the normal variables behind them.
    """

    counts: Floats
    observed: Floats
    latent: Floats


def tail_series(shares: Floats, terms: int = TERMS) -> Floats:
    """The Hermite coefficients, from the first on, of lying above these shares of a normal."""
    from scipy.special import ndtri

    t = ndtri(shares).clip(-_FAR, _FAR)
    found = np.zeros((terms + 1, *t.shape))
    found[1] = np.exp(-t * t / 2) / np.sqrt(2 * np.pi)
    for k in range(1, terms):
        found[k + 1] = (t * found[k] - (k - 1) / k**0.5 * found[k - 1]) / (k + 1) ** 0.5
    return np.moveaxis(found[1:], 0, -1)


def covariance_at(correlation: Floats, products: Floats) -> Floats:
    """Mehler's sum. `products` are those of two series, with the terms along the first axis."""
    # Horner's rule on all the runs of ten terms at once, and then over the runs: few NumPy calls.
    runs = _horner(correlation, products.reshape(-1, _RUN, *products.shape[1:]).swapaxes(0, 1))
    return np.asarray(correlation * _horner(np.abs(correlation) ** _RUN, runs))


def _horner(x: Floats, coefficients: Floats) -> Floats:
    total = coefficients[-1] * np.ones(x.shape)
    for each in coefficients[-2::-1]:
        total *= x
        total += each
    return np.asarray(total)


def scores_of(columns: Floats) -> Scores:
    """`columns` is (batch, p, n)."""
    batch, p, n = columns.shape
    values, series = np.empty((batch, 2, p, n)), np.empty((batch, 2, p, TERMS))
    steps, gaps = np.empty((batch, p)), np.isnan(columns)
    starts = 2 * p * n * np.arange(batch)[:, None]
    for j in range(p):
        # NaN sends NumPy to a much slower sort.
        column = np.where(gaps[:, j], np.inf, columns[:, j])
        ordered = np.sort(column)
        rises, counts = ordered[:, 1:] > ordered[:, :-1], n - gaps[:, j].sum(axis=1)
        if (rises == rises[0]).all() and (counts == counts[0]).all():
            rises = rises[:1]
            margin = _shared_margin(rises.tobytes(), int(counts[0]))
        else:
            margin = _margin(rises, counts)
        categories = np.insert(rises, 0, False, axis=1).astype(np.intp).cumsum(axis=1)
        places = np.argsort(column) + starts + j * n
        for which in range(2):
            own = np.take_along_axis(margin.scores[:, which], categories, axis=1)
            values.reshape(-1)[places + which * p * n] = own
        series[:, :, j], steps[:, j] = margin.series, margin.step
    return Scores(values, series, steps, (~gaps).astype(float) if gaps.any() else None)


def products_of(scores: Scores, first: int, second: int) -> Floats:
    """For `covariance_at`: one score of column i with one of column j, for the pairs i < j."""
    i, j = np.triu_indices(scores.values.shape[2], 1)
    series = np.ascontiguousarray(np.moveaxis(scores.series, -1, 0))
    return np.asarray(series[:, :, first].take(i, axis=-1) * series[:, :, second].take(j, axis=-1))


def agreement_of(scores: Scores) -> tuple[Floats, Floats]:
    """The `counts` and `observed` correlations of `Pairs`."""
    u, seen = scores.values[:, 0], scores.seen
    i, j = np.triu_indices(u.shape[1], 1)
    sums = (u @ u.swapaxes(1, 2))[:, i, j]
    counts = scale = np.full(sums.shape, float(u.shape[2]))
    if seen is not None:
        counts = np.maximum((seen @ seen.swapaxes(1, 2))[:, i, j], 1)
        squares = (u * u) @ seen.swapaxes(1, 2)
        scale = np.maximum(np.sqrt(squares[:, i, j] * squares[:, j, i]), 1e-300)
    return counts, sums / scale


def pairs_of(scores: Scores) -> Pairs:
    (counts, observed), (i, j) = agreement_of(scores), np.triu_indices(scores.steps.shape[1], 1)
    half_a_row = scores.steps[:, i] * scores.steps[:, j] / (2 * counts)
    return Pairs(counts, observed, _solved(products_of(scores, 0, 0), observed, half_a_row))


def _solved(products: Floats, observed: Floats, margin: Floats) -> Floats:
    """By bisection on Fisher's scale, and a last linear step.

    An empty corner of a pair's table would send the correlation to ±1, so the `observed` one is
    kept a `margin` inside those that can be had.
    """
    high = np.full(observed.shape, np.arctanh(GREATEST))
    low = -high
    below, above = covariance_at(np.tanh(low), products), covariance_at(np.tanh(high), products)
    target = observed.clip(np.minimum(below + margin, 0), np.maximum(above - margin, 0))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        value = covariance_at(np.tanh(middle), products)
        is_low = value < target
        low, below = np.where(is_low, middle, low), np.where(is_low, value, below)
        high, above = np.where(is_low, high, middle), np.where(is_low, above, value)
    share = (target - below) / np.maximum(above - below, 1e-300)
    return np.asarray(np.tanh(low + share.clip(0, 1) * (high - low)))


@functools.lru_cache(maxsize=1024)
def _shared_margin(rises: bytes, count: int) -> _Margin:
    return _margin(np.frombuffer(rises, dtype=bool)[None], np.array([count]))


def _margin(rises: NDArray[np.bool_], counts: NDArray[np.intp]) -> _Margin:
    """Of sorted columns that have `counts` values, given where each `rises` to its next value.

    A column is padded with empty categories, whose scores are 0. Its gaps fall in the first.
    """
    places = np.where(rises, np.arange(1, rises.shape[1] + 1), counts[:, None])
    cuts = np.sort(places)[:, : rises.sum(axis=1).max()] / counts[:, None]
    shares = np.diff(cuts, prepend=0, append=1)
    count = np.count_nonzero(shares, axis=1)
    first = tail_series(cuts, 2)
    u, v = -np.diff(first, axis=1, prepend=0, append=0).transpose(2, 0, 1) / shares.clip(1e-300)

    def normalised(score: Floats) -> Floats:
        variance = (shares * score * score).sum(axis=1, keepdims=True)
        return np.asarray(score / np.sqrt(variance.clip(1e-300)))

    u = normalised(u)
    v = normalised(v - u * (shares * u * v).sum(axis=1, keepdims=True))
    scores = np.stack([u, np.where(count[:, None] > 2, v, 0)], axis=1)
    series, jumps = np.zeros((len(cuts), 2, TERMS)), np.diff(scores)
    for start in range(0, cuts.shape[1], _CUTS_AT_ONCE):
        some = slice(start, start + _CUTS_AT_ONCE)
        series += jumps[:, :, some] @ tail_series(cuts[:, some])
    return _Margin(scores, series, np.ptp(u, axis=1) / np.maximum(count - 1, 1))
