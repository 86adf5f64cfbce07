"""The compiled twin of `Frame.survey`: one call that is free of the GIL, in place of thirty."""

import numpy as np
from numba import types
from numpy.typing import NDArray

from mvnlab.numerics import lanes
from mvnlab.numerics.compiled import REAL, inlined, kernel, reads, writes
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.lane_functions import where_above
from mvnlab.numerics.lanes import WIDTH

# NumPy adds a thousand numbers in these eight runs, each in eight lanes, and all those in a tree.
# The same order gives the same bits.
_RUNS = 0, 120, 248, 368, 496, 616, 744, 872, 1000


@inlined
def _tree(x: Floats) -> float:
    return float(((x[0] + x[1]) + (x[2] + x[3])) + ((x[4] + x[5]) + (x[6] + x[7])))


@inlined
def _power_sums(row: Floats, centre: float, scale: float, sums: Floats, work: Floats) -> None:
    """`work` has a vector for each power, and then as many for the runs' totals."""
    powers = len(sums)
    for run in range(len(_RUNS) - 1):
        work[:powers] = 0.0
        for at in range(_RUNS[run], _RUNS[run + 1], WIDTH):
            value = lanes.load(row, at)
            size = lanes.absolute(value)
            standard = where_above(np.inf, size, (value - centre) / scale, 0.0)
            power = where_above(np.inf, size, 1.0, 0.0)
            for order in range(powers):
                lanes.store(work, order * WIDTH, lanes.load(work, order * WIDTH) + power)
                power = power * standard
        for order in range(powers):
            work[powers + order, run] = _tree(work[order])
    for order in range(powers):
        sums[order] = _tree(work[powers + order])


@kernel(reads(2), reads(1), reads(1), REAL, REAL, types.int64[:, ::1], writes(2))
def survey(
    chunks: Floats,
    ordered: Floats,
    edges: Floats,
    centre: float,
    scale: float,
    counts: NDArray[np.int64],
    sums: Floats,
) -> None:
    work = np.empty((2 * sums.shape[1], WIDTH))
    for chunk in range(len(chunks)):
        _power_sums(chunks[chunk], centre, scale, sums[chunk], work)
    passed = 0
    for at in range(len(edges)):
        while passed < len(ordered) and ordered[passed] < edges[at]:
            passed += 1
        counts[0, at] = passed
        while passed < len(ordered) and ordered[passed] == edges[at]:
            passed += 1
        counts[1, at] = passed - counts[0, at]
