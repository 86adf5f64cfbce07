"""Climbing from the direction of every row to the greatest value of an objective.

It uses no random numbers and no coordinate axes, so what it finds is affine invariant. The data and
the null samples are searched alike, so a p-value is exact even if a search misses the maximum.
"""

import numpy as np

from mvnlab import Floats, Sample
from mvnlab.plugins.statistics.directions.constants import (
    CURVATURE,
    GROWTH,
    INSIDE,
    KURTOSIS,
    MOST_MOVES,
    MOST_STARTS,
    NO_SPREAD,
    SKEWNESS,
    TINY,
    TRANSFORM,
)

# Every start climbs until its step is short, and the best one goes on from there.
_FIRST_STEP, _SHORT_STEP, _LAST_STEP = 0.25, 1e-4, 1e-7
_NO_DIRECTION = 1e-12
_CELLS_BETWEEN_REPORTS = 2**14


def greatest(sample: Sample, objective: int, radius: float = 1.0) -> Floats:
    """On the unit sphere; for `TRANSFORM`, in the ball of this radius."""
    columns = sample.whitened("any").transpose(0, 2, 1)
    climb, step = _climb_each, max(1, _CELLS_BETWEEN_REPORTS // (sample.n * sample.p))
    if sample.compiled:
        from mvnlab.plugins.statistics.directions.search_kernel import climb_each

        climb = climb_each
    found = np.empty(sample.batch)
    for at in range(0, sample.batch, step):
        y = columns[at : at + step]
        starts = _starts(y, sample.squared_radii[at : at + step])
        if objective == TRANSFORM:
            starts = radius * np.concatenate([starts / 2, starts], axis=1)
        best, _ = climb(y, starts, objective, radius, _FIRST_STEP, _SHORT_STEP)
        _, found[at : at + step] = climb(y, best, objective, radius, _SHORT_STEP, _LAST_STEP)
        sample.progress(min(1, (at + step) / sample.batch))
    return found


def _starts(y: Floats, r: Floats) -> Floats:
    """The directions of the farthest rows, (batch, starts, p). The first replaces a central one."""
    rows, batch = np.argsort(-r, axis=1, kind="stable")[:, :MOST_STARTS], np.arange(len(r))[:, None]
    rows = np.where(r[batch, rows] > _NO_DIRECTION, rows, rows[:, :1])
    return np.asarray(y[batch, :, rows] / np.sqrt(r[batch, rows])[:, :, None])


def _climb_each(
    y: Floats, starts: Floats, objective: int, radius: float, first: float, last: float
) -> tuple[Floats, Floats]:
    """Each sample's best point, as (batch, 1, p), and its value."""
    ends = [_climb(*each, objective, radius, first, last) for each in zip(y, starts, strict=True)]
    return np.array([[point] for point, _ in ends]), np.array([value for _, value in ends])


def _climb(
    y: Floats, starts: Floats, objective: int, radius: float, first: float, last: float
) -> tuple[Floats, float]:
    points, steps = starts.copy(), np.full(len(starts), first)
    values, ways = _uphill(y, points, objective, radius)
    for _ in range(MOST_MOVES):
        if not len(going := np.flatnonzero(steps > last)):
            break
        tried = points[going] + steps[going, None] * ways[going]
        shrink = radius / _lengths(tried)
        tried *= np.minimum(shrink, 1) if objective == TRANSFORM else shrink
        value, way = _uphill(y, tried, objective, radius)
        gains = value > values[going]
        moved = going[gains]
        points[moved], values[moved], ways[moved] = tried[gains], value[gains], way[gains]
        steps[going] = np.where(gains, np.minimum(GROWTH * steps[going], 1), steps[going] / 2)
    return points[values.argmax()], float(values.max())


def _uphill(y: Floats, t: Floats, objective: int, radius: float) -> tuple[Floats, Floats]:
    """The value at each point, and the unit vector of steepest ascent that stays in bounds."""
    value, gradient = _objective(y, t, objective)
    square = _dot(t, t)
    along = _dot(gradient, t) / np.maximum(square, TINY)
    if objective == TRANSFORM:
        along = np.maximum(along, 0) * (square > INSIDE * radius**2)
    gradient -= along * t
    return value[:, 0], gradient / _lengths(gradient)


def _objective(y: Floats, t: Floats, objective: int) -> tuple[Floats, Floats]:
    """Its value, as (starts, 1), and a positive multiple of its gradient."""
    z, rows = t @ y, y.T / y.shape[1]
    if objective == TRANSFORM:
        sine, cosine, square = np.sin(z), np.cos(z), np.maximum(_dot(t, t), TINY)
        normal = np.exp(-square / 2)
        a, b = cosine.mean(axis=1, keepdims=True) - normal, sine.mean(axis=1, keepdims=True)
        h = (a * a + b * b) / square
        return h, (b * cosine - a * sine) @ rows + (a * normal - h) * t
    z2 = z * z
    skewness, kurtosis = _dot(z2, z) / len(rows), _dot(z2, z2) / len(rows)
    if objective == SKEWNESS:
        return skewness**2, skewness * z2 @ rows
    if objective != CURVATURE:
        sign = 1 if objective == KURTOSIS else -1
        return sign * kurtosis, sign * z2 * z @ rows
    v = z2 @ rows
    eta = (_dot(v, v) - skewness**2) / np.maximum(kurtosis - 1 - skewness**2, NO_SPREAD)
    return eta, z * (4 * v @ y - 6 * skewness * (1 - eta) * z - 4 * eta * z2) @ rows


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("ki,ki->k", first, second)[:, None])


def _lengths(vectors: Floats) -> Floats:
    return np.sqrt(np.maximum(_dot(vectors, vectors), TINY))
