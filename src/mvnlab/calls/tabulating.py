"""The critical values in the null draws of runs that print none, such as those of `power`.

With them, queries and the SQL views have what `critical` lists.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

from mvnlab.arguments import as_list
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.inference import LEAST_BEYOND, replications_needed, simulated_region
from mvnlab.engine.null_laws import NULL
from mvnlab.engine.streams import Stream
from mvnlab.errors import InputError, MvnlabError
from mvnlab.registry.statistic import Tail
from mvnlab.results.outcome import CriticalRow
from mvnlab.results.plain import plain
from mvnlab.session import Session
from mvnlab.session.cache import Cache
from mvnlab.simulation.covariance import covariance_law
from mvnlab.simulation.null_summaries import critical_rows, region_row
from mvnlab.store.errors import StoreError
from mvnlab.store.records import CellKey, Row, Run
from mvnlab.wording import covariance_text

_LISTED_LEVEL = 0.05


def tabulate_all(session: Session) -> None:
    """Those runs that are waiting: older ones, and any that was killed as it ended."""
    for run in session.store.untabulated():
        tabulate(session, run)


def tabulate(session: Session, run: Run) -> None:
    if cache := session.simulator.cache:
        # The run is whole without them, so a store that cannot be written still serves.
        with contextlib.suppress(StoreError):
            session.store.tabulate(run, [*_rows(session, cache, run)])


def _rows(session: Session, cache: Cache, run: Run) -> Iterator[Row]:
    store = session.store
    steps = run.request.get("steps", [run.request])
    asked = (alpha for step in steps for alpha in as_list(step.get("alpha")))
    levels = sorted({_LISTED_LEVEL, *asked}, reverse=True)
    place = "statistic", "n", "p", "seed", "replications"
    printed = {tuple(map(row.get, place)) for row in store.critical_values(run.id)}
    for use in store.cells_of(run.id):
        key = use.cell.key
        covariances = {NULL.name: None} if key.law == NULL.name else _covariances(steps, key)
        is_new = (key.statistic, key.n, key.p, key.seed, use.replications) not in printed
        # A name with brackets is that of a statistic's p-values.
        if is_new and key.law in covariances and "[" not in key.statistic:
            null = Distribution(tally := cache.load(use.cell, use.replications))
            if tally.count == use.replications:
                for row in _at_levels(session, run, key, null, levels):
                    yield plain(row) | {"covariance": covariances[key.law]}


def _covariances(steps: list[Row], key: CellKey) -> dict[str, str | None]:
    """The covariances that the run's null samples may have had, by the names of their streams."""
    found: dict[str, str | None] = {}
    for stated in (step.get("covariance") or 0.0 for step in steps if key.law[0] == "["):
        with contextlib.suppress(InputError):
            found[covariance_law(stated, key.p).name] = covariance_text(stated)
    return found


def _at_levels(
    session: Session, run: Run, key: CellKey, null: Distribution, levels: list[float]
) -> list[CriticalRow]:
    stream = Stream(NULL, key.n, key.p, key.seed)
    is_built_in = any(c.name == key.statistic and c.package == "mvnlab" for c in run.components)
    with contextlib.suppress(MvnlabError):
        if is_built_in or run.id == session.recorder.run.id:
            statistic = session.binder.bind(key.statistic)
            if is_built_in == (statistic.origin.kind == "built-in"):
                return critical_rows(statistic, stream, null, levels)
    # Without the code that made the draws, only a study of power says which tail rejects.
    for place, pairing in run.details.get("pairing", {}).items():
        name, _, n, p, *_ = place.split("|")
        if (name, n, p) == (key.statistic, str(key.n), str(key.p)) and pairing["null"] == key.law:
            tail, offset = tail_of(*pairing["power"]["bounds"]), pairing.get("offset")
            return [
                region_row(name, stream, alpha, simulated_region(null, alpha, tail), None, offset)
                for alpha in levels
                if offset is not None
                and null.count >= replications_needed(alpha, tail, LEAST_BEYOND)
            ]
    return []


def tail_of(lower: Any, upper: Any) -> Tail:
    if lower is None:
        return "upper"
    return "lower" if upper is None else "both"
