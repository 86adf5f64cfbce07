"""The mean distance from a point to a standard normal vector Z in p dimensions."""

import functools
import math

import numpy as np

from mvnlab import Floats

_NODES = 48
_ROUNDING = 3e-16


@functools.cache
def mean_length(p: int) -> float:
    """E‖Z‖ = √2 Γ((p+1)/2)/Γ(p/2), by steps of 2 in p: a difference of log Γ loses digits."""
    first = math.sqrt(2 / math.pi) if p % 2 else math.sqrt(math.pi / 2)
    return first * math.exp(math.fsum(math.log1p(1 / k) for k in range(2 - p % 2, p, 2)))


def mean_distance(r: Floats, p: int, compiled: bool = False) -> Floats:
    """E‖y − Z‖ = E‖Z‖·₁F₁(−½; p/2; −r/2), where r = ‖y‖²."""
    if not compiled:
        return np.asarray(np.sqrt(r + p) * (1 - _shortfall(r, p)))
    from mvnlab.plugins.statistics.pairwise.normal_distance_kernel import interpolate

    distances = np.empty(r.shape)
    interpolate(r.ravel(), p, _midpoint(p), _coefficients(p), distances.ravel())
    return distances


def _shortfall(r: Floats, p: int) -> Floats:
    """1 − E√V, where V = ‖y − Z‖²/(r + p) has mean 1.

    SciPy's ₁F₁ returns infinity at some r once p is about 100. So this integrates
    1 − E√V = ∫ (E exp(−tV) − exp(−t)) t^(−3/2) dt/(2√π), a noncentral χ²'s Laplace transform,
    by the trapezoid rule in log t. At this step and range the rule is exact to rounding.
    """
    step, summed = 0.25, np.zeros(r.shape)
    for t in np.exp(np.arange(-25, 37, step)):
        u = t / (r + p)
        transform_less_one = np.expm1(-p / 2 * np.log1p(2 * u) - r * u / (1 + 2 * u))
        summed += (transform_less_one - math.expm1(-t)) / math.sqrt(t)
    return summed * step / (2 * math.sqrt(math.pi))


def _midpoint(p: int) -> float:
    return p + 6.0


@functools.cache
def _coefficients(p: int) -> Floats:
    """The Chebyshev series of E‖y − Z‖/√(r + p) in (r − midpoint)/(r + midpoint).

    That ratio is smooth and near 1 for every r ≥ 0, so one short series serves outliers too.
    """
    angles = np.pi * (np.arange(_NODES) + 0.5) / _NODES
    shortfall = _shortfall(_midpoint(p) / np.tan(angles / 2) ** 2, p)
    series = -2 * (np.cos(np.outer(np.arange(_NODES), angles)) * shortfall).mean(axis=1)
    series[0] = 1 + series[0] / 2
    return np.asarray(series[: np.flatnonzero(np.abs(series) > _ROUNDING)[-1] + 1])
