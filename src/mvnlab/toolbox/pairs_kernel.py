"""The compiled twin of the pass in `pairs`.

Eight rows k lie across the lanes. Their distances to a tile of later rows j go into a buffer, and
each term then runs its own loop over it, so its bits do not depend on the other terms.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mvnlab.numerics import lanes
from mvnlab.numerics.compiled import INTEGER, REAL, inlined, kernel, reads, writes
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.lanes import (
    WIDTH,
    Lanes,
    fma,
    keep_first,
    load,
    load_first,
    load_spread,
    total,
)
from mvnlab.toolbox import pair_terms

_GAUSS, _DECAY, _GROWTH, _DISTANCE, _QUARTIC, _COSINES = range(len(pair_terms.COMPILED))
_TILE = 128
_IN_BITS = 1 / math.log(2)


def sum_range(
    columns: Floats, r: Floats, terms: Sequence[pair_terms.Term], start: int, stop: int
) -> Floats:
    """The sums over start ≤ k < stop and j > k, as (summands, batch). `start` is in eights."""
    batch, p, _ = columns.shape
    kinds = np.array([pair_terms.COMPILED.index(type(term)) for term in terms], dtype=np.int64)
    rates = np.array([term.rate * _IN_BITS for term in terms], dtype=np.float64)
    r_max = r.max(axis=1) if _GROWTH in kinds else np.zeros(batch)
    inverse = pair_terms.inverse_lengths(r) if _COSINES in kinds else r
    sums = np.zeros((sum(term.count for term in terms), batch))
    own, tile = _aligned(p * WIDTH), _aligned(_TILE * WIDTH)
    if [*kinds] == [_DISTANCE]:
        _add_roots(columns, start, stop, own, sums[0])
    else:
        _add_range(columns, r, inverse, r_max, kinds, rates, start, stop, own, tile, sums)
    return sums


def sum_rows(r: Floats, rate: float) -> Floats:
    """Σ exp(−rate·r_j) of each sample."""
    sums = np.empty(len(r))
    _sum_rows(r, rate * _IN_BITS, sums)
    return sums


@kernel(reads(2), REAL, writes(1))
def _sum_rows(r: Floats, rate: float, sums: Floats) -> None:
    batch, n = r.shape
    for b in range(batch):
        summed = lanes.spread(0.0)
        for k in range(0, n, WIDTH):
            summed = summed + keep_first(lanes.exp2(load_first(r, b * n + k, n - k) * -rate), n - k)
        sums[b] = total(summed)


def _aligned(size: int) -> Floats:
    """A buffer whose vectors each lie in one cache line."""
    padded = np.empty(size + WIDTH)
    return padded[-padded.ctypes.data // 8 % WIDTH :][:size]


@inlined
def _hold_rows(y: Floats, b: int, k: int, own: Floats) -> None:
    _, p, n = y.shape
    for i in range(p):
        lanes.store(own, i * WIDTH, load_first(y, (b * p + i) * n + k, n - k))


@inlined
def _distances(y: Floats, first: int, second: int, own: Floats) -> tuple[Lanes, Lanes]:
    """From the rows held to those at two offsets: one sum runs while the other waits."""
    _, p, n = y.shape
    d1 = d2 = lanes.spread(0.0)
    for i in range(p):
        y_k = load(own, i * WIDTH)
        gap1, gap2 = y_k - load_spread(y, first + i * n), y_k - load_spread(y, second + i * n)
        d1, d2 = fma(gap1, gap1, d1), fma(gap2, gap2, d2)
    return d1, d2


@kernel(reads(3), INTEGER, INTEGER, writes(1), writes(1))
def _add_roots(y: Floats, start: int, stop: int, own: Floats, sums: Floats) -> None:
    """`Distance` alone, to the same bits. With no buffer between, roots and distances overlap."""
    batch, p, n = y.shape
    for b in range(batch):
        at = b * p * n
        for k in range(start, stop, WIDTH):
            _hold_rows(y, b, k, own)
            for first in range(k + 1, n, _TILE):
                roots = lanes.spread(0.0)
                for j in range(first, min(first + _TILE, n), 2):
                    d1, d2 = _distances(y, at + j, at + min(j + 1, n - 1), own)
                    if j - k < WIDTH:
                        d1, d2 = keep_first(d1, j - k), keep_first(d2, j + 1 - k)
                    roots = roots + lanes.sqrt(d1)
                    if j + 1 < n:
                        roots = roots + lanes.sqrt(d2)
                sums[b] += total(roots)


@kernel(
    *(reads(3), reads(2), reads(2), reads(1), reads(1, INTEGER), reads(1), INTEGER, INTEGER),
    *(writes(1), writes(1), writes(2)),
)
def _add_range(
    y: Floats,
    r: Floats,
    inverse: Floats,
    r_max: Floats,
    kinds: NDArray[np.int64],
    rates: Floats,
    start: int,
    stop: int,
    own: Floats,
    tile: Floats,
    sums: Floats,
) -> None:
    batch, p, n = y.shape
    for b in range(batch):
        for k in range(start, stop, WIDTH):
            _hold_rows(y, b, k, own)
            r_k = load_first(r, b * n + k, n - k)
            for first in range(k + 1, n, _TILE):
                size, at = min(_TILE, n - first), b * n + first
                for j in range(0, size, 2):
                    row = b * p * n + first + j
                    d1, d2 = _distances(y, row, row + (j + 1 < size), own)
                    lanes.store(tile, j * WIDTH, d1)
                    lanes.store(tile, (j + 1) * WIDTH, d2)
                # Row first + j is paired with the first ahead + j lanes: the rows before it.
                ahead, out = first - k, 0
                for term in range(len(kinds)):
                    kind, rate = kinds[term], rates[term]
                    s0 = s1 = s2 = s3 = s4 = lanes.spread(0.0)
                    if kind == _GAUSS:
                        # The commonest term masks only the rows that need it.
                        masked = min(size, max(0, WIDTH - ahead))
                        for j in range(masked):
                            e = lanes.exp2(load(tile, j * WIDTH) * -rate)
                            s0 = s0 + keep_first(e, ahead + j)
                        for j in range(masked, size):
                            s0 = s0 + lanes.exp2(load(tile, j * WIDTH) * -rate)
                        sums[out, b] += total(s0)
                        out += 1
                    elif kind == _DECAY:
                        for j in range(size):
                            d, r_j = load(tile, j * WIDTH), load_spread(r, at + j)
                            e = keep_first(lanes.exp2(d * -rate), ahead + j)
                            ed = e * d
                            s0, s1, s2 = s0 + e, s1 + ed, fma(ed, d, s2)
                            s3, s4 = fma(e, r_j, s3), fma(ed, r_j, s4)
                        sums[out, b] += total(s0)
                        sums[out + 1, b] += total(s1)
                        sums[out + 2, b] += total(s2)
                        sums[out + 3, b] += total(fma(s0, r_k, s3))
                        sums[out + 4, b] += total(fma(s1, r_k, s4))
                        sums[out + 5, b] += total(s3 * r_k)
                        out += 6
                    elif kind == _GROWTH:
                        s_max = 4 * r_max[b]
                        for j in range(size):
                            both = load_spread(r, at + j) + r_k
                            twice_g = both - load(tile, j * WIDTH)
                            s = both + twice_g
                            e = keep_first(lanes.exp2((s - s_max) * rate), ahead + j)
                            s0, s1, s2 = s0 + e, fma(e, s, s1), fma(e, twice_g, s2)
                        sums[out, b] += total(s0)
                        sums[out + 1, b] += total(s1)
                        sums[out + 2, b] += total(s2) / 2
                        out += 3
                    elif kind == _DISTANCE:
                        for j in range(size):
                            s0 = s0 + keep_first(lanes.sqrt(load(tile, j * WIDTH)), ahead + j)
                        sums[out, b] += total(s0)
                        out += 1
                    elif kind == _QUARTIC:
                        for j in range(size):
                            twice_g = load_spread(r, at + j) + r_k - load(tile, j * WIDTH)
                            square = keep_first(twice_g * twice_g, ahead + j)
                            s0 = fma(square, square, s0)
                        sums[out, b] += total(s0) / 16
                        out += 1
                    else:
                        scale = load_first(inverse, b * n + k, n - k) * 0.5
                        for j in range(size):
                            twice_g = load_spread(r, at + j) + r_k - load(tile, j * WIDTH)
                            c = keep_first(twice_g * scale, ahead + j) * load_spread(
                                inverse, at + j
                            )
                            square = c * c
                            s0, s1 = s0 + c, s1 + square
                            s2, s3 = fma(square, c, s2), fma(square, square, s3)
                        sums[out, b] += total(s0)
                        sums[out + 1, b] += total(s1)
                        sums[out + 2, b] += total(s2)
                        sums[out + 3, b] += total(s3)
                        out += 4
