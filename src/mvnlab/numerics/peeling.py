"""Outlying rows of a table too short, or too full of ties, for a fit to half of its rows.

The furthest row is removed again and again, as in Rosner's (1983) test. The outliers are all rows
up to the last one that was too far from the rest, so that one cannot hide another.
"""

import functools

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mvnlab.numerics.floats import Floats

_MOST_STEPS = 10
# The first step's law is exact. Later ones get this share of its level.
_LATER_SHARE = 0.25
_NUMBERS_SIMULATED, _MOST_SAMPLES, _FEWEST_SAMPLES = 3_000_000, 10_000, 200
_SEED = 1983


def peeled(x: Floats, alpha: float) -> tuple[NDArray[np.bool_], float]:
    """The rows that stay, and the level for any row at all by which they were judged."""
    n, p = x.shape
    level, steps = _calibration(n, p, alpha)
    (rows,), (p_values,) = _peel(x[None], steps)
    count = int(np.flatnonzero(p_values <= level).max(initial=-1)) + 1
    return ~np.isin(np.arange(n), rows[:count]), level * (_LATER_SHARE if count > 1 else 1)


@functools.lru_cache(maxsize=256)
def _calibration(n: int, p: int, alpha: float) -> tuple[float, int]:
    """The level that leaves alpha for all steps together, and the number of steps."""
    steps = min(_MOST_STEPS, (n - p - 2) // 2, 2 * n // 5)
    count = min(_NUMBERS_SIMULATED // (n * p), _MOST_SAMPLES)
    if steps < 2 or count < _FEWEST_SAMPLES:
        return alpha, 1
    p_values = _peel(np.random.default_rng([_SEED, n, p]).standard_normal((count, n, p)), steps)[1]
    levels = alpha * np.geomspace(1, 1e-4, 200)[:, None]
    later_only = ((p_values[:, 0] > levels) & (p_values.min(axis=1) <= levels)).mean(axis=1)
    return float(levels[np.argmax(levels[:, 0] + later_only <= alpha), 0]), steps


def _peel(x: Floats, steps: int) -> tuple[NDArray[np.intp], Floats]:
    """For a batch, the row that each step removes, and its p-value over that step's share."""
    batch, n, p = x.shape
    centred = x - np.median(x, axis=1, keepdims=True)
    q = np.linalg.qr(np.concatenate([np.ones((batch, n, 1)), centred], axis=2))[0]
    rows, p_values, each = np.empty((batch, steps), np.intp), np.empty((batch, steps)), range(batch)
    for step, m in enumerate(range(n, n - steps, -1)):
        leverages = np.einsum("bni,bni->bn", q, q)
        rows[:, step] = furthest = leverages.argmax(axis=1)
        row, h = q[each, furthest], leverages[each, furthest].clip(max=1 - 1e-15)
        one = special.betainc((m - p - 1) / 2, p / 2, ((1 - h) * m / (m - 1)).clip(max=1))
        p_values[:, step] = (1 - (1 - one) ** m) / (_LATER_SHARE if step else 1)
        # The other rows, made orthonormal again.
        q[each, furthest] = 0
        q += q @ row[:, :, None] * (row * ((1 / np.sqrt(1 - h) - 1) / h)[:, None])[:, None]
    return rows, p_values
