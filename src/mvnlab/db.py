"""The store as a whole: where it is, and moving and deleting runs."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from mvnlab.arguments import FilePath
from mvnlab.calls.parameters import public
from mvnlab.calls.recording import unrecorded
from mvnlab.calls.stored_runs import RunNames, find_run, run_names
from mvnlab.calls.versions import listed
from mvnlab.context import Context
from mvnlab.errors import InputError
from mvnlab.kinds import Kind, register
from mvnlab.output.tables import (
    distinct,
    fields,
    flat,
)
from mvnlab.result import Result
from mvnlab.results.outcome import Facts, Note
from mvnlab.session import Session
from mvnlab.spelling import option
from mvnlab.store.location import redact as redact
from mvnlab.store.location import resolve as resolve
from mvnlab.store.records import Run, RunFilter
from mvnlab.wording import joined


class Location(Facts):
    kind = "path"


class Transfers(Facts):
    kind = "transfer"


@public()
def path(
    *,
    db: FilePath | None = None,
    store: bool = True,
    plugin: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str | None = None,
    command: str | None = None,
    context: Context | None = None,
) -> Result:
    """Say where the store is.

    Returns
    -------
    One row with the `path`, less any password.

    Examples
    --------
    >>> mvnlab.db.path(db="mine.db")[0]["path"].endswith("mine.db")
    True
    """
    with Session() as session:
        return unrecorded(session, Location(rows=[{"path": redact(resolve(session.context.db))}]))


@public(
    out="The file to write.",
    runs="The runs to export. Default: all finished ones.",
    overwrite="Replace the file if it exists.",
    source="Include plugins' source. Statistics' definitions go either way. Default: yes.",
    label="Export the finished runs with this label.",
)
def export(
    out: FilePath,
    runs: RunNames | None = None,
    *,
    overwrite: bool = False,
    source: bool | None = None,
    db: FilePath | None = None,
    store: bool = True,
    plugin: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str | None = None,
    command: str | None = None,
    context: Context | None = None,
) -> Result:
    """Write runs to one file, with their draws and their statistics' definitions.

    Returns
    -------
    A row for each run written.

    Examples
    --------
    >>> len(mvnlab.db.export("runs.mvnlab", mvnlab.size("zm", n=20, p=2, replications=500)))
    1
    """
    with Session(reads_only=True) as session:
        chosen = [find_run(session, name) for name in run_names(runs)]
        wanted = RunFilter(label=label, status="finished")
        chosen = chosen or [found.run for found in session.store.list_runs(wanted)]
        if not chosen:
            raise InputError("There is no finished run to export.")
        # A comparison replays only beside the runs that it compared.
        compared = session.store.get_runs(i for run in chosen for i in run.request.get("runs", ()))
        ids = distinct(run.id for run in (*chosen, *compared))
        with_source = source is None or bool(source)
        session.store.export_runs(ids, Path(out), overwrite, with_source)
        said = _carried(session, session.store.get_runs(ids), with_source)
        return unrecorded(session, Transfers(rows=_rows(ids, "exported"), remarks=said))


def _carried(session: Session, runs: Sequence[Run], with_source: bool) -> list[Note]:
    """What an export holds of an author's own."""
    parts = [part for run in runs for part in run.components if part.package != "mvnlab"]
    used = {(part.bare_name, part.statistic_version) for part in parts}
    own = [each for each in session.store.versions() if (each.name, each.version) in used]
    sets = map(session.store.source, distinct(part.source_id for part in parts))
    files, said = distinct(path for each in sets for path in each), []
    if defined := [each for each in own if each.definition]:
        said.append(f"The file defines {listed(defined)}.")
    if bare := [each for each in own if not each.definition]:
        said.append(f"Only a fingerprint is known of {listed(bare)}.")
    if files and with_source:
        said.append(
            f"It holds the source of {joined(files)}; {option('source', False)} leaves that out."
        )
    elif files:
        said.append("It holds no source, so a replay needs your plugin.")
    return [Note(" ".join(said))] if said else []


@public(file="A file that `export` wrote.")
def import_(
    file: FilePath,
    *,
    db: FilePath | None = None,
    store: bool = True,
    plugin: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str | None = None,
    command: str | None = None,
    context: Context | None = None,
) -> Result:
    """Merge an exported file into the store, all or nothing.

    Returns
    -------
    A row for each run in the file, which was "imported" or was "already there".

    Examples
    --------
    >>> _ = mvnlab.db.export("runs.mvnlab", mvnlab.size("zm", n=20, p=2, replications=500))
    >>> mvnlab.db.import_("runs.mvnlab", db="other.db")[0]["outcome"]
    'imported'
    """
    with Session() as session:
        added, present, renumbered = session.store.import_runs(Path(file))
        rows = _rows(added, "imported") + _rows(present, "already there")
        said = [
            Note(f"The file's {name}@{there} is {name}@{here} in this store.")
            for name, there, here in renumbered
        ]
        return unrecorded(session, Transfers(rows=rows, remarks=said))


@public(runs="The runs to delete.")
def delete(
    runs: RunNames,
    *,
    db: FilePath | None = None,
    store: bool = True,
    plugin: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str | None = None,
    command: str | None = None,
    context: Context | None = None,
) -> Result:
    """Delete runs and the draws that no other run uses, and give the space back.

    Returns
    -------
    A row for each run deleted.

    Examples
    --------
    >>> mvnlab.db.delete(mvnlab.size("zm", n=20, p=2, replications=500))[0]["outcome"]
    'deleted'
    """
    with Session(reads_only=True) as session:
        if not (ids := distinct(find_run(session, name).id for name in run_names(runs))):
            raise InputError("Name the runs to delete.")
        before = session.store.size_bytes() / 1000
        session.store.delete_runs(ids)
        said = (
            f"The store went from {before:,.0f} kB to {session.store.size_bytes() / 1000:,.0f} kB."
        )
        return unrecorded(session, Transfers(rows=_rows(ids, "deleted"), remarks=[Note(said)]))


def _rows(ids: Iterable[str], outcome: str) -> list[dict[str, str]]:
    return [{"run": each, "outcome": outcome} for each in ids]


register(Kind(Location, lambda found: [str(found.rows[0]["path"])]))
register(Kind(Transfers, lambda found: [flat("", found.rows, fields("run"), fields("outcome"))]))
