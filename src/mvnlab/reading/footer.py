"""The rows that are not observations: blank ones, totals, and notes at the foot."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mvnlab.reading.cells import is_number, tidy
from mvnlab.reading.parsing import NUMBERS, Parser, distinct_cells
from mvnlab.reading.summaries import Summaries
from mvnlab.reading.table import Account, Mask, RawTable, numbered
from mvnlab.spelling import option

_TOTAL = (
    r"(?:grand |sub-?|overall |column )?(?:totals?|sums?|means?|averages?)|avg|median|overall"
    r"|std\.? ?dev\w*|standard deviation|variance|gesamt\w*|summe|mittelwert|insgesamt|totale"
    r"|totaal|totalt|somme|suma|moyenne|promedio|razem|итого|всего|合计|合計|总计|합계|σ|∑"
)
_SURE_LABEL = re.compile(rf"(?:{_TOTAL})[ .:]*(?:\(.*\))?:?", re.IGNORECASE)
# These are also names and codes: Max, SD for South Dakota, "Total Energies".
_POSSIBLE_LABEL = re.compile(
    r"(?:all|min|max|minimum|maximum|range|s\.?d|s\.?e|sem|std|var|n|count|q[13]|[257][05]%"
    rf"|%? ?(?:cv|rsd) ?%?)[.:]?|(?:{_TOTAL})\b.*|.* totals?|all .*",
    re.IGNORECASE,
)
_NOTE = re.compile(r"[*†©]|[^\W\d][\w ]+:(?: |$)|(?:source|note)s?\b", re.IGNORECASE)
_FOOT_ROWS, _MOST_SUMMARIES = 15, 8
_LABELS_COMPARED = 2000


def observation_rows(
    table: RawTable, parser: Parser, totals: bool | None, account: Account
) -> Mask:
    """Mark the rows that are observations, complete or not."""
    keep = _filled_rows(table) if table.from_grid else np.ones(len(table.row_numbers), dtype=bool)
    if account.precedent:
        skipped = account.precedent.skipped_rows(table.row_numbers[keep].tolist())
        return keep & ~np.isin(table.row_numbers, skipped)
    numeric = [i for i in range(len(table.names)) if parser.kind(i) == NUMBERS]
    rows = range(len(keep)) if keep.all() else np.flatnonzero(keep)
    foot = _Foot(table, [parser.parse(position).values for position in numeric], rows)
    notes = foot.notes()
    summaries = [] if totals is False else foot.summaries(notes, bool(totals))
    as_totals = f"totals ({option('totals', False)} if it is data)"
    for found, what in ((summaries, as_totals), (notes, "notes")):
        if found:
            keep[found] = False
            where = numbered(table.row_unit, sorted(table.row_numbers[found].tolist()))
            account.notes.append(f"Skipped {where}, at the foot: {what}.")
    if heading := [] if totals is False else foot.heading(min([len(keep), *summaries, *notes])):
        keep[heading] = False
        where = numbered(table.row_unit, table.row_numbers[heading].tolist())
        account.notes.append(f"Skipped {where}, at the top: {as_totals}.")
    account.reading["totals"] = bool(summaries or heading)
    account.decisions["skipped_rows"] = table.row_numbers[[*heading, *summaries, *notes]].tolist()
    if totals is None:
        _warn_of_subtotals(table, numeric, keep, account)
    return keep


def _is_label(text: str) -> bool:
    return bool(_SURE_LABEL.fullmatch(text) or _POSSIBLE_LABEL.fullmatch(text))


def _filled_rows(table: RawTable) -> Mask:
    """Rows of nothing but empty cells are spacing. A row of NA is an incomplete observation."""
    blank = np.ones(len(table.row_numbers), dtype=bool)
    # Numbers first: they are quick, and leave few rows to look at.
    for column in sorted(table.columns, key=lambda column: column.dtype.kind == "O"):
        if not blank.any():
            break
        if column.dtype.kind == "O":
            codes, distinct = distinct_cells(column[blank])
            empty = [isinstance(cell, str) and not cell.strip() for cell in distinct]
            blank[blank.copy()] = np.array([*empty, True])[codes]
        else:
            blank &= column.isna().to_numpy()
    return ~blank if table.spelt_out is None else ~blank | table.spelt_out


class _Foot:
    """The last rows of a table, each judged against the rows above it."""

    def __init__(
        self, table: RawTable, columns: list[NDArray[np.float64]], rows: range | NDArray[np.intp]
    ) -> None:
        self._table, self._columns = table, columns
        self._rows = [*map(int, rows[1:][-_FOOT_ROWS:])]
        self._first_rows = [*map(int, rows[: _MOST_SUMMARIES + 1])]
        self._previous = dict(zip(self._rows[::-1], rows[-2::-1][:_FOOT_ROWS], strict=False))
        start = max(0, min(self._rows, default=0) - _LABELS_COMPARED)
        self._start = start
        self._texts = {
            position: [tidy(x) if isinstance(x, str) else "" for x in column.iloc[start:].tolist()]
            for position, column in enumerate(table.columns)
            if column.dtype.kind == "O"
        }

    def notes(self) -> list[int]:
        """The rows of prose that end the table, or that follow its totals."""
        found = []
        for row in reversed(self._rows):
            if self._is_note(row):
                found.append(row)
            elif not self._labels(row):
                break
        return found

    def summaries(self, notes: list[int], stated: bool) -> list[int]:
        """The longest run of summaries at the end. If `stated`, the last row is one."""
        rows = [row for row in self._rows if row not in notes]
        # Only labels can bear out a longer run.
        rows = rows if self._texts else rows[-_MOST_SUMMARIES:]
        known = Summaries(self._columns, min(rows, default=0))
        for index, top in enumerate(rows):
            run = rows[index:]
            # What follows the sums or means of all the rows above it is no observation either.
            leads = self._labels(top) and known.holds(top, top, True, after=False)
            if leads and len(run) <= _MOST_SUMMARIES and all(map(self._new_words, run)):
                return run
            # Beside a sure summary, an "SD" or a "Max" is one too.
            if all(
                self._labels(row) or known.holds(row, top, self._stands_out(row), after=row > top)
                for row in run
            ) and (stated or any(self._is_sure(row, top, known) for row in run)):
                return run
        return rows[-1:] if stated else []

    def _is_sure(self, row: int, top: int, known: Summaries) -> bool:
        labels = self._labels(row)
        if any(map(_SURE_LABEL.fullmatch, labels)) and not self._is_a_grade(row, top):
            return True
        if labels:
            return known.holds(row, top, True, after=True)
        return row == top

    def heading(self, end: int) -> list[int]:
        """The run of summaries that starts the table, whose observations stop before row `end`."""
        first = self._first_rows
        labelled = [any(map(_is_label, self._words_of(row))) for row in first]
        count = max(1, [*labelled, False].index(False))
        if len(first) <= count or end < 5:
            return []
        upwards = Summaries([column[:end][::-1] for column in self._columns], end - first[count])
        sure = (
            upwards.holds(end - 1 - row, end - first[count], label, after=False)
            for row, label in zip(first[:count], labelled, strict=False)
        )
        return first[:count] if any(sure) else []

    def _words_of(self, row: int) -> list[str]:
        cells = (self._table.columns[position].iloc[row] for position in self._texts)
        return [tidy(cell) for cell in cells if isinstance(cell, str)]

    def _is_a_grade(self, row: int, top: int) -> bool:
        """Whether "Average" stands among labels that recur, beside numbers like those above it."""
        at = row - self._start
        above = [texts[:at] for texts in self._texts.values() if _is_label(texts[at])]
        recurring = all(0 < len(set(texts) - {""}) <= len(texts) / 3 for texts in above)
        return recurring and all(
            abs(column[row] - rest.mean()) <= np.ptp(rest)
            for column in self._columns
            if len(rest := (some := column[self._start : top])[np.isfinite(some)])
        )

    def _new_words(self, row: int) -> list[str]:
        """A summary's label stands once. "Average" all down a column is a grade."""
        at = row - self._start
        return [
            texts[at]
            for texts in self._texts.values()
            if texts[at] and texts.index(texts[at]) == at
        ]

    def _labels(self, row: int) -> list[str]:
        words = self._new_words(row)
        return [*filter(_is_label, words)]

    def _is_set_apart(self, row: int) -> bool:
        numbers = self._table.row_numbers
        return bool(numbers[row] > numbers[self._previous[row]] + 1)

    def _stands_out(self, row: int) -> bool:
        """Whether a blank line is above a row, or it lacks a label that all the others have."""
        at = row - self._start
        unlabelled = any(not texts[at] and all(texts[: at // 2]) for texts in self._texts.values())
        return unlabelled or self._is_set_apart(row)

    def _is_note(self, row: int) -> bool:
        texts = (texts[row - self._start] for texts in self._texts.values())
        words = [text for text in texts if text and not is_number(text)]
        if not words or words[0] not in self._new_words(row):
            return False
        numbers = sum(not np.isnan(column[row]) for column in self._columns)
        # A comma may cut a note into cells, and leave a year in one of them.
        if _NOTE.match(words[0]) and not self._labels(row):
            return numbers < min(2, len(self._columns))
        is_prose = re.search(r"[^\W\d]{3}", words[0]) and (
            self._is_set_apart(row) or re.search(r"[ :*]|^(?:END|EOF)$", words[0])
        )
        return bool(is_prose) and not numbers and len(words) == 1


def _warn_of_subtotals(table: RawTable, numeric: list[int], keep: Mask, account: Account) -> None:
    subtotal = re.compile(r"\s*(?:.* |sub-?)?(?:totals?|means?|std\.? ?dev\w*):?\s*", re.IGNORECASE)
    for position, column in enumerate(table.columns[:3]):
        if position in numeric or column.dtype.kind != "O" or len(column) > 100_000:
            continue
        matches = [isinstance(cell, str) and bool(subtotal.fullmatch(cell)) for cell in column]
        if found := table.row_numbers[keep & pd.Series(matches).to_numpy()].tolist():
            account.warnings.append(
                f"Column {table.names[position]!r} names a summary in "
                f"{numbered(table.row_unit, found)}. Totals inside the table are tested as data: "
                f"leave them out with {option('where', 'COLUMN!=VALUE')}."
            )
