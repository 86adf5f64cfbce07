"""The lines of data in delimited text, parsed by pandas in pieces, on every core."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mvnlab.engine.executors import available_cores
from mvnlab.errors import InputError
from mvnlab.reading import cells, dialect, limits
from mvnlab.reading.fields import Column, FieldParser, Format
from mvnlab.reading.files import Content
from mvnlab.reading.table import Mask
from mvnlab.spelling import option

# Smaller pieces are no quicker, and larger ones share out less evenly.
PIECE_BYTES = 2**22
# More than this only queue for the interpreter and for memory.
_MOST_THREADS = 8


@dataclass(frozen=True)
class Body:
    """The columns, and what pandas does not tell of each row."""

    columns: list[pd.Series[Any]]
    lines: NDArray[np.int64]
    field_counts: NDArray[np.int64]
    # Set for a row that spells out its missing values, and so is not a blank line.
    spelt_out: Mask
    store: NDArray[np.float64]


@dataclass(frozen=True)
class _Piece:
    """Part of a Body. Its numbers are bare arrays, since a Series of each would cost more."""

    columns: list[Column]
    lines: NDArray[np.int64]
    field_counts: NDArray[np.int64]
    spelt_out: Mask


class _OpenQuoteError(Exception):
    """A piece ends inside a quoted cell, which the next piece may close. It holds the line."""


def read_body(data: Content, first: int, form: Format) -> Body:
    """Parse from line `first` to the end."""
    cuts = [dialect.skip_lines(data, first - 1)]
    # Pieces of one size, so that the cores finish together.
    size = len(data) // -(-len(data) // PIECE_BYTES)
    while cuts[-1] < len(data):
        cuts.append(dialect.line_end(data, cuts[-1] + size))
    view, parser = memoryview(data), FieldParser(form)
    with _thread_pool() as pool:
        sizes = pool.map(_count_lines, (view[start:end] for start, end in pairwise(cuts)))
        starts = list(accumulate(sizes, initial=first))
        limits.check_shape(starts[-1] - first, form.room)

        def parse(start: int, end: int) -> _Piece:
            lines = range(starts[start], starts[end])
            return _piece(parser, view[cuts[start] : cuts[end]], lines, form)

        return _joined(_pieces(pool, parse, len(cuts) - 1), starts[-1] - first, form.width)


@contextmanager
def _thread_pool() -> Iterator[Executor]:
    """A thread for each core. After an error, the jobs that have not started never do."""
    pool = ThreadPoolExecutor(min(available_cores(), _MOST_THREADS))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _pieces(pool: Executor, parse: Callable[[int, int], _Piece], count: int) -> Iterator[_Piece]:
    """The pieces in order. One that ends inside a quoted cell is parsed again with the next."""
    jobs = {k: pool.submit(copy_context().run, parse, k, k + 1) for k in range(count)}
    start, end = 0, 1
    while start < count:
        try:
            yield jobs.pop(start).result() if end == start + 1 else parse(start, end)
            start, end = end, end + 1
        except _OpenQuoteError as error:
            if end == count:
                raise dialect.open_quote(error.args[0]) from None
            end = min(2 * end - start, count)


def _joined(pieces: Iterator[_Piece], most_rows: int, width: int) -> Body:
    """Copy numbers out of each piece as it comes, so that the next one reuses its memory."""
    numbers = np.empty((width, most_rows))
    lines, counts = np.empty((2, most_rows), dtype=np.int64)
    spelt_out = np.empty(most_rows, dtype=bool)
    parts: list[list[Column]] = [[] for _ in range(width)]
    worded: set[int] = set()
    rows = slice(0, 0)
    for piece in pieces:
        rows = slice(rows.stop, rows.stop + len(piece.lines))
        lines[rows], counts[rows], spelt_out[rows] = (
            piece.lines,
            piece.field_counts,
            piece.spelt_out,
        )
        for position, column in enumerate(piece.columns):
            if isinstance(column, np.ndarray):
                numbers[position, rows] = column
                column = numbers[position, rows]
            else:
                worded.add(position)
            parts[position].append(column)
    end = rows.stop
    # A frame hands out its columns sooner than a Series is made of each.
    columns = [
        pd.concat(map(_series, parts[position]), ignore_index=True) if position in worded else own
        for position, (_, own) in enumerate(pd.DataFrame(numbers[:, :end].T, copy=False).items())
    ]
    return Body(columns, lines[:end], counts[:end], spelt_out[:end], numbers)


def _series(column: Column) -> pd.Series[Any]:
    return pd.Series(column, copy=False) if isinstance(column, np.ndarray) else column


def too_many_fields(line: int, width: int) -> InputError:
    return InputError(
        f"Line {line} has more fields than the table's {width} columns.",
        advice="Look there for a decimal comma, a thousands mark or a separator outside quotes, "
        f"or set {option('sep')} or {option('skip_rows')}.",
    )


def _count(text: bytes | memoryview, character: str) -> int:
    """Several times quicker than bytes.count, and other threads run meanwhile."""
    codes = np.frombuffer(text, np.uint8)
    slices = (codes[start : start + 2**19] for start in range(0, len(codes), 2**19))
    return sum(int(np.count_nonzero(part == ord(character))) for part in slices)


def _count_separators(text: bytes, separator: str) -> int | None:
    """Those outside quotes. Runs of spaces cannot be counted so."""
    if separator == dialect.SPACES:
        return None
    codes = np.frombuffer(text, np.uint8)
    quotes = np.flatnonzero(codes == ord('"'))
    before = np.searchsorted(np.flatnonzero(codes == ord(separator)), quotes)
    quoted = int(np.diff(before)[::2].sum())
    return _count(text, separator) - quoted


def _count_lines(text: memoryview) -> int:
    return _count(text, "\n") + (text[-1] != ord("\n"))


def _piece(parser: FieldParser, view: memoryview, lines: range, form: Format) -> _Piece:
    try:
        columns = parser.parse(view, form)
    except pd.errors.ParserError as error:
        records = _records(bytes(view), lines.start, form)
        if "EOF inside string" in str(error):
            raise _OpenQuoteError(records[-1][0]) from None
        room = max(len(fields) for _, fields in records)
        if room <= form.room:
            raise InputError(f"The text cannot be read as a table: {error}") from None
        limits.check_shape(len(lines), room)
        return _piece(parser, view, lines, replace(form, room=room))
    body = _audited(columns[: form.width], view, lines, form)
    for spare in map(_series, columns[form.width :]):
        present = np.flatnonzero(spare.notna())
        for row, cell in zip(present, spare.iloc[present], strict=True):
            if cells.tidy(cell):
                raise too_many_fields(int(body.lines[row]), form.width)
    return body


def _records(text: bytes, first: int, form: Format) -> list[tuple[int, list[str]]]:
    return list(dialect.records(map(bytes.decode, io.BytesIO(text)), form.separator, first))


def _audited(columns: list[Column], view: memoryview, lines: range, form: Format) -> _Piece:
    """Find each row's line and its number of fields, and whether it is blank."""
    size = len(columns[0])
    if size != len(lines):
        return _audited_in_full(columns, _records(bytes(view), lines.start, form), form)
    counts = np.full(size, form.width, dtype=np.int64)
    spelt_out = np.zeros(size, dtype=bool)
    # Only a row whose last cell is missing can be short or blank.
    doubtful = np.asarray(pd.isna(columns[-1]))
    if doubtful.any():
        text = bytes(view)
        if _count_separators(text, form.separator) == size * (form.room - 1):
            for column in columns[:-1]:
                doubtful = doubtful & np.asarray(pd.isna(column))
    if len(rows := np.flatnonzero(doubtful)):
        split = text.split(b"\n")
        records = dialect.records((split[row].decode() for row in rows), form.separator)
        counts[rows], spelt_out[rows] = np.array([(len(x), any(x)) for _, x in records]).T
    return _Piece(columns, np.arange(lines.start, lines.stop, dtype=np.int64), counts, spelt_out)


def _audited_in_full(
    columns: list[Column], records: list[tuple[int, list[str]]], form: Format
) -> _Piece:
    """For text in which some quoted cells run over several lines."""
    if len(records) != len(columns[0]):
        raise InputError(
            "The file's quotation marks do not pair up.", advice=f"Check them, and {option('sep')}."
        )
    for line, fields in records:
        dialect.check_quoted(line, fields, form.separator)
    found = np.array([(line, len(fields), any(fields)) for line, fields in records], dtype=np.int64)
    return _Piece(columns, found[:, 0], found[:, 1], found[:, 2].astype(bool))
