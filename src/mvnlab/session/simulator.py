"""Draws on demand: from the store where it has them, from the engine where not, and saved."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mvnlab.engine import runner
from mvnlab.engine.executors import Executor
from mvnlab.engine.null_laws import CALIBRATION, CALIBRATION_SEED
from mvnlab.engine.streams import Stream
from mvnlab.engine.tally import Tally
from mvnlab.engine.task import Quantity, Work
from mvnlab.errors import MvnlabError
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.combination import calibration_size
from mvnlab.registry.probe import traits
from mvnlab.session.cache import Cache, Slot
from mvnlab.session.progress import Progress
from mvnlab.session.recorder import Recorder

_CALIBRATIONS_KEPT = 16


@dataclass(frozen=True)
class Order:
    """So many draws of each quantity, on one stream. `optional` ones may fail alone.

    With `keeps_all`, which needs a private law, the draws are not summarised however many they are.
    """

    stream: Stream
    wanted: tuple[tuple[Quantity, int], ...]
    optional: frozenset[str] = frozenset()
    keeps_all: bool = False

    @property
    def nanoseconds(self) -> float:
        """Rough work for one core."""
        n, p = self.stream.n, self.stream.p
        longest = max((count for _, count in self.wanted), default=0)
        costs = {quantity.statistic.cost(n, p): count for quantity, count in self.wanted}
        own = sum(cost.nanoseconds(n, p) * count for cost, count in costs.items())
        each = (q.sequential.usual_draws for q, _ in self.wanted if q.sequential)
        return (own + longest * sampling_nanoseconds(n, p)) * max(each, default=1)


@dataclass(frozen=True)
class Delivery:
    """An order's tallies by the quantities' names, and the faults of the optional ones."""

    order: Order
    tallies: dict[str, Tally]
    faults: dict[str, MvnlabError]

    @property
    def found(self) -> list[tuple[Quantity, Tally]]:
        return [(q, self.tallies[q.name]) for q, _ in self.order.wanted if q.name in self.tallies]


@dataclass(eq=False)
class _Open:
    order: Order
    job: runner.Job
    slots: Sequence[Slot] = ()
    saved: list[int] = field(default_factory=list)
    reported: float = 0.0


def sampling_nanoseconds(n: int, p: int) -> float:
    """Roughly what one core needs to draw and whiten a sample."""
    return n * p * (8 + p / 4)


def quantity_of(statistic: BoundStatistic, n: int, p: int, as_p: bool = False) -> Quantity:
    return Quantity(statistic, traits(statistic, n, p).mixed, as_p)


def _batches(orders: Sequence[Order]) -> Iterator[list[Order]]:
    """Runs of orders that need few enough calibrations to hold them all at once."""
    batch, needed = list[Order](), set[object]()
    for order in orders:
        own = {
            (q.name, order.stream.n, order.stream.p) for q, _ in order.wanted if q.statistic.members
        }
        if batch and len(needed | own) > _CALIBRATIONS_KEPT:
            yield batch
            batch, needed = [], set()
        batch.append(order)
        needed |= own
    yield batch


class Simulator:
    """Fills orders: calibrates, reads what is stored, simulates the rest, and has it saved."""

    def __init__(
        self,
        recorder: Recorder,
        executor: Callable[[], Executor],
        progress: Progress,
        warn: Callable[[str], None],
    ) -> None:
        self._recorder, self._executor, self._progress = recorder, executor, progress
        self._warn = warn
        self._open: dict[runner.Job, _Open] = {}
        self._calibrated: dict[tuple[str, int, int], BoundStatistic] = {}

    @property
    def cache(self) -> Cache | None:
        store = self._recorder.store
        return Cache(store, self._prepared, self._warn) if store else None

    def fill(self, orders: Sequence[Order], doing: str) -> Iterator[Delivery]:
        """Deliver the orders in turn. Only those being worked on are held in memory."""
        with self._progress.task(doing, sum(order.nanoseconds for order in orders)) as advance:
            for batch in _batches(orders):
                yield from self._simulate([*map(self._with_calibration, batch)], advance)

    def calibrated(self, statistic: BoundStatistic, n: int, p: int) -> BoundStatistic:
        """The statistic ready to compute: a combination first needs its members' null draws."""
        if not statistic.members or statistic.calibration or statistic.declaration.ranked:
            return statistic
        if (statistic.name, n, p) not in self._calibrated:
            members, count = dict.fromkeys(statistic.members_at(n, p)), calibration_size(n, p)
            wanted = tuple((quantity_of(member, n, p), count) for member in members)
            order = Order(Stream(CALIBRATION, n, p, CALIBRATION_SEED), wanted)
            with self._progress.task(f"Calibrating {statistic.name}", order.nanoseconds) as advance:
                (delivery,) = self._simulate([order], advance)
            tables = {name: np.sort(tally.head) for name, tally in delivery.tallies.items()}
            if len(self._calibrated) == _CALIBRATIONS_KEPT:
                del self._calibrated[next(iter(self._calibrated))]
            self._calibrated[statistic.name, n, p] = statistic.calibrated(tables)
        return self._calibrated[statistic.name, n, p]

    def hand_over_progress(self) -> None:
        """Give the recorder whatever has been computed of the unfinished orders."""
        for entry in self._open.values():
            for index, slot in enumerate(entry.slots):
                tally = entry.job.tallies[index]
                if tally.count > entry.saved[index] and index not in entry.job.faults:
                    self._recorder.add(slot.write(tally, tally.count == entry.job.targets[index]))
                    entry.saved[index] = tally.count

    def _prepared(self, stream: Stream, quantity: Quantity) -> Quantity:
        return replace(quantity, statistic=self.calibrated(quantity.statistic, stream.n, stream.p))

    def _with_calibration(self, order: Order) -> Order:
        return replace(
            order, wanted=tuple((self._prepared(order.stream, q), c) for q, c in order.wanted)
        )

    def _simulate(
        self, orders: list[Order], advance: Callable[[float], None]
    ) -> Iterator[Delivery]:
        def watch(job: runner.Job) -> None:
            entry = self._open[job]
            for index, fault in job.faults.items():
                if job.work.quantities[index].statistic.name not in entry.order.optional:
                    raise fault
            done = sum(tally.count for tally in job.tallies) / max(sum(job.targets), 1)
            advance((done - entry.reported) * entry.order.nanoseconds)
            entry.reported = done
            if self._recorder.is_due:
                self.hand_over_progress()
                self._recorder.checkpoint()

        self._recorder.checkpoint()
        for job in runner.run(map(self._started, orders), self._executor, watch):
            watch(job)
            yield self._finished(self._open.pop(job))

    def _started(self, order: Order) -> runner.Job:
        claimed: list[tuple[Slot, Tally]] = []
        if not order.stream.law.private and (cache := self.cache):
            with self._recorder.guarded():
                claimed = cache.claim(order.stream, order.wanted)
        tallies = [tally for _, tally in claimed] or [
            Tally(keeps_all=order.keeps_all) for _ in order.wanted
        ]
        work = Work(order.stream, tuple(quantity for quantity, _ in order.wanted))
        job = runner.Job(work, tallies, [count for _, count in order.wanted])
        self._open[job] = _Open(order, job, [s for s, _ in claimed], [t.count for t in tallies])
        return job

    def _finished(self, entry: _Open) -> Delivery:
        job, names = entry.job, [quantity.name for quantity in entry.job.work.quantities]
        for index, slot in enumerate(entry.slots):
            if index not in job.faults:
                self._recorder.add(slot.write(job.tallies[index], complete=True))
        tallies = {names[i]: tally for i, tally in enumerate(job.tallies) if i not in job.faults}
        return Delivery(entry.order, tallies, {names[i]: fault for i, fault in job.faults.items()})
