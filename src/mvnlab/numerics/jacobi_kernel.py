"""The compiled twin of the singular vectors in `whitening`.

One-sided Jacobi, on a matrix in each lane. A lane that has settled is rotated by exactly nothing,
so no result depends on its neighbours.
"""

import math

import numpy as np

from mvnlab.numerics import lanes
from mvnlab.numerics.compiled import inlined, kernel, reads, writes
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.lane_functions import where_above
from mvnlab.numerics.lanes import WIDTH, fma, load, store

_MOST_SWEEPS = 60


@inlined
def _orthogonalise(rows: Floats, i: int, j: int, p: int) -> bool:
    """Rotate the rows at offsets i and j until their first halves are orthogonal, if need be."""
    first = second = cross = lanes.spread(0.0)
    for k in range(0, p * WIDTH, WIDTH):
        a, b = load(rows, i + k), load(rows, j + k)
        first, second, cross = fma(a, a, first), fma(b, b, second), fma(a, b, cross)
    size, tolerance = lanes.absolute(cross), lanes.sqrt(first * second) * (2.3e-16 * math.sqrt(p))
    if lanes.total(where_above(size, tolerance, 1.0, 0.0)) == 0:
        return False
    half_gap = (second - first) * 0.5
    radius = lanes.sqrt(fma(half_gap, half_gap, cross * cross))
    tangent = cross / where_above(0.0, half_gap, half_gap - radius, half_gap + radius)
    tangent = where_above(size, tolerance, tangent, 0.0)
    cosine = 1.0 / lanes.sqrt(fma(tangent, tangent, 1.0))
    sine = cosine * tangent
    for k in range(0, 2 * p * WIDTH, WIDTH):
        a, b = load(rows, i + k), load(rows, j + k)
        store(rows, i + k, fma(a, cosine, b * (0.0 - sine)))
        store(rows, j + k, fma(a, sine, b * cosine))
    return True


@kernel(reads(3), writes(3), writes(2), writes(3))
def jacobi(matrices: Floats, left: Floats, values: Floats, right: Floats) -> None:
    """Fill in each matrix's singular vectors, as rows, and its values in descending order."""
    batch, p, _ = matrices.shape
    # Row i holds column i of the matrix, then row i of the rotation so far.
    rows = np.empty((p, 2 * p, WIDTH))
    norms = np.empty((p, 1, WIDTH))
    length = 2 * p * WIDTH
    for start in range(0, batch, WIDTH):
        for i in range(p):
            for k in range(p):
                for lane in range(WIDTH):
                    rows[i, k, lane] = matrices[min(start + lane, batch - 1), k, i]
                store(rows, i * length + (p + k) * WIDTH, lanes.spread(1.0 if i == k else 0.0))
        for _ in range(_MOST_SWEEPS):
            moved = False
            # In this order neighbouring pairs share no row, so the processor overlaps them.
            for both in range(1, 2 * p - 2):
                for i in range(max(0, both - p + 1), (both + 1) // 2):
                    moved |= _orthogonalise(rows, i * length, (both - i) * length, p)
            if not moved:
                break
        for i in range(p):
            square = lanes.spread(0.0)
            for k in range(i * length, i * length + p * WIDTH, WIDTH):
                square = fma(load(rows, k), load(rows, k), square)
            store(norms, i * WIDTH, lanes.sqrt(square))
        for lane in range(min(WIDTH, batch - start)):
            for i in range(p):
                norm, rank = norms[i, 0, lane], 0
                for j in range(p):
                    rank += (norms[j, 0, lane] > norm) | ((norms[j, 0, lane] == norm) & (j < i))
                values[start + lane, rank] = norm
                for k in range(p):
                    left[start + lane, rank, k] = rows[i, k, lane] / norm
                    right[start + lane, rank, k] = rows[i, p + k, lane]
