"""Calls in a loop on 30 × 3: how many take as long as the imports."""

import gc
import sqlite3
import tempfile
import tracemalloc
from collections.abc import Iterator
from contextlib import closing
from functools import partial

import numpy as np

import mvnlab
from benchmarks.timing import IMPORTS, Figure, process_seconds, ratio, seconds

CALLS = 300


def _loop(**options: object) -> None:
    for table in np.random.default_rng(0).standard_normal((CALLS, 30, 3)):
        mvnlab.test(table, "hz", **options)


def _commits() -> None:
    """What the disk asks of any program that stores a run safely."""
    with tempfile.TemporaryDirectory() as folder, closing(sqlite3.connect(f"{folder}/db")) as db:
        db.execute("CREATE TABLE runs (text)")
        for _ in range(CALLS):
            with db:
                db.execute("INSERT INTO runs VALUES (?)", ["x" * 5000])


def measure() -> Iterator[Figure]:
    rows, labels = np.random.default_rng(0).standard_normal((30 * CALLS, 3)), range(CALLS)
    asymptotic = partial(_loop, method="asymptotic", store=False)
    for what, job in {
        "asymptotic, with no store": asymptotic,
        "simulated, with no store": partial(_loop, store=False),
        "from a stored table, each stored as a run": _loop,
        "groups under `by`": partial(mvnlab.test, rows, "hz", by=np.repeat(labels, 30)),
        "for scale: a bare SQLite commit of one row": _commits,
    }.items():
        job()
        yield (
            what,
            CALLS * ratio(partial(process_seconds, *IMPORTS), partial(seconds, job, 1), 5),
            "" if job is _commits else "> 400",
        )
    tracemalloc.start()
    held = []
    for _ in range(2):
        asymptotic()
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    yield "growth in memory, bytes a call", (held[1] - held[0]) / CALLS, "none"
