"""Give the runs of the first schema their versions, and their place in queries."""

from dataclasses import replace

from sqlalchemy import Connection, bindparam, select, update

from mvnlab.store import models, runs, tidy
from mvnlab.store.versions import Numbering

_NUMBER = (
    update(models.components)
    .where(models.components.c.run_id == bindparam("run"))
    .where(models.components.c.position == bindparam("place"))
    .values(statistic_version=bindparam("number"))
)


def number_and_tidy(connection: Connection) -> None:
    numbering = Numbering(connection)
    with_cells = set(connection.scalars(select(models.run_cells.c.run_id).distinct()))
    by_age = select(models.runs.c.id).order_by(models.runs.c.started_at, models.runs.c.id)
    for batch in models.batches(connection.scalars(by_age)):
        for old in runs.with_ids(connection, batch):
            run = replace(old, components=numbering.numbered(old.components, {}))
            numbers = [
                {"run": run.id, "place": place, "number": part.statistic_version}
                for place, part in enumerate(run.components)
            ]
            if numbers:
                connection.execute(_NUMBER, numbers)
            if run.status == "finished":
                rows = runs.rows_of(connection, models.results, run.id)
                bounds = runs.rows_of(connection, models.critical_values, run.id)
                tidy.write(connection, run, rows, bounds, run.id in with_cells)
    numbering.settle()
