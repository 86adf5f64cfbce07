"""Excel and OpenDocument workbooks, through calamine."""

import io
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from mvnlab.errors import InputError
from mvnlab.reading import cells, limits, workbook_xml
from mvnlab.reading.dataset import ReadOptions
from mvnlab.reading.layout import Row, find_layout
from mvnlab.reading.names import distinct_names, find_sheet
from mvnlab.reading.table import Account, RawTable, numbered
from mvnlab.reading.workbook_cells import Extras, extras
from mvnlab.spelling import option
from mvnlab.wording import quoted

Grid = list[list[Any]]
# By column, the numbers of the rows whose cell is merged with the one above.
Merged = dict[int, list[int]]
_SAMPLE_ROWS = 300


def read_sheet(data: bytes, options: ReadOptions, account: Account) -> RawTable:
    """Read the sheet that --sheet names, or else the first that holds a table of numbers."""
    try:
        grid, merged = _chosen_grid(data, options.sheet, account)
    except (InputError, MemoryError):
        raise
    # calamine, zipfile and the XML parser each have errors of their own for a damaged file.
    except Exception as error:
        raise InputError(
            f"The file cannot be read as a workbook: {str(error)[:200].rstrip('.')}.",
            advice="Save it again without a password, or name its format with "
            f"{option('input_format')}.",
        ) from None
    except BaseException as error:
        # Rust's panics arrive as this class, which is no Exception and cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"The workbook has a cell that cannot be read ({str(error)[:100]}). Look for a date or "
            "a time that is out of range, which a spreadsheet shows as ####, or save it as CSV."
        ) from None

    comments = _comment_rows(grid, options.comment)
    numbers = [
        number
        for number in range((options.skip_rows or 0) + 1, len(grid) + 1)
        if number not in comments and any(cell != "" for cell in grid[number - 1])
    ]
    rows = (Row(number, list(map(_text, grid[number - 1]))) for number in numbers)
    sample = list(islice((row for row in rows if any(row.cells)), _SAMPLE_ROWS))
    layout = find_layout(sample, options, "row", account)
    numbers = [number for number in numbers if number >= layout.body[0].number]
    if within := sorted(number for number in comments if number > numbers[0]):
        account.notes.append(
            f"Skipped comments in {numbered('row', within)} ({option('comment')})."
        )

    header = layout.header.cells if layout.header else [""] * len(grid[0])
    columns = list(zip(*(grid[number - 1] for number in numbers), strict=True))
    # Positions count from the table's first column, wherever on the sheet it stands.
    filled = (i for i, column in enumerate(columns) if header[i] or any(x != "" for x in column))
    left = next(filled)
    # The first release counted a merged number in each of its rows.
    merged = {} if account.as_first_release else merged
    names, unnamed = distinct_names(header[left:], account)
    return RawTable(
        names,
        [_series(column) for column in columns[left:]],
        np.array(numbers, dtype=np.int64),
        unnamed=unnamed,
        from_grid=True,
        merged={column - left: np.isin(numbers, rows) for column, rows in merged.items()},
    )


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return cells.tidy(cell)


def _series(column: tuple[Any, ...]) -> "pd.Series[Any]":
    values = [None if cell == "" else cell for cell in column]
    numeric = set(map(type, values)) <= {float, int, type(None)}
    return pd.Series(np.array(values, dtype=np.float64 if numeric else object))


def _comment_rows(grid: Grid, mark: str | None) -> set[int]:
    """With no --comment, only a row whose one cell starts with "# " is a comment."""
    if mark is not None and mark.casefold() in ("", "none"):
        return set()
    return {
        number
        for number, row in enumerate(grid, start=1)
        if row
        and isinstance(row[0], str)
        and row[0].startswith(mark or "# ")
        and (mark or all(cell == "" for cell in row[1:]))
    }


def _chosen_grid(data: bytes, wanted: str | None, account: Account) -> tuple[Grid, Merged]:
    zipped = data.startswith(b"PK")
    if zipped:
        data = workbook_xml.check_package(data)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    best: tuple[int, str, Grid, Merged] = (-1, "", [], {})
    for name in (visible or names) if wanted is None else [find_sheet(wanted, names)]:
        if zipped and (smaller := workbook_xml.without_strays(data, name, account)) is not data:
            data, book = smaller, CalamineWorkbook.from_filelike(io.BytesIO(smaller))
        sheet = book.get_sheet_by_name(name)
        found = extras(data, name, book.sheet_names.index(name))
        found.merged = sheet.merged_cell_ranges or found.merged
        if account.as_first_release:
            found = _seen_by_first_release(found, sheet, data)
        grid, merged = _grid(sheet, found)
        counts = [sum(cells.is_number(_text(x)) for x in row[:50]) for row in grid[:_SAMPLE_ROWS]]
        is_table = sum(count >= 2 for count in counts) >= 4
        if is_table or sum(counts) > best[0]:
            best = sum(counts), name, grid, merged
        if is_table:
            break
    _, name, grid, merged = best
    account.reading["sheet"] = name
    account.sheets[:] = visible or names
    if wanted is None and (others := [other for other in visible if other != name]):
        account.notes.append(f"Read sheet {name!r}, not {quoted(others)} ({option('sheet')}).")
    return grid, merged


def _seen_by_first_release(found: Extras, sheet: Any, data: bytes) -> Extras:
    """Errors in .xlsx alone, no unsaved formulas, and calamine's merges within one column."""
    is_xlsx = b"xl/workbook.xml" in data
    return Extras(
        {at: text for at, text in found.texts.items() if is_xlsx and text != cells.UNSAVED},
        [(start, end) for start, end in sheet.merged_cell_ranges or () if start[1] == end[1]],
    )


def _grid(sheet: Any, found: Extras) -> tuple[Grid, Merged]:
    """The cells from A1 on, as they are seen: with error values, and merged ones in each row."""
    if sheet.end is None:
        return [], {}
    ends = zip(sheet.end, *found.texts, strict=True)
    height, width = (max(each) + 1 for each in ends)
    limits.check_shape(height, width, limits.MAX_OBJECT_CELLS)
    grid: Grid = sheet.to_python(skip_empty_area=False)
    grid += [[] for _ in range(height - len(grid))]
    for cells_of_row in grid:
        cells_of_row += [""] * (width - len(cells_of_row))
    for (row, column), text in found.texts.items():
        grid[row][column] = text
    merged: Merged = {}
    for (top, left), (bottom, _) in found.merged:
        for row in range(top + 1, min(bottom + 1, height)) if left < width else ():
            grid[row][left] = grid[top][left]
            merged.setdefault(left, []).append(row + 1)
    return grid, merged
