"""What is done to a table before it is tested, and the null law that matches it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mvnlab.engine import null_laws
from mvnlab.engine.conditional import conditional
from mvnlab.errors import NotApplicableError
from mvnlab.numerics.floats import Floats
from mvnlab.preparation.coarseness import Coarseness
from mvnlab.preparation.completion import completion_count, completions
from mvnlab.preparation.grids import Grid
from mvnlab.preparation.models import Model, Rows
from mvnlab.preparation.recording import Recording
from mvnlab.preparation.rules import RULES
from mvnlab.registry.alternative import Law
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.sample import Sample

# Past this n²·p, loading the compiled kernels is quicker than NumPy's pass over the pairs.
_KERNELS_FROM = 2e7
_SQUARES_AT_ONCE = 2**24
_RUN = 10
# For each number of a null sample, beyond drawing and whitening it.
_NANOSECONDS = {"rounded": 25, "refitted": 200, "bootstrap": 3000}


@dataclass(frozen=True, eq=False)
class Preparation:
    """Rows on their way to being tested: `given`, completed where they have NaN, less the `model`.

    They are given after any transformation, and the `recording` says how they came about. A
    p-value is right only if the null samples go through what the data went through, so the object
    that prepares the one also draws the other.
    """

    given: Floats
    recording: Recording | None = None
    model: Model = field(default_factory=Model)
    seed: int = 0
    rules: int = RULES

    @property
    def near_ties(self) -> bool:
        """Whether values that differ by floating-point rounding alone count as equal."""
        return self.rules > 1

    @cached_property
    def has_gaps(self) -> bool:
        return bool(np.isnan(self.given.min(initial=0)))

    @cached_property
    def tables(self) -> Floats:
        """The completions of `given`, or itself, as a batch."""
        return completions(self.given, self.model, self.seed) if self.has_gaps else self.given[None]

    @cached_property
    def values(self) -> Floats:
        """What the statistics see of the first table."""
        return self._residuals(self.tables[0])

    @cached_property
    def sample(self) -> Sample:
        n, p = self.given.shape
        return Sample(self.values, compiled=n * n * p > _KERNELS_FROM)

    @cached_property
    def coarseness(self) -> Coarseness:
        if not self.recording or not self.recording.grids.steps.any():
            return Coarseness()
        return Coarseness.of(self.tables[0], self.model, self.recording)

    @property
    def least_n(self) -> int:
        """The fewest rows that can be whitened with any to spare."""
        return max(int(self.given.shape[1]) + 1 + self.model.rank, 4)

    @property
    def has_references(self) -> bool:
        """Whether the statistics' asymptotic laws, which assume independent rows, apply."""
        return not self.model.has_residuals

    @property
    def keeps_references(self) -> bool:
        """Whether a reference that holds for a plain table of this size still does."""
        return self.has_references and not self.coarseness.moves_moments

    def unrounded(self) -> Floats:
        """The `values`, with coarsely rounded ones spread evenly over their step."""
        if not self.coarseness.is_coarse or (widths := self.coarseness.widths) is None:
            return self.values
        shifts = np.random.default_rng(self.seed).uniform(-0.5, 0.5, widths.shape)
        return self._residuals(self.tables[0] + widths * shifts)

    def samples(self, statistic: BoundStatistic) -> list[Sample]:
        """What a statistic is computed on: one sample, or all the completions in batches."""
        if not self.has_gaps:
            return [self.sample]
        return [self._incomplete] if statistic.declaration.takes_gaps else self._completed

    def completion_count(self, statistic: BoundStatistic) -> int | None:
        pooled = self.has_gaps and not statistic.declaration.takes_gaps
        return completion_count(*self.given.shape) if pooled else None

    def method(self, statistic: BoundStatistic, has_table: bool) -> str:
        """The name of the null law for a statistic. A replay asks for the law by this name."""
        if self.has_gaps and statistic.declaration.takes_gaps:
            if self.model.has_residuals:
                raise NotApplicableError("it fits one mean to a table with gaps, and so no model")
            return "bootstrap"
        if self.coarseness.moves_tables if has_table else self.coarseness.moves_columns:
            return "rounded"
        if self.recording and self.recording.is_fitted:
            return "refitted"
        return "simulated" if has_table else "conditional"

    def nanoseconds(self, method: str) -> float:
        """Roughly what the null law adds to the work for each number of a sample."""
        refits = method == "rounded" and self.recording and self.recording.is_fitted
        return _NANOSECONDS.get("refitted" if refits else method, 0)

    def null_law(self, method: str) -> Law:
        """The law says whether its draws may be stored."""
        standard, table = self.model.matched(null_laws.NULL), self.tables[0]
        if method == "simulated":
            return standard
        if method == "conditional":
            return conditional(self.values, standard, near_ties=self.near_ties)
        if method == "bootstrap":
            n = len(table)
            triangle = self.sample.factors.triangle[0] * np.sqrt(n / (n - 1))
            law = self.model.matched(null_laws.fitted(self.values.mean(axis=0), triangle))
            return null_laws.blanked(law, np.isnan(self.given)) if self.has_gaps else law
        assert self.recording
        widths = self.coarseness.widths if method == "rounded" else None
        return self.recording.law(
            table, self.model, np.zeros_like(table) if widths is None else widths, self.near_ties
        )

    @cached_property
    def _incomplete(self) -> Sample:
        return Sample(self.given)

    @cached_property
    def _completed(self) -> list[Sample]:
        tables, step = self.tables, max(1, _SQUARES_AT_ONCE // len(self.given) ** 2)
        batches = (tables[at : at + step] for at in range(0, len(tables), step))
        return [Sample(self._residuals(batch), compiled=True) for batch in batches]

    def _residuals(self, values: Floats) -> Floats:
        """The second pass removes the first one's rounding."""
        return self.model.residuals(self.model.residuals(values))


@dataclass(frozen=True, eq=False)
class PreparedGroup:
    """Rows that are tested together, or the `problem` that keeps them from being tested.

    `grids` are those of each column, in each of the table's groups that the rows come from.
    """

    name: str | None
    preparation: Preparation
    row_numbers: NDArray[np.int64]
    dropped: int
    grids: Mapping[str | None, tuple[Grid | None, ...]] = field(default_factory=dict)
    problem: str | None = None

    @property
    def n(self) -> int:
        return int(self.preparation.given.shape[0])

    @property
    def p(self) -> int:
        return int(self.preparation.given.shape[1])

    def subsample(self, count: int, seed: int) -> "PreparedGroup":
        """So many rows at random. With groups they are taken in lots, to keep small ones whole."""
        whole, model = self.preparation, self.preparation.model
        run = min(max(_RUN, 4 * self.p), count // 2) if model.sizes else 1
        rng = np.random.default_rng(seed)
        if model.sizes and whole.rules > 1:
            rows = _rows_in_lots(np.array(model.sizes), run, count, rng)
        else:
            starts = rng.choice(self.n // run, count // run, replace=False)
            rows = (run * np.sort(starts)[:, None] + np.arange(run)).ravel()
        rows = model.usable(rows, self.p)
        recording = whole.recording and whole.recording.of_rows(rows, model)
        part = Preparation(
            whole.given[rows], recording, model.of_rows(rows), whole.seed, whole.rules
        )
        return replace(self, preparation=part, row_numbers=self.row_numbers[rows])

    @cached_property
    def studentised(self) -> "PreparedGroup":
        """A plain table whose rows, under the null, are each normal, though not independent.

        It is the group itself where the references hold for that.
        """
        if (whole := self.preparation).keeps_references or whole.rules == 1:
            return self
        rows, values = whole.model.studentised(whole.unrounded())
        return replace(self, preparation=Preparation(values), row_numbers=self.row_numbers[rows])

    def completion(self, index: int) -> "PreparedGroup":
        """The group with its gaps filled in one of the ways."""
        if not (whole := self.preparation).has_gaps:
            return self
        return replace(self, preparation=replace(whole, given=whole.tables[index]))

    def about(self, text: str) -> str:
        return text if self.name is None else f"In group {self.name}: {text[0].lower()}{text[1:]}"


def _rows_in_lots(sizes: Rows, least: int, count: int, rng: np.random.Generator) -> Rows:
    """Each group's rows are dealt at random into lots of at `least` so many, and lots are drawn."""
    labels, lots = np.repeat(np.arange(len(sizes)), sizes), np.maximum(sizes // least, 1)
    shuffled = np.lexsort((rng.random(len(labels)), labels))
    lot = (np.cumsum(lots) - lots)[labels] + np.arange(len(labels)) % lots[labels]
    turns = rng.permutation(int(lots.sum()))[lot]
    return np.sort(shuffled[np.argsort(turns, kind="stable")[:count]])
