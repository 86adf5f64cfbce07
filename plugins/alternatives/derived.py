"""Alternatives made from other alternatives or from a table, which the notation hands to them."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from mvnlab import Alternative, Floats, Shape

Draw = Callable[[Generator, Shape], Floats]


def mix(rng: Generator, shape: Shape, weight: float, first: Draw, second: Draw) -> Floats:
    is_first = rng.random((*shape[:2], 1)) < weight
    return np.where(is_first, first(rng, shape), second(rng, shape))


def resample(rng: Generator, shape: Shape, rows: Floats) -> Floats:
    return rows[rng.integers(len(rows), size=shape[:2])]


DERIVED = (
    Alternative(
        "mix",
        mix,
        ["w", "A", "B"],
        summary="Each row is from the alternative A with probability w, and otherwise from B. "
        "For local power, write w as c/sqrt(n)",
    ),
    Alternative(
        "resample",
        resample,
        ["FILE"],
        summary="The complete rows of a table's numeric columns, drawn with replacement",
    ),
)
