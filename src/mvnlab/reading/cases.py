"""The chosen columns as numbers, with all else that is known of each case."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mvnlab.numerics.floats import Floats
from mvnlab.reading.table import Mask

Members = list[tuple[str | None, NDArray[np.intp]]]


@dataclass(frozen=True)
class Cases:
    """`members` are each group's indices into the columns, and `usable` the cases not at fault.

    `place` names a cell by its case and column. `store` is memory that may be written over.
    A censored cell holds its limit. The columns that have any are in `sides`, as `Parsed` has them.
    Those in `extremes` have no gaps, which spares the checks a pass through them.
    """

    names: list[str]
    columns: list[Floats]
    row_numbers: NDArray[np.int64]
    members: Members
    usable: Mask
    design: Floats | None
    place: Callable[[int, int], str]
    store: Floats | None = None
    sides: Mapping[str, NDArray[np.int8]] = field(default_factory=dict)
    extremes: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @cached_property
    def gaps(self) -> NDArray[np.int16]:
        """How many cells each case lacks."""
        gaps = np.zeros(len(self.usable), dtype=np.int16)
        for name, column in zip(self.names, self.columns, strict=True):
            if name not in self.extremes and (missing := np.isnan(column)).any():
                gaps += missing
        return gaps

    def only(self, names: Sequence[str]) -> "Cases":
        kept = [*map(self.names.index, names)]
        return replace(
            self,
            names=list(names),
            columns=[self.columns[k] for k in kept],
            place=lambda row, column: self.place(row, kept[column]),
        )

    def measured(self) -> list[Floats]:
        """The columns, with NaN in their censored cells."""
        return [
            np.where(self.sides[name] != 0, np.nan, column) if name in self.sides else column
            for name, column in zip(self.names, self.columns, strict=True)
        ]

    def members_among(self, wanted: Mask) -> list[NDArray[np.intp]]:
        if not wanted.any():
            return [rows[:0] for _, rows in self.members]
        every = wanted.all()
        return [rows if every else rows[wanted[rows]] for _, rows in self.members]
