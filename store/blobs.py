"""A cell's draws and summaries: bytes that the store guards with a digest and never reads into."""

import hashlib
from dataclasses import asdict
from typing import Any

from sqlalchemy import Connection, bindparam, delete, insert, select, update

from mvnlab.store.cells import key_of
from mvnlab.store.errors import DamagedCellError, MissingSummaryError, StoreError
from mvnlab.store.models import cells, draws, summaries
from mvnlab.store.records import CellWrite

# Built once: a large study runs them for every cell.
_CELL = select(cells).where(cells.c.id == bindparam("cell"))
_DRAWS = (
    select(draws, cells.c.kept_draws).join_from(draws, cells).where(cells.c.id == bindparam("cell"))
)
_HAS_SUMMARY = select(summaries.c.cell_id).where(
    summaries.c.cell_id == bindparam("cell"), summaries.c.replications == bindparam("count")
)
_NEW_CELL, _NEW_DRAWS, _NEW_SUMMARY = insert(cells), insert(draws), insert(summaries)


def load_draws(connection: Connection, cell_id: str) -> bytes:
    """All the draws that the cell holds now."""
    row = connection.execute(_DRAWS, {"cell": cell_id}).first()
    if row is None:
        raise DamagedCellError(f"The store holds no draws for the cell {cell_id}.")
    return _verified(row, row.kept_draws, "draws")


def load_summary(connection: Connection, cell_id: str, replications: int) -> bytes:
    """The summary of exactly this many replications."""
    place = summaries.c.cell_id == cell_id, summaries.c.replications == replications
    row = connection.execute(select(summaries).where(*place)).first()
    if row is None:
        raise MissingSummaryError(
            f"The store holds no summary of {replications} replications for the cell {cell_id}."
        )
    return _verified(row, replications, "summary")


def write(connection: Connection, cell: CellWrite) -> None:
    """Add what is new in `cell`. Writers of one cell compute the same, so the first one wins."""
    place = {"cell": cell.id, "count": cell.replications}
    stored = connection.execute(_CELL, place).first()
    if stored is None:
        held = 0 if cell.draws is None else cell.kept_draws
        identity = {"id": cell.id, "fingerprint": cell.fingerprint, **asdict(cell.key)}
        connection.execute(_NEW_CELL, identity | {"kept_draws": held})
    elif key_of(stored) != cell.key:
        raise StoreError(f"The store holds a different simulation under the cell id {cell.id}.")
    if cell.draws is not None and cell.kept_draws > (stored.kept_draws if stored else 0):
        if stored:
            # An emptied cell belongs to whichever code fills it; otherwise an adoption stands.
            owner = {} if stored.kept_draws else {"fingerprint": cell.fingerprint}
            this_cell = update(cells).where(cells.c.id == cell.id)
            connection.execute(this_cell.values(kept_draws=cell.kept_draws, **owner))
            connection.execute(delete(draws).where(draws.c.cell_id == cell.id))
        connection.execute(_NEW_DRAWS, _sealed(cell.id, cell.kept_draws, cell.draws))
    if cell.summary is not None and not (stored and connection.scalar(_HAS_SUMMARY, place)):
        sealed = _sealed(cell.id, cell.replications, cell.summary)
        connection.execute(_NEW_SUMMARY, {"replications": cell.replications, **sealed})


def discard(connection: Connection, cell_id: str) -> None:
    """Empty a cell. Its row stays, as the record of what its runs used."""
    for table in (draws, summaries):
        connection.execute(delete(table).where(table.c.cell_id == cell_id))
    connection.execute(update(cells).where(cells.c.id == cell_id).values(kept_draws=0))


def _digest(cell_id: str, count: int, content: bytes) -> str:
    # The id and the count are covered too, so that sound bytes in the wrong row do not pass.
    summed = hashlib.sha256(f"{cell_id!a} {count} ".encode())
    summed.update(content)
    return summed.hexdigest()


def _sealed(cell_id: str, count: int, content: bytes) -> dict[str, Any]:
    return {"cell_id": cell_id, "sha256": _digest(cell_id, count, content), "content": content}


def _verified(row: Any, count: int, what: str) -> bytes:
    content = row.content
    if not isinstance(content, bytes) or _digest(row.cell_id, count, content) != row.sha256:
        raise DamagedCellError(f"The cell {row.cell_id} is damaged: its {what} failed the check.")
    return content
