"""Turn runs and their cells into an export's records, and merge such records into a store.

The records come in this order: each cell's draws and summaries, and then each run, led by its rows.
"""

from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

from sqlalchemy import Connection, select

from mvnlab.store import archive, blobs, cells, models, pruning, runs, writing
from mvnlab.store.errors import DamagedCellError
from mvnlab.store.records import Cell, CellKey, CellWrite, Component, Row, Run, Status

_TIMES = ("started_at", "finished_at")
_ROW_TABLES = (models.results, models.critical_values)


def records_of(connection: Connection, chosen: Sequence[Run]) -> Iterator[dict[str, Any]]:
    """Everything that another store needs to hold these runs."""
    used = {use.cell.id: use.cell for run in chosen for use in cells.used_by(connection, run.id)}
    for cell in used.values():
        for part in _parts(connection, cell):
            encoded = {name: _to_text(getattr(part, name)) for name in ("draws", "summary")}
            yield {"cell": asdict(part) | encoded}
    for run in chosen:
        for table in _ROW_TABLES:
            for row in runs.rows_of(connection, table, run.id):
                yield {table.name: row}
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


def merge(
    connection: Connection, records: Iterable[Any], path: Path
) -> tuple[list[str], list[str]]:
    """Store the records. Gives the ids of the runs added, and of those already there."""
    added: list[str] = []
    present: list[str] = []
    cell_ids: set[str] = set()
    rows: dict[str, list[Row]] = {table.name: [] for table in _ROW_TABLES}
    for record in records:
        try:
            ((kind, fields),) = record.items()
            if kind == "cell":
                cell = _cell_from(fields)
                blobs.write(connection, cell)
                cell_ids.add(cell.id)
            elif kind == "run":
                run, uses = _run_from(fields, cell_ids)
                status = writing.status_of(connection, run.id)
                # A run shared while under way is replaced when it comes again, finished.
                if status is None or (status != "finished" and run.status == "finished"):
                    writing.write_run(connection, run, uses, *rows.values(), is_new=status is None)
                    added.append(run.id)
                else:
                    present.append(run.id)
                rows = {name: [] for name in rows}
            else:
                rows[kind].append(dict(**fields))
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
            raise archive.damaged(path) from None
    if any(rows.values()):
        raise archive.damaged(path)
    writing.delete_unused_cells(connection)
    pruning.prune(connection, sorted(cell_ids))
    return added, present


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


def _run_from(fields: dict[str, Any], cell_ids: set[str]) -> tuple[Run, list[writing.Use]]:
    uses = [
        (cell_id, int(count), bool(complete)) for cell_id, count, complete in fields.pop("uses")
    ]
    decoded: dict[str, Any] = {
        name: fields[name] and datetime.fromisoformat(fields[name]) for name in _TIMES
    }
    decoded["components"] = tuple(Component(**part) for part in fields["components"])
    run = Run(**fields | decoded)
    _check_types(run, *run.components)
    if not cell_ids.issuperset(use[0] for use in uses):
        raise KeyError("a run names a cell that is not in the file")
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
