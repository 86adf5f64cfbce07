"""What is done to a table before it is tested, and the null law that matches it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mvnlab.engine import null_laws
from mvnlab.engine.conditional import conditional
from mvnlab.numerics.floats import Floats
from mvnlab.preparation.models import Model
from mvnlab.preparation.transformation import Transformation
from mvnlab.registry.alternative import Law
from mvnlab.registry.sample import Sample

# Past this n²·p, loading the compiled kernels is quicker than NumPy's pass over the pairs.
_KERNELS_FROM = 2e7
_RUN = 10


@dataclass(frozen=True, eq=False)
class Preparation:
    """Rows on their way to being tested: `given` after the `transformation`, then less the `model`.

    A p-value is right only if the null samples go through what the data went through, so the
    object that prepares the one also draws the other.
    """

    given: Floats
    transformation: Transformation | None = None
    model: Model = field(default_factory=Model)

    @cached_property
    def values(self) -> Floats:
        """What the statistics see. The second pass removes the first one's rounding."""
        return self.model.residuals(self.model.residuals(self.given))

    @cached_property
    def sample(self) -> Sample:
        n, p = self.given.shape
        return Sample(self.values, compiled=n * n * p > _KERNELS_FROM)

    @property
    def least_n(self) -> int:
        """The fewest rows that can be whitened with any to spare."""
        return max(int(self.given.shape[1]) + 1 + self.model.rank, 4)

    @property
    def has_references(self) -> bool:
        """Whether the statistics' asymptotic laws, which assume independent rows, apply."""
        return self.model.title is None

    def method(self, has_table: bool) -> str:
        """The name of the null law for a statistic. A replay asks for the law by this name."""
        return "simulated" if has_table else "conditional"

    def null_law(self, method: str) -> Law:
        """The law says whether its draws may be stored."""
        if method == "simulated":
            return self.model.matched(null_laws.NULL)
        if method == "conditional":
            return conditional(self.values, self.model.matched(null_laws.NULL))
        # Only the replay of a stored run asks for the bootstrap.
        n = len(self.given)
        triangle = self.sample.factors.triangle[0] * np.sqrt(n / (n - 1))
        return self.model.matched(null_laws.fitted(self.values.mean(axis=0), triangle))


@dataclass(frozen=True, eq=False)
class PreparedGroup:
    """Rows that are tested together, or the `problem` that keeps them from being tested."""

    name: str | None
    preparation: Preparation
    row_numbers: NDArray[np.int64]
    dropped: int
    problem: str | None = None

    @property
    def n(self) -> int:
        return int(self.preparation.given.shape[0])

    @property
    def p(self) -> int:
        return int(self.preparation.given.shape[1])

    def subsample(self, count: int, seed: int) -> "PreparedGroup":
        """So many rows at random. A model's are taken in runs, so that small groups stay whole."""
        whole = self.preparation
        run = _RUN if whole.model.rank > 1 else 1
        starts = np.random.default_rng(seed).choice(self.n // run, count // run, replace=False)
        rows = (run * np.sort(starts)[:, None] + np.arange(run)).ravel()
        part = replace(whole, given=whole.given[rows], model=whole.model.of_rows(rows))
        return replace(self, preparation=part, row_numbers=self.row_numbers[rows])

    def about(self, text: str) -> str:
        return text if self.name is None else f"In group {self.name}: {text[0].lower()}{text[1:]}"
