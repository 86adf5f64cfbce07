"""Turning a column of cells into floats, and keeping track of the cells that are not numbers."""

from __future__ import annotations

import datetime
import functools
import math
import re
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mvnlab.reading import cells
from mvnlab.reading.dataset import ReadOptions
from mvnlab.reading.table import Account, Mask, RawTable

NUMBERS, TEXT, DATES, EMPTY = "numbers", "text", "dates", "empty"
LOGICAL, CATEGORIES, COMPLEX = "true/false", "categories", "complex numbers"
FORMULAS = "formulas with no saved value"
_ALMOST_A_NUMBER = re.compile(
    r"[<>≤≥~≈]=? ?[-+]?[\d.,]*\d|[-+]?\d+[.,]+\d+ ?\D{1,12}|\([\d.,]+\)|[\d.,]*\d-"
)
_SAMPLE = 500
_MOST_LABELS = 10


@dataclass(frozen=True)
class Parsed:
    """A column as floats, with NaN where a cell is missing or is a stray: not a number."""

    kind: str
    values: NDArray[np.float64]
    missing: Mask
    unit: str = ""
    decimal: str | None = None
    # The cells, such as 1,234, whose value rests on a decimal mark that nothing proves.
    ambiguous: Mask | None = None
    # Whether such cells were read with the mark that is usual in the format.
    assumed: bool = False
    # -1 where the value is a limit that the cell is below, and 1 where it is above.
    sides: NDArray[np.int8] | None = None
    # The least and the greatest value, only where every cell is known to be a finite number.
    extremes: tuple[float, float] | None = None

    @property
    def strays(self) -> Mask:
        return np.isnan(self.values) & ~self.missing


