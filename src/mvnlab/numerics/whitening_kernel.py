"""The compiled twin of the QR factorisation in `whitening`.

A sample is worked on in a buffer whose columns are padded with zeros to whole vectors, because a
masked store takes some processors twenty times as long as a plain one.
"""

import math

import numpy as np

from mvnlab.numerics import lanes
from mvnlab.numerics.compiled import inlined, kernel, reads, writes
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.lanes import WIDTH, Lanes, fma, load, store

# Gram–Schmidt loses orthogonality as columns near dependence; a second sweep restores it.
_SWEEP_AGAIN_BELOW = 0.05


@inlined
def _shift_and_scale(y: Floats, at: int, n: int, shift: float, scale: float) -> tuple[float, float]:
    """Make a column (column - shift)·scale, and return its mean and mean absolute value."""
    signed, size = lanes.spread(0.0), lanes.spread(0.0)
    for k in range(0, n, WIDTH):
        value = (load(y, at + k) - shift) * scale
        if n - k < WIDTH:
            value = lanes.keep_first(value, n - k)
        store(y, at + k, value)
        signed = signed + value
        size = size + lanes.absolute(value)
    return lanes.total(signed) / n, lanes.total(size) / n


@inlined
def _mean_product(y: Floats, first: int, second: int, n: int) -> float:
    summed = lanes.spread(0.0)
    for k in range(0, n, WIDTH):
        summed = fma(load(y, first + k), load(y, second + k), summed)
    mean: float = lanes.total(summed) / n
    return mean


@inlined
def _sweep(y: Floats, n: int, stride: int, triangle: Floats, units: Floats) -> float:
    """Whiten the buffer. Returns the least share of spread that a column kept."""
    p = len(triangle)
    for i in range(p):
        # Less one of its own entries, a column has a mean no larger than its range.
        mean, size = _shift_and_scale(y, i * stride, n, y[i * stride], 1.0)
        drift, size_after = _shift_and_scale(y, i * stride, n, mean, 1 / size)
        if size_after < 0.01:
            _shift_and_scale(y, i * stride, n, drift, 1.0)
        units[i] = size
    least = 1.0
    for i in range(p):
        at = i * stride
        variance = _mean_product(y, at, at, n)
        spread = math.sqrt(variance)
        for k in range(at, at + n, WIDTH):
            store(y, k, load(y, k) * (1 / spread))
        whole = variance
        for j in range(i):
            whole += triangle[j, i] * triangle[j, i]
            triangle[j, i] *= units[i]
        triangle[i, i] = spread * units[i]
        if variance < least * whole:
            least = variance / whole
        for j in range(i + 1, p):
            triangle[i, j] = _mean_product(y, at, j * stride, n)
        for j in range(i + 1, p):
            share, other = -triangle[i, j], j * stride
            for k in range(0, n, WIDTH):
                store(y, other + k, fma(load(y, at + k), share, load(y, other + k)))
    return math.sqrt(least)


@inlined
def _append(array: Floats, at: int, value: Lanes, count: int) -> None:
    """Store the first `count` lanes. The rest may run over into what is written next."""
    if at + WIDTH <= array.size:
        store(array, at, value)
    else:
        lanes.store_first(array, at, value, count)


@kernel(reads(3), writes(3), writes(3), writes(2))
def gram_schmidt(columns: Floats, whitened: Floats, triangles: Floats, radii: Floats) -> None:
    batch, p, n = columns.shape
    stride = -(-n // WIDTH) * WIDTH
    y, latest, units = np.empty(p * stride), np.empty((p, p)), np.empty(p)
    for b in range(batch):
        for i in range(p):
            for k in range(0, n, WIDTH):
                store(y, i * stride + k, lanes.load_first(columns, (b * p + i) * n + k, n - k))
        for sweep in range(2):
            kept = _sweep(y, n, stride, latest, units)
            for i in range(p):
                for j in range(i, p):
                    entry = latest[i, j]
                    if sweep:
                        entry = 0.0
                        for k in range(i, j + 1):
                            entry += latest[i, k] * triangles[b, k, j]
                    triangles[b, i, j] = entry
            if kept > _SWEEP_AGAIN_BELOW:
                break
        for i in range(p):
            for k in range(0, n, WIDTH):
                _append(whitened, (b * p + i) * n + k, load(y, i * stride + k), n - k)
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
        for k in range(0, n, WIDTH):
            store(y, k, lanes.load_first(columns, at + k, n - k))
        mean, size = _shift_and_scale(y, 0, n, y[0], 1.0)
        _shift_and_scale(y, 0, n, mean, 1 / size)
        scale = 1 / math.sqrt(_mean_product(y, 0, 0, n))
        for k in range(0, n, WIDTH):
            _append(z, at + k, load(y, k) * scale, n - k)
