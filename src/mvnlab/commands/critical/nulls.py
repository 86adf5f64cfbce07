"""The null distributions that a look-up reads, and the plan that simulates those it lacks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

from mvnlab.engine.blocks import Quantity
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.inference import simulated_region
from mvnlab.engine.streams import Stream
from mvnlab.engine.tally import Tally
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.statistic import Tail
from mvnlab.results.outcome import CriticalRow
from mvnlab.session import Session
from mvnlab.session.orders import Order
from mvnlab.simulation.design import NULL_REPLICATIONS, Grid
from mvnlab.simulation.null_summaries import critical_rows, region_row

Place = tuple[str, int, int]
Found = TypeVar("Found")


@dataclass(frozen=True)
class Null:
    """A statistic's draws at one size, which lack its `offset`, and the `run` that made them.

    Without its plugin there is no `statistic`, but perhaps the rows that the run `recorded`.
    """

    name: str
    stream: Stream
    draws: Distribution
    tail: Tail
    offset: float
    run: str | None
    statistic: BoundStatistic | None = None
    recorded: Sequence[CriticalRow] = ()

    @classmethod
    def of(cls, statistic: BoundStatistic, stream: Stream, tally: Tally, run: str | None) -> "Null":
        offset = statistic.offset(stream.n, stream.p)
        return cls(
            statistic.name, stream, Distribution(tally), statistic.tail, offset, run, statistic
        )

    @property
    def place(self) -> Place:
        return self.name, self.stream.n, self.stream.p

    @property
    def rechecked(self) -> bool | None:
        """As rows have it: False without the plugin, and otherwise left out."""
        return None if self.statistic else False

    def critical_rows(self, levels: Sequence[float]) -> list[CriticalRow]:
        if self.statistic:
            return critical_rows(self.statistic, self.stream, self.draws, levels)
        regions = {alpha: simulated_region(self.draws, alpha, self.tail) for alpha in levels}
        # A recorded row has the asymptotic values too.
        recorded = {row.alpha: row for row in self.recorded}
        return [
            recorded.get(alpha) or region_row(self.name, self.stream, alpha, at, None, self.offset)
            for alpha, at in regions.items()
        ]


class Source(Protocol):
    """A row that says which stored draws it came from."""

    @property
    def statistic(self) -> str: ...
    @property
    def n(self) -> int: ...
    @property
    def p(self) -> int: ...
    @property
    def seed(self) -> int: ...
    @property
    def replications(self) -> int: ...
    @property
    def run(self) -> str | None: ...


def read_at(order: Order, values: Sequence[float]) -> Order:
    """The order, whose draws will be compared with these values of each statistic."""
    n, p = order.stream.n, order.stream.p
    observed = {q.name: [v - q.statistic.offset(n, p) for v in values] for q, _ in order.wanted}
    return replace(order, observed=observed)


class NullPlan:
    """A cell with a `known` row uses that row's seed and replications, and others the design's."""

    def __init__(
        self, session: Session, grid: Grid, known: Sequence[Source], values: Sequence[float] = ()
    ) -> None:
        self._session, self._grid = session, grid
        self._sources = {(row.statistic, row.n, row.p): row for row in known}
        cells = grid.checked()
        self._places = {(q.name, *size): q for size, each in cells.items() for q in each}
        self.replications = grid.design.replications or NULL_REPLICATIONS
        self.fresh: Mapping[tuple[int, int], list[Quantity]] = {
            size: [q for q in each if (q.name, *size) not in self._sources]
            for size, each in cells.items()
        }
        orders = grid.null_orders(self.fresh, self.replications)
        # Stored draws go through the simulator too, so that this run also refers to them.
        for (name, n, p), quantity in self._places.items():
            if source := self._sources.get((name, n, p)):
                stream = Stream(grid.null_law(quantity.statistic, n, p), n, p, source.seed)
                wanted = ((quantity, source.replications),)
                orders.append(Order(stream, wanted, levels=grid.design.levels))
        self.orders = [read_at(order, values) for order in orders]

    def rows(self, rows_of: Callable[[Null], list[Found]]) -> list[Found]:
        found = {null.place: rows_of(null) for null in self._simulated()}
        return [row for place in self._places for row in found.get(place, [])]

    def _simulated(self) -> Iterator[Null]:
        recorder = self._session.recorder
        for stream, quantity, tally in self._grid.simulated(self.orders, "Simulating"):
            source = self._sources.get((quantity.name, stream.n, stream.p))
            own = recorder.run.id if recorder.store else None
            yield Null.of(quantity.statistic, stream, tally, source.run if source else own)
