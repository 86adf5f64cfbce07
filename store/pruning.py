"""Keep each cell within its share of the store."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, bindparam, delete, func, select

from mvnlab.store.models import batches, draws, run_cells, runs, summaries

# 250 kB, less a margin for the cell's own rows and the database's page headers.
CELL_BYTES = 245_000
_SIZES = select(
    summaries.c.cell_id, summaries.c.replications, func.length(summaries.c.content)
).where(summaries.c.cell_id.in_(bindparam("cells", expanding=True)))
_TAKEN = select(func.length(draws.c.content)).where(draws.c.cell_id == bindparam("cell"))
_USES = (
    select(run_cells.c.replications, run_cells.c.complete, runs.c.status)
    .join_from(run_cells, runs)
    .where(run_cells.c.cell_id == bindparam("cell"))
    .distinct()
)
_DROP = delete(summaries).where(
    summaries.c.cell_id == bindparam("cell"), summaries.c.replications == bindparam("count")
)


def prune(connection: Connection, cell_ids: Iterable[str]) -> None:
    """Drop the summaries that these cells can best do without."""
    for batch in batches(cell_ids):
        sizes: dict[str, dict[int, int]] = defaultdict(dict)
        for cell_id, replications, size in connection.execute(_SIZES, {"cells": batch}):
            sizes[cell_id][replications] = size
        for cell_id, by_replications in sizes.items():
            if len(by_replications) > 1:
                _prune_cell(connection, cell_id, by_replications)


def _prune_cell(connection: Connection, cell_id: str, sizes: Mapping[int, int]) -> None:
    cell = {"cell": cell_id}
    uses = [use for use in connection.execute(_USES, cell) if use.replications in sizes]
    kept = _worth_keeping(sizes, uses, CELL_BYTES - (connection.scalar(_TAKEN, cell) or 0))
    for count in sizes.keys() - kept:
        connection.execute(_DROP, {**cell, "count": count})


def _worth_keeping(sizes: Mapping[int, int], uses: Sequence[Any], room: int) -> set[int]:
    # The largest is where an extension starts, and the largest finished one is what `critical`
    # reads. One that a live run has completed above that is about to take its place.
    best = max((use.replications for use in uses if use.status == "finished"), default=0)
    pending = {
        use.replications
        for use in uses
        if use.status == "unfinished" and use.complete and use.replications > best
    }
    kept = {max(sizes), best, *pending} & sizes.keys()
    room -= sum(sizes[replications] for replications in kept)
    # A checkpoint that its run has left behind has no use, and so is never kept.
    for replications in sorted({use.replications for use in uses} - kept, reverse=True):
        if sizes[replications] <= room:
            kept.add(replications)
            room -= sizes[replications]
    return kept
