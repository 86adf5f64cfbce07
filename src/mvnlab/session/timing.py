"""How long an order will take. An author's code is timed; it has no cost that can be trusted.

These figures are only ever shown. No result depends on them.
"""

import contextlib
import functools
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from mvnlab.errors import MvnlabError
from mvnlab.registry.alternative import Law
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.sample import Sample
from mvnlab.session.orders import Order

_NEGLIGIBLE_SECONDS = 1.0
_TRIAL_SECONDS = 0.03
# A trial takes at most about this share of the samples that it is a trial for.
_TRIAL_SHARE = 1 / 50


def seconds(order: Order, workers: int) -> float:
    stream, counts = order.stream, dict[BoundStatistic, int]()
    n, p = stream.n, stream.p
    for quantity, count in order.wanted:
        samples = count * (quantity.sequential.usual_draws if quantity.sequential else 1)
        counts |= dict.fromkeys(_authors(quantity.statistic, n, p), samples)
    declared = replace(order, wanted=tuple(w for w in order.wanted if w[0].statistic not in counts))
    total = declared.nanoseconds / 1e9 / workers
    for each, count in counts.items():
        total += _timed(each, n, p, count, stream.block_size, workers)
    if not stream.law.is_built_in:
        longest = max(count for _, count in order.wanted)
        total += _timed(stream.law, n, p, longest, stream.block_size, workers)
    return total


def _authors(statistic: BoundStatistic, n: int, p: int) -> list[BoundStatistic]:
    if statistic.members:
        return [each for member in statistic.members_at(n, p) for each in _authors(member, n, p)]
    return [] if statistic.origin.kind == "built-in" else [statistic]


@functools.lru_cache(maxsize=256)
def _timed(
    code: BoundStatistic | Law, n: int, p: int, count: int, block: int, workers: int
) -> float:
    def compute(batch: int) -> None:
        rng = np.random.default_rng(0)
        # The simulation itself reports a fault.
        with np.errstate(all="ignore"), contextlib.suppress(MvnlabError):
            if isinstance(code, Law):
                code.draw(rng, (batch, n, p))
            else:
                code.evaluate(Sample(rng.standard_normal((batch, n, p)), compiled=True))

    batch, most = 1, min(block, count * _TRIAL_SHARE)
    while True:
        taken = _stopwatch(functools.partial(compute, batch))
        total = taken * count / batch
        if total < _NEGLIGIBLE_SECONDS or taken > _TRIAL_SECONDS or 4 * batch > most:
            break
        batch *= 4
    threads = min(workers, -(-count // block))
    if total < _NEGLIGIBLE_SECONDS or threads == 1:
        return total
    # A loop in Python holds the interpreter's lock, and gains nothing from more threads.
    with ThreadPoolExecutor(threads) as pool:
        together = _stopwatch(lambda: list(pool.map(compute, [batch] * threads)))
    return together * count / (batch * threads)


def _stopwatch(job: Callable[[], object]) -> float:
    began = time.perf_counter()
    job()
    return time.perf_counter() - began
