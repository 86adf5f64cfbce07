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
    stored_name,
)
from mvnlab.calls.versions import EVERY, one_version
from mvnlab.commands.compare.changes import change, difference, successive
from mvnlab.commands.compare.gathering import COMPARABLE, gather, requested_rows, versions_of
from mvnlab.commands.compare.journal import comparison_tables
from mvnlab.commands.compare.layout import compare_layout
from mvnlab.commands.compare.outcome import (
    Compared,
    ComparedPower,
    ComparedTest,
    Comparison,
)
from mvnlab.commands.compare.ranking import rank_powers
from mvnlab.context import Context
from mvnlab.errors import InputError, suggestion
from mvnlab.kinds import Kind, register
from mvnlab.output.tables import distinct, grouped
from mvnlab.registry.notation import canonical_name, split_version, with_version
from mvnlab.report.styles import Styles
from mvnlab.result import Result
from mvnlab.results.outcome import Caution, Note
from mvnlab.results.parameters import merged
from mvnlab.session import Session
from mvnlab.spelling import option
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
    "with this label, such as paper or 'table-*'.",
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
                "Name the runs to compare, or give a filter. `mvnlab runs` and `mvnlab query` show "
                "what is stored."
            )
        if filters.label:
            session.context = replace(session.context, label=None)
        named, kind = session.store.get_runs(ids), kind and choice(kind, "kind", COMPARABLE)
        request, notes = gather(session, named, filters, kind, all)
        if baseline:
            # Named in full, so that a later version does not change what it means.
            of, rows = requested_rows(session, session.store.get_runs(request["runs"]), request)
            baseline = _baseline(session, baseline, _named(rows, of, request["headings"]))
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
    rows = _named(rows, of, request.get("headings", {}))
    remarks: list[Note | Caution] = [
        *notes,
        *map(Caution, _doubts(session, runs, rows, of, request)),
    ]
    baseline = request["baseline"] and _baseline(session, request["baseline"], rows)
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
    if powers := [row for row in rows if isinstance(row, ComparedPower)]:
        return rank_powers(session, runs, powers, found)
    if baseline:
        remarks.append(
            Note(
                f"{option('baseline')} gives differences for power only. Here it just leads "
                "the table."
            )
        )
        rows.sort(key=lambda row: baseline not in (row.method_name, row.name))
    return replace(found, rows=[row for row in rows if not isinstance(row, ComparedPower)])


def _place(row: Compared, of: str) -> tuple[object, ...]:
    return tuple(getattr(row, field) for field in COMPARABLE[of][2])


def _named(rows: list[Compared], of: str, headings: Mapping[str, str]) -> list[Compared]:
    """Add to a statistic's name whatever tells its rows in one cell apart."""
    for field in ("critical", "run", "step"):
        marks = [str(getattr(row, field, None)) for row in rows]
        if field == "run":
            marks = [headings.get(mark, mark[:8]) for mark in marks]
        cells = grouped(zip(rows, marks, strict=True), lambda e: (e[0].name, _place(e[0], of)))
        clashing = {name for (name, _), own in cells.items() if len({m for _, m in own}) > 1}
        rows = [
            replace(row, name=f"{row.name} ({mark})") if row.name in clashing else row
            for row, mark in zip(rows, marks, strict=True)
        ]
    return rows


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
    # A method's results may come from many runs.
    cells = [{_place(row, of) for row in own} for own in grouped(rows, lambda r: r.name).values()]
    common, every = set.intersection(*cells), set.union(*cells)
    if isinstance(rows[0], ComparedTest):
        if len(set(map(_what_was_tested, runs))) > 1:
            yield "These runs tested different data, so they cannot be compared as methods."
    elif is_whole and _share_no_cell(session, runs, of):
        raise InputError(f"These runs cannot be compared: no two have the same {place}.")
    elif len(runs) > 1 and common != every:
        yield (
            f"Only {len(common)} of the {len(every)} cells ({place}) have every method. "
            "Elsewhere the methods cannot all be compared."
        )
    if len({row.critical == "asymptotic" for row in rows if isinstance(row, ComparedPower)}) > 1:
        yield (
            "Some power is on asymptotic critical values, whose true size is not alpha: it cannot "
            "be compared fairly with power on simulated ones."
        )
    requests = [each for run in runs for each in run.request.get("steps", [run.request])]
    powers = [row for row in rows if isinstance(row, ComparedPower)]
    given = grouped(powers, lambda row: _place(row, of)).values()
    if any(len({row.alternative_covariance for row in cell}) > 1 for cell in given):
        yield (
            "The alternatives had different covariances in these runs, so only affine invariant "
            "statistics can be compared across them."
        )
    elif len({repr(each.get("covariance")) for each in requests} - {"None"}) > 1:
        yield (
            "These runs stated different covariances, so the statistics that depend on the "
            "covariance cannot be compared."
        )
    for run in runs if powers else ():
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


def _what_was_tested(run: Run) -> str:
    sizes = [(group["name"], group["n"]) for group in run.details["groups"]]
    options = "where", "transform", "residuals", "sheet", "covariates", "separate_covariances"
    choices = [run.request.get(name) or None for name in options]
    return repr([run.data_sha256, run.details.get("columns"), sizes, *choices])


def _baseline(session: Session, text: str, rows: Sequence[Compared]) -> str:
    """A method's name. A bare one is the latest of its versions here."""
    known = distinct(name for row in rows for name in (row.method_name, row.name))
    if text in known:
        return text
    name, number = split_version(text)
    spellings = canonical_name(name), canonical_name(stored_name(session, name))
    own = [row for row in rows if canonical_name(row.statistic) in spellings]
    own = [row for row in own if number in (None, str(row.version or 1))]
    if number and not own:
        version = one_version(session, text)
        raise InputError(
            f"The baseline {text!r} is in none of these results. `mvnlab query KIND -s "
            f"{version.written}` lists the runs that have it: name one of them too."
        )
    if not own:
        raise InputError(
            f"The baseline {text!r} is in none of these runs.{suggestion(text, known)}"
        )
    latest = [
        v.version for v in session.store.versions([own[0].statistic.partition(":")[0]]) if v.latest
    ]
    return max(own, key=lambda row: (row.version in latest, row.version or 0)).method_name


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
    )
)
