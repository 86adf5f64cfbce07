"""Queries of 5,000 runs and a million rows of power, as whole processes, over the imports' time."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from functools import partial

import mvnlab
from benchmarks.timing import IMPORTS, Figure, process_seconds, ratio

STATISTICS = "jbm mn mjb-m mjb-m-star mardia-skew zm zm-star hz ne bhep:beta=0.5"
LAWS = [
    f"{family}({k})" for k in range(3, 13) for family in ("t", "chi2", "gamma", "mvt", "weibull")
]
COPIES = 500
QUERIES = {
    "by statistic, alternative and n": ["-s", "mjb*", "-a", "t(5)", "-n", "30"],
    "by a parameter and n": ["-s", "bhep:beta=0.5", "-n", "30"],
    "by alternative and p": ["-a", "t(5)", "-p", "2"],
    "by n and p": ["-n", "30", "-p", "2"],
    "by label": ["--label", "study-7"],
    "by date": ["--since", "2020-03-01", "--until", "2020-03-01"],
}


def fill() -> None:
    """Ten real runs of 200 rows, each copied to 25 sets of sizes, 20 times over."""
    design = {"n": [20, 30], "p": [2, 3], "replications": 200, "null_replications": 400}
    for start in range(0, len(LAWS), 5):
        mvnlab.power(STATISTICS.split(), alternative=LAWS[start : start + 5], **design)
    changed = {
        "id": "substr(id, 1, 28) || printf('%04x', k)",
        "run_id": "substr(run_id, 1, 28) || printf('%04x', k)",
        "label": "'study-' || k",
        "started_at": "datetime('2020-01-01 12:00', k || ' days') || '.000000'",
        "n": "n + 20 * (k % 25)",
    }
    counter = "WITH RECURSIVE copies(k) AS (VALUES (1) UNION SELECT k + 1 FROM copies WHERE k < ?)"
    with closing(sqlite3.connect(os.environ["MVNLAB_DB"])) as db, db:
        for table in ("runs", "components", "results", "tidy_results"):
            names = [row[1] for row in db.execute(f"PRAGMA table_info({table})")]
            columns = ", ".join(changed.get(name, f'"{name}"') for name in names)
            db.execute(
                f"{counter} INSERT INTO {table} SELECT {columns} FROM copies CROSS JOIN {table}",
                [COPIES - 1],
            )


def measure() -> Iterator[Figure]:
    fill()
    imports = partial(process_seconds, *IMPORTS)
    for what, words in QUERIES.items():
        query = partial(process_seconds, "-m", "mvnlab", "query", "power", *words)
        yield what, ratio(query, imports), "≤ 1"
    yield "the summary", ratio(partial(process_seconds, "-m", "mvnlab", "query"), imports), ""
