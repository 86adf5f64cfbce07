"""Sums over the pairs of whitened rows. One pass serves every statistic, with no n × n matrix.

For rows y_j and y_k, d is ‖y_j − y_k‖², g is y_jᵀy_k, s is ‖y_j + y_k‖² and r_j is ‖y_j‖².
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache, partial

import numpy as np

from mvnlab.numerics.floats import Floats
from mvnlab.registry.sample import Sample
from mvnlab.registry.statistic import Cost
from mvnlab.toolbox.pair_terms import (
    AT_THE_MEAN,
    COMPILED,
    Cosines,
    Decay,
    Distance,
    Gauss,
    Growth,
    Pairs,
    Quartic,
    Term,
    inverse_lengths,
)

__all__ = [
    "AT_THE_MEAN",
    "COMPILED",
    "Cosines",
    "Decay",
    "Distance",
    "Gauss",
    "Growth",
    "Pairs",
    "Quartic",
    "Term",
    "gauss_of_rows",
    "inverse_lengths",
    "off_diagonal",
    "pair_cost",
]


_PAIRS_IN_MEMORY = 2**16
_NEAR = 1e-3
_WORK_BETWEEN_REPORTS = 2**26
# A loop over small tables asks for the same again and again.
_later_rows = lru_cache(maxsize=1)(np.triu_indices)


def off_diagonal(sample: Sample, term: Term) -> Floats:
    """Each of the term's summands summed over all j ≠ k, as (count, batch).

    The first call also sums the terms in `sample.planned` that can share its pass.
    """
    known = sample.compute(_known_sums)
    if term not in known:
        wanted = dict.fromkeys([term, *sample.planned])
        terms = [each for each in wanted if isinstance(each, Term) and each not in known]
        terms = [each for each in terms if (type(each) in COMPILED) == (type(term) in COMPILED)]
        sums = _pass_over_pairs(sample, terms)
        ends = np.cumsum([each.count for each in terms])
        known.update(zip(terms, np.split(sums, ends[:-1]), strict=True))
    return known[term]


def gauss_of_rows(sample: Sample, rate: float) -> Floats:
    """Σ exp(−rate·r_j). NumPy's own exponential is not vectorised on most processors."""
    if sample.compiled:
        from mvnlab.toolbox.pairs_kernel import sum_rows

        return sum_rows(sample.squared_radii, rate)
    return np.asarray(np.exp(-rate * sample.squared_radii).sum(axis=1))


def pair_cost(per_pair: float, per_row: float) -> Cost:
    """The cost of a pass, from the nanoseconds that it takes beyond finding the distances."""
    return Cost(
        "n²·p", lambda n, p: n * (n + 8) / 2 * (per_pair + 0.06 * p) + n * per_row, quadratic=True
    )


def _known_sums(sample: Sample) -> dict[Term, Floats]:
    return {}


def _pass_over_pairs(sample: Sample, terms: Sequence[Term]) -> Floats:
    n, p = sample.n, sample.p
    columns = np.ascontiguousarray(sample.whitened("any").transpose(0, 2, 1))
    sum_range: Callable[[Floats, Floats, Sequence[Term], int, int], Floats]
    if sample.compiled and type(terms[0]) in COMPILED:
        from mvnlab.toolbox.pairs_kernel import sum_range

        most = _WORK_BETWEEN_REPORTS // (p + 20)
    else:
        sum_range, most = _sum_range, _PAIRS_IN_MEMORY
    ranges, parts = list(_ranges(n, most)), []
    summed = partial(sum_range, columns, sample.squared_radii, terms)
    with _mapper(min(sample.threads, len(ranges))) as each:
        for (_, stop), part in zip(ranges, each(lambda rows: summed(*rows), ranges), strict=True):
            parts.append(part)
            sample.progress(1 - ((n - stop) / n) ** 2)
    # Along the last axis NumPy adds in a tree, which keeps many ranges accurate.
    sums: Floats = 2 * (parts[0] if len(parts) == 1 else np.stack(parts, axis=-1).sum(axis=-1))
    sums.flags.writeable = False
    return sums


@contextmanager
def _mapper(threads: int) -> Iterator[Callable[..., Iterator[Floats]]]:
    """A `map` on so many threads, which drops the work not yet begun when it is left."""
    if threads == 1:
        yield map
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)


def _ranges(n: int, most: int) -> Iterator[tuple[int, int]]:
    """Runs of rows, in eights, that each have about `most` pairs with later rows."""
    start = 0
    while start < n:
        stop = min(n, start + 8 * max(1, most // (8 * (n - start))))
        yield start, stop
        start = stop


def _sum_range(columns: Floats, r: Floats, terms: Sequence[Term], start: int, stop: int) -> Floats:
    """The sums over start ≤ k < stop and j > k, as (summands, batch)."""
    batch, _, n = columns.shape
    k, j = (start + index for index in _later_rows(stop - start, 1, n - start))
    places = (k - start) * (n - start) + (j - start)
    sums = np.empty((sum(term.count for term in terms), batch))
    step = max(1, _PAIRS_IN_MEMORY // max(1, len(j)))
    for first in range(0, batch, step):
        some = slice(first, first + step)
        y, radii = columns[some], r[some]
        r_j, r_k = radii.take(j, axis=1), radii.take(k, axis=1)
        g = y[:, :, start:stop].transpose(0, 2, 1) @ y[:, :, start:]
        d = g.reshape(len(y), -1).take(places, axis=1) * -2
        d += (both := r_j + r_k)
        # Near rows lose their digits that way, and tied ones must be at distance 0.
        b, near = np.divmod(np.flatnonzero(d < _NEAR * both), max(1, len(j)))
        d[b, near] = np.square(y[b, :, j[near]] - y[b, :, k[near]]).sum(axis=1)
        pairs = Pairs(d, r_j, r_k, radii.max(axis=1)[:, None])
        sums[:, some] = [summand.sum(axis=1) for term in terms for summand in term.summands(pairs)]
    return sums
