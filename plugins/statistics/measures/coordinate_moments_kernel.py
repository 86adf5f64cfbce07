"""Compiled twins of the moments in `coordinate_moments`."""

from mvnlab import Floats
from mvnlab.toolbox.kernels import kernel, lanes, log, reads, writes

# Keeps the logarithm finite at 0, where its weight is 0.
_TINY = 1e-300


@kernel(reads(3), writes(2), writes(2))
def pearson(y: Floats, skewness: Floats, kurtosis: Floats) -> None:
    batch, p, n = y.shape
    for b in range(batch):
        for i in range(p):
            third = fourth = lanes.spread(0.0)
            for k in range(0, n, lanes.WIDTH):
                value = lanes.load_first(y, (b * p + i) * n + k, n - k)
                square = value * value
                third = lanes.fma(square, value, third)
                fourth = lanes.fma(square, square, fourth)
            skewness[b, i] = lanes.total(third) / n
            kurtosis[b, i] = lanes.total(fourth) / n


@kernel(reads(3), writes(2), writes(2))
def second_power(y: Floats, skewness: Floats, kurtosis: Floats) -> None:
    batch, p, n = y.shape
    for b in range(batch):
        for i in range(p):
            signed = weighted = lanes.spread(0.0)
            for k in range(0, n, lanes.WIDTH):
                value = lanes.load_first(y, (b * p + i) * n + k, n - k)
                size = lanes.absolute(value)
                signed = lanes.fma(value, size, signed)
                weighted = lanes.fma(value * value, log(size + _TINY), weighted)
            skewness[b, i] = lanes.total(signed) / n
            kurtosis[b, i] = lanes.total(weighted) / n
