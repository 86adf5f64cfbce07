"""The compiled twin of `normal_distance`, since the integral would cost more than all the pairs."""

from mvnlab import Floats
from mvnlab.toolbox.kernels import REAL, kernel, lanes, reads, writes


@kernel(reads(1), REAL, REAL, reads(1), writes(1))
def interpolate(r: Floats, p: float, midpoint: float, series: Floats, out: Floats) -> None:
    """Clenshaw's recurrence, on two vectors at once so that one runs while the other waits."""
    for at in range(0, len(r), 2 * lanes.WIDTH):
        left = len(r) - at
        r1, r2 = (
            lanes.load_first(r, at, left),
            lanes.load_first(r, at + lanes.WIDTH, left - lanes.WIDTH),
        )
        u1, u2 = (r1 - midpoint) / (r1 + midpoint), (r2 - midpoint) / (r2 + midpoint)
        now1 = now2 = last1 = last2 = lanes.spread(0.0)
        for degree in range(len(series) - 1, 0, -1):
            term = lanes.load_spread(series, degree)
            now1, last1 = lanes.fma(u1 + u1, now1, term - last1), now1
            now2, last2 = lanes.fma(u2 + u2, now2, term - last2), now2
        lanes.store_first(
            out, at, lanes.fma(u1, now1, series[0] - last1) * lanes.sqrt(r1 + p), left
        )
        second = lanes.fma(u2, now2, series[0] - last2) * lanes.sqrt(r2 + p)
        lanes.store_first(out, at + lanes.WIDTH, second, left - lanes.WIDTH)
