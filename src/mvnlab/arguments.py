"""Parsing the arguments of the public functions, and their limits."""

import math
import numbers
import os
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from mvnlab.errors import InputError

MOST_ROWS = 10_000_000
MOST_COLUMNS = 1_000
MOST_NUMBERS = 100_000_000
MOST_REPLICATIONS = 1_000_000_000
MOST_CELLS = 200_000
MOST_WORKERS = 1_024
DEFAULT_SEED = 1729
LARGEST_SEED = 2**63 - 1

Texts = str | Iterable[str]
Integers = int | str | Iterable[int]
Levels = float | str | Iterable[float]
FilePath = str | os.PathLike[str]


def as_list(value: Any) -> list[Any]:
    """One thing, several things or None, as a list."""
    if value is None:
        return []
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return list(value) if several and getattr(value, "ndim", None) != 0 else [value]


def integer(value: Any, name: str, least: int, most: int) -> int:
    """A whole number in range, also from text such as 1e5 or 100,000."""
    text = str(value).strip()
    if all(len(group) == 3 for group in text.split(",")[1:]):
        text = text.replace(",", "")
    try:
        number: float = int(text)
    except ValueError:
        number = _number(text)
    if isinstance(number, float) and not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    if number < least:
        raise InputError(f"{name} must be at least {least:,}, not {value}.")
    if number > most:
        raise InputError(f"{name} is {value}, which is past the limit of {most:,}.")
    return int(number)


def integers(values: Any, name: str, least: int, most: int) -> tuple[int, ...]:
    return tuple(dict.fromkeys(integer(word, name, least, most) for word in numbers_in(values)))


def probability(value: Any, name: str) -> float:
    number = _number(value)
    if not 0 < number < 1:
        hint = f" For {number:g}%, write {number / 100:g}." if 1 <= number < 100 else ""
        raise InputError(f"{name} must be a number between 0 and 1, not {value!r}.{hint}")
    return number


def levels(values: Any) -> tuple[float, ...]:
    for text in (each for each in as_list(values) if re.fullmatch(r"0,\d+", str(each))):
        raise InputError(f"alpha is written with a point, as {text.replace(',', '.')}.")
    return tuple(dict.fromkeys(probability(word, "alpha") for word in numbers_in(values)))


def one_level(values: Any) -> float:
    found = levels(values)
    if len(found) != 1:
        raise InputError("Give one alpha here: a p-value serves every level.")
    return found[0]


def replications(value: Any, name: str = "replications") -> int | None:
    return None if value is None else integer(value, name, 2, MOST_REPLICATIONS)


def seed(value: Any) -> int:
    return DEFAULT_SEED if value is None else integer(value, "seed", 0, LARGEST_SEED)


def choice(value: str, name: str, choices: Iterable[str]) -> str:
    if value not in choices:
        raise InputError(f"{name} is one of {', '.join(choices)}, not {value!r}.")
    return value


def check_size(n: int, p: int) -> None:
    if n > MOST_ROWS or p > MOST_COLUMNS or n * p > MOST_NUMBERS:
        raise InputError(
            f"A sample of {n:,} × {p:,} is past the limits: {MOST_ROWS:,} rows, "
            f"{MOST_COLUMNS:,} columns and {MOST_NUMBERS:,} numbers in all."
        )


def check_cells(count: int) -> None:
    if count > MOST_CELLS:
        raise InputError(
            f"This grid has {count:,} cells, which is past the limit of {MOST_CELLS:,} for one "
            "run. Split it into several."
        )


def words(values: Any) -> list[Any]:
    """The values, with text split at its commas."""
    pieces = (each.split(",") if isinstance(each, str) else [each] for each in as_list(values))
    return [word for piece in pieces for word in piece if word != ""]


def numbers_in(values: Any) -> list[Any]:
    """The words, with 20:60:20 as 20, 40 and 60. Without its last part, a range goes up by 1."""
    return [each for word in words(values) for each in number_range(word)]


def number_range(word: Any, most: int = MOST_CELLS, example: str = "20:60:20") -> list[Any]:
    """The numbers of a range as text, by exact decimal steps. Anything else stays as it is."""
    if not isinstance(word, str) or ":" not in word:
        return [word]
    with_step = f"{word}:1" if word.count(":") == 1 else word
    try:
        first, last, step = map(Decimal, with_step.split(":"))
        count = int((last - first) // step) + 1 if step > 0 and last >= first else 0
    except (ArithmeticError, ValueError):
        count = 0
    if not 0 < count <= most:
        raise InputError(
            f"Cannot read the range {word!r}. Write FIRST:LAST:STEP, such as {example}, going up "
            f"through at most {most:,} numbers."
        )
    return [f"{first + k * step:f}" for k in range(count)]


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        return math.nan
    try:
        return float(value)
    except ValueError:
        return math.nan
