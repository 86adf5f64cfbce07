"""Rows that are copies of others, as against independent rows that happen to agree."""

import math

import numpy as np

from mvnlab.numerics.floats import Floats
from mvnlab.preparation import PreparedGroup
from mvnlab.spelling import option

_MOST_ROWS = 200_000
_MOST_COPIES = 100


def stacked_copies(group: PreparedGroup) -> str | None:
    """The same rows in the same order, several times over."""
    if (x := _tied_rows(group)) is None:
        return None
    (n, p), beside = x.shape, (x[1:] == x[:-1]).mean(axis=0)
    shares = (np.unique(column, return_counts=True)[1] / len(column) for column in x[:20_000].T)
    chances = np.array([each @ each for each in shares])
    usual = max(chances.mean(), beside.mean())
    for copies in (k for k in range(min(_MOST_COPIES, n // 8), 1, -1) if n % k == 0):
        agreeing = (x[n // copies :] == x[: -n // copies]).mean(axis=0)
        is_exact = agreeing.min() == 1
        margin = 0 if is_exact else 2 / math.sqrt((n - n // copies) * p)
        # In a replicated design the factors recur, but the response does not.
        if agreeing.mean() > (1 + usual) / 2 + margin and (agreeing > 0.1 + 0.9 * chances).all():
            return (
                f"The table is {'the' if is_exact else 'nearly the'} same {n // copies:,} rows "
                f"{copies} times over, so {n - n // copies:,} rows are repeats. If these are "
                f"stacked imputations, test one with {option('where')}, or the original with "
                f"{option('missing', 'keep')}; if they are copies, remove them."
            )
    return None


def repeated_rows(group: PreparedGroup, level: float) -> str | None:
    """Every row several times, or many rows twice where chance would hardly put two."""
    if (x := _tied_rows(group)) is None:
        return None
    whole = np.ascontiguousarray(x[~np.isnan(x).any(axis=1)])
    _, first, counts = np.unique(whole.view(f"V{8 * group.p}"), True, return_counts=True)
    if (counts > 1).sum() < max(3, len(counts) / 50):
        return None
    all_copied = len(counts) > -2 * math.log(level) and np.gcd.reduce(counts) > 1
    if not all_copied and not _has_lone_repeats(whole[first], counts, level):
        return None
    among = f"{'first ' if len(x) < group.n else ''}{len(x):,}"
    return (
        f"{len(whole) - len(counts):,} of the {among} rows are repeats of others in the tested "
        "columns, more than chance seems to explain. They may be copies, or measure one thing "
        "several times: if so, keep one of each. Of stacked imputations, test one with "
        f"{option('where')}."
    )


def _tied_rows(group: PreparedGroup) -> Floats | None:
    """The rows in the file's order, if they have any ties."""
    x = group.preparation.data[np.argsort(group.row_numbers, kind="stable")[:_MOST_ROWS]]
    ordered = np.sort(x[:20_000], axis=0)
    return x if group.p > 1 and (ordered[1:] == ordered[:-1]).any() else None


def _has_lone_repeats(distinct: Floats, counts: np.ndarray, level: float) -> bool:
    """Whatever their distribution, independent rows that often agree also often miss by one step in
    one column. So the repeats with no such neighbour are counted against the pairs that miss."""
    from scipy.special import pdtrc

    size, p = distinct.shape
    # A column that ranks the rows as another does, such as its logarithm, cannot miss alone.
    rankings = (np.unique(column, return_inverse=True)[1] for column in distinct.T)
    columns = {min(r.tobytes(), (r.max() - r).tobytes()): r for r in rankings}.values()
    moves = np.frombuffer(np.random.default_rng(0).bytes(8 * len(columns)), dtype=np.uint64)
    # A row's hash changes by a column's move when that column takes its next value.
    hashes, chance = np.zeros(size, dtype=np.uint64), np.full(size, float(counts.sum()))
    for ranks, move in zip(columns, moves, strict=True):
        hashes += ranks.astype(np.uint64) * move
        chance *= (np.bincount(ranks)[ranks] - 1) / size
    near = np.array(
        [np.isin(hashes + m, hashes).astype(np.int8) + np.isin(hashes - m, hashes) for m in moves]
    )
    neighbours = near.sum(axis=0)
    # Some respondents give one answer to every item, or its opposite where that is reversed.
    answers = 1 + (np.diff(np.sort(distinct, axis=1)) != 0).sum(axis=1)
    lone = (neighbours == 0) & (answers > min(2, p - 1))
    expected = max(near[:, neighbours == 1].sum(axis=1).max(), np.minimum(chance[lone], 1).sum())
    found = np.count_nonzero(lone & (counts > 1))
    return bool(found >= max(3, lone.sum() / 50) and pdtrc(found - 1, expected) < level)
