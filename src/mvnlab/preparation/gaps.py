"""The step that fills a table's gaps at random, several times over."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mvnlab.dataset import Dataset
from mvnlab.errors import NotApplicableError
from mvnlab.numerics.floats import Floats
from mvnlab.preparation.completion import completion_count, completions
from mvnlab.preparation.models import Model, Rows
from mvnlab.preparation.null_methods import BOOTSTRAP, NullMethod
from mvnlab.preparation.step import Completed, Description, Fields, Groups, Step, Table, TestedRows
from mvnlab.registry.bound import BoundStatistic
from mvnlab.spelling import option
from mvnlab.wording import counted, span


def has_gaps(values: Floats) -> bool:
    return bool(np.isnan(values.min(initial=0)))


@dataclass(frozen=True, eq=False)
class Imputation(Step):
    """A completed normal table is again normal, so null samples need not repeat this step."""

    keeps_normal = True

    values: Floats

    @classmethod
    def for_parts(cls, table: Table) -> Sequence[Step | None]:
        return [cls(x) if has_gaps(x := part.group.values) else None for part in table.parts]

    def of_rows(self, rows: Rows, model: Model) -> Step | None:
        return Imputation(x) if has_gaps(x := self.values[rows]) else None

    def least_n(self, p: int, model: Model) -> int:
        return p + 1 + model.rank

    def check_rows(self, data: Floats, model: Model, columns: Sequence[str]) -> None:
        for rows, _ in model.blocks():
            for name, column in zip(columns, data[rows].T, strict=True):
                if len(seen := column[~np.isnan(column)]) < model.least_n or np.ptp(seen) == 0:
                    raise NotApplicableError(
                        f"The column {name!r} has too few different values to fill its gaps from.",
                        advice=f"Leave it out with {option('exclude')}.",
                    )

    @property
    def table_count(self) -> int:
        return completion_count(*self.values.shape)

    def apply(self, tables: Floats, model: Model, seed: int) -> Floats:
        (table,) = tables
        return completions(table, model, seed)

    def null_method(
        self, data: Completed, statistic: BoundStatistic, has_table: bool
    ) -> NullMethod | None:
        if not statistic.declaration.takes_gaps:
            return None
        if data.model.has_residuals:
            raise NotApplicableError("it fits one mean to a table with gaps, and so no model")
        return BOOTSTRAP

    @classmethod
    def fields(cls, dataset: Dataset, groups: Groups, rows: TestedRows) -> Fields:
        incomplete = (group.values for group in dataset.groups if has_gaps(group.values))
        return {"filled": sum(int(np.isnan(values).sum()) for values in incomplete)}

    @classmethod
    def describe(cls, fields: Fields, rows: TestedRows) -> Description:
        if not fields["filled"]:
            return Description()
        gaps, legend = counted(fields["filled"], "missing value"), ""
        methods = f"The {gaps} {'was' if fields['filled'] == 1 else 'were'}"
        if count := max((row.completions or 0 for row in rows), default=0):
            pooled = f"{count} times, and the results pooled" if count > 1 else "once"
            legend = (
                f"The gaps were filled at random {pooled}, which assumes values missing at random."
            )
            times = f"{span(row.completions for row in rows)} times" if count > 1 else "once"
            its = "its" if fields["filled"] == 1 else "their"
            methods += (
                f" taken as missing at random, and drawn from {its} normal posterior {times}."
            )
        else:
            # Each statistic takes the gaps as they are. Its null samples have the same cells blank.
            methods += " taken as missing completely at random, and not filled in."
        return Description(
            heading=f"Kept with gaps: {gaps}",
            fact=("missing values kept", fields["filled"]),
            legend=legend,
            methods=methods,
        )
