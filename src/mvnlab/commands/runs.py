"""`runs`: finding stored runs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

from mvnlab import arguments
from mvnlab.arguments import FilePath, Integers, Texts
from mvnlab.calls.filters import MEANINGS, matches, moment
from mvnlab.calls.parameters import public
from mvnlab.calls.recording import unrecorded
from mvnlab.calls.stored_runs import stored_name
from mvnlab.calls.versions import EVERY, ambiguous, one_version
from mvnlab.context import Context
from mvnlab.kinds import KINDS, Kind, register
from mvnlab.output.tables import (
    Block,
    Column,
    distinct,
    fields,
    flat,
)
from mvnlab.registry.notation import split_version, with_version
from mvnlab.result import Result
from mvnlab.results.outcome import Outcome
from mvnlab.session import Session
from mvnlab.session.selection import statistic_names, with_papers
from mvnlab.store.records import RunFilter, RunListing

STATUSES = ("finished", "unfinished", "interrupted", "failed")
_MOST_RUNS = 2**31 - 1


@dataclass(frozen=True)
class RunRow:
    run: str
    kind: str
    status: str
    started_at: str
    label: str | None
    statistics: str
    n: str
    p: str
    seed: int | None
    command: str
    note: str | None = None
    versions: str | None = None
    data: str | None = None
    reject: bool | None = None


@dataclass(frozen=True, kw_only=True)
class Runs(Outcome):
    kind = "runs"
    rows: Sequence[RunRow]


@public(
    kind="Runs of these kinds, named as their commands are, such as test or power.",
    statistic='Runs with these statistics, such as hz or "mjb*", of any version unless one is '
    "named, as in mine@1.",
    since=MEANINGS["since"],
    until=MEANINGS["until"],
    status=f"One of {', '.join(STATUSES)}.",
    limit="Only the newest so many.",
    offset="Pass over the newest so many.",
    label='Runs with this label, such as paper or "table-*".',
)
def runs(
    *,
    kind: Texts | None = None,
    statistic: Texts | None = None,
    n: Integers | None = None,
    p: Integers | None = None,
    since: str | date | None = None,
    until: str | date | None = None,
    status: str | None = None,
    limit: int | None = None,
    offset: int = 0,
    db: FilePath | None = None,
    store: bool = True,
    plugin: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str | None = None,
    command: str | None = None,
    context: Context | None = None,
) -> Result:
    """Find stored runs.

    Returns
    -------
    A row for each run that matches, newest first. A test's has its `data`, and `reject`.

    Examples
    --------
    >>> run = mvnlab.size("zm", n=20, p=2, replications=500)
    >>> mvnlab.runs(kind="size", n=20)[0]["run"] == run.run
    True
    """
    stored_kinds = sorted(name for name, each in KINDS.items() if each.replay)
    wanted = RunFilter(
        tuple(arguments.choice(each, "kind", stored_kinds) for each in arguments.words(kind)),
        statistic_names(statistic),
        arguments.integers(n, "n", 1, arguments.MOST_ROWS),
        arguments.integers(p, "p", 1, arguments.MOST_COLUMNS),
        moment(since, "since", end=False),
        moment(until, "until", end=True),
        label,
        status and arguments.choice(status, "status", STATUSES),
        None if limit is None else arguments.integer(limit, "limit", 1, _MOST_RUNS),
        arguments.integer(offset, "offset", 0, _MOST_RUNS),
    )
    with Session(reads_only=True) as session:
        versions = session.store.versions()
        # Without a statistic no plugin is needed, and none is run.
        asked = with_papers(session, wanted.statistics) if wanted.statistics else ()
        patterns = (_matching(each, (version.name for version in versions)) for each in asked)
        names = tuple(_stored_name(session, name) for each in patterns for name in each)
        if label and "*" in label:
            wanted = replace(wanted, label=None, labels=_matching(label, session.store.labels()))
        found = session.store.list_runs(replace(wanted, statistics=names), is_brief=True)
        versioned = ambiguous(versions)
        return unrecorded(session, Runs(rows=[_row(each, versioned) for each in found]))


def _matching(pattern: str, known: Iterable[str]) -> list[str]:
    """What a pattern with * stands for, or else the text itself."""
    names = distinct(known)
    found = [name for name in names if "*" in pattern and matches(pattern, name)]
    return [pattern] if pattern in names or not found else found


def _stored_name(session: Session, text: str) -> str:
    name, number = split_version(text)
    if number in (None, EVERY):
        return stored_name(session, name)
    return f"{stored_name(session, name)}@{one_version(session, text).version}"


def _row(found: RunListing, versioned: set[str]) -> RunRow:
    run, n, p = found.run, ",".join(map(str, found.n)), ",".join(map(str, found.p))
    started, names = run.started_at.isoformat(timespec="seconds"), " ".join(found.statistics)
    versions = {
        with_version(part.bare_name, part.statistic_version)
        for part in run.components
        if part.statistic_version and part.bare_name in versioned
    }
    tested = (group for group in run.details.get("groups", ()) if not group.get("problem"))
    decisions = {group.get("holm_reject") for group in tested}
    return RunRow(
        run.id,
        run.kind,
        run.status,
        started,
        run.label,
        names,
        n,
        p,
        run.seed,
        run.command,
        run.note,
        " ".join(sorted(versions)) or None,
        run.details.get("source"),
        True if True in decisions else False if decisions == {False} else None,
    )


def _layout(found: Runs) -> list[Block]:
    def statistics(row: RunRow) -> str:
        first, *more = row.statistics.split() or [""]
        return f"{first} +{len(more)}" if more and len(row.statistics) > 16 else row.statistics

    def sizes(written: str) -> str:
        values = written.split(",")
        return written if len(values) <= 2 else f"{values[0]}…{values[-1]}"

    columns: dict[str, Column[RunRow]] = {
        "kind": lambda row: row.kind if row.status == "finished" else f"{row.kind} ({row.status})",
        "started": lambda row: (
            f"{datetime.fromisoformat(row.started_at).astimezone():%Y-%m-%d %H:%M}"
        ),
        "statistics": statistics,
        **fields("versions"),
        "n": lambda row: sizes(row.n),
        "p": lambda row: sizes(row.p),
        **fields("label", "note"),
    }
    return [flat("", found.rows, {"run": lambda row: row.run[:8]}, columns)]


register(Kind(Runs, _layout, empty="No runs match."))
