"""What calamine does not tell of a zipped workbook: how large a sheet is, and its error cells.

calamine lays a sheet out as a full grid, so one cell in a far corner would exhaust the memory.
It also reads #DIV/0! as an empty cell.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from mvnlab.reading import limits

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\b[^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
_ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c\b(?=[^>]*\bt="e")[^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>'
    rb"(?:<[^>]*>|[^<]++){0,5}?<(?:\w+:)?v>([^<]+)<"
)
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)((?:\s[^>]*)?)>")


def check_package(data: bytes) -> None:
    """Refuse a workbook that unpacks to too much. OpenDocument sheets are all loaded at once."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.check_inflation(len(data), size)
        limits.check_bytes(size, limits.MAX_OBJECT_BYTES)
        if "content.xml" in archive.namelist():
            _check_open_document(archive)


def scan_sheet(data: bytes, name: str) -> dict[tuple[int, int], str]:
    """Check the size of an .xlsx sheet, and return its error cells by 0-based row and column."""
    errors: dict[tuple[int, int], str] = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        rows = columns = 0
        for piece in _pieces(archive, _sheet_part(archive, name), b"row>"):
            if filled := _FILLED_CELL.findall(piece):
                letters, numbers = map(set, zip(*filled, strict=True))
                rows = max(rows, *map(int, numbers))
                columns = max(columns, *map(_column_number, letters))
                limits.check_shape(rows, columns, limits.MAX_OBJECT_CELLS)
            if b't="e"' in piece:
                for column, row, text in _ERROR_CELL.findall(piece):
                    errors[int(row) - 1, _column_number(column) - 1] = text.decode()
    return errors


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(letters[::-1]))


def _sheet_part(archive: zipfile.ZipFile, name: str) -> str | None:
    if "xl/workbook.xml" not in archive.namelist():
        return None
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        if sheet.get("name") == name:
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            return posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/")
    return None


def _pieces(archive: zipfile.ZipFile, part: str | None, boundary: bytes) -> Iterator[bytes]:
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
    for piece in _pieces(archive, "content.xml", b">"):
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
