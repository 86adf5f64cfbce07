"""The alternatives of a design, each with the covariance that the design states."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mvnlab.commands.power.outcome import OWN
from mvnlab.errors import InputError
from mvnlab.numerics.floats import Floats
from mvnlab.registry.alternative import Law, Shape
from mvnlab.results.outcome import Caution, Note
from mvnlab.session import Session
from mvnlab.session.selection import select
from mvnlab.simulation.covariance import (
    Covariance,
    covariance_law,
    covariance_matrix,
    covariance_text,
)
from mvnlab.simulation.design import Design
from mvnlab.spelling import option, other_command
from mvnlab.wording import joined

_UNBOUNDED, _CORRELATED, _UNDECLARED, _NO_MEAN = (
    "the variance is not finite",
    "the definition fixes the correlations",
    "the plugin declares no `variance` for uncorrelated columns",
    "the plugin declares no `mean`, which a mixture's covariance depends on",
)


@dataclass(frozen=True)
class Drawn:
    """An alternative as it is drawn at one p. `covariance` is the one that its rows report."""

    name: str
    law: Law
    covariance: str | None = None


class Alternatives:
    """One that cannot have the covariance is refused if it was named, and skipped in a suite.

    If every statistic is affine invariant the covariance is irrelevant, and it is drawn unchanged.
    """

    def __init__(self, session: Session, design: Design) -> None:
        if not design.alternative:
            raise InputError(
                f"Give an alternative, such as {option('alternative', 't(5)', quote=True)}. "
                f"{other_command('list alternatives')} shows them."
            )
        self._stated = None if design.null_only else design.covariance
        self._is_irrelevant = self._stated is not None and all(
            "affine" in each.invariances
            for each in select(session, design.statistic, design.all, design.selected).statistics
        )
        self._laws: dict[str, Law] = {}
        self._skipped: dict[str, dict[str, None]] = {}
        for text in design.alternative:
            laws = session.catalog.laws(text, session.populations.read)
            for law in laws:
                _require_drawable(law, design.p)
            refused = {
                law.name: why for law in laws for p in design.p if (why := self._why(law, p))
            }
            for name, why in refused.items():
                self._skipped.setdefault(why, {})[name] = None
            if len(refused) == len(laws):
                reasons = joined(dict.fromkeys(refused.values()))
                raise InputError(
                    f"{text} cannot be given a covariance: {reasons}.",
                    advice=f"Leave out {option('covariance')} to draw it unchanged.",
                )
            self._laws |= {law.name: law for law in laws if law.name not in refused}
        for law in self._laws.values():
            session.uses(law)
        self.names = [*self._laws]
        self._on_tables = [*session.populations.remarks(self.names)]
        self.drawn = {
            (name, p): _given(law, self._stated, p)
            for name, law in self._laws.items()
            for p in design.p
        }

    def notes(self) -> Iterator[Note | Caution]:
        yield from self._on_tables
        if self._stated is None:
            return
        own = {name: None for (name, _), each in self.drawn.items() if each.covariance == OWN}
        given = [law for name, law in self._laws.items() if name not in own]
        if given:
            yield Note(
                f"The alternatives were given the covariance ({covariance_text(self._stated)}): "
                "their columns were scaled to variance 1, mixed by the symmetric root of the "
                "correlation matrix, and scaled to the stated variances."
            )
        if unscaled := [law.name for law in given if _is_unscaled(law)]:
            yield Note(
                f"For {joined(unscaled)} no variance is declared, so the covariance is the stated "
                "one times that variance, if it is finite."
            )
        if own and self._is_irrelevant:
            yield Note(
                f"Drawn unchanged: {joined(own)}. These statistics are affine invariant, so no "
                "covariance would change their power."
            )
        elif own:
            yield Note(
                f"Drawn unchanged, for lack of a known, finite variance: {joined(own)}. Critical "
                "values for the identity suit only independent or spherical columns."
            )
        for why, names in self._skipped.items():
            yield Note(f"Skipped {joined(names)}, which cannot be given a covariance: {why}.")

    def _why(self, law: Law, p: int) -> str | None:
        """Why it cannot be used. The identity asks no change of what may be uncorrelated."""
        if self._stated is None or self._is_irrelevant:
            return None
        why = _obstacle(law, p)
        is_identity = np.array_equal(covariance_matrix(self._stated, p), np.eye(p))
        return None if is_identity and why != _CORRELATED else why


def _require_drawable(law: Law, columns: tuple[int, ...]) -> None:
    for p in columns:
        if obstacle := law.obstacle(p):
            raise InputError(f"The alternative {law.name} cannot be drawn at p = {p}: {obstacle}.")


def _is_unscaled(law: Law) -> bool:
    """Copies of one variable are at least known to be alike."""
    (family, _), *others = law.families
    return family.univariate and not family.variance and not others


def _variances(law: Law, n: int, p: int) -> Floats:
    """NaN where they are not known."""
    return np.ones(p) if _is_unscaled(law) else np.array(law.variances(n, p), dtype=np.float64)


def _obstacle(law: Law, p: int) -> str | None:
    # Past the least n every part of a mixture has some weight, so one n answers for all.
    variances = _variances(law, law.least_n + 1, p)
    if np.isinf(variances).any():
        return _UNBOUNDED
    if not np.isnan(variances).any():
        return None
    authors = [family for family, origin in law.families if origin.kind != "built-in"]
    if not all(family.variance for family in authors):
        return _UNDECLARED
    is_mixture = any(f.name == "mix" and origin.kind == "built-in" for f, origin in law.families)
    return _NO_MEAN if is_mixture and not all(family.mean for family in authors) else _CORRELATED


def _given(law: Law, stated: Covariance | None, p: int) -> Drawn:
    if stated is None:
        return Drawn(law.name, law)
    # A name of its own keeps its stored draws apart from those without the covariance.
    name = f"{law.name} {covariance_law(stated, p).name}"
    if _obstacle(law, p):
        return Drawn(law.name, law, OWN)
    axes, root = law.axes(p), _root(covariance_matrix(stated, p))

    def draw(rng: np.random.Generator, shape: Shape) -> Floats:
        mixing = (axes / np.sqrt(_variances(law, max(shape[1], law.least_n), p))) @ axes.T @ root
        with np.errstate(invalid="ignore", over="ignore"):
            return law.draw(rng, shape) @ mixing

    mixed = replace(law, name=name, draw=draw, seeded_as=law.name, factors=(law,))
    return Drawn(law.name, mixed, covariance_text(stated))


def _root(covariance: Floats) -> Floats:
    """The root that depends neither on the order of the columns nor on their units."""
    scales = np.sqrt(np.diag(covariance))
    values, vectors = np.linalg.eigh(covariance / np.outer(scales, scales))
    return np.asarray((vectors * np.sqrt(values.clip(min=0))) @ vectors.T * scales)
