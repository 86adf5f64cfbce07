"""Cells that a spreadsheet shows as something else than calamine reads."""

import struct
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text

from mvnlab import InputError
from mvnlab.reading import ReadOptions, load, sheets

VALUES = np.random.default_rng(0).normal(10, 2, (12, 2)).round(2)
ERROR, UNSAVED = "#DIV/0!", "=1+1"


def grid(**cells):
    """The header and the values, with the cells such as r3c1 replaced."""
    rows = [["g", "a", "b"], *([1 + k // 6, *row] for k, row in enumerate(VALUES.tolist()))]
    for place, cell in cells.items():
        row, column = map(int, place[1:].split("c"))
        rows[row][column] = cell
    return rows


def covered(rows, merged):
    """`merged` has each range's column, first row and last row."""
    hidden = {(row, column) for column, top, end in merged for row in range(top + 1, end + 1)}
    return [
        [None if (r, c) in hidden else x for c, x in enumerate(row)] for r, row in enumerate(rows)
    ]


def xlsx(path, rows, merged=(), stray=False):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for column, top, end in merged:
        book.active.merge_cells(None, top + 1, column + 1, end + 1, column + 1)
    if stray:
        book.active["XFA1000000"] = "x"
    book.save(path)


def xls(path, rows, merged=()):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for r, row in enumerate(covered(rows, merged)):
        for c, cell in enumerate(row):
            if cell == ERROR:
                sheet.row(r).set_cell_error(c, ERROR)
            elif cell is not None:
                sheet.write(r, c, cell)
    for column, top, end in merged:
        sheet.merge(top, end, column, column)
    book.save(str(path))


def ods(path, rows, merged=(), stray=False):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="data")
    spans = {(top, column): end - top + 1 for column, top, end in merged}
    for r, row in enumerate(covered(rows, merged)):
        sheet.addElement(line := table.TableRow())
        for c, value in enumerate(row):
            cell = table.CoveredTableCell()
            if value in (ERROR, UNSAVED):
                cell = table.TableCell(formula="of:=1/0")
            elif value is not None:
                kind = {"valuetype": "string"} if r == 0 else {"valuetype": "float", "value": value}
                cell = table.TableCell(numberrowsspanned=spans.get((r, c), 1), **kind)
            if value not in (None, UNSAVED):
                cell.addElement(text.P(text=str(value)))
            line.addElement(cell)
    if stray:
        sheet.addElement(gap := table.TableRow(numberrowsrepeated=1_000_000))
        gap.addElement(table.TableCell())
        sheet.addElement(line := table.TableRow())
        line.addElement(table.TableCell(numbercolumnsrepeated=16_000))
        line.addElement(cell := table.TableCell(valuetype="string"))
        cell.addElement(text.P(text="x"))
    book.spreadsheet.addElement(sheet)
    book.save(str(path))


def xlsb(path, rows, merged=()):
    """The fewest records that make a workbook."""

    def record(kind, body=b""):
        numbers = (bytes([k] if k < 128 else [k % 128 + 128, k // 128]) for k in (kind, len(body)))
        return b"".join(numbers) + body

    def wide(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 2)) + record(145)
    for r, row in enumerate(covered(rows, merged)):
        sheet += record(0, struct.pack("<I", r) + bytes(13))
        for c, cell in enumerate(row):
            start = struct.pack("<2I", c, 0)
            if isinstance(cell, str):
                sheet += (
                    record(3, start + b"\x07") if cell == ERROR else record(6, start + wide(cell))
                )
            elif cell is not None:
                sheet += record(5, start + struct.pack("<d", cell))
    sheet += record(146) + b"".join(
        record(176, struct.pack("<4I", t, e, c, c)) for c, t, e in merged
    )
    listed = record(156, struct.pack("<2I", 0, 1) + wide("rId1") + wide("data"))
    links = (
        '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>'
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
        archive.writestr("xl/workbook.bin", record(131) + listed + record(144) + record(132))
        archive.writestr("xl/_rels/workbook.bin.rels", links)
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(130))


@pytest.fixture
def loaded(tmp_path):
    def write_and_load(write, rows, options=None, **more):
        write(path := tmp_path / f"book.{write.__name__}", rows, **more)
        return load(path, options)

    return write_and_load


every_format = pytest.mark.parametrize("write", [xlsx, xls, ods, xlsb])


@every_format
def test_an_error_cell_is_named(loaded, write):
    assert (loaded(write, grid()).groups[0].values[:, 1:] == VALUES).all()
    with pytest.raises(InputError, match="Row 4, column 'a': '#DIV/0!' is not a number"):
        loaded(write, grid(r3c1=ERROR))


@every_format
def test_a_merged_label_holds_for_all_its_rows_and_is_no_measurement(loaded, write):
    merged = [(0, 1, 6), (0, 7, 12)]
    dataset = loaded(write, grid(), ReadOptions(by=("g",)), merged=merged)
    assert [len(group.values) for group in dataset.groups] == [6, 6]
    assert loaded(write, grid(), merged=merged).left_out == {"g": "merged cells"}


@every_format
def test_a_merged_number_is_one_observation(loaded, write):
    dataset = loaded(write, grid(), ReadOptions(columns=("a,b",)), merged=[(2, 2, 4)])
    assert (dataset.groups[0].values == np.delete(VALUES, [2, 3], axis=0)).all()
    assert "merged cell" in dataset.warnings[0]


@pytest.mark.parametrize("write", [xlsx, ods])
def test_a_formula_with_no_saved_value_is_not_a_missing_value(loaded, write):
    with pytest.raises(InputError, match=r"Row 6, column 'b'.* formula"):
        loaded(write, grid(r5c2=UNSAVED))
    column = grid(**{f"r{row}c2": UNSAVED for row in range(1, 13)})
    assert loaded(write, column).left_out == {"b": "formulas with no saved value"}


@pytest.mark.parametrize("write", [xlsx, ods])
def test_a_stray_cell_in_the_far_corner_leaves_the_table_as_it_is(loaded, write):
    assert (loaded(write, grid(), stray=True).groups[0].values[:, 1:] == VALUES).all()


def test_a_panic_of_the_reader_is_an_error_of_the_input(loaded, monkeypatch):
    def panic(*given):
        raise type("PanicException", (BaseException,), {})("out of range")

    monkeypatch.setattr(sheets, "_grid", panic)
    with pytest.raises(InputError, match="date or a time that is out of range"):
        loaded(xlsx, grid())


@pytest.mark.parametrize("serial", [1e20, -1e15, 3e6])
def test_a_date_out_of_range_is_read_or_refused_and_never_escapes(tmp_path, serial):
    book = openpyxl.Workbook()
    for row in grid(r2c0=serial):
        book.active.append(row)
    book.active["A3"].number_format = "yyyy-mm-dd"
    book.save(tmp_path / "book.xlsx")
    try:
        values = load(tmp_path / "book.xlsx", ReadOptions(columns=("a,b",))).groups[0].values
    except InputError as error:
        assert "out of range" in str(error)  # noqa: PT017
    else:
        assert (values == VALUES).all()
