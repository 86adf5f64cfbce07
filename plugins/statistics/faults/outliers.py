"""A few outlying cells or rows, in a table that is otherwise normal.

An outlier's distance may be of any order of magnitude. The other rows have a normal distribution
with Jeffreys' prior, so that a short table does not make its furthest rows look like outliers.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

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
        others = core.joined(x[:, np.setdiff1d(suspected, suspects)])
        tried = (_confirmed(table, suspects, others, whole, directions) for directions in ways)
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
        products = self.products + gaps @ gaps.T - count * np.outer(shift, shift)
        return _Rows(count, self.mean + shift, products)

    @property
    def log_likelihood(self) -> float:
        """With the mean and covariance integrated out."""
        p, half = len(self.mean), (self.count - 1) / 2
        volume = np.linalg.slogdet(math.pi * self.products)[1]
        gamma = special().multigammaln(half, p)
        return float(gamma - half * volume - p / 2 * math.log(self.count))


def _confirmed(
    table: Table, suspects: Indices, others: _Rows, whole: _Rows, directions: Floats | None
) -> Fault | None:
    """Give the doubtful suspects back to the others, until those that are left are clear."""
    while True:
        x, count = table.smooth[:, suspects], len(suspects)
        odds, ways, densities = _odds(x, others, directions)
        stays = odds > math.log(table.n / count) + _CLEAR_BY
        stays[odds.argmax()] = True
        if stays.all():
            break
        suspects, others = suspects[stays], others.joined(x[:, ~stays])
    gain = others.log_likelihood + float((densities + odds).sum()) - whole.log_likelihood
    evidence, rows = gain - math.log(math.comb(table.n, count)), table.rows[suspects].tolist()
    if not math.isfinite(evidence):
        return None
    if directions is None or len(directions) < table.p:
        return Fault(evidence, "wild row", 1, "distances", rows=tuple(rows))
    # A column that has one outlier need not be chosen again for its next.
    evidence += (count - len(set(ways.tolist()))) * math.log(table.p)
    return Fault(evidence, "wild cell", 1, "residual", table.places(ways), tuple(rows))


def _odds(x: Floats, others: _Rows, directions: Floats | None) -> tuple[Floats, Indices, Floats]:
    """Three things for each row: the log odds that it was moved in one of the directions, which
    one that is, and its log density as one of the others, which is a multivariate t."""
    p, m, gaps = len(x), others.count, x - others.mean[:, None]
    inverse = np.linalg.inv(others.products) * (m / (m + 1))
    pulls = inverse @ gaps
    whole = (pulls * gaps).sum(axis=0)
    constant = special().gammaln(m / 2) - special().gammaln((m - p) / 2)
    densities = constant + np.linalg.slogdet(inverse / math.pi)[1] / 2 - m / 2 * np.log1p(whole)
    # The squared distance is the ratio of two independent χ² variables, on `top` and m − `top`.
    ratio, top, penalty, ways = whole, p, _ROW_PENALTY, np.zeros(len(whole), np.intp)
    if directions is not None:
        along = (directions @ pulls) ** 2 / (directions @ inverse * directions).sum(axis=1)[:, None]
        ratio = along.max(axis=0) / (1 + np.maximum(whole - along.max(axis=0), 0))
        top, penalty, ways = 1, _CELL_PENALTY + math.log(len(directions)), along.argmax(axis=0)
    of_log_distance = (
        math.log(2)
        + top / 2 * np.log(ratio)
        - m / 2 * np.log1p(ratio)
        - special().betaln(top / 2, (m - top) / 2)
    )
    distance = np.sqrt(ratio * (m - top) / top)
    odds = np.log(np.maximum(distance / _GROSS_FROM, 1)) - of_log_distance - penalty
    return np.where(distance > 1, odds, -np.inf), ways, densities
