"""Pages of the web app on a store of 5,000 runs and a million rows, over the imports' time."""

import subprocess
import sys
import urllib.request
from collections.abc import Iterator
from functools import partial

import mvnlab
from benchmarks.queries import fill
from benchmarks.timing import IMPORTS, Figure, process_seconds, seconds


def measure() -> Iterator[Figure]:
    fill()
    power = mvnlab.runs(limit=1, offset=2_500)[0]["run"]
    test = mvnlab.test(example="penguins", by="species", exclude="year").run
    pages = {
        "the newest runs": "runs?",
        "the last of 100 pages of runs": "runs?page=100&",
        "runs by statistic and n": "runs?statistic=mjb*&n=30&",
        "runs by label": "runs?label=study-7&",
        "a run of 200 powers": f"runs/{power}?",
        "a test of three groups": f"runs/{test}?",
        "results by statistic, alternative and n": "results?kind=power&statistic=mjb*"
        "&alternative=t(5)&n=30&",
        "the summary of all results": "results?",
        "the statistics": "statistics?",
        "one statistic": "statistics/hz?",
    }
    imports = process_seconds(*IMPORTS, repeats=3)
    serve = [sys.executable, "-m", "mvnlab", "serve", "--no-browser", "--port", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(serve, text=True, **pipes) as server:
        try:
            root, _, token = server.stdout.readline().strip().partition("?")
            for what, page in pages.items():
                yield what, seconds(partial(_fetch, root + page + token)) / imports, "≤ 0.2"
            for what, run in {"200 powers": power, "that test": test}.items():
                drawing = partial(_fetch, f"{root}runs/{run}?figures=1&{token}")
                yield f"the figures of {what}, which follow", seconds(drawing, 1) / imports, ""
        finally:
            server.terminate()


def _fetch(address: str) -> bytes:
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address) as response:
        return response.read()
