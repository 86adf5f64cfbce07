"""The steps of a test: screen, choose methods, observe, simulate, conclude."""

from collections.abc import Iterator, Sequence

from mvnlab import arguments
from mvnlab.commands.common.data import reading_remarks, table_fields
from mvnlab.commands.common.null_summaries import MOST_HISTOGRAMS
from mvnlab.commands.common.screening import screened
from mvnlab.commands.common.selection import Selection, leaders
from mvnlab.commands.test.battery import Battery
from mvnlab.commands.test.methods import TEST_REPLICATIONS, Request
from mvnlab.commands.test.verdict import adjust_for_groups, summarise
from mvnlab.errors import PluginError
from mvnlab.output.numbers import duration_text
from mvnlab.reading import Dataset
from mvnlab.results.data import TestRow, Tests
from mvnlab.results.outcome import Caution, Note
from mvnlab.session import Session
from mvnlab.session.simulator import Order

_ANNOUNCED_SECONDS = 30


def run_tests(
    session: Session,
    request: Request,
    dataset: Dataset,
    selection: Selection,
    earlier: Sequence[TestRow] = (),
) -> Tests:
    """With the `earlier` rows of the same request, their methods stand in for today's rule."""
    groups, cautions = screened(dataset, request.residuals)
    arguments.check_cells(len(groups) * len(selection.statistics))
    pinned = {(row.statistic, row.group): row for row in earlier}
    batteries = [Battery(session, group, selection, request, pinned) for group in groups]
    _announce(session, batteries, request)
    # Plain statistics go first, so that a refusal comes before the wait for a calibration.
    for combinations in (False, True):
        for battery in batteries:
            battery.observe(combinations)
        _require_results(batteries, selection)
    _simulate(session, batteries)
    if len(batteries) > 1:
        adjust_for_groups(batteries, request.alpha)
    verdicts, closing = summarise(
        batteries, request.alpha, dataset.columns, leaders(session)[0].name
    )
    said = [each for battery in batteries for each in _remarks(battery, request, selection)]
    declared = {statistic.name: statistic.declaration for statistic in selection.statistics}
    return Tests(
        rows=[entry.row for battery in batteries for entry in battery.entries.values()],
        critical_values=[row for battery in batteries for row in battery.critical_values],
        histograms=[each for battery in batteries for each in battery.histograms][:MOST_HISTOGRAMS],
        remarks=[*reading_remarks(dataset), *cautions, *said],
        groups=verdicts,
        verdict=closing,
        alpha=request.alpha,
        seed=request.seed,
        residuals=request.residuals,
        residual_groups=len(groups[0].preparation.model.sizes),
        citations={name: each.citation for name, each in declared.items()},
        summaries={name: each.summary for name, each in declared.items()},
        **table_fields(dataset),
    )


def _require_results(batteries: Sequence[Battery], selection: Selection) -> None:
    """A statistic that the user named must apply to some group, and something must apply."""
    tested = [battery for battery in batteries if not battery.group.problem]
    for name, entry in tested[0].entries.items():
        nowhere = all(battery.entries[name].refusal for battery in tested)
        needed = name in selection.named or not any(battery.live for battery in tested)
        if entry.refusal and nowhere and needed:
            raise entry.refusal


def _simulate(session: Session, batteries: Sequence[Battery]) -> None:
    # Groups of one size share a null law, unless it was fitted to their data.
    waiting: dict[object, tuple[Order, list[Battery]]] = {}
    for battery in batteries:
        for order in battery.orders():
            stream, wanted = order.stream, tuple((q.name, count) for q, count in order.wanted)
            key = battery if stream.law.private else stream.n, stream.law.name, wanted
            waiting.setdefault(key, (order, []))[1].append(battery)
    orders = [order for order, _ in waiting.values()]
    deliveries = session.simulator.fill(orders, "Simulating the null law")
    for delivery, (_, sharing) in zip(deliveries, waiting.values(), strict=True):
        for battery in sharing:
            battery.conclude(delivery, keeps_critical_values=battery is sharing[0])


def _announce(session: Session, batteries: Sequence[Battery], request: Request) -> None:
    orders = {(o.stream.n, o.stream.law.name): o for each in batteries for o in each.orders()}
    seconds = sum(order.nanoseconds for order in orders.values()) / 1e9 / session.workers
    if seconds > _ANNOUNCED_SECONDS and request.is_automatic:
        session.announce(
            f"Exact p-values take about {duration_text(seconds)} at this size, unless they are "
            "stored. --method asymptotic is quick, but its size is not known to be right here."
        )


def _remarks(battery: Battery, request: Request, selection: Selection) -> Iterator[Note | Caution]:
    """What was skipped, and where the automatic rule departed from the usual."""
    group, entries = battery.group, battery.entries.values()
    yield from battery.cautions
    for entry in entries:
        if isinstance(entry.refusal, PluginError):
            yield Caution(f"Skipped: {entry.refusal}")
        elif entry.refusal and not selection.is_default:
            yield Note(group.about(f"Skipped: {entry.refusal}"))
    trusted = (e.statistic.reference_holds(group.n, group.p, request.alpha) for e in battery.live)
    if request.method == "asymptotic" and not all(trusted):
        yield Caution(
            "Asymptotic p-values can be far off at this size. `mvnlab size` measures by how "
            "much, and --method simulated gives exact ones."
        )
    if not request.is_automatic or group.problem:
        return
    size, rows = f"n = {group.n:,}, p = {group.p}", [e.row for e in entries if not e.refusal]
    if names := ", ".join(
        r.statistic for r in rows if 0 < (r.replications or 0) < TEST_REPLICATIONS
    ):
        yield Note(
            f"To stay quick at {size}, fewer replications were used for {names}; the size is still "
            f"exact. -r {TEST_REPLICATIONS} asks for them all."
        )
    if names := ", ".join(row.statistic for row in rows if row.method == "asymptotic"):
        yield Note(
            f"At {size} the asymptotic law was used for {names}: its size was measured to be right "
            "there. --method simulated simulates instead."
        )
    if names := ", ".join(row.statistic for row in rows if row.method == "skipped"):
        yield Note(f"Left out as too slow at {size}: {names}. Name one with -s to run it.")
