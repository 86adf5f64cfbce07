"""Start-up, in multiples of `python -c "import scipy.stats, pandas"`."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.timing import IMPORTS, Figure, process_seconds


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "table.csv")
        np.savetxt(table, np.random.default_rng(0).standard_normal((28, 4)), delimiter=",")
        baseline = process_seconds(*IMPORTS, repeats=7)
        yield "that import, seconds", baseline, ""
        for what, words, target in (
            ("`--help`", ["--help"], ""),
            ("`critical` from the store", ["critical", "-s", "hz", "-n", "28", "-p", "4"], ""),
        ):
            yield what, process_seconds("-m", "mvnlab", *words, repeats=7) / baseline, target
        first = ["-m", "mvnlab", "test", str(table), "--no-store"]
        taken = process_seconds(*first, NUMBA_CACHE_DIR=folder)
        yield "the first `test` on 28 rows, with no kernel compiled", taken / baseline, ""
        every = ["-m", "mvnlab", "simulate", "--all", "-n28", "-p4", "-r100", "--no-store"]
        cold, warm = (process_seconds(*every, NUMBA_CACHE_DIR=folder) for _ in range(2))
        yield "compiling every kernel, seconds", cold - warm, "< 15"
