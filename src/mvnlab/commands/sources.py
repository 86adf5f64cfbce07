"""A command's data: loading it, and what its run records of it."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, TypedDict, cast

from mvnlab.errors import InputError
from mvnlab.lab import Lab
from mvnlab.options import Options, Texts, check_keywords, listed
from mvnlab.reading import EXAMPLES, Dataset, ReadOptions, load
from mvnlab.store.records import Run

_LISTS = ("columns", "exclude", "by", "where", "na")
READING = tuple(field.name for field in fields(ReadOptions))


class DataOptions(Options, TypedDict, total=False):
    """The common keywords, and those of `ReadOptions` for how to read a table."""

    columns: Any
    exclude: Any
    by: Any
    where: Texts | Mapping[str, Any] | None
    na: Any
    transform: str | None
    sheet: str | int | None
    input_format: str | None
    sep: str | None
    decimal: str | None
    thousands: str | None
    encoding: str | None
    header: bool | None
    skip_rows: int | None
    comment: str | None
    totals: bool | None


def split_options(given: Mapping[str, Any]) -> tuple[Options, ReadOptions]:
    check_keywords(given, *READING)
    common = {name: value for name, value in given.items() if name not in READING}
    return cast(Options, common), read_options(given)


def read_options(given: Mapping[str, Any]) -> ReadOptions:
    reading = {name: given[name] for name in READING if given.get(name) is not None}
    if isinstance(reading.get("where"), Mapping):
        reading["where"] = [
            f"{k}={v}" for k, each in reading["where"].items() for v in listed(each)
        ]
    if "sheet" in reading:
        reading["sheet"] = str(reading["sheet"])
    lists: dict[str, Any] = {name: tuple(map(str, listed(reading.get(name)))) for name in _LISTS}
    if len(lists["by"]) > len(set(lists["by"])) + 1:
        raise InputError(
            "`by` takes the names of columns. Put the labels in a column of the table."
        )
    return ReadOptions(**(reading | lists))


def load_data(lab: Lab, data: Any, example: str | None, reading: ReadOptions) -> Dataset:
    if (data is None) == (example is None):
        raise InputError("Give one table: a file, `-` for standard input, or --example penguins.")
    if isinstance(data, str) and data in EXAMPLES and not Path(data).exists():
        raise InputError(f"There is no file {data}. For the example, write --example {data}.")
    if isinstance(data, str) and data == "-":
        # A bar would write over what is being typed.
        return load(data, reading)
    with lab.progress.fraction("Reading the table"):
        return load(data, reading, example=example)


def data_record(dataset: Dataset) -> dict[str, Any]:
    """The fields of a run that identify its data without holding any of it."""
    return {
        "data_sha256": dataset.sha256,
        "data_path": dataset.path,
        "data_reading": dict(dataset.reading),
    }


def data_details(dataset: Dataset) -> dict[str, Any]:
    return {
        "source": dataset.source,
        "columns": list(dataset.columns),
        "left_out": dict(dataset.left_out),
        "dropped": dataset.dropped,
        "row_unit": dataset.row_unit,
        "lambdas": dataset.reading.get("lambdas"),
    }


def stored_data(record: Run, data: Any) -> Dataset:
    """A run's table read as it was then: from `data` if given, else from where it was."""
    reading, example = read_options(record.request), record.request.get("example")
    if data is not None:
        return load(data, reading)
    if example:
        return load(None, reading, example=example)
    if not record.data_path:
        raise InputError(
            f"The data of run {record.id[:8]} did not come from a file. Give it with --data."
        )
    if not Path(record.data_path).is_file():
        raise InputError(
            f"The data of run {record.id[:8]} is no longer at {record.data_path}. Give it with "
            "--data."
        )
    return load(Path(record.data_path), reading)
