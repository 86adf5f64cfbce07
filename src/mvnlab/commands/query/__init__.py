"""`query`: stored results across all runs."""

import functools
from collections.abc import Sequence
from datetime import date
from typing import Any

from mvnlab import arguments
from mvnlab.arguments import FilePath, Integers, Levels, Texts
from mvnlab.calls.filters import MEANINGS, Filters, Search
from mvnlab.calls.parameters import public
from mvnlab.calls.recording import unrecorded
from mvnlab.calls.stored_runs import NULL_ONLY
from mvnlab.calls.tabulating import tabulate_all
from mvnlab.calls.versions import ambiguous
from mvnlab.commands.query.layout import answers_layout, holdings_layout
from mvnlab.commands.query.outcome import Answers, Holding, Holdings
from mvnlab.context import Context
from mvnlab.errors import InputError
from mvnlab.kinds import Kind, register
from mvnlab.result import Result
from mvnlab.results.outcome import Caution, Note
from mvnlab.session import Session
from mvnlab.spelling import option
from mvnlab.store.records import RESULT_FIELDS, Row


@public(
    **MEANINGS,
    kind="test, critical, size or power. Default: a summary of all four.",
    all="Keep duplicates. Default: only the one with the most replications.",
    label='Only runs with this label, such as paper or "table-*".',
)
def query(
    kind: str | None = None,
    *,
    statistic: Texts | None = None,
    alternative: Texts | None = None,
    n: Integers | None = None,
    p: Integers | None = None,
    alpha: Levels | None = None,
    since: str | date | None = None,
    until: str | date | None = None,
    all: bool = False,
    db: FilePath | None = None,
    store: bool = True,
    plugin: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str | None = None,
    command: str | None = None,
    context: Context | None = None,
) -> Result:
    """Find stored results across all runs. It computes nothing, and needs no plugin.

    Returns
    -------
    A row for each result, with its `run`, `label` and `version`, and last a column for each of the
    statistics' parameters. With no `kind`, or with no filter and without `all`, a row for each
    kind, statistic and version, with the number of its `results`.

    Examples
    --------
    >>> _ = mvnlab.power(["mjb-m", "hz"], alternative="t(5)", n=[20, 30], p=2, replications=500)
    >>> [row["statistic"] for row in mvnlab.query("power", statistic="mjb*", n=30)]
    ['mjb-m']
    """
    kinds = [*RESULT_FIELDS] if kind is None else [arguments.choice(kind, "kind", RESULT_FIELDS)]
    filters = Filters.of(
        statistic=statistic,
        alternative=alternative,
        n=n,
        p=p,
        alpha=alpha,
        since=since,
        until=until,
        label=label,
    )
    if filters.alternatives and "power" not in kinds:
        raise InputError(f"Only power has alternatives. Leave out {option('alternative')}.")
    with Session(reads_only=True) as session:
        if "critical" in kinds:
            tabulate_all(session)
        search = Search(session, filters, kinds)
        if kind is None or not (filters or all):
            return unrecorded(session, _holdings(session, search, kinds))
        rows = session.store.results(kind, search.wanted, all)
        rows = _tidy(_with_data(session, rows) if kind == "test" else rows, search, kind)
        remarks: list[Note | Caution] = [*search.notes]
        if kind == "power" and any(
            r["covariance"] and not r["alternative_covariance"] for r in rows
        ):
            said = "Some rows have a covariance and no alternative_covariance."
            remarks.append(Caution(f"{said} {NULL_ONLY}"))
        versioned = sorted(ambiguous(search.versions.values()))
        return unrecorded(
            session, Answers(rows=rows, remarks=remarks, of=kind, versioned=versioned)
        )


def _with_data(session: Session, rows: list[Row]) -> list[Row]:
    """Where a study tested several tables, only its steps say which."""
    get_run, rows_of = functools.cache(session.store.get_run), functools.cache(session.store.rows)
    for row in (each for each in rows if each["data_sha256"] is None):
        step = get_run(row["run"]).step(rows_of(row["run"])[row["position"]].get("step"))
        row.update(data=step.data_path, data_sha256=step.data_sha256)
    return rows


def _tidy(rows: Sequence[Row], search: Search, kind: str) -> list[Row]:
    @functools.cache
    def parameters(statistic: str, version: int | None) -> Row:
        own = search.parameters(statistic, version).items()
        return {f"parameter_{k}" if k in RESULT_FIELDS[kind] else k: value for k, value in own}

    for row in rows:
        del row["position"]
        row["started_at"] = row["started_at"].isoformat(timespec="seconds")
    return [row | parameters(row["statistic"], row["version"]) for row in rows]


def _holdings(session: Session, search: Search, kinds: Sequence[str]) -> Holdings:
    latest = {key for key, version in search.versions.items() if version.latest}
    rows = [
        Holding(latest=(row.pop("name"), row["version"]) in latest, **row)
        for row in session.store.summary(kinds, search.wanted)
    ]
    rows.sort(key=lambda row: (kinds.index(row.kind), row.statistic, row.version or 0))
    versioned = sorted(ambiguous(search.versions.values()))
    return Holdings(rows=rows, remarks=search.notes, versioned=versioned)


_NOTHING = "No stored result matches."
register(Kind(Answers, answers_layout, empty=f"{_NOTHING} With no filter, all are summed up."))
register(Kind(Holdings, holdings_layout, empty=_NOTHING))
