"""`runs` and `show`: finding stored runs, and reading one again."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any, Unpack

from mvnlab import options as checks
from mvnlab.errors import InputError
from mvnlab.lab import Lab
from mvnlab.options import Integers, Options, Texts, listed
from mvnlab.output.result import Result
from mvnlab.selection import statistic_names
from mvnlab.store.errors import StoreInputError
from mvnlab.store.records import Run, RunFilter

KINDS = ("test", "simulate", "critical", "size", "power", "study", "reproduce", "compare")
STATUSES = ("finished", "unfinished", "interrupted", "failed")
LAST = "last"

RunNames = str | Result | Iterable[str | Result]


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
    **options: Unpack[Options],
) -> Result:
    """The stored runs that match, newest first. `label` filters too.

    `since` and `until` are dates or times, local unless they name a zone; both are inclusive.
    """
    wanted = RunFilter(
        tuple(
            checks.choice(each, "kind", KINDS) for text in listed(kind) for each in text.split(",")
        ),
        statistic_names(statistic),
        checks.integers(n, "n", 1, checks.MOST_ROWS),
        checks.integers(p, "p", 1, checks.MOST_COLUMNS),
        _moment(since, "since", end=False),
        _moment(until, "until", end=True),
        options.get("label"),
        status and checks.choice(status, "status", STATUSES),
        None if limit is None else checks.integer(limit, "limit", 1, 2**31 - 1),
    )
    with Lab(options, reads_only=True) as lab:
        if wanted.statistics:
            wanted = replace(
                wanted, statistics=tuple(stored_name(lab, s) for s in wanted.statistics)
            )
        rows = [
            {
                "run": found.run.id,
                "kind": found.run.kind,
                "status": found.run.status,
                "started_at": found.run.started_at.isoformat(timespec="seconds"),
                "label": found.run.label,
                "statistics": " ".join(found.statistics),
                "n": ",".join(map(str, found.n)),
                "p": ",".join(map(str, found.p)),
                "seed": found.run.seed,
                "command": found.run.command,
            }
            for found in lab.store.list_runs(wanted)
        ]
        return lab.result("runs", rows)


def show(run: str | Result, *, data: Any = None, **options: Unpack[Options]) -> Result:
    """A stored run's own rows, with its `provenance`. It needs none of the run's plugins.

    `run` is an id or its start, a label, or "last". `data` is where a report finds the table.
    """
    with Lab(options, reads_only=True) as lab:
        record = find_run(lab, run)
        details = dict(record.details)
        notes, warnings = details.pop("notes", []), details.pop("warnings", [])
        if record.status != "finished":
            warnings.append(
                f"This run is {record.status}, so it has no results. Its command goes on from "
                "where it stopped."
            )
        rows, critical_values = lab.store.rows(record.id), lab.store.critical_values(record.id)
    said = tuple(notes), tuple(warnings)
    return Result(
        record.kind,
        rows,
        record.id,
        *said,
        details,
        critical_values,
        record,
        data_source=data,
        recalled=True,
    )


def run_names(runs: RunNames | None) -> list[str | Result]:
    """A result is one run here, though it iterates over its rows."""
    return [runs] if isinstance(runs, Result) else listed(runs)


def find_run(lab: Lab, name: str | Result) -> Run:
    if isinstance(name, Result):
        if name.run is None:
            raise InputError(f"This {name.kind} result is not a stored run.")
        name = name.run
    if not isinstance(name, str) or not name.strip():
        raise InputError("Name a run by its id or the start of it, by its label, or as `last`.")
    labelled = lab.store.list_runs(RunFilter(label=name, status="finished"))
    if len(labelled) > 1:
        lab.announce(f"{len(labelled)} runs have the label {name!r}. The newest is used.")
    if not labelled and name == LAST:
        labelled = lab.store.list_runs(RunFilter(limit=1))
    try:
        return labelled[0].run if labelled else lab.store.get_run(name)
    except StoreInputError as error:
        raise InputError(str(error)) from None


def finished_run(lab: Lab, name: str | Result) -> Run:
    record = find_run(lab, name)
    if record.status != "finished":
        raise InputError(
            f"Run {record.id[:8]} is {record.status}, so it has no results. To finish it, give its "
            f"command again: {record.command}"
        )
    return record


def stored_name(lab: Lab, text: str) -> str:
    """An alias as the name that runs record. A name that is no longer registered stays as it is."""
    try:
        return lab.binder.bind(text).name
    except InputError:
        return text


def _moment(value: str | date | None, name: str, end: bool) -> datetime | None:
    if value is None:
        return None
    text = value.isoformat() if isinstance(value, date) else str(value)
    try:
        moment = datetime.fromisoformat(text)
        whole_day = not any(mark in text for mark in "T :")
        return (
            moment + timedelta(days=1 if whole_day else 0, seconds=0 if whole_day else 1) * end
        ).astimezone()
    except (ValueError, OverflowError):
        raise InputError(f"{name} is a date such as 2026-03-01, or a time, not {text!r}.") from None
