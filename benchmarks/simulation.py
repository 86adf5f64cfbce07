"""Simulation on one core, in multiples of the time to draw the numbers."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

import mvnlab
from benchmarks.timing import Figure, floor, per_replicate, ratio, seconds

MARDIA = [row["name"] for row in mvnlab.list() if row["plugin"].endswith(".mardia")]
BY_COORDINATE = [row["name"] for row in mvnlab.list() if row["plugin"].endswith(".coordinatewise")]
PAPERS = [*MARDIA, *BY_COORDINATE, "ve", "hz"]
PAIRWISE = [
    *("hz", "bhep", "energy", "hv", "hjg", "deht", "dehu", "ehs"),
    *("mq1", "mq2", "mrs-skew", "koziol-kurt"),
]
PLAIN = mvnlab.Statistic("plain", lambda sample: np.sqrt(sample.squared_radii).mean(axis=-1))

SIZES = [(50, 5, 300_000), (200, 10, 40_000)]
WORK = [
    ("the 20 on Mardia's measures", MARDIA, ("≤ 2", "≤ 2.5")),
    ("`hz`", ["hz"], ("≤ 3", "≤ 5")),
    ("the 34 of the papers", PAPERS, ("≤ 5", "≤ 8")),
    ("the 12 pairwise ones", PAIRWISE, ("≤ 12", "")),
    ("`combined`", ["combined"], ("", "")),
    ("a plugin in plain NumPy", ["plain"], ("", "")),
]


def _bare_drawing(workers: int) -> float:
    """Seconds for a fixed amount of work that shares nothing: what the cores themselves allow."""

    def draw(seed: int) -> None:
        rng, block = np.random.default_rng(seed), np.empty(500_000)
        for _ in range(20):
            rng.standard_normal(out=block)

    with ThreadPoolExecutor(workers) as pool:
        return seconds(lambda: [*pool.map(draw, range(20))], 1)


def measure() -> Iterator[Figure]:
    for index, (n, p, replications) in enumerate(SIZES):
        yield f"the floor at {n} × {p}, µs", floor(n, p) * 1e6, ""
        for what, statistics, targets in WORK:
            taken = per_replicate(statistics, n, p, replications, plugin=PLAIN)
            yield f"{what} at {n} × {p}", taken / floor(n, p), targets[index]
        data, draws = np.random.default_rng(0).standard_normal((n, p)), replications // 3
        test = partial(mvnlab.test, data, "overall", replications=draws, workers=1, store=False)
        yield (
            f"the conditional null with `overall` at {n} × {p}",
            seconds(test) / draws / floor(n, p),
            "≤ 12",
        )
    for n, p, replications in SIZES:
        for what, statistics, _ in WORK[:3]:
            one, two = (
                partial(per_replicate, statistics, n, p, 3 * replications, workers, repeats=1)
                for workers in (1, 2)
            )
            yield f"two workers' speed over one's: {what} at {n} × {p}", ratio(one, two, 4), "≥ 1.7"
    one, two = (partial(_bare_drawing, workers) for workers in (1, 2))
    yield "for scale, two threads' speed over one's: NumPy only drawing", ratio(one, two, 4), ""
