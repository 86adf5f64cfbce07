"""Record runs and delete them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sqlalchemy import (
    Connection,
    Table,
    bindparam,
    delete,
    exists,
    insert,
    select,
    update,
)

from mvnlab.store import models, sources, tidy, versions
from mvnlab.store.columns import plain_value
from mvnlab.store.location import redact
from mvnlab.store.models import batches, cells, components, run_cells, runs
from mvnlab.store.pruning import prune
from mvnlab.store.records import Row, Run

Use = tuple[str, int, bool]  # the cell's id, the replications used, and whether those are all

# Built once: a loop of calls runs them for every one.
_STATUS = select(runs.c.status).where(runs.c.id == bindparam("run"))
_INSERT = {table: insert(table) for table in models.metadata.tables.values()}
_TYPES = {table: {column.name: column.type for column in table.c} for table in _INSERT}


def status_of(connection: Connection, run_id: str) -> str | None:
    """The stored status of a run, or None where there is no such run."""
    status: str | None = connection.scalar(_STATUS, {"run": run_id})
    return status


def write_run(
    connection: Connection,
    run: Run,
    uses: Sequence[Use],
    rows: Sequence[Row] | None,
    critical_values: Sequence[Row] | None,
    *,
    is_new: bool,
) -> None:
    """Insert or update a run whose cells are stored. Rows that are None stay as they were."""
    values = {name: _without_passwords(getattr(run, name)) for name in runs.c.keys()}  # noqa: SIM118
    if is_new:
        connection.execute(_INSERT[runs], values)
    else:
        # Someone may have annotated it while it was under way.
        del values["label"], values["note"]
        connection.execute(update(runs).where(runs.c.id == run.id).values(values))
    records = {components: [vars(part) for part in run.components]}
    for table, given in ((models.results, rows), (models.critical_values, critical_values)):
        if given is not None:
            records[table] = [_with_plain_columns(table, row) for row in given]
    for table, own in records.items():
        if not is_new:
            connection.execute(delete(table).where(table.c.run_id == run.id))
        if own:
            placed = [{**each, "run_id": run.id, "position": k} for k, each in enumerate(own)]
            connection.execute(_INSERT[table], placed)
    _link(connection, run.id, uses, is_new)
    if run.status == "finished":
        tidy.write(connection, run, rows or (), critical_values or (), bool(uses) or not is_new)


def annotate(connection: Connection, run_ids: Iterable[str], texts: Mapping[str, str]) -> None:
    """Set the runs' label or note. Empty text removes one."""
    values = {name: redact(text) or None for name, text in texts.items()}
    for batch in batches(run_ids):
        connection.execute(update(runs).where(runs.c.id.in_(batch)).values(values))


def cell_ids_of(connection: Connection, run_ids: Iterable[str]) -> list[str]:
    """The ids of the cells that any of these runs used."""
    found: set[str] = set()
    for batch in batches(run_ids):
        query = select(run_cells.c.cell_id).where(run_cells.c.run_id.in_(batch))
        found.update(connection.scalars(query))
    return sorted(found)


def delete_runs(connection: Connection, run_ids: Sequence[str]) -> None:
    """Delete runs, and the cells and source that no run then uses."""
    used = cell_ids_of(connection, run_ids)
    for batch in batches(run_ids):
        connection.execute(delete(runs).where(runs.c.id.in_(batch)))
    delete_unused_cells(connection)
    prune(connection, used)
    sources.delete_unused(connection)
    versions.mark_latest(connection)


def delete_unused_cells(connection: Connection) -> None:
    """Delete the cells that no run names."""
    connection.execute(delete(cells).where(~exists().where(run_cells.c.cell_id == cells.c.id)))


def _link(connection: Connection, run_id: str, uses: Iterable[Use], is_new: bool) -> None:
    # A run that reads one cell at two lengths is recorded with the longer.
    longest = {cell_id: (count, complete) for cell_id, count, complete in sorted(uses)}
    for batch in batches(longest):
        if not is_new:
            these = (run_cells.c.run_id == run_id, run_cells.c.cell_id.in_(batch))
            for old in connection.execute(select(run_cells).where(*these)):
                if old.complete:
                    longest[old.cell_id] = max(longest[old.cell_id], (old.replications, True))
            connection.execute(delete(run_cells).where(*these))
        connection.execute(
            _INSERT[run_cells],
            [
                dict(zip(run_cells.c.keys(), (run_id, cell_id, *longest[cell_id]), strict=True))
                for cell_id in batch
            ],
        )


def _with_plain_columns(table: Table, row: Row) -> Row:
    plain = {name: plain_value(row.get(name), kind) for name, kind in _TYPES[table].items()}
    return {**plain, "row_json": dict(row)}


def _without_passwords(value: Any) -> Any:
    if isinstance(value, str):
        return redact(value)
    if value is None or isinstance(value, float | int):
        return value
    if isinstance(value, Mapping):
        return {key: _without_passwords(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_passwords(item) for item in value]
    return value
