"""Stopping a simulation once a p-value is plainly too large for more draws to matter.

A p-value is looked at after R₁ < R₂ < … draws, and stands at the first look where it is above a
bar. The bars fall from look to look. So take any level a, and the first look whose bar is at most
a: an earlier stop gives a p-value above a, and a final one of at most a needs one of at most a at
this look. The chance of that is at most a, so the p-value stays exact (after Besag and Clifford
1991).
"""

import math

from mvnlab.registry.statistic import Tail

# With this many null draws beyond the data, the p-value's relative error is about 1/√50, or 14%.
_BEYOND = 50
_ERRORS_ABOVE_ALPHA = 4


def is_settled(p_value: float, draws: int, alpha: float, tail: Tail) -> bool:
    sides = 2 if tail == "both" else 1
    error = math.sqrt(alpha * (sides - alpha) / draws)
    return p_value > max(alpha + _ERRORS_ABOVE_ALPHA * error, sides * _BEYOND / draws)
