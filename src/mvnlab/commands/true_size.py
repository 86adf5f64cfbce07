"""`size`: how often an asymptotic test really rejects normal samples."""

from dataclasses import asdict
from typing import Any, Unpack

from mvnlab.commands.simulating import NULL_REPLICATIONS, Plan
from mvnlab.design import Design, Grid
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.inference import Bound, Region, asymptotic_region, kurita_delta, proportion
from mvnlab.engine.task import Quantity
from mvnlab.errors import InputError
from mvnlab.lab import Lab
from mvnlab.options import Integers, Levels, Options, Texts
from mvnlab.output.result import Result
from mvnlab.store.records import Row


def size(
    statistic: Texts | None = None,
    *,
    n: Integers,
    p: Integers,
    all: bool = False,
    alpha: Levels = 0.05,
    replications: int | None = None,
    seed: int | None = None,
    covariance: Any = None,
    **options: Unpack[Options],
) -> Result:
    """The true size of each asymptotic test, from 100,000 normal samples by default.

    For a two-sided statistic, `delta` is Kurita's sum of the two tails' errors.
    """
    design = Design.of(locals())
    with Lab(options) as lab:
        return lab.record("size", asdict(design), plan_size(lab, design).compute)


def plan_size(lab: Lab, design: Design) -> Plan:
    grid, replications = Grid(lab, design, "size"), design.replications or NULL_REPLICATIONS
    levels = design.alpha or (0.05,)
    if replications * min(levels) < 1:
        raise InputError(
            f"alpha = {min(levels):g} is too small for {replications:,} replications: it needs at "
            f"least {round(1 / min(levels))} to expect one rejection. Raise -r."
        )
    orders = grid.null_orders(grid.checked(), replications)

    def compute() -> list[Row]:
        rows = []
        for delivery in grid.deliveries(orders, "Simulating"):
            n, p = delivery.order.stream.n, delivery.order.stream.p
            for quantity, tally in delivery.found:
                null = Distribution(tally)
                for alpha in levels:
                    place = {"statistic": quantity.statistic.name, "n": n, "p": p, "alpha": alpha}
                    found = _size_fields(null, reference_region(quantity, n, p, alpha))
                    rows.append(place | found | {"replications": null.count, "seed": design.seed})
        return rows

    return Plan(orders, compute)


def reference_region(quantity: Quantity, n: int, p: int, alpha: float) -> Region:
    """Where the asymptotic test rejects."""
    reference = None if quantity.as_p else quantity.statistic.reference(n, p)
    if reference is None:
        return Region(Bound(alpha), None, alpha)
    return asymptotic_region(reference, alpha, quantity.tail)


def _size_fields(null: Distribution, region: Region) -> Row:
    found = proportion(sum(region.hits(null)), null.count)
    delta = kurita_delta(null, region) if region.lower and region.upper else None
    return {
        "size": found.value,
        "se": found.se,
        "delta": delta and delta.value,
        "delta_se": delta and delta.se,
    }
