"""The first four moments of a simulated distribution, with their standard errors."""

import math
from dataclasses import dataclass

import numpy as np

from mvnlab.engine.tally import Tally
from mvnlab.numerics.floats import Floats


@dataclass(frozen=True)
class Estimate:
    """A simulated number and its Monte Carlo standard error. Either is NaN if undefined."""

    value: float
    se: float


def moments(tally: Tally) -> dict[str, Estimate]:
    """Mean, variance, skewness and kurtosis (3 for a normal), with errors by the delta method."""
    frame, count = tally.frame, tally.power_sums[0]
    with np.errstate(all="ignore"):
        raw = tally.power_sums / count
        central = np.array([_central(raw, order) for order in range(len(raw))])
        standard = central / np.sqrt(central[2]) ** np.arange(len(raw))
        skewness, kurtosis = standard[3], standard[4]
        spread = np.sqrt(central[2] * count / (count - 1)) * frame.scale

        def se(*influence: float) -> float:
            """`influence` is the estimate's influence function, as a polynomial in z."""
            square = np.convolve(influence, influence)
            return float(np.sqrt(np.maximum(square @ standard[: len(square)], 0) / count))

        return {
            "mean": Estimate(float(frame.centre + frame.scale * raw[1]), float(spread * se(0, 1))),
            "variance": Estimate(float(spread**2), float(spread**2 * se(-1, 0, 1))),
            "skewness": Estimate(float(skewness), se(skewness / 2, -3, -1.5 * skewness, 1)),
            "kurtosis": Estimate(float(kurtosis), se(kurtosis, -4 * skewness, -2 * kurtosis, 0, 1)),
        }


def _central(raw: Floats, order: int) -> float:
    terms = (math.comb(order, k) * raw[k] * (-raw[1]) ** (order - k) for k in range(order + 1))
    return float(sum(terms))
