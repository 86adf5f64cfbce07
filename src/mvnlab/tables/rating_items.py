"""Telling rating items from counts, codes and coarsely rounded measurements."""

import numpy as np

from mvnlab.numerics.floats import Floats
from mvnlab.reading import Dataset

# A scale of 0 to 10.
MOST_ANSWERS = 11
_FIRST_ROWS = 200
_FEWEST_ITEMS = 3
# An end of a scale is chosen by this share of the rows, and by so many. A tail thins out instead.
_END_SHARE, _END_ROWS = 0.02, 3
# A scale has ends if a normal distribution would have put this many values outside its range.
_MISSED_PAST_ENDS = 7


def rating_items(dataset: Dataset) -> list[str]:
    """The tested columns that are rating items: whole numbers on a short scale that they share.

    There are none unless they are at least half of the columns: a few among many are often codes.
    A column of two values is one only if all are.
    """
    columns = {k: x for k, x in few_valued(dataset, MOST_ANSWERS).items() if (x % 1 == 0).all()}
    scaled = {k: x for k, x in columns.items() if len(np.unique(x)) > 2}
    if not scaled and len(columns) == len(dataset.columns) >= _FEWEST_ITEMS:
        is_alike = len({(x.min(), x.max()) for x in columns.values()}) == 1
        return [*dataset.columns] if is_alike else []
    needed = max(2 if len(dataset.columns) == 2 else _FEWEST_ITEMS, len(scaled) / 3)
    found = set[int]()
    for top in {x.max() for x in scaled.values() if x.max() < MOST_ANSWERS}:
        within = {k: x for k, x in scaled.items() if x.min() >= -top and x.max() <= top}
        reaching = [x for x in within.values() if x.max() == top]
        if len(reaching) >= needed and _is_a_scale(reaching):
            found |= {*within}
    is_most = 2 * len(found) >= len(dataset.columns)
    return [dataset.columns[k] for k in sorted(found)] if is_most else []


def few_valued(dataset: Dataset, most: int) -> dict[int, Floats]:
    """By place, the values as read of each column that has at most so many, each often."""
    found = {}
    for k in range(len(dataset.columns)):
        start = dataset.groups[0].untransformed[:_FIRST_ROWS, k]
        if len({*start[~np.isnan(start)].tolist()}) <= most:
            column = np.concatenate([group.untransformed[:, k] for group in dataset.groups])
            column = column[~np.isnan(column)]
            if 2 <= len(np.unique(column)) <= min(most, len(column) / 3):
                found[k] = column
    return found


def many_valued(dataset: Dataset) -> list[int]:
    """The places of the columns with more values than a rating scale has."""
    rows = np.vstack([group.untransformed[:_FIRST_ROWS] for group in dataset.groups])
    return [k for k, x in enumerate(rows.T) if len(np.unique(x[~np.isnan(x)])) > MOST_ANSWERS]


def has_ends(columns: list[Floats]) -> bool:
    """Whether rounded normal distributions would have put many values outside their ranges."""
    from scipy.special import ndtr

    missed = 0.0
    for column in columns:
        step = np.diff(np.unique(column)).min()
        reach = np.array([column.mean() - column.min(), column.max() - column.mean()]) + step / 2
        spread = np.sqrt(max(column.var() - step**2 / 12, 1e-300))
        missed += max(len(column) * float(ndtr(-reach / spread).sum()) - 1, 0)
    return missed > _MISSED_PAST_ENDS + len(columns) / 2


def _is_a_scale(columns: list[Floats]) -> bool:
    """Of columns with one greatest value. Counts start at 0 too, but thin out towards theirs."""
    low, top = min(x.min() for x in columns), columns[0].max()
    at_top = np.median([np.count_nonzero(x == top) for x in columns])
    has_top = bool(at_top >= max(_END_ROWS, _END_SHARE * len(columns[0])))
    if low == 0:
        return has_top
    if low == 1:
        return has_top or has_ends(columns)
    # Nobody chose the lowest answers, or the scale is centred on 0.
    return has_top and has_ends(columns)
