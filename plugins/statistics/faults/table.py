"""The part of a table that is still to be explained, and a fault that may explain it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mvnlab import Floats, Sample, View
from mvnlab.toolbox.columns import leading_component
from mvnlab.toolbox.references import special

Indices = NDArray[np.intp]

# In robust standard deviations. Values further out would only upset the arithmetic.
_FARTHEST = 1e6
_RIDGE = 1e-12
MOST_COLUMNS_TOGETHER = 150
_LEAST_ROWS, _ROWS_INSPECTED = 4, 10_000


@dataclass(frozen=True)
class Fault:
    """`evidence` is the log-likelihood that its model gains over the normal, less a penalty for
    its parameters and for the choice of its columns and rows.

    `sign` is that of its size. `columns` and `rows` are places in the whole table. Outlying cells
    have a column for each row.
    """

    evidence: float
    shape: str
    sign: int
    view: View
    columns: tuple[int, ...] = ()
    rows: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Table:
    """`recorded` is (p, n), and `columns` and `rows` are their places in the whole table."""

    recorded: Floats
    columns: Indices
    rows: Indices

    @classmethod
    def of(cls, sample: Sample) -> "Table":
        x = np.ascontiguousarray(sample.values[0].T) / 2
        for column, filled in zip(x, (sample.filled & ~sample.censored).T, strict=True):
            # A filled cell joins the nearest value if that is tied, so that a floor or a code stays
            # one. Joining a lone value would make a pile where there is none.
            if filled.any():
                seen, times = np.unique(column[~filled], return_counts=True)
                nearest = np.searchsorted((seen[1:] + seen[:-1]) / 2, column[filled])
                column[filled] = np.where(times[nearest] > 1, seen[nearest], column[filled])
        some = x[:, :: 1 + sample.n // _ROWS_INSPECTED]
        x -= np.median(some, axis=1, keepdims=True)
        spread = np.median(np.abs(some), axis=1, keepdims=True)
        x /= np.where(spread > 0, spread, np.abs(x).max(axis=1, keepdims=True))
        return cls(x.clip(-_FARTHEST, _FARTHEST), np.arange(sample.p), np.arange(sample.n))

    @property
    def n(self) -> int:
        return len(self.rows)

    @property
    def p(self) -> int:
        return len(self.columns)

    @property
    def is_wide(self) -> bool:
        """Where a covariance cannot be fitted, or not quickly, columns are taken as independent."""
        return self.n < 2 * self.p + 2 or self.p > MOST_COLUMNS_TOGETHER

    @cached_property
    def smooth(self) -> Floats:
        """With rounded values spread over their step, since a density could spike on the ties."""
        rng = np.random.default_rng(0)
        return np.array([untied(column, rng) for column in self.recorded])

    @cached_property
    def z(self) -> Floats:
        return standardised(self.smooth)

    @cached_property
    def precision(self) -> Floats:
        return np.asarray(np.linalg.inv(correlations(self.z)))

    @cached_property
    def residuals(self) -> Floats:
        """Each column less its regression on the others, standardised."""
        return standardised(self.precision @ self.z)

    @cached_property
    def radii(self) -> Floats:
        """The rows' squared Mahalanobis distances."""
        return np.asarray(np.einsum("in,in->n", self.precision @ self.z, self.z))

    @cached_property
    def component(self) -> Floats:
        return np.asarray(leading_component(Sample(self.z.T))[0])

    def places(self, columns: Sequence[int] | Indices) -> tuple[int, ...]:
        return tuple(self.columns[list(columns)].tolist())

    def sampled(self, count: int, including: Sequence[int]) -> "Table":
        chosen = np.random.default_rng(0).choice(self.n, count, replace=False)
        kept = np.union1d(chosen, np.flatnonzero(np.isin(self.rows, including)))
        return Table(self.recorded.take(kept, axis=1), self.columns, self.rows[kept])

    def without(self, fault: Fault) -> "Table | None":
        """What is left to explain, if anything is. Any part of a normal table is normal."""
        values, columns, rows = self.recorded, np.ones(self.p, bool), np.ones(self.n, bool)
        if fault.rows:
            rows = ~np.isin(self.rows, fault.rows)
            values = values.compress(rows, axis=1)
        elif fault.columns:
            at_fault = fault.columns[:1] if fault.view == "pair" else fault.columns
            columns = ~np.isin(self.columns, at_fault)
        elif fault.view == "component":
            normal = special().ndtri(_shares_below(self.component))
            values = self.z + np.outer(self.z @ self.component / self.n, normal - self.component)
        else:
            normal = special().chdtri(self.p, 1 - _shares_below(self.radii))
            values = self.z * np.sqrt(normal / np.maximum(self.radii, _RIDGE))
        columns &= np.ptp(values, axis=1) > 0
        if not columns.any() or rows.sum() < _LEAST_ROWS:
            return None
        return Table(values[columns], self.columns[columns], self.rows[rows])


def standardised(x: Floats) -> Floats:
    """Along the last axis."""
    centred = x - mean_of(x)
    return np.asarray(centred / np.sqrt(mean_of(np.square(centred))))


def mean_of(x: Floats) -> Floats:
    """Along the last axis, which is kept. On a small table `x.mean` takes twice as long."""
    return np.asarray(np.add.reduce(x, axis=-1, keepdims=True) / x.shape[-1])


def correlations(z: Floats) -> Floats:
    return np.asarray(z @ z.T / z.shape[1] + _RIDGE * np.eye(len(z)))


def untied(column: Floats, rng: np.random.Generator) -> Floats:
    """Each run of equal values, spread evenly over the gap to its nearer neighbour."""
    # The start of a long column shows whether it has ties that matter: many, or a pile at an end.
    start = np.sort(column[:_ROWS_INSPECTED])
    has_pile = start[0] == start[2] or start[-1] == start[-3]
    if not (has_pile or np.mean(start[1:] == start[:-1]) > 0.01) or not np.ptp(column):
        return column
    values, counts = np.unique(column, return_counts=True)
    gaps = np.diff(values)
    steps = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps)).clip(max=np.median(gaps))
    within = np.arange(len(column)) - np.repeat(counts.cumsum() - counts, counts)
    shifts = np.repeat(steps, counts) * ((within + 0.5) / np.repeat(counts, counts) - 0.5)
    shuffled, spread = rng.permutation(len(column)), column.copy()
    spread[shuffled[np.argsort(column[shuffled], kind="stable")]] += shifts
    return spread


def _shares_below(values: Floats) -> Floats:
    return np.asarray((np.argsort(np.argsort(values)) + 0.5) / len(values))
