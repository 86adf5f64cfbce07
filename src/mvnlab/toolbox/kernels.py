"""Compiled kernels for a plugin. Importing this loads numba, so do it where `sample.compiled`."""

from mvnlab.numerics import lanes
from mvnlab.numerics.compiled import INTEGER, REAL, inlined, kernel, reads, writes
from mvnlab.numerics.lane_functions import log, sin_cos, where_above

__all__ = [
    "INTEGER",
    "REAL",
    "inlined",
    "kernel",
    "lanes",
    "log",
    "reads",
    "sin_cos",
    "where_above",
    "writes",
]
