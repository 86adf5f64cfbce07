"""The default `test` with `--by`, as a whole process with an empty store, in imports."""

import itertools
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.tables import time_of_test, write
from benchmarks.timing import IMPORTS, Figure, in_process, process_seconds, ratio

DEMO = "--example", "penguins", "--by", "species", "--columns", "3,4,5,6"


def measure() -> Iterator[Figure]:
    imports = partial(process_seconds, *IMPORTS)
    with tempfile.TemporaryDirectory() as folder:
        file, stores = Path(folder, "table.csv"), (f"{folder}/{k}.db" for k in itertools.count())

        def demo(**environment: str) -> float:
            words = "-m", "mvnlab", "test", *DEMO
            return process_seconds(*words, MVNLAB_DB=next(stores), **environment)

        yield "`make demo`", ratio(demo, imports, 8), "≤ 2.5"
        first = partial(demo, NUMBA_CACHE_DIR=folder)
        yield "the same, with no kernel compiled", ratio(first, imports, 1), "≤ 6"
        for groups, target in ((20, 5), (200, 20)):
            write(file, 100 * groups, 4, groups=groups)
            taken = ratio(partial(time_of_test, file, "--by", "site"), imports, 2)
            yield f"{groups} skewed groups of 100 × 4", taken, f"≤ {target}"
        for groups in (5, 20):
            write(file, 1000 * groups, 10, "gaps", groups)
            call = f"mvnlab.test({str(file)!r}, by='site', missing='keep', store=False)"
            megabytes = in_process("import mvnlab", call)[1]
            yield f"{groups} groups of 1,000 × 10 with gaps, MB", megabytes, "< 1,000"
