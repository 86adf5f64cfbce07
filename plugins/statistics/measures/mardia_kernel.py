"""The compiled twin of the third-moment tensor in `mardia_measures`."""

import numpy as np

from mvnlab import Floats
from mvnlab.toolbox.kernels import INTEGER, kernel, lanes, reads, writes

# So many rows of every column stay in the processor's nearest caches.
_ROWS = 256
_TOGETHER = 4


@kernel(reads(3), INTEGER, INTEGER, writes(2))
def add_third_moments(y: Floats, start: int, stop: int, sums: Floats) -> None:
    """Add Σ y_i·y_j·y_k over the rows from start to stop, for every i ≤ j ≤ k in order."""
    batch, p, n = y.shape
    # An odd number of vectors keeps the columns from competing for the same cache lines.
    stride = _ROWS + lanes.WIDTH
    padded = np.empty((p + _TOGETHER) * stride)
    for m in range(0, len(padded), lanes.WIDTH):
        lanes.store(padded, m, lanes.spread(0.0))
    for b in range(batch):
        for first in range(start, stop, _ROWS):
            rows = min(_ROWS, stop - first)
            for i in range(p):
                for m in range(0, rows, lanes.WIDTH):
                    value = lanes.load_first(y, (b * p + i) * n + first + m, rows - m)
                    lanes.store(padded, i * stride + m, value)
            entry = 0
            for i in range(p):
                for j in range(i, p):
                    for k in range(j, p, _TOGETHER):
                        s0 = s1 = s2 = s3 = lanes.spread(0.0)
                        for m in range(0, rows, lanes.WIDTH):
                            pair = lanes.load(padded, i * stride + m) * lanes.load(
                                padded, j * stride + m
                            )
                            s0 = lanes.fma(pair, lanes.load(padded, k * stride + m), s0)
                            s1 = lanes.fma(pair, lanes.load(padded, (k + 1) * stride + m), s1)
                            s2 = lanes.fma(pair, lanes.load(padded, (k + 2) * stride + m), s2)
                            s3 = lanes.fma(pair, lanes.load(padded, (k + 3) * stride + m), s3)
                        sums[b, entry] += lanes.total(s0)
                        if k + 1 < p:
                            sums[b, entry + 1] += lanes.total(s1)
                        if k + 2 < p:
                            sums[b, entry + 2] += lanes.total(s2)
                        if k + 3 < p:
                            sums[b, entry + 3] += lanes.total(s3)
                        entry += min(_TOGETHER, p - k)
