"""What a Dask client spends on each task, and so how many workers it can feed."""

import logging
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import distributed

import mvnlab
from benchmarks.simulation import PAPERS
from benchmarks.timing import Figure, per_replicate
from mvnlab.engine import cluster, task

REPLICATIONS = 10**8

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def measure() -> Iterator[Figure]:
    logging.getLogger("distributed").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder, "scheduler.json"))
        programs = [
            ["dask_scheduler", "--port", "0"],
            ["dask_worker", "--no-nanny", "--nthreads", "1"],
        ]
        processes = [
            subprocess.Popen(
                [
                    sys.executable,
                    "-m",
                    f"distributed.cli.{name}",
                    *options,
                    *_LOOPBACK,
                    "--scheduler-file",
                    file,
                ],
                stderr=subprocess.DEVNULL,
            )
            for name, *options in programs
        ]
        try:
            with distributed.Client(scheduler_file=file) as client:
                client.wait_for_workers(1)
                client.run(_repeat_answers)
                address = client.scheduler.address
            mvnlab.simulate(PAPERS, n=50, p=5, replications=2, scheduler=address)
            yield from _fed("1 statistic", ["hz"], address)
            yield from _fed("34 statistics", PAPERS, address)
        finally:
            for process in processes:
                process.kill()
                process.wait()


def _repeat_answers() -> None:
    """Make one worker stand for hundreds: a task like an earlier one gets that answer at once."""
    answers: dict[Any, task.Output] = {}
    rates: dict[int, float] = {}

    def perform(work: task.Work, stretches: Any) -> task.Output:
        key = len(stretches), (length := stretches[0].stop - stretches[0].start)
        if key not in answers or not stretches[0].frame:
            answers[key] = task.perform(work, stretches)
        rate = answers[key].seconds_a_block
        # One rate for all long tasks gives them one length.
        rate = rates.setdefault(len(stretches), rate) if length > 5000 else rate
        return task.Output(answers[key].pieces, rate)

    cluster.perform = perform


def _fed(what: str, statistics: list[str], address: str) -> Iterator[Figure]:
    work = per_replicate(statistics, 50, 5, 200_000) * REPLICATIONS
    busy = time.process_time()
    mvnlab.simulate(statistics, n=50, p=5, replications=REPLICATIONS, scheduler=address, seed=99)
    fed = work / (time.process_time() - busy)
    yield f"{what}: workers that one client can feed", fed, "≥ 200"
