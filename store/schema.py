"""Recognise a store's schema, and bring it up to date. Alembic is imported only to upgrade."""

import functools
from collections.abc import Callable
from pathlib import Path

from sqlalchemy import Column, Connection, Dialect, MetaData, String, Table, inspect, select

from mvnlab.store import backfill, models, queries
from mvnlab.store.backend import Backend, elsewhere
from mvnlab.store.errors import StoreError

SCRIPTS = Path(__file__).parent / "migrations"
# As Alembic makes it.
_VERSION = Table(
    models.VERSION_TABLE, MetaData(), Column("version_num", String(32), primary_key=True)
)
_STAMP = select(_VERSION)


def revision_of(connection: Connection, location: str) -> str | None:
    """The schema's revision, or None for an empty database. Refuses what is not ours to touch."""
    inspector = inspect(connection)
    names = inspector.get_table_names()
    if models.VERSION_TABLE in names:
        return stamped_revision(connection, location)
    if names := names + inspector.get_view_names():
        raise StoreError(
            f"{location} is another program's database: it holds {min(names)!r} and no "
            f"mvnlab store. It was left as it is; {elsewhere()}."
        )
    return None


def stamped_revision(connection: Connection, location: str) -> str:
    """The revision of a database known to be a store. Revisions are numbered in order."""
    revision = str(connection.scalar(_STAMP))
    if not revision.isdecimal():
        raise StoreError(
            f"The store {location} is damaged: it has no schema version. "
            f"Restore it from a copy, or {elsewhere()}."
        )
    if int(revision) > int(models.HEAD):
        raise StoreError(
            f"The store {location} was written by a newer mvnlab (schema {revision}; this one "
            f"reads up to {models.HEAD}). Upgrade mvnlab, or {elsewhere()}."
        )
    return revision


def migrate(backend: Backend) -> None:
    """Create or upgrade the tables in one transaction, after a backup of what there is."""
    with backend.transaction(write=True, migrate=True) as connection:
        # Another process may have done it while this one waited.
        revision = revision_of(connection, backend.location)
        if revision == models.HEAD:
            return
        dialect: Callable[[], Dialect] = type(connection.dialect)
        views = _views(dialect)
        if revision is None:
            models.metadata.create_all(connection)
            _VERSION.create(connection)
            connection.execute(_VERSION.insert(), {"version_num": models.HEAD})
        else:
            backend.back_up(revision)
            # A table cannot be altered under a view.
            for name in views:
                connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")
            upgrade(connection, backend.location)
            if revision == "0001":
                backfill.number_and_tidy(connection)
        for name, text in views.items():
            connection.exec_driver_sql(f"CREATE VIEW {name} AS {text}")


@functools.cache
def _views(dialect: Callable[[], Dialect]) -> dict[str, str]:
    """The SQL of each, which takes longer to write than all the rest of a new store."""
    return {
        name: str(query.compile(dialect=dialect(), compile_kwargs={"literal_binds": True}))
        for name, query in queries.views().items()
    }


def upgrade(connection: Connection, location: str) -> None:
    from alembic import command
    from alembic.config import Config
    from alembic.util import CommandError

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(SCRIPTS).replace("%", "%%"))
    try:
        command.upgrade(config, models.HEAD)
    except CommandError as error:
        raise StoreError(f"Cannot upgrade the store {location}: {error}.") from None
