"""`compare`: methods side by side, within runs and across them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from mvnlab.arguments import FilePath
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
from mvnlab.commands.compare.journal import comparison_tables
from mvnlab.commands.compare.layout import compare_layout
from mvnlab.commands.compare.outcome import (
    Compared,
    ComparedCritical,
    ComparedPower,
    ComparedSize,
    ComparedTest,
    Comparison,
)
from mvnlab.commands.compare.ranking import rank_powers
from mvnlab.context import Context
from mvnlab.errors import InputError, suggestion
from mvnlab.kinds import Kind, register
from mvnlab.output.tables import distinct, grouped
from mvnlab.report.styles import Styles
from mvnlab.result import Result
from mvnlab.results.outcome import Caution, Note
from mvnlab.results.plain import typed
from mvnlab.session import Session
from mvnlab.spelling import option
from mvnlab.store.records import Run

# What can be compared, in order of preference: its rows, its noun, and the fields of a cell.
_COMPARABLE: dict[str, tuple[type[Compared], str, tuple[str, ...]]] = {
    "power": (ComparedPower, "power", ("alternative", "n", "p", "alpha")),
    "size": (ComparedSize, "sizes", ("n", "p", "alpha")),
    "test": (ComparedTest, "tests of data", ("group", "n", "p")),
    "critical": (ComparedCritical, "critical values", ("n", "p", "alpha")),
}


@public(
    runs="Runs by id or the start of it, by label, as `last`, or as results.",
    baseline="The statistic to take differences in power from. Default: the best.",
)
def compare(
    *runs: RunNames,
    baseline: str | None = None,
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

    Examples
    --------
    >>> run = mvnlab.power(["zm", "hz"], alternative="chi2(5)", n=30, p=2, replications=500)
    >>> [row["statistic"] for row in mvnlab.compare(run) if row["best"]]
    ['hz']
    """
    names = [name for each in runs for one in run_names(each) for name in _runs_behind(one)]
    if not names:
        raise InputError("Name the runs to compare. `mvnlab runs` lists them.")
    with Session(store_optional=True, reads_only=True) as session:
        ids = distinct(finished_run(session, name).id for name in names)
        request = {"runs": ids, "baseline": baseline}
        return recorded(session, Comparison, request, lambda: comparison(session, request))


def _runs_behind(given: str | Result) -> list[str | Result]:
    """Critical values that were only looked up stand for the runs that made them."""
    if isinstance(given, Result) and given.run is None and given.rows:
        return [row.get("run") or given for row in given]
    return [given]


def comparison(session: Session, request: Mapping[str, Any]) -> Comparison:
    runs = [finished_run(session, name) for name in request["runs"]]
    offers = {run.id: _offers(session, run) for run in runs}
    of = next((kind for kind in _COMPARABLE if all(kind in own for own in offers.values())), None)
    if of is None:
        held = "; ".join(f"{run.id[:8]} has {_noun(run, offers[run.id])}" for run in runs)
        raise InputError(f"These runs cannot be compared, as they share no kind of result: {held}.")
    rows = _named([row for run in runs for row in offers[run.id][of]], of)
    remarks: list[Note | Caution] = [*map(Caution, _doubts(session, runs, rows, of))]
    baseline = request["baseline"] and _baseline(session, request["baseline"], rows)
    found = Comparison(rows=(), remarks=remarks, of=of, runs=request["runs"], baseline=baseline)
    if powers := [row for row in rows if isinstance(row, ComparedPower)]:
        return rank_powers(session, runs, powers, found)
    if baseline:
        remarks.append(
            Note(
                f"{option('baseline')} gives differences for power only. Here it just leads "
                "the table."
            )
        )
        rows.sort(key=lambda row: baseline not in (row.statistic, row.name))
    return replace(found, rows=[row for row in rows if not isinstance(row, ComparedPower)])


def _offers(session: Session, run: Run) -> dict[str, list[Compared]]:
    stored = session.store.rows(run.id) if run.kind != Comparison.kind else []
    kinds = grouped(stored, lambda row: str(row.get("kind", run.kind)))
    if run.kind in ("simulate", "study"):
        kinds["critical"] = session.store.critical_values(run.id)
    offers = {
        kind: [
            typed(_COMPARABLE[kind][0], row | {"run": run.id, "name": row["statistic"]})
            for row in rows
            if row.get("method") != "skipped" and row.get("target") is None
        ]
        for kind, rows in kinds.items()
        if kind in _COMPARABLE
    }
    return {kind: rows for kind, rows in offers.items() if rows}


def _noun(run: Run, offers: Mapping[str, object]) -> str:
    none = f"none (it is a {'sample size' if run.request.get('target') else run.kind} run)"
    return " and ".join(_COMPARABLE[kind][1] for kind in offers) or none


def _place(row: Compared, of: str) -> tuple[object, ...]:
    return tuple(getattr(row, field) for field in _COMPARABLE[of][2])


def _named(rows: list[Compared], of: str) -> list[Compared]:
    """Add to a statistic's name whatever tells its rows in one cell apart."""
    for field in ("critical", "run", "step"):
        marks = [str(getattr(row, field, None))[: 8 if field == "run" else None] for row in rows]
        cells = grouped(zip(rows, marks, strict=True), lambda e: (e[0].name, _place(e[0], of)))
        clashing = {name for (name, _), own in cells.items() if len({m for _, m in own}) > 1}
        rows = [
            replace(row, name=f"{row.name} ({mark})") if row.name in clashing else row
            for row, mark in zip(rows, marks, strict=True)
        ]
    return rows


def _doubts(
    session: Session, runs: Sequence[Run], rows: Sequence[Compared], of: str
) -> Iterator[str]:
    """Why the comparison may not be fair. Raises InputError where there is nothing to compare."""
    place = ", ".join(_COMPARABLE[of][2])
    cells = [{_place(row, of) for row in rows if row.run == run.id} for run in runs]
    common, every = set.intersection(*cells), set.union(*cells)
    if isinstance(rows[0], ComparedTest):
        if len(set(map(_what_was_tested, runs))) > 1:
            yield "These runs tested different data, so they cannot be compared as methods."
    elif len(runs) > 1 and sum(map(len, cells)) == len(every):
        raise InputError(f"These runs cannot be compared: no two have the same {place}.")
    elif common != every:
        yield (
            f"Only {len(common)} of the {len(every)} cells ({place}) are in every run. Elsewhere "
            "the runs cannot be compared."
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
    for name, versions in grouped(foreign, lambda each: each.name).items():
        if len({each.fingerprint for each in versions}) > 1:
            yield f"The code of {name} is not the same in all these runs."


def _what_was_tested(run: Run) -> str:
    sizes = [(group["name"], group["n"]) for group in run.details["groups"]]
    options = "where", "transform", "residuals", "sheet", "covariates", "separate_covariances"
    choices = [run.request.get(name) or None for name in options]
    return repr([run.data_sha256, run.details.get("columns"), sizes, *choices])


def _baseline(session: Session, text: str, rows: Sequence[Compared]) -> str:
    known = distinct(name for row in rows for name in (row.statistic, row.name))
    if text not in known and (text := stored_name(session, text)) not in known:
        raise InputError(
            f"The baseline {text!r} is in none of these runs.{suggestion(text, known)}"
        )
    return text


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
