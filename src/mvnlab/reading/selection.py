"""Which columns are tested, and why the others are not."""

import math
import re
from collections import Counter
from collections.abc import Container, Mapping

import numpy as np
from numpy.typing import NDArray

from mvnlab.errors import InputError
from mvnlab.reading.censoring import unread_limits
from mvnlab.reading.dataset import ReadOptions
from mvnlab.reading.levels import unscored_scales
from mvnlab.reading.names import find_columns, find_condition
from mvnlab.reading.parsing import CATEGORIES, NUMBERS, Parser
from mvnlab.reading.table import Mask, RawTable
from mvnlab.spelling import option
from mvnlab.wording import quoted

_ID_NAME = re.compile(r"(?i:(?:.*[\W_])?(?:id|uuid|rownames?)|id[\W_].*)|.*[a-z]I[Dd]")
# These also name measurements, such as NO or a cell number, so the values must agree.
_COUNTER_NAME = re.compile(r"(?:.*[\W_])?(?:no|nr|num|number|code)\.?|obs|row|case", re.IGNORECASE)
_UNIT_OF_STUDY = (
    r"(?:subject|subj|participant|patient|respondent|sample|specimen|record|serial|student|person"
    r"|customer|user|employee|household|animal|individual|plot|tag)"
)
# One of these may have several rows.
_SUBJECT_NAME = re.compile(
    rf"{_UNIT_OF_STUDY}(?:[\W_]?(?:id|no|nr|num|number|code|#)\.?)?|(?:case|obs|row)id",
    re.IGNORECASE,
)
_INDEX_NAME = re.compile(r"#|index|idx|key|pid|uid|seqn|unnamed: \d+|\.\.\.1", re.IGNORECASE)
_DATE_NAME = re.compile(r"(?:.*[\W_])?(?:date|datum|timestamp|datetime)(?:[\W_].*)?", re.IGNORECASE)
_REFERENCE_NAME = re.compile(
    r"(?:.*[\W_])?(?:zip|post(?:al)?[\W_]?code|zip[\W_]?code|plz|(?:tele|cell)?phone|tel|fax|ssn|isbn"
    r"|ean|barcode|fips)(?:[\W_]?(?:no|nr|num|number|code))?",
    re.IGNORECASE,
)
_LEAST_LEVELS, _LEAST_ITEMS = 3, 3
_NO_TIES_FROM = 25


def names_subjects(name: str) -> bool:
    return bool(_ID_NAME.fullmatch(name) or _SUBJECT_NAME.fullmatch(name))


def names_rows(name: str) -> bool:
    is_counter = _COUNTER_NAME.fullmatch(name) or _INDEX_NAME.fullmatch(name)
    return names_subjects(name) or bool(is_counter)


def choose_columns(
    table: RawTable,
    parser: Parser,
    rows: Mask,
    options: ReadOptions,
    taken: Mapping[int, str],
    is_json: bool,
    measured: Container[int] = (),
) -> tuple[list[int], dict[str, str]]:
    """The positions of the columns to test, and the reason for each that was left out unasked.

    `taken` are those that another option uses, with its flag. The `measured` ones are scored or
    censored, and so known to be measurements.
    """
    excluded = find_columns(options.exclude, table.names, option("exclude"))
    if entries := options.value or options.columns:
        flag = option("value") if options.value else option("columns")
        chosen = [at for at in find_columns(entries, table.names, flag) if at not in excluded]
        for position in taken.keys() & chosen:
            raise InputError(
                f"{table.names[position]!r} cannot be in both {flag} and {taken[position]}."
            )
        if not chosen:
            raise InputError(f"{option('exclude')} leaves none of the columns that {flag} names.")
        return chosen, {}

    conditions = (find_condition(condition, table.names) for condition in options.where)
    selecting = {each.position for each in conditions if each.sign != "!="}
    chosen, left_out, items = [], {}, _items(table, parser)
    for position, name in enumerate(table.names):
        if position in taken or position in excluded:
            continue
        reason = None if position in measured else _reason(table, parser, position, rows, is_json)
        if position in selecting:
            reason = f"used by {option('where')}"
        if reason is None or (reason == CATEGORIES and position in items):
            chosen.append(position)
        elif reason != "empty" or position not in table.unnamed:
            left_out[name] = reason
    if not chosen:
        found = quoted([f"{name[:60]} ({reason})" for name, reason in left_out.items()], 10)
        advice = (
            f"{option('sep')}, {option('decimal')} and {option('skip_rows')}"
            if table.row_unit == "line"
            else "the table"
        )
        hints = [*unscored_scales(table, parser, left_out), *unread_limits(table, parser, left_out)]
        raise InputError(
            f"There is no column of numbers to test{f': only {found}' if found else ''}.",
            advice=" ".join(hints)
            or f"Name the columns with {option('columns')}, or check {advice}.",
        )
    return chosen, left_out


