"""Choosing the results to compare, and reading them.

A comparison's request holds the choice, with the labels and versions as they were, so that it
replays whatever the store has gained since. Without them it is of whole runs, named by their ids.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from mvnlab.calls.filters import Filters, Search
from mvnlab.calls.tabulating import tabulate_all
from mvnlab.calls.versions import ambiguous
from mvnlab.commands.compare.outcome import (
    Compared,
    ComparedCritical,
    ComparedPower,
    ComparedSize,
    ComparedTest,
    Comparison,
)
from mvnlab.errors import InputError
from mvnlab.output.tables import distinct, grouped
from mvnlab.registry.notation import with_version
from mvnlab.results.outcome import Note
from mvnlab.results.plain import typed
from mvnlab.session import Session
from mvnlab.spelling import option, other_command
from mvnlab.store.records import ResultFilter, Row, Run
from mvnlab.wording import counted, joined

# What can be compared, in order of preference: its rows, its noun, and the fields of a cell.
COMPARABLE: dict[str, tuple[type[Compared], str, tuple[str, ...]]] = {
    "power": (ComparedPower, "power", ("alternative", "n", "p", "alpha")),
    "size": (ComparedSize, "sizes", ("n", "p", "alpha")),
    "test": (ComparedTest, "tests of data", ("group", "n", "p")),
    "critical": (ComparedCritical, "critical values", ("n", "p", "alpha")),
}


def gather(
    session: Session, named: Sequence[Run], filters: Filters, kind: str | None, keep_all: bool
) -> tuple[Row, list[Note]]:
    """The request for the results that match, in the `named` runs or in any."""
    is_filtered = bool(filters)
    if named:
        filters = replace(filters, exact=replace(filters.exact, runs=[run.id for run in named]))
        kind = kind or _shared_kind(session, named)
    of, search, rows = _search(session, filters, [kind] if kind else [*COMPARABLE], keep_all)
    picks = grouped(rows, lambda row: row["run"])
    oldest_first = sorted(picks, key=lambda id_: (picks[id_][0]["started_at"], id_))
    runs = named or session.store.get_runs(oldest_first)
    notes = search.notes
    if not keep_all and (repeats := len(_results(session, of, search, True)) - len(rows)):
        said = f"Left out {counted(repeats, 'duplicate')}: a method counts once in a cell, by its"
        notes.append(Note(f"{said} most precise result. {option('all', True)} keeps them."))
    versioned = ambiguous(search.versions.values())
    request = {
        "runs": [run.id for run in runs],
        "kind": of,
        "filtered": is_filtered,
        "picks": {id_: sorted(row["position"] for row in own) for id_, own in picks.items()},
        "headings": _headings([run for run in runs if run.id in picks]),
        "versions": {
            run.id: own
            for run in runs
            if (own := {name: k for name, k in versions_of(run).items() if name in versioned})
        },
    }
    return request, notes


def versions_of(run: Run) -> dict[str, int]:
    return {c.bare_name: c.statistic_version for c in run.components if c.statistic_version}


def _search(
    session: Session, filters: Filters, kinds: Sequence[str], keep_all: bool
) -> tuple[str, Search, list[Row]]:
    """The first kind of result that has every statistic asked for, or else any."""
    found, notes = [], []
    for kind in kinds:
        if kind == "critical":
            tabulate_all(session)
        search = Search(session, filters, [kind])
        notes += search.notes
        if rows := _results(session, kind, search, keep_all):
            found.append((kind, search, rows))
            if not search.unmatched:
                return found[-1]
    if not found:
        advice = f"{other_command('query')} shows what there is."
        raise InputError(" ".join(["No stored result matches.", *distinct(notes), advice]))
    kind, search, _ = found[0]
    said = f"No stored result that matches has {COMPARABLE[kind][1]} of"
    search.notes.append(Note(f"{said} {joined(search.unmatched)}."))
    return found[0]


def _results(session: Session, kind: str, search: Search, keep_all: bool) -> list[Row]:
    rows = session.store.results(kind, search.wanted, keep_all)
    return [row for row in rows if row.get("target") is None]


def _headings(runs: Sequence[Run]) -> dict[str, str]:
    """A run's label, with its id as well if another has that label."""
    by_label = grouped(runs, lambda run: run.label)
    return {
        run.id: run.label if len(by_label[run.label]) == 1 else f"{run.label} {run.id[:8]}"
        for run in runs
        if run.label
    }


def requested_rows(
    session: Session, runs: Sequence[Run], request: Mapping[str, Any]
) -> tuple[str, list[Compared]]:
    """The kind of result, and the rows, each named by its statistic and any version."""
    if "picks" not in request:
        of = _shared_kind(session, runs)
        return of, [_typed(of, row, run, {}) for run in runs for row in _offers(session, run)[of]]
    of, rows = request["kind"], []
    for run in (each for each in runs if each.id in request["picks"]):
        if of == "critical":
            found = session.store.results(of, ResultFilter(runs=[run.id]), keep_all=True)
            stored = {row["position"]: row for row in found}
        else:
            stored = dict(enumerate(session.store.rows(run.id)))
        versions = request["versions"].get(run.id, {})
        rows += [_typed(of, stored[at], run, versions) for at in request["picks"][run.id]]
    if request.get("filtered"):
        rows.sort(key=lambda row: (row.p, row.n))
    return of, rows


def _typed(of: str, row: Row, run: Run, shown: Mapping[str, int]) -> Compared:
    bare = row["statistic"].partition(":")[0]
    name = with_version(row["statistic"], shown.get(bare))
    return typed(COMPARABLE[of][0], row | {"run": run.id, "name": name, "version": shown.get(bare)})


def _shared_kind(session: Session, runs: Sequence[Run]) -> str:
    offers = {run.id: [*_offers(session, run)] for run in runs}
    of = next((kind for kind in COMPARABLE if all(kind in own for own in offers.values())), None)
    if of is None:
        held = "; ".join(f"{run.id[:8]} has {_noun(run, offers[run.id])}" for run in runs)
        raise InputError(f"These runs cannot be compared, as they share no kind of result: {held}.")
    return of


def _offers(session: Session, run: Run) -> dict[str, list[Row]]:
    stored = session.store.rows(run.id) if run.kind != Comparison.kind else []
    stored = [r for r in stored if r.get("method") != "skipped" and r.get("target") is None]
    kinds = grouped(stored, lambda row: str(row.get("kind", run.kind)))
    if run.kind in ("simulate", "study"):
        kinds["critical"] = session.store.critical_values(run.id)
    return {kind: rows for kind, rows in kinds.items() if rows and kind in COMPARABLE}


def _noun(run: Run, offers: Sequence[str]) -> str:
    none = f"none (it is a {'sample size' if run.request.get('target') else run.kind} run)"
    return " and ".join(COMPARABLE[kind][1] for kind in offers) or none
