"""Telling from its numbers that a row sums up the rows above it."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# Totals are often taken before the rows are rounded for print.
_SLACK = 2e-3
# How unlikely it must be for an observation to lie that near the sums or the means:
# for a row that also looks unlike the others, and for one that does not.
_UNLIKELY, _OUT_OF_THE_QUESTION = 1e-3, 1e-10
_SAMPLE = 1000
_MOST_DECIMALS = 12


class Summaries:
    """The summaries of columns, down to any row from `start` on."""

    def __init__(self, columns: list[Floats], start: int) -> None:
        self._columns, self._start = columns, start
        self._totals: dict[int, list[tuple[float, int]]] = {}

    def holds(self, row: int, top: int, stands_out: bool, after: bool) -> bool:
        """Whether `row` has the sums or the means of the rows above `top`.

        One that comes `after` such a row, or has a summary's label, may hold any usual summary.
        """
        filled = [i for i, column in enumerate(self._columns) if math.isfinite(column[row])]
        if top < 4 or len(filled) < (1 if after else 2):
            return False
        with np.errstate(all="ignore"):
            if after:
                return _mostly([_is_summary(self._columns[i], row, top) for i in filled])
            return any(self._matches(filled, row, top, stands_out, mean) for mean in (False, True))

    def _total(self, position: int, top: int) -> tuple[float, int]:
        if position not in self._totals:
            column = self._columns[position]
            totals = self._totals[position] = [_sum_and_count(column[: self._start])]
            for value in column[self._start :].tolist():
                total, count = totals[-1]
                totals.append((total + value, count + 1) if math.isfinite(value) else totals[-1])
        return self._totals[position][top - self._start]

    def _matches(self, filled: list[int], row: int, top: int, stands_out: bool, mean: bool) -> bool:
        matched: list[int] = []
        for tried, position in enumerate(filled, start=1):
            value = float(self._columns[position][row])
            total, count = self._total(position, top)
            gap = abs(value - (total / count if mean else total)) if count > 1 else math.inf
            if _is_rounding(gap, value) or (not mean and gap <= _SLACK * abs(value)):
                matched.append(position)
            # A year or a code may stand in the row as it does in the others.
            elif tried - len(matched) > len(filled) // 3:
                return False
        chance, fractions = 1.0, 0
        for position in matched:
            column = self._columns[position]
            value, above = column[row], _finite(column[max(0, top - _SAMPLE) : top])
            # Numbers that all lie within the rounding match anything.
            if len(above) < 2 or np.ptp(above) <= _rounding(value):
                continue
            sizes = np.abs(above)
            if not mean and abs(value) > max(sizes.max(), 2 * np.median(sizes)) > 0:
                return True
            chance *= min(1, _rounding(value) / above.std())
            fractions += bool(value % 1)
            stands_out |= bool((above.round(_decimals(value) - 1) == above).all() and value % 1)
        # Answers on a scale, and designed points, can all be at the centre.
        return chance < (_UNLIKELY if stands_out else _OUT_OF_THE_QUESTION if fractions else 0)


def _finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def _sum_and_count(values: Floats) -> tuple[float, int]:
    """A long column without gaps is not copied."""
    if not math.isfinite(total := values.sum()):
        values = _finite(values)
        total = values.sum()
    return float(total), len(values)


def _decimals(value: float) -> int:
    digits, _, exponent = repr(float(value)).partition("e")
    places = len(digits.partition(".")[2].rstrip("0")) - int(exponent or 0)
    return min(max(places, 0), _MOST_DECIMALS)


def _rounding(value: float) -> float:
    """How far a number may be from the one that was rounded to give it."""
    return max(0.501 * 10.0 ** -_decimals(value), 1e-12 * abs(value))


def _is_rounding(gap: float, value: float) -> bool:
    """Most gaps are too wide for it to matter how many decimals the value has."""
    return not (gap > 0.06 and value % 1 and abs(value) < 1e10) and gap <= _rounding(value)


def _mostly(matches: list[bool]) -> bool:
    return matches.count(False) <= len(matches) // 3


def _is_summary(column: Floats, row: int, top: int) -> bool:
    above, value = _finite(column[:top]), column[row]
    if len(above) < 2:
        return False
    spread = above.std(ddof=1)
    exact = [len(above), above.min(), above.max(), np.median(above)]
    rounded = [
        above.sum(),
        above.mean(),
        spread,
        above.std(),
        spread**2,
        spread / len(above) ** 0.5,
    ]
    room = max(_SLACK * abs(value), _rounding(value) if value % 1 else 0)
    return value in exact or any(abs(value - target) <= room for target in rounded)
