"""How far the true size of a surface's tests is from their level, and whether that is too far."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from mvnlab.commands.surface.fitting import Cell, quantiles
from mvnlab.commands.surface.formula import Formula
from mvnlab.engine.inference import tail_share
from mvnlab.registry.statistic import Tail
from mvnlab.session.orders import USUAL_LEVELS

TOLERANCE_AT_5_PERCENT = 0.003
# Standard errors that chance hardly ever reaches, in a few hundred tries.
_CHANCE = 4.5
# Of fewer replications, 5% has a standard error of over half the tolerance.
_FEWEST_TRUSTED = 20_000
_LEAST_ATOM = 10


@dataclass(frozen=True)
class Check:
    """At one cell, the size less the level, for each of the surface's levels."""

    n: int
    p: int
    errors: Sequence[float]


@dataclass(frozen=True)
class Flaw:
    """Why a surface cannot be trusted, and where that shows most.

    discrete: one value has the probability `amount`.
    misfit: the error in size at `alpha` is `amount`, which is more than chance explains.
    rough: the replications are too few to show that the error is within the tolerance.
    """

    cause: Literal["discrete", "misfit", "rough"]
    n: int
    p: int
    alpha: float
    amount: float


def levels_of(ladder: Sequence[float], tail: Tail) -> list[float]:
    """Those whose critical values are rungs."""
    return [2 * rung for rung in ladder if rung < 0.5] if tail == "both" else [*ladder]


def size_se(alpha: float, replications: int) -> float:
    return math.sqrt(alpha * (1 - alpha) / replications)


def tolerance(alpha: float) -> float:
    return TOLERANCE_AT_5_PERCENT * size_se(alpha, 1) / size_se(0.05, 1)


def region(
    formula: Formula, tail: Tail, n: int, p: int, alpha: float
) -> tuple[float | None, float | None]:
    """The lower and upper critical values, as excesses over the formula's origin."""
    share = tail_share(alpha, tail)
    lower, upper = formula.quantiles(n, p, [share, 1 - share]).tolist()
    return None if tail == "upper" else lower, None if tail == "lower" else upper


def check(formula: Formula, tail: Tail, cell: Cell) -> Check:
    draws, shift = cell.draws, formula.link.origin - cell.offset
    levels = levels_of(formula.ladder, tail)
    shares = [tail_share(alpha, tail) for alpha in levels]
    lower = formula.quantiles(cell.n, cell.p, shares) + shift
    upper = formula.quantiles(cell.n, cell.p, [1 - share for share in shares]) + shift
    below = [0 if tail == "upper" else draws.below(each) for each in lower.tolist()]
    above = [0 if tail == "lower" else draws.above(each) for each in upper.tolist()]
    sizes = zip(below, above, levels, strict=True)
    return Check(cell.n, cell.p, [(a + b) / draws.count - alpha for a, b, alpha in sizes])


def flaw_of(
    formula: Formula, tail: Tail, fitted: Sequence[Cell], held_out: Sequence[Check]
) -> Flaw | None:
    """The fitted cells count too, since a break may lie far from every held-out one."""
    count, levels = fitted[0].draws.count, levels_of(formula.ladder, tail)
    atom = max((_atom(cell, formula.ladder) for cell in fitted), key=lambda each: each.amount)
    if atom.amount > max(TOLERANCE_AT_5_PERCENT, _LEAST_ATOM / count):
        return atom

    def worst(checks: Sequence[Check]) -> tuple[int, int, float, float]:
        found = (
            (each.n, each.p, alpha, each.errors[levels.index(alpha)])
            for each in checks
            for alpha in USUAL_LEVELS
        )
        return max(found, key=lambda at: abs(at[3]) / tolerance(at[2]))

    n, p, alpha, error = worst([*held_out, *(check(formula, tail, cell) for cell in fitted)])
    if abs(error) > max(tolerance(alpha), _CHANCE * size_se(alpha, count)):
        return Flaw("misfit", n, p, alpha, error)
    n, p, alpha, error = worst(held_out)
    if abs(error) > tolerance(alpha) or count < _FEWEST_TRUSTED:
        return Flaw("rough", n, p, alpha, error)
    return None


def _atom(cell: Cell, ladder: Sequence[float]) -> Flaw:
    draws = cell.draws
    values = [value for value, _ in quantiles(draws, ladder)]
    width = draws.tie_width(values[len(values) // 2])
    apart = min(draws.below(value - width) + draws.above(value + width) for value in values)
    return Flaw("discrete", cell.n, cell.p, 0.0, 1 - apart / draws.count)
