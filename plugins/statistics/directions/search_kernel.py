"""The compiled twin of the climb in `search`.

Eight starts lie across the lanes, and a lane whose start has ended takes the next one. A vector of
p or n numbers is thus a buffer of so many lanes. Most starts lead to a few peaks, so a start also
ends once it is just below a peak that another has reached.
"""

import math
from typing import Any

import numpy as np

from mvnlab import Floats
from mvnlab.plugins.statistics.directions.constants import (
    CURVATURE,
    GROWTH,
    INSIDE,
    KURTOSIS,
    MOST_MOVES,
    NO_SPREAD,
    SKEWNESS,
    TINY,
    TRANSFORM,
)
from mvnlab.toolbox.kernels import (
    INTEGER,
    REAL,
    inlined,
    kernel,
    lanes,
    reads,
    sin_cos,
    where_above,
    writes,
)

W, fma, load, store, spread = lanes.WIDTH, lanes.fma, lanes.load, lanes.store, lanes.spread
# Rows are taken four at a time, so zeros fill up the last four.
_ROWS = 4
_MOST_PEAKS, _NEAR = 16, 0.05


def climb_each(
    y: Floats, starts: Floats, objective: int, radius: float, first: float, last: float
) -> tuple[Floats, Floats]:
    batch, p, n = y.shape
    padded = np.zeros((batch, p, n + -n % _ROWS))
    padded[:, :, :n] = y
    best, values = np.zeros((batch, 1, p)), np.full(batch, -np.inf)
    _climb(padded, n, np.ascontiguousarray(starts), objective, radius, first, last, best, values)
    return best, values


@inlined
def _project(y: Floats, b: int, t: Floats, z: Floats) -> None:
    """z_j = tᵀy_j."""
    _, p, m = y.shape
    for j in range(0, m, _ROWS):
        s0 = s1 = s2 = s3 = spread(0.0)
        for i in range(p):
            t_i, at = load(t, i * W), (b * p + i) * m + j
            s0, s1 = (
                fma(t_i, lanes.load_spread(y, at), s0),
                fma(t_i, lanes.load_spread(y, at + 1), s1),
            )
            s2 = fma(t_i, lanes.load_spread(y, at + 2), s2)
            s3 = fma(t_i, lanes.load_spread(y, at + 3), s3)
        store(z, j * W, s0)
        store(z, (j + 1) * W, s1)
        store(z, (j + 2) * W, s2)
        store(z, (j + 3) * W, s3)


@inlined
def _weighted_mean(y: Floats, b: int, n: int, weights: Floats, mean: Floats) -> None:
    """mean(weight_j·y_j)."""
    _, p, m = y.shape
    for i in range(p):
        s0 = s1 = s2 = s3 = spread(0.0)
        at = (b * p + i) * m
        for j in range(0, m, _ROWS):
            s0 = fma(load(weights, j * W), lanes.load_spread(y, at + j), s0)
            s1 = fma(load(weights, (j + 1) * W), lanes.load_spread(y, at + j + 1), s1)
            s2 = fma(load(weights, (j + 2) * W), lanes.load_spread(y, at + j + 2), s2)
            s3 = fma(load(weights, (j + 3) * W), lanes.load_spread(y, at + j + 3), s3)
        store(mean, i * W, (s0 + s1 + (s2 + s3)) * (1 / n))


@inlined
def _dot(first: Floats, second: Floats, p: int) -> Any:
    summed = spread(0.0)
    for i in range(0, p * W, W):
        summed = fma(load(first, i), load(second, i), summed)
    return summed


@inlined
def _at_least(value: Any, least: float) -> Any:
    return where_above(value, least, value, least)


@inlined
def _objective(
    y: Floats, b: int, n: int, objective: int, t: Floats, z: Floats, w: Floats, gradient: Floats
) -> Any:
    """Its value. The gradient is a mean of the rows with the weights `w`, plus a part along t."""
    _, p, m = y.shape
    _project(y, b, t, z)
    first = second = along = spread(0.0)
    if objective == TRANSFORM:
        for j in range(0, n * W, W):
            sine, cosine = sin_cos(load(z, j))
            first, second = first + cosine, second + sine
            store(z, j, sine)
            store(w, j, cosine)
        square = _at_least(_dot(t, t, p), TINY)
        normal = lanes.exp2(square * (-0.5 / math.log(2)))
        real, imaginary = first * (1 / n) - normal, second * (1 / n)
        value = (real * real + imaginary * imaginary) / square
        along = real * normal - value
        for j in range(0, n * W, W):
            store(w, j, imaginary * load(w, j) - real * load(z, j))
    else:
        of_cubes = objective != SKEWNESS and objective != CURVATURE
        for j in range(0, m * W, W):
            z1 = load(z, j)
            z2 = z1 * z1
            first, second = fma(z2, z1, first), fma(z2, z2, second)
            store(w, j, z2 * z1 if of_cubes else z2)
        first, second = first * (1 / n), second * (1 / n)
        value = first * first
        if of_cubes:
            value = second if objective == KURTOSIS else 0.0 - second
        elif objective == CURVATURE:
            _weighted_mean(y, b, n, w, gradient)
            value = (_dot(gradient, gradient, p) - value) / _at_least(
                second - 1.0 - value, NO_SPREAD
            )
            _project(y, b, gradient, w)
            linear = first * (value - 1.0) * 1.5
            for j in range(0, m * W, W):
                z1 = load(z, j)
                store(w, j, z1 * fma(linear - value * z1, z1, load(w, j)))
    _weighted_mean(y, b, n, w, gradient)
    sign = first if objective == SKEWNESS else spread(1.0)
    sign = value if objective != SKEWNESS and objective < CURVATURE else sign
    for i in range(0, p * W, W):
        store(gradient, i, fma(along, load(t, i), sign * load(gradient, i)))
    return value


