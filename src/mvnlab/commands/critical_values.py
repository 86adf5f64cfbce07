"""`critical`: the most precise stored critical values, simulated where there are none."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any, Unpack

from mvnlab.commands.simulating import NULL_REPLICATIONS, Plan
from mvnlab.design import LEAST_BEYOND, Design, Grid
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.inference import replications_needed
from mvnlab.engine.streams import SCHEME, Stream
from mvnlab.engine.task import Quantity
from mvnlab.errors import MvnlabError
from mvnlab.fields import critical_row
from mvnlab.lab import Lab
from mvnlab.options import Integers, Levels, Options, Texts
from mvnlab.output.result import Result
from mvnlab.session.simulator import Order
from mvnlab.store.records import Row

_NEAREST = 5
_MISSING_SHOWN = 5

Place = tuple[str, int, int]


@dataclass(frozen=True)
class _Source:
    """A finished run's draws of one statistic at one size."""

    run: str
    seed: int
    replications: int


def critical(
    statistic: Texts | None = None,
    *,
    n: Integers,
    p: Integers,
    all: bool = False,
    alpha: Levels = 0.05,
    replications: int | None = None,
    seed: int | None = None,
    covariance: Any = None,
    stored_only: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Critical values with their standard errors, and the asymptotic ones beside them.

    They come from the finished run with the most replications, which each row names. Given
    `replications`, only a run with at least so many will do; given `seed`, only one with that
    seed. Where there is none they are simulated, unless `stored_only`, which raises MvnlabError.
    A look-up that finds them all makes no run of its own, unless it is given a `label`.
    """
    design = _with_level(Design.of(locals()))
    with Lab(options, reads_only=stored_only) as lab:
        grid = Grid(lab, design, "null")
        cells = grid.checked()
        found = {
            (quantity.name, *size): stored
            for size, quantities in cells.items()
            for quantity in quantities
            if (stored := _look_up(lab, grid, design, quantity, size, any_seed=seed is None))
        }
        places = [(quantity.name, *size) for size, each in cells.items() for quantity in each]
        missing = [place for place in places if place not in found]
        if not missing and not options.get("label"):
            return lab.result("critical", [row for place in places for row in found[place]])
        if missing and stored_only:
            raise MvnlabError(_nothing_stored(lab, grid, design, missing))
        # The rest are read through the simulator too, so that the run holds on to their draws.
        sources = sources_of([rows[0] for rows in found.values()])
        return lab.record("critical", asdict(design), plan_critical(lab, design, sources).compute)


def sources_of(rows: list[Row]) -> dict[Place, _Source]:
    return {
        (row["statistic"], row["n"], row["p"]): _Source(
            row["run"], row["seed"], row["replications"]
        )
        for row in rows
    }


def plan_critical(lab: Lab, design: Design, sources: dict[Place, _Source] | None = None) -> Plan:
    """Critical values from the design's seed and replications, or those of `sources`."""
    design, sources = _with_level(design), sources or {}
    grid, replications = Grid(lab, design, "null"), design.replications or NULL_REPLICATIONS
    cells = grid.checked()
    fresh = {
        size: [q for q in each if (q.name, *size) not in sources] for size, each in cells.items()
    }
    if any(fresh.values()):
        grid.require_resolution(fresh, replications, "-r")
    orders = grid.null_orders(fresh, replications)
    for (n, p), quantities in cells.items():
        for quantity in quantities:
            if source := sources.get((quantity.name, n, p)):
                stream = Stream(grid.null_law(quantity.statistic, n, p), n, p, source.seed)
                orders.append(Order(stream, ((quantity, source.replications),)))

    def compute() -> list[Row]:
        found: dict[Place, list[Row]] = {}
        for delivery in grid.deliveries(orders, "Simulating"):
            stream = delivery.order.stream
            for quantity, tally in delivery.found:
                place, null = (quantity.name, stream.n, stream.p), Distribution(tally)
                rows = [critical_row(quantity.statistic, stream, null, a) for a in design.alpha]
                lab.critical_values += rows
                own = lab.recorder.run.id if lab.recorder.store else None
                found[place] = [
                    row | {"run": sources[place].run if place in sources else own} for row in rows
                ]
        places = [(quantity.name, *size) for size, each in cells.items() for quantity in each]
        return [row for place in places for row in found.get(place, [])]

    return Plan(orders, compute)


def _with_level(design: Design) -> Design:
    return replace(design, alpha=design.alpha or (0.05,))


def _look_up(
    lab: Lab, grid: Grid, design: Design, quantity: Quantity, size: tuple[int, int], any_seed: bool
) -> list[Row]:
    cache, law = lab.simulator.cache, grid.null_law(quantity.statistic, *size)
    if cache is None:
        return []
    needed = replications_needed(min(design.alpha), quantity.tail, LEAST_BEYOND)
    stale = set()
    for use in lab.store.finished_uses(quantity.name, law.name, SCHEME, *size):
        stream = Stream(law, *size, use.cell.key.seed)
        suits = use.replications >= max(needed, design.replications or 0)
        if not suits or use.cell.id in stale or not (any_seed or stream.seed == design.seed):
            continue
        if not cache.is_current(stream, quantity, use.cell):
            stale.add(use.cell.id)
        elif (tally := cache.load(use.cell, use.replications)).count == use.replications:
            grid.require_resolution({size: [quantity]}, tally.count, "-r")
            null = Distribution(tally)
            rows = [critical_row(quantity.statistic, stream, null, alpha) for alpha in design.alpha]
            return [row | {"run": use.run_id} for row in rows]
    return []


def _nothing_stored(lab: Lab, grid: Grid, design: Design, missing: list[Place]) -> str:
    lines = []
    for name, n, p in missing[:_MISSING_SHOWN]:
        statistic = lab.binder.bind(name)
        uses = lab.store.finished_uses(name, grid.null_law(statistic, n, p).name, SCHEME)
        most: dict[tuple[int, int], int] = {}
        for use in uses:
            most.setdefault((use.cell.key.n, use.cell.key.p), use.replications)
        needed = replications_needed(min(design.alpha), statistic.tail, LEAST_BEYOND)
        needed = max(needed, design.replications or 0)
        why = ""
        if (n, p) in most:
            too_few = f" with the {needed} replications that this needs"
            why = too_few if most[n, p] < needed else " for this seed and this version of its code"
        lines.append(f"Nothing is stored for {name} at n = {n}, p = {p}{why}.")
        nearest = sorted(
            most, key=lambda at: abs(math.log(at[0] / n)) + 2 * abs(math.log(at[1] / p))
        )
        lines += ["The nearest cells:"] if nearest else []
        lines += [
            f"  n = {a}, p = {b} ({most[a, b]:,} replications)" for a, b in nearest[:_NEAREST]
        ]
    if len(missing) > _MISSING_SHOWN:
        lines.append(f"Nor for {len(missing) - _MISSING_SHOWN} more cells.")
    return "\n".join([*lines, "Leave out --stored-only to simulate what is missing."])
