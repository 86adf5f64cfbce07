"""Finding the stored surface that serves a request, and reading it at one size."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Literal

from mvnlab.commands.surface.accuracy import region
from mvnlab.commands.surface.definition import superseded
from mvnlab.commands.surface.layout import doubt_text, range_text
from mvnlab.commands.surface.outcome import Surface, Surfaces
from mvnlab.errors import InputError, MvnlabError
from mvnlab.output.tables import distinct
from mvnlab.results.outcome import Caution, Note
from mvnlab.results.plain import Value, typed
from mvnlab.session import Session
from mvnlab.session.selection import loaded_and_absent
from mvnlab.simulation.covariance import covariance_text
from mvnlab.simulation.design import Design
from mvnlab.spelling import option
from mvnlab.store.records import Run, RunFilter
from mvnlab.wording import joined

Bound = Literal["at most", "at least"]


@dataclass(frozen=True)
class Stored:
    """`rechecked` is False without the statistic's plugin, and otherwise None."""

    surface: Surface
    run: str
    rechecked: bool | None


@dataclass(frozen=True)
class Reading(Stored):
    n: int
    p: int

    def critical_values(self, alpha: float) -> tuple[Value, Value]:
        surface, levels = self.surface, self.surface.levels
        if not levels[0] <= alpha <= levels[-1]:
            raise InputError(
                f"The surface of {surface.statistic} has levels from {levels[0]:g} to "
                f"{levels[-1]:g}, and not {alpha:g}. {_simulate_instead()}"
            )
        lower, upper = region(surface.formula, surface.tail, self.n, self.p, alpha)
        origin = surface.formula.link.origin
        return Value.of(lower, origin), Value.of(upper, origin)

    def p_value(self, value: float) -> tuple[float, Bound | None]:
        """Past the surface's levels, there is only a bound."""
        surface = self.surface
        z = surface.formula.normal_score(self.n, self.p, value)
        beyond = NormalDist().cdf({"upper": -z, "lower": z, "both": -abs(z)}[surface.tail])
        if beyond == 0:
            return surface.levels[0], "at most"
        if beyond == 1:
            return surface.levels[-1], "at least"
        return 2 * beyond if surface.tail == "both" else beyond, None


