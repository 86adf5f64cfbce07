"""Which columns are tested, and why the others are not."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from mvnlab.errors import InputError
from mvnlab.reading.dataset import ReadOptions
from mvnlab.reading.names import find_columns, find_condition
from mvnlab.reading.parsing import CATEGORIES, NUMBERS, Parser
from mvnlab.reading.table import Account, Mask, RawTable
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
_YEAR_NAME = re.compile(r"(?:.*[\W_])?(?:year|yr|jahr|année|año|anno)(?:[\W_].*)?", re.IGNORECASE)
_LEAST_LEVELS, _LEAST_ITEMS = 3, 3
_NO_TIES_FROM = 25


def names_subjects(name: str) -> bool:
    return bool(_ID_NAME.fullmatch(name) or _SUBJECT_NAME.fullmatch(name))


def choose_columns(
    table: RawTable, parser: Parser, rows: Mask, options: ReadOptions, taken: Mapping[int, str]
) -> tuple[list[int], dict[str, str]]:
    """The positions of the columns to test, and the reason for each that was left out unasked.

    `taken` are those that another option uses, with its flag.
    """
    excluded = find_columns(options.exclude, table.names, "--exclude")
    if entries := options.value or options.columns:
        flag = "--value" if options.value else "--columns"
        chosen = [at for at in find_columns(entries, table.names, flag) if at not in excluded]
        for position in taken.keys() & chosen:
            raise InputError(
                f"{table.names[position]!r} cannot be in both {flag} and {taken[position]}."
            )
        if not chosen:
            raise InputError(f"--exclude leaves none of the columns that {flag} names.")
        return chosen, {}

    conditions = (find_condition(condition, table.names) for condition in options.where)
    selecting = {position for position, equal, _ in conditions if equal}
    chosen, left_out, items = [], {}, _items(table, parser)
    for position, name in enumerate(table.names):
        if position in taken or position in excluded:
            continue
        reason = (
            "used by --where" if position in selecting else _reason(table, parser, position, rows)
        )
        if reason is None or (reason == CATEGORIES and position in items):
            chosen.append(position)
        elif reason != "empty" or position not in table.unnamed:
            left_out[name] = reason
    if not chosen:
        found = quoted([f"{name[:60]} ({reason})" for name, reason in left_out.items()], 10)
        advice = "--sep, --decimal and --skip-rows" if table.row_unit == "line" else "the table"
        raise InputError(
            f"There is no column of numbers to test{f': only {found}' if found else ''}. "
            f"Name the columns with --columns, or check {advice}."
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


def _reason(table: RawTable, parser: Parser, position: int, rows: Mask) -> str | None:
    name = table.names[position]
    nameless = position in table.unnamed and len(table.unnamed) < len(table.names)
    row_names = nameless and position == 0
    kind = parser.kind(position)
    if kind != NUMBERS:
        return "row names" if row_names and kind == "text" else kind
    parsed = parser.parse(position)
    if nameless and 2 * np.count_nonzero(rows & parsed.missing) > np.count_nonzero(rows):
        return "no name and few values"
    if parser.is_coded(position):
        return CATEGORIES
    head = parsed.values[:100]
    if (head[np.isfinite(head)] % 1).any():
        return None
    values = parsed.values[rows & np.isfinite(parsed.values)]
    if not len(values) or (values != np.floor(values)).any():
        return None
    return _reason_for_whole_numbers(name, values, row_names, table.bare)


def _reason_for_whole_numbers(
    name: str, values: NDArray[np.float64], row_names: bool, bare: bool
) -> str | None:
    if names_subjects(name):
        return "ids"
    if _are_compact_dates(values) or (_DATE_NAME.fullmatch(name) and values.min() > 20_000):
        return "dates"
    # A bare array has no place for row numbers: each of its columns was put there to be tested.
    if bare:
        return None
    steps = np.diff(values)
    if len(values) >= 5 and (steps == 1).all():
        return "row numbers"
    is_counter = bool(_COUNTER_NAME.fullmatch(name) or _INDEX_NAME.fullmatch(name))
    if is_counter and (steps >= 0).all():
        return "ids"
    if not all(len(np.unique(part)) == len(part) for part in (values[:5000], values)):
        return None
    if row_names:
        return "row names"
    # So many measurements in so narrow a range would have ties.
    packed = np.ptp(values) < 2 * len(values) and (is_counter or len(values) >= _NO_TIES_FROM)
    return "ids" if packed or _INDEX_NAME.fullmatch(name) else None


def _are_compact_dates(values: NDArray[np.float64]) -> bool:
    """Whether every value reads as a date such as 20240131."""
    if len(values) < 5 or values.min() < 19000101 or values.max() > 21001231:
        return False
    month, day = values // 100 % 100, values % 100
    return bool(((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all())


def _sign_of_a_code(name: str, column: NDArray[np.float64]) -> str | None:
    head = column[:200]
    if _YEAR_NAME.fullmatch(name) and np.isin(head, np.arange(1800, 2200)).all():
        return "holds years"
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(head)
        even = len(head) >= 8 and np.allclose(steps, steps[0], rtol=1e-6, atol=0)
    return "changes in equal steps" if even and steps[0] else None


def warn_of_codes(names: list[str], values: NDArray[np.float64], account: Account) -> None:
    """Warn of columns that hold a code or a year, or that seem to mark missing values with one."""
    for name, column in zip(names, values.T, strict=True):
        if sign := _sign_of_a_code(name, column):
            account.warnings.append(
                f"{name!r} {sign}, so it cannot be normal. "
                "If it is a code, a year or a time, use --exclude or --by."
            )
    # Reducing along the rows of a narrow array is slow, and a code is rarely rare.
    for name, column in zip(names, values[:20_000].T, strict=True):
        coded = np.isin(column, (-99, -999, -9999, 999, 9999))
        rest = column[~coded & ~np.isnan(column)]
        if coded.any() and len(rest) >= 5:
            with np.errstate(over="ignore", invalid="ignore"):
                far = np.abs(column[coded] - np.median(rest)).min() > 2 * np.ptp(rest)
            if far:
                account.warnings.append(
                    f"{name!r} has far-off values made of nines. If they mean missing, use --na."
                )
