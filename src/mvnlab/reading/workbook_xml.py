"""How large the sheets of a zipped workbook are, which calamine does not tell.

It lays a sheet out as a full grid, so one cell in a far corner would exhaust the memory.
"""

import io
import itertools
import posixpath
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from xml.etree import ElementTree

from mvnlab.errors import InputError
from mvnlab.reading import limits
from mvnlab.reading.table import Account
from mvnlab.wording import joined

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\b[^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
_WHOLE_CELL = re.compile(_FILLED_CELL.pattern + rb".*?</(?:\w+:)?c>", re.DOTALL)
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)((?:\s[^>]*)?)>")
_ODS_EMPTY_RUN = re.compile(
    rb'(-rows-repeated=")\d{4,}(?="[^>]*>(?:\s*<table:table-cell\b[^>]*/>)*\s*</table:table-row>)'
    rb'|(-columns-repeated=")\d{3,}(?="[^>]*/>)'
)
# So many empty rows or columns part a table from a stray cell, of which there are few.
_ROW_GAP, _COLUMN_GAP, _MOST_STRAYS = 1000, 100, 10
# calamine copes with a grid of so many cells.
_SMALL_GRID = 10**6


def check_package(data: bytes) -> bytes:
    """Refuse a workbook that unpacks to too much. OpenDocument sheets are all loaded at once.

    Where one would be too large, its long runs of empty cells are closed up.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.check_inflation(len(data), size)
        limits.check_bytes(size, limits.MAX_OBJECT_BYTES)
        if "content.xml" not in archive.namelist():
            return data
        try:
            _check_open_document(archive)
        except InputError:
            text = _ODS_EMPTY_RUN.sub(rb"\g<1>\g<2>100", archive.read("content.xml"))
            data = _with_part(archive, "content.xml", text)
            _check_open_document(zipfile.ZipFile(io.BytesIO(data)))
    return data


def without_strays(data: bytes, name: str, account: Account) -> bytes:
    """Check the size of an .xlsx sheet, less a few cells that lie far from all the rest."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        part, rows, columns = sheet_part(archive, name), Counter[int](), Counter[int]()
        for piece in pieces(archive, part, b"row>"):
            if filled := _FILLED_CELL.findall(piece):
                letters, numbers = map(Counter, zip(*filled, strict=True))
                rows.update({int(number): count for number, count in numbers.items()})
                columns.update({column_number(each): count for each, count in letters.items()})
        if part is None or max(rows, default=0) * max(columns, default=0) <= _SMALL_GRID:
            return data
        last_row, last_column = _last(rows, _ROW_GAP), _last(columns, _COLUMN_GAP)
        limits.check_shape(last_row, last_column, limits.MAX_OBJECT_CELLS)
        if (last_row, last_column) == (max(rows), max(columns)):
            return data
        strays = []

        def kept(cell: re.Match[bytes]) -> bytes:
            if int(cell[2]) <= last_row and column_number(cell[1]) <= last_column:
                return cell[0]
            strays.append((cell[1] + cell[2]).decode())
            return b""

        text = re.sub(
            rb"<(?:\w+:)?dimension\b[^>]*/>", b"", _WHOLE_CELL.sub(kept, archive.read(part))
        )
        account.notes.append(f"Skipped {joined(strays)} on sheet {name!r}, far from the table.")
        return _with_part(archive, part, text)


def _last(counts: Counter[int], gap: int) -> int:
    """The last row or column before a wide gap that has only strays beyond it."""
    places, beyond = sorted(counts, reverse=True), 0
    last = places[0]
    for place, before in itertools.pairwise(places):
        if (beyond := beyond + counts[place]) > min(_MOST_STRAYS, counts.total() / 4):
            break
        last = before if place - before > gap else last
    return last


def _with_part(archive: zipfile.ZipFile, part: str, content: bytes) -> bytes:
    changed = io.BytesIO()
    with zipfile.ZipFile(changed, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, content if name == part else archive.read(name))
    return changed.getvalue()


def column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(letters[::-1]))


def sheet_part(archive: zipfile.ZipFile, name: str) -> str | None:
    if "xl/workbook.xml" not in archive.namelist():
        return None
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        if sheet.get("name") == name:
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            return posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/")
    return None


def pieces(archive: zipfile.ZipFile, part: str | None, boundary: bytes) -> Iterator[bytes]:
    """A part of the archive in pieces that each end at a boundary."""
    if part is None or part not in archive.namelist():
        return
    with archive.open(part) as stream:
        rest = b""
        while chunk := stream.read(2**22):
            whole, found, rest = (rest + chunk).rpartition(boundary)
            yield whole + found
        yield rest


def _check_open_document(archive: zipfile.ZipFile) -> None:
    """A row or a cell may be declared to repeat a million times, so count rather than weigh."""
    row = column = widest = 0
    for piece in pieces(archive, "content.xml", b">"):
        for tag, attributes in _ODS_TAG.findall(piece):
            repeated = re.search(rb'-repeated="(\d+)"', attributes)
            count = int(repeated[1]) if repeated else 1
            if tag == b"table":
                row = widest = 0
            elif tag == b"table-row":
                row, column = row + count, 0
            else:
                column += count
                if b"office:value" in attributes:
                    widest = max(widest, column)
                    limits.check_shape(row, widest, limits.MAX_OBJECT_CELLS)
