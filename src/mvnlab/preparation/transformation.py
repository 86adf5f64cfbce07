"""Transformations of each column towards normality."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mvnlab.numerics.floats import Floats

TRANSFORMS = {
    "log": "a logarithmic transformation",
    "sqrt": "a square-root transformation",
    "box-cox": "a Box–Cox transformation fitted to each",
    "yeo-johnson": "a Yeo–Johnson transformation fitted to each",
}
FITTED = ("box-cox", "yeo-johnson")
# Past these a power says more about the search than about the data.
LAMBDA_BOUND = 5.0
# Rounding the fitted parameter lets it be quoted in full, and hides the optimiser's last digits.
_LAMBDA_DECIMALS = 4


@dataclass(frozen=True)
class Transformation:
    """One of `TRANSFORMS`, with the power that was fitted to each column, if any was."""

    name: str
    powers: tuple[float, ...] = ()


def transformed(
    name: str, values: Floats, groups: NDArray[np.intp], known: Sequence[float] = ()
) -> tuple[Transformation, Floats]:
    """Transform rows that are in its domain. `groups` numbers each row's group.

    The powers are fitted unless they are `known`.
    """
    if name not in FITTED:
        return Transformation(name), np.log(values) if name == "log" else np.sqrt(values)
    fits = (_fit(name, x, groups, known[k] if known else None) for k, x in enumerate(values.T))
    powers, columns = zip(*fits, strict=True)
    return Transformation(name, powers), np.array(columns).T


def _power(logs: Floats, power: float) -> Floats:
    return logs if power == 0 else np.expm1(power * logs) / power


def _fit(
    name: str, column: Floats, groups: NDArray[np.intp], power: float | None
) -> tuple[float, Floats]:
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

    if power is None:
        bounds = (-LAMBDA_BOUND, LAMBDA_BOUND)
        power = minimize_scalar(
            deviance, bounds=bounds, method="bounded", options={"xatol": 1e-7}
        ).x
    power = round(float(power), _LAMBDA_DECIMALS) + 0.0
    exponent = (2 - power if negative.all() else power) * centre
    return power, apply(power, 0.0 if -7 < exponent < 100 else centre)
