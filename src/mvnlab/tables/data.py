"""A command's data: loading it, and what its run records of it."""

import hashlib
import io
import itertools
import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from mvnlab.arguments import as_list
from mvnlab.errors import InputError
from mvnlab.preparation import PreparationOptions, PreparedGroup, step_fields
from mvnlab.preparation.step import TestedRows
from mvnlab.reading import EXAMPLES, Dataset, ReadOptions, read
from mvnlab.reading.dataset import LABELS, Labelled
from mvnlab.reading.precedent import Precedent
from mvnlab.reading.transforms import WRITTEN_COLUMNS, transform_entries
from mvnlab.results.outcome import Caution, Doubt, Note
from mvnlab.session import Session
from mvnlab.spelling import option
from mvnlab.store.records import DECISIONS, Run
from mvnlab.tables.preparing import with_transformation
from mvnlab.tables.value_remarks import dropped_rows


def read_options(**given: Any) -> ReadOptions:
    """From a function's arguments, or from a stored run's request."""
    reading: dict[str, Any] = {}
    for field in fields(ReadOptions):
        value = given.get(field.name)
        if isinstance(value, Mapping) and field.name == "where":
            value = [f"{name}={one}" for name, each in value.items() for one in as_list(each)]
        if field.name == "by" and _are_labels(value):
            value = LABELS
        if field.name == "levels" and value is not None:
            from mvnlab.reading.levels import scale_entry

            value = [scale_entry(own) if as_list(own)[1:] else own for own in as_list(value)]
        if field.name == "transform":
            value = transform_entries(value)
        if field.default == ():
            value = tuple(map(str, as_list(value)))
        named = field.name in ("sheet", "subject", "occasion") and value is not None
        reading[field.name] = str(value) if named else value
    return ReadOptions(**reading)


def source_of(data: Any, by: Any) -> Any:
    """A function's data, to be read more than once, with any array of labels given as `by`."""
    from mvnlab.reading.sources import held

    if not _are_labels(by):
        return held(data)
    if isinstance(data, str | os.PathLike | io.IOBase | None):
        raise InputError("For a file, `by` takes the names of columns, and not an array of labels.")
    return Labelled(data, by)


def _are_labels(by: Any) -> bool:
    """Names of columns do not repeat, and the labels of groups do."""
    if isinstance(by, str) or not hasattr(by, "__len__") or getattr(by, "ndim", 1) != 1:
        return False
    return len(by) > len(set(map(str, itertools.islice(by, 10_000)))) + 1


def load_data(
    session: Session,
    data: Any,
    example: str | None,
    reading: ReadOptions,
    preparing: PreparationOptions,
) -> Dataset:
    if (data is None) == (example is None):
        raise InputError(
            f"Give one table: a file, `-` for standard input, or {option('example', 'penguins')}."
        )
    if isinstance(data, str) and data in EXAMPLES and not Path(data).exists():
        raise InputError(
            f"There is no file {data}.", advice=f"For the example, write {option('example', data)}."
        )
    with session.progress.fraction("Reading the table"):
        return with_transformation(read(data, reading, example), preparing)


def data_record(dataset: Dataset) -> dict[str, Any]:
    """The fields of a run that identify its data without holding any of it."""
    return {
        "data_sha256": dataset.sha256,
        "data_path": dataset.path,
        "data_reading": {**dataset.reading, DECISIONS: dataset.decisions},
    }


def table_fields(
    dataset: Dataset, groups: Sequence[PreparedGroup], rows: TestedRows = ()
) -> dict[str, Any]:
    """Those fields of a `TableOutcome` that describe the table and its preparation."""
    same = "source", "columns", "left_out", "dropped", "row_unit", "rows_left_out"
    found = {name: getattr(dataset, name) for name in same}
    if dataset.rows_left_out:
        found["rows_left_out_text"] = dataset.called(dataset.rows_left_out)
    return {**found, **step_fields(dataset, groups, rows)}


def reading_remarks(dataset: Dataset) -> list[Note | Caution]:
    warnings = ((Doubt if text in dataset.doubts else Caution)(text) for text in dataset.warnings)
    return [*map(Note, dataset.notes), *warnings, *dropped_rows(dataset)]


def stored_data(run: Run, data: Any) -> Dataset:
    """A run's table read as it was then: from `data` if given, else from where it was.

    Raises DataChangedError if it is another table.
    """
    reading, example = read_options(**run.request), run.request.get("example")
    if data is None and not example:
        if not run.data_path or not Path(run.data_path).is_file():
            why = "did not come from a file that can be opened again"
            why = f"is no longer at {run.data_path}" if run.data_path else why
            raise InputError(f"The data of run {run.id[:8]} {why}. Give it with {option('data')}.")
        data = Path(run.data_path)
    if reading.by == (LABELS,) and isinstance(data, tuple) and len(data) == 2:
        data = Labelled(*data)
    example = example if data is None else None
    dataset = read(data, reading, example, _precedent(run))
    return with_transformation(dataset, PreparationOptions.of(run.request))


def located(run: Run, data: Any, is_shared: bool) -> Any:
    """What to give `stored_data`, where `data` may be a folder, or be meant for other runs too.

    A file is known by its hash, or failing that by its name, so that a change in it is reported.
    """
    if not isinstance(data, str | os.PathLike) or data == "-":
        is_at_hand = run.request.get("example") or Path(run.data_path or "").is_file()
        return None if is_shared and is_at_hand else data
    if not (is_shared or Path(data).is_dir()):
        return data
    if run.request.get("example"):
        return None
    was = Path(run.data_path or "")
    files = [*filter(Path.is_file, Path(data).iterdir())] if Path(data).is_dir() else [Path(data)]
    same = (file for file in files if _hash_of(file) == run.data_sha256)
    namesakes = (file for file in files if file.name == was.name)
    only = data if Path(data).is_file() and not was.is_file() else None
    return next(itertools.chain(same, namesakes), only)


def _hash_of(file: Path) -> str | None:
    try:
        with file.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()
    except OSError:
        return None


def _precedent(run: Run) -> Precedent:
    reading = run.data_reading or {}
    decisions = reading.get(DECISIONS, {})
    return Precedent(
        str(run.data_sha256),
        reading,
        decisions,
        decisions.get(WRITTEN_COLUMNS, run.details["columns"]),
        run.details.get("notes", ()),
        # Every later request has this option, even where it was not given.
        first_release="missing" not in run.request,
    )
