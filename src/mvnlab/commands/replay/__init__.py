"""`replay`: a stored run computed again without the cache, and how the two compare."""

from collections.abc import Container
from dataclasses import replace
from typing import Any

from mvnlab.arguments import FilePath
from mvnlab.calls.parameters import public
from mvnlab.calls.recording import unrecorded
from mvnlab.calls.stored_runs import finished_run, stored_result
from mvnlab.commands.replay.differences import changes, compare_rows, worst_of
from mvnlab.commands.replay.outcome import Replay, ReplayRow, replay_layout
from mvnlab.context import Context, current
from mvnlab.engine.streams import SCHEME
from mvnlab.errors import DataChangedError, InputError, MvnlabError
from mvnlab.kinds import KINDS, Kind, outcome_of, register
from mvnlab.result import Result
from mvnlab.results.plain import plain, uniform
from mvnlab.session import Session
from mvnlab.spelling import option
from mvnlab.store.records import Run

_NO_CAUSE = (
    "Nothing that the run records has changed: a plugin may use random numbers or files of its own."
)


@public(data="The run's data, if it has moved or was never a file.")
def replay(
    run: str | Result,
    *,
    data: Any = None,
    db: FilePath | None = None,
    store: bool = True,
    plugin: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str | None = None,
    command: str | None = None,
    context: Context | None = None,
) -> Result:
    """Recompute a run without the cache, and compare. Nothing is written to the store.

    A plugin file is loaded only if it is given as `plugin`.

    Returns
    -------
    One row, whose `outcome` is "identical", "close" (to rounding) or "differs", and whose `cause`
    names what has changed since the run.

    Examples
    --------
    >>> mvnlab.replay(mvnlab.size("zm", n=20, p=2, replications=500))[0]["outcome"]
    'identical'
    """
    with Session(replace(current(), store=False), reads_only=True) as session:
        record = finished_run(session, run)
        outcome = Replay(rows=[_replayed(session, record, data)])
        return replace(unrecorded(session, outcome), run=record.id)


def _replayed(session: Session, run: Run, data: Any) -> ReplayRow:
    recompute = KINDS[run.kind].replay if run.kind in KINDS else None
    if run.scheme > SCHEME or recompute is None:
        raise MvnlabError(f"Run {run.id[:8]} was made by a newer mvnlab. Upgrade to replay it.")
    _require_plugins(session, run)
    stored = stored_result(session, run)
    differs = ReplayRow(run.id, run.kind, "differs", len(stored.rows))
    try:
        compared = [finished_run(session, each) for each in run.request.get("runs", ())]
    except InputError as error:
        raise InputError(f"A comparison replays only beside its runs. {error}") from None
    found = [_replayed(session, each, data) for each in compared]
    session.populations.replay(run.request, data)
    try:
        again = recompute(session, run, outcome_of(stored), data)
    except DataChangedError as error:
        return replace(differs, cause=str(error))
    except InputError as error:
        raise type(error)(error.problem) from None
    found.append(compare_rows(differs, session.store.rows(run.id), again.plain_rows()))
    found.append(
        compare_rows(differs, stored.critical_values, uniform(plain(again.critical_values)))
    )
    worst = replace(worst_of(found), run=run.id, kind=run.kind, rows=len(stored.rows))
    if worst.outcome == "identical" or worst.cause:
        return worst
    causes = changes(run, session.recorder.components)
    if not causes and worst.outcome == "differs":
        causes = [_NO_CAUSE]
    return replace(worst, cause=" ".join(causes))


def _require_plugins(session: Session, run: Run) -> None:
    catalog = session.catalog
    tables: dict[str, Container[str]] = {
        "statistic": catalog.statistics,
        "alternative": catalog.alternatives,
        "paper": catalog.papers,
    }
    for used in run.components:
        if used.name.partition(":")[0].casefold() not in tables[used.role]:
            is_package = used.package not in (used.plugin, "object")
            remedy = (
                f"Install {used.package} {used.version}"
                if is_package
                else f"Give it with {option('plugin')}"
            )
            stored = not is_package and session.store.source(used.source_id)
            raise InputError(
                f"Run {run.id[:8]} used the {used.role} {used.name} from the plugin {used.plugin}, "
                f"which is not loaded. {remedy}: a replay runs no code that you have not named."
                + (f" `mvnlab plugins extract {run.id[:8]} DIR` writes it." if stored else "")
            )


register(Kind(Replay, replay_layout))
