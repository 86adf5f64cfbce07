"""The store of runs and simulated cells."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from sqlalchemy import Connection, update

from mvnlab.store import archive, blobs, models, pruning, runs, schema, sharing, writing
from mvnlab.store import cells as cell_queries
from mvnlab.store.backend import Backend
from mvnlab.store.errors import StoreError, StoreInputError
from mvnlab.store.location import is_url, resolve
from mvnlab.store.postgres import PostgresBackend
from mvnlab.store.records import Cell, CellKey, CellUse, CellWrite, Row, Run, RunFilter, RunListing
from mvnlab.store.sqlite import SqliteBackend


class Store:
    """An open store. Each method is one transaction, and fails only with a StoreError."""

    def __init__(self, backend: Backend, exists: bool = True) -> None:
        self._backend = backend
        self._exists = exists
        self.location = backend.location

    @classmethod
    def open(cls, location: str | os.PathLike[str], create: bool = True) -> Self:
        """Open a store, migrating it if it is old.

        Without `create`, one that does not exist reads as empty and nothing is made.
        """
        where = resolve(location)
        backend = PostgresBackend(where) if is_url(where) else SqliteBackend(Path(where), where)
        try:
            revision = None
            if not isinstance(backend, SqliteBackend) or backend.prepare(create):
                with backend.transaction() as connection:
                    revision = schema.revision_of(connection, backend.location)
            if revision is not None or create:
                if revision != models.HEAD:
                    schema.migrate(backend)
                return cls(backend)
        except BaseException:
            backend.engine.dispose()
            raise
        backend.engine.dispose()
        empty = SqliteBackend(None, backend.location)
        models.metadata.create_all(empty.engine)
        return cls(empty, exists=False)

    def close(self) -> None:
        """Release the connections."""
        self._backend.engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def find_cells(self, keys: Iterable[CellKey]) -> dict[CellKey, list[Cell]]:
        """For every key a list, perhaps empty, with a cell for each version of the code."""
        with self._backend.transaction() as connection:
            return cell_queries.find(connection, keys)

    def load_draws(self, cell_id: str) -> bytes:
        """A cell's draws. Another writer may have added to them since the cell was found."""
        with self._backend.transaction() as connection:
            return blobs.load_draws(connection, cell_id)

    def load_summary(self, cell_id: str, replications: int) -> bytes:
        """A cell's summary of exactly this many replications."""
        with self._backend.transaction() as connection:
            return blobs.load_summary(connection, cell_id, replications)

    def discard_cell(self, cell_id: str) -> None:
        """Drop a cell's draws and summaries, so that it can be written afresh."""
        with self._writing() as connection:
            blobs.discard(connection, cell_id)

    def adopt(self, cell_id: str, fingerprint: str) -> None:
        """Record that the code with this fingerprint gives the cell's values too."""
        this_cell = update(models.cells).where(models.cells.c.id == cell_id)
        with self._writing() as connection:
            connection.execute(this_cell.values(fingerprint=fingerprint))

    def save(
        self,
        run: Run,
        cells: Iterable[CellWrite] = (),
        rows: Sequence[Row] | None = None,
        critical_values: Sequence[Row] | None = None,
    ) -> None:
        """Record a run's state and its progress. Does nothing once the run is finished."""
        writes = list(cells)
        with self._writing() as connection:
            if (status := writing.status_of(connection, run.id)) == "finished":
                return
            for cell in writes:
                blobs.write(connection, cell)
            uses = [(cell.id, cell.replications, cell.complete) for cell in writes]
            writing.write_run(connection, run, uses, rows, critical_values, is_new=status is None)
            if status is None or run.status == "unfinished":
                pruning.prune(connection, (cell.id for cell in writes))
            else:
                pruning.prune(connection, writing.cell_ids_of(connection, [run.id]))

    def rows(self, run_id: str) -> list[Row]:
        """A run's rows, exactly as they were saved."""
        with self._backend.transaction() as connection:
            return runs.rows_of(connection, models.results, run_id)

    def critical_values(self, run_id: str) -> list[Row]:
        """A run's critical values, exactly as they were saved."""
        with self._backend.transaction() as connection:
            return runs.rows_of(connection, models.critical_values, run_id)

    def finished_uses(
        self,
        statistic: str,
        law: str | None,
        scheme: int,
        n: int | None = None,
        p: int | None = None,
    ) -> list[CellUse]:
        """Uses by finished runs, the most replications first, then the oldest.

        A use outlives its summary and draws: its cell says which are still there.
        """
        with self._backend.transaction() as connection:
            return cell_queries.finished_uses(connection, statistic, law, scheme, n, p)

    def cells_of(self, run_id: str) -> list[CellUse]:
        """The cells that a run wrote or read."""
        with self._backend.transaction() as connection:
            return cell_queries.used_by(connection, run_id)

    def get_run(self, prefix: str) -> Run:
        """The one run whose id starts with `prefix`."""
        with self._backend.transaction() as connection:
            return runs.get(connection, prefix, self.location)

    def list_runs(self, wanted: RunFilter | None = None) -> list[RunListing]:
        """The runs that match, newest first."""
        with self._backend.transaction() as connection:
            return runs.listing(connection, wanted or RunFilter())

    def delete_runs(self, ids: Iterable[str]) -> None:
        """Delete runs and the cells that only they used, and reclaim the space."""
        with self._backend.transaction() as connection:
            named = [runs.get(connection, prefix, self.location).id for prefix in ids]
        if not named:
            return
        with self._writing() as connection:
            writing.delete_runs(connection, named)
        with self._backend.faults("reclaim the space of the runs just deleted from"):
            self._backend.reclaim()

    def size_bytes(self) -> int:
        """The space that the store takes on its disk."""
        return self._backend.size_bytes()

    def export_runs(
        self, ids: Iterable[str], path: str | os.PathLike[str], overwrite: bool = False
    ) -> None:
        """Write runs and their cells to one file."""
        if self._backend.is_file(Path(path)):
            raise StoreInputError(f"{path} is the store itself. Choose another name.")
        with self._backend.transaction() as connection:
            chosen = {(run := runs.get(connection, id_, self.location)).id: run for id_ in ids}
            records = sharing.records_of(connection, list(chosen.values()))
            archive.write(Path(path), records, overwrite)

    def import_runs(self, path: str | os.PathLike[str]) -> tuple[list[str], list[str]]:
        """Merge an export, all or nothing. Gives the ids added, and those already here."""
        with archive.read(Path(path)) as records, self._writing() as connection:
            return sharing.merge(connection, records, Path(path))

    @contextmanager
    def _writing(self) -> Iterator[Connection]:
        if not self._exists:
            raise StoreError(f"There is no store at {self.location} to write to.")
        with self._backend.transaction(write=True) as connection:
            # A newer mvnlab may have migrated a shared store since this one opened it.
            schema.stamped_revision(connection, self.location)
            yield connection
