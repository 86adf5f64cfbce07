"""The searches and `hjm` on one core: how many times faster than a NumPy loop over samples."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import mvnlab
from benchmarks.timing import Figure, per_replicate, ratio, seconds
from mvnlab.registry.binding import Binder
from mvnlab.registry.catalog import Catalog

SAMPLES = 40
COSTLY = [each.name for each in Catalog().declared_statistics() if each.costly]


def _in_numpy(name: str, n: int, p: int) -> float:
    """The NumPy twins take all of one sample's starts, or a row's pairs, in one array."""
    statistic, rng = Binder(Catalog()).bind(name), np.random.default_rng(0)
    samples = (mvnlab.Sample(rng.standard_normal((n, p))) for _ in range(SAMPLES))
    with threadpool_limits(1):
        return seconds(lambda: [*map(statistic.evaluate, samples)], 1) / SAMPLES


def measure() -> Iterator[Figure]:
    for name in COSTLY:
        for n, p, replications in ((20, 2, 20_000), (50, 5, 4000)):
            ours = partial(per_replicate, [name], n, p, replications, repeats=1)
            yield f"`{name}` at {n} × {p}", ratio(partial(_in_numpy, name, n, p), ours), "≥ 50"
