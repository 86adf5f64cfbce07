"""The members' p-values in a combination, from draws of a calibration stream."""

import numpy as np

from mvnlab.numerics.floats import Floats
from mvnlab.registry.statistic import Tail


def calibration_size(n: int, p: int) -> int:
    """How many null draws calibrate the members. Part of every combination's definition.

    Fewer draws blur the balance between members a little; the size is exact with any number.
    """
    work = n * p * (1 + p / 20 + min(n, 2000) / (40 * p))
    return next((size for size in (20_000, 10_000, 5_000, 2_000, 1_000) if size * work <= 1e8), 500)


def calibrated_p(draws: Floats, values: Floats, tail: Tail) -> Floats:
    """Each value's p-value among the sorted draws, made continuous so that minima do not tie."""
    if tail == "upper":
        return _share_below(-draws[::-1], -values)
    if tail == "lower":
        return _share_below(draws, values)
    both = _share_below(draws, values), _share_below(-draws[::-1], -values)
    return np.asarray(np.minimum(1.0, 2 * np.minimum(*both)))


def _share_below(draws: Floats, values: Floats) -> Floats:
    size = len(draws)
    rank = np.interp(values, draws, np.arange(1.0, size + 1))
    # Past the last draw the rank falls slowly from 1: enough to keep the order, and no more.
    spacing = (draws[size // 10] - draws[0]) or 1.0
    beyond = np.log1p(np.clip(draws[0] - values, 0, 1e300) / max(spacing, 1e-300))
    return np.asarray(rank / (1 + np.minimum(beyond, 1e3)) / (size + 1))
