"""Transformations of each column towards normality."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mvnlab.errors import InputError
from mvnlab.reading.table import Account

TRANSFORMS = ("log", "sqrt", "box-cox", "yeo-johnson")
Floats = NDArray[np.float64]
# Past these a power says more about the search than about the data.
_LAMBDA_BOUND = 5.0
# Rounding the fitted parameter lets it be quoted in full, and hides the optimiser's last digits.
_LAMBDA_DECIMALS = 4


def transform(
    name: str,
    values: Floats,
    groups: NDArray[np.intp],
    columns: list[str],
    place: Callable[[int, int], str],
    account: Account,
) -> Floats:
    """Transform complete rows. `groups` numbers each row's group, and `place` names a cell."""
    account.reading["transform"] = name
    if name != "yeo-johnson":
        outside = values < 0 if name == "sqrt" else values <= 0
        if outside.any():
            row, column = np.argwhere(outside)[0]
            needed = "values of 0 or more" if name == "sqrt" else "positive values"
            raise InputError(
                f"{place(row, column)} is {values[row, column]:g}, but --transform {name} needs "
                f"{needed}. Use --transform yeo-johnson, or --exclude the column."
            )
    if name in ("log", "sqrt"):
        return np.log(values) if name == "log" else np.sqrt(values)

    result = np.empty_like(values)
    lambdas = {}
    for position, column_name in enumerate(columns):
        lambdas[column_name], result[:, position] = _fit(name, values[:, position], groups)
    account.reading["lambdas"] = lambdas
    account.warnings.append(
        f"The {name.title()} parameters were fitted to these data, which makes p-values too large."
    )
    for column_name in (key for key, power in lambdas.items() if abs(power) == _LAMBDA_BOUND):
        account.notes.append(f"The parameter of {column_name!r} stopped at the end of its range.")
    return result


def _power(logs: Floats, power: float) -> Floats:
    return logs if power == 0 else np.expm1(power * logs) / power


def _fit(name: str, column: Floats, groups: NDArray[np.intp]) -> tuple[float, Floats]:
    """Maximise the normal likelihood in which each group has its own mean and variance."""
    from scipy.optimize import minimize_scalar

    negative = column < 0
    logs = np.log(column) if name == "box-cox" else np.log1p(np.abs(column))
    signs = np.where(negative, -1.0, 1.0)
    one_sided = negative.all() or not negative.any()

    def apply(power: float, shift: float) -> Floats:
        if one_sided:
            return signs * _power(logs - shift, 2 - power if negative.all() else power)
        result = np.empty_like(logs)
        result[~negative] = _power(logs[~negative], power)
        result[negative] = -_power(logs[negative], 2 - power)
        return result

    # A group that is constant, or nearly empty, would make the likelihood unbounded.
    sizes = np.bincount(groups)
    low, high = np.full(len(sizes), np.inf), np.full(len(sizes), -np.inf)
    np.minimum.at(low, groups, signs * logs)
    np.maximum.at(high, groups, signs * logs)
    usable = (sizes >= 3) & (low < high)
    if not usable.any():
        return 1.0, column
    # Dividing by the geometric mean changes the result by a linear map only, and keeps the digits
    # that x**power - 1 loses when x**power is tiny.
    centre = float(logs.mean()) if one_sided else 0.0
    jacobian = float((signs * (logs - centre))[usable[groups]].sum())

    def deviance(power: float) -> float:
        with np.errstate(all="ignore"):
            result = apply(power, centre)
            means = np.bincount(groups, result) / sizes.clip(1)
            squares = np.bincount(groups, (result - means[groups]) ** 2)
            total = (sizes * np.log(squares / sizes))[usable].sum() / 2 - power * jacobian
        return float(total) if np.isfinite(total) else 1e300

    bounds = (-_LAMBDA_BOUND, _LAMBDA_BOUND)
    best = minimize_scalar(deviance, bounds=bounds, method="bounded", options={"xatol": 1e-7})
    power = round(float(best.x), _LAMBDA_DECIMALS) + 0.0
    exponent = (2 - power if negative.all() else power) * centre
    return power, apply(power, 0.0 if -7 < exponent < 100 else centre)
