"""What a report is made from, as plain values. Light to import."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Row = Mapping[str, Any]
Rows = Sequence[Row]
Details = Mapping[str, Any]


@dataclass(frozen=True)
class Table:
    """Cells already formatted as plain text.

    `numeric` says which columns align right, and `strong` which (row, column) cells are bold.
    """

    title: str
    headers: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    numeric: tuple[bool, ...]
    footnote: str = ""
    strong: frozenset[tuple[int, int]] = frozenset()


@dataclass(frozen=True)
class Part:
    """A run's results, or one step of a study's: the rows, and their tables and paragraphs."""

    title: str
    kind: str
    rows: Rows
    body: Sequence[Table | str]


@dataclass(frozen=True)
class GroupData:
    """The (n, p) values that were tested, and their row numbers in the user's file.

    Where the values are residuals from several groups' means, `residual_sizes` has those groups'
    sizes.
    """

    name: str | None
    values: NDArray[np.float64]
    row_numbers: NDArray[np.int64]
    residual_sizes: tuple[int, ...] = ()


@dataclass(frozen=True)
class Page:
    """One run, ready to render. `data_note` says why `data` is absent, where it is.

    `provenance` has the fields of a stored run, or none if there was no run. `leader` is the
    statistic that gives a test's verdict wherever it was used.
    """

    kind: str
    rows: Rows
    details: Details
    parts: Sequence[Part]
    verdict: str | None
    notes: Sequence[str]
    warnings: Sequence[str]
    provenance: Mapping[str, Any]
    replay_command: str
    data: tuple[GroupData, ...] = ()
    leader: str | None = None
    data_note: str | None = None