class Parser:
    """Parses the columns of one table, each once, in the notation that the table shows."""

    def __init__(self, table: RawTable, options: ReadOptions, account: Account) -> None:
        self._table = table
        self._thousands = options.thousands
        self._stated = options.decimal
        self._scores = bool(options.levels)
        earlier = account.precedent
        self._earlier_decimals = earlier.decimals() if earlier else {}
        self._decimals = account.decisions["decimals"] = dict[str, str]()
        self._kinds: dict[str, str] = {**earlier.decisions.get("kinds", {})} if earlier else {}
        account.decisions["kinds"] = self._kinds
        self._as_first_release = account.as_first_release
        codes = [cells.tidy(code) for entry in options.na for code in _split_codes(str(entry))]
        self.missing_words = {code.casefold() for code in codes}
        self._samples = [_sample(column) for column in table.columns]
        numbers = [_mostly_numbers(sample) for sample in self._samples]
        self._proofs = [cells.proven_decimal(own) if own else None for own in numbers]
        if not table.proven_decimal and not any(self._proofs):
            self._proofs = [cells.implied_decimal(own) if own else None for own in numbers]
        proofs = {table.proven_decimal, *self._proofs} - {None}
        self._disputed = len(proofs) > 1
        self._proven = proofs.pop() if len(proofs) == 1 else None
        decimal = earlier.reading["decimal"] if earlier else self._stated or self._proven or "."
        account.reading.update(decimal=decimal, thousands=options.thousands)
        both = (cells.readings(code) for code in codes)
        preferred = (pair[::-1] if decimal == "," else pair for pair in both)
        self._codes = {
            code: second if first is None else first
            for code, (first, second) in zip(codes, preferred, strict=True)
        }
        numeric = np.array([value for value in self._codes.values() if value is not None])
        # A code such as -99.9 was rounded along with the data, if they were kept in single
        # precision.
        with np.errstate(over="ignore"):
            self.missing_values = [*numeric, *numeric.astype(np.float32).astype(np.float64)]
        self._matched: set[float] = set()
        self._parsed: dict[int, Parsed] = {}

    def kind(self, position: int) -> str:
        """What a column mostly holds."""
        if (name := self._table.names[position]) not in self._kinds:
            self._kinds[name] = self._guess_kind(position)
        return self._kinds[name]

    def _guess_kind(self, position: int) -> str:
        """Text is told from a sample, without parsing it all."""
        column = self._table.columns[position]
        if isinstance(column.dtype, pd.CategoricalDtype):
            is_scale = column.dtype.ordered and not self.parse(position).strays.any()
            return self.parse(position).kind if is_scale else CATEGORIES
        sample = [text for text in self._samples[position] if not self._is_missing(text)]
        if len(sample) > _SAMPLE / 2 and not any(map(_is_like_a_number, sample)):
            words = _kind_of_words(sample)
            if words == DATES or len(set(sample)) > 3:
                return words
        return self.parse(position).kind

    def sample(self, position: int) -> list[str]:
        """Tidy text from all along a column, or none if it is stored as numbers."""
        return self._samples[position]

    def value_in(self, position: int, digits: str) -> float | None:
        """Of digits in a column that has been parsed, unless their decimal mark is in doubt."""
        decimal = self._decimals[self._table.names[position]]
        if self._stated:
            return cells.value_of(digits, decimal, self._thousands)
        point, comma = cells.readings(digits)
        if not cells.is_ambiguous(digits):
            return comma if point is None else point
        is_proven = self._proofs[position] or self._proven
        is_usual = self._table.usual_decimal == "." and "." in digits
        return cells.value_of(digits, decimal) if is_proven or is_usual else None

    def is_coded(self, position: int) -> bool:
        """Whether the file has a label for every number in the column."""
        meanings, parsed = self._table.value_labels.get(position), self.parse(position)
        return bool(meanings and np.isin(parsed.values[~parsed.missing], list(meanings)).all())

    def unmatched_codes(self) -> list[str]:
        """Those of `--na` that are in no cell."""
        left = {
            code: value
            for code, value in self._codes.items()
            if code.casefold() not in cells.MISSING
        }
        labels = (text for own in self._table.value_labels.values() for text in own.values())
        scored = {cells.tidy(text).casefold() for text in labels} if left and self._scores else ()
        left = {code: value for code, value in left.items() if code.casefold() not in scored}
        for position, column in enumerate(self._table.columns):
            if left and column.dtype.kind in "iuf":
                self.parse(position)
            elif left:
                texts = {cells.tidy(cell).casefold() for cell in distinct_cells(column)[1]}
                left = {code: value for code, value in left.items() if code.casefold() not in texts}
                self.parse(position)
        single = np.array([*self._matched], dtype=np.float32)
        return [
            code for code, value in left.items() if value is None or np.float32(value) not in single
        ]

    def parse(self, position: int) -> Parsed:
        if position not in self._parsed:
            self._parsed[position] = self._parse(position)
        return self._parsed[position]

    def _is_missing(self, text: str) -> bool:
        folded = text.casefold()
        return folded in cells.MISSING_NUMBER or folded in self.missing_words

    def _is_code(self, values: NDArray[np.float64], is_single: bool = False) -> Mask:
        codes = self.missing_values
        if self._as_first_release and not is_single:
            codes = [value for value in self._codes.values() if value is not None]
        coded = np.isin(values, np.array(codes))
        self._matched.update(np.unique(values[coded]).tolist())
        return coded

    def _parse(self, position: int) -> Parsed:
        column = self._table.columns[position]
        dtype_kind = column.dtype.kind
        if dtype_kind in "mMc":
            kind = COMPLEX if dtype_kind == "c" else DATES
            return Parsed(kind, np.full(len(column), np.nan), column.isna().to_numpy())
        if dtype_kind not in "iufb":
            return self._parse_objects(position)
        values = column.to_numpy(dtype=np.float64, na_value=np.nan)
        if self.missing_values:
            is_single = dtype_kind == "f" and getattr(column.dtype, "itemsize", 8) == 4
            values = np.where(self._is_code(values, is_single), np.nan, values)
        kind = LOGICAL if dtype_kind == "b" else NUMBERS
        least, greatest = self._extremes(position, values)
        if math.isfinite(least) and math.isfinite(greatest):
            return Parsed(kind, values, np.zeros(len(values), bool), extremes=(least, greatest))
        missing = np.isnan(values)
        return Parsed(EMPTY if missing.all() else kind, values, missing)

    def _extremes(self, position: int, values: NDArray[np.float64]) -> tuple[float, float]:
        store = self._table.store
        if store is not None and np.may_share_memory(values, store):
            return self._extremes_of_store[position]
        return values.min(initial=np.inf), values.max(initial=-np.inf)

    @functools.cached_property
    def _extremes_of_store(self) -> list[tuple[float, float]]:
        """Of all its columns at once, and on two cores."""
        assert self._table.store is not None
        columns = self._table.store[:, : len(self._table.row_numbers)]
        with ThreadPoolExecutor(1) as pool:
            greatest = pool.submit(columns.max, axis=1)
            return [*zip(columns.min(axis=1), greatest.result(), strict=True)]

    def _parse_objects(self, position: int) -> Parsed:
        codes, distinct = distinct_cells(self._table.columns[position])
        # The last slot stands for the cells that pandas knows to be missing, whose code is -1.
        values = np.full(len(distinct) + 1, np.nan)
        missing = np.zeros(len(distinct) + 1, dtype=bool)
        ambiguous = missing.copy()
        missing[-1] = True
        texts: dict[int, str] = {}
        for slot, cell in enumerate(distinct):
            if not isinstance(cell, str) and isinstance(cell, float | Real | Decimal):
                values[slot] = value = _to_float(cell)
                missing[slot] = value != value
            elif self._is_missing(text := cells.tidy(cell)):
                missing[slot] = True
            else:
                texts[slot] = text

        name, own = self._table.names[position], self._proofs[position]
        stated = self._earlier_decimals.get(name, self._stated)
        if own is None and not stated and not self._proven:
            own = cells.proven_decimal(list(texts.values()))
        sure = stated or own or self._proven
        decimal = self._decimals[name] = sure or "."
        figures = {slot: found for slot, text in texts.items() if (found := cells.figure(text))}
        counts = np.bincount(codes[codes >= 0], minlength=len(values))
        unit, fitting = _shared_unit(figures, counts, int(counts[~np.isnan(values)].sum()))
        marked = assumed = False
        for slot in fitting:
            digits = figures[slot].digits
            read = cells.value_of(digits, decimal, self._thousands)
            values[slot] = np.nan if read is None else read
            marked = marked or "," in digits or "." in digits
            if stated or (sure and not self._disputed) or not cells.is_ambiguous(digits):
                continue
            # One slip such as 1,45 must not turn the 1.333 beside it into 1333.
            usual = sure or self._table.usual_decimal
            ambiguous[slot] = usual is None or usual not in digits
            assumed = assumed or not sure
        coded = self._is_code(values)
        missing |= coded
        values[coded] = np.nan

        strays = {slot: text for slot, text in texts.items() if not missing[slot]}
        strays = {slot: text for slot, text in strays.items() if np.isnan(values[slot])}
        kind = _kind_of_mixture(strays, counts, ~np.isnan(values))
        # Among whole numbers, in a table with decimal points, "4,6" is a list.
        listed = sum(counts[slot] for slot in fitting if not figures[slot].digits.isdigit())
        if self._disputed and not stated and own == "," and 2 * listed < counts[fitting].sum():
            kind = TEXT
        if strays and all(isinstance(distinct[slot], datetime.timedelta) for slot in strays):
            kind = kind if kind == NUMBERS else DATES
        return Parsed(
            kind,
            values[codes],
            missing[codes],
            unit,
            decimal if marked else None,
            ambiguous[codes] if ambiguous.any() else None,
            assumed,
        )


