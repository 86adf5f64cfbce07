"""The tables that a run resamples. It records how to know each one again, and none of its rows."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from mvnlab.context import current
from mvnlab.errors import DataChangedError, InputError
from mvnlab.reading import Dataset, ReadOptions, read
from mvnlab.reading.precedent import Precedent
from mvnlab.registry.resampling import Population
from mvnlab.registry.sample import Sample
from mvnlab.results.outcome import Caution, Note
from mvnlab.results.plain import typed
from mvnlab.spelling import option
from mvnlab.wording import counted, joined

# In a run's request: the record of each table, by its path as that was written.
RESAMPLED = "resampled"


@dataclass(frozen=True)
class _Record:
    path: str
    size: int
    sha256: str
    columns: list[str]
    reading: Mapping[str, Any]
    decisions: Mapping[str, Any]

    def is_of(self, file: Path) -> bool:
        """A stored path may be anyone's, so only a plain file of the right size is opened."""
        try:
            if not file.is_file() or file.stat().st_size != self.size:
                return False
            with file.open("rb") as content:
                return hashlib.file_digest(content, "sha256").hexdigest() == self.sha256
        except OSError:
            return False


class Populations:
    """Each file is read once. A relative path is tried in `folder` first."""

    def __init__(self) -> None:
        self.folder = Path()
        self.records: dict[str, dict[str, Any]] = {}
        self._read: dict[str, tuple[Population, Dataset]] = {}
        self._recorded: Mapping[str, Any] | None = None
        self._places: list[Path] = []

    def replay(self, request: Mapping[str, Any], data: Any) -> None:
        """From here on, read only the tables of this run. `data` are files or folders to try."""
        self._read, self._recorded = {}, request.get(RESAMPLED, {})
        given = data if isinstance(data, list | tuple) else [data]
        self._places = [Path(each) for each in given if isinstance(each, str | os.PathLike)]

    def read(self, written: str) -> Population:
        if written not in self._read:
            try:
                data = self._first(written) if self._recorded is None else self._again(written)
                self._read[written] = _population(data), data
            except InputError as error:
                # The reader's advice names options that a simulation does not have.
                raise InputError(f"Cannot resample {written!r}. {error.problem}") from None
        return self._read[written][0]

    def remarks(self, names: list[str]) -> Iterator[Note | Caution]:
        """On those tables that the alternatives of these names draw from."""
        for written, (table, data) in self._read.items():
            if not any(table.name in name for name in names):
                continue
            gaps = f", less {counted(data.dropped, 'row')} with a gap" if data.dropped else ""
            yield Note(
                f"{table.name} draws with replacement from {len(table.rows):,} rows of {written} "
                f"({joined(table.columns)}){gaps}. Rows repeat within a sample, which by itself "
                "can make a test reject."
            )
            if data.left_out:
                yield Note(f"Left out of {written}, as by `mvnlab test`: {joined(data.left_out)}.")
            if data.warnings:
                yield Caution(
                    f"Reading {written} gave {counted(len(data.warnings), 'warning')}. Give the "
                    "file to `mvnlab test` to see why."
                )

    def _first(self, written: str) -> Dataset:
        if not current().named_files:
            raise InputError("No file can be named here.")
        path = Path(os.path.expanduser(written))  # noqa: PTH111 (Path raises on "~$lock.xlsx")
        if os.path.exists(beside := self.folder / path):  # noqa: PTH110 (as on too long a name)
            path = beside
            if not path.is_file():
                raise InputError("It is not a plain file, which a replay could read again.")
        data = read(path.absolute(), ReadOptions())
        how = [*data.columns], dict(data.reading), dict(data.decisions)
        record = _Record(str(data.path), path.stat().st_size, data.sha256, *how)
        self.records[written] = asdict(record)
        return data

    def _again(self, written: str) -> Dataset:
        if not self._recorded or written not in self._recorded:
            raise InputError("The run has no record of that table.")
        record = typed(_Record, self._recorded[written])
        files = [f for each in self._places for f in (each.iterdir() if each.is_dir() else [each])]
        for file in [*files, Path(record.path), Path(written)]:
            if record.is_of(file):
                how = record.reading, record.decisions, record.columns
                same = Precedent(record.sha256, *how, notes=(), first_release=False)
                return read(file.absolute(), ReadOptions(), precedent=same)
        if present := [f for f in (*self._places, Path(record.path)) if os.path.isfile(f)]:  # noqa: PTH113
            raise DataChangedError(
                f"The data changed: {present[0]} does not have the SHA-256 hash of the table that "
                f"was resampled, {record.sha256[:12]}."
            )
        raise InputError(
            f"It is no longer at {record.path}. Give it, or its folder, with {option('data')}."
        )


def _population(data: Dataset) -> Population:
    rows = data.groups[0].values
    if len(rows) <= len(data.columns) or Sample(rows).factors.singular[0]:
        raise InputError(
            f"The covariance of its {counted(len(rows), 'complete row')} is singular, and so "
            "would be that of every sample."
        )
    return Population(data.sha256, data.columns, rows)
