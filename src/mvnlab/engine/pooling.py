"""One p-value from many completions of a table with gaps.

Under the null each completion's normal score z has variance 1. A part of that, B, is the variance
between the completions of one table, so the mean score has the variance 1 − B.
"""

import math

import numpy as np

from mvnlab.engine.distribution import Distribution
from mvnlab.engine.inference import p_value
from mvnlab.engine.moments import Estimate
from mvnlab.numerics.floats import Floats
from mvnlab.registry.statistic import Tail

# B is itself an estimate, so the variance that it leaves is not trusted below this.
_LEAST_VARIANCE = 0.25
# Successive completions share some of their parameters' error.
_DEPENDENCE = 2


def middle(values: Floats) -> int:
    """The completion that stands for them all."""
    return int(np.argsort(values, kind="stable")[len(values) // 2])


def simulated_p(null: Distribution, values: Floats, tail: Tail, width: float = 0.0) -> Estimate:
    """From a statistic's value on each completion, or on the one table, with ties of `width`."""
    if len(values) == 1:
        return p_value(null, float(values[0]), tail, width)
    below = np.array([null.below(value - width) for value in values])
    above = np.array([null.above(value + width) for value in values])
    upper = (null.count + 1 + above - below) / (2 * null.count + 2)
    found = pooled_p(1 - upper if tail == "lower" else upper, tail == "both")
    sides = 2 if tail == "both" else 1
    value = max(found.value, sides / (null.count + 1))
    return Estimate(value, math.sqrt(found.se**2 + value * (sides - value) / null.count))


def pooled_p(one_sided: Floats, both: bool) -> Estimate:
    from scipy.special import ndtr, ndtri

    z = -ndtri(one_sided.clip(1e-300, 1 - 1e-16))
    # With the divisor M, this is B·(1 − 1/M), as the mean of M scores keeps B/M.
    between = float(z.var())
    spread = math.sqrt(max(1 - between, _LEAST_VARIANCE))
    score, sides = (abs(z.mean()) if both else z.mean()) / spread, 1 + both
    error = math.sqrt(_DEPENDENCE * between / len(z)) / spread
    density = math.exp(-score * score / 2) / math.sqrt(2 * math.pi)
    return Estimate(sides * float(ndtr(-score)), sides * density * error)
