"""What calamine does not tell of a sheet: its error cells, unsaved formulas and merged ranges.

It reads #DIV/0! as an empty cell. Rows and columns count from 0.
"""

import io
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

from mvnlab.reading.cells import UNSAVED
from mvnlab.reading.workbook_xml import column_number, pieces, sheet_part

Place = tuple[int, int]

_CELL = rb'<(?:\w+:)?c\b(?=[^>]*?\br="([A-Z]{1,3})(\d+)")'
_ERROR_CELL = re.compile(
    _CELL + rb'(?=[^>]*\bt="e")[^>]*(?<!/)>(?:<[^>]*>|[^<]++){0,5}?<(?:\w+:)?v>([^<]+)<'
)
# A formula whose result is empty text has t="str", and is simply missing.
_UNSAVED_CELL = re.compile(
    _CELL + rb'(?![^>]*\bt="str")[^>]*(?<!/)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^<]*</(?:\w+:)?f>)\s*'
    rb"(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
)
_ERRORS = {
    0: "#NULL!",
    7: "#DIV/0!",
    15: "#VALUE!",
    23: "#REF!",
    29: "#NAME?",
    36: "#NUM!",
    42: "#N/A",
}
# The kinds of record in an .xlsb file.
_ROW, _ERROR_VALUES, _MERGED = 0, (3, 11), 176


@dataclass
class Extras:
    texts: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)


def extras(data: bytes, sheet: str, position: int) -> Extras:
    """`position` is the sheet's among all those of the workbook."""
    if not data.startswith(b"PK"):
        return _of_xls(data, sheet)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" in archive.namelist():
            return _of_open_document(archive, sheet)
        if "xl/workbook.bin" in archive.namelist():
            return _of_xlsb(archive, position)
        return _of_xlsx(archive, sheet)


def _of_xlsx(archive: zipfile.ZipFile, sheet: str) -> Extras:
    found = Extras()
    for piece in pieces(archive, sheet_part(archive, sheet), b"row>"):
        cells = _ERROR_CELL.findall(piece) if b't="e"' in piece else []
        if re.search(rb"[<:]f[ >]", piece):
            cells += [(*place, UNSAVED.encode()) for place in _UNSAVED_CELL.findall(piece)]
        found.texts |= {
            (int(row) - 1, column_number(c) - 1): text.decode() for c, row, text in cells
        }
    return found


def _of_xls(data: bytes, sheet: str) -> Extras:
    import xlrd

    cells = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), on_demand=True
    ).sheet_by_name(sheet)
    errors = (
        (row, column)
        for row in range(cells.nrows)
        for column, kind in enumerate(cells.row_types(row))
        if kind == xlrd.XL_CELL_ERROR
    )
    return Extras({place: _ERRORS.get(cells.cell_value(*place), "#ERROR") for place in errors})


def _of_xlsb(archive: zipfile.ZipFile, position: int) -> Extras:
    found, row = Extras(), 0
    # A sheet's record has two numbers, and then the length and the text of its link.
    sheets = [body for kind, body in _records(archive.read("xl/workbook.bin")) if kind == 156]
    link = sheets[position][12 : 12 + 2 * struct.unpack_from("<I", sheets[position], 8)[0]]
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.bin.rels"))
    target = next(
        each.get("Target", "") for each in links if each.get("Id") == link.decode("utf-16-le")
    )
    for kind, body in _records(archive.read(f"xl/{target.removeprefix('/xl/')}")):
        if kind == _ROW:
            (row,) = struct.unpack_from("<I", body)
        elif kind in _ERROR_VALUES:
            found.texts[row, struct.unpack_from("<I", body)[0]] = _ERRORS.get(body[8], "#ERROR")
        elif kind == _MERGED:
            top, bottom, left, right = struct.unpack_from("<4I", body)
            found.merged.append(((top, left), (bottom, right)))
    return found


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each has its kind and its length first, seven bits to a byte."""
    at = 0
    while at < len(data):
        numbers = [0, 0]
        for k in range(2):
            for shift in range(0, 28, 7):
                numbers[k] |= (data[at] & 0x7F) << shift
                at += 1
                if data[at - 1] < 0x80:
                    break
        yield numbers[0], data[at : at + numbers[1]]
        at += numbers[1]


def _of_open_document(archive: zipfile.ZipFile, sheet: str) -> Extras:
    found, row, inside = Extras(), 0, False
    with archive.open("content.xml") as stream:
        for event, element in ElementTree.iterparse(stream, ("start", "end")):
            tag = element.tag.rpartition("}")[2]
            if tag == "table" and event == "start":
                inside = _attributes(element).get("name") == sheet
            elif tag == "table-row" and event == "end":
                if inside:
                    _note_row(element, row, found)
                    row += int(_attributes(element).get("number-rows-repeated", 1))
                element.clear()
    return found


def _note_row(cells: ElementTree.Element, row: int, found: Extras) -> None:
    column = 0
    for cell in cells:
        own, text = _attributes(cell), "".join(cell.itertext()).strip()
        down, across = (int(own.get(f"number-{k}-spanned", 1)) for k in ("rows", "columns"))
        if down > 1:
            found.merged.append(((row, column), (row + down - 1, column + across - 1)))
        if "error" in cell.attrib.values() or ("formula" in own and text.startswith(("#", "Err:"))):
            found.texts[row, column] = text or "#ERROR"
        elif "formula" in own and "value-type" not in own and not len(cell):
            found.texts[row, column] = UNSAVED
        column += int(own.get("number-columns-repeated", 1))


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}
