"""The critical values in the null draws of runs that print none, such as those of `power`.

With them, queries and the SQL views have what `critical` lists.
"""

import contextlib
import operator
from collections.abc import Mapping, Sequence
from typing import Any

from mvnlab.arguments import as_list
from mvnlab.engine.blocks import Quantity
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.inference import LEAST_BEYOND, replications_needed, simulated_region
from mvnlab.engine.null_laws import NULL
from mvnlab.engine.streams import Stream
from mvnlab.engine.tally import Tally
from mvnlab.errors import InputError, MvnlabError
from mvnlab.registry.statistic import Tail
from mvnlab.results.outcome import CriticalRow
from mvnlab.results.plain import plain
from mvnlab.session import Session
from mvnlab.session.cache import cell_key
from mvnlab.simulation.covariance import covariance_law
from mvnlab.simulation.null_summaries import critical_rows, region_row
from mvnlab.store.errors import StoreError
from mvnlab.store.records import CellKey, Row, Run
from mvnlab.wording import covariance_text

_LISTED_LEVEL = 0.05


class Tabulation:
    """The critical values of one run's null draws, which it is given one by one."""

    def __init__(self, request: Mapping[str, Any]) -> None:
        self._steps = request.get("steps", [request])
        asked = (alpha for step in self._steps for alpha in as_list(step.get("alpha")))
        self.levels = sorted({_LISTED_LEVEL, *asked}, reverse=True)
        self._found: dict[tuple[CellKey, int], list[Row]] = {}

    def take(self, stream: Stream, quantity: Quantity, tally: Tally) -> None:
        if self.wants(key := cell_key(stream, quantity)):
            # A reference that fails must not end a run that has no need of it.
            with contextlib.suppress(MvnlabError):
                null = Distribution(tally)
                self.add(key, null, critical_rows(quantity.statistic, stream, null, self.levels))

    def wants(self, key: CellKey) -> bool:
        # A name with brackets is that of a statistic's p-values.
        return "[" not in key.statistic and key.law in self._covariances(key)

    def add(self, key: CellKey, null: Distribution, rows: Sequence[CriticalRow]) -> None:
        covariance = {"covariance": self._covariances(key)[key.law]}
        self._found[key, null.count] = [plain(row) | covariance for row in rows]

    def rows(self, recorded: Sequence[Row]) -> list[Row]:
        """All but those of draws whose critical values the run has `recorded`."""
        place = operator.itemgetter("statistic", "n", "p", "seed", "replications")
        known = set(map(place, recorded))
        return [row for own in self._found.values() for row in own if place(row) not in known]

    def _covariances(self, key: CellKey) -> dict[str, str | None]:
        """Those that the run's null samples may have had, by the names of their streams."""
        found: dict[str, str | None] = {NULL.name: None}
        if key.law != NULL.name and key.law.startswith("["):
            own = (step.get("covariance") for step in self._steps if step.get("kind") != "test")
            for stated in (each or 0.0 for each in own):
                with contextlib.suppress(InputError):
                    found[covariance_law(stated, key.p).name] = covariance_text(stated)
        return found


def finish_migration(session: Session) -> None:
    """Complete the SQL views of an old store, whichever command opened it."""
    if session.has_opened_store and not (session.store.is_stand_in or session.context.read_only):
        tabulate_all(session)


def tabulate_all(session: Session) -> None:
    """Read the stored draws of the runs that came from a release with no such tables."""
    store, cache = session.store, session.simulator.cache
    if cache is None:
        return
    # The runs are whole without them, so a store that cannot be written still serves.
    with contextlib.suppress(StoreError):
        for run in store.untabulated():
            tabulation = Tabulation(run.request)
            for use in store.cells_of(run.id):
                if tabulation.wants(key := use.cell.key):
                    null = Distribution(cache.load(use.cell, use.replications))
                    if null.count == use.replications:
                        rows = _at_levels(session, run, key, null, tabulation.levels)
                        tabulation.add(key, null, rows)
            store.tabulate(run, tabulation.rows(store.critical_values(run.id)))


def _at_levels(
    session: Session, run: Run, key: CellKey, null: Distribution, levels: list[float]
) -> list[CriticalRow]:
    stream = Stream(NULL, key.n, key.p, key.seed)
    is_built_in = any(c.name == key.statistic and c.package == "mvnlab" for c in run.components)
    with contextlib.suppress(MvnlabError):
        if is_built_in:
            statistic = session.binder.bind(key.statistic)
            if statistic.origin.kind == "built-in":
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