def distinct_cells(column: pd.Series[Any]) -> tuple[NDArray[np.intp], list[Any]]:
    """Each row's index into the column's distinct cells, or -1 where the cell is missing."""
    if column.dtype == object:
        # True would be taken for the 1 that it equals, and a list cannot be hashed.
        odd = (bool, np.bool_, list, dict, set, np.ndarray)
        if any(issubclass(kind, odd) for kind in set(map(type, column.to_numpy()))):
            spelt = [str(cell) if isinstance(cell, odd) else cell for cell in column]
            column = pd.Series(spelt, dtype=object)
    try:
        codes, distinct = pd.factorize(column)
    except (TypeError, NotImplementedError):
        codes, distinct = pd.factorize(pd.Series([str(cell) for cell in column]))
    return codes, distinct.tolist()


def _to_float(number: float | Real | Decimal) -> float:
    try:
        return float(number)
    except OverflowError:
        return np.inf


def _split_codes(entry: str) -> list[str]:
    """Split a list of codes such as -999,-99. But -99,9 is one code, with a decimal comma."""
    return [entry] if re.fullmatch(r"-?\d+,\d", entry) else entry.split(",")


def _sample(column: pd.Series[Any]) -> list[str]:
    """Text from all along a column. A cell that is a number already counts as a plain one."""
    if column.dtype.kind in "iufbmMc":
        return []
    spread = column.iloc[:: max(1, len(column) // _SAMPLE)].dropna()
    return ["0" if isinstance(cell, Real | Decimal) else cells.tidy(cell) for cell in spread]


def _mostly_numbers(sample: list[str]) -> list[str]:
    numbers = list(filter(cells.is_number, sample))
    return numbers if 2 * len(numbers) >= len(sample) else []


def _is_like_a_number(text: str) -> bool:
    return cells.is_number(text) or (
        _ALMOST_A_NUMBER.fullmatch(text) is not None and not cells.is_date(text)
    )


def _shared_unit(
    figures: dict[int, cells.Figure], counts: NDArray[np.intp], native: int
) -> tuple[str, list[int]]:
    """The column's unit, and the figures on its scale: 5% beside 0.05, or g beside kg, is not."""
    tally: Counter[str] = Counter({"": native})
    for slot, found in figures.items():
        tally[found.unit] += int(counts[slot])
    ranked = [unit for unit, _ in tally.most_common()]
    allowed = {ranked[0]}
    # A currency sign is often written on some amounts only.
    if any(set(ranked[:2]) == {"", sign} for sign in "$€£¥"):
        allowed = set(ranked[:2])
    fitting = [
        slot
        for slot, found in figures.items()
        if found.unit in allowed or (found.digits == "0" and not found.unit)
    ]
    return max(allowed), fitting


def _kind_of_words(texts: list[str]) -> str:
    if set(texts) == {cells.UNSAVED}:
        return FORMULAS
    if 2 * sum(map(cells.is_date, texts)) > len(texts):
        return DATES
    return LOGICAL if {text.casefold() for text in texts} <= {"true", "false"} else TEXT


def _kind_of_mixture(strays: dict[int, str], counts: NDArray[np.intp], is_number: Mask) -> str:
    numbers = int(counts[is_number].sum())
    if not strays:
        return NUMBERS if numbers else EMPTY
    almost = {slot for slot, text in strays.items() if _is_like_a_number(text)}
    words = [slot for slot in strays if slot not in almost]
    # A few values that all recur are labels, such as <40 and >=40, or control, 10 and 20.
    levels, worded = len(strays) + int(is_number.sum()), int(counts[list(strays)].sum())
    few = levels <= min(_MOST_LABELS, (numbers + worded) / 3) and (counts[is_number] > 1).all()
    if few and numbers + len(almost) and worded * levels >= 0.7 * (numbers + worded):
        return TEXT
    if numbers + counts[list(almost)].sum() >= counts[words].sum():
        return NUMBERS
    # Measurements of which most are "ND" or "below limit" are still measurements.
    if len(words) <= 3 and is_number.sum() > 2 * len(words) + 1:
        return NUMBERS
    return _kind_of_words([strays[slot] for slot in words[:_SAMPLE]])
