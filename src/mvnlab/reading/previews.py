"""A look at a table before it is tested: its first rows, and what each column holds."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from mvnlab.errors import InputError
from mvnlab.numerics.floats import Floats
from mvnlab.reading.assembly import assemble
from mvnlab.reading.dataset import ReadOptions
from mvnlab.reading.footer import observation_rows
from mvnlab.reading.grouping import label_of, labels_of
from mvnlab.reading.options import settled
from mvnlab.reading.parsing import EMPTY, NUMBERS, Parser
from mvnlab.reading.selection import choose_columns
from mvnlab.reading.sources import open_source
from mvnlab.reading.table import Account, Mask, RawTable

_FIRST_ROWS, _BINS, _COMMONEST, _FEW = 6, 16, 3, 11


@dataclass(frozen=True)
class Column:
    """Numbers have the `counts` of equal bins over their `span`, and `strays` that are no finite
    numbers. Any other kind has a number of `labels`, and the `commonest` with their counts.
    `meanings` are the file's own labels for its codes."""

    name: str
    kind: str
    first: Sequence[str]
    missing: int
    strays: int = 0
    span: tuple[float, float] | None = None
    counts: Sequence[int] = ()
    labels: int = 0
    commonest: Sequence[tuple[str, int]] = ()
    tested: bool = False
    left_out: str | None = None
    meanings: Sequence[tuple[str, str]] = ()
    has_few_values: bool = False


@dataclass(frozen=True)
class Preview:
    """`n`, `p` and `groups` are those of the table to test. With a `problem` there is none yet."""

    columns: Sequence[Column] = ()
    row_unit: str = "row"
    row_numbers: Sequence[int] = ()
    rows: int = 0
    reading: Mapping[str, Any] = field(default_factory=dict)
    sheets: Sequence[str] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    problem: str | None = None
    n: int = 0
    p: int = 0
    groups: int = 0
    dropped: int = 0


def look_at(source: object, options: ReadOptions, example: str | None) -> Preview:
    found = Preview()
    try:
        options = settled(options)
        origin, table, account = open_source(source, options, example)
        found = replace(found, reading=account.reading, sheets=account.sheets)
        if table.columns and len(table.row_numbers):
            # Before the table is assembled, which may write over its cells.
            found = _described(found, table, options)
        dataset = assemble(origin, table, account, options)
    except InputError as error:
        return replace(found, problem=str(error))
    tested = {*dataset.reading.get("value", dataset.columns)}
    columns = [
        replace(each, tested=each.name in tested, left_out=dataset.left_out.get(each.name))
        for each in found.columns
    ]
    return replace(
        found,
        columns=columns,
        notes=dataset.notes,
        warnings=dataset.warnings,
        n=sum(len(group.values) for group in dataset.groups),
        p=len(dataset.columns),
        groups=len(dataset.groups),
        dropped=dataset.dropped,
    )


def _described(found: Preview, table: RawTable, options: ReadOptions) -> Preview:
    parser = Parser(table, options, Account())
    rows = observation_rows(table, parser, options.totals, Account())
    first = np.flatnonzero(rows)[:_FIRST_ROWS]
    # A first guess at the choice of columns, which stands if the table cannot be assembled.
    chosen, left_out = list[int](), dict[str, str]()
    with contextlib.suppress(InputError):
        is_json = found.reading.get("format") == "json"
        chosen, left_out = choose_columns(table, parser, rows, options, {}, is_json)
    columns = []
    for at, name in enumerate(table.names):
        if at not in table.unnamed or parser.kind(at) != EMPTY:
            cells = table.columns[at].iloc[first]
            shown = [
                "" if gap else label_of(c) for c, gap in zip(cells, pd.isna(cells), strict=True)
            ]
            column = Column(name, parser.kind(at), shown, 0, tested=at in chosen)
            column = replace(column, left_out=left_out.get(name))
            columns.append(_with_contents(column, table, parser, at, rows))
    numbers = table.row_numbers[first].tolist()
    return replace(
        found, columns=columns, row_unit=table.row_unit, row_numbers=numbers, rows=int(rows.sum())
    )


def _with_contents(column: Column, table: RawTable, parser: Parser, at: int, rows: Mask) -> Column:
    if column.kind == NUMBERS:
        parsed = parser.parse(at)
        values = parsed.values[rows & np.isfinite(parsed.values)]
        missing = int(np.count_nonzero(rows & parsed.missing))
        column = replace(column, missing=missing, strays=int(rows.sum()) - missing - len(values))
        if not len(values):
            return column
        span = float(values.min()), float(values.max())
        meanings = [(label_of(k), label_of(v)) for k, v in table.value_labels.get(at, {}).items()]
        is_few = len(pd.unique(values)) <= _FEW
        counts = _counts(values, *span)
        return replace(column, span=span, counts=counts, meanings=meanings, has_few_values=is_few)
    codes, labels = labels_of(table, parser, at)
    given = codes[rows & (codes >= 0)]
    times = np.bincount(given, minlength=len(labels))
    order = np.argsort(-times, kind="stable")[:_COMMONEST]
    return replace(
        column,
        missing=int(rows.sum()) - len(given),
        labels=(distinct := int(np.count_nonzero(times))),
        commonest=[(labels[k], int(times[k])) for k in order if times[k]],
        has_few_values=distinct <= _FEW,
    )


def _counts(values: Floats, low: float, high: float) -> list[int]:
    """A short range of whole numbers has a bin for each."""
    if high - low < _BINS and not (values % 1).any():
        return [*map(int, np.bincount((values - low).astype(np.intp)))]
    # Halved, so that the widest range is finite.
    shares = (values / 2 - low / 2) / ((high / 2 - low / 2) or 1)
    return [*map(int, np.histogram(shares, _BINS, (0, 1))[0])]
