"""Copy a finished run's results, of whatever kind of run, into the one table that queries read."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, bindparam, delete, insert, select

from mvnlab.digests import digest
from mvnlab.store.columns import plain_value
from mvnlab.store.models import tidy_results, untabulated_runs
from mvnlab.store.records import DATA_FIELDS, TABULATING, Row, Run
from mvnlab.wording import covariance_text

_INSERT = insert(tidy_results)
_WAITING = select(untabulated_runs.c.run_id)
_WAIT = insert(untabulated_runs)
_DONE = delete(untabulated_runs).where(untabulated_runs.c.run_id == bindparam("run"))
_TYPES = {column.name: column.type for column in tidy_results.c}
_BLANK = dict.fromkeys(_TYPES)
# The options of a test that do not say what was tested.
_NOT_OF_THE_DATA = "statistic", "all", "selected", "method", "alpha", "replications", "seed"
_OF_A_STEP = "kind", "name", "shown", "data", *DATA_FIELDS


def write(
    connection: Connection, run: Run, rows: Sequence[Row], bounds: Sequence[Row], has_cells: bool
) -> None:
    if run.kind == "compare":
        # Its rows are those of other runs.
        return
    _insert(connection, run, [*_results(run, rows), *_critical_values(run, rows, bounds)])
    if has_cells and run.kind not in TABULATING:
        connection.execute(_WAIT, {"run_id": run.id})


def untabulated(connection: Connection) -> list[str]:
    """The runs whose null draws have yet to be read for critical values."""
    return list(connection.scalars(_WAITING))


def tabulate(connection: Connection, run: Run, bounds: Sequence[Row]) -> None:
    """Add the critical values of a run's null draws, unless another process just has.

    They are not among the run's own rows, and so have negative positions.
    """
    if connection.execute(_DONE, {"run": run.id}).rowcount:
        places = enumerate(bounds, -len(bounds))
        _insert(connection, run, (row | {"kind": "critical", "position": k} for k, row in places))


def tabulated(connection: Connection, run_id: str) -> list[Row]:
    """What `tabulate` added."""
    own = tidy_results.c.run_id == run_id, tidy_results.c.position < 0
    rows = connection.execute(select(tidy_results).where(*own).order_by(tidy_results.c.position))
    return [{str(k): v for k, v in row.items() if v is not None} for row in rows.mappings()]


def _results(run: Run, rows: Sequence[Row]) -> Iterator[Row]:
    own_laws = [c for c in run.components if c.role == "alternative" and c.package != "mvnlab"]
    for position, row in enumerate(rows):
        kind = row.get("kind") or run.kind
        placed = row | {"kind": kind, "position": position}
        if kind == "test" and row.get("method") != "skipped":
            yield placed | {"setting": _tested(run.step(row.get("step")))}
        elif kind == "size":
            yield placed | {"covariance": _covariance(run.step(row.get("step")).request)}
        elif kind == "power":
            code = [c.fingerprint for c in own_laws if c.name in str(row.get("alternative"))]
            yield placed | {"setting": " ".join(code) or None}


def _tested(run: Run) -> str:
    left_out = (*_NOT_OF_THE_DATA, *_OF_A_STEP)
    asked = {k: v for k, v in run.asked.items() if k not in left_out}
    return digest(run.data_sha256 or "", json.dumps(asked, sort_keys=True))


def _critical_values(run: Run, rows: Sequence[Row], bounds: Sequence[Row]) -> Iterator[Row]:
    if kept := run.details.get("steps"):
        steps = (k for k, step in enumerate(kept, 1) for _ in range(step["critical_values"]))
        for position, (row, step) in enumerate(zip(bounds, steps, strict=True)):
            covariance = _covariance(run.step(step).request)
            yield row | {"kind": "critical", "position": position, "covariance": covariance}
        return
    # An older study does not say whose they are, but each step has a row for their draws.
    stated: dict[object, set[str | None]] = {}
    for row in rows:
        if row.get("kind") in TABULATING:
            stated.setdefault(_draws(row), set()).add(
                _covariance(run.step(row.get("step")).request)
            )
    for position, row in enumerate(bounds):
        covariance, *others = stated.get(_draws(row)) or [_covariance(run.request)]
        placed = row | {"kind": "critical", "position": position, "covariance": covariance}
        if others:
            placed |= {"covariance": "by step", "setting": f"{run.id} {position}"}
        yield placed


def _draws(row: Row) -> object:
    return tuple(row.get(name) for name in ("statistic", "n", "p", "seed", "replications"))


def _covariance(request: Mapping[str, Any]) -> str | None:
    stated = request.get("covariance")
    return None if stated is None else covariance_text(stated)


def _insert(connection: Connection, run: Run, rows: Iterable[Row]) -> None:
    numbers = {c.bare_name: c.statistic_version for c in run.components if c.role == "statistic"}
    records = []
    for row in rows:
        if isinstance(row.get("statistic"), str):
            name = row["statistic"].partition(":")[0]
            given = {"seed": run.seed} | row
            own = {k: plain_value(v, _TYPES[k]) for k, v in given.items() if k in _TYPES}
            own |= {"run_id": run.id, "name": name, "version": numbers.get(name)}
            records.append(_BLANK | own)
    if records:
        connection.execute(_INSERT, records)
