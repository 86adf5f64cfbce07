"""Null draws from the store alone, for a statistic whose plugin is not here."""

from collections.abc import Callable, Iterator, Sequence

from mvnlab.calls.tabulating import tail_of
from mvnlab.commands.critical.nulls import Null
from mvnlab.commands.power.outcome import Pairing
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.inference import simulated_region
from mvnlab.engine.null_laws import NULL
from mvnlab.engine.streams import SCHEME, Stream
from mvnlab.output.tables import grouped
from mvnlab.registry.statistic import Tail
from mvnlab.results.outcome import CriticalRow
from mvnlab.results.plain import typed
from mvnlab.session import Session
from mvnlab.simulation.design import Design
from mvnlab.store.records import CellKey, CellUse, Run


def stored_uses(session: Session, name: str, design: Design, any_seed: bool) -> list[CellUse]:
    """Of the null law, with the design's sizes and replications, or any where it gives none."""

    def suits(key: CellKey) -> bool:
        return (
            key.n in (design.n or [key.n])
            and key.p in (design.p or [key.p])
            and (any_seed or key.seed == design.seed)
            and (key.law == NULL.name or key.law == design.null_law(key.p).name)
        )

    uses = session.store.finished_uses(name, None, SCHEME)
    return [u for u in uses if suits(u.cell.key) and u.replications >= (design.replications or 0)]


def unchecked_nulls(
    session: Session, stored: Sequence[CellUse], design: Design, needed: Callable[[Tail], int]
) -> Iterator[Null]:
    """At each size, from the most precise run of the code that was used there last."""
    by_size = grouped(stored, lambda u: (u.cell.key.p, u.cell.key.n))
    for _, uses in sorted(by_size.items()):
        runs = {use.run_id: session.store.get_run(use.run_id) for use in uses}
        by_age = sorted(uses, key=lambda use: runs[use.run_id].started_at)
        latest = {use.cell.key.seed: use.cell.id for use in by_age}
        current = (
            use
            for use in uses
            if use.cell.fingerprint == by_age[-1].cell.fingerprint
            and use.cell.id in latest.values()
        )
        found = filter(None, (_null(session, use, runs[use.run_id], design) for use in current))
        if null := next((each for each in found if each.draws.count >= needed(each.tail)), None):
            yield null


def _null(session: Session, use: CellUse, run: Run, design: Design) -> Null | None:
    key, cache = use.cell.key, session.simulator.cache
    if not cache or (tally := cache.load(use.cell, use.replications)).count != use.replications:
        return None
    null, stream = Distribution(tally), Stream(design.null_law(key.p), key.n, key.p, key.seed)
    recorded = [
        typed(CriticalRow, row)
        for row in session.store.critical_values(run.id)
        if (row["statistic"], row["n"], row["p"]) == (key.statistic, key.n, key.p)
        and (row["seed"], row["replications"]) == (key.seed, null.count)
    ]
    if not (convention := _as_tabled(recorded, null) or _as_paired(use, run)):
        return None
    return Null(key.statistic, stream, null, *convention, run.id, recorded=recorded)


def _as_tabled(recorded: Sequence[CriticalRow], null: Distribution) -> tuple[Tail, float] | None:
    """The statistic's tail and offset, as a recorded critical value shows them."""
    for row in recorded[:1]:
        tail = tail_of(*(side.log or side.number for side in (row.lower, row.upper)))
        region = simulated_region(null, row.alpha, tail)
        shown, bound = (row.lower, region.lower) if region.lower else (row.upper, region.upper)
        assert bound
        return tail, shown.offset or (0.0 if shown.number is None else shown.number - bound.value)
    return None


def _as_paired(use: CellUse, run: Run) -> tuple[Tail, float] | None:
    """The same from a study of power, which records no critical values."""
    key = use.cell.key
    for place, stored in run.details.get("pairing", {}).items():
        name, _, n, p, *_ = place.split("|")
        pairing = typed(Pairing, stored)
        if (name, int(n), int(p)) == (key.statistic, key.n, key.p) and pairing.offset is not None:
            return tail_of(*pairing.power.bounds), pairing.offset
    return None
