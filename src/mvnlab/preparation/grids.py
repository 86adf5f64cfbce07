"""The grid that a column was rounded to, which need not pass through 0 or be a power of ten."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mvnlab.numerics.floats import Floats

Counts = NDArray[np.intp]

# In steps. Whole inches that were given in whole centimetres are up to 0.197 off their grid.
_OFF_BY = 0.21
_LEAST_SHARE = 0.8
_MOST_CELLS = 20_000
# A long column has a few near ties by chance. A grid as wide as its usual gaps makes far more.
_LEAST_TIED = 0.01
# A group shows a grid of its own only with so many cells, and so large a share of them repeats.
_LEAST_CELLS, _LEAST_REPEATS = 6, 0.2
# A step counts as coarser than another from this ratio, which allows for the error of its estimate.
_COARSER_FROM = 1.2
# A finer grid has about half of its cells off a coarser one.
_LEAST_OFF, _LEAST_SHARE_OFF = 3, 0.3
_FALSE_ALARM = 0.001


@dataclass(frozen=True)
class Grid:
    step: float
    origin: float

    def holds(self, values: Floats) -> NDArray[np.bool_]:
        return _offsets(values, self.step, self.origin) <= _OFF_BY


@dataclass(frozen=True, eq=False)
class Grids:
    """Each cell's grid, as (p, n), or (p, 1) if the rows share them. A step of 0 means none."""

    steps: Floats
    origins: Floats

    @classmethod
    def of(cls, groups: Sequence[Sequence[Grid | None]], sizes: Sequence[int]) -> "Grids":
        """From the grid of each column in each of some consecutive groups."""
        if all(own == groups[0] for own in groups):
            groups, sizes = groups[:1], [1]
        pairs = [[(grid.step, grid.origin) if grid else (0, 0) for grid in own] for own in groups]
        return cls(*np.repeat(np.array(pairs, dtype=float).T, sizes, axis=-1))

    def hold(self, columns: Floats) -> NDArray[np.bool_]:
        with np.errstate(all="ignore"):
            return _offsets(columns, self.steps, self.origins) <= _OFF_BY

    def of_rows(self, rows: Counts) -> "Grids":
        if self.steps.shape[1] == 1:
            return self
        return Grids(self.steps[:, rows], self.origins[:, rows])


def stated_grid(column: Floats, step: float) -> Grid:
    """The one of this step that lies nearest to the values."""
    values = _cells(column)
    turns = np.exp(2j * np.pi * (values - values[0]) / step).mean()
    return Grid(step, float(values[0] + step * np.angle(turns) / (2 * np.pi)))


def group_grids(column: Floats, sizes: Sequence[int]) -> list[Grid | None]:
    """Each consecutive group has the whole column's grid, unless its values show otherwise."""
    shared, labels = find_grid(column), np.repeat(np.arange(len(sizes)), sizes)
    grids = [shared] * len(sizes)
    if len(sizes) == 1:
        return grids
    seen, ends = ~np.isnan(column), np.cumsum(sizes)
    counts = np.bincount(labels, seen, len(sizes))
    off = np.bincount(labels, seen & ~shared.holds(column), len(sizes)) if shared else 0 * counts
    is_off = off >= np.maximum(_LEAST_OFF, _LEAST_SHARE_OFF * counts)
    for at in np.flatnonzero(is_off | (counts >= _LEAST_CELLS)).tolist():
        cells = _cells(column[ends[at] - sizes[at] : ends[at]])
        if is_off[at]:
            grids[at] = None
        finer = shared.step if shared and not is_off[at] else 0.0
        if _has_spare_ties(cells, finer):
            own = find_grid(cells, _COARSER_FROM * finer)
            if own and _chance_of_fit(own, cells, finer) < _FALSE_ALARM / len(sizes):
                grids[at] = own
    return grids


def find_grid(column: Floats, above: float = 0.0) -> Grid | None:
    """The coarsest grid that holds most of the values, and whose step is greater than `above`.

    A column without ties has none that matters.
    """
    cells = np.sort(_cells(column))
    if len(cells) < 4 or not 0 < (spread := cells[-2] / 2 - cells[1] / 2) < math.inf:
        return None
    # Values that were computed, or kept in single precision, tie only nearly.
    apart = cells[1:] - cells[:-1] > 1e-6 * _middle_range(cells, spread)
    if not 2 <= np.count_nonzero(apart) <= (1 - _LEAST_TIED) * len(apart):
        return None
    starts = np.flatnonzero(np.append(True, apart))
    values, counts = cells[starts], np.diff(starts, append=len(cells))
    fits = (
        _refined(values, counts, step) for step in _likely_steps(values, counts) if step > above
    )
    good = (grid for grid in fits if grid.step > above and _is_borne_out(grid, values, counts))
    return max(good, key=lambda grid: grid.step, default=None)


