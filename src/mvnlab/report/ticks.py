"""Tick labels kept short: a common power of ten, or a common origin, goes in the axis's label."""

import math

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, ScalarFormatter

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_PLAIN_EXPONENTS = range(-3, 5)
# Ticks closer together than this share of their size would differ only in their last digits.
_CROWDED = 1e-3


def power_of_ten(exponent: int) -> str:
    return f"10{str(exponent).translate(_RAISED)}"


def less(quantity: str, origin: float) -> str:
    """Such as "value − 1"."""
    return f"{quantity} {'−' if origin > 0 else '+'} {abs(origin):.12g}" if origin else quantity


def shorten(axis: Axis, quantity: str) -> str:
    """Rescale a plain linear axis's labels where they are long, and say what they then show."""
    if type(axis.get_major_formatter()) is not ScalarFormatter:
        return quantity
    low, high = axis.get_view_interval()
    ticks = [tick for tick in axis.get_majorticklocs() if low <= tick <= high]
    if len(ticks) < 2:
        return quantity
    crowded = high - low < _CROWDED * abs(high)
    origin = min(ticks, key=lambda tick: len(f"{tick:.12g}")) if crowded else 0.0
    exponent = math.floor(np.log10(max(abs(tick - origin) for tick in ticks)) + 1e-6)
    exponent = 0 if exponent in _PLAIN_EXPONENTS else exponent
    if origin or exponent:
        unit = 10.0**exponent
        axis.set_major_formatter(
            FuncFormatter(lambda tick, _: f"{(tick - origin) / unit:z.3g}".replace("-", "−"))
        )
    shown = less(quantity, origin)
    return f"{shown}, in units of {power_of_ten(exponent)}" if exponent else shown
