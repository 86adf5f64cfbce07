"""Where, among the first rows of a file or a sheet, the header is and the data starts."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, pairwise, takewhile, zip_longest

from mvnlab.errors import InputError
from mvnlab.reading.cells import MISSING_NUMBER, UNIT, are_plain, figure, is_number, readings
from mvnlab.reading.dataset import ReadOptions
from mvnlab.reading.precedent import Precedent
from mvnlab.reading.table import Account, numbered
from mvnlab.spelling import option

_UNIT_CELL = re.compile(rf"[(\[].*[)\]]|(?:in )?{UNIT}(?:/{UNIT})?|units?|counts?|-", re.IGNORECASE)
_DAMAGED_NUMBER = re.compile(
    rf"[<>≤≥~]=? ?[-+]?[\d.,]+(?:e[-+]?\d+)? ?(?:{UNIT}(?:/{UNIT})?)?|[-+]?[\d.,]+[*?]*",
    re.IGNORECASE,
)
_MOST_SUBHEADERS = 3
# What a survey tool writes under its names and its questions, such as {"ImportId":"QID4"}.
_IMPORT_ID = re.compile(r"""\{["']ImportId["']:.*\}""")


@dataclass(frozen=True)
class Row:
    """The tidy cells of a row that is not blank, its number in the file, and its lines there."""

    number: int
    cells: list[str]
    height: int = 1

    def cell(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""


@dataclass(frozen=True)
class Layout:
    """The header, if there is one, and the first rows of data."""

    header: Row | None
    body: list[Row]


class _Survey:
    """Which columns of a sample hold numbers, and how each row fits them."""

    def __init__(self, rows: list[Row], na: tuple[str, ...]) -> None:
        self.missing = MISSING_NUMBER | {code.casefold() for code in na if not is_number(code)}
        lower = rows[len(rows) // 2 :][-40:]
        self.numeric: list[int] = []
        self.textual: list[int] = []
        columns = zip_longest(*(row.cells for row in lower), fillvalue="")
        for position, column in enumerate(columns):
            if are_plain(column[: (len(column) + 1) // 2]):
                self.numeric.append(position)
            elif cells := self.present(column):
                half = (len(cells) + 1) // 2
                mostly = len([*islice(filter(is_number, cells), half)]) == half
                (self.numeric if mostly else self.textual).append(position)

    def present(self, cells: Iterable[str]) -> list[str]:
        return [cell for cell in cells if cell.casefold() not in self.missing]

    def measured(self, row: Row) -> list[str]:
        return self.present([row.cell(position) for position in self.numeric])

    def is_data(self, row: Row) -> bool:
        cells = self.measured(row)
        return 2 * len(cells) > len(self.numeric) and all(map(is_number, cells))

    def could_be_header(self, row: Row) -> bool:
        columns = len(self.numeric) + len(self.textual)
        filled = sum(map(bool, row.cells))
        # A header may lack the cell above the row names.
        wide = 2 * filled > columns or len(row.cells) == filled == columns - 1 > 1
        return wide and any(not is_number(cell) for cell in self.present(row.cells))

    def is_units(self, row: Row) -> bool:
        cells = self.measured(row)
        if not cells or any(_DAMAGED_NUMBER.fullmatch(cell.strip("()")) for cell in cells):
            return False
        return 2 * sum(bool(_UNIT_CELL.fullmatch(cell)) for cell in cells) >= len(cells)

    def is_description(self, row: Row, below: list[Row]) -> bool:
        """Whether most columns of numbers have words here that they never have again."""
        words = [(k, row.cell(k)) for k in self.numeric if self.present([row.cell(k)])]
        if any(
            is_number(word) or _DAMAGED_NUMBER.fullmatch(word) or word[0] == "#"
            for _, word in words
        ):
            return False
        again = any(other.cell(k) == word for other in below for k, word in words)
        return not again and 2 * len(words) >= len(self.numeric) and len(words) >= 2

    def is_questions(self, row: Row, below: list[Row]) -> bool:
        """Whether each column of numbers or of recurring answers has words of its own here."""
        if not all(_is_words(row.cell(k)) for k in self.numeric):
            return False
        answers = {k: {other.cell(k) for other in below} for k in (*self.numeric, *self.textual)}
        closed = [k for k in answers if k in self.numeric or 3 * len(answers[k]) <= len(below)]
        return len(closed) >= 3 and all(
            _is_words(row.cell(k)) and self.present([row.cell(k)]) and row.cell(k) not in answers[k]
            for k in closed
        )

    def is_all_names(self, row: Row) -> bool:
        """Whether each column of numbers has words of its own here, as no row of data does."""
        names = {cell for cell in self.measured(row) if _is_words(cell)}
        return len(names) == len(self.numeric) >= 2


def _is_words(cell: str) -> bool:
    return re.match(r"\W*[^\W\d]", cell) is not None


def _import_ids(rows: list[Row]) -> int | None:
    """The index of the row that ends the header of a survey's export."""
    marked = (i for i, row in enumerate(rows[:20]) if _IMPORT_ID.fullmatch(row.cell(0)))
    return next(marked, None)


def find_layout(rows: list[Row], options: ReadOptions, unit: str, account: Account) -> Layout:
    """Tell titles, the header and a row of units from the data. `rows` start after --skip-rows."""
    if not rows:
        after = f" after the rows that {option('skip_rows')} skips" if options.skip_rows else ""
        raise InputError(f"There is no data{after}: the table is empty.")
    if account.precedent:
        return _recorded_layout(rows, account.precedent)
    survey = _Survey(rows, options.na)
    header = _find_header(rows, survey, options, unit, account)
    if header is not None:
        start = header + 1
    elif options.skip_rows is not None:
        start = 0
    else:
        start = next((i for i, row in enumerate(rows) if not _is_title(row, survey)), 0)
    if above := [row.number for row in rows[: start if header is None else header]]:
        account.notes.append(
            f"Skipped {numbered(unit, above)}, above the table ({option('skip_rows')})."
        )
    if header is not None:
        below = rows[start:-1][:_MOST_SUBHEADERS]
        data = rows[start + len(below) :]
        ids = _import_ids(below)
        extra = [
            *takewhile(
                lambda row: (
                    survey.is_units(row)
                    or survey.is_all_names(row)
                    or survey.is_description(row, data)
                    or survey.is_questions(row, data)
                    or (ids is not None and row.number <= below[ids].number)
                ),
                below,
            )
        ]
        if skipped := [row.number for row in extra]:
            rows = [*rows[:header], _completed(rows[header], extra[0]), *rows[start:]]
            account.notes.append(
                f"Skipped {numbered(unit, skipped)}, under the header: units or descriptions "
                f"({option('skip_rows')} if the names are there)."
            )
            account.reading["subheaders"] = skipped
            start += len(skipped)
    if start == len(rows):
        raise InputError("The table has a header but no rows of data.")
    if header is None and options.header is None:
        account.notes.append(
            f"No header: {unit} {rows[start].number} is data, and the columns are V1, V2, ... "
            f"({option('header', True)} if it holds names)."
        )
    account.reading["header"] = header is not None
    account.reading["skip_rows"] = rows[start if header is None else header].number - 1
    account.decisions["header"] = None if header is None else rows[header].cells
    return Layout(None if header is None else rows[header], rows[start:])


def _recorded_layout(rows: list[Row], precedent: Precedent) -> Layout:
    reading, header = precedent.reading, None
    first, subheaders = reading["skip_rows"] + 1, reading.get("subheaders", [])
    rows = [row for row in rows if row.number >= first]
    if cells := precedent.decisions.get("header"):
        header = Row(first, cells)
    elif reading["header"]:
        is_completed = subheaders and not precedent.first_release
        header = _completed(rows[0], rows[1]) if is_completed else rows[0]
    above = max([first, *subheaders]) if header else 0
    return Layout(header, [row for row in rows if row.number > above])


def _completed(header: Row, below: Row) -> Row:
    """A question with several columns is named once, and its parts in the row below."""
    return Row(header.number, [cell or below.cell(k) for k, cell in enumerate(header.cells)])


def _is_title(row: Row, survey: _Survey) -> bool:
    words = [cell for cell in survey.present(row.cells) if not is_number(cell)]
    alone = sum(map(bool, row.cells)) == 1
    return alone and bool(words) and not _DAMAGED_NUMBER.fullmatch(words[0])


def _find_header(
    rows: list[Row], survey: _Survey, options: ReadOptions, unit: str, account: Account
) -> int | None:
    if options.header is False:
        return None
    if ids := _import_ids(rows):
        return max(ids - 2, 0)
    if (
        not survey.numeric
        or _leaves_room_for_row_names(rows)
        or (options.header and options.skip_rows is not None)
    ):
        return 0
    first_data = next((i for i, row in enumerate(rows) if survey.is_data(row)), len(rows) // 2 + 1)
    # A line of settings or of sizes may stand just above the header.
    if first_data + 2 < len(rows) and survey.is_all_names(rows[first_data + 1]):
        is_first = not any(map(survey.is_all_names, rows[:first_data]))
        if is_first and options.skip_rows is None:
            first_data += 2
    above = rows[: min(first_data, 1) if options.skip_rows is not None else first_data]
    candidates = [i for i, row in enumerate(above) if survey.could_be_header(row)]
    # A row of labels, numbers and missing values is data, not a header.
    named = [i for i in candidates if not all(map(is_number, survey.measured(rows[i])))]
    if not named:
        first = 0 if options.skip_rows is not None or first_data >= len(rows) else first_data
        numbers_name = _numbers_are_names(rows[first], rows[first + 1 :], survey)
        if numbers_name and options.header is None:
            account.notes.append(
                f"The numbers in {unit} {rows[first].number} were read as column names "
                f"({option('header', False)} if they are data)."
            )
        elif options.header is None and _is_far_off_scale(rows[first], rows[first + 1 :], survey):
            raise InputError(
                f"{unit.capitalize()} {rows[first].number} is in order from left to right, and "
                "unlike the rows below, so it could be column names or data.",
                advice=f"Say which with {option('header', True)} or {option('header', False)}.",
            )
        return first if options.header or numbers_name else None

    width = max(len(row.cells) for row in rows[len(rows) // 2 :])

    gaps = [lower.number - upper.number - upper.height for upper, lower in pairwise(rows)]
    spacing = min(gaps, default=0)

    def merit(index: int) -> tuple[int, int]:
        cells = rows[index].cells
        words = {cell for cell in cells if cell and not _DAMAGED_NUMBER.fullmatch(cell)}
        is_units = index != named[0] and survey.is_units(rows[index])
        # Of two that are as good, a blank line marks the upper one as a title.
        blank_lines_above = sum(gaps[:index]) - index * spacing
        # A logger's line of settings is wider than its table.
        overhangs = sum(map(bool, cells[width:])) > 0 and index != named[-1]
        return 0 if is_units or overhangs else len(words), blank_lines_above

    best = max(named, key=merit)
    cells = survey.measured(rows[best])
    numbers = sum(bool(_DAMAGED_NUMBER.fullmatch(cell)) for cell in cells)
    doubtful = 2 * numbers >= len(cells) and options.header is None
    if doubtful and not _numbers_are_names(rows[best], rows[best + 1 :], survey):
        odd = next(cell for cell in cells if not is_number(cell))
        raise InputError(
            f"{unit.capitalize()} {rows[best].number} mixes numbers with {odd!r}, so it could be "
            "column names or data.",
            advice=f"Say which with {option('header', True)} or {option('header', False)}.",
        )
    return best


def _leaves_room_for_row_names(rows: list[Row]) -> bool:
    """Whether the first row is a header as R and pandas write one, with an empty corner."""
    (corner, *names), below = rows[0].cells, [row.cell(0) for row in rows[1:]]
    fits = not corner and all(names) and all(below) and len(names) + 1 == len(rows[-1].cells)
    numbers = [number for name in names if (number := _value(name)) is not None]
    in_order = len(numbers) >= 4 and sorted(set(numbers)) in (numbers, numbers[::-1])
    return fits and (not numbers or in_order or below[:3] in (["0", "1", "2"], ["1", "2", "3"]))


def _value(cell: str) -> float | None:
    point, comma = readings(cell)
    return comma if point is None else point


def _numbers_are_names(row: Row, below: list[Row], survey: _Survey) -> bool:
    """Whether a row's numbers are a scale, such as 0, 1, 2 or years, unlike the data below."""
    scale = _scale(row, survey)
    # Doses and times, such as 5 mg or 24h, above plain numbers.
    lower = [other.cell(i) for other in below[:20] for i in scale]
    if scale and all(_has_unit(row.cell(i)) for i in scale) and not any(map(_has_unit, lower)):
        return bool(lower)
    values = list(scale.values())
    steps = {after - before for before, after in pairwise(values)}
    if len(below) < 5 or not steps or not (min(steps) > 0 or max(steps) < 0):
        return False
    whole = all(value.is_integer() for value in values)
    counting = steps == {1} and values[0] in (0, 1)
    years = whole and min(values) >= 1800 and max(values) <= 2200
    labels = [_is_unlike(row.cell(k), [other.cell(k) for other in below]) for k in survey.textual]
    if labels and all(labels) and (years or len(values) >= 3):
        return True
    # Rows of data are seldom evenly spaced, unless they all are, or lie close together.
    spaced = (_scale(other, survey).values() for other in below)
    even = len(steps) == 1 and not any(len({b - a for a, b in pairwise(v)}) == 1 for v in spaced)
    if even and whole and len(values) >= 3 and years:
        return True
    if not whole or not (counting or years or (len(steps) == 1 and len(values) > 3)):
        return False
    unlike = 0
    for position, value in scale.items():
        if column := _values(below, position):
            unlike += _is_far(value, column, 1) or 2 * sum(v % 1 == 0 for v in column) < len(column)
    return 2 * unlike > len(scale)


def _is_unlike(cell: str, column: list[str]) -> bool:
    """Whether a cell breaks its column's habit of labels that recur, or that all have digits."""
    recurring = len(set(column)) <= len(column) / 3 and cell not in column
    numbered_below = all(re.search(r"\d", other) for other in column)
    return (
        recurring or (numbered_below and not re.search(r"\d", cell)) or (not cell and all(column))
    )


def _is_far_off_scale(row: Row, below: list[Row], survey: _Survey) -> bool:
    """Whether a row could be uneven times, depths or doses, above the readings taken at them."""
    scale = _scale(row, survey)
    steps = [after - before for before, after in pairwise(scale.values())]
    if len(scale) < 3 or len(below) < 8 or not (min(steps) > 0 or max(steps) < 0):
        return False
    columns = {k: _values(below, k) or [value] for k, value in scale.items()}
    far = sum(_is_far(value, columns[k], 0.5) for k, value in scale.items())
    # The first of them is often 0, and all are round beside the readings.
    rounder = all(v % 1 == 0 for v in scale.values()) and all(
        sum(v % 1 == 0 for v in column) < len(column) / 3 for column in columns.values()
    )
    return 2 * far > len(scale) or rounder


def _scale(row: Row, survey: _Survey) -> dict[int, float]:
    return {i: value for i in survey.numeric if (value := _value(row.cell(i))) is not None}


def _values(rows: list[Row], position: int) -> list[float]:
    return [value for row in rows if (value := _value(row.cell(position))) is not None]


def _is_far(value: float, column: list[float], ranges: float) -> bool:
    low, high = min(column), max(column)
    return not low - ranges * (high - low) <= value <= high + ranges * (high - low)


def _has_unit(cell: str) -> bool:
    return (found := figure(cell)) is not None and bool(found.unit)
