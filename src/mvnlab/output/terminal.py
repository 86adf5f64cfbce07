"""Blocks as plain text of a given width."""

import itertools
import re
import textwrap
from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from mvnlab.output.escaping import visible
from mvnlab.output.tables import Block, Table, Verbatim

_GAP = 2
_NARROWEST_PROSE = 10
# Where a long name may break: before its parameters.
_PARAMETERS = re.compile(r":(?=\w+=)")


def as_terminal(blocks: Sequence[Block], width: int) -> str:
    def piece(block: Block) -> str:
        if isinstance(block, Verbatim):
            return visible(block, keep="\n\t")
        return (
            wrapped(block, width) if isinstance(block, str) else "\n\n".join(_tables(block, width))
        )

    return "\n\n".join(filter(None, map(piece, blocks))) + "\n"


def wrapped(paragraph: str, width: int) -> str:
    return "\n".join(line for given in paragraph.split("\n") for line in _lines(given, width))


def _lines(text: str, width: int) -> list[str]:
    indent = " " * (len(text) - len(text.lstrip(" -")))
    # "p = 0.03" stays on one line.
    joined = visible(text).replace(" = ", "\0=\0")
    lines = textwrap.wrap(
        joined, width, break_long_words=False, break_on_hyphens=False, subsequent_indent=indent
    )
    return [line.replace("\0", " ") for line in lines] or [""]


def _tables(table: Table, width: int) -> Iterator[str]:
    """The table with its prose wrapped to fit or, failing that, in several parts."""
    if _span(_narrowest(table)) <= width:
        yield _drawn(table, width)
        return
    widths = _widths(table)
    parts: list[list[int]] = [[]]
    for column in range(table.stubs, len(widths)):
        if (
            parts[-1]
            and _span([widths[i] for i in (*range(table.stubs), *parts[-1], column)]) > width
        ):
            parts.append([])
        parts[-1].append(column)
    for part in parts:
        yield _drawn(table.part(part, part is parts[0], part is parts[-1]), width)


def _span(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _widths(table: Table) -> list[int]:
    return [
        max(cell_len(line) for cell in column for line in _given(table, cell))
        for column in zip(table.headers, *table.rows, strict=True)
    ]


def _narrowest(table: Table) -> list[int]:
    """Each column's width once it is wrapped as far as it can be."""
    widths = _widths(table)
    for index in table.prose:
        cells = [row[index] for row in (table.headers, *table.rows)]
        lines = (line for cell in cells for line in _cell(table, index, cell, _NARROWEST_PROSE))
        widths[index] = min(widths[index], max(_NARROWEST_PROSE, *map(cell_len, lines)))
    return widths


def _given(table: Table, cell: str) -> list[str]:
    """A table of properties, which has no headers, keeps its cells' line breaks."""
    return [visible(line) for line in ([cell] if any(table.headers) else cell.split("\n"))]


def _cell(table: Table, index: int, cell: str, width: int) -> list[str]:
    lines = _given(table, cell)
    if index >= table.stubs and index in table.prose:
        lines = [line for given in lines for line in _lines(given, max(width, 1))]
    return [
        piece
        for line in lines
        for piece in (_PARAMETERS.sub(":\n ", line) if len(line) > width else line).split("\n")
    ]


def _drawn(table: Table, width: int) -> str:
    widths, least = _widths(table), _narrowest(table)
    while _span(widths) > width and (loose := [i for i in table.prose if widths[i] > least[i]]):
        widths[max(loose, key=lambda i: (i >= table.stubs, widths[i]))] -= 1
    rows = [
        [_cell(table, i, cell, widths[i]) for i, cell in enumerate(row)]
        for row in (table.headers, *table.rows)
    ]
    widths = [
        max(cell_len(line) for cell in column for line in cell)
        for column in zip(*rows, strict=True)
    ]

    def lines_of(cells: Sequence[list[str]]) -> Iterator[str]:
        for parts in itertools.zip_longest(*cells, fillvalue=""):
            padded = []
            for i, part in enumerate(parts):
                padding = " " * (widths[i] - cell_len(part))
                padded.append(part + padding if i in table.prose else padding + part)
            yield (" " * _GAP).join(padded).rstrip()

    lines = _lines(table.title, width) if table.title else []
    if any(table.headers):
        lines += [*lines_of(rows[0]), (" " * _GAP).join("─" * each for each in widths)]
    lines += [line for row in rows[1:] for line in lines_of(row)]
    return "\n".join(lines + ([wrapped(table.footnote, width)] if table.footnote else []))
