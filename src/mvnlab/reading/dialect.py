"""The separator and the comment lines of delimited text."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain

from mvnlab.errors import InputError
from mvnlab.reading import limits
from mvnlab.reading.cells import all_tidy, are_plain, is_date, is_number, tidy
from mvnlab.reading.files import Content
from mvnlab.reading.layout import Row
from mvnlab.spelling import option

SPACES = " "
# Two spaces or more, for aligned columns whose labels hold single ones.
GAPS = "  "
SEPARATOR_NAMES = {"tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|"}
SEPARATOR_NAMES |= {"space": SPACES, "aligned": GAPS}
_SAMPLE_LINES = 300
_QUOTED_LINE = r'(?m)^"((?:[^"\n]|"")*)";*(?=\r?$)'


def named_separator(word: str) -> str:
    """The separator that --sep means."""
    spellings = SEPARATOR_NAMES | {"\\t": "\t", "\\s+": SPACES, "whitespace": SPACES}
    separator = spellings.get(word.casefold(), word)
    if separator != GAPS and (len(separator.encode()) != 1 or separator in '"\r\n'):
        raise InputError(
            f"{option('sep')} takes one ASCII character or one of {', '.join(SEPARATOR_NAMES)}, "
            f"not {word!r}."
        )
    return separator


def line_end(data: Content, start: int) -> int:
    """Just past the end of the line that holds `start`."""
    return data.find(b"\n", start) + 1 or len(data)


def skip_lines(data: Content, count: int) -> int:
    """The position that follows so many lines."""
    position = 0
    while count and position < len(data):
        position, count = line_end(data, position), count - 1
    return position


def first_lines(data: Content, skip: int) -> list[str]:
    """Enough lines to judge the file by, not counting blank lines, comments and breaks in cells."""
    lines: list[str] = []
    wanted, end, in_cell = _SAMPLE_LINES, skip_lines(data, skip), False
    while wanted > 0 and end < len(data):
        start, end = end, line_end(data, end)
        limits.check_line(end - start, skip + len(lines) + 1)
        line = data[start:end]
        lines.append(line.decode())
        is_row = bool(line.strip()) and not line.startswith(b"#")
        # An inch mark opens no cell.
        if line.count(b'"') % 2:
            in_cell = not in_cell and bool(re.search(rb'(?:^|[,;\t|]) *"', line))
        if len(lines) > 20 * _SAMPLE_LINES or (is_row and not in_cell):
            wanted -= 1 + len(line) // 2000
    return lines


def records(
    lines: Iterable[str], separator: str, first: int = 1
) -> Iterator[tuple[int, list[str]]]:
    """Each record's fields, with the number of the line on which it starts."""
    if separator == GAPS:
        lines, separator = (re.sub(r"\s{2,}|\t", "\t", line.strip()) for line in lines), "\t"
    elif separator == SPACES:
        lines = (line.strip().replace("\t", " ") for line in lines)
    start, rest = first, iter(lines)
    for line in rest:
        # The csv module takes three times as long over a line that needs none of its rules.
        bare = line.rstrip("\r\n")
        if 0 < len(bare) < csv.field_size_limit() and not any(map(bare.__contains__, '" \r\n')):
            yield start, bare.split(separator)
            start += 1
            continue
        reader = csv.reader(chain([line], rest), delimiter=separator, skipinitialspace=True)
        try:
            fields = next(reader)
        except csv.Error:
            raise open_quote(start, " Or it has a very long cell.") from None
        yield start, fields
        start += reader.line_num


def open_quote(line: int, otherwise: str = "") -> InputError:
    return InputError(
        f"Line {line} opens a quotation mark that is not closed where its cell ends.{otherwise}",
        advice=f"Correct it or, if it is above the table, use {option('skip_rows')}.",
    )


def check_quoted(line: int, fields: list[str], separator: str) -> None:
    """Refuse a quoted cell that has swallowed rows of the table."""
    for inner in (text for cell in fields if "\n" in cell for text in cell.split("\n")):
        parts = [part.strip() for part in inner.split(separator)]
        numbers = sum(map(is_number, parts))
        if numbers >= 2 and 2 * numbers >= len(parts) >= len(fields) - 1:
            raise open_quote(line)


def sample_rows(lines: list[str], separator: str, skip: int = 0) -> list[Row]:
    """The rows of these lines that hold anything."""
    rows, has_quotes = [], any('"' in line for line in lines)
    for line, fields in list(records(lines, separator, skip + 1)):
        if breaks := "".join(fields).count("\n") if has_quotes else 0:
            check_quoted(line, fields, separator)
        rows.append(Row(line, all_tidy(fields), 1 + breaks))
    return [row for row in rows if any(row.cells)]


