"""Running a plan: observe every row, then simulate and look until each one is concluded."""

import itertools
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mvnlab.commands.normality.common_draws import SharedOrders, common_stream
from mvnlab.commands.normality.evidence import Conclusion, Evidence, Single, observe
from mvnlab.commands.normality.observing import blank_row, evaluate_by_batch
from mvnlab.commands.normality.outcome import TestRow
from mvnlab.commands.normality.plan import Plan, RowPlan
from mvnlab.commands.normality.stopping import is_settled
from mvnlab.engine.null_laws import NULL
from mvnlab.engine.streams import Stream
from mvnlab.engine.tally import Tally
from mvnlab.errors import NotApplicableError, PluginError
from mvnlab.numerics.modes import using_kernels
from mvnlab.output.numbers import duration_text
from mvnlab.output.tables import grouped
from mvnlab.preparation import PreparedGroup
from mvnlab.preparation.ordinal import ItemPreparation
from mvnlab.registry.bound import BoundStatistic
from mvnlab.results.outcome import CriticalRow, Histogram
from mvnlab.session import Session
from mvnlab.session.orders import USUAL_LEVELS, Delivery, Order, quantity_of
from mvnlab.simulation.null_summaries import NullTable
from mvnlab.spelling import option

_ANNOUNCED_SECONDS = 15


@dataclass(frozen=True)
class Tested:
    """One row of the plan as it ended, with what the run keeps of its null draws.

    `reads` names what its value was computed from: the raw values, or some whitenings.
    """

    plan: RowPlan
    conclusion: Conclusion
    reads: frozenset[str] = frozenset()
    histogram: Histogram | None = None
    critical_values: Sequence[CriticalRow] = ()

    @property
    def row(self) -> TestRow:
        return self.conclusion.row


Results = Mapping[PreparedGroup, Sequence[Tested]]


@dataclass(eq=False)
class _Simulation:
    """The rows of one group that wait for the same null samples, and the draws so far."""

    stream: Stream
    waiting: list[Evidence]
    # Draws that depend on the data are not stored, so the next look resumes from these.
    tallies: Mapping[str, Tally]
    # Set if other groups' samples are made from the same standard ones.
    common: Stream | None


def run(session: Session, plan: Plan) -> Results:
    with using_kernels(plan.numpy_work is None):
        done, evidence = _observe(session, plan)
        simulations = _simulations(evidence, plan.request.seed)
        for look in itertools.count():
            if not (simulations := [each for each in simulations if each.waiting]):
                break
            for delivery, sharing in _simulate(session, plan, simulations, look):
                for simulation in sharing:
                    is_first = simulation is sharing[0]
                    done |= _conclude_settled(simulation, delivery, look, plan, is_first)
    return {group: [done[row] for row in rows] for group, rows in plan.rows.items()}


def _observe(session: Session, plan: Plan) -> tuple[dict[RowPlan, Tested], list[Evidence]]:
    """The rows that need no simulation, and the evidence of those that do."""
    rows, alpha = [*itertools.chain(*plan.rows.values())], plan.request.alpha
    done = {row: _skipped(row, alpha) for row in rows if row.is_skipped}
    evidence: dict[RowPlan, Evidence] = {}
    # What needs a calibration goes last, so that a refusal comes before the wait for that.
    for calibrated in (False, True):
        for own in plan.rows.values():
            live = (row for row in own if not row.is_skipped)
            due = [r for r in live if bool(r.statistic.members and not r.members) == calibrated]
            _observe_rows(session, due, alpha, evidence, done)
            if len(plan.rows) > 1:
                for row in due:
                    row.tested.preparation.forget_samples()
        _require_results(plan, done)
    for row, found in evidence.items():
        if isinstance(found, Single) and not row.looks:
            done[row] = Tested(row, found.asymptotic(), found.observed.reads)
    return done, [evidence[row] for row in rows if row not in done]


def _observe_rows(
    session: Session,
    rows: Sequence[RowPlan],
    alpha: float,
    evidence: dict[RowPlan, Evidence],
    done: dict[RowPlan, Tested],
) -> None:
    """Each row joins the `evidence`, or is `done` if it is refused."""
    for row in rows:
        sample = row.tested.preparation.sample
        sample.threads = session.workers if sample.compiled else 1
        sample.planned.extend(row.statistic.plans(sample.n, sample.p))
    evaluate_by_batch(rows)
    for row in rows:
        try:
            evidence[row] = _observed(session, row, alpha)
        except (NotApplicableError, PluginError) as error:
            done[row] = _skipped(row.refused(error), alpha)


def _observed(session: Session, row: RowPlan, alpha: float) -> Evidence:
    statistic, sample = row.statistic, row.tested.preparation.sample
    session.doubt(statistic, row.group.n, row.group.p)
    if not row.members:
        statistic = session.simulator.calibrated(statistic, sample.n, sample.p)
    with session.progress.fraction(f"Computing {statistic.name}") as report:
        sample.progress = report
        with np.errstate(all="ignore"):
            return observe(row, statistic, alpha)


def _skipped(row: RowPlan, alpha: float) -> Tested:
    return Tested(row, Conclusion(blank_row(row, alpha)))


def _require_results(plan: Plan, skipped: Mapping[RowPlan, Tested]) -> None:
    """A statistic that the user named must apply to some group, and something must apply."""
    rows = [row for group, own in plan.rows.items() if not group.problem for row in own]
    is_empty = all(row in skipped for row in rows)
    for own in grouped(rows, lambda row: row.statistic).values():
        refusals = [skipped[row].plan.refusal if row in skipped else None for row in own]
        if refusals[0] and all(refusals) and (own[0].role == "named" or is_empty):
            raise refusals[0]


