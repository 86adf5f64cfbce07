"""The compiled twin of the QR factorisation in `whitening`.

A sample is worked on in a buffer whose columns are padded with zeros to whole vectors, because a
masked store takes some processors twenty times as long as a plain one.
"""

import math

import numpy as np
from numba import types
from numpy.typing import NDArray

from mvnlab.numerics import lanes
from mvnlab.numerics.compiled import REAL, inlined, kernel, reads, writes
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.lanes import WIDTH, Lanes, fma, load, store

# Gram–Schmidt loses orthogonality as columns near dependence; a second sweep restores it.
_SWEEP_AGAIN_BELOW = 0.05


@inlined
def _shift_and_scale(
    source: Floats, start: int, y: Floats, at: int, n: int, shift: float, scale: float
) -> tuple[float, float]:
    """Put (column − shift)·scale in the buffer, and return its mean and mean absolute value."""
    signed = size = lanes.spread(0.0)
    last = (n - 1) // WIDTH * WIDTH
    for k in range(0, last, WIDTH):
        value = (load(source, start + k) - shift) * scale
        store(y, at + k, value)
        signed, size = signed + value, size + lanes.absolute(value)
    value = lanes.load_first(source, start + last, n - last)
    value = lanes.keep_first((value - shift) * scale, n - last)
    store(y, at + last, value)
    return lanes.total(signed + value) / n, lanes.total(size + lanes.absolute(value)) / n


@inlined
def _mean_product(y: Floats, first: int, second: int, n: int) -> float:
    summed = lanes.spread(0.0)
    for k in range(0, n, WIDTH):
        summed = fma(load(y, first + k), load(y, second + k), summed)
    mean: float = lanes.total(summed) / n
    return mean


@inlined
def _reduced(y: Floats, at: int, share: float, earlier: int, other: int, n: int) -> float:
    """Take a share of an earlier column from one, and return its mean product with another."""
    summed = lanes.spread(0.0)
    for k in range(0, n, WIDTH):
        value = fma(load(y, earlier + k), -share, load(y, at + k))
        store(y, at + k, value)
        summed = fma(value if other == at else load(y, other + k), value, summed)
    mean: float = lanes.total(summed) / n
    return mean


@inlined
def _append(array: Floats, at: int, value: Lanes, count: int) -> None:
    """Store the first `count` lanes. The rest may run over into what is written next."""
    if at + WIDTH <= array.size:
        store(array, at, value)
    else:
        lanes.store_first(array, at, value, count)


@inlined
def _centre(columns: Floats, b: int, y: Floats, means: Floats, units: Floats) -> None:
    """Sample b into the buffer, each column in its own unit. Each step takes all in turn."""
    _, p, n = columns.shape
    stride = y.shape[1]
    for i in range(p):
        # Less one of its own entries, a column has a mean no larger than its range.
        means[i], units[i] = _shift_and_scale(
            columns, (b * p + i) * n, y, i * stride, n, columns[b, i, 0], 1.0
        )
    for i in range(p):
        at = i * stride
        drift, size = _shift_and_scale(y, at, y, at, n, means[i], 1 / units[i])
        if size < 0.01:
            _shift_and_scale(y, at, y, at, n, drift, 1.0)


@inlined
def _sweep(y: Floats, n: int, triangle: Floats, units: Floats) -> float:
    """Whiten the centred buffer. Returns the least share of spread that a column kept."""
    (p, stride), least = y.shape, 1.0
    for i in range(p):
        at = i * stride
        if i:
            variance = _reduced(y, at, triangle[i - 1, i], at - stride, at, n)
        else:
            variance = _mean_product(y, at, at, n)
        spread = math.sqrt(variance)
        for k in range(at, at + n, WIDTH):
            store(y, k, load(y, k) * (1 / spread))
        for j in range(i + 1, p):
            if i:
                triangle[i, j] = _reduced(y, j * stride, triangle[i - 1, j], at - stride, at, n)
            else:
                triangle[i, j] = _mean_product(y, at, j * stride, n)
        whole = variance
        for j in range(i):
            whole += triangle[j, i] * triangle[j, i]
            triangle[j, i] *= units[i]
        triangle[i, i] = spread * units[i]
        if variance < least * whole:
            least = variance / whole
    return math.sqrt(least)


@kernel(reads(3), REAL, writes(3), writes(3), writes(2), types.boolean[::1])
def gram_schmidt(
    columns: Floats,
    least: float,
    whitened: Floats,
    triangles: Floats,
    radii: Floats,
    singular: NDArray[np.bool_],
) -> None:
    batch, p, n = columns.shape
    stride = -(-n // WIDTH) * WIDTH
    y, latest, means, units = np.empty((p, stride)), np.empty((p, p)), np.empty(p), np.empty(p)
    for b in range(batch):
        for sweep in range(2):
            _centre(whitened if sweep else columns, b, y, means, units)
            kept = _sweep(y, n, latest, units)
            for i in range(p):
                for j in range(i, p):
                    entry = latest[i, j]
                    if sweep:
                        entry = 0.0
                        for k in range(i, j + 1):
                            entry += latest[i, k] * triangles[b, k, j]
                    triangles[b, i, j] = entry
                for k in range(0, n, WIDTH):
                    _append(whitened, (b * p + i) * n + k, load(y, i * stride + k), n - k)
            if kept > _SWEEP_AGAIN_BELOW:
                break
        for j in range(p):
            spread = 0.0
            for i in range(j + 1):
                spread += abs(triangles[b, i, j])
            singular[b] |= not triangles[b, j, j] > least * spread
        for k in range(0, n, WIDTH):
            squares = lanes.spread(0.0)
            for i in range(p):
                squares = fma(load(y, i * stride + k), load(y, i * stride + k), squares)
            _append(radii, b * n + k, squares, n - k)


@kernel(reads(3), writes(3))
def standardise(columns: Floats, z: Floats) -> None:
    batch, p, n = columns.shape
    y = np.empty(-(-n // WIDTH) * WIDTH)
    for at in range(0, batch * p * n, n):
        mean, size = _shift_and_scale(columns, at, y, 0, n, columns.flat[at], 1.0)
        _shift_and_scale(y, 0, y, 0, n, mean, 1 / size)
        scale = 1 / math.sqrt(_mean_product(y, 0, 0, n))
        for k in range(0, n, WIDTH):
            _append(z, at + k, load(y, k) * scale, n - k)