def decimal_step(column: Floats) -> float:
    """The place of the last decimal that is written, or 0 if there are many."""
    # One cell with many settles it.
    if len(column) and abs(round(first := float(column[0]), 6) - first) > 2e-13 * abs(first):
        return 0.0
    cells, scales = _cells(column)[:1000], 10.0 ** np.arange(7)[:, None]
    exact = (np.abs(np.rint(cells * scales) / scales - cells) <= 1e-13 * np.abs(cells)).all(axis=1)
    return 10.0 ** -int(exact.argmax()) if exact.any() else 0.0


def _offsets(values: Floats, step: Floats | float, origin: Floats | float) -> Floats:
    """How far each value is from the grid, in steps."""
    places = (values - origin) / step
    return np.asarray(np.abs(places - np.rint(places)))


def _has_spare_ties(cells: Floats, step: float) -> bool:
    """A quick sign of a coarser grid. On this one, more pairs would be a step apart than tied."""
    ordered = np.sort(cells)
    if 1 + np.count_nonzero(ordered[1:] != ordered[:-1]) > (1 - _LEAST_REPEATS) * len(cells):
        return False
    values, counts = np.unique(cells, return_counts=True)
    tied = counts @ (counts - 1) / 2
    beside = (counts[1:] * counts[:-1])[np.diff(values) < _COARSER_FROM * step].sum()
    return bool(tied > 2 * beside)


def _chance_of_fit(grid: Grid, cells: Floats, finer: float) -> float:
    """The chance that cells with the `finer` step fit the grid this well. Two of them fix it."""
    from scipy.special import bdtrc

    offsets = _offsets(cells, grid.step, grid.origin)
    held = offsets[offsets <= _OFF_BY]
    each = min(2 * held.max(initial=0) + finer / grid.step, 1)
    return float(bdtrc(len(held) - 3, len(cells) - 2, each))


def _cells(column: Floats) -> Floats:
    cells = column[~np.isnan(column)]
    return cells[:: -(-len(cells) // _MOST_CELLS) or 1]


def _middle_range(ordered: Floats, otherwise: float) -> float:
    quarter = len(ordered) // 4
    return float(ordered[-1 - quarter] / 2 - ordered[quarter] / 2) or otherwise


def _likely_steps(values: Floats, counts: Counts) -> set[float]:
    """From the gaps between neighbours: among all values, and among those that repeat."""
    steps = set[float]()
    for kept in (counts > 0, counts > max(1, counts.max() // 8)):
        if len(gaps := np.diff(values[kept])):
            weights = np.minimum(counts[kept][1:], counts[kept][:-1])
            ordered = np.sort(np.repeat(gaps, weights))
            usual = ordered[len(ordered) // 2]
            steps |= {ordered[len(ordered) // 10], usual, ordered[ordered < 1.7 * usual].mean()}
    return {float(f"{step:.6g}") for step in steps}


def _refined(values: Floats, counts: Counts, step: float) -> Grid:
    """By least squares over ever more steps from the commonest value, since an error adds up."""
    grid, reach = Grid(step, float(values[counts.argmax()])), 2.0
    while reach < min(2 * np.ptp(values) / step + 4, 1e4):
        places = np.rint((values - grid.origin) / grid.step)
        used = np.abs(places) <= reach
        used[used] = _commonest(places[used], counts[used])
        used &= np.abs(values - grid.origin - grid.step * places) < grid.step / 3
        if used.sum() >= 2:
            x, y, weights = places[used], values[used] - grid.origin, counts[used] ** 2.0
            middle, level = np.average([x, y], axis=1, weights=weights)
            slope = float((weights * (x - middle)) @ (y - level) / (weights @ (x - middle) ** 2))
            grid = Grid(slope, float(grid.origin + level - slope * middle))
        reach *= 2
    return grid


def _commonest(places: Floats, counts: Counts) -> NDArray[np.bool_]:
    """One value for each point of the grid: rounding leaves no more."""
    order, chosen = np.lexsort((-counts, places)), np.zeros(len(places), dtype=bool)
    chosen[order[np.diff(places[order], prepend=-np.inf) > 0]] = True
    return chosen


def _is_borne_out(grid: Grid, values: Floats, counts: Counts) -> bool:
    """A grid twice too coarse holds half of the cells, so it must hold clearly more."""
    n, places = int(counts.sum()), np.rint((values - grid.origin) / grid.step)
    held = grid.holds(values) & _commonest(places, counts)
    needed = min(n, max(_LEAST_SHARE * n, n / 2 + 1.5 * math.sqrt(n)))
    return bool(held.sum() >= 3 and counts[held].sum() >= needed)
