"""The array type of all numerical code, and values past the range of a float.

A value above 1e300 is carried as 1e300·(1 + log(value/1e300)). The map keeps the order, so such
values are ranked and stored like any other, and only printing has to undo it.
"""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Products such as 0.07·100 fall a rounding short of the whole number that they stand for.
NUDGE = 1 + 1e-12
CEILING = 1e300
_LOG_CEILING = math.log(CEILING)


def times_exp(factor: Floats, exponent: Floats) -> Floats:
    """Return factor·exp(exponent) without overflow. Results report a huge one as `log_value`."""
    with np.errstate(divide="ignore"):
        logarithm = np.log(np.abs(factor)) + exponent
    size = np.exp(np.minimum(logarithm, _LOG_CEILING))
    size = np.where(logarithm > _LOG_CEILING, CEILING * (1 + logarithm - _LOG_CEILING), size)
    return np.asarray(np.copysign(size, factor))


def log_if_huge(value: float) -> float | None:
    """The natural logarithm of a carried value that is past the ceiling, else None."""
    return value / CEILING - 1 + _LOG_CEILING if value > CEILING else None


def number_text(number: float) -> str:
    """The shortest text that reads back as this number: 5 for 5.0, 0.1 for 0.1."""
    return repr(float(number) + 0.0).removesuffix(".0")
