"""How a stored run read its table, so that it is read the same way whatever today's guesses are."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mvnlab.errors import DataChangedError
from mvnlab.reading.dataset import ReadOptions

_SKIPPED = re.compile(r"Skipped \w+ ([\d, and]+?)(?: and (\d+) more)?, at the (?:foot|top):")


@dataclass(frozen=True)
class Precedent:
    """`reading` and `decisions` are the run's `Account`, and `columns` those that it tested.

    The first two releases kept no decisions, but their `notes` name the rows that they skipped.
    The `first_release` also took some cells in another way.
    """

    sha256: str
    reading: Mapping[str, Any]
    decisions: Mapping[str, Any]
    columns: Sequence[str]
    notes: Sequence[str]
    first_release: bool

    def require_same_data(self, sha256: str) -> None:
        if sha256 != self.sha256:
            hashes = f"{sha256[:12]}, and was {self.sha256[:12]}"
            raise DataChangedError(f"The data changed: its SHA-256 hash is {hashes}.")

    @property
    def measured(self) -> tuple[str, ...]:
        """The table's own columns behind those that were tested."""
        return tuple(self.reading.get("value", self.columns))

    def options(self, given: ReadOptions) -> ReadOptions:
        """With those guesses stated that an option can state exactly."""
        is_long, kind = "value" in self.reading, self.reading["format"]
        return replace(
            given,
            columns=() if is_long else self.measured,
            value=self.measured if is_long else (),
            exclude=(),
            input_format=None if kind == "memory" else kind,
            **{
                name: self.reading[name]
                for name in ("sheet", "sep", "comment")
                if name in self.reading
            },
        )

    def decimals(self) -> dict[str, str]:
        """The decimal mark of each column that was read as numbers."""
        if "decimals" in self.decisions:
            return dict(self.decisions["decimals"])
        usual = dict.fromkeys(self.measured, self.reading["decimal"])
        return usual | dict(self.reading.get("decimal_by_column", {}))

    def skipped_rows(self, filled: Sequence[int]) -> list[int]:
        """The numbers of the totals and notes, among those of the rows that hold anything."""
        if "skipped_rows" in self.decisions:
            return list(self.decisions["skipped_rows"])
        lists = [found for note in self.notes if (found := _SKIPPED.match(note))]
        named = [[*map(int, re.findall(r"\d+", found[1]))] for found in lists]
        skipped = [number for numbers in named for number in numbers]
        # A long list was cut short, and goes on with the rows that follow.
        for found, numbers in zip(lists, named, strict=True):
            if found[2]:
                following = [row for row in filled if row > numbers[-1] and row not in skipped]
                skipped += following[: int(found[2])]
        return skipped
