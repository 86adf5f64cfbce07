"""The store of runs and simulated cells."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from sqlalchemy import Connection, update

from mvnlab.store import (
    archive,
    blobs,
    models,
    pruning,
    queries,
    runs,
    schema,
    sharing,
    sources,
    tidy,
    versions,
    writing,
)
from mvnlab.store import cells as cell_queries
from mvnlab.store.backend import READ_ONLY, Backend
from mvnlab.store.errors import StoreError, StoreInputError
from mvnlab.store.location import is_url, resolve
from mvnlab.store.postgres import PostgresBackend
from mvnlab.store.records import (
    Cell,
    CellKey,
    CellUse,
    CellWrite,
    Definition,
    Files,
    Merger,
    ResultFilter,
    Row,
    Run,
    RunFilter,
    RunListing,
    Version,
)
from mvnlab.store.sqlite import SqliteBackend


class Store:
    """An open store. Each method is one transaction, and fails only with a StoreError."""

    def __init__(self, backend: Backend, refusal: str | None = None) -> None:
        """With a `refusal`, writing fails with that message."""
        self._backend = backend
        self._refusal = refusal
        self.location = backend.location

    @classmethod
    def open(
        cls, location: str | os.PathLike[str], create: bool = True, read_only: bool = False
    ) -> Self:
        """Open a store, migrating it if it is old.

        Without `create`, one that does not exist reads as empty and nothing is made. An old
        file that cannot be written, or is `read_only`, is migrated in memory.
        """
        where, create = resolve(location), create and not read_only
        backend = PostgresBackend(where) if is_url(where) else SqliteBackend(Path(where), where)
        try:
            revision = None
            if not isinstance(backend, SqliteBackend) or backend.prepare(create):
                with backend.transaction() as connection:
                    revision = schema.revision_of(connection, backend.location)
            is_old = revision not in (None, models.HEAD)
            why = "it was opened only to be read" if read_only else READ_ONLY
            refusal = f"Cannot write to the store {backend.location}: {why}."
            if (
                is_old
                and isinstance(backend, SqliteBackend)
                and (read_only or backend.is_read_only)
            ):
                backend.engine.dispose()
                schema.migrate(copy := backend.in_memory())
                return cls(copy, refusal)
            if is_old and read_only:
                raise StoreError(f"{refusal} It needs an upgrade: open it once for writing.")
            if revision is not None or create:
                if revision != models.HEAD:
                    schema.migrate(backend)
                return cls(backend, refusal if read_only else None)
        except BaseException:
            backend.engine.dispose()
            raise
        backend.engine.dispose()
        empty = SqliteBackend(None, backend.location)
        models.metadata.create_all(empty.engine)
        return cls(empty, f"There is no store at {backend.location} to write to.")

    @property
    def is_stand_in(self) -> bool:
        """Whether it is only in memory, for a file that is missing or cannot be migrated."""
        return isinstance(self._backend, SqliteBackend) and self._backend.path is None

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
        definitions: Mapping[str, Definition] | None = None,
        files: Iterable[Files] = (),
        tabulated: Sequence[Row] | None = None,
    ) -> Run:
        """Record a run's state and its progress. Does nothing once the run is finished.

        `definitions` are those of its statistics, by bare name, and `tabulated` is as for
        `tabulate`. Gives the run with the numbers of its versions.
        """
        writes = list(cells)
        with self._writing() as connection:
            if (status := writing.status_of(connection, run.id)) == "finished":
                return run
            numbering = versions.Numbering(connection)
            run = replace(run, components=numbering.numbered(run.components, definitions or {}))
            sources.write(connection, files)
            for cell in writes:
                blobs.write(connection, cell)
            uses = [(cell.id, cell.replications, cell.complete) for cell in writes]
            writing.write_run(connection, run, uses, rows, critical_values, is_new=status is None)
            if status is None or run.status == "unfinished":
                pruning.prune(connection, (cell.id for cell in writes))
            else:
                pruning.prune(connection, writing.cell_ids_of(connection, [run.id]))
            if run.status == "finished":
                numbering.settle()
            if tabulated is not None:
                tidy.tabulate(connection, run, tabulated)
        return run

    def annotate(self, ids: Iterable[str], texts: Mapping[str, str]) -> None:
        """Set the `label` or `note` of runs. Empty text removes one."""
        with self._writing() as connection:
            writing.annotate(connection, ids, texts)

    def versions(self, names: Iterable[str] | None = None) -> list[Version]:
        """The versions of these statistics or of all, in order."""
        with self._backend.transaction() as connection:
            return versions.stored(connection, names)

    def source(self, id_: str | None) -> Files:
        """A component's files, or none if the store lacks them."""
        with self._backend.transaction() as connection:
            return sources.load(connection, id_)

    def source_of(self, version: Version) -> tuple[str | None, Files]:
        """The first run of a version that has its source, and that source."""
        with self._backend.transaction() as connection:
            return sources.of_version(connection, version.name, version.version)

    def results(self, kind: str, wanted: ResultFilter, keep_all: bool = False) -> list[Row]:
        """Finished runs' results of one kind: the most precise of duplicates, or all."""
        with self._backend.transaction() as connection:
            return queries.results(connection, kind, wanted, keep_all)

    def values(
        self, kinds: Sequence[str], names: Sequence[str], wanted: ResultFilter
    ) -> list[tuple[Any, ...]]:
        """The distinct values of these fields among the results that match."""
        with self._backend.transaction() as connection:
            return queries.values(connection, kinds, names, wanted)

    def has_any(self, kinds: Sequence[str], wanted: ResultFilter) -> bool:
        with self._backend.transaction() as connection:
            return queries.has_any(connection, kinds, wanted)

    def summary(self, kinds: Sequence[str], wanted: ResultFilter) -> list[Row]:
        """How many results match, by kind, statistic and version."""
        with self._backend.transaction() as connection:
            return queries.summary(connection, kinds, wanted)

    def labels(self) -> list[str]:
        with self._backend.transaction() as connection:
            return queries.labels(connection)

    def untabulated(self) -> list[Run]:
        """The runs whose null draws have yet to be read for critical values."""
        with self._backend.transaction() as connection:
            return runs.with_ids(connection, tidy.untabulated(connection))

    def tabulate(self, run: Run, critical_values: Sequence[Row]) -> None:
        """Let queries find these critical values of an `untabulated` run."""
        # They follow from what is stored, so a copy in memory takes them too.
        opened = self._backend.transaction(write=True) if self.is_stand_in else self._writing()
        with opened as writer:
            tidy.tabulate(writer, run, critical_values)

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

    def get_runs(self, ids: Iterable[str]) -> list[Run]:
        """Those of the runs that are stored, in the order given."""
        with self._backend.transaction() as connection:
            return runs.with_ids(connection, ids)

    def list_runs(
        self, wanted: RunFilter | None = None, is_brief: bool = False
    ) -> list[RunListing]:
        """The runs that match, newest first. Where it `is_brief`, only tests have their details."""
        with self._backend.transaction() as connection:
            return runs.listing(connection, wanted or RunFilter(), is_brief)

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
        self,
        ids: Iterable[str],
        path: str | os.PathLike[str],
        overwrite: bool = False,
        with_source: bool = True,
    ) -> None:
        """Write runs to one file, with their cells and their statistics' definitions."""
        if self._backend.is_file(Path(path)):
            raise StoreInputError(f"{path} is the store itself. Choose another name.")
        with self._backend.transaction() as connection:
            chosen = {(run := runs.get(connection, id_, self.location)).id: run for id_ in ids}
            records = sharing.records_of(connection, list(chosen.values()), with_source)
            archive.write(Path(path), records, overwrite)

    def import_runs(self, path: str | os.PathLike[str]) -> Merger:
        """Merge an export, all or nothing."""
        file = Path(path)
        with archive.read(file) as records, self._writing() as connection:
            sharing.number_by_age(connection, records(), file)
            return sharing.merge(connection, records(), file)

    @contextmanager
    def _writing(self) -> Iterator[Connection]:
        if self._refusal:
            raise StoreError(self._refusal)
        with self._backend.transaction(write=True) as connection:
            # A newer mvnlab may have migrated a shared store since this one opened it.
            schema.stamped_revision(connection, self.location)
            yield connection
