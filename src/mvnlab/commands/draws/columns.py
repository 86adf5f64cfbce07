"""Draws as rows: one for each replicate, with a column for each statistic."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from mvnlab.commands.draws.outcome import PLACE
from mvnlab.numerics.floats import CEILING, Floats, log_if_huge
from mvnlab.results.plain import SWALLOWED_BELOW
from mvnlab.store.records import Row

Columns = dict[str, list[float | None]]
# The alternative, n and p.
Place = tuple[str | None, int, int]


def columns_of(statistic: str, draws: Floats, offset: float) -> Columns:
    """As for any `Value`: a logarithm past a float's range, and an excess over a large offset."""
    name = f"statistic_{statistic}" if statistic in (*PLACE, "statistic") else statistic
    defined = np.isfinite(draws)
    huge = defined & (draws > CEILING)
    columns = {name: _where(defined & ~huge, draws + offset)}
    if huge.any():
        logs = np.array([log_if_huge(draw) for draw in draws.tolist()], dtype=np.float64)
        columns[f"log_{name}"] = _where(huge, logs)
    if np.median(np.abs(draws)) < SWALLOWED_BELOW * abs(offset):
        columns[f"{name}_excess"] = _where(defined & ~huge, draws)
    return columns


def rows_of(places: Mapping[Place, Columns], names: list[str]) -> list[Row]:
    """A statistic that does not apply at some size has None there."""
    rows, blank = [], dict.fromkeys([*PLACE, *names])
    for place, columns in places.items():
        keys = [*PLACE, *columns]
        for replicate, values in enumerate(zip(*columns.values(), strict=True), 1):
            rows.append(blank | dict(zip(keys, (replicate, *place, *values), strict=True)))
    return rows


def _where(kept: NDArray[np.bool_], values: Floats) -> list[float | None]:
    return [v if k else None for k, v in zip(kept.tolist(), values.tolist(), strict=True)]
