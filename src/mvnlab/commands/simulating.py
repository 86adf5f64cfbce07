"""`simulate`: the null law of some statistics, stored."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, Unpack

from mvnlab.design import LEAST_BEYOND, Design, Grid
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.inference import replications_needed
from mvnlab.engine.moments import moments
from mvnlab.engine.streams import Stream
from mvnlab.engine.tally import Tally
from mvnlab.fields import critical_row, keep_histogram, value_fields
from mvnlab.lab import Lab
from mvnlab.options import Integers, Levels, Options, Texts
from mvnlab.output.result import Result
from mvnlab.registry.bound import BoundStatistic
from mvnlab.session.simulator import Order
from mvnlab.store.records import Row

NULL_REPLICATIONS = 100_000
USUAL_LEVELS = (0.1, 0.05, 0.01)


@dataclass(frozen=True)
class Plan:
    """A checked design: the simulations that it takes, and the way from them to its rows."""

    orders: list[Order]
    compute: Callable[[], list[Row]]


def simulate(
    statistic: Texts | None = None,
    *,
    n: Integers,
    p: Integers,
    all: bool = False,
    alpha: Levels | None = None,
    replications: int | None = None,
    seed: int | None = None,
    covariance: Any = None,
    **options: Unpack[Options],
) -> Result:
    """Simulate the null law of each statistic at each (n, p), and store it.

    A row has its moments with their standard errors, and a checksum of every draw. The result's
    `critical_values` are at `alpha`: 0.1, 0.05 and 0.01 by default. `replications` is 100,000 by
    default. `covariance` is for statistics whose null law depends on it.
    """
    design = Design.of(locals())
    with Lab(options) as lab:
        return lab.record("simulate", asdict(design), plan_simulate(lab, design).compute)


def plan_simulate(lab: Lab, design: Design) -> Plan:
    grid, replications = Grid(lab, design, "null"), design.replications or NULL_REPLICATIONS
    cells = grid.checked()
    if design.alpha:
        grid.require_resolution(cells, replications, "-r")
    orders = grid.null_orders(cells, replications)

    def compute() -> list[Row]:
        rows = []
        for delivery in grid.deliveries(orders, "Simulating"):
            stream = delivery.order.stream
            for quantity, tally in delivery.found:
                statistic, null = quantity.statistic, Distribution(tally)
                rows.append(_moments_row(statistic, stream, tally))
                keep_histogram(lab, statistic, stream, null)
                keep_critical_values(lab, statistic, stream, null, design.alpha or USUAL_LEVELS)
        return rows

    return Plan(orders, compute)


def keep_critical_values(
    lab: Lab,
    statistic: BoundStatistic,
    stream: Stream,
    null: Distribution,
    levels: tuple[float, ...],
) -> None:
    """Store with the run the critical values at those levels that the draws can resolve."""
    lab.critical_values += [
        critical_row(statistic, stream, null, alpha)
        for alpha in levels
        if null.count >= replications_needed(alpha, statistic.tail, LEAST_BEYOND)
    ]


def _moments_row(statistic: BoundStatistic, stream: Stream, tally: Tally) -> Row:
    row: Row = {"statistic": statistic.name, "n": stream.n, "p": stream.p}
    row |= {"replications": tally.count, "seed": stream.seed}
    for name, estimate in moments(tally).items():
        offset = statistic.offset(stream.n, stream.p) if name == "mean" else 0.0
        row |= value_fields(name, estimate.value, offset) if offset else {name: estimate.value}
        row[f"{name}_se"] = estimate.se
    return row | {"checksum": tally.checksum}
