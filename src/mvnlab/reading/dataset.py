"""What a caller may say about a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

TRANSPOSED = "The data may be transposed: each observation must be a row (in Python, try data.T)."
LABELS = "(labels)"


@dataclass(frozen=True)
class Labelled:
    """Data in memory with a label for each row, which is read as the column `LABELS`."""

    data: Any
    labels: Any


@dataclass(frozen=True)
class Held:
    """A file's content in memory, as from a pipe, a stream or an upload."""

    name: str
    content: bytes | str
    path: str | None = None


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
    transform: str | Sequence[str] | Mapping[str, str] | None = None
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
    censored: bool | None = None
    levels: tuple[str, ...] = ()
    drop_rows: tuple[str, ...] = ()