def _simulations(evidence: Sequence[Evidence], seed: int) -> list[_Simulation]:
    alike = grouped(evidence, lambda each: (each.plan.tested, each.plan.method.name))
    common = [common_stream(waiting[0].plan, seed) for waiting in alike.values()]
    users = Counter(common)
    return [
        _Simulation(
            Stream(rows.preparation.null_law(name), rows.n, rows.p, seed),
            waiting,
            {},
            stream if users[stream] > 1 else None,
        )
        for ((rows, name), waiting), stream in zip(alike.items(), common, strict=True)
    ]


def _simulate(
    session: Session, plan: Plan, simulations: Sequence[_Simulation], look: int
) -> Iterator[tuple[Delivery, list[_Simulation]]]:
    """Groups of one size share their draws, unless the null law was fitted to their data."""

    def key(simulation: _Simulation) -> Hashable:
        law, wanted = simulation.stream.law, _draws_wanted(simulation, look).items()
        shared = law.name, simulation.stream.n, *((each.name, draws) for each, draws in wanted)
        return simulation if law.private else shared

    sharing = [*grouped(simulations, key).values()]

    def work(at: int) -> SharedOrders:
        orders = [_order(each, at, plan.request.alpha) for each in sharing]
        return SharedOrders(orders, [each[0].common for each in sharing])

    if not look and plan.request.is_automatic:
        seconds = session.simulator.seconds(work(-1).orders)
        if seconds > _ANNOUNCED_SECONDS:
            session.announce(
                f"Simulated p-values take up to {duration_text(seconds)} at this size, unless they "
                f"are stored. {_quicker(plan)}"
            )
    due = work(look)
    deliveries = session.simulator.fill(due.orders, "Simulating the null distribution")
    return zip(due.as_given(deliveries), sharing, strict=True)


def _quicker(plan: Plan) -> str:
    if any(isinstance(group.preparation, ItemPreparation) for group in plan.rows):
        return f"Fewer columns ({option('columns')}) shorten that most."
    return f"{option('method', 'asymptotic')} is quick, but its size is not known to be right here."


def _draws_wanted(simulation: _Simulation, look: int) -> dict[BoundStatistic, int]:
    """How many draws of each statistic this look needs."""
    draws: dict[BoundStatistic, int] = {}
    for evidence in simulation.waiting:
        for statistic in evidence.simulated:
            draws[statistic] = max(draws.get(statistic, 0), evidence.plan.looks[look])
    return draws


def _order(sharing: Sequence[_Simulation], look: int, alpha: float) -> Order:
    first, wanted = sharing[0], _draws_wanted(sharing[0], look)
    named = {e.plan.statistic.name for e in first.waiting if e.plan.role == "named"}
    singles = (e for each in sharing for e in each.waiting if isinstance(e, Single))
    by_name = grouped(singles, lambda evidence: evidence.plan.statistic.name)
    n, p = first.stream.n, first.stream.p
    return Order(
        first.stream,
        tuple((quantity_of(statistic, n, p), draws) for statistic, draws in wanted.items()),
        optional=frozenset(statistic.name for statistic in wanted) - named,
        keeps_all=any(evidence.plan.members for evidence in first.waiting),
        begun=first.tallies,
        levels=(*USUAL_LEVELS, alpha),
        observed={name: [each.observed.value for each in own] for name, own in by_name.items()},
    )


def _conclude_settled(
    simulation: _Simulation, delivery: Delivery, look: int, whole: Plan, is_first: bool
) -> dict[RowPlan, Tested]:
    """Conclude the rows that these draws settle, and leave the others waiting.

    Of groups that share their draws, only the first keeps the critical values.
    """
    stream, alpha, done = delivery.order.stream, whole.request.alpha, {}
    for evidence in simulation.waiting:
        plan, draws = evidence.plan, evidence.plan.looks[look]
        faults = [delivery.faults[s.name] for s in evidence.simulated if s.name in delivery.faults]
        broken = [fault for fault in faults if isinstance(fault, PluginError)]
        if broken or len(faults) == len(evidence.simulated):
            done[plan] = _skipped(plan.refused([*broken, *faults][0]), alpha)
            continue
        conclusion, table = evidence.conclude(stream, delivery.tallies, draws)
        p_value = conclusion.row.p_value or 0
        is_last = draws == plan.looks[-1] or p_value <= whole.hopeless
        may_stop = whole.request.is_automatic
        if is_last or (may_stop and is_settled(p_value, draws, alpha, plan.statistic.tail)):
            kept = is_first and stream.law is NULL
            done[plan] = _summarised(evidence, conclusion, table, kept, plan.group in whole.drawn)
    simulation.waiting = [each for each in simulation.waiting if each.plan not in done]
    resumes = stream.law.private and simulation.waiting
    simulation.tallies = {**simulation.tallies, **delivery.tallies} if resumes else {}
    return done


def _summarised(
    evidence: Evidence,
    conclusion: Conclusion,
    table: NullTable,
    keeps_critical_values: bool,
    is_drawn: bool,
) -> Tested:
    plan, row = evidence.plan, conclusion.row
    if plan.group.preparation.has_references and (size := table.asymptotic_size):
        row = replace(row, asymptotic_size=size.value, asymptotic_size_se=size.se)
    histogram = table.histogram if is_drawn else None
    return Tested(
        plan,
        replace(conclusion, row=row),
        evidence.observed.reads if isinstance(evidence, Single) else frozenset(),
        histogram and replace(histogram, group=row.group, observed=conclusion.value),
        table.critical_rows if keeps_critical_values else (),
    )
