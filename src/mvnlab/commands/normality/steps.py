"""The steps of a test: screen, choose methods, observe, simulate, conclude."""

import copy
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from mvnlab import arguments
from mvnlab.commands.normality.battery import Battery, Entry
from mvnlab.commands.normality.compiling import numpy_work, spend_on_numpy
from mvnlab.commands.normality.covariances import covariance_advice
from mvnlab.commands.normality.methods import TEST_REPLICATIONS, TOO_SLOW, Request
from mvnlab.commands.normality.outcome import Label, Tests
from mvnlab.commands.normality.verdict import adjust_for_groups, summarise
from mvnlab.errors import PluginError
from mvnlab.numerics.modes import Mode, NotCompiled, kernel_mode
from mvnlab.output.numbers import duration_text
from mvnlab.reading import Dataset
from mvnlab.results.outcome import Caution, Doubt, Note
from mvnlab.session import Session
from mvnlab.session.orders import Order
from mvnlab.session.selection import Selection, leaders, left_out_as_costly
from mvnlab.simulation.null_summaries import MOST_HISTOGRAMS
from mvnlab.tables.data import table_fields
from mvnlab.tables.doubts import table_remarks
from mvnlab.tables.preparing import Preparing, fitted_to_model
from mvnlab.tables.screening import screened
from mvnlab.tables.value_remarks import few_values
from mvnlab.wording import and_in_other_groups, joined

_ANNOUNCED_SECONDS = 30


def run_tests(
    session: Session,
    request: Request,
    preparing: Preparing,
    dataset: Dataset,
    selection: Selection,
    stored: Tests | None = None,
) -> Tests:
    """With the `stored` outcome of the same request, its methods stand in for today's rule."""
    whitened = all(statistic.needs_whitening for statistic in selection.statistics)
    groups, cautions = screened(dataset, preparing, whitened)
    arguments.check_cells(len(groups) * len(selection.statistics))
    pinned = {(row.statistic, row.group): row for row in (stored.rows if stored else ())}

    def computed(mode: Mode) -> list[Battery]:
        # Copies, so that nothing that kernels computed outlives an attempt that is given up.
        copies = (replace(group, preparation=copy.copy(group.preparation)) for group in groups)
        batteries = [Battery(session, g, selection, request, pinned, len(groups)) for g in copies]
        with kernel_mode(mode):
            _compute(session, batteries, selection, request)
        return batteries

    mode: Mode = "compile" if session.has_cluster else "load"
    if stored:
        mode = "numpy" if stored.without_kernels else "compile"
    try:
        batteries = computed(mode)
    except NotCompiled:
        mode = "numpy" if spend_on_numpy(numpy_work(request, selection, groups)) else "compile"
        batteries = computed(mode)
    groups = [battery.group for battery in batteries]

    def retested(advised: Preparing) -> Tests:
        # A statistic that leads gives the verdict alone, whatever is computed beside it.
        leading = [e.statistic for e in batteries[0].live if e.statistic.declaration.leads][:1]
        deciding = replace(selection, statistics=tuple(leading)) if leading else selection
        return run_tests(session, request, advised, fitted_to_model(dataset, advised), deciding)

    def advice() -> str | None:
        """A replay compares no sentences, and so is spared the second test."""
        return None if stored else covariance_advice(groups[0], dataset, preparing, retested)

    if len(batteries) > 1:
        adjust_for_groups(batteries, request.alpha)
    verdicts, found, closing = summarise(
        batteries, request.alpha, dataset, advice, lambda: leaders(session)[0].name
    )
    rows = [row for battery in batteries for row in battery.rows]
    rounding, rounding_by_group = _rounding(batteries, dataset)
    tested = [group for group in groups if not group.problem]
    remarks = [*table_remarks(tested, dataset), *cautions]
    remarks += few_values(tested, dataset, any(row.null_method == "rounded" for row in rows))
    used = {row.statistic for row in rows}
    declared = {each.name: each.declaration for each in selection.statistics if each.name in used}
    labelled = declared if selection.is_default and any(v.checks for v in verdicts) else {}
    return Tests(
        rows=rows,
        without_kernels=mode == "numpy" or None,
        findings=found,
        labels={name: Label(d.checks, d.title or name) for name, d in labelled.items()},
        critical_values=[row for battery in batteries for row in battery.critical_values],
        histograms=[each for battery in batteries for each in battery.histograms][:MOST_HISTOGRAMS],
        remarks=[*remarks, *_once_each(batteries, request, selection)],
        groups=verdicts,
        verdict=closing,
        doubts=[remark for remark in remarks if isinstance(remark, Doubt)],
        alpha=request.alpha,
        seed=request.seed,
        residuals=bool(groups[0].preparation.model.sizes),
        separate_covariances=preparing.separate_covariances,
        rounding=rounding,
        rounding_by_group=rounding_by_group,
        residual_groups=len(groups[0].preparation.model.sizes),
        citations={name: each.citation for name, each in declared.items()},
        summaries={name: each.summary for name, each in declared.items()},
        **table_fields(dataset),
    )