def _items(table: RawTable, parser: Parser) -> set[int]:
    """Labelled columns that are a questionnaire's items, and not categories.

    Several have the very same labels, or most of the table has the same codes.
    """
    scales = {
        at: tuple(meanings.items())
        for at, meanings in table.value_labels.items()
        if len(meanings) >= _LEAST_LEVELS and parser.kind(at) == NUMBERS
    }
    codes = {at: tuple(code for code, _ in scale) for at, scale in scales.items()}
    alike, most = Counter([*scales.values(), *codes.values()]), max(len(table.names) / 2, 2)
    items = {at for at in scales if alike[scales[at]] >= _LEAST_ITEMS}
    return items if len(items) > most else items | {at for at in scales if alike[codes[at]] > most}


def _reason(
    table: RawTable, parser: Parser, position: int, rows: Mask, is_json: bool
) -> str | None:
    name = table.names[position]
    nameless = (
        position in table.unnamed and not table.bare and len(table.unnamed) < len(table.names)
    )
    row_names = nameless and position == 0
    kind = parser.kind(position)
    if kind != NUMBERS:
        return "row names" if row_names and kind == "text" else kind
    if position in table.declared:
        return table.declared[position]
    if position in table.merged and table.merged[position][rows].mean() >= 0.5:
        return "merged cells"
    parsed = parser.parse(position)
    if nameless and 2 * np.count_nonzero(rows & parsed.missing) > np.count_nonzero(rows):
        return "no name and few values"
    if parser.is_coded(position):
        return CATEGORIES
    if any(math.isfinite(value) and value % 1 for value in parsed.values[:100].tolist()):
        return None
    values = parsed.values[rows & np.isfinite(parsed.values)]
    if not len(values) or (values != np.floor(values)).any():
        return None
    return _reason_for_whole_numbers(name, values, row_names, table.bare, is_json)


def _reason_for_whole_numbers(
    name: str, values: NDArray[np.float64], row_names: bool, bare: bool, is_json: bool
) -> str | None:
    if names_subjects(name):
        return "ids"
    # Telephone numbers are long, all as long, and do not end in zeros as amounts do.
    digits = np.floor(np.log10(np.abs(values[:100]) + 0.5))
    long = 8 < digits[0] < 13 and np.ptp(digits) == 0 and np.mean(values[:100] % 100 == 0) < 0.3
    if (
        _are_epochs(values, is_json)
        or _are_compact_dates(values)
        or (_DATE_NAME.fullmatch(name) and values.min() > 20_000)
    ):
        return "dates"
    # A bare array has no place for row numbers: each of its columns was put there to be tested.
    if bare:
        return None
    steps = np.diff(values)
    if _counts_rows(values):
        return "row numbers" if values.min() <= 1 else "rises by one, like row numbers"
    if row_names:
        return "row names"
    if (_REFERENCE_NAME.fullmatch(name) and values.max() > 999) or (
        long and len(values) >= 8 and np.ptp(values) > 1e5
    ):
        return "ids"
    is_counter = bool(_COUNTER_NAME.fullmatch(name) or _INDEX_NAME.fullmatch(name))
    if is_counter and (steps >= 0).all():
        return "ids"
    if not all(len(np.unique(part)) == len(part) for part in (values[:5000], values)):
        return None
    # So many measurements in so narrow a range would have ties.
    packed = np.ptp(values) < 2 * len(values) and (is_counter or len(values) >= _NO_TIES_FROM)
    return "ids" if packed or _INDEX_NAME.fullmatch(name) else None


def _are_compact_dates(values: NDArray[np.float64]) -> bool:
    """Whether every value reads as a date such as 20240131."""
    if len(values) < 5 or values.min() < 19000101 or values.max() > 21001231:
        return False
    month, day = values // 100 % 100, values % 100
    return bool(((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all())


def _counts_rows(values: NDArray[np.float64]) -> bool:
    """Up by one, perhaps with some rows gone, or from the start again in each group."""
    steps = np.diff(values)
    if len(values) < 5 or not (steps == 1).any():
        return False
    restarts = (steps < 0) & (values[1:] <= values.min() + 1)
    runs = np.diff(np.flatnonzero(steps), prepend=-1, append=len(steps))
    # Or each number so many times in turn, where the groups alternate.
    in_turn = len(runs) >= 6 and np.ptp(runs) == 0 and (steps[steps != 0] == 1).all()
    mostly = np.mean((steps == 1) | restarts) >= 0.9 and np.mean(steps == 1) >= 0.6
    return bool(in_turn or (steps == 1).all() or (mostly and len(values) >= 9))


def _are_epochs(values: NDArray[np.float64], is_json: bool) -> bool:
    """Times since 1970, in seconds or a thousandth, millionth or billionth of one."""
    if np.abs(values).max() < 1e7:
        return False
    for unit in (1, 1e3, 1e6, 1e9):
        seconds = values / unit
        recent = is_json and unit > 1 and seconds.min() > 3e8
        if np.abs(seconds).max() < 5e9 and (
            recent or (len(values) > 2 and not (seconds % 86_400).any())
        ):
            return True
    return False
