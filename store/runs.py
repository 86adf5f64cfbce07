"""Find runs and read their rows."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    Table,
    and_,
    case,
    exists,
    func,
    literal,
    or_,
    select,
)

from mvnlab.spelling import other_command
from mvnlab.store.columns import JsonText, escape
from mvnlab.store.errors import StoreInputError
from mvnlab.store.models import batches, cells, components, results, run_cells, runs
from mvnlab.store.records import Component, Row, Run, RunFilter, RunListing

_LARGEST = 2**63 - 1
_WHOLE = select(runs)
_BRIEF = select(
    *(column for column in runs.c if column is not runs.c.details),
    case((runs.c.kind == "test", runs.c.details), else_=literal({}, JsonText)).label("details"),
)
_NEWEST_FIRST = _WHOLE.order_by(runs.c.started_at.desc(), runs.c.id)


def get(connection: Connection, prefix: str, location: str) -> Run:
    """The one run whose id starts with `prefix`."""
    start = prefix.strip().lower()
    query = _NEWEST_FIRST.where(_starts_with(runs.c.id, start)).limit(6)
    found = _load(connection, query) if start else []
    if not found:
        raise StoreInputError(
            f"No run in {location} has an id that starts with {prefix!r}. "
            f"{other_command('runs')} lists them."
        )
    if len(found) > 1:
        named = ", ".join(f"{run.id} ({run.kind})" for run in found[:5])
        more = " and more" if len(found) > 5 else ""
        raise StoreInputError(
            f"Several runs start with {prefix!r}: {named}{more}. Give more of the id."
        )
    return found[0]


def rows_of(connection: Connection, table: Table, run_id: str) -> list[Row]:
    """A run's rows in one table, as they were saved."""
    query = select(table.c.row_json).where(table.c.run_id == run_id).order_by(table.c.position)
    return list(connection.scalars(query))


def listing(connection: Connection, wanted: RunFilter, is_brief: bool = False) -> list[RunListing]:
    """Matching runs, newest first. One that has no rows yet is described by its cells.

    Where it `is_brief`, only tests have their details, as a study's can take megabytes.
    """
    limit = None if wanted.limit is None else min(max(wanted.limit, 0), _LARGEST)
    # The ids alone are sorted, since a whole run is slow to read.
    matching = _NEWEST_FIRST.with_only_columns(runs.c.id).where(*_conditions(wanted))
    ids = connection.scalars(matching.limit(limit).offset(wanted.offset or None))
    found = with_ids(connection, ids, _BRIEF if is_brief else _WHOLE)
    subjects: dict[str, list[Any]] = defaultdict(list)
    for batch in batches(run.id for run in found):
        subject = (results.c.run_id, results.c.statistic, results.c.n, results.c.p)
        of_rows = select(*subject).where(results.c.run_id.in_(batch)).group_by(*subject)
        for row in connection.execute(of_rows.order_by(func.min(results.c.position))):
            subjects[row.run_id].append(row)
        of_cells = (
            select(run_cells.c.run_id, cells.c.statistic, cells.c.n, cells.c.p)
            .join_from(run_cells, cells)
            .where(run_cells.c.run_id.in_([run_id for run_id in batch if run_id not in subjects]))
        )
        for row in connection.execute(of_cells.order_by(cells.c.statistic)):
            subjects[row.run_id].append(row)
    return [
        RunListing(
            run,
            tuple(dict.fromkeys(row.statistic for row in subjects[run.id] if row.statistic)),
            tuple(sorted({row.n for row in subjects[run.id]} - {None})),
            tuple(sorted({row.p for row in subjects[run.id]} - {None})),
        )
        for run in found
    ]


def _conditions(wanted: RunFilter) -> list[ColumnElement[bool]]:
    conditions: list[ColumnElement[bool]] = []
    if wanted.kinds:
        conditions.append(runs.c.kind.in_(wanted.kinds))
    if wanted.since is not None:
        conditions.append(runs.c.started_at >= wanted.since)
    if wanted.before is not None:
        conditions.append(runs.c.started_at < wanted.before)
    if wanted.label:
        conditions.append(runs.c.label == wanted.label)
    if wanted.labels is not None:
        conditions.append(runs.c.label.in_(wanted.labels))
    if wanted.status:
        conditions.append(runs.c.status == wanted.status)
    if wanted.statistics or wanted.n or wanted.p:
        has_row = exists().where(results.c.run_id == runs.c.id)
        has_cell = exists().where(
            run_cells.c.run_id == runs.c.id, run_cells.c.cell_id == cells.c.id
        )
        conditions.append(
            or_(
                has_row.where(*_about(results, wanted)),
                and_(~has_row, has_cell.where(*_about(cells, wanted))),
            )
        )
    return conditions


def _about(table: Table, wanted: RunFilter) -> list[ColumnElement[bool]]:
    conditions: list[ColumnElement[bool]] = [
        column.in_([size for size in sizes if abs(size) <= _LARGEST])
        for column, sizes in ((table.c.n, wanted.n), (table.c.p, wanted.p))
        if sizes
    ]
    if wanted.statistics:
        conditions.append(or_(*(_is_of(table.c.statistic, text) for text in wanted.statistics)))
    return conditions


def _is_of(column: ColumnElement[str], text: str) -> ColumnElement[bool]:
    """With any parameters, and of the version that follows an @."""
    name, _, number = text.partition("@")
    is_named = or_(column == name, _starts_with(column, f"{name}:"))
    if not number:
        return is_named
    used = components.c.name == column, components.c.statistic_version == int(number)
    has_version = exists().where(components.c.run_id == runs.c.id, *used)
    return and_(is_named, has_version.correlate_except(components))


def _starts_with(column: ColumnElement[str], start: str) -> ColumnElement[bool]:
    # LIKE has wildcards, and ignores case on one back end only.
    escaped = escape(start)
    return func.substr(column, 1, len(escaped)) == escaped


def with_ids(connection: Connection, ids: Iterable[str], part: Select[Any] = _WHOLE) -> list[Run]:
    """Those of the runs that are stored, in the order given."""
    order = list(dict.fromkeys(ids))
    queries = (part.where(runs.c.id.in_(batch)) for batch in batches(order))
    found = {run.id: run for query in queries for run in _load(connection, query)}
    return [found[id_] for id_ in order if id_ in found]


def _load(connection: Connection, query: Select[Any]) -> list[Run]:
    records = connection.execute(query).mappings().all()
    parts = defaultdict(list)
    for batch in batches(record["id"] for record in records):
        of_batch = select(components).where(components.c.run_id.in_(batch))
        for run_id, _, *fields in connection.execute(of_batch.order_by(components.c.position)):
            parts[run_id].append(Component(*fields))
    return [Run(**dict(record), components=tuple(parts[record["id"]])) for record in records]
