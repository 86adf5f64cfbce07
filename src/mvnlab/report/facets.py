"""Splitting rows into panels and series, and naming the parts."""

import math
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from mvnlab.numerics.floats import Floats
from mvnlab.output.tables import grouped
from mvnlab.store.records import Row
from mvnlab.wording import counted, joined

Rows = Sequence[Row]
Item = TypeVar("Item")

SYMBOLS = {"n": "n", "p": "p", "alpha": "α"}
PHRASES = {"critical": "{} critical values", "variant": "run {}"}
# What sets one simulation apart from another, besides the statistic.
SETTINGS = ("alternative", "n", "p", "alpha", "critical")


def number(value: Any) -> float:
    """The value as a float; NaN where it is missing, infinite or not a number."""
    try:
        result = float(value)
    except (TypeError, ValueError):
        return math.nan
    return result if math.isfinite(result) else math.nan


def column(rows: Rows, name: str) -> Floats:
    return np.array([number(row.get(name)) for row in rows])


def distinct(rows: Rows, name: str) -> list[Any]:
    return list(dict.fromkeys(row[name] for row in rows if row.get(name) is not None))


def having(rows: Rows, *names: str) -> tuple[list[Row], list[str]]:
    """The rows with a number under any of `names`, and a note on the others."""
    present = [any(not math.isnan(number(row.get(name))) for name in names) for row in rows]
    absent = [row for row, there in zip(rows, present, strict=True) if not there]
    kept = [row for row, there in zip(rows, present, strict=True) if there]
    if not absent:
        return kept, []
    which = joined(distinct(absent, "statistic"), most=6)
    return kept, [f"Left out for having no value: {counted(len(absent), 'result')} of {which}."]


def split(rows: Rows, names: Sequence[str]) -> list[list[Row]]:
    """Rows that agree on `names`, in order of first appearance."""
    return list(grouped(rows, lambda row: tuple(map(row.get, names))).values())


def label(row: Row, names: Sequence[str]) -> str:
    """Such as "hz, n = 20, p = 2". Each setting is held together by no-break spaces."""
    return ", ".join(
        f"{SYMBOLS[name]}\xa0=\xa0{row[name]:,}"
        if name in SYMBOLS
        else PHRASES.get(name, "{}").format(row[name])
        for name in names
        if row.get(name) is not None and (name, row[name]) != ("critical", "simulated")
    )


def across(parts: Sequence[Rows], names: Sequence[str]) -> int | None:
    """How many panels to set in a line, so that the lines and columns each keep to one setting."""
    firsts = [part[0] for part in parts]
    varying = [name for name in names if len(distinct(firsts, name)) > 1]
    if len(varying) < 2:
        return None
    # The setting that changes between the first two panels runs across.
    inner = next((name for name in varying if firsts[0].get(name) != firsts[1].get(name)), "")
    return len(distinct(firsts, inner))


def chunks(items: Sequence[Item], most: int) -> list[Sequence[Item]]:
    """As few runs of at most `most` items as will do, of nearly equal length."""
    total, count = len(items), math.ceil(len(items) / most)
    return [items[i * total // count : (i + 1) * total // count] for i in range(count)]
