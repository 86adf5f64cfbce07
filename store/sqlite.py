"""A store in a SQLite file."""

import errno
import functools
import os
import sqlite3
from contextlib import closing
from itertools import count
from pathlib import Path
from typing import cast

from sqlalchemy import Connection, Engine, QueuePool, StaticPool, create_engine

from mvnlab.store.backend import FULL, READ_ONLY, Backend, elsewhere
from mvnlab.store.errors import StoreError
from mvnlab.store.location import redact

BUSY_SECONDS = 300.0
_FOREIGN = "it is not a database. Check the path"
_REASONS = {
    sqlite3.SQLITE_FULL: FULL,
    sqlite3.SQLITE_READONLY: READ_ONLY,
    sqlite3.SQLITE_NOTADB: _FOREIGN,
    sqlite3.SQLITE_CORRUPT: "the file is damaged. Restore it from a copy",
    sqlite3.SQLITE_BUSY: "another program keeps it locked. Close that program",
    sqlite3.SQLITE_IOERR: "the disk failed or is full. Check its free space",
    sqlite3.SQLITE_CANTOPEN: ("the file cannot be opened, or its folder is read-only. Check both"),
}


def _connect(path: Path | None) -> sqlite3.Connection:
    return sqlite3.connect(
        path or ":memory:", timeout=BUSY_SECONDS, isolation_level=None, check_same_thread=False
    )


# An engine holds its compiled statements, which a call in a loop would otherwise make again. Its
# connections are still closed after each command.
@functools.lru_cache(maxsize=4)
def _engine(path: Path | None) -> Engine:
    pool = QueuePool if path else StaticPool
    return create_engine("sqlite://", creator=functools.partial(_connect, path), poolclass=pool)


class SqliteBackend(Backend):
    """The rollback journal is kept, since WAL fails on the network disks of clusters.

    With no path, the database is in memory.
    """

    def __init__(self, path: Path | None, shown: str) -> None:
        self.path = path
        self.location = redact(shown)
        self.engine = _engine(path) if path else _engine.__wrapped__(None)

    def prepare(self, create: bool) -> bool:
        """Whether there is a file to open, or a folder in which to create it."""
        assert self.path is not None
        with self.faults("open"):
            if not self.path.exists():
                if create:
                    self.path.parent.mkdir(parents=True, exist_ok=True)
                return create
            if not self.path.is_file():
                raise StoreError(
                    f"The store {self.location} is not a file. Name one, such as results.db."
                )
            # SQLite takes a file of one byte for an empty database, and would write over it.
            if self.path.stat().st_size == 1:
                raise ValueError(f"{_FOREIGN}, or {elsewhere()}")
        return True

    def is_file(self, path: Path) -> bool:
        try:
            return self.path is not None and self.path.samefile(path)
        except (OSError, ValueError):
            return False

    def begin(self, connection: Connection, write: bool) -> None:
        # A reader that turns writer fails at once when it meets another; IMMEDIATE waits.
        connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")

    def explain(self, error: BaseException) -> str:
        if isinstance(error, FileExistsError | NotADirectoryError):
            return f"a part of its path is a file, not a folder. Check the path, or {elsewhere()}"
        if isinstance(error, OSError):
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                return f"{FULL}, or {elsewhere()}"
            return f"{error.strerror}. Check the path and its permissions, or {elsewhere()}"
        primary_code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if known := _REASONS.get(primary_code):
            return f"{known}, or {elsewhere()}"
        return str(error)

    def back_up(self, revision: str) -> None:
        if self.path is None:
            return
        names = (f"{self.path}.schema-{revision}{f'-{k}' if k else ''}.bak" for k in count())
        target = next(Path(name) for name in names if not Path(name).exists())
        partial = target.with_suffix(".partial")
        try:
            with closing(_connect(self.path)) as source, closing(sqlite3.connect(partial)) as copy:
                source.backup(copy)
            partial.replace(target)
        except (sqlite3.Error, OSError) as error:
            partial.unlink(missing_ok=True)
            raise StoreError(
                f"Cannot back up the store {self.location} before upgrading it: "
                f"{self.explain(error)}."
            ) from None

    @property
    def is_read_only(self) -> bool:
        assert self.path is not None
        return not all(os.access(each, os.W_OK) for each in (self.path, self.path.parent))

    def in_memory(self) -> "SqliteBackend":
        """A copy, which lasts until its engine is disposed of."""
        copy = SqliteBackend(None, self.location)
        with (
            self.faults("read"),
            closing(_connect(self.path)) as source,
            copy.engine.connect() as target,
        ):
            source.backup(cast(sqlite3.Connection, target.connection.driver_connection))
        return copy

    def reclaim(self) -> None:
        with self.engine.connect() as connection:
            connection.exec_driver_sql("VACUUM")

    def size_bytes(self) -> int:
        with self.faults("read"):
            return self.path.stat().st_size if self.path else 0
