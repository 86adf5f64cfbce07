"""Find cells, and the runs that used them."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from sqlalchemy import ColumnElement, Connection, bindparam, select

from mvnlab.store.models import batches, cells, run_cells, runs, summaries
from mvnlab.store.records import Cell, CellKey, CellUse

_SOUGHT_BY = "statistic", "n", "p", "seed"
_AMONG = select(cells).where(
    cells.c.kept_draws > 0,
    *(cells.c[name].in_(bindparam(name, expanding=True)) for name in _SOUGHT_BY),
)
_SUMMARISED = select(summaries.c.cell_id, summaries.c.replications).where(
    summaries.c.cell_id.in_(bindparam("cells", expanding=True))
)


def key_of(row: Any) -> CellKey:
    """The key in a row of the cells table."""
    return CellKey(row.statistic, row.law, row.n, row.p, row.seed, row.scheme)


def find(connection: Connection, keys: Iterable[CellKey]) -> dict[CellKey, list[Cell]]:
    """For each key, its cells, the fullest first. Cells with no draws are left out."""
    found: dict[CellKey, list[Cell]] = {key: [] for key in keys}
    rows = []
    for batch in batches(found):
        wanted = set(batch)
        among = {name: [*{getattr(key, name) for key in batch}] for name in _SOUGHT_BY}
        rows += [row for row in connection.execute(_AMONG, among) if key_of(row) in wanted]
    for cell in sorted(_cells(connection, rows), key=_fullness, reverse=True):
        found[cell.key].append(cell)
    return found


def finished_uses(
    connection: Connection,
    statistic: str,
    law: str | None,
    scheme: int,
    n: int | None,
    p: int | None,
) -> list[CellUse]:
    """Uses by finished runs: the most replications first, and the oldest among equals."""
    wanted = {"statistic": statistic, "law": law, "scheme": scheme, "n": n, "p": p}
    conditions = [cells.c[name] == value for name, value in wanted.items() if value is not None]
    return _uses(
        connection,
        [runs.c.status == "finished", *conditions],
        [run_cells.c.replications.desc(), runs.c.started_at, runs.c.id],
    )


def used_by(connection: Connection, run_id: str) -> list[CellUse]:
    """The cells of one run."""
    return _uses(connection, [runs.c.id == run_id], [cells.c.n, cells.c.p])


def _uses(
    connection: Connection, conditions: list[ColumnElement[bool]], order: list[Any]
) -> list[CellUse]:
    query = (
        select(cells, run_cells.c.run_id, run_cells.c.replications)
        .select_from(cells.join(run_cells).join(runs))
        .where(*conditions)
        .order_by(*order, cells.c.id)
    )
    rows: list[Any] = list(connection.execute(query))
    return [
        CellUse(cell, row.run_id, row.replications)
        for cell, row in zip(_cells(connection, rows), rows, strict=True)
    ]


def _cells(connection: Connection, rows: list[Any]) -> list[Cell]:
    summarised = defaultdict(list)
    for batch in batches(row.id for row in rows):
        for cell_id, replications in connection.execute(_SUMMARISED, {"cells": batch}):
            summarised[cell_id].append(replications)
    return [
        Cell(
            row.id, key_of(row), row.fingerprint, row.kept_draws, tuple(sorted(summarised[row.id]))
        )
        for row in rows
    ]


def _fullness(cell: Cell) -> tuple[int, str]:
    return max((cell.kept_draws, *cell.summaries)), cell.id