class SurfaceSearch:
    """Of those that serve, it takes a trusted surface, then the most replications, then the newest.

    Its `remarks` are complete once all that was asked for has been read.
    """

    def __init__(self, session: Session, design: Design, *, any_seed: bool) -> None:
        if design.all or not design.statistic:
            raise InputError(
                f"Name the statistics whose surfaces to read, with {option('statistic')}."
            )
        if not session.context.store:
            raise InputError(f"Surfaces are in the store, so leave out {option('store', False)}.")
        self._session, self._design, self._any_seed = session, design, any_seed
        self._loaded, self._absent = loaded_and_absent(session, design.statistic)
        if numbered := [name for name in self._absent if "@" in name]:
            raise InputError(
                f"A surface is not chosen by its version, as in {numbered[0]}. Give the bare name "
                "and that version's plugin, which `mvnlab plugins extract RUN DIR` writes."
            )
        self.remarks = list[Note | Caution]()
        if session.context.label:
            self.remarks.append(Note("Reading a surface makes no run, so the label is not used."))

    def readings(self) -> Iterator[Reading]:
        if not self._design.sizes:
            raise InputError(f"Give the sizes to read at, with {option('n')} and {option('p')}.")
        for name in (*self._loaded, *self._absent):
            serving = self._serving(name)
            chosen = {size: _covering(serving, *size) for size in self._design.sizes}
            self._remark_on(name, [*chosen.values()])
            for (n, p), stored in chosen.items():
                yield Reading(stored.surface, stored.run, stored.rechecked, n, p)

    def best(self) -> Iterator[Stored]:
        """One for each statistic, whatever its range."""
        for name in (*self._loaded, *self._absent):
            first, *others = self._serving(name)
            self._remark_on(name, [first])
            more = {range_text(each.surface): each.run[:8] for each in reversed(others)}
            more.pop(range_text(first.surface), None)
            if more:
                said = "; ".join(f"{sizes} (run {run})" for sizes, run in more.items())
                self.remarks.append(Note(f"Other surfaces of {name} are stored: {said}."))
            yield first

    @cached_property
    def _runs(self) -> list[Run]:
        wanted = RunFilter(kinds=(Surfaces.kind, "study"), status="finished")
        parts = (
            each.run.step(number)
            for each in self._session.store.list_runs(wanted)
            for number in range(len(each.run.request.get("steps", ())), -1, -1)
        )
        return [part for part in parts if part.kind == Surfaces.kind]

    def _serving(self, name: str) -> list[Stored]:
        design, rechecked = self._design, False if name in self._absent else None
        found = [
            Stored(typed(Surface, each), run.id, rechecked)
            for run in self._runs
            for each in run.details["surfaces"]
            if each["statistic"] == name
        ]
        fit = f"`mvnlab surface -s {name} -n 15,200 -p 2,10`"
        if not found:
            raise MvnlabError(f"No surface of {name} is stored. Fit one, such as {fit}.")
        if not (found := self._current(name, found)):
            raise MvnlabError(
                f"The code of {name} has changed since its surface was fitted. Fit it again with "
                "`mvnlab surface`, which reuses any draws that still hold."
            )
        stated = None if design.covariance is None else covariance_text(design.covariance)
        fitted_at = distinct(each.surface.covariance for each in found)
        if not (found := [each for each in found if each.surface.covariance in (None, stated)]):
            raise InputError(
                f"The null distribution of {name} depends on the covariance, and a surface is "
                f"stored only for {joined(fitted_at)}. State that with {option('covariance')}."
            )
        found = [
            each
            for each in found
            if each.surface.replications >= (design.replications or 0)
            and (self._any_seed or each.surface.seed == design.seed)
        ]
        if not found:
            raise MvnlabError(f"No surface of {name} has that seed and so many replications.")
        return sorted(found, key=lambda s: (not s.surface.is_trusted, -s.surface.replications))

    def _current(self, name: str, found: Sequence[Stored]) -> list[Stored]:
        if name in self._absent:
            return [s for s in found if s.surface.definition.agrees(found[0].surface.definition)]
        statistic = self._session.binder.bind(name)
        return [each for each in found if each.surface.definition.is_of(statistic)]

    def _remark_on(self, name: str, used: Sequence[Stored]) -> None:
        for surface in {id(each.surface): each.surface for each in used}.values():
            if doubt := doubt_text(surface):
                self.remarks.append(Caution(doubt))
            if surface.covariance:
                said = (
                    f"The surface of {name} holds only for this covariance: {surface.covariance}."
                )
                self.remarks.append(Note(said))
        if name in self._absent:
            said = "so its surface is as it was last fitted, and is not rechecked against its code"
            self.remarks.append(Caution(f"The plugin of {name} is not loaded, {said}."))
            self.remarks += superseded(self._session, name, {each.run for each in used})


def _covering(serving: Sequence[Stored], n: int, p: int) -> Stored:
    if found := next((each for each in serving if each.surface.covers(n, p)), None):
        return found
    ranges = distinct(_range_at(each.surface, p) for each in serving)
    raise InputError(
        f"n = {n}, p = {p} is outside the surface of {serving[0].surface.statistic}, which covers "
        f"{'; and '.join(ranges)}. {_simulate_instead()}"
    )


def _range_at(surface: Surface, p: int) -> str:
    for each in surface.domain:
        if each.p == p and (each.least, each.most) != surface.n_range:
            return f"only n = {each.least:,} to {each.most:,} at p = {p}"
    return range_text(surface)


def _simulate_instead() -> str:
    return f"Leave out {option('surface', True)} to simulate there."
