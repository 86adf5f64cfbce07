"""The text of plugins' files. Each set of files is kept once, and only while a run uses it."""

from collections.abc import Iterable

from sqlalchemy import Connection, bindparam, delete, insert, select

from mvnlab.store.models import components, runs, sources
from mvnlab.store.records import Files, source_id

_FILES = (
    select(sources.c.path, sources.c.content)
    .where(sources.c.id == bindparam("id"))
    .order_by(sources.c.position)
)
_ANY = select(sources.c.id).where(sources.c.id == bindparam("id")).limit(1)


def write(connection: Connection, sets: Iterable[Files]) -> None:
    for files in sets:
        key = {"id": source_id(files)}
        if files and not connection.scalar(_ANY, key):
            rows = [
                key | {"position": position, "path": path, "content": content}
                for position, (path, content) in enumerate(files.items())
            ]
            connection.execute(insert(sources), rows)


def load(connection: Connection, id_: str | None) -> Files:
    """Empty if the source was never stored, or was left out of an export."""
    return {row.path: row.content for row in connection.execute(_FILES, {"id": id_})}


def of_version(connection: Connection, name: str, version: int) -> tuple[str | None, Files]:
    """The first run of a version that has its source, and that source."""
    query = (
        select(components.c.name, components.c.run_id, components.c.source_id)
        .join_from(components, runs)
        .where(components.c.statistic_version == version)
        .where(components.c.source_id.in_(select(sources.c.id)))
        .order_by(runs.c.started_at)
    )
    for row in connection.execute(query).all():
        if row.name.partition(":")[0] == name:
            return row.run_id, load(connection, row.source_id)
    return None, {}


def delete_unused(connection: Connection) -> None:
    used = select(components.c.source_id).where(components.c.source_id.is_not(None))
    connection.execute(delete(sources).where(sources.c.id.not_in(used)))
