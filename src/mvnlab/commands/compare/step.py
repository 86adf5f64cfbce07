"""A comparison of a study's earlier steps, which are not yet a finished run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from mvnlab.arguments import as_list, choice
from mvnlab.calls.stored_runs import stored_name
from mvnlab.commands.compare.gathering import COMPARABLE
from mvnlab.commands.compare.methods import baseline_of, cell_of, concluded, unfairness, with_names
from mvnlab.commands.compare.outcome import Compared, Comparison
from mvnlab.commands.power.outcome import Powers
from mvnlab.errors import InputError, suggestion
from mvnlab.kinds import InStudy, Plan, Step
from mvnlab.output.tables import distinct, grouped
from mvnlab.registry.notation import canonical_name
from mvnlab.results.outcome import Caution, Note, Outcome
from mvnlab.results.plain import plain, typed
from mvnlab.session import Session
from mvnlab.store.records import Row
from mvnlab.wording import counted


def _request(given: Mapping[str, Any]) -> Row:
    baseline, of = given.get("baseline"), given.get("kind")
    return {
        "steps": [*map(str, as_list(given.get("steps")))],
        "baseline": None if baseline is None else str(baseline),
        "of": None if of is None else choice(of, "kind", COMPARABLE),
    }


def _plan(session: Session, request: Row, study: InStudy) -> Plan:
    of, numbers = compared_steps(request, study.steps)
    if baseline := request["baseline"]:
        used = [each.name for each in session.recorder.components if each.role == "statistic"]
        # What follows a space tells one statistic's results apart.
        name = canonical_name(stored_name(session, baseline.partition(" (")[0]))
        if not study.run and name not in map(canonical_name, used):
            said = f"The baseline {baseline!r} is in no earlier step."
            raise InputError(said + suggestion(baseline, used))
    return Plan([], lambda: _compared(session, study, of, numbers, baseline), ())


def compared_steps(request: Row, steps: Sequence[Row]) -> tuple[str, list[int]]:
    """What to compare, and the numbers of the steps that have it."""
    offers = {
        number: "critical" if step["kind"] == "simulate" else step["kind"]
        for number, step in enumerate(steps, 1)
        if step.get("target") is None and (request["steps"] or number in request["above"])
    }
    named = {step["name"]: number for number, step in enumerate(steps, 1) if "name" in step}
    for name in request["steps"]:
        if name not in named:
            raise InputError(f"No step has the name {name!r}.{suggestion(name, named)}")
        if offers.get(named[name]) not in COMPARABLE:
            raise InputError(f"The step {name!r} has nothing that can be compared.")
    numbers = distinct(named[name] for name in request["steps"]) or [*offers]
    found = [kind for kind in COMPARABLE if kind in map(offers.get, numbers)]
    if not found or request["of"] not in (None, *found):
        wanted = COMPARABLE[request["of"]][1] if request["of"] else "results"
        raise InputError(f"No earlier step has {wanted} to compare.")
    if request["steps"] and len(found) > 1:
        raise InputError("These steps cannot be compared, as they share no kind of result.")
    of = request["of"] or found[0]
    return of, [number for number in numbers if offers[number] == of]


def _compared(
    session: Session, study: InStudy, of: str, numbers: Sequence[int], baseline: str | None
) -> Comparison:
    if not study.run:
        session.recorder.flush()
    run, done = study.run or session.recorder.run, {k: study.done[k - 1] for k in numbers}
    every = [row for k, outcome in done.items() for row in _rows(outcome, of, run.id, k)]
    if not every:
        raise InputError("The steps to compare have no results.")
    alike = grouped(every, lambda row: _duplicates(row, of, study.steps)).values()
    rows = with_names([max(own, key=lambda row: row.replications or 0) for own in alike], of, {})
    sources = [
        replace(
            run,
            request=study.steps[k - 1],
            details=outcome.plain_details(),
            data_sha256=study.steps[k - 1].get("data_sha256"),
        )
        for k, outcome in done.items()
    ]
    remarks: list[Note | Caution] = [*map(Caution, unfairness(rows, of, sources, len(done) > 1))]
    if repeats := len(every) - len(rows):
        said = f"A comparison left out {counted(repeats, 'duplicate')}: a method counts once in a"
        remarks.append(Note(f"{said} cell, by its most precise result."))
    found = Comparison(
        rows=(),
        remarks=remarks,
        of=of,
        runs=[run.id],
        baseline=baseline and baseline_of(session, baseline, rows),
    )
    pairing = {k: v for s in done.values() if isinstance(s, Powers) for k, v in s.pairing.items()}
    # In the study's rows, `step` is the comparison's own.
    rows = [replace(row, step=None) for row in rows]
    return concluded(session, [replace(run, details={"pairing": plain(pairing)})], rows, found)


def _rows(outcome: Outcome, of: str, run: str, step: int) -> list[Compared]:
    rows = plain(outcome.critical_values) if of == "critical" else outcome.plain_rows()
    return [
        typed(COMPARABLE[of][0], row | {"run": run, "name": row["statistic"], "step": step})
        for row in rows
        if row.get("method") != "skipped"
    ]


def _duplicates(row: Compared, of: str, steps: Sequence[Row]) -> object:
    """What rows have in common if they differ only in their seed and replications."""
    setting = row.step if of == "test" else repr(steps[(row.step or 0) - 1].get("covariance"))
    return row.statistic, cell_of(row, of), getattr(row, "critical", None), setting


STEP = Step(("steps", "baseline", "kind"), _request, _plan)
