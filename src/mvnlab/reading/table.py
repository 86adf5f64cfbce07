"""A table as a format's reader hands it over, before any column is chosen or parsed."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from mvnlab.reading.precedent import Precedent
from mvnlab.wording import quoted

if TYPE_CHECKING:
    import pandas as pd

Mask = NDArray[np.bool_]
Decision = TypeVar("Decision")


@dataclass(frozen=True)
class Account:
    """What the steps of reading have to report. It is stored, so it never quotes a measurement.

    `reading` is shown to the user. `decisions` is what else it takes to read the table again
    without a guess, as the steps do where there is a `precedent`.
    """

    reading: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    decisions: dict[str, Any] = field(default_factory=dict)
    precedent: Precedent | None = None
    # The file's sheets or tables, for a preview. They are not stored.
    sheets: list[str] = field(default_factory=list)

    def decide(self, name: str, guess: Callable[[], Decision]) -> Decision:
        """What the precedent decided, or else a guess, which must be a plain value of JSON."""
        earlier = self.precedent.decisions if self.precedent else {}
        decision: Decision = earlier[name] if name in earlier else guess()
        self.decisions[name] = decision
        return decision

    @property
    def as_first_release(self) -> bool:
        return bool(self.precedent and self.precedent.first_release)


@dataclass(frozen=True)
class Source:
    """Where a table came from."""

    source: str
    path: str | None
    sha256: str


@dataclass(frozen=True)
class RawTable:
    """Columns of equal length, whose cells may be numbers, text or anything else."""

    names: list[str]
    columns: list[pd.Series[Any]]
    row_numbers: NDArray[np.int64]
    row_unit: str = "row"
    unnamed: frozenset[int] = frozenset()
    # The decimal mark that the reader has seen proof of, and the one that is usual in the format.
    proven_decimal: str | None = None
    usual_decimal: str | None = None
    # How many fields each line had, where some had too few.
    field_counts: NDArray[np.int64] | None = None
    # In a file or a sheet of cells, a row with nothing in it is spacing...
    from_grid: bool = False
    # ... unless it spells out its missing values, which pandas makes look the same.
    spelt_out: Mask | None = None
    # The reader's own matrix, with a row for each column. The last step may write over it.
    store: NDArray[np.float64] | None = None
    # An array without names.
    bare: bool = False
    # What the codes of a column stand for, by the column's position.
    value_labels: Mapping[int, Mapping[Any, str]] = field(default_factory=dict)
    # Columns of numbers that the file shows to be something else, with what they are.
    declared: Mapping[int, str] = field(default_factory=dict)
    # The cells that only repeat the one above, with which they are merged.
    merged: Mapping[int, Mask] = field(default_factory=dict)
    # A frame's index, unless it only counts the rows.
    index: pd.Index[Any] | None = None

    def place(self, row: int, column: int) -> str:
        """Name a cell as its owner would look for it."""
        return (
            f"{self.row_unit.capitalize()} {self.row_numbers[row]}, column {self.names[column]!r}"
        )


def marked_rows(mask: Mask) -> NDArray[np.intp]:
    """As `np.flatnonzero`, and several times quicker where all are marked."""
    return np.arange(len(mask)) if mask.all() else np.flatnonzero(mask)


def numbered(unit: str, numbers: list[int]) -> str:
    """Say "line 3" or "lines 3, 4"."""
    return f"{unit}{'s' if len(numbers) > 1 else ''} {quoted(numbers)}"
