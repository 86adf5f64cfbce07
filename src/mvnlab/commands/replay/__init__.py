"""`replay`: a stored run computed again without the cache, and how the two compare."""

import tempfile
from collections.abc import Container, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mvnlab.arguments import FilePath
from mvnlab.calls.parameters import public
from mvnlab.calls.recording import unrecorded
from mvnlab.calls.stored_runs import RunNames, finished_run, run_names, stored_result
from mvnlab.calls.versions import version_of
from mvnlab.commands.replay.differences import (
    changes,
    compare_impacts,
    compare_rows,
    compare_surfaces,
    worst_of,
)
from mvnlab.commands.replay.outcome import FILES, Replay, ReplayRow, replay_layout
from mvnlab.commands.study.package import altered, opened
from mvnlab.context import Context, current
from mvnlab.engine.streams import SCHEME
from mvnlab.errors import DataChangedError, InputError, MvnlabError
from mvnlab.kinds import KINDS, Kind, outcome_of, register
from mvnlab.output.tables import distinct, grouped
from mvnlab.result import Result
from mvnlab.results.plain import plain, uniform
from mvnlab.session import Session
from mvnlab.spelling import option
from mvnlab.store.records import Run, RunFilter
from mvnlab.tables.data import located
from mvnlab.wording import joined

_NO_CAUSE = (
    "Nothing that the run records has changed: a plugin may use random numbers or files of its own."
)


@public(
    run="Runs by id or the start of it, as `last`, or as results. A label stands for all its "
    "finished runs, the newest first.",
    package="In place of runs, a folder that `study` wrote. Its run is replayed and its files are "
    "checked, and your store is not used.",
    data="The data, if it has moved or was never a file; or a folder of such files.",
)
def replay(
    run: RunNames | None = None,
    *,
    package: FilePath | None = None,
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
    """Recompute runs without the cache, and compare. Nothing is written to the store.

    A plugin file is loaded only if it is given as `plugin`.

    Returns
    -------
    A row for each run, whose `outcome` is "identical", "close" (to rounding) or "differs", and
    whose `cause` names what has changed since. A package has another, of the kind "files".

    Examples
    --------
    >>> mvnlab.replay(mvnlab.size("zm", n=20, p=2, replications=500))[0]["outcome"]
    'identical'
    """
    names, reading = run_names(run), replace(current(), store=False)
    if bool(names) == (package is not None):
        raise InputError(f"Name the runs to replay, or else give {option('package')}.")
    if package is None:
        with Session(reading, reads_only=True) as session:
            return _result(session, _named_runs(session, names), data)
    with (
        tempfile.TemporaryDirectory() as scratch,
        Session(replace(reading, db=Path(scratch, "package.db"))) as session,
    ):
        record = opened(session, Path(package))
        return _result(session, [record], data, [_files(session, record, Path(package))])


def _named_runs(session: Session, names: Sequence[str | Result]) -> list[Run]:
    found = []
    for name in names:
        is_text = isinstance(name, str) and name.strip()
        wanted = RunFilter(label=str(name), status="finished") if is_text else None
        labelled = [each.run for each in session.store.list_runs(wanted)] if wanted else []
        found += labelled or [finished_run(session, name)]
    return list({each.id: each for each in found}.values())


def _result(
    session: Session, runs: Sequence[Run], data: Any, further: Sequence[ReplayRow] = ()
) -> Result:
    for each in runs:
        _require_plugins(session, each)
    rows = [_replayed(session, each, data, is_shared=len(runs) > 1) for each in runs]
    return replace(unrecorded(session, Replay(rows=[*rows, *further])), run=runs[0].id)


def _files(session: Session, run: Run, folder: Path) -> ReplayRow:
    count, faults = altered(session, run, folder)
    outcome = "differs" if faults else "identical"
    return ReplayRow(run.id, FILES, outcome, count, len(faults), " ".join(faults) or None)


def _replayed(session: Session, run: Run, data: Any, is_shared: bool) -> ReplayRow:
    """If `data` is shared, it may be meant for another run."""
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
    found = [_replayed(session, each, data, is_shared) for each in compared]
    if any(each.outcome == "differs" for each in found):
        _require_one_code(run, compared)
    session.populations.replay(run.request, data)
    if run.kind == "test":
        data = located(run, data, is_shared)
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
    found.append(compare_impacts(differs, outcome_of(stored), again))
    found.append(compare_surfaces(differs, outcome_of(stored), again))
    worst = replace(worst_of(found), run=run.id, kind=run.kind, rows=len(stored.rows))
    if worst.outcome == "identical" and (edited := _redefined(session, run)):
        session.problems.append(
            f"The definition of {joined(edited)} has changed since run {run.id[:8]}, though none "
            "of that run's numbers has."
        )
    if worst.outcome == "identical" or worst.cause:
        return worst
    causes = changes(run, session.recorder.components)
    if not causes and worst.outcome == "differs":
        causes = [_NO_CAUSE]
    return replace(worst, cause=" ".join(causes))


def _redefined(session: Session, run: Run) -> list[str]:
    """The authors' statistics that are loaded in another version than the run's."""
    own = (part for part in run.components if part.package != "mvnlab")
    used = {(part.bare_name, part.statistic_version) for part in own if part.statistic_version}
    versions = (each for each in session.store.versions() if (each.name, each.version) in used)
    return [
        each.name for each in versions if not version_of(session.binder.bind(each.name), [each])
    ]


def _require_one_code(comparison: Run, runs: Sequence[Run]) -> None:
    """Only one definition of a name can be loaded, so the runs of any other are bound to differ."""
    used = [(run, part) for run in runs for part in run.components if part.package != "mvnlab"]
    for (_, name), own in grouped(used, lambda each: (each[1].role, each[1].bare_name)).items():
        if len({part.fingerprint for _, part in own}) > 1:
            ids = joined(distinct(run.id[:8] for run, _ in own))
            raise InputError(
                f"The comparison {comparison.id[:8]} cannot be replayed as a whole: its runs {ids} "
                f"need different plugin files for {name}. Replay them one by one, each with the "
                f"{option('plugin')} that `mvnlab plugins extract RUN DIR` writes."
            )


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