def find_separator(lines: list[str]) -> str:
    """The separator that gives rows of one length and leaves the most numbers whole."""
    lines = [line for line in lines if line.strip()]
    lines = [line for line in lines if not line.startswith("#")] or lines
    if not lines:
        return ","
    text = "".join(lines)
    scores = {
        separator: _score(lines, separator)
        for separator in ("\t", ";", "|", ",", SPACES, GAPS)
        if separator in text
    }
    best = max(scores, key=scores.__getitem__, default=",")
    name, below = tidy(lines[0]), map(tidy, lines[1:])
    # One column of numbers with decimal commas: its name has no comma, or it has a 7,05.
    uncut = "," not in name or (is_number(name) and re.search(r",0\d", text))
    if "," in scores and uncut and all(map(is_number, below)):
        return ";"
    if scores.get(best, 0) > 0:
        return best
    if text.count('"') % 2:
        return find_separator([line.replace('"', "") for line in lines])
    return next((separator for separator in ",;\t" if separator not in text), ",")


def _score(lines: list[str], separator: str) -> float:
    try:
        rows = [fields for _, fields in records(lines, separator) if fields]
    except InputError:
        return 0
    lower = rows[len(rows) // 2 :]
    if not lower:
        return 0
    width = Counter(map(len, lower)).most_common(1)[0][0]
    if width < 2:
        return 0
    limits.check_shape(0, width)
    regular = sum(len(fields) == width for fields in rows) / len(rows)
    cells = all_tidy([cell for fields in lower[: 5 + 400 // width] for cell in fields])
    # Spaces are also found between words, so they must do clearly better than a mark.
    handicap = 0.8 if separator in (SPACES, GAPS) else 1
    return handicap * (0.3 + regular) * (0.1 + _share_left_whole(cells))


def _share_left_whole(cells: list[str]) -> float:
    """Of the digits, those that are in numbers and dates."""
    if are_plain(cells):
        return 1
    digits = [sum(map(str.isdigit, cell)) for cell in cells]
    whole = sum(
        n for n, cell in zip(digits, cells, strict=True) if is_number(cell) or is_date(cell)
    )
    return whole / max(sum(digits), 1)


def are_quoted_whole(lines: list[str]) -> bool:
    """Whether a spreadsheet has taken each line for one cell, and saved it again."""
    found = [re.match(_QUOTED_LINE, line) for line in lines if line.strip()]
    if not found or not all(line and re.search(r"[,;\t]", line[1]) for line in found):
        return False
    return not all(line and is_number(line[1]) for line in found[1:])


def unquoted_lines(data: Content) -> bytes:
    return re.sub(_QUOTED_LINE.encode(), lambda line: line[1].replace(b'""', b'"'), data)


def find_comment(lines: list[str]) -> str:
    """The comment mark, unless it starts most rows of data, as # does in sample names."""
    filled = [line for line in lines if line.strip()]
    used = (mark for mark in ("#", "//", "%") if any(line.startswith(mark) for line in filled))
    mark, last = next(used, "#"), filled[-20:]
    labels = sum(bool(re.match(rf"{mark}\w.*\d", line)) for line in last)
    return "" if 2 * labels > len(last) else mark


def blank_comments(data: Content, mark: str) -> tuple[Content, dict[int, str]]:
    """Empty the lines that start with `mark`, so that the others keep their numbers."""
    if not mark or data.find(mark.encode()) < 0:
        return data, {}
    # Spreadsheets start their error values with #.
    errors = rb"(?!(?i:N/?A\b|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!))" if mark == "#" else b""
    comment = re.compile(rb"^[ \t]*" + re.escape(mark.encode()) + errors + rb"[^\n]*", re.MULTILINE)
    kept: list[bytes] = []
    comments: dict[int, str] = {}
    end, line, quotes = 0, 1, 0
    for found in comment.finditer(data):
        before = data[end : found.start()]
        line, end = line + before.count(b"\n"), found.start()
        quotes += before.count(b'"')
        kept.append(before)
        # Inside a quoted cell the line is part of that cell. An inch mark opens none.
        if quotes % 2 == 0 or data.find(b'"', end) < 0:
            comments[line] = found[0].decode()
            end = found.end()
    return (b"".join([*kept, data[end:]]) if comments else data), comments
