"""What is asked of the simulator, and what it delivers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from mvnlab.engine.blocks import Quantity
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.inference import p_value, tail_share
from mvnlab.engine.streams import Stream
from mvnlab.engine.tally import Tally
from mvnlab.errors import MvnlabError
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.probe import traits

USUAL_LEVELS = (0.1, 0.05, 0.01)


@dataclass(frozen=True)
class Order:
    """So many draws of each quantity, on one stream. `optional` ones may fail alone.

    With `keeps_all`, which needs a private law or no store, the draws are not summarised however
    many they are. They will be read at the `levels`, and at the values `observed` of a quantity. A
    private law's draws go on from those `begun`.
    """

    stream: Stream
    wanted: tuple[tuple[Quantity, int], ...]
    optional: frozenset[str] = frozenset()
    keeps_all: bool = False
    levels: Sequence[float] = USUAL_LEVELS
    begun: Mapping[str, Tally] = field(default_factory=dict)
    observed: dict[str, list[float]] = field(default_factory=dict)

    @property
    def nanoseconds(self) -> float:
        """Rough work for one core, by the declared costs."""
        n, p = self.stream.n, self.stream.p
        longest = max((count for _, count in self.wanted), default=0)
        costs = {quantity.statistic.cost(n, p): count for quantity, count in self.wanted}
        own = sum(cost.nanoseconds(n, p) * count for cost, count in costs.items())
        each = (q.sequential.usual_draws for q, _ in self.wanted if q.sequential)
        return (own + longest * sampling_nanoseconds(n, p)) * max(each, default=1)

    def least_share(self, quantity: Quantity, tally: Tally) -> float:
        """The smallest probability of one tail that will be read from these draws."""
        levels = [min(level, 1 - level) for level in self.levels]
        if values := self.observed.get(quantity.name):
            null = Distribution(tally)
            levels += [p_value(null, value, quantity.tail).value for value in values]
        return tail_share(min(levels), quantity.tail)


@dataclass(frozen=True)
class Delivery:
    """An order's tallies by the quantities' names, and the faults of the optional ones."""

    order: Order
    tallies: dict[str, Tally]
    faults: dict[str, MvnlabError]

    @property
    def found(self) -> list[tuple[Quantity, Tally]]:
        return [(q, self.tallies[q.name]) for q, _ in self.order.wanted if q.name in self.tallies]


def sampling_nanoseconds(n: int, p: int) -> float:
    """Roughly what one core needs to draw and whiten a sample."""
    return n * p * (8 + p / 4)


def quantity_of(statistic: BoundStatistic, n: int, p: int, as_p: bool = False) -> Quantity:
    return Quantity(statistic, traits(statistic, n, p).mixed, as_p)
