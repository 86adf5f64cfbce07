"""`critical`: the most precise stored critical values, simulated where there are none."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from mvnlab.arguments import FilePath, Integers, Levels, Texts
from mvnlab.calls.parameters import public
from mvnlab.calls.recording import recorded, unrecorded
from mvnlab.commands.critical.journal import critical_tables
from mvnlab.commands.critical.layout import critical_layout
from mvnlab.commands.critical.outcome import CriticalValues, SourcedCriticalRow
from mvnlab.commands.critical.unchecked import stored_uses
from mvnlab.commands.critical.versions import rows_of_version
from mvnlab.context import Context
from mvnlab.engine.blocks import Quantity
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.inference import LEAST_BEYOND, replications_needed
from mvnlab.engine.streams import SCHEME, Stream
from mvnlab.errors import InputError, MvnlabError
from mvnlab.kinds import Kind, Plan, register
from mvnlab.registry.statistic import Tail
from mvnlab.report.styles import Styles
from mvnlab.result import Result
from mvnlab.results.outcome import Caution, Note, Outcome
from mvnlab.session import Session
from mvnlab.session.orders import Order
from mvnlab.simulation.design import NULL_REPLICATIONS, Design, Grid
from mvnlab.simulation.null_summaries import critical_rows
from mvnlab.simulation.planning import step_by
from mvnlab.spelling import option
from mvnlab.store.records import Run
from mvnlab.wording import joined

_NEAREST = 5
_MISSING_SHOWN = 5

Place = tuple[str, int, int]


@public(
    replications="Only a run with at least so many samples will do. Default: the most stored, "
    "else 100000.",
    seed="Only a run with this seed will do. Default: any, else 1729.",
    stored_only="Simulate nothing: fail if a value is not stored. This needs no plugin.",
    n="Numbers of rows. 20:60:20 means 20, 40 and 60. Default: all that are stored.",
    p="Numbers of columns. Default: all that are stored.",
)
def critical(
    statistic: Texts | None = None,
    *,
    n: Integers | None = None,
    p: Integers | None = None,
    all: bool = False,
    alpha: Levels = 0.05,
    replications: int | None = None,
    seed: int | None = None,
    covariance: Any = None,
    stored_only: bool = False,
    db: FilePath | None = None,
    store: bool = True,
    plugin: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str | None = None,
    command: str | None = None,
    context: Context | None = None,
) -> Result:
    """Look up critical values, simulating any that are missing.

    A look-up that finds them all makes no run of its own, unless it is given a `label`.
    Without `n` or `p` it lists what is stored, and simulates nothing.

    Returns
    -------
    Rows of `lower` and `upper` with their standard errors, the asymptotic values, and the `run`
    that they come from: the finished one with the most replications.

    Examples
    --------
    >>> round(mvnlab.critical("hz", n=20, p=2, replications=2000)[0]["upper"], 1)
    0.7
    """
    design = Design.of(
        statistic=statistic,
        all=all,
        n=n,
        p=p,
        alpha=alpha,
        replications=replications,
        seed=seed,
        covariance=covariance,
        needs_sizes=False,
    )
    is_listing = not (design.n and design.p)
    if is_listing and not design.statistic:
        raise InputError(
            f"Give the sizes, such as {option('n', '20,50')} {option('p', '2,5')}; or name a "
            "statistic, to list what is stored."
        )
    with Session(reads_only=stored_only or is_listing) as session:
        absent = [name for name in design.statistic if _is_only_stored(session, name)]
        if (unloaded := [name for name in absent if "@" not in name]) and not (
            stored_only or is_listing
        ):
            raise InputError(
                f"The plugin of {unloaded[0]} is not loaded, but the store has values of it.",
                advice=f"Give the plugin with {option('plugin')}, or read them unchecked with "
                f"{option('stored_only', True)}.",
            )
        if absent or is_listing:
            return unrecorded(session, _stored(session, design, absent, any_seed=seed is None))
        grid = Grid(session, design, "null")
        found = {
            (quantity.name, *size): _look_up(session, grid, quantity, size, any_seed=seed is None)
            for size, quantities in grid.checked().items()
            for quantity in quantities
        }
        rows = [row for stored in found.values() for row in stored]
        missing = [place for place, stored in found.items() if not stored]
        if not missing and not session.context.label:
            return unrecorded(session, CriticalValues(rows=rows, remarks=grid.remarks))
        if missing and stored_only:
            raise MvnlabError(_nothing_stored(session, grid, missing))
        # Stored values go through the simulator too, so that this run also refers to their draws.
        plan = plan_critical(session, design, rows)
        return recorded(session, CriticalValues, design, plan.compute)


def _is_only_stored(session: Session, name: str) -> bool:
    if "@" in name:
        return True
    known = name.partition(":")[0].strip().casefold() in session.catalog.statistics
    return (
        not known
        and session.recorder.store is not None
        and bool(session.store.finished_uses(name, None, SCHEME))
    )


def _stored(session: Session, design: Design, absent: list[str], any_seed: bool) -> CriticalValues:
    """What the store has of each statistic: rechecked, unless its plugin is `absent`."""
    present = replace(design, statistic=tuple(s for s in design.statistic if s not in absent))
    rows, remarks = list[SourcedCriticalRow](), list[Note | Caution]()
    if present.statistic or present.all:
        grid = Grid(session, present, "null")
        for statistic in grid.selection.statistics:
            uses = stored_uses(session, statistic.name, design, any_seed)
            for p, n in sorted({(use.cell.key.p, use.cell.key.n) for use in uses}):
                quantity = grid.quantity(statistic, n, p)
                rows += (found := _look_up(session, grid, quantity, (n, p), any_seed))
                if not found:
                    said = "it has too few replications, or another version of the code made it"
                    remarks.append(Note(f"Left out {statistic.name} at n = {n}, p = {p}: {said}."))
        remarks += grid.remarks
    for name in absent:
        own, said_of_it = rows_of_version(session, name, design, any_seed)
        rows += own
        remarks += said_of_it
    places = {(row.statistic, row.n, row.p) for row in rows}
    names = [*absent, *(session.binder.bind(name).name for name in present.statistic)]
    for name, (n, p) in itertools.product(names, design.sizes):
        if (name, n, p) not in places:
            raise MvnlabError(
                f"Nothing is stored for {name} at n = {n}, p = {p} that serves this request. "
                f"Leave out {option('n')} and {option('p')} to list what is."
            )
    if not rows:
        raise MvnlabError(
            " ".join([f"Nothing is stored for {joined(names)} that serves this request.", *remarks])
        )
    return CriticalValues(rows=rows, remarks=remarks)


def replay_critical(session: Session, run: Run, stored: CriticalValues, data: Any) -> Outcome:
    return plan_critical(session, Design.from_request(run.request, stored), stored.rows).compute()


def plan_critical(
    session: Session, design: Design, known: Iterable[SourcedCriticalRow] = ()
) -> Plan:
    """A cell with a `known` row uses that row's seed and replications, and others the design's."""
    sources = {(row.statistic, row.n, row.p): row for row in known}
    grid, replications = Grid(session, design, "null"), design.replications or NULL_REPLICATIONS
    cells = grid.checked()
    fresh = {
        size: [q for q in each if (q.name, *size) not in sources] for size, each in cells.items()
    }
    if any(fresh.values()):
        grid.require_resolution(fresh, replications, "replications")
    orders = grid.null_orders(fresh, replications)
    places = {(q.name, *size): q for size, quantities in cells.items() for q in quantities}
    for (name, n, p), quantity in places.items():
        if source := sources.get((name, n, p)):
            stream = Stream(grid.null_law(quantity.statistic, n, p), n, p, source.seed)
            orders.append(Order(stream, ((quantity, source.replications),), levels=design.levels))

    def compute() -> CriticalValues:
        found = {
            (q.name, stream.n, stream.p): critical_rows(
                q.statistic, stream, Distribution(tally), design.levels
            )
            for stream, q, tally in grid.simulated(orders, "Simulating")
        }
        own = session.recorder.run.id if session.recorder.store else None
        rows = [
            SourcedCriticalRow(**vars(row), run=sources[place].run if place in sources else own)
            for place in places
            for row in found.get(place, [])
        ]
        bounds = [row for each in found.values() for row in each]
        return CriticalValues(rows=rows, critical_values=bounds, remarks=grid.remarks)

    return Plan(orders, compute, grid.remarks)


def _look_up(
    session: Session, grid: Grid, quantity: Quantity, size: tuple[int, int], any_seed: bool
) -> list[SourcedCriticalRow]:
    cache, law = session.simulator.cache, grid.null_law(quantity.statistic, *size)
    if cache is None:
        return []
    design = grid.design
    for use in session.store.finished_uses(quantity.name, law.name, SCHEME, *size):
        stream = Stream(law, *size, use.cell.key.seed)
        suits = use.replications >= _needed(design, quantity.tail)
        if not suits or not (any_seed or stream.seed == design.seed):
            continue
        order = Order(stream, ((quantity, use.replications),), levels=design.levels)
        if (tally := cache.current(order, use.cell)) and tally.count == use.replications:
            grid.require_resolution({size: [quantity]}, tally.count, "replications")
            rows = critical_rows(quantity.statistic, stream, Distribution(tally), design.levels)
            return [SourcedCriticalRow(**vars(row), run=use.run_id) for row in rows]
    return []


def _needed(design: Design, tail: Tail) -> int:
    return max(
        replications_needed(min(design.levels), tail, LEAST_BEYOND), design.replications or 0
    )


def _nothing_stored(session: Session, grid: Grid, missing: list[Place]) -> str:
    lines = []
    for name, n, p in missing[:_MISSING_SHOWN]:
        statistic, most = session.binder.bind(name), dict[tuple[int, int], int]()
        for use in session.store.finished_uses(name, grid.null_law(statistic, n, p).name, SCHEME):
            most.setdefault((use.cell.key.n, use.cell.key.p), use.replications)
        needed, why = _needed(grid.design, statistic.tail), ""
        if (n, p) in most:
            too_few = f" with the {needed} replications that this needs"
            why = too_few if most[n, p] < needed else " for this seed and this version of its code"
        lines.append(f"Nothing is stored for {name} at n = {n}, p = {p}{why}.")
        near = sorted(most, key=lambda at: abs(math.log(at[0] / n)) + 2 * abs(math.log(at[1] / p)))
        lines += ["The nearest cells:"] if near else []
        lines += [f"  n = {a}, p = {b} ({most[a, b]:,} replications)" for a, b in near[:_NEAREST]]
    if len(missing) > _MISSING_SHOWN:
        lines.append(f"Nor for {len(missing) - _MISSING_SHOWN} more cells.")
    return "\n".join(
        [*lines, f"Leave out {option('stored_only', True)} to simulate what is missing."]
    )


def _charts(found: CriticalValues) -> Styles:
    from mvnlab.commands.critical.charts import styles

    return styles(found.plain_rows())


register(
    Kind(
        CriticalValues,
        critical_layout,
        title="Critical values",
        charts=_charts,
        journal=lambda found: critical_tables(found.rows),
        replay=replay_critical,
        step=step_by(plan_critical),
    )
)
