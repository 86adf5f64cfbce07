"""Results as the plain values of JSON, and plain values as results again."""

import functools
import math
import types
import typing
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields, is_dataclass
from typing import Any, TypeVar, cast

import numpy as np

from mvnlab.numerics.floats import log_if_huge
from mvnlab.store.records import Row

Typed = TypeVar("Typed")

SWALLOWED_BELOW = 1e-4


@dataclass(frozen=True)
class Value:
    """A statistic's value. In a row, the field `x` stands for `x`, `log_x`, `x_excess`, `offset`.

    Past a float's range there is only the `log`. Where adding the statistic's `offset` would
    swallow the digits, the `excess` over it is given as well.
    """

    number: float | None = None
    log: float | None = None
    excess: float | None = None
    offset: float | None = None

    @classmethod
    def of(cls, computed: float | None, offset: float) -> "Value":
        if computed is None:
            return cls()
        if (logarithm := log_if_huge(computed)) is not None:
            return cls(log=logarithm)
        if abs(computed) < SWALLOWED_BELOW * abs(offset):
            return cls(computed + offset, None, computed, offset)
        return cls(computed + offset)


def optional() -> Any:
    """A field that a plain row leaves out while it is None."""
    return field(default=None, metadata={"optional": True})


def plain(value: Any) -> Any:
    """In strict JSON's types, with None for a number that is not finite."""
    if value is None or type(value) in (str, int, bool):
        return value
    if type(value) is float:
        return value if math.isfinite(value) else None
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str | int):
        return value
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if is_dataclass(value):
        value = _entries(value)
    if isinstance(value, dict | Mapping):
        return {name: plain(each) for name, each in value.items()}
    return [plain(each) for each in value]


def uniform(rows: Sequence[Row]) -> list[Row]:
    """Rows that all have every field, None where it does not apply."""
    blank = dict.fromkeys(name for row in rows for name in row)
    return [blank | row for row in rows]


def typed(cls: type[Typed], row: Mapping[str, Any]) -> Typed:
    """The inverse of `plain`. A field that an earlier release did not write takes its default."""
    hints = _hints(cast(Any, cls))
    found = {
        name: Value(*map(row.get, _keys(name))) if hint is Value else _read(hint, row.get(name))
        for name, hint, has_default in hints
        if name in row or not has_default
    }
    return cls(**found)


def _keys(name: str) -> tuple[str, ...]:
    return name, f"log_{name}", f"{name}_excess", "offset"


def _entries(result: Any) -> Row:
    entries: Row = {}
    for name, is_optional in _fields(cast(Any, type(result))):
        value = getattr(result, name)
        if isinstance(value, Value):
            parts = zip(_keys(name), vars(value).values(), strict=True)
            entries |= {key: part for key, part in parts if part is not None or key == name}
        elif value is not None or not is_optional:
            entries[name] = value
    return entries


@functools.cache
def _fields(cls: Any) -> list[tuple[str, bool]]:
    return [(each.name, "optional" in each.metadata) for each in fields(cls)]


@functools.cache
def _hints(cls: Any) -> list[tuple[str, Any, bool]]:
    hints = typing.get_type_hints(cls)
    return [
        (each.name, hints[each.name], (each.default, each.default_factory) != (MISSING, MISSING))
        for each in fields(cls)
    ]


def _read(hint: Any, value: Any) -> Any:
    if not isinstance(value, Mapping | list):
        return value
    origin, inner = typing.get_origin(hint), typing.get_args(hint)
    if origin is types.UnionType:
        fitting = (each for each in inner if is_dataclass(each) and _fits(each, value))
        return _read(next(fitting, inner[0]), value)
    if origin is Sequence:
        return [_read(inner[0], each) for each in value]
    if isinstance(value, Mapping) and origin is Mapping:
        return {name: _read(inner[1], each) for name, each in value.items()}
    return typed(hint, value) if isinstance(value, Mapping) and hint is not Any else value


def _fits(cls: Any, row: Any) -> bool:
    """Whether the row has every field that the class needs, with its text and whole numbers."""
    return all(
        name in row and (row[name] is not None or hint not in (str, int, bool))
        for name, hint, has_default in _hints(cls)
        if not has_default
    )