@inlined
def _is_below_a_peak(points: Floats, value: Any, peaks: Floats, count: int, near: float) -> Any:
    """1 or 0. A peak is a point, its squared length and its value. −t is as good as t."""
    p = peaks.shape[1] - 2
    found, square = spread(0.0), _dot(points, points, p)
    for peak in range(0, count * (p + 2), p + 2):
        product = spread(0.0)
        for i in range(p):
            product = fma(load(points, i * W), lanes.load_spread(peaks, peak + i), product)
        gap = fma(lanes.absolute(product), -2.0, square + lanes.load_spread(peaks, peak + p))
        below = where_above(value, lanes.load_spread(peaks, peak + p + 1), found, 1.0)
        found = where_above(gap, near * near, found, below)
    return found


@kernel(reads(3), INTEGER, reads(3), INTEGER, REAL, REAL, REAL, writes(3), writes(1))
def _climb(
    y: Floats,
    n: int,
    starts: Floats,
    objective: int,
    radius: float,
    first: float,
    last: float,
    best: Floats,
    best_values: Floats,
) -> None:
    batch, p, m = y.shape
    vectors, by_row, state = np.zeros((4, p * W)), np.zeros((2, m * W)), np.zeros((3, W))
    points, ways, tried, gradient = vectors[0], vectors[1], vectors[2], vectors[3]
    z, w, values, steps, moves = by_row[0], by_row[1], state[0], state[1], state[2]
    peaks, near = np.zeros((_MOST_PEAKS, p + 2)), _NEAR * min(radius, 1.0)
    for b in range(batch):
        taken = known = 0
        for lane in range(W):
            values[lane], steps[lane] = -math.inf, 0.0
        while True:
            going = False
            for lane in range(W):
                if steps[lane] <= last or moves[lane] > MOST_MOVES:
                    if values[lane] > best_values[b]:
                        best_values[b] = values[lane]
                        for i in range(p):
                            best[b, 0, i] = points[i * W + lane]
                    if steps[lane] > 0 and known < _MOST_PEAKS:
                        peaks[known, p], peaks[known, p + 1] = 0.0, values[lane]
                        for i in range(p):
                            peaks[known, i] = points[i * W + lane]
                            peaks[known, p] += peaks[known, i] ** 2
                        known += 1
                    # An idle lane never gains. A new start's first move is to where it stands.
                    steps[lane] = 0.0
                    if taken == starts.shape[1]:
                        continue
                    values[lane], steps[lane], moves[lane] = -math.inf, first / GROWTH, 0
                    for i in range(p):
                        points[i * W + lane], ways[i * W + lane] = starts[b, taken, i], 0.0
                    taken += 1
                going = True
                moves[lane] += 1
            if not going:
                break
            step, old = load(steps, 0), load(values, 0)
            for i in range(0, p * W, W):
                store(tried, i, fma(step, load(ways, i), load(points, i)))
            shrink = radius / lanes.sqrt(_at_least(_dot(tried, tried, p), TINY))
            if objective == TRANSFORM:
                shrink = where_above(shrink, 1.0, 1.0, shrink)
            for i in range(0, p * W, W):
                store(tried, i, load(tried, i) * shrink)
            value = _objective(y, b, n, objective, tried, z, w, gradient)
            value = where_above(step, 0.0, value, old)
            square = _at_least(_dot(tried, tried, p), TINY)
            along = _dot(gradient, tried, p) / square
            if objective == TRANSFORM:
                along = where_above(square, INSIDE * radius**2, _at_least(along, 0.0), 0.0)
            for i in range(0, p * W, W):
                store(gradient, i, load(gradient, i) - along * load(tried, i))
            unit = 1.0 / lanes.sqrt(_at_least(_dot(gradient, gradient, p), TINY))
            for i in range(0, p * W, W):
                store(points, i, where_above(value, old, load(tried, i), load(points, i)))
                store(ways, i, where_above(value, old, load(gradient, i) * unit, load(ways, i)))
            longer = where_above(step, 1 / GROWTH, 1.0, step * GROWTH)
            step, value = (
                where_above(value, old, longer, step * 0.5),
                where_above(value, old, value, old),
            )
            store(steps, 0, step * (1.0 - _is_below_a_peak(points, value, peaks, known, near)))
            store(values, 0, value)
