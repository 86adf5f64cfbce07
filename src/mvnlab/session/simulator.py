"""Draws on demand: from the store where it has them, from the engine where not, and saved."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mvnlab.engine import runner
from mvnlab.engine.blocks import Quantity
from mvnlab.engine.executors import Executor
from mvnlab.engine.null_laws import CALIBRATION, CALIBRATION_SEED
from mvnlab.engine.streams import Stream
from mvnlab.engine.tally import Tally
from mvnlab.engine.task import Work
from mvnlab.numerics.modes import has_kernels
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.combination import calibration_size
from mvnlab.session import timing
from mvnlab.session.cache import Cache, Slot
from mvnlab.session.memory import Memory
from mvnlab.session.orders import Delivery, Order, quantity_of
from mvnlab.session.progress import Tasks
from mvnlab.session.recorder import Recorder

_CALIBRATIONS_KEPT = 16


@dataclass(eq=False)
class _Open:
    order: Order
    job: runner.Job
    seconds: float
    slots: Sequence[Slot] = ()
    saved: list[int] = field(default_factory=list)
    reported: float = 0.0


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
        progress: Tasks,
        warn: Callable[[str], None],
        workers: int | None,
        remembers: bool,
    ) -> None:
        self._recorder, self._executor, self._progress = recorder, executor, progress
        self._warn, self._workers = warn, workers
        # Hears of each finished tally that goes to the store.
        self.on_stored: Callable[[Stream, Quantity, Tally], None] | None = None
        self._cache: Cache | None = None
        self._memory = Memory(workers) if remembers else None
        self._open: dict[runner.Job, _Open] = {}
        self._calibrated: dict[tuple[str, int, int, bool], BoundStatistic] = {}

    @property
    def cache(self) -> Cache | None:
        store = self._recorder.store
        if store and self._cache is None:
            self._cache = Cache(self._prepared, self._rechecked, self._warn, store)
        return self._cache if store else None

    def seconds(self, orders: Sequence[Order]) -> float:
        """An estimate, for when nothing is stored. On a cluster it is one core's declared work."""
        if self._workers is None:
            return sum(order.nanoseconds for order in orders) / 1e9
        return sum(timing.seconds(order, self._workers) for order in orders)

    def fill(self, orders: Sequence[Order], doing: str) -> Iterator[Delivery]:
        """Deliver the orders in turn. Only those being worked on are held in memory."""
        with self._progress.task(doing, self.seconds(orders)) as advance:
            for batch in _batches(orders):
                yield from self._simulate([*map(self._with_calibration, batch)], advance)

    def calibrated(self, statistic: BoundStatistic, n: int, p: int) -> BoundStatistic:
        """The statistic ready to compute: a combination first needs its members' null draws."""
        if not statistic.members or statistic.calibration or statistic.declaration.ranked:
            return statistic
        if (key := (statistic.name, n, p, has_kernels())) not in self._calibrated:
            members, count = dict.fromkeys(statistic.members_at(n, p)), calibration_size(n, p)
            wanted = tuple((quantity_of(member, n, p), count) for member in members)
            order = Order(Stream(CALIBRATION, n, p, CALIBRATION_SEED), wanted)
            with self._progress.task(
                f"Calibrating {statistic.name}", self.seconds([order])
            ) as advance:
                (delivery,) = self._simulate([order], advance)
            tables = {name: np.sort(tally.head) for name, tally in delivery.tallies.items()}
            if len(self._calibrated) == _CALIBRATIONS_KEPT:
                del self._calibrated[next(iter(self._calibrated))]
            self._calibrated[key] = statistic.calibrated(tables)
        return self._calibrated[key]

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

    def _rechecked(self, stream: Stream, quantity: Quantity, start: Tally, count: int) -> Tally:
        job = runner.Job(Work(stream, (quantity,)), [start], [count])
        with self._progress.fraction(f"Rechecking the stored {quantity.name}") as report:
            for _ in runner.run(
                [job], self._executor, lambda _: report(job.tallies[0].count / count)
            ):
                pass
        return Tally() if job.faults else job.tallies[0]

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
            advance((done - entry.reported) * entry.seconds)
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
                claimed = cache.claim(order)
        tallies = [tally for _, tally in claimed] or [
            (self._memory and self._memory.recall(order.stream, quantity, count))
            or order.begun.get(quantity.name)
            or Tally(keeps_all=order.keeps_all)
            for quantity, count in order.wanted
        ]
        work = Work(order.stream, tuple(quantity for quantity, _ in order.wanted))
        job = runner.Job(work, tallies, [count for _, count in order.wanted])
        saved = [tally.count if slot.kept_draws else 0 for slot, tally in claimed]
        self._open[job] = _Open(order, job, self.seconds([order]), [s for s, _ in claimed], saved)
        return job

    def _finished(self, entry: _Open) -> Delivery:
        job, names = entry.job, [quantity.name for quantity in entry.job.work.quantities]
        for index, slot in enumerate(entry.slots):
            if index not in job.faults:
                self._recorder.add(slot.write(job.tallies[index], complete=True))
        tallies = {names[i]: tally for i, tally in enumerate(job.tallies) if i not in job.faults}
        faults = {names[i]: fault for i, fault in job.faults.items()}
        delivery = Delivery(entry.order, tallies, faults)
        if self.on_stored and entry.slots:
            for quantity, tally in delivery.found:
                self.on_stored(entry.order.stream, quantity, tally)
        if self._memory and not entry.slots:
            for quantity, tally in delivery.found:
                self._memory.keep(entry.order.stream, quantity, tally)
        return delivery
