"""The lines of data in delimited text, parsed by pandas in pieces, on every core."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise, product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mvnlab.engine.executors import available_cores
from mvnlab.errors import InputError
from mvnlab.reading import cells, dialect, limits
from mvnlab.reading.files import Content
from mvnlab.reading.table import Mask
from mvnlab.spelling import option

# With larger pieces the parser's buffers go back to the system each time, which is slow.
PIECE_BYTES = 2**22
# More than this only queue for the interpreter and for memory.
_MOST_THREADS = 8
# Spellings that pandas can settle at speed. Any other is settled later, cell by cell.
_COMMON_MISSING = sorted(
    {spell(code) for code, spell in product(cells.MISSING, (str.lower, str.upper))} | {"NaN"}
)
# Before 3.1 the default converter of pandas is off by one unit in the last place at times.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


@dataclass(frozen=True)
class Format:
    """How the lines are written. Fields past `width`, up to `room`, are known to occur empty."""

    separator: str
    decimal: str
    width: int
    room: int
    labels: set[int]
    padded: bool


@dataclass(frozen=True)
class Body:
    """The columns, and what pandas does not tell of each row."""

    columns: list[pd.Series[Any]]
    lines: NDArray[np.int64]
    field_counts: NDArray[np.int64]
    # Set for a row that spells out its missing values, and so is not a blank line.
    spelt_out: Mask
    store: NDArray[np.float64] | None = None


class _OpenQuoteError(Exception):
    """A piece ends inside a quoted cell, which the next piece may close. It holds the line."""


class _Stream(io.BufferedIOBase):
    """A first line and then a piece of the text, of which pandas gets a little at a time."""

    def __init__(self, first_line: bytes, rest: memoryview) -> None:
        self._first_line, self._rest = first_line, rest

    def readable(self) -> bool:
        return True

    def read(self, size: int | None = -1) -> bytes:
        line, self._first_line = self._first_line, b""
        if line:
            return line
        end = len(self._rest) if size is None or size < 0 else size
        taken, self._rest = self._rest[:end], self._rest[end:]
        return bytes(taken)

    read1 = read


def read_body(data: Content, first: int, form: Format) -> Body:
    """Parse from line `first` to the end."""
    cuts = [dialect.skip_lines(data, first - 1)]
    while cuts[-1] < len(data):
        cuts.append(dialect.line_end(data, cuts[-1] + PIECE_BYTES))
    view = memoryview(data)
    with _thread_pool() as pool:
        sizes = pool.map(_count_lines, (view[start:end] for start, end in pairwise(cuts)))
        starts = list(accumulate(sizes, initial=first))
        limits.check_shape(starts[-1] - first, form.room)

        def parse(start: int, end: int) -> Body:
            return _piece(view[cuts[start] : cuts[end]], range(starts[start], starts[end]), form)

        return _joined(_pieces(pool, parse, len(cuts) - 1), starts[-1] - first, form.width)


@contextmanager
def _thread_pool() -> Iterator[Executor]:
    """A thread for each core. After an error, the jobs that have not started never do."""
    pool = ThreadPoolExecutor(min(available_cores(), _MOST_THREADS))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _pieces(pool: Executor, parse: Callable[[int, int], Body], count: int) -> Iterator[Body]:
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


def _joined(pieces: Iterator[Body], most_rows: int, width: int) -> Body:
    """Copy numbers out of each piece as it comes, so that the next one reuses its memory."""
    numbers = np.empty((width, most_rows))
    lines, counts = np.empty((2, most_rows), dtype=np.int64)
    spelt_out = np.empty(most_rows, dtype=bool)
    parts: list[list[pd.Series[Any]]] = [[] for _ in range(width)]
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
            if column.dtype.kind in "iuf":
                numbers[position, rows] = column.to_numpy()
                column = pd.Series(numbers[position, rows], copy=False)
            else:
                worded.add(position)
            parts[position].append(column)
    end = rows.stop
    columns = [
        pd.concat(parts[position], ignore_index=True)
        if position in worded
        else pd.Series(numbers[position, :end], copy=False)
        for position in range(width)
    ]
    return Body(columns, lines[:end], counts[:end], spelt_out[:end], numbers)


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


def _piece(view: memoryview, lines: range, form: Format) -> Body:
    try:
        frame = _frame(view, form)
    except pd.errors.ParserError as error:
        records = _records(bytes(view), lines.start, form)
        if "EOF inside string" in str(error):
            raise _OpenQuoteError(records[-1][0]) from None
        room = max(len(fields) for _, fields in records)
        if room <= form.room:
            raise InputError(f"The text cannot be read as a table: {error}") from None
        limits.check_shape(len(lines), room)
        return _piece(view, lines, replace(form, room=room))
    columns = [column.iloc[1:] for _, column in frame.items()]
    body = _audited(columns[: form.width], view, lines, form)
    for spare in columns[form.width :]:
        present = np.flatnonzero(spare.notna())
        for row, cell in zip(present, spare.iloc[present], strict=True):
            if cells.tidy(cell):
                raise too_many_fields(int(body.lines[row]), form.width)
    return body


def _frame(view: memoryview, form: Format) -> pd.DataFrame:
    """A row for every line, blank or not, and `form.room` columns."""
    # pandas takes a first line with too many fields for an index, so ours is a row of zeros.
    zeros = form.separator.join("0" * form.room) + "\n"
    frame: pd.DataFrame = pd.read_csv(
        _Stream(zeros.encode(), view),
        sep=r"\s+" if form.separator == dialect.SPACES else form.separator,
        header=None,
        names=range(form.room),
        dtype=dict.fromkeys(form.labels, object) or None,
        decimal=form.decimal,
        keep_default_na=False,
        na_values=_COMMON_MISSING,
        skipinitialspace=form.padded,
        skip_blank_lines=False,
        low_memory=False,
        **_EXACT,
    )
    return frame


def _records(text: bytes, first: int, form: Format) -> list[tuple[int, list[str]]]:
    return list(dialect.records(map(bytes.decode, io.BytesIO(text)), form.separator, first))


def _audited(columns: list[pd.Series[Any]], view: memoryview, lines: range, form: Format) -> Body:
    """Find each row's line and its number of fields, and whether it is blank."""
    size = len(columns[0])
    if size != len(lines):
        return _audited_in_full(columns, _records(bytes(view), lines.start, form), form)
    counts = np.full(size, form.width, dtype=np.int64)
    spelt_out = np.zeros(size, dtype=bool)
    # Only a row whose last cell is missing can be short or blank.
    doubtful = columns[-1].isna().to_numpy()
    if doubtful.any():
        text = bytes(view)
        if _count_separators(text, form.separator) == size * (form.room - 1):
            for column in columns[:-1]:
                doubtful = doubtful & column.isna().to_numpy()
    if len(rows := np.flatnonzero(doubtful)):
        split = text.split(b"\n")
        records = dialect.records((split[row].decode() for row in rows), form.separator)
        counts[rows], spelt_out[rows] = np.array([(len(x), any(x)) for _, x in records]).T
    return Body(columns, np.arange(lines.start, lines.stop, dtype=np.int64), counts, spelt_out)


def _audited_in_full(
    columns: list[pd.Series[Any]], records: list[tuple[int, list[str]]], form: Format
) -> Body:
    """For text in which some quoted cells run over several lines."""
    if len(records) != len(columns[0]):
        raise InputError(
            "The file's quotation marks do not pair up.", advice=f"Check them, and {option('sep')}."
        )
    for line, fields in records:
        dialect.check_quoted(line, fields, form.separator)
    found = np.array([(line, len(fields), any(fields)) for line, fields in records], dtype=np.int64)
    return Body(columns, found[:, 0], found[:, 1], found[:, 2].astype(bool))
