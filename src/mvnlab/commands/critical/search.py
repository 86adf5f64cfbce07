"""Finding the stored draws that serve a request, for `critical` and `pvalue`."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from mvnlab.calls.versions import version_notes
from mvnlab.commands.critical.nulls import Found, Null, Place, read_at
from mvnlab.commands.critical.unchecked import stored_uses, unchecked_nulls
from mvnlab.commands.critical.versions import uses_of_version
from mvnlab.engine.blocks import Quantity
from mvnlab.engine.inference import LEAST_BEYOND, replications_needed
from mvnlab.engine.streams import SCHEME, Stream
from mvnlab.errors import MvnlabError
from mvnlab.registry.statistic import Tail
from mvnlab.results.outcome import Caution, Note
from mvnlab.session import Session
from mvnlab.session.orders import Order
from mvnlab.session.selection import loaded_and_absent
from mvnlab.simulation.design import NULL_REPLICATIONS, Design, Grid
from mvnlab.spelling import option, other_command
from mvnlab.wording import joined, span

_NEAREST = 5
_SHOWN = 5
# Draws past a critical value that put the error in its size under a twentieth of the level.
_GOOD_BEYOND = 500


class Search:
    """The draws are for p-values of the `values`, or else for critical values.

    After `rows`, `is_complete` says whether the request needs no run of its own.
    """

    def __init__(
        self,
        session: Session,
        design: Design,
        *,
        any_seed: bool,
        stored_only: bool,
        values: Sequence[float] = (),
    ) -> None:
        self._session, self._design, self._values = session, design, values
        self._any_seed = any_seed
        self._loaded, self.absent = loaded_and_absent(session, design.statistic)
        self._takes_all_stored = bool(self.absent) or not design.sizes
        self._stored_only = stored_only or self._takes_all_stored
        self.remarks = list[Note | Caution]()
        self.is_complete = True

    def rows(self, rows_of: Callable[[Null], list[Found]]) -> list[Found]:
        rows, rough = list[Found](), dict[Place, int]()
        rechecked = set[tuple[str | None, str]]()
        for null in self._all_stored() if self._takes_all_stored else self._requested():
            rows += rows_of(null)
            if null.statistic:
                rechecked.add((null.run, null.name))
            if null.draws.count < self._good(null.tail):
                rough[null.place] = null.draws.count
        if rough:
            self.remarks.append(self._rough(rough))
        if self.is_complete:
            self.remarks += self._versions(rechecked)
        return rows

    def _versions(self, found: set[tuple[str | None, str]]) -> list[Note]:
        """Of the loaded code. A request that makes a run is told them by that run."""
        ids = {run for run, _ in found if run}
        runs = self._session.store.get_runs(ids) if ids else []
        parts = (part for run in runs for part in run.components if (run.id, part.name) in found)
        return [*map(Note, version_notes(self._session, parts))]

    def _needed(self, tail: Tail) -> int:
        resolving = replications_needed(min(self._design.levels), tail, LEAST_BEYOND)
        return max(0 if self._values else resolving, self._design.replications or 0)

    def _good(self, tail: Tail) -> int:
        """With fewer replications a value is rough, unless that is the number asked for."""
        ample = replications_needed(min(self._design.levels), tail, _GOOD_BEYOND)
        return self._design.replications or min(ample, NULL_REPLICATIONS)

    def _rough(self, counts: dict[Place, int]) -> Note:
        where = joined((f"{name} at n = {n}, p = {p}" for name, n, p in counts), _SHOWN)
        if self.absent:
            remedy = f"With its plugin, and without {option('stored_only', True)},"
        elif self._design.sizes:
            remedy = f"Without {option('stored_only', True)},"
        else:
            remedy = f"With {option('n')} and {option('p')},"
        return Note(
            f"Rough, being from only {span(counts.values())} samples: {where}. {remedy} "
            f"{NULL_REPLICATIONS:,} are simulated."
        )

    def _requested(self) -> Iterator[Null]:
        grid, missing = Grid(self._session, self._design, "null"), list[Place]()
        for size, quantities in grid.checked().items():
            for quantity in quantities:
                if null := self._checked(grid, quantity, size):
                    yield null
                else:
                    missing.append((quantity.name, *size))
        if missing and self._stored_only:
            raise MvnlabError(self._nothing_stored(grid, missing))
        self.remarks += grid.remarks
        self.is_complete = not missing and not self._session.context.label

    def _all_stored(self) -> Iterator[Null]:
        """What the store has of each statistic: rechecked, unless its plugin is absent."""
        places, names = set[Place](), [*self.absent, *self._loaded]
        for null in itertools.chain(self._of_loaded(), *map(self._of_absent, self.absent)):
            places.add(null.place)
            yield null
        for name, (n, p) in itertools.product(names, self._design.sizes):
            if (name, n, p) not in places:
                others = "".join(f"{each} " for each in self.remarks if f"{name}@" in each)
                raise MvnlabError(
                    f"Nothing is stored for {name} at n = {n}, p = {p} that serves this request. "
                    f"{others}"
                    f"{other_command(f'critical -s {name}')} lists what is. Nothing is simulated "
                    "unless every statistic's plugin is loaded."
                )
        if not places:
            said = f"Nothing is stored for {joined(names)} that serves this request."
            raise MvnlabError(" ".join([said, *self.remarks]))

    def _of_loaded(self) -> Iterator[Null]:
        design = replace(self._design, statistic=tuple(self._loaded))
        if not design.statistic and not design.all:
            return
        grid = Grid(self._session, design, "null")
        for statistic in grid.selection.statistics:
            uses = stored_uses(self._session, statistic.name, design, self._any_seed)
            for p, n in sorted({(use.cell.key.p, use.cell.key.n) for use in uses}):
                if null := self._checked(grid, grid.quantity(statistic, n, p), (n, p)):
                    yield null
                else:
                    said = "it has too few replications, or another version of the code made it"
                    self.remarks.append(
                        Note(f"Left out {statistic.name} at n = {n}, p = {p}: {said}.")
                    )
        self.remarks += grid.remarks

    def _of_absent(self, name: str) -> Iterator[Null]:
        uses, remarks = uses_of_version(self._session, name, self._design, self._any_seed)
        self.remarks += remarks
        for null in unchecked_nulls(self._session, uses, self._design, self._needed):
            yield replace(
                null, name=name, recorded=[replace(r, statistic=name) for r in null.recorded]
            )

    def _checked(self, grid: Grid, quantity: Quantity, size: tuple[int, int]) -> Null | None:
        session, design = self._session, self._design
        cache, law = session.simulator.cache, grid.null_law(quantity.statistic, *size)
        if cache is None:
            return None
        least = self._needed(quantity.tail)
        if not self._stored_only:
            least = max(least, self._good(quantity.tail))
        for use in session.store.finished_uses(quantity.name, law.name, SCHEME, *size):
            stream = Stream(law, *size, use.cell.key.seed)
            if use.replications < least or not (self._any_seed or stream.seed == design.seed):
                continue
            order = Order(stream, ((quantity, use.replications),), levels=design.levels)
            tally = cache.current(read_at(order, self._values), use.cell)
            if tally and tally.count == use.replications:
                if not self._values:
                    grid.require_resolution({size: [quantity]}, tally.count, "replications")
                return Null.of(quantity.statistic, stream, tally, use.run_id)
        return None

    def _nothing_stored(self, grid: Grid, missing: list[Place]) -> str:
        session, lines = self._session, []
        for name, n, p in missing[:_SHOWN]:
            statistic, most = session.binder.bind(name), dict[tuple[int, int], int]()
            law = grid.null_law(statistic, n, p)
            for use in session.store.finished_uses(name, law.name, SCHEME):
                most.setdefault((use.cell.key.n, use.cell.key.p), use.replications)
            needed, why = self._needed(statistic.tail), ""
            if (n, p) in most:
                too_few = f" with the {needed} replications that this needs"
                why = (
                    too_few
                    if most[n, p] < needed
                    else " for this seed and this version of its code"
                )
            lines.append(f"Nothing is stored for {name} at n = {n}, p = {p}{why}.")
            if near := _nearest(most, n, p):
                lines += ["The nearest cells:", *near]
        if len(missing) > _SHOWN:
            lines.append(f"Nor for {len(missing) - _SHOWN} more cells.")
        remedy = f"Leave out {option('stored_only', True)} to simulate what is missing."
        return "\n".join([*lines, remedy])


def _nearest(most: dict[tuple[int, int], int], n: int, p: int) -> list[str]:
    near = sorted(most, key=lambda at: abs(math.log(at[0] / n)) + 2 * abs(math.log(at[1] / p)))
    return [f"  n = {a}, p = {b} ({most[a, b]:,} replications)" for a, b in near[:_NEAREST]]
