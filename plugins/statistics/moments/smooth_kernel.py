"""The compiled twin of the sum in `smooth`. Eight rows k lie across the lanes.

Mehler's kernel satisfies a differential equation, which gives each h_l from the four before it.
"""

import numpy as np

from mvnlab import Floats, Sample
from mvnlab.toolbox.kernels import INTEGER, kernel, lanes, reads, writes

_PAIRS_BETWEEN_REPORTS = 2**24


def sum_over_pairs(sample: Sample, degree: int) -> Floats:
    y, n = np.ascontiguousarray(sample.whitened("any").transpose(0, 2, 1)), sample.n
    sums, step = np.zeros(sample.batch), lanes.WIDTH * max(1, _PAIRS_BETWEEN_REPORTS // (8 * n))
    for start in range(0, n, step):
        _add(y, sample.squared_radii, degree, start, min(start + step, n), sums)
        sample.progress(1 - (max(n - start - step, 0) / n) ** 2)
    return sums


@kernel(reads(3), reads(2), INTEGER, INTEGER, INTEGER, writes(1))
def _add(y: Floats, r: Floats, degree: int, start: int, stop: int, sums: Floats) -> None:
    batch, p, n = y.shape
    own = np.empty(p * lanes.WIDTH)
    for b in range(batch):
        for k in range(start, stop, lanes.WIDTH):
            for i in range(p):
                lanes.store(own, i * lanes.WIDTH, lanes.load_first(y, (b * p + i) * n + k, n - k))
            r_k, total = lanes.load_first(r, b * n + k, n - k), lanes.spread(0.0)
            for j in range(k, n):
                g = h1 = h2 = h3 = summed = lanes.spread(0.0)
                for i in range(p):
                    y_j = lanes.load_spread(y, (b * p + i) * n + j)
                    g = lanes.fma(lanes.load(own, i * lanes.WIDTH), y_j, g)
                both, h = r_k + lanes.load_spread(r, b * n + j), lanes.spread(1.0)
                for m in range(degree):
                    earlier = (p + 2.0 * m - 2 - both) * h1 + g * h2 - (p + m - 3.0) * h3
                    h, h1, h2, h3 = lanes.fma(g, h, earlier) * (1 / (m + 1)), h, h1, h2
                    summed = summed + h if m >= 2 else summed
                # A pair counts twice, and a row with itself once.
                total = (
                    total + lanes.keep_first(summed, j - k) + lanes.keep_first(summed, j - k + 1)
                )
            sums[b] += lanes.total(total)
