"""Text set out with spaces, in which a cell may be blank or hold spaces of its own.

Splitting at spaces would shift such a row's cells, so the text is rewritten with tabs.
"""

import csv
import re
from itertools import pairwise

import numpy as np

from mvnlab.reading.cells import MISSING, is_number
from mvnlab.reading.table import Mask

Span = tuple[int, int]


def gaps_to_tabs(data: bytes) -> bytes:
    """Take every run of two spaces or more for a separator."""
    return re.sub(rb"[ \t]{2,}", b"\t", re.sub(rb"(?m)^[ \t]+|[ \t]+(?=\r?$)", b"", data))


def spaces_to_tabs(data: bytes, skip: int) -> bytes | None:
    """Rewrite text whose columns show in single spaces or in their alignment, else give None."""
    lines = [line.removesuffix("\r") for line in data.decode().split("\n")]
    filled = [index for index in range(skip, len(lines)) if lines[index].strip()]
    table = [lines[index] for index in filled]
    if len(table) < 3 or any("\t" in line for line in table):
        return None
    rows = _at_single_spaces(table) or _at_gutters(table)
    if rows is None:
        return None
    # Titles stay as they are.
    for index, row in zip(reversed(filled), reversed(rows), strict=False):
        lines[index] = "\t".join(row)
    return "\n".join(lines).encode()


def _at_single_spaces(lines: list[str]) -> list[list[str]] | None:
    """One space parts the cells, so that two in a row enclose an empty one."""
    try:
        rows = list(csv.reader(lines, delimiter=" "))
    except csv.Error:
        return None
    regular = len(rows) == len(lines) and len(set(map(len, rows))) == 1
    return rows if regular and all(rows[0][1:]) else None


def _at_gutters(lines: list[str]) -> list[list[str]] | None:
    """Cut the last lines, from the header on, where all of them have a space."""
    if 2 * sum("  " in line for line in lines) < len(lines):
        return None
    top = len(lines) // 2
    ink = np.zeros(max(map(len, lines)) + 1, dtype=bool)
    for line in lines[top:]:
        ink |= _ink(line, len(ink))
    sample = lines[top:][:200]
    numeric = [span for span in _spans(ink) if _holds_numbers(span, sample)]
    if not numeric:
        return None
    while top:
        wider = ink | _ink(lines[top - 1], len(ink))
        if any(wider[left[1] : right[0]].all() for left, right in pairwise(numeric)):
            break
        ink, top = wider, top - 1
    table = lines[top:]
    spans = _spans(ink)
    measured = [span for span in spans if _holds_numbers(span, sample)]
    # A line above that has a cell for every column is a header or a row, and out of line.
    stranded = top and len(lines[top - 1].split()) >= len(spans) - 1
    if stranded or len(measured) != len(numeric):
        return None
    header = next((line for line in table if all(line[a:b].strip() for a, b in measured)), "")
    spans = _without_fragments(spans, measured, header, table)
    return [[line[start:end].strip() for start, end in spans] for line in table]


def _ink(line: str, width: int) -> Mask:
    return np.asarray(np.frombuffer(line.ljust(width).encode("utf-32-le"), "<u4") != ord(" "))


def _spans(ink: Mask) -> list[Span]:
    edges = np.flatnonzero(np.diff(ink, prepend=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _holds_numbers(span: Span, lines: list[str]) -> bool:
    cells = [line[span[0] : span[1]].strip() for line in lines]
    present = [cell for cell in cells if cell.casefold() not in MISSING]
    return 2 * sum(is_number(cell) and " " not in cell for cell in present) > len(present)


def _without_fragments(
    spans: list[Span], measured: list[Span], header: str, lines: list[str]
) -> list[Span]:
    """Join to its column a word that is cut off from a name, or from the longer labels."""
    body = [line for line in lines if line is not header]
    ends = sum(line[end - 1 : end].strip() != "" for line in body for _, end in measured)
    starts = sum(line[start : start + 1].strip() != "" for line in body for start, _ in measured)

    def is_fragment(span: Span, neighbour: Span) -> bool:
        filled = sum(bool(line[span[0] : span[1]].strip()) for line in body)
        if header[span[0] : span[1]].strip():
            return not filled
        return filled < len(body) and span not in measured and neighbour not in measured

    joined = spans[:1]
    for left, right in pairwise(spans):
        # Where cells are set flush right, a fragment belongs to the column after it.
        pair = (left, right) if ends >= starts else (right, left)
        if right[0] - left[1] == 1 and is_fragment(*pair):
            joined[-1] = joined[-1][0], right[1]
        else:
            joined.append(right)
    return joined
