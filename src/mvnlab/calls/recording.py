"""A command's last step: its outcome becomes a stored run and the public `Result`."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from mvnlab.calls.parameter_columns import parameters_of
from mvnlab.calls.tabulating import Tabulation, finish_migration
from mvnlab.calls.versions import version_notes
from mvnlab.kinds import KINDS
from mvnlab.result import MvnlabWarning, Result
from mvnlab.results.outcome import Caution, Note, Outcome
from mvnlab.results.parameters import with_parameters
from mvnlab.results.plain import plain
from mvnlab.session import Session
from mvnlab.session.populations import RESAMPLED
from mvnlab.store.records import TABULATING, Row


def recorded(
    session: Session, kind: type[Outcome], request: Any, compute: Callable[[], Outcome], **data: Any
) -> Result:
    """Compute an outcome as a run. `request` is all that a replay needs to do so again."""
    recorder, request = session.recorder, plain(request)
    command = session.context.command or _call_text(kind.kind, request)
    if session.populations.records:
        request = {**request, RESAMPLED: plain(session.populations.records)}
    recorder.begin(kind.kind, request, command, label=session.context.label, **data)
    tabulation = None if kind.kind in TABULATING else Tabulation(request)
    session.simulator.on_stored = tabulation.take if tabulation else None
    try:
        outcome = compute()
    except BaseException as error:
        session.simulator.hand_over_progress()
        recorder.abandon("failed" if isinstance(error, Exception) else "interrupted")
        raise
    rows = outcome.plain_rows()
    result = _result(session, outcome, rows)
    details = {**result.details, "notes": [*result.notes], "warnings": [*result.warnings]}
    tabulated = tabulation.rows(result.critical_values) if tabulation else None
    stored = recorder.finish(rows, result.critical_values, details, tabulated)
    run = recorder.run.id if stored else None
    if stored:
        # Numbers differ between stores, so these notes are not stored.
        versions = version_notes(session, recorder.run.components)
        result = replace(result, notes=(*result.notes, *versions))
        finish_migration(session)
    return _warned(session, replace(result, run=run, provenance=recorder.run))


def unrecorded(session: Session, outcome: Outcome) -> Result:
    finish_migration(session)
    return _warned(session, _result(session, outcome, outcome.plain_rows()))


def _result(session: Session, outcome: Outcome, rows: list[Row]) -> Result:
    details, parameters = outcome.plain_details(), outcome.parameters
    if KINDS[outcome.kind].replay:
        parameters = parameters_of(session, outcome, rows)
    if parameters:
        details["parameters"] = plain(parameters)
    remarks = dict.fromkeys([*map(Caution, session.problems), *outcome.remarks])
    return Result(
        outcome.kind,
        with_parameters(rows, parameters),
        notes=tuple(str(each) for each in remarks if isinstance(each, Note)),
        warnings=tuple(str(each) for each in remarks if isinstance(each, Caution)),
        details=details,
        critical_values=plain(outcome.critical_values),
    )


def _warned(session: Session, result: Result) -> Result:
    """Issue the warnings at the caller's line, with any that storing the run added."""
    every = tuple(dict.fromkeys([*result.warnings, *session.problems]))
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("mvnlab."):
        frame, level = frame.f_back, level + 1
    for text in every:
        warnings.warn(text, MvnlabWarning, stacklevel=level)
    return replace(result, warnings=every)


def _call_text(kind: str, request: Mapping[str, Any]) -> str:
    # These are recorded with the arguments, but are none.
    unasked = "rules", "picks", "headings", "versions", "filtered"
    asked = {name: value for name, value in request.items() if name not in unasked}
    given = (f"{name}={value!r}" for name, value in asked.items() if value not in (None, [], {}))
    return f"mvnlab.{kind}({', '.join(given)})"
