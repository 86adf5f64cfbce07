"""Applying `--transform` to a table, and saying what came of it."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from mvnlab.errors import InputError
from mvnlab.numerics.floats import Floats
from mvnlab.preparation.transformation import FITTED, LAMBDA_BOUND, Transformation, transformed
from mvnlab.reading.table import Account


def transform(
    name: str,
    values: Floats,
    groups: NDArray[np.intp],
    columns: list[str],
    place: Callable[[int, int], str],
    account: Account,
) -> tuple[Transformation, Floats]:
    """`groups` numbers each row's group, and `place` names an entry by its row and column."""
    account.reading["transform"] = name
    if name != "yeo-johnson" and (outside := values < 0 if name == "sqrt" else values <= 0).any():
        row, column = np.argwhere(outside)[0]
        needed = "values of 0 or more" if name == "sqrt" else "positive values"
        raise InputError(
            f"{place(row, column)} is {values[row, column]:g}, but --transform {name} needs "
            f"{needed}. Use --transform yeo-johnson, or --exclude the column."
        )
    if name in FITTED and np.isnan(values).any():
        raise InputError(
            f"--transform {name} cannot be fitted with --missing keep: the values that were "
            "observed are not a fair sample of a column, so no null law would be valid. Use log or "
            "sqrt, or drop the incomplete rows."
        )
    found, values = transformed(name, values, groups)
    if lambdas := dict(zip(columns, found.powers, strict=False)):
        account.reading["lambdas"] = lambdas
    account.notes.extend(notes_on_powers(lambdas))
    return found, values


def notes_on_powers(lambdas: Mapping[str, float]) -> list[str]:
    stopped = (column for column, power in lambdas.items() if abs(power) == LAMBDA_BOUND)
    return [f"The parameter of {column!r} stopped at the end of its range." for column in stopped]
