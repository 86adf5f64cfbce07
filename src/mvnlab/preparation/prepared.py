"""Rows with their steps: what the statistics see of them, and the null samples that match."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mvnlab.engine import null_laws
from mvnlab.engine.conditional import conditional
from mvnlab.errors import MvnlabError
from mvnlab.numerics.columns import USUAL, Factoriser
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.many_columns import MANY_COLUMNS, ByProducts
from mvnlab.preparation.coarseness import Coarseness
from mvnlab.preparation.gaps import Imputation, has_gaps, limits_in
from mvnlab.preparation.models import Model, Rows
from mvnlab.preparation.null_methods import (
    BOOTSTRAP,
    CONDITIONAL,
    NULL_METHODS,
    SIMULATED,
    NullMethod,
    null_method,
)
from mvnlab.preparation.residuals import Residuals
from mvnlab.preparation.rounding import Rounding
from mvnlab.preparation.rules import Rules
from mvnlab.preparation.step import Completed, Repeat, Step
from mvnlab.registry.alternative import Law, Shape
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.sample import Sample

# Past this n²·p, loading the compiled kernels is quicker than NumPy's pass over the pairs.
_KERNELS_FROM = 2e7
# Completed tables are batched so that a batch has at most this many pairs of rows, and numbers.
_PAIRS_AT_ONCE, _NUMBERS_AT_ONCE = 2**24, 2**20
_LEAST_LOT = 10


@dataclass(frozen=True, eq=False)
class Preparation:
    """Rows and their `steps`, of which the last is always `Residuals`.

    `data` are already transformed, and have NaN in any gaps. A p-value is right only if the null
    samples go through what the data went through, so the same steps serve both.
    """

    data: Floats
    steps: tuple[Step, ...] = (Residuals(),)
    seed: int = 0
    rules: Rules = field(default_factory=Rules)

    @property
    def model(self) -> Model:
        last = self.steps[-1]
        assert isinstance(last, Residuals)
        return last.model

    @property
    def rounding(self) -> Rounding | None:
        return next((step for step in self.steps if isinstance(step, Rounding)), None)

    @cached_property
    def has_gaps(self) -> bool:
        return has_gaps(self.data)

    @property
    def table_count(self) -> int | None:
        """How many tables the p-values are pooled over, if some step draws them at random."""
        return max(filter(None, (step.table_count for step in self.steps)), default=None)

    @cached_property
    def tables(self) -> Floats:
        """The data after all steps but the last and those that are for p-values, as a batch."""
        tables = self.data[None]
        for step in self.steps[:-1]:
            if not step.is_for_p_values:
                tables = step.apply(tables, self.model, self.seed)
        return tables

    @property
    def without_noise(self) -> "Preparation":
        """Itself, if no step is for the p-values alone."""
        return self._without_noise if self._for_p_values else self

    @cached_property
    def completed(self) -> Completed:
        return Completed(self.tables[0], self.model)

    @cached_property
    def values(self) -> Floats:
        """What the statistics see of the first table."""
        return self._residuals(self.tables[0])

    @property
    def shown(self) -> Floats:
        """The rows as a user would compute them: with their gaps, and nothing drawn at random."""
        gaps = np.isnan(self.data)
        whole = np.where(gaps, self.tables[0], self.data)
        return (
            np.where(gaps, np.nan, self.model.centred(whole))
            if self.model.has_residuals
            else self.data
        )

    @cached_property
    def sample(self) -> Sample:
        n, p = self.data.shape
        return Sample(self.values, compiled=n * n * p > _KERNELS_FROM, factoriser=self.factoriser)

    @property
    def factoriser(self) -> Factoriser:
        is_quicker = self.data.shape[1] >= MANY_COLUMNS and self.rules.factorises_by_products
        return ByProducts() if is_quicker else USUAL

    @property
    def coarseness(self) -> Coarseness:
        return self.rounding.coarseness(self.completed) if self.rounding else Coarseness()

    @property
    def least_n_unwhitened(self) -> int:
        """The fewest rows that the steps need."""
        return max(step.least_n(self.data.shape[1], self.model) for step in self.steps)

    @property
    def least_n(self) -> int:
        """The fewest rows that can also be whitened, with one to spare."""
        return max(int(self.data.shape[1]) + 1 + self.model.rank, self.least_n_unwhitened)

    def check_rows(self, columns: Sequence[str]) -> None:
        for step in self.steps:
            step.check_rows(self.data, self.model, columns)

    @property
    def has_references(self) -> bool:
        """Whether the statistics' asymptotic references, which assume independent rows, apply."""
        return not self.model.has_residuals

    @property
    def keeps_references(self) -> bool:
        """Whether a reference that holds for a plain table of this size still does."""
        is_plain = self.has_references and not self.coarseness.invalidates_references
        return is_plain and self.keeps_normal

    @property
    def keeps_normal(self) -> bool:
        """Whether its rows are normal under the null, at least once they are studentised."""
        return all(step.keeps_normal for step in self.steps)

    def unrounded(self) -> Floats:
        """The `values`, with coarsely rounded ones spread evenly over their step."""
        coarseness = self.without_noise.coarseness
        if not coarseness.is_coarse or (widths := coarseness.widths) is None:
            return self.values
        shifts = np.random.default_rng(self.seed).uniform(-0.5, 0.5, widths.shape)
        return self._residuals(self.tables[0] + widths * shifts)

    def samples(self, statistic: BoundStatistic) -> list[Sample]:
        """What a statistic is computed on: one sample, or all the random tables in batches."""
        if self.completion_count(statistic):
            return self._batches
        return [self._incomplete if self.has_gaps else self.sample]

    def forget_samples(self) -> None:
        """Free the random tables' samples, which hold every measure of them."""
        for preparation in (self, self.without_noise):
            for name in ("_batches", "_tested"):
                vars(preparation).pop(name, None)

    def completion_count(self, statistic: BoundStatistic) -> int | None:
        # Such a statistic would take censored cells for ones that are missing at random.
        takes_gaps = statistic.declaration.takes_gaps and not limits_in(self.steps)
        return None if self.has_gaps and takes_gaps else self.table_count

    def method(self, statistic: BoundStatistic, has_table: bool) -> str:
        """The name of a statistic's `NullMethod`.

        With `has_table`, its null distribution is free of the covariance, and so can be stored.
        """
        wanted = (step.null_method(self.completed, statistic, has_table) for step in self.steps)
        plain = SIMULATED if has_table else CONDITIONAL
        return max([plain, *filter(None, wanted)], key=NULL_METHODS.index).name

    def nanoseconds(self, name: str) -> float:
        """Roughly what a null method adds to the work for each number: its costliest part."""
        method = null_method(name)
        repeated = self.steps if method.repeats_steps else ()
        return max([method.nanoseconds, *(step.nanoseconds for step in repeated)])

    def null_law(self, name: str) -> Law:
        """The sampler of a null method. A replay asks for the one that its stored row names."""
        method, law = null_method(name), self.model.matched(null_laws.NULL)
        if method.repeats_steps:
            law = self._through_steps(method)
        elif method is CONDITIONAL:
            values = self._residuals(self._tested[0]) if self._for_p_values else self.values
            law = conditional(values, law, None, self.rules.near_ties, self.factoriser)
        elif method is BOOTSTRAP:
            n = len(self.data)
            triangle = self.sample.factors.triangle[0] * np.sqrt(n / (n - 1))
            law = self.model.matched(null_laws.fitted(self.values.mean(axis=0), triangle))
            law = null_laws.blanked(law, np.isnan(self.data)) if self.has_gaps else law
        elif method is not SIMULATED:
            raise MvnlabError(f"The method {name!r} is from a newer mvnlab. Upgrade to use it.")
        return law if method.is_storable else replace(law, private=True)

    def of_rows(self, rows: Rows) -> "Preparation":
        steps = (step.of_rows(rows, self.model) for step in self.steps)
        if self.rules.completes_quickly:
            steps = (
                replace(step, drawn=self.tables[:, rows]) if isinstance(step, Imputation) else step
                for step in steps
            )
        return replace(self, data=self.data[rows], steps=tuple(filter(None, steps)))

    def _through_steps(self, method: NullMethod) -> Law:
        """Normal samples with the data's means and covariance, put through the data's steps."""
        table, model = self.tables[0], self.model
        widths = self.coarseness.widths if method.is_rounded else None
        means, blocks = table - model.centred(table), []
        for rows, inner in model.blocks():
            residuals, standard = inner.centred(table[rows]), inner.matched(null_laws.NULL)
            own = None if widths is None else widths[rows]
            law = conditional(residuals, standard, own, self.rules.near_ties, self.factoriser)
            blocks.append((rows, law))
        repeat: Repeat = _unchanged
        for step in self.steps:
            repeat = step.wrap(repeat, self.completed, method)

        def draw(rng: np.random.Generator, shape: Shape) -> Floats:
            x = np.empty((shape[0], shape[2], shape[1]))
            # A generator for each block, so that a short batch starts as a long one does.
            for (rows, law), own_rng in zip(blocks, rng.spawn(len(blocks)), strict=True):
                own = x[:, :, rows]
                drawn = law.draw(own_rng, (shape[0], own.shape[-1], shape[2])).transpose(0, 2, 1)
                np.add(drawn, means[rows].T, out=own)
            return repeat(x, rng).transpose(0, 2, 1)

        return Law("[recorded]", draw, in_order=True, rank=model.rank, factoriser=self.factoriser)

    @cached_property
    def _incomplete(self) -> Sample:
        if not self._for_p_values:
            return Sample(self.data)
        return Sample(np.where(np.isnan(self.data), np.nan, self._tested[0]))

    @cached_property
    def _batches(self) -> list[Sample]:
        tables, (n, p) = self._tested, self.data.shape
        size = max(1, _PAIRS_AT_ONCE // n**2)
        if self.rules.completes_quickly:
            size = min(size, max(1, _NUMBERS_AT_ONCE // (n * p)))
        compiled = bool(self.without_noise.table_count) or len(tables) * n * n * p > _KERNELS_FROM
        batches = (tables[at : at + size] for at in range(0, len(tables), size))
        return [
            Sample(self._residuals(batch), compiled=compiled, factoriser=self.factoriser)
            for batch in batches
        ]

    @property
    def _for_p_values(self) -> tuple[Step, ...]:
        return tuple(step for step in self.steps if step.is_for_p_values)

    @cached_property
    def _without_noise(self) -> "Preparation":
        steps = (
            replace(s, noise=0 * s.noise) if isinstance(s, Rounding) else s for s in self.steps
        )
        return replace(self, steps=tuple(step for step in steps if not step.is_for_p_values))

    @cached_property
    def _tested(self) -> Floats:
        tables = self.tables
        for step in self._for_p_values:
            tables = tables[np.arange(self.table_count or 1) % len(tables)]
            tables = step.apply(tables, self.model, self.seed)
        return tables

    def _residuals(self, values: Floats) -> Floats:
        return self.steps[-1].apply(values, self.model, self.seed)


@dataclass(frozen=True, eq=False)
class PreparedGroup:
    """Rows that are tested together, or the `problem` that keeps them from being tested.

    `cautions` are what screening them found.
    A subsample of a group's columns has their `column_numbers`.
    """

    name: str | None
    preparation: Preparation
    row_numbers: NDArray[np.int64]
    dropped: int
    problem: str | None = None
    cautions: tuple[str, ...] = ()
    column_numbers: tuple[int, ...] = ()

    @property
    def n(self) -> int:
        return int(self.preparation.data.shape[0])

    @property
    def p(self) -> int:
        return int(self.preparation.data.shape[1])

    @property
    def least_subsample(self) -> int:
        """The fewest rows that leave its steps room to work."""
        has_own_covariances = len(self.preparation.model.blocks()) > 1
        rank = self.preparation.model.rank if not self.preparation.model.sizes else 0
        # A subsample has its rows of the whole table's completions.
        steps = (step for step in self.preparation.steps if not isinstance(step, Imputation))
        needs = [step.least_n(self.p, Model()) for step in steps]
        return max(int(1.2 * max(needs)) + 2 * rank, 8 * self.p if has_own_covariances else 0)

    def subsample(self, count: int, seed: int) -> "PreparedGroup":
        """`count` random rows. Pooled groups give theirs in lots, so that small ones stay whole."""
        whole, model = self.preparation, self.preparation.model
        lot = min(max(_LEAST_LOT, 4 * self.p), count // 2) if model.sizes else 1
        rng = np.random.default_rng(seed)
        if model.sizes and whole.rules.subsamples_in_lots:
            rows = _rows_in_lots(np.array(model.sizes), lot, count, rng)
        else:
            starts = rng.choice(self.n // lot, count // lot, replace=False)
            rows = (lot * np.sort(starts)[:, None] + np.arange(lot)).ravel()
        rows = model.usable(rows, self.p)
        return replace(self, preparation=whole.of_rows(rows), row_numbers=self.row_numbers[rows])

    @cached_property
    def studentised(self) -> "PreparedGroup":
        """A plain table whose rows, under the null, are each normal, though not independent.

        It is the group itself where the asymptotic references already hold, or never can.
        """
        whole = self.preparation
        if whole.keeps_references or not (whole.keeps_normal and whole.rules.checks_every_row):
            return self
        rows, values = whole.model.studentised(whole.unrounded())
        noise = (s.of_rows(rows, whole.model) for s in whole.steps if s.is_for_p_values)
        plain = Preparation(values, (*filter(None, noise), Residuals()), whole.seed, whole.rules)
        return replace(self, preparation=plain, row_numbers=self.row_numbers[rows])

    def completion(self, index: int) -> "PreparedGroup":
        """The group with one of its random tables as its data, but without any noise."""
        if not (whole := self.preparation).table_count:
            return self
        steps = tuple(step for step in whole.steps if not step.table_count)
        table = whole.tables[index % len(whole.tables)]
        return replace(self, preparation=replace(whole, data=table, steps=steps))

    def about(self, text: str) -> str:
        return text if self.name is None else f"In group {self.name}: {text[0].lower()}{text[1:]}"


def _unchanged(x: Floats, rng: np.random.Generator) -> Floats:
    return x


def _rows_in_lots(sizes: Rows, least: int, count: int, rng: np.random.Generator) -> Rows:
    """Deal each group's rows at random into lots of `least` rows or more, and draw whole lots."""
    labels, lots = np.repeat(np.arange(len(sizes)), sizes), np.maximum(sizes // least, 1)
    shuffled = np.lexsort((rng.random(len(labels)), labels))
    lot = (np.cumsum(lots) - lots)[labels] + np.arange(len(labels)) % lots[labels]
    turns = rng.permutation(int(lots.sum()))[lot]
    return np.sort(shuffled[np.argsort(turns, kind="stable")[:count]])
