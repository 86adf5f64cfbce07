"""Start-up, in multiples of `python -c "import scipy.stats, pandas"`."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import Figure, seconds


def _seconds(*arguments: str, repeats: int = 7, **environment: str) -> float:
    options = {"check": True, "capture_output": True, "env": os.environ | environment}
    return seconds(partial(subprocess.run, [sys.executable, *arguments], **options), repeats)


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "table.csv")
        np.savetxt(table, np.random.default_rng(0).standard_normal((28, 4)), delimiter=",")
        baseline = _seconds("-c", "import scipy.stats, pandas")
        yield "that import, seconds", baseline, ""
        for what, words, target in (
            ("`--help`", ["--help"], ""),
            ("`test` on 28 rows, its tables stored", ["test", str(table)], "≤ 1.5"),
            ("`critical` from the store", ["critical", "-s", "hz", "-n", "28", "-p", "4"], ""),
            ("`test` on 28 rows, nothing stored", ["test", str(table), "--no-store"], ""),
        ):
            yield what, _seconds("-m", "mvnlab", *words) / baseline, target
        every = ["-m", "mvnlab", "test", str(table), "--all", "-r", "100", "--no-store"]
        cold, warm = (_seconds(*every, repeats=1, NUMBA_CACHE_DIR=folder) for _ in range(2))
        yield "compiling every kernel, seconds", cold - warm, "< 15"
