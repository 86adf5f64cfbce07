"""`compare`: methods side by side, within runs and across them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from mvnlab.arguments import FilePath, Integers, Levels, Texts, as_list, choice
from mvnlab.calls.filters import MEANINGS, Filters
from mvnlab.calls.parameters import public
from mvnlab.calls.recording import recorded
from mvnlab.calls.stored_runs import (
    NULL_ONLY,
    RunNames,
    finished_run,
    is_null_only,
    run_names,
)
from mvnlab.calls.versions import EVERY
from mvnlab.commands.compare.changes import change, difference, successive
from mvnlab.commands.compare.gathering import COMPARABLE, gather, requested_rows, versions_of
from mvnlab.commands.compare.journal import comparison_tables
from mvnlab.commands.compare.layout import compare_layout
from mvnlab.commands.compare.methods import baseline_of, concluded, unfairness, with_names
from mvnlab.commands.compare.outcome import (
    Compared,
    Comparison,
)
from mvnlab.commands.compare.step import STEP
from mvnlab.context import Context
from mvnlab.errors import InputError
from mvnlab.kinds import Kind, register
from mvnlab.output.tables import distinct, grouped
from mvnlab.registry.notation import split_version, with_version
from mvnlab.report.styles import Styles
from mvnlab.result import Result
from mvnlab.results.outcome import Caution, Note
from mvnlab.results.parameters import merged
from mvnlab.session import Session
from mvnlab.spelling import other_command
from mvnlab.store.records import ResultFilter, Run, Version


@public(
    **MEANINGS,
    runs="Runs by id or the start of it, by label, as `last`, or as results; or versions of a "
    "statistic, such as mine@1. Default: every run that the filters find.",
    baseline="The statistic or version to take differences in power from. Default: the best.",
    kind="What to compare: power, size, test or critical. Default: the first that there is.",
    all="Keep duplicates, each under its run's label. Default: only the most precise.",
    diff="Show the difference in source between the versions compared.",
    label="Where runs are named, a name to find the comparison by. Otherwise a filter: only runs "
    'with this label, such as paper or "table-*".',
)
def compare(
    *runs: RunNames,
    baseline: str | None = None,
    kind: str | None = None,
    statistic: Texts | None = None,
    alternative: Texts | None = None,
    n: Integers | None = None,
    p: Integers | None = None,
    alpha: Levels | None = None,
    since: str | date | None = None,
    until: str | date | None = None,
    all: bool = False,
    diff: bool = False,
    db: FilePath | None = None,
    store: bool = True,
    plugin: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str | None = None,
    command: str | None = None,
    context: Context | None = None,
) -> Result:
    """Set the methods of stored runs side by side: p-values, critical values, sizes or power.

    Returns
    -------
    The runs' rows. For power, they have the `difference` from the baseline and its `se`, paired
    where the samples were the same; `best` and `tied`, within two errors of it; and the ranks.
    The `details` have the `changes` between any versions, and their `diff` if it was asked for.

    Examples
    --------
    >>> run = mvnlab.power(["zm", "hz"], alternative="chi2(5)", n=30, p=2, replications=500)
    >>> [row["statistic"] for row in mvnlab.compare(run) if row["best"]]
    ['hz']
    """
    given = [name for each in runs for one in run_names(each) for name in _runs_behind(one)]
    with Session(store_optional=True, reads_only=True) as session:
        versions = [each for each in given if _is_version(session, each)]
        ids = distinct(finished_run(session, each).id for each in given if each not in versions)
        statistics = [*versions, *as_list(statistic)]
        if baseline and statistics and not ids and "@" in baseline:
            statistics.append(baseline)
        filters = Filters.of(
            statistic=statistics,
            alternative=alternative,
            n=n,
            p=p,
            alpha=alpha,
            since=since,
            until=until,
            label=None if ids else label,
        )
        if baseline and "@" in baseline and not (ids or filters):
            every = with_version(split_version(baseline)[0], EVERY)
            filters = replace(filters, statistics=(every,))
        if not (ids or filters):
            raise InputError(
                f"Name the runs to compare, or give a filter. {other_command('runs')} and "
                f"{other_command('query')} show what is stored."
            )
        if filters.label:
            session.context = replace(session.context, label=None)
        named, kind = session.store.get_runs(ids), kind and choice(kind, "kind", COMPARABLE)
        request, notes = gather(session, named, filters, kind, all)
        if baseline:
            # Named in full, so that a later version does not change what it means.
            of, rows = requested_rows(session, session.store.get_runs(request["runs"]), request)
            baseline = baseline_of(session, baseline, with_names(rows, of, request["headings"]))
        request["baseline"] = baseline
        result = recorded(session, Comparison, request, lambda: comparison(session, request, notes))
        return _with_diff(session, result) if diff else result


def _is_version(session: Session, given: str | Result) -> bool:
    return isinstance(given, str) and "@" in given and given not in session.store.labels()


def _with_diff(session: Session, result: Result) -> Result:
    """It is added after the run is stored, so that an export can leave all source out."""
    runs = {run.id: run for run in session.store.get_runs(result.details["runs"])}
    pairs = _changed(session, runs, [(row["run"], row["statistic"]) for row in result])
    texts = [difference(session, *pair) for pair in pairs]
    notes = [
        f"The store lacks the source of {old.written} or {new.written}, so no diff can be shown."
        for (old, new), text in zip(pairs, texts, strict=True)
        if text is None
    ]
    if not pairs:
        notes.append("No statistic has two versions here, so there is no diff to show.")
    details = {**result.details, "diff": "\n".join(filter(None, texts))}
    return replace(result, details=details, notes=(*result.notes, *notes))


def _changed(
    session: Session, runs: Mapping[str, Run], rows: Sequence[tuple[str, str]]
) -> list[tuple[Version, Version]]:
    """The successive versions behind rows, each given as its run and its statistic."""
    names = {(run, statistic.partition(":")[0]) for run, statistic in rows}
    used = {(name, versions_of(runs[run]).get(name)) for run, name in names}
    return successive(v for v in session.store.versions() if (v.name, v.version) in used)


def _runs_behind(given: str | Result) -> list[str | Result]:
    """Critical values that were only looked up stand for the runs that made them."""
    if isinstance(given, Result) and given.run is None and given.rows:
        return [row.get("run") or given for row in given]
    return [given]


def comparison(
    session: Session, request: Mapping[str, Any], notes: Sequence[Note] = ()
) -> Comparison:
    runs = [finished_run(session, name) for name in request["runs"]]
    of, rows = requested_rows(session, runs, request)
    rows = with_names(rows, of, request.get("headings", {}))
    remarks: list[Note | Caution] = [
        *notes,
        *map(Caution, _doubts(session, runs, rows, of, request)),
    ]
    baseline = request["baseline"] and baseline_of(session, request["baseline"], rows)
    pairs = _changed(session, {run.id: run for run in runs}, [(r.run, r.statistic) for r in rows])
    found = Comparison(
        rows=(),
        remarks=remarks,
        of=of,
        runs=request["runs"],
        baseline=baseline,
        headings=request.get("headings", {}),
        changes=[change(session, *pair) for pair in pairs],
        parameters=merged([run.details.get("parameters", {}) for run in runs]),
    )
    return concluded(session, runs, rows, found)


def _doubts(
    session: Session,
    runs: Sequence[Run],
    rows: Sequence[Compared],
    of: str,
    request: Mapping[str, Any],
) -> Iterator[str]:
    """Why the comparison may not be fair. Raises InputError where there is nothing to compare."""
    place = ", ".join(COMPARABLE[of][2])
    by_run = grouped(rows, lambda row: row.run)
    is_whole = len(by_run) == len(runs) and not request.get("filtered")
    runs = [run for run in runs if run.id in by_run]
    if of != "test" and is_whole and _share_no_cell(session, runs, of):
        raise InputError(f"These runs cannot be compared: no two have the same {place}.")
    by_id = {run.id: run for run in runs}
    sources = {(row.run, row.step): by_id[row.run].step(row.step) for row in rows}
    yield from unfairness(rows, of, [*sources.values()], len(runs) > 1)
    for run in runs if of == "power" else ():
        if is_null_only(run, session.store.rows(run.id)):
            yield f"Run {run.id[:8]}: {NULL_ONLY}"
    foreign = (each for run in runs for each in run.components if each.package != "mvnlab")
    # A statistic's versions are told apart by name.
    foreign = (each for each in foreign if each.role != "statistic")
    for name, versions in grouped(foreign, lambda each: each.name).items():
        if len({each.fingerprint for each in versions}) > 1:
            yield f"The code of {name} is not the same in all these runs."


def _share_no_cell(session: Session, runs: Sequence[Run], of: str) -> bool:
    """Before any duplicates were left out."""
    wanted = ResultFilter(runs=[run.id for run in runs])
    cells = session.store.values([of], ["run_id", *COMPARABLE[of][2]], wanted)
    return len(runs) > 1 and len({cell[1:] for cell in cells}) == len(cells)


def _charts(found: Comparison) -> Styles:
    from mvnlab.commands.compare.charts import styles

    return styles(found)


register(
    Kind(
        Comparison,
        compare_layout,
        title="Comparison of methods",
        charts=_charts,
        journal=comparison_tables,
        replay=lambda session, run, stored, data: comparison(session, run.request),
        step=STEP,
    )
)
