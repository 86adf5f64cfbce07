"""What `surface` finds. A stored surface is one of the `surfaces` in its run's details."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass

from mvnlab.commands.surface.accuracy import Check, Flaw, levels_of, size_se
from mvnlab.commands.surface.definition import Definition
from mvnlab.commands.surface.formula import Formula
from mvnlab.registry.statistic import Tail
from mvnlab.results.outcome import Outcome
from mvnlab.session.orders import USUAL_LEVELS


@dataclass(frozen=True)
class Extent:
    """At one p, the least and the greatest n."""

    p: int
    least: int
    most: int


@dataclass(frozen=True, kw_only=True)
class SurfaceRow:
    """Errors are sizes less the level, over the held-out cells.

    `rms_error` has two parts: `se`, that of simulating a size, and the surface's own `fit_error`.
    """

    statistic: str
    n_min: int
    n_max: int
    p_min: int
    p_max: int
    alpha: float
    worst_error: float
    worst_n: int
    worst_p: int
    rms_error: float
    se: float
    fit_error: float
    trusted: bool
    terms: int
    replications: int
    seed: int
    run: str | None


@dataclass(frozen=True, kw_only=True)
class Surface:
    """`covariance` is the stated one, where the null distribution depends on it."""

    statistic: str
    tail: Tail
    domain: Sequence[Extent]
    covariance: str | None
    formula: Formula
    definition: Definition
    cells: int
    replications: int
    seed: int
    checks: Sequence[Check]
    check_replications: int
    check_seed: int
    flaw: Flaw | None

    @property
    def is_trusted(self) -> bool:
        return self.flaw is None

    @property
    def levels(self) -> list[float]:
        return levels_of(self.formula.ladder, self.tail)

    @property
    def n_range(self) -> tuple[int, int]:
        return min(each.least for each in self.domain), max(each.most for each in self.domain)

    @property
    def p_range(self) -> tuple[int, int]:
        return self.domain[0].p, self.domain[-1].p

    def covers(self, n: int, p: int) -> bool:
        return any(each.p == p and each.least <= n <= each.most for each in self.domain)

    def errors(self, alpha: float) -> list[float]:
        """At each held-out cell, for one of its `levels`."""
        at = self.levels.index(alpha)
        return [each.errors[at] for each in self.checks]

    def size_error(self, alpha: float) -> float:
        """The worst held-out error at this level, or at those either side of it."""
        levels = self.levels
        first, last = bisect.bisect_right(levels, alpha) - 1, bisect.bisect_left(levels, alpha)
        near = levels[max(first, 0) : last + 1]
        return max(abs(error) for level in near for error in self.errors(level))

    def rows(self, run: str | None) -> list[SurfaceRow]:
        return [self._row(alpha, run) for alpha in USUAL_LEVELS]

    def _row(self, alpha: float, run: str | None) -> SurfaceRow:
        errors, se = self.errors(alpha), size_se(alpha, self.check_replications)
        worst, cell = max(zip(errors, self.checks, strict=True), key=lambda each: abs(each[0]))
        square = sum(error**2 for error in errors) / len(errors)
        return SurfaceRow(
            statistic=self.statistic,
            n_min=self.n_range[0],
            n_max=self.n_range[1],
            p_min=self.p_range[0],
            p_max=self.p_range[1],
            alpha=alpha,
            worst_error=abs(worst),
            worst_n=cell.n,
            worst_p=cell.p,
            rms_error=math.sqrt(square),
            se=se,
            fit_error=math.sqrt(max(square - se**2, 0)),
            trusted=self.is_trusted,
            terms=len(self.formula.basis.terms),
            replications=self.replications,
            seed=self.seed,
            run=run,
        )


@dataclass(frozen=True, kw_only=True)
class Surfaces(Outcome):
    kind = "surface"
    rows: Sequence[SurfaceRow]
    surfaces: Sequence[Surface]
