"""The kinds of result: how each is planned, replayed, laid out and drawn."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from mvnlab.commands.common.design import Design, Plan
from mvnlab.commands.compare import comparison
from mvnlab.commands.critical import plan_critical, replay_critical
from mvnlab.commands.power import plan_power
from mvnlab.commands.reproduce import reproduction
from mvnlab.commands.simulate import plan_simulate
from mvnlab.commands.size import plan_size
from mvnlab.commands.study import replay_study
from mvnlab.commands.test import replay_test
from mvnlab.errors import MvnlabError
from mvnlab.output import layout_comparisons, layout_data, layout_records, layout_simulations
from mvnlab.output.journal import journal_table
from mvnlab.output.journal_latex import Style, typeset
from mvnlab.output.markup import as_latex
from mvnlab.output.tables import Block, grouped
from mvnlab.result import Result
from mvnlab.results import comparisons, data, records, simulations
from mvnlab.results.outcome import Outcome
from mvnlab.results.plain import typed
from mvnlab.session import Session
from mvnlab.store.records import Run

_NOTHING: dict[type[Outcome], str] = {
    records.Runs: "No runs match.",
    records.Listing: "Nothing matches. Try one word, such as an author or a program.",
}


@dataclass(frozen=True)
class Kind:
    """`charts` names a function of `report.styles`, which is imported only to draw.

    A kind with `replay` is stored as a run, and one with `plan` can be a step of a study.
    """

    outcome: type[Outcome]
    layout: Callable[[Any], list[Block]]
    title: str = ""
    charts: str = ""
    replay: Callable[[Session, Run, Any, Any], Outcome] | None = None
    plan: Callable[[Session, Design], Plan] | None = None


def outcome_of(result: Result) -> Outcome:
    """A result's plain rows, typed again. Fresh and stored results are printed the same way."""
    if result.kind not in KINDS:
        raise MvnlabError(f"A {result.kind} run is from a newer mvnlab. Upgrade to read it.")
    if result.kind == simulations.Study.kind:
        steps = grouped(result.rows, lambda row: (row["step"], row["kind"])).items()
        own = (
            replace(result, kind=kind, rows=rows, critical_values=[]) for (_, kind), rows in steps
        )
        return simulations.Study(rows=[*map(outcome_of, own)])
    fields = {**result.details, "rows": result.rows, "critical_values": result.critical_values}
    return typed(KINDS[result.kind].outcome, fields)


def layout(outcome: Outcome) -> list[Block]:
    if not outcome.rows and not isinstance(outcome, data.Outliers):
        return [_NOTHING.get(type(outcome), "Nothing.")]
    return KINDS[outcome.kind].layout(outcome)


def journal(result: Result, style: Style, label: str) -> str | None:
    """A journal's table in LaTeX, or one for each step of a study; None if there is none."""
    whole = outcome_of(result)
    steps = whole.rows if isinstance(whole, simulations.Study) else [whole]
    tables = [journal_table(step, style) for step in steps]
    if not any(tables):
        return None
    style.require_known([*filter(None, tables)])
    return "\n".join(
        typeset(table, style, f"{label}-{k}" if len(steps) > 1 else label)
        if table
        else as_latex(layout(step))
        for k, (step, table) in enumerate(zip(steps, tables, strict=True), 1)
    )


def _steps(study: simulations.Study) -> list[Block]:
    steps = enumerate(study.rows, 1)
    return [each for k, step in steps for each in (f"Step {k}: {step.kind}", *layout(step))]


def _planned_again(session: Session, run: Run, stored: Outcome, data: Any) -> Outcome:
    plan = KINDS[run.kind].plan
    assert plan is not None
    return plan(session, Design.from_request(run.request, stored)).compute()


_KINDS = (
    Kind(data.Tests, layout_data.tests, "Test of multivariate normality", "tests", replay_test),
    Kind(data.Outliers, layout_data.outliers, "Outlying rows", "outliers"),
    Kind(
        simulations.NullLaws,
        layout_simulations.null_laws,
        "Simulated null laws",
        "null_laws",
        _planned_again,
        plan_simulate,
    ),
    Kind(
        simulations.CriticalValues,
        layout_simulations.critical_values,
        "Critical values",
        "critical_values",
        replay_critical,
        plan_critical,
    ),
    Kind(
        simulations.Sizes,
        layout_simulations.sizes,
        "True size of the asymptotic tests",
        "sizes",
        _planned_again,
        plan_size,
    ),
    Kind(
        simulations.Powers, layout_simulations.powers, "Power", "powers", _planned_again, plan_power
    ),
    Kind(simulations.Study, _steps, "Simulation study", replay=replay_study),
    Kind(
        simulations.Reproduction,
        layout_comparisons.reproduction,
        "Printed and computed values",
        "reproduction",
        lambda session, run, *_: reproduction(session, run.request),
    ),
    Kind(
        comparisons.Comparison,
        layout_comparisons.comparison,
        "Comparison of methods",
        "comparison",
        lambda session, run, *_: comparison(session, run.request),
    ),
    Kind(records.Durations, layout_records.durations),
    Kind(records.Runs, layout_records.runs),
    Kind(records.Replay, layout_records.replay),
    Kind(records.Listing, layout_records.listing),
    Kind(records.Description, layout_records.description),
    Kind(records.Checks, layout_records.checks),
    Kind(records.Written, layout_records.written),
    Kind(records.Transfers, layout_records.transfers),
    Kind(records.Location, lambda found: [found.rows[0]["path"]]),
)
KINDS = {kind.outcome.kind: kind for kind in _KINDS}
