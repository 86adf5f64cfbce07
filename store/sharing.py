"""Turn runs and their cells into an export's records, and merge such records into a store.

The records come in this order: the statistics' versions, the plugins' source, each cell's draws and
summaries, and then each run, led by its rows.
"""

from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

from sqlalchemy import Connection, select

from mvnlab.store import (
    archive,
    blobs,
    cells,
    models,
    pruning,
    runs,
    sources,
    tidy,
    versions,
    writing,
)
from mvnlab.store.errors import DamagedCellError
from mvnlab.store.records import (
    Cell,
    CellKey,
    CellWrite,
    Component,
    Definition,
    Merger,
    Row,
    Run,
    Status,
    Version,
)

_TIMES = ("started_at", "finished_at")
_ROW_TABLES = (models.results, models.critical_values)
_TABULATED = "tabulated"
_MALFORMED = AttributeError, KeyError, TypeError, ValueError, OverflowError
_LAST_NUMBER = 10**9


def records_of(
    connection: Connection, chosen: Sequence[Run], with_source: bool
) -> Iterator[dict[str, Any]]:
    """Everything that another store needs to hold these runs."""
    parts = [part for run in chosen for part in run.components]
    numbers = {(part.bare_name, part.statistic_version) for part in parts}
    for version in versions.stored(connection):
        if (version.name, version.version) in numbers:
            yield {"version": asdict(version)}
    for id_ in dict.fromkeys(part.source_id for part in parts if with_source):
        if files := sources.load(connection, id_):
            yield {"source": files}
    used = {use.cell.id: use.cell for run in chosen for use in cells.used_by(connection, run.id)}
    for cell in used.values():
        for part in _parts(connection, cell):
            encoded = {name: _to_text(getattr(part, name)) for name in ("draws", "summary")}
            yield {"cell": asdict(part) | encoded}
    for run in chosen:
        for table in _ROW_TABLES:
            for row in runs.rows_of(connection, table, run.id):
                yield {table.name: row}
        for row in tidy.tabulated(connection, run.id):
            yield {_TABULATED: row}
        link = models.run_cells.c
        query = select(link.cell_id, link.replications, link.complete).where(link.run_id == run.id)
        times = {name: (time := getattr(run, name)) and time.isoformat() for name in _TIMES}
        uses = sorted(list(use) for use in connection.execute(query))
        yield {"run": asdict(run) | times | {"uses": uses}}


def _parts(connection: Connection, cell: Cell) -> Iterator[CellWrite]:
    # Damaged bytes stay behind: they only save time, and the runs' rows do not depend on them.
    part = CellWrite(cell.id, cell.key, cell.fingerprint, 0, False, cell.kept_draws)
    try:
        draws = blobs.load_draws(connection, cell.id)
    except DamagedCellError:
        yield part
        return
    yield replace(part, draws=draws)
    for replications in cell.summaries:
        with suppress(DamagedCellError):
            summary = blobs.load_summary(connection, cell.id, replications)
            yield replace(part, replications=replications, summary=summary)


def number_by_age(connection: Connection, records: Iterable[Any], path: Path) -> None:
    """A file with no definitions may have its runs in any order, so they are read ahead."""
    found = []
    try:
        for record in records:
            if "version" in record:
                return
            if "run" in record:
                found.append(_run_from(record["run"])[0])
        found.sort(key=lambda run: run.started_at)
    except _MALFORMED:
        raise archive.damaged(path) from None
    numbering = versions.Numbering(connection)
    for run in found:
        numbering.numbered(run.components, {})


