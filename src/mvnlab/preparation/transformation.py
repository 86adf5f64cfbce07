"""The step that transforms each column towards normality."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mvnlab.dataset import Dataset, Transformation
from mvnlab.errors import InputError
from mvnlab.numerics.floats import Floats
from mvnlab.preparation.curves import (
    FIXED_POWERS,
    LAMBDA_BOUND,
    NEWTON_STEPS,
    Curve,
    power_transformed,
)
from mvnlab.preparation.models import Model, Rows
from mvnlab.preparation.null_methods import REFITTED, NullMethod
from mvnlab.preparation.step import (
    Completed,
    Description,
    Fields,
    Groups,
    Part,
    Repeat,
    Step,
    Table,
    TestedRows,
)
from mvnlab.registry.bound import BoundStatistic
from mvnlab.spelling import option
from mvnlab.wording import listed

TRANSFORMS = {
    "log": "a logarithmic transformation",
    "sqrt": "a square-root transformation",
    "box-cox": "a Box–Cox transformation fitted to each",
    "yeo-johnson": "a Yeo–Johnson transformation fitted to each",
}


def transformed(dataset: Dataset, parts: Sequence[Part] = ()) -> Dataset:
    """The table after the transformation that it was read for. All its groups share the powers.

    These suit the residuals of the `parts` if any are given, and else each group's own values.
    """
    if not (name := dataset.reading.get("transform")):
        return dataset
    sizes = [len(group.values) for group in dataset.groups]
    recorded = np.asfortranarray(np.concatenate([g.untransformed for g in dataset.groups]))
    if dataset.place:
        _require_domain(name, recorded, dataset.place)
    powers: tuple[float, ...] = ()
    if name in FIXED_POWERS:
        values = np.log(recorded) if name == "log" else np.sqrt(recorded)
    else:
        powers, values = _fitted(name, recorded, sizes, parts)
    blocks = np.split(values, np.cumsum(sizes)[:-1])
    lambdas = dict(zip(dataset.columns, powers, strict=False))
    outdated = _notes(dataset.reading.get("lambdas", {}))
    return replace(
        dataset,
        groups=tuple(replace(g, values=own) for g, own in zip(dataset.groups, blocks, strict=True)),
        reading={**dataset.reading, "lambdas": lambdas} if lambdas else dataset.reading,
        notes=(*(note for note in dataset.notes if note not in outdated), *_notes(lambdas)),
        transformation=Transformation(name, powers),
        place=None,
    )


@dataclass(frozen=True, eq=False)
class Transform(Step):
    """Null samples are taken back to the scale of the `recorded` values, and transformed again.

    `other_information` is the Fisher information about each power in the table's other rows.
    """

    keeps_normal = True

    transformation: Transformation
    recorded: Floats
    other_information: Floats | float = 0.0

    @classmethod
    def for_parts(cls, table: Table) -> Sequence[Step | None]:
        if not (transformation := table.dataset.transformation):
            return [None] * len(table.parts)
        steps = [cls(transformation, part.group.untransformed) for part in table.parts]
        with np.errstate(all="ignore"):
            shares = [
                np.nan_to_num(step._information(part.model)) if _can_fit(part) else 0.0
                for step, part in zip(steps, table.parts, strict=True)
            ]
        total = sum(shares)
        return [
            replace(step, other_information=np.maximum(total - own, 0))
            for step, own in zip(steps, shares, strict=True)
        ]

    def of_rows(self, rows: Rows, model: Model) -> Step:
        left_out = self._information(model) * (1 - len(rows) / len(self.recorded))
        return Transform(
            self.transformation, self.recorded[rows], self.other_information + left_out
        )

    @property
    def nanoseconds(self) -> float:
        return REFITTED.nanoseconds if self.transformation.powers else 0

    def null_method(
        self, data: Completed, statistic: BoundStatistic, has_table: bool
    ) -> NullMethod | None:
        return REFITTED if self.transformation.powers else None

    def wrap(self, earlier: Repeat, data: Completed, method: NullMethod) -> Repeat:
        curve = self._curve
        unit, origin = curve.linear_map(data.table)

        def repeat(x: Floats, rng: np.random.Generator) -> Floats:
            x = earlier(curve.inverse((x - origin) / unit), rng)
            return curve.forward(x, self._refitted(x, data.model, rng)) * unit + origin

        return repeat

    @classmethod
    def fields(cls, dataset: Dataset, groups: Groups, rows: TestedRows) -> Fields:
        return {name: dataset.reading.get(name) for name in ("lambdas", "transform")}

    @classmethod
    def describe(cls, fields: Fields, rows: TestedRows) -> Description:
        if not (name := fields["transform"]):
            return Description()
        said = Description(heading=f"Transformed by {name}.", variables=f"after {TRANSFORMS[name]}")
        if not (lambdas := fields["lambdas"]):
            return said
        powers = listed([f"{column} {power:.3g}" for column, power in lambdas.items()])
        heading = f"Transformed by {name}, with the fitted λ: {powers}"
        said = replace(said, heading=heading, is_approximate=True)
        # The first release fitted the powers to the data alone.
        if not any(row.null.repeats_steps for row in rows):
            return said
        return replace(
            said,
            null_samples="each with its own fitted λ",
            methods="The transformation was fitted again in each simulated sample.",
        )

    @cached_property
    def _curve(self) -> Curve:
        return Curve(self.transformation, self.recorded.T)

    def _information(self, model: Model) -> Floats | float:
        if not self.transformation.powers:
            return 0.0
        return self._curve.information(self._curve.deviance(self.recorded.T, model))

    def _refitted(self, x: Floats, model: Model, rng: np.random.Generator) -> Floats:
        """Each null sample's powers. The other rows' likelihood is approximated by a quadratic."""
        curve = self._curve
        if not self.transformation.powers:
            return curve.powers
        score = np.sqrt(self.other_information) * rng.standard_normal((*x.shape[:-1], 1))

        def of_other_rows(powers: Floats) -> Floats:
            gap = powers - curve.powers
            return np.asarray(gap * (self.other_information * gap / 2 - score))

        return curve.best_powers(
            [curve.deviance(x, model), of_other_rows], curve.powers, NEWTON_STEPS
        )


def _require_domain(name: str, values: Floats, place: Callable[[int, int], str]) -> None:
    if name != "yeo-johnson" and (outside := values < 0 if name == "sqrt" else values <= 0).any():
        row, column = np.argwhere(outside)[0]
        needed = "values of 0 or more" if name == "sqrt" else "positive values"
        raise InputError(
            f"{place(row, column)} is {values[row, column]:g}, but {option('transform', name)} "
            f"needs {needed}.",
            advice=f"Use {option('transform', 'yeo-johnson')}, or leave the column out with "
            f"{option('exclude')}.",
        )
    if name not in FIXED_POWERS and np.isnan(values).any():
        raise InputError(
            f"{option('transform', name)} cannot be fitted with {option('missing', 'keep')}: the "
            "values that were observed are not a fair sample of a column, so no null distribution "
            "would be valid.",
            advice="Use log or sqrt, or drop the incomplete rows.",
        )


def _fitted(
    name: str, recorded: Floats, sizes: Sequence[int], parts: Sequence[Part]
) -> tuple[tuple[float, ...], Floats]:
    """The powers, and the values that they give."""
    n, p = recorded.shape
    known: list[float | None] = [None] * p
    groups = np.repeat(np.arange(len(sizes)), sizes)
    if parts:
        curve = Curve(Transformation(name, (1.0,) * p), recorded.T)
        usable = filter(_can_fit, parts)
        deviances = [curve.deviance(part.group.untransformed.T, part.model) for part in usable]
        with np.errstate(all="ignore"):
            known = curve.searched_powers(deviances)[:, 0].tolist()
        groups = np.zeros(n, dtype=np.intp)
    fits = (power_transformed(name, x, groups, known[k]) for k, x in enumerate(recorded.T))
    powers, columns = zip(*fits, strict=True)
    return powers, np.array(columns).T


def _can_fit(part: Part) -> bool:
    return len(part.group.values) >= part.model.rank + 2


def _notes(lambdas: Mapping[str, float]) -> list[str]:
    stopped = (column for column, power in lambdas.items() if abs(power) == LAMBDA_BOUND)
    return [f"The parameter of {column!r} stopped at the end of its range." for column in stopped]
