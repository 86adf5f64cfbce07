"""The step for rating items. The data come cut at thresholds, so it cuts the null samples alike."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mvnlab.arguments import as_list
from mvnlab.dataset import Dataset
from mvnlab.errors import InputError, NotApplicableError
from mvnlab.numerics.cut_normal import CutNormal
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.polychoric import agreement_of, scores_of
from mvnlab.preparation.curves import composition_of
from mvnlab.preparation.gaps import Imputation, has_gaps
from mvnlab.preparation.models import Model, Rows
from mvnlab.preparation.null_methods import ASYMPTOTIC, ORDINAL, ORDINAL_ROUNDED, NullMethod
from mvnlab.preparation.prepared import Preparation, PreparedGroup
from mvnlab.preparation.residuals import Residuals
from mvnlab.preparation.step import (
    Completed,
    Description,
    Fields,
    Groups,
    Repeat,
    Step,
    Table,
    TestedRows,
)
from mvnlab.registry.alternative import Law
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.sample import Sample
from mvnlab.spelling import option
from mvnlab.wording import counted, joined, listed

# With fewer rows the fitted correlations are too rough for the null samples to keep the level.
_LEAST_ROWS, _ROWS_A_COLUMN = 20, 3
_LEAST_TOGETHER = 10


@dataclass(frozen=True, eq=False)
class Ordinal(Step):
    """`items` marks the columns of the `values` whose margins are free. Gaps stay, as NaN."""

    values: Floats
    items: NDArray[np.bool_]

    @classmethod
    def check(cls, request: Fields) -> None:
        if as_list(request.get("ordinal")) and (obstacle := ordinal_obstacle(request)):
            raise InputError(f"{option('ordinal')} does not go with {obstacle}")

    @classmethod
    def for_parts(cls, table: Table) -> Sequence[Step | None]:
        items = np.isin(range(len(table.dataset.columns)), item_columns(table))
        return [cls(part.group.values, items) if items.any() else None for part in table.parts]

    def of_rows(self, rows: Rows, model: Model) -> Step:
        return replace(self, values=self.values[rows])

    def least_n(self, p: int, model: Model) -> int:
        return max(_LEAST_ROWS, _ROWS_A_COLUMN * p)

    def check_rows(self, data: Floats, model: Model, columns: Sequence[str]) -> None:
        scores, p = scores_of(data.T[None]), len(columns)
        if p < 2 or (p == 2 and not scores.series[0, 1].any()):
            few = "One item" if p < 2 else "A pair of two-valued items"
            raise NotApplicableError(
                f"{few} always fits a normal distribution cut at thresholds, so there is nothing "
                "to test."
            )
        (counts,), (observed,) = agreement_of(scores)

        def named(pair: np.intp) -> str:
            return " and ".join(repr(columns[each[pair]]) for each in np.triu_indices(p, 1))

        advice = f"Leave one out with {option('exclude')}."
        if counts.min() < _LEAST_TOGETHER:
            raise NotApplicableError(
                f"Fewer than {_LEAST_TOGETHER} rows have both {named(counts.argmin())}, too few "
                "for their correlation.",
                advice=advice,
            )
        if (agreement := np.abs(observed)).max() > 1 - 1e-12:
            raise NotApplicableError(
                f"The columns {named(agreement.argmax())} rank the rows alike, or exactly in "
                "reverse, so they are one item.",
                advice=advice,
            )

    def null_method(
        self, data: Completed, statistic: BoundStatistic, has_table: bool
    ) -> NullMethod | None:
        if np.isnan(self.values).any() and not statistic.declaration.takes_gaps:
            raise NotApplicableError("it needs whole rows, and the gaps of items are not filled")
        return ORDINAL

    def wrap(self, earlier: Repeat, data: Completed, method: NullMethod) -> Repeat:
        fitted, items = CutNormal(self.values), self.items

        def repeat(x: Floats, rng: np.random.Generator) -> Floats:
            sample = Sample(x.swapaxes(1, 2), compiled=True, same_covariance=True)
            latent = fitted.latent(sample.whitened("correlation").swapaxes(1, 2))
            if items.all():
                return fitted.cut(latent)
            # The other columns keep their means and spreads, and go through their own steps.
            spreads = np.hypot.reduce(sample.factors.triangle, axis=1)[..., None]
            x = earlier(x.mean(axis=2, keepdims=True) + spreads * latent, rng)
            x[:, items] = fitted.cut(latent)[:, items]
            return np.where(np.isnan(self.values.T), np.nan, x)

        return repeat

    @classmethod
    def fields(cls, dataset: Dataset, groups: Groups, rows: TestedRows) -> Fields:
        steps = (step for group in groups.values() for step in group.steps)
        step = next((step for step in steps if isinstance(step, cls)), None)
        return {"ordinal": [dataset.columns[k] for k in np.flatnonzero(step.items)]} if step else {}

    @classmethod
    def describe(cls, fields: Fields, rows: TestedRows) -> Description:
        if not (items := fields["ordinal"]):
            return Description()
        is_all = len(items) == len(fields["columns"])
        said = Description(
            heading="" if is_all else f"Ordinal: {listed(items, 6)}",
            fact=("ordinal", items),
        )
        if not any(row.null.is_ordinal for row in rows):
            return said
        which = joined(items) if len(items) <= 10 else counted(len(items), "variable")
        which = "each variable" if is_all else which
        if fields.get("has_continuous_ordinal"):
            return replace(
                said,
                null_samples="with the data's own margins",
                is_approximate=True,
                methods=f"The null hypothesis was that some increasing transformation of {which} "
                "makes the distribution multivariate normal.",
            )
        return replace(
            said,
            null_samples="cut at the items' thresholds",
            is_approximate=True,
            methods=(
                f"The null hypothesis left the distribution of {which} "
                "free, and was that a multivariate normal distribution lies behind them, as "
                "polychoric correlations assume."
            ),
        )


class ItemPreparation(Preparation):
    """One with an `Ordinal` step. Its samples, real and null, say which columns are items."""

    @property
    def items(self) -> NDArray[np.bool_]:
        return next(step.items for step in self.steps if isinstance(step, Ordinal))

    @cached_property
    def sample(self) -> Sample:
        return self._marked(super().sample)

    def samples(self, statistic: BoundStatistic) -> list[Sample]:
        return [*map(self._marked, super().samples(statistic))]

    def method(self, statistic: BoundStatistic, has_table: bool) -> str:
        name = super().method(statistic, has_table)
        return ORDINAL_ROUNDED.name if self.coarseness.invalidates_conditional_null else name

    def null_law(self, name: str) -> Law:
        ordinal = tuple(self.items.tolist())
        law = super().null_law(name)
        return replace(law, has_gaps=bool(np.isnan(self.data).any()), ordinal=ordinal)

    def _marked(self, sample: Sample) -> Sample:
        sample.ordinal = self.items
        return sample


def some_items(group: PreparedGroup, count: int, seed: int) -> PreparedGroup:
    """`count` random columns, of a group that has nothing but items."""
    # The key keeps this choice apart from that of the rows.
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(group.p,)))
    columns = np.sort(rng.choice(group.p, count, replace=False))
    values = group.preparation.data[:, columns]
    filling = [Imputation(values)] if has_gaps(values) else []
    steps = *filling, Ordinal(values, np.ones(count, dtype=bool)), Residuals()
    preparation = replace(group.preparation, data=values, steps=steps)
    return replace(group, preparation=preparation, column_numbers=tuple(columns.tolist()))


def ordinal_obstacle(request: Fields) -> str | None:
    """An option of the request that items cannot be tested with, and why."""
    no_residuals = "an item has categories, and its residuals have none."
    no_scale = "the normal distribution behind an item has no mean or variance of its own."
    reasons = {
        "residuals": f"{no_residuals} Without it, {option('by')} tests each group on its own.",
        "covariates": f"{no_residuals} Test a numeric covariate as one more column, and give "
        f"groups to {option('by')}.",
        "censored": "a limit may differ from cell to cell, and a threshold does not. If a column "
        "has one limit, put one lower number in those cells, and name the column as ordinal.",
        "mean": no_scale,
        "covariance": no_scale,
    }
    for keyword, reason in reasons.items():
        given = request.get(keyword)
        # A stated mean of 0 is still stated.
        if given is not None if reason is no_scale else given:
            return f"{option(keyword)}: {reason}"
    if request.get("method") == ASYMPTOTIC.name:
        return f"{option('method', ASYMPTOTIC.name)}: its null distribution can only be simulated."
    return None


def item_columns(table: Table) -> list[int]:
    """The places of the columns that the user named as ordinal."""
    if table.options.ordinal and composition_of(table.dataset.transformation):
        raise InputError(
            f"{option('ordinal')} does not go with {option('transform', 'log-ratio')}: a ratio "
            "mixes two columns, and keeps the order of neither."
        )
    return sorted({k for entry in table.options.ordinal for k in _places(entry, table)})


def _places(entry: str, table: Table) -> Iterator[int]:
    columns = table.dataset.columns
    for word in [entry] if entry in columns else map(str.strip, entry.split(",")):
        if word.casefold() == "all" or (word == "True" and word not in columns):
            yield from range(len(columns))
        elif word not in columns and (ends := re.fullmatch(r"(\d+)[-:](\d+)", word)):
            first, last = sorted(table.find_columns(end, "ordinal")[0] for end in ends.groups())
            yield from range(first, last + 1)
        else:
            yield from table.find_columns(word, "ordinal")
