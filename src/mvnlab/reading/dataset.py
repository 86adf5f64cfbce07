"""What a caller may say about a table, and what reading it gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvnlab.preparation.transformation import Transformation

TRANSPOSED = "The data may be transposed: each observation must be a row (in Python, try data.T)."
LABELS = "(labels)"


@dataclass(frozen=True)
class Labelled:
    """Data in memory with a label for each row, which is read as the column `LABELS`."""

    data: Any
    labels: Any


@dataclass(frozen=True)
class ReadOptions:
    """How to read a table and which part of it to use. None or empty means: work it out.

    Every field is plain JSON, so that a run can record the options and a replay rebuild them.
    """

    columns: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    na: tuple[str, ...] = ()
    transform: str | None = None
    sheet: str | None = None
    input_format: str | None = None
    sep: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip_rows: int | None = None
    comment: str | None = None
    totals: bool | None = None
    missing: str | None = None
    covariates: tuple[str, ...] = ()
    subject: str | None = None
    occasion: str | None = None
    value: tuple[str, ...] = ()


@dataclass(frozen=True)
class Group:
    """The complete rows of one group, as finite float64 values of shape (n, p), column-major.

    With `missing="keep"` they are all the rows that have any value, with NaN in the gaps.
    `recorded` is the same rows before a transformation, `incomplete` is the rows that were dropped
    for a gap, and `design` has the covariates' columns.
    """

    name: str | None
    values: NDArray[np.float64]
    row_numbers: NDArray[np.int64]
    dropped: int
    recorded: NDArray[np.float64] | None = None
    incomplete: NDArray[np.float64] | None = None
    design: NDArray[np.float64] | None = None


@dataclass(frozen=True, eq=False)
class OrderColumn:
    """A column that the rows may be sorted by. Cells that are not numbers are given by rank.

    It `is_modelled` if it is one of the groups or covariates already.
    """

    name: str
    row_numbers: NDArray[np.int64]
    values: NDArray[np.float64]
    is_number: bool = True
    is_date: bool = False
    is_modelled: bool = False

    def at(self, rows: NDArray[np.int64]) -> "OrderColumn | None":
        """In these rows, if it covers them and varies there."""
        if rows.max() > self.row_numbers[-1]:
            return None
        values = self.values[self.row_numbers.searchsorted(rows)]
        return replace(self, row_numbers=rows, values=values) if np.ptp(values) else None


@dataclass(frozen=True)
class Dataset:
    """A table ready to test. Without `by` it has one group, whose name is None.

    `doubts` are those of the `warnings` that undo a verdict, and `repeated_subjects` is one of
    them. The `suspect_columns` have a warning that they may not be measurements.
    """

    source: str
    path: str | None
    sha256: str
    columns: tuple[str, ...]
    groups: tuple[Group, ...]
    dropped: int
    row_unit: str = "row"
    left_out: Mapping[str, str] = field(default_factory=dict)
    reading: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    transformation: Transformation | None = None
    covariates: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    decisions: Mapping[str, Any] = field(default_factory=dict, repr=False)
    repeated_subjects: str | None = None
    suspect_columns: tuple[str, ...] = ()
    order_columns: tuple[OrderColumn, ...] = field(default=(), compare=False, repr=False)
