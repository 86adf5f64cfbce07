"""R's data frames and matrices, with the meaning that R's classes give their columns."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mvnlab.errors import InputError
from mvnlab.reading import limits
from mvnlab.reading.dataset import ReadOptions
from mvnlab.reading.memory import read_frame
from mvnlab.reading.names import find_sheet
from mvnlab.reading.parsing import DATES
from mvnlab.reading.r_objects import Node, RFile
from mvnlab.reading.table import Account, RawTable
from mvnlab.spelling import option
from mvnlab.wording import quoted

_TIMES_OF_DAY = {"hms", "ITime", "times", "yearmon", "yearqtr"}


class _Column(NamedTuple):
    name: str | None
    cells: pd.Series[Any]
    node: Node


def read_r(data: bytes, options: ReadOptions, account: Account) -> RawTable:
    """Read the table that --sheet names, or else the first that has two columns of numbers."""
    objects = RFile(data, options.encoding).objects
    tables = dict(_tables(objects.items()))
    if not tables:
        held = f", only {quoted(objects)}" if any(objects) else ""
        raise InputError(
            f"The file holds no data frame or matrix{held}.",
            advice="In R, make one with data.frame(), and save it with saveRDS().",
        )
    if "" in tables:
        if options.sheet is not None:
            raise InputError(f"The file is one table. Leave {option('sheet')} out.")
        return _read(tables[""], account)
    if options.sheet is not None:
        name = find_sheet(options.sheet, list(tables), "table")
    else:
        name = max(tables, key=lambda each: min(_numeric_columns(tables[each]), 2))
        if others := [other for other in tables if other != name]:
            account.notes.append(f"Read table {name!r}, not {quoted(others)} ({option('sheet')}).")
    account.reading["sheet"] = name
    account.sheets[:] = tables
    return _read(tables[name], account)


def _tables(objects: Iterable[tuple[str, Node]]) -> Iterator[tuple[str, Node]]:
    """Those in plain lists too, named as R would reach them."""
    for name, node in objects:
        if _is_frame(node) or _is_matrix(node):
            yield name, node
        elif "class" not in node.attributes:
            members = ((_joined(name, "$", own), each) for own, each in _named_members(node))
            yield from _tables(members)


def _is_frame(node: Node) -> bool:
    return "data.frame" in node.attribute("class")


def _is_matrix(node: Node) -> bool:
    return len(node.attribute("dim")) == 2 and node.type != "VEC"


def _named_members(node: Node) -> list[tuple[str, Node]]:
    members = node.members()
    names = (node.attribute("names") if members else []) or [None] * len(members)
    return [(name or str(k + 1), members[k]) for k, name in enumerate(names)]


def _joined(outer: str | None, mark: str, inner: str) -> str:
    return f"{outer}{mark}{inner}" if outer else inner


def _numeric_columns(table: Node) -> int:
    if _is_matrix(table):
        return int(table.attribute("dim")[1]) if table.type != "STR" else 0
    plain = (each for each in table.members() if "levels" not in each.attributes)
    return sum(each.type in ("REAL", "INT", "ALTREP") for each in plain)


def _read(node: Node, account: Account) -> RawTable:
    rows = _row_names(node)
    columns: list[_Column] = []
    for column in _columns(None, node, len(rows)):
        columns.append(column)
        limits.check_shape(len(rows), len(columns))
    frame = pd.DataFrame({k: each.cells for k, each in enumerate(columns)}, index=range(len(rows)))
    frame.columns, frame.index = pd.Index([each.name for each in columns], dtype=object), rows
    labels = {k: found for k, each in enumerate(columns) if (found := _value_labels(each.node))}
    times = [k for k, each in enumerate(columns) if _TIMES_OF_DAY & {*each.node.attribute("class")}]
    table = read_frame(frame, account)
    return replace(table, value_labels=labels, declared=dict.fromkeys(times, DATES))


def _row_names(table: Node) -> pd.Index[Any]:
    if _is_matrix(table):
        count, names = table.attribute("dim")[0], _dimension_names(table, 0)
    else:
        names = table.attribute("row.names")
        count = len(names)
        # Rows that are merely numbered are stored as NA and their count.
        if count == 2 and pd.isna(names[0]):
            count, names = abs(names[1]), []
    limits.check_shape(int(count), 1)
    kind = np.int64 if names and isinstance(names[0], float) else object
    index: pd.Index[Any] = pd.Index(names, dtype=kind) if names else pd.RangeIndex(int(count))
    return index


def _dimension_names(matrix: Node, axis: int) -> list[Any]:
    names = matrix.attributes.get("dimnames")
    return names.members()[axis].cells().tolist() if names else []


def _columns(name: str | None, node: Node, rows: int) -> Iterator[_Column]:
    """A column may be a frame or a matrix itself, as scale() leaves one."""
    if _is_frame(node):
        for own, member in _named_members(node):
            yield from _columns(_joined(name, ".", own), member, rows)
        return
    cells = node.cells()
    if _is_matrix(node):
        width = int(node.attribute("dim")[1])
        limits.check_shape(rows, width)
        titles = _dimension_names(node, 1) or [None] * width
        for k, (title, part) in enumerate(zip(titles, cells.reshape(width, rows), strict=True)):
            if name:
                title = name if width == 1 else f"{name}.{title or k + 1}"
            yield _Column(title, _series(part, node), node)
    elif len(cells) == rows:
        yield _Column(name, _series(cells, node), node)
    elif node.members() or "dim" in node.attributes:
        yield _Column(name, pd.Series("(a list)", index=range(rows), dtype="category"), node)
    else:
        raise ValueError(f"column {name!r} has {len(cells):,} values for {rows:,} rows")


def _series(cells: NDArray[Any], node: Node) -> pd.Series[Any]:
    classes = node.attribute("class")
    if cells.dtype.kind != "f":
        return pd.Series(cells, dtype=cells.dtype)
    if "integer64" in classes:
        whole = cells.view(np.int64)
        return pd.Series(pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min))
    # haven keeps SPSS's codes for a missing value, where it is asked to.
    low, high = node.attribute("na_range") or (np.inf, -np.inf)
    coded = np.isin(cells, node.attribute("na_values")) | ((cells >= low) & (cells <= high))
    # R's NA is a NaN that signals, which NumPy would warn of at each use.
    numbers = pd.Series(np.where(coded | np.isnan(cells), np.nan, cells))
    if "factor" in classes:
        levels = node.attribute("levels")
        kind = pd.CategoricalDtype(pd.Index(levels).dropna().unique(), "ordered" in classes)
        return numbers.map(dict(enumerate(levels, start=1))).astype(object).astype(kind)
    if "Date" in classes or "POSIXct" in classes:
        seconds = numbers * 86_400 if "Date" in classes else numbers
        times = pd.Series(seconds.where(seconds.abs() < 1e11).to_numpy().astype("datetime64[s]"))
        # Without a zone that is known here, they stay in UTC.
        with contextlib.suppress(LookupError, ValueError, OSError):
            zone = node.attribute("tzone")[0] or "UTC"
            times = times.dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)
        return times
    return numbers


def _value_labels(node: Node) -> dict[Any, str]:
    """As haven and its like keep those of SPSS and Stata."""
    if (labels := node.attributes.get("labels")) is None:
        return {}
    pairs = zip(labels.cells().tolist(), labels.attribute("names"), strict=False)
    return {code: meaning for code, meaning in pairs if not pd.isna(code)}