def _compute(
    session: Session, batteries: Sequence[Battery], selection: Selection, request: Request
) -> None:
    # Plain statistics go first, so that a refusal comes before the wait for a calibration.
    for combinations in (False, True):
        for battery in batteries:
            battery.observe(combinations)
        _require_results(batteries, selection)
    while any(entry.looks for battery in batteries for entry in battery.live):
        _simulate(session, batteries, request)


def _rounding(
    batteries: Sequence[Battery], dataset: Dataset
) -> tuple[dict[str, float], dict[str, dict[str, float]]]:
    """The steps of the columns that null samples were rounded for: shared ones, and by group."""
    rounded = (b for b in batteries if any(e.row.null_method == "rounded" for e in b.live))
    coarse = {k for battery in rounded for k in battery.group.preparation.coarseness.columns}
    grids = {name: own for b in batteries if b.live for name, own in b.group.grids.items()}
    shared, by_group = {}, dict[str, dict[str, float]]()
    for k in sorted(coarse):
        steps = {name: float(f"{g.step:.3g}") for name, own in grids.items() if (g := own[k])}
        if len(steps) == len(grids) and len(set(steps.values())) == 1:
            shared[dataset.columns[k]] = next(iter(steps.values()))
        else:
            for name, step in steps.items():
                by_group.setdefault(str(name), {})[dataset.columns[k]] = step
    return shared, by_group


def _require_results(batteries: Sequence[Battery], selection: Selection) -> None:
    """A statistic that the user named must apply to some group, and something must apply."""
    tested = [battery for battery in batteries if not battery.group.problem]
    for name, entry in tested[0].entries.items():
        nowhere = all(battery.entries[name].refusal for battery in tested)
        needed = name in selection.named or not any(battery.live for battery in tested)
        if entry.refusal and nowhere and needed:
            raise entry.refusal


def _simulate(session: Session, batteries: Sequence[Battery], request: Request) -> None:
    # Groups of one size share a null law, unless it was fitted to their data.
    waiting: dict[object, tuple[Order, list[tuple[Battery, list[Entry]]]]] = {}
    for battery in batteries:
        for order, entries in battery.orders():
            stream, wanted = order.stream, tuple((q.name, count) for q, count in order.wanted)
            key = battery if stream.law.private else None, stream.n, stream.law.name, wanted
            first, sharing = waiting.setdefault(key, (order, []))
            for name, values in order.observed.items() if sharing else ():
                first.observed[name] += values
            sharing.append((battery, entries))
    orders = [order for order, _ in waiting.values()]
    _announce(session, orders, request)
    deliveries = session.simulator.fill(orders, "Simulating the null law")
    for delivery, (_, sharing) in zip(deliveries, waiting.values(), strict=True):
        for battery, entries in sharing:
            battery.conclude(delivery, entries, keeps_critical_values=battery is sharing[0][0])


