"""Transactions on a store, and the driver's errors put into plain words."""

import sqlite3
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection, Engine
from sqlalchemy.exc import SQLAlchemyError

from mvnlab.spelling import option
from mvnlab.store.errors import StoreError
from mvnlab.store.location import redact

FULL = "the disk is full. Free some space"
READ_ONLY = "it is read-only. Get permission to write to it"


def elsewhere() -> str:
    return f"name another store with {option('db')}"


class Backend(ABC):
    """One database. Writers take turns, and a reader sees one moment's state."""

    engine: Engine
    location: str

    @abstractmethod
    def begin(self, connection: Connection, write: bool) -> None:
        """Start a transaction, waiting for the other writers if it is to write."""

    @abstractmethod
    def explain(self, error: BaseException) -> str:
        """What a driver's error means, and what to do about it."""

    @abstractmethod
    def back_up(self, revision: str) -> None:
        """Keep a copy of the store, where that can be done, before it is migrated."""

    @abstractmethod
    def reclaim(self) -> None:
        """Give the space of deleted rows back to the file system."""

    @abstractmethod
    def size_bytes(self) -> int:
        """The space that the store takes."""

    def is_file(self, path: Path) -> bool:
        """Whether the store lives in the file at `path`."""
        return False

    @contextmanager
    def transaction(self, write: bool = False, migrate: bool = False) -> Iterator[Connection]:
        """All or nothing. `migrate` is for a transaction that may rebuild tables."""
        with self.faults("write to" if write else "read"), self.engine.connect() as connection:
            if write and connection.dialect.name == "sqlite":
                # SQLite alters a table by dropping it, which would cascade to its children.
                connection.exec_driver_sql(f"PRAGMA foreign_keys = {'OFF' if migrate else 'ON'}")
            self.begin(connection, write)
            yield connection
            connection.commit()

    @contextmanager
    def faults(self, action: str) -> Iterator[None]:
        """Raise a StoreError for whatever the database refuses."""
        try:
            yield
        except (SQLAlchemyError, sqlite3.Error, OSError, OverflowError, ValueError) as error:
            # The driver's own error, because SQLAlchemy's quotes the statement.
            reason = redact(self.explain(getattr(error, "orig", None) or error)).rstrip(".")
            raise StoreError(f"Cannot {action} the store {self.location}: {reason}.") from None
