"""The step that fills a table's gaps and censored cells at random, several times over."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mvnlab.context import current
from mvnlab.dataset import Dataset, Limits
from mvnlab.errors import NotApplicableError
from mvnlab.numerics.floats import Floats
from mvnlab.preparation.completion import completion_count, completions
from mvnlab.preparation.limits import among_heaps, limits_of_parts
from mvnlab.preparation.models import Model, Rows
from mvnlab.preparation.null_methods import BOOTSTRAP, NullMethod
from mvnlab.preparation.rounding import Rounding
from mvnlab.preparation.rules import BY_VERSION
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
from mvnlab.registry.bound import BoundStatistic
from mvnlab.spelling import option
from mvnlab.wording import counted, joined, span

_ANNOUNCED_SECONDS = 10


def has_gaps(values: Floats) -> bool:
    return bool(np.isnan(values.min(initial=0)))


def limits_in(steps: Sequence[Step]) -> Limits | None:
    """Of a preparation's censored cells, on the scale of its data."""
    return next((step.limits for step in steps if isinstance(step, Imputation)), None)


@dataclass(frozen=True, eq=False)
class Imputation(Step):
    """A completed normal table is again normal, so null samples need not repeat this step.

    A censored cell is a gap that has one of the `limits`. The `other_rows` of the table, in other
    groups, share the memory for completions. A subsample may have its rows of those that were
    `drawn` for the whole table.
    """

    keeps_normal = True

    values: Floats
    limits: Limits | None = None
    other_rows: int = 0
    may_settle: bool = True
    drawn: Floats | None = None

    @classmethod
    def for_parts(cls, table: Table) -> Sequence[Step | None]:
        tables = [part.group.values for part in table.parts]
        rows = sum(len(x) for x in tables if has_gaps(x))
        rules = BY_VERSION[table.options.rules]
        is_shared, is_quick = rules.groups_share_completions, rules.completes_quickly
        limits = [*table.once(limits_of_parts)]
        for at, rounding in enumerate(Rounding.for_parts(table)):
            # With a model, it is only the residuals that are normal.
            if (own := limits[at]) and not table.parts[at].model.has_residuals:
                limits[at] = among_heaps(own, tables[at], rounding.noise)
        return [
            cls(x, own, rows - len(x) if is_shared else 0, is_quick) if has_gaps(x) else None
            for x, own in zip(tables, limits, strict=True)
        ]

    def of_rows(self, rows: Rows, model: Model) -> Step | None:
        limits = self.limits and self.limits.of_rows(rows)
        return replace(self, values=x, limits=limits) if has_gaps(x := self.values[rows]) else None

    def least_n(self, p: int, model: Model) -> int:
        return p + 1 + model.rank if self.drawn is None else 0

    def check_rows(self, data: Floats, model: Model, columns: Sequence[str]) -> None:
        for rows, _ in model.blocks():
            for name, column in zip(columns, data[rows].T, strict=True):
                if len(seen := column[~np.isnan(column)]) < model.least_n or np.ptp(seen) == 0:
                    cells = "its gaps and censored cells" if self.limits else "its gaps"
                    raise NotApplicableError(
                        f"The column {name!r} has too few different values to fill {cells} from.",
                        advice=f"Leave it out with {option('exclude')}.",
                    )

    @property
    def table_count(self) -> int:
        if self.drawn is not None:
            return len(self.drawn)
        return completion_count(len(self.values) + self.other_rows, self.values.shape[1])

    def apply(self, tables: Floats, model: Model, seed: int) -> Floats:
        if self.drawn is not None:
            return self.drawn
        (table,), total = tables, 0.0

        def expect(seconds: float) -> None:
            nonlocal total
            if total <= _ANNOUNCED_SECONDS < (total := total + seconds):
                current().announce(
                    f"Drawing the unknown values takes about {total:,.0f} seconds or more. To "
                    f"shorten that, test fewer columns ({option('columns')}), without the emptiest."
                )

        count = self.table_count
        return completions(table, model, seed, self.limits, count, self.may_settle, expect)

    def null_method(
        self, data: Completed, statistic: BoundStatistic, has_table: bool
    ) -> NullMethod | None:
        if self.limits or not statistic.declaration.takes_gaps:
            return None
        if data.model.has_residuals:
            raise NotApplicableError("it fits one mean to a table with gaps, and so no model")
        return BOOTSTRAP

    def wrap(self, earlier: Repeat, data: Completed, method: NullMethod) -> Repeat:
        """Censored cells are not rounded, so a null sample's own tails go into their places."""
        if not (self.limits and method.is_rounded):
            return earlier
        sides = self.limits.sides.T
        places = np.lexsort((np.random.default_rng(0).random(sides.shape), sides))[None]

        def repeat(x: Floats, rng: np.random.Generator) -> Floats:
            order, moved = np.argsort(x), np.empty_like(x)
            np.put_along_axis(moved, places, np.take_along_axis(x, order, -1), -1)
            np.put_along_axis(x, order, np.take_along_axis(earlier(moved, rng), places, -1), -1)
            return x

        return repeat

    @classmethod
    def fields(cls, dataset: Dataset, groups: Groups, rows: TestedRows) -> Fields:
        incomplete = (group.values for group in dataset.groups if has_gaps(group.values))
        gaps = sum(int(np.isnan(values).sum()) for values in incomplete)
        counts = np.zeros(len(dataset.columns), dtype=int)
        for limits in filter(None, (group.limits for group in dataset.groups)):
            counts += np.count_nonzero(limits.sides, axis=0)
        censored = {name: n for name, n in zip(dataset.columns, counts.tolist(), strict=True) if n}
        return {"filled": gaps - sum(censored.values()), "censored": censored}

    @classmethod
    def describe(cls, fields: Fields, rows: TestedRows) -> Description:
        of_gaps = cls._of_gaps(fields, rows) if fields["filled"] else Description()
        if not (censored := fields.get("censored")):
            return of_gaps
        counts = joined((f"{count:,} in {name}" for name, count in censored.items()), 4)
        if fields["filled"]:
            counts += f"; kept with {counted(fields['filled'], 'missing value')}"
        times, pooled = "once", "once"
        if max((row.completions or 0 for row in rows), default=0) > 1:
            times = f"{span(row.completions for row in rows)} times"
            pooled = f"{times}, and the results pooled"
        methods = (
            f"Values beyond a limit ({sum(censored.values()):,}) were taken as censored, and drawn "
            f"{times} from their normal posterior, truncated at the limit, so the results are "
            "approximate."
        )
        return replace(
            of_gaps,
            heading=f"Beyond a limit: {counts}",
            fact=("values beyond a limit", counts),
            legend=f"Values beyond a limit were drawn at random {pooled}."
            + (" So were the gaps, as if missing at random." if fields["filled"] else ""),
            methods=f"{methods} {of_gaps.methods}".strip(),
        )

    @staticmethod
    def _of_gaps(fields: Fields, rows: TestedRows) -> Description:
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