def _announce(session: Session, orders: Sequence[Order], request: Request) -> None:
    seconds = session.simulator.seconds(orders)
    if seconds > _ANNOUNCED_SECONDS and request.is_automatic:
        session.announce(
            f"Simulated p-values take about {duration_text(seconds)} at this size, unless they are "
            "stored. --method asymptotic is quick, but its size is not known to be right here."
        )


def _once_each(
    batteries: Sequence[Battery], request: Request, selection: Selection
) -> Iterator[Note | Caution]:
    """Remarks on several groups that differ only in their numbers are made of the first."""
    alike: dict[str, dict[str, Note | Caution]] = {}
    for battery in batteries:
        prefix = f"In group {battery.group.name}: "
        for remark in _remarks(battery, request, selection):
            kind: str = remark
            if remark.startswith(prefix):
                kind = re.sub(r"(?<= )\d[\d,.]*", "", remark.removeprefix(prefix))
            alike.setdefault(kind, {})[remark] = remark
    for first, *others in (each.values() for each in alike.values()):
        yield type(first)(and_in_other_groups([first, *others]))


def _remarks(battery: Battery, request: Request, selection: Selection) -> Iterator[Note | Caution]:
    """What was skipped, and where the automatic rule departed from the usual."""
    group, entries = battery.group, battery.entries.values()
    yield from battery.cautions
    for entry in entries:
        if isinstance(entry.refusal, PluginError):
            yield Caution(f"Skipped: {entry.refusal}")
        elif entry.refusal and not selection.is_default:
            yield Note(group.about(f"Skipped: {entry.refusal}"))
    if not selection.is_default and (
        slow := [e.row.statistic for e in entries if e.row.note == TOO_SLOW.note]
    ):
        yield left_out_as_costly(slow, group.n, group.p)
    for entry in battery.live:
        if entry.row.asymptotic_invalid and entry.row.statistic in selection.named:
            why, instead = (
                entry.statistic.declaration.invalid_reference,
                request.method == "asymptotic",
            )
            yield Note(f"{entry.row.statistic}: {why}{' So its p-value was simulated.' * instead}")
    plain = (entry for entry in battery.live if not entry.joint)
    asymptotic = [entry.statistic for entry in plain if entry.row.method == "asymptotic"]
    if not all(each.reference_holds(group.n, group.p, request.alpha) for each in asymptotic):
        yield Caution(
            "Asymptotic p-values can be far off at this size. `mvnlab size` measures by how "
            "much, and --method simulated gives exact ones."
        )
    for entry in battery.live:
        if entry.joint and entry.row.subsample:
            name, count = entry.statistic.name, entry.group.n
            said = f"To stay quick, {name} tested {count:,} rows chosen at random"
            if whole := joined(member.name for member in entry.joint.on_whole):
                said += f", and all {group.n:,} by {whole}"
            if source := entry.joint.source:
                said += (
                    f". Its p-value is the asymptotic one of {source.name}, adjusted for the rest"
                )
            said += ". The level is kept. -r tests every row by every check."
            yield Note(group.about(said))
    if not request.is_automatic or group.problem or selection.is_default:
        return
    size, rows = f"n = {group.n:,}, p = {group.p}", [e.row for e in entries if not e.refusal]
    if names := ", ".join(
        r.statistic
        for r in rows
        if 0 < (r.replications or 0) < TEST_REPLICATIONS and not battery.entries[r.statistic].joint
    ):
        yield Note(
            f"To stay quick at {size}, fewer replications were used for {names}; the level is "
            f"kept. {'-s NAME with ' * request.all}-r {TEST_REPLICATIONS} asks for them all."
        )
    if names := ", ".join(statistic.name for statistic in asymptotic):
        yield Note(
            f"At {size} the asymptotic law was used for {names}: its size was measured to be right "
            "there. --method simulated simulates instead."
        )
