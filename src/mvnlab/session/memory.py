"""The null tables of this process's latest tests, for a loop of calls that use no store.

Only mvnlab's own statistics are kept, since an author's may change between two calls.
"""

import threading
from collections.abc import Hashable

from mvnlab.engine.blocks import Quantity
from mvnlab.engine.streams import Stream
from mvnlab.engine.tally import Tally
from mvnlab.numerics.modes import has_kernels

_MOST_TABLES = 128
_TABLES: dict[Hashable, Tally] = {}
_LOCK = threading.Lock()


class Memory:
    """Other `workers` compute afresh, so that comparing their results compares something."""

    def __init__(self, workers: int | None) -> None:
        self._workers = workers

    def recall(self, stream: Stream, quantity: Quantity, count: int) -> Tally | None:
        return _TABLES.get(self._key(stream, quantity, count))

    def keep(self, stream: Stream, quantity: Quantity, tally: Tally) -> None:
        if stream.law.private or quantity.statistic.origin.kind != "built-in":
            return
        key = self._key(stream, quantity, tally.count)
        with _LOCK:
            _TABLES.pop(key, None)
            _TABLES[key] = tally
            if len(_TABLES) > _MOST_TABLES:
                del _TABLES[next(iter(_TABLES))]

    def _key(self, stream: Stream, quantity: Quantity, count: int) -> Hashable:
        own = quantity.name, quantity.statistic.origin, has_kernels(), self._workers
        return stream.law.name, stream.n, stream.p, stream.seed, count, *own
