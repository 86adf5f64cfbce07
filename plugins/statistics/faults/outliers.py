"""A few outlying cells or rows, in a table that is otherwise normal.

An outlier's distance may be of any order of magnitude. The other rows have a normal distribution
with Jeffreys' prior, so that a short table does not make its furthest rows look like outliers.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mvnlab import Floats
from mvnlab.plugins.statistics.faults.table import Fault, Indices, Table
from mvnlab.toolbox.references import special

_RIDGE = 1e-12
# More outliers than this number, or this share of the rows, are a tail or a group.
_MOST, _GREATEST_SHARE = 100, 0.2
# For each outlier: the width of the prior on the logarithm of its distance, as a logarithm.
_CELL_PENALTY, _ROW_PENALTY = 1.0, 0.3
_CELLS_WITHIN = 1.5
# Past this many SD a recording error is likelier than a heavy tail, which would fit as well.
_GROSS_FROM = 20
# Each of several must be this much likelier an outlier than not, in log odds.
_CLEAR_BY = 2.5
# A tail has at least so many outliers. The nearest is at most so many times as far out as any other
# value, and the farthest at least so many times as far as the nearest.
_TAIL_FROM, _TAIL_GAP, _TAIL_SPAN = 4, 2, 2.5


def outliers(table: Table) -> Iterator[Fault]:
    if table.is_wide and table.p > 1:
        k = [int(np.abs(table.recorded).max(axis=1).argmax())]
        for fault in outliers(Table(table.recorded[k], table.columns[k], table.rows)):
            yield replace(fault, evidence=fault.evidence - math.log(table.p))
        return
    x, most = table.smooth, max(1, min(_MOST, int(_GREATEST_SHARE * table.n)))
    # Outliers can hide one another from any one of these views.
    views = table.radii, np.abs(x).max(axis=0), np.abs(table.component - np.median(table.component))
    starts = [np.argpartition(-view, most)[:most] for view in views]
    suspected = np.unique(starts)
    core = _Rows.of(np.delete(x, suspected, axis=1))
    whole, common = core.joined(x[:, suspected]), x @ table.component
    # A cell may be off, a row along the first component, or a row in any direction at all.
    ways = [np.eye(table.p), common[None], None][: 3 if table.p > 1 else 1]
    for suspects in starts:
        start = _Split(x, suspects, core.joined(x[:, np.setdiff1d(suspected, suspects)]))
        tried = (_confirmed(table, start, whole, directions) for directions in ways)
        if found := [fault for fault in tried if fault and len(fault.rows) < _MOST]:
            best = max(found, key=lambda fault: fault.evidence)
            # Cells say where to look, so they are named if they explain the rows nearly as well.
            first = found[0]
            if {*first.rows} == {*best.rows} and first.evidence > best.evidence - _CELLS_WITHIN:
                best = replace(first, evidence=best.evidence)
            yield _as_tail(table, best) or best


def _as_tail(table: Table, fault: Fault) -> Fault | None:
    """Many outliers of one column that begin where the rest end, and go far on, are its tail."""
    if len(fault.rows) < _TAIL_FROM or len(set(fault.columns)) != 1:
        return None
    (column,) = table.smooth[table.columns == fault.columns[0]]
    is_out, scores = np.isin(table.rows, fault.rows), column - np.median(column)
    edge, scores = np.abs(scores[~is_out]).max(), scores[is_out]
    nearest = np.abs(scores).min()
    if nearest > _TAIL_GAP * edge or np.abs(scores).max() < _TAIL_SPAN * nearest:
        return None
    sides = set(np.sign(scores).astype(int).tolist())
    shape, sign = ("skewed", sides.pop()) if len(sides) == 1 else ("heavy-tailed", 1)
    return Fault(fault.evidence, shape, sign, "values", fault.columns[:1])


@dataclass(frozen=True)
class _Rows:
    """All that the normal model needs of some rows: their number, mean and sums of products."""

    count: int
    mean: Floats
    products: Floats

    @classmethod
    def of(cls, x: Floats) -> "_Rows":
        centred = x - (mean := x.mean(axis=1))[:, None]
        return cls(x.shape[1], mean, centred @ centred.T + _RIDGE * x.shape[1] * np.eye(len(x)))

    def joined(self, x: Floats) -> "_Rows":
        count, gaps = self.count + x.shape[1], x - self.mean[:, None]
        shift = gaps.sum(axis=1) / count
        products = self.products + gaps @ gaps.T - count * (shift[:, None] * shift)
        return _Rows(count, self.mean + shift, products)

    @cached_property
    def log_volume(self) -> float:
        return float(np.linalg.slogdet(math.pi * self.products)[1])

    @cached_property
    def log_likelihood(self) -> float:
        """With the mean and covariance integrated out."""
        p, half = len(self.mean), (self.count - 1) / 2
        gammas = special().gammaln(half - np.arange(p) / 2)
        gamma = p * (p - 1) / 4 * math.log(math.pi) + float(gammas.sum())
        return gamma - half * self.log_volume - p / 2 * math.log(self.count)


class _Split:
    """Some `suspects` among the rows of x, and their distances from the `others`."""

    def __init__(self, x: Floats, suspects: Indices, others: _Rows) -> None:
        self._x, self.suspects, self.others = x, suspects, others
        gaps = x[:, suspects] - others.mean[:, None]
        self._inverse = np.linalg.inv(others.products) * (others.count / (others.count + 1))
        self._pulls = self._inverse @ gaps
        self._squares = (self._pulls * gaps).sum(axis=0)
        self._narrowed: dict[bytes, _Split] = {}

    def keeping(self, stays: NDArray[np.bool_]) -> "_Split":
        """The other suspects are given back. Searches in several directions often agree on them."""
        if (key := stays.tobytes()) not in self._narrowed:
            others = self.others.joined(self._x[:, self.suspects[~stays]])
            self._narrowed[key] = _Split(self._x, self.suspects[stays], others)
        return self._narrowed[key]

    @cached_property
    def log_likelihood(self) -> float:
        """Of the others, and of each suspect as one more of them, which is a multivariate t."""
        others, p, m = self.others, len(self._x), self.others.count
        constant = special().gammaln(m / 2) - special().gammaln((m - p) / 2)
        volume = others.log_volume + p * math.log1p(1 / m)
        densities = constant - volume / 2 - m / 2 * np.log1p(self._squares)
        return others.log_likelihood + float(densities.sum())

    def odds(self, directions: Floats | None) -> tuple[Floats, Indices]:
        """Each suspect's log odds that it was moved in one of the directions, and which one."""
        p, m, whole = len(self._x), self.others.count, self._squares
        # The squared distance is the ratio of independent χ² variables, on `top` and m − `top`.
        ratio, top, penalty, ways = whole, p, _ROW_PENALTY, np.zeros(len(whole), np.intp)
        if directions is not None:
            lengths = (directions @ self._inverse * directions).sum(axis=1, keepdims=True)
            along = (directions @ self._pulls) ** 2 / lengths
            furthest, ways = along.max(axis=0), along.argmax(axis=0)
            ratio = furthest / (1 + np.maximum(whole - furthest, 0))
            top, penalty = 1, _CELL_PENALTY + math.log(len(directions))
        of_log_distance = (
            math.log(2)
            + top / 2 * np.log(ratio)
            - m / 2 * np.log1p(ratio)
            - special().betaln(top / 2, (m - top) / 2)
        )
        distance = np.sqrt(ratio * (m - top) / top)
        odds = np.log(np.maximum(distance / _GROSS_FROM, 1)) - of_log_distance - penalty
        return np.where(distance > 1, odds, -np.inf), ways


def _confirmed(
    table: Table, split: _Split, whole: _Rows, directions: Floats | None
) -> Fault | None:
    """Give the doubtful suspects back to the others, until those that are left are clear."""
    while True:
        (odds, ways), count = split.odds(directions), len(split.suspects)
        stays = odds > math.log(table.n / count) + _CLEAR_BY
        stays[odds.argmax()] = True
        if stays.all():
            break
        split = split.keeping(stays)
    gain = split.log_likelihood + float(odds.sum()) - whole.log_likelihood
    evidence = gain - math.log(math.comb(table.n, count))
    if not math.isfinite(evidence):
        return None
    rows = tuple(table.rows[split.suspects].tolist())
    if directions is None or len(directions) < table.p:
        return Fault(evidence, "wild row", 1, "distances", rows=rows)
    # A column that has one outlier need not be chosen again for its next.
    evidence += (count - len(set(ways.tolist()))) * math.log(table.p)
    return Fault(evidence, "wild cell", 1, "residual", table.places(ways), rows)