def merge(connection: Connection, records: Iterable[Any], path: Path) -> Merger:
    """Store the records. Each definition takes the number that it has, or gets, in this store."""
    numbering = versions.Numbering(connection)
    defined: dict[tuple[str, int | None], Definition] = {}
    renumbered = []
    added: list[str] = []
    present: list[str] = []
    cell_ids: set[str] = set()
    rows: dict[str, list[Row]] = {name: [] for name in (*(t.name for t in _ROW_TABLES), _TABULATED)}
    for record in records:
        try:
            ((kind, fields),) = record.items()
            if kind == "cell":
                cell = _cell_from(fields)
                blobs.write(connection, cell)
                cell_ids.add(cell.id)
            elif kind == "version":
                version, definition = _version_from(fields)
                name, there = version.name, version.version
                defined[name, there] = definition
                here = numbering.number(name, version.fingerprint, definition, there)
                if here != there:
                    renumbered.append((name, there, here))
            elif kind == "source":
                if not all(isinstance(text, str) for text in fields.values()):
                    raise TypeError("a source is text")
                sources.write(connection, [fields])
            elif kind == "run":
                run, uses = _run_from(fields)
                if not cell_ids.issuperset(use[0] for use in uses):
                    raise KeyError("a run names a cell that is not in the file")
                status = writing.status_of(connection, run.id)
                # A run shared while under way is replaced when it comes again, finished.
                if status is None or (status != "finished" and run.status == "finished"):
                    run = _numbered(numbering, run, defined)
                    printed, bounds, tabulated = rows.values()
                    writing.write_run(connection, run, uses, printed, bounds, is_new=status is None)
                    if tabulated:
                        tidy.tabulate(connection, run, tabulated)
                    added.append(run.id)
                else:
                    present.append(run.id)
                rows = {name: [] for name in rows}
            else:
                rows[kind].append(dict(**fields))
        except _MALFORMED:
            raise archive.damaged(path) from None
    if any(rows.values()):
        raise archive.damaged(path)
    writing.delete_unused_cells(connection)
    pruning.prune(connection, sorted(cell_ids))
    sources.delete_unused(connection)
    numbering.settle()
    return Merger(added, present, renumbered)


def _numbered(
    numbering: versions.Numbering, run: Run, defined: Mapping[tuple[str, int | None], Definition]
) -> Run:
    own = {
        part.bare_name: defined[part.bare_name, part.statistic_version]
        for part in run.components
        if part.statistic_version is not None
    }
    return replace(run, components=numbering.numbered(run.components, own))


def _version_from(fields: dict[str, Any]) -> tuple[Version, Definition]:
    version = Version(**fields)
    _check_types(version)
    facts = dict(version.definition or {})
    plain = [*facts.pop("defaults", {}).values(), *facts.values()]
    if not all(isinstance(each, str | int | float | None) for each in plain):
        raise TypeError("a definition is text and numbers")
    if not 0 < version.version < _LAST_NUMBER:
        raise ValueError("versions are numbered from 1")
    return version, Definition(version.digest, lambda: version.definition)


def _to_text(content: bytes | None) -> str | None:
    return None if content is None else b64encode(content).decode()


def _cell_from(fields: dict[str, Any]) -> CellWrite:
    decoded: dict[str, Any] = {
        name: None if fields[name] is None else b64decode(fields[name], validate=True)
        for name in ("draws", "summary")
    }
    decoded["key"] = CellKey(**fields["key"])
    cell = CellWrite(**fields | decoded)
    _check_types(cell, cell.key)
    return cell


def _run_from(fields: dict[str, Any]) -> tuple[Run, list[writing.Use]]:
    uses = [
        (cell_id, int(count), bool(complete)) for cell_id, count, complete in fields.pop("uses")
    ]
    decoded: dict[str, Any] = {
        name: fields[name] and datetime.fromisoformat(fields[name]) for name in _TIMES
    }
    decoded["components"] = tuple(Component(**part) for part in fields["components"])
    run = Run(**fields | decoded)
    _check_types(run, *run.components)
    return run, uses


def _check_types(*records: Any) -> None:
    """SQLite stores a value of any type in any column, so a record is held to its annotations."""
    for record in records:
        for name, annotation in get_type_hints(type(record)).items():
            if not _is_a(getattr(record, name), annotation):
                raise TypeError(name)


def _is_a(value: Any, annotation: Any) -> bool:
    if annotation == Status:
        return value in get_args(Status)
    if type(None) in get_args(annotation):
        return value is None or _is_a(value, get_args(annotation)[0])
    return isinstance(value, get_origin(annotation) or annotation)
