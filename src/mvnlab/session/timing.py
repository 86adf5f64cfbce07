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

from mvnlab.engine.blocks import largest_batch
from mvnlab.errors import MvnlabError
from mvnlab.registry.alternative import Law
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.sample import Sample
from mvnlab.session.orders import Order

_NEGLIGIBLE_SECONDS = 1.0
_TRIAL_SECONDS = 0.03
_GROWTH = 4


def seconds(order: Order, workers: int) -> float:
    stream, counts = order.stream, dict[BoundStatistic, tuple[int, int]]()
    n, p = stream.n, stream.p
    for quantity, count in order.wanted:
        statistic = quantity.statistic
        if test := quantity.sequential:
            work = count * test.usual_draws, test.usual_batch(statistic, n, p)
        else:
            work = count, largest_batch(stream, statistic.is_lean(n, p))
        counts |= dict.fromkeys(_authors(statistic, n, p), work)
    declared = replace(order, wanted=tuple(w for w in order.wanted if w[0].statistic not in counts))
    total = declared.nanoseconds / 1e9 / workers
    for each, (count, batch) in counts.items():
        total += _timed(each, n, p, count, batch, workers)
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
    code: BoundStatistic | Law, n: int, p: int, count: int, at_once: int, workers: int
) -> float:
    """The seconds for `count` samples, of which the code is handed so many `at_once`."""

    def compute(batch: int) -> None:
        rng = np.random.default_rng(0)
        # The simulation itself reports a fault.
        with np.errstate(all="ignore"), contextlib.suppress(MvnlabError):
            if isinstance(code, Law):
                code.draw(rng, (batch, n, p))
            else:
                code.evaluate(Sample(rng.standard_normal((batch, n, p)), compiled=True))

    calls, most = -(-count // at_once), min(at_once, count)
    trials = {1: _stopwatch(functools.partial(compute, 1))}
    batch, total = 1, trials[1] * count
    # A call may cost much whatever its batch, as one that starts another program does. The batch
    # grows until its samples cost more than that, and a line through two trials parts the two.
    while batch < most and trials[batch] * count / batch >= _NEGLIGIBLE_SECONDS:
        # The quickest, since the first may have had to load something.
        base = min(trials, key=trials.__getitem__)
        batch = min(_GROWTH * batch, most)
        trials[batch] = _stopwatch(functools.partial(compute, batch))
        added = trials[batch] - trials[base]
        a_sample = np.clip(added / (batch - base), 0, trials[batch] / batch)
        total = float(calls * (trials[batch] - a_sample * batch) + count * a_sample)
        if added > max(_TRIAL_SECONDS, trials[base]):
            break
    threads = min(workers, calls)
    if total < _NEGLIGIBLE_SECONDS or threads == 1:
        return total
    # A loop in Python holds the interpreter's lock, and gains nothing from more threads.
    with ThreadPoolExecutor(threads) as pool:
        together = _stopwatch(lambda: list(pool.map(compute, [batch] * threads)))
    return total * together / (threads * trials[batch])


def _stopwatch(job: Callable[[], object]) -> float:
    began = time.perf_counter()
    job()
    return time.perf_counter() - began
