"""How a table's values were written down, and null samples that are written down the same way."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mvnlab.engine.conditional import conditional
from mvnlab.engine.null_laws import NULL
from mvnlab.numerics.floats import Floats
from mvnlab.preparation.curves import NEWTON_STEPS, Curve
from mvnlab.preparation.grids import Grids
from mvnlab.preparation.models import Model
from mvnlab.preparation.transformation import Transformation
from mvnlab.registry.alternative import Law, Shape


@dataclass(frozen=True, eq=False)
class Recording:
    """`values` are as they were read, before the `transformation`, with NaN in any gaps.

    `elsewhere` is the information about each fitted power in rows that are not among these.
    With `is_stated`, the user gave a step, so the rounding counts however fine it is.
    """

    values: Floats
    grids: Grids
    transformation: Transformation | None = None
    elsewhere: Floats | float = 0.0
    is_stated: bool = False

    @property
    def is_fitted(self) -> bool:
        return bool(self.transformation and self.transformation.powers)

    @cached_property
    def curve(self) -> Curve | None:
        return Curve(self.transformation, self.values.T) if self.transformation else None

    def information(self, model: Model) -> Floats | float:
        """What these rows say about each fitted power."""
        if not (self.curve and self.is_fitted):
            return 0.0
        return self.curve.information(self.curve.deviance(self.values.T, model))

    def widths(self, given: Floats) -> Floats:
        """The step that each cell of `given`, the transformed values, was rounded by, or 0."""
        widths = self.grids.steps * self.grids.hold(self.values.T)
        if self.curve:
            # A quarter of a step up, because a square root has no slope at zero.
            slopes = self.curve.slope(self.values.T + self.grids.steps / 4)
            widths = np.where(widths > 0, widths * slopes * self._linear_map(given)[0], 0)
        return np.asarray(widths.T)

    def law(self, given: Floats, model: Model, widths: Floats, near_ties: bool) -> Law:
        """Normal samples, taken back to the recorded scale, rounded, and prepared as the data were.

        `given` is the transformed and completed table. Cells whose width is 0 are not rounded.
        """
        means, blocks = given - model.centred(given), []
        for rows, inner in model.blocks():
            residuals, standard = inner.centred(given[rows]), inner.matched(NULL)
            blocks.append((rows, conditional(residuals, standard, widths[rows], near_ties)))
        curve, rounded, (unit, origin) = self.curve, widths.T > 0, self._linear_map(given)
        steps, origins = np.where(self.grids.steps > 0, self.grids.steps, 1.0), self.grids.origins

        def draw(rng: np.random.Generator, shape: Shape) -> Floats:
            x = np.empty((shape[0], shape[2], shape[1]))
            # A generator for each part, so that a short batch starts as a long one does.
            for (rows, law), own_rng in zip(blocks, rng.spawn(len(blocks)), strict=True):
                own = x[:, :, rows]
                drawn = law.draw(own_rng, (shape[0], own.shape[-1], shape[2])).transpose(0, 2, 1)
                np.add(drawn, means[rows].T, out=own)
            if curve:
                x = curve.inverse((x - origin) / unit)
            if rounded.any():
                near = np.rint((x - origins) / steps) * steps + origins
                np.copyto(x, near, where=rounded & curve.admits(near, steps) if curve else rounded)
            if curve:
                x = curve.forward(x, self._refitted(curve, x, model, rng)) * unit + origin
            return model.residuals(x.transpose(0, 2, 1))

        return Law("[recorded]", draw, private=True, in_order=True, rank=model.rank)

    def of_rows(self, rows: NDArray[np.intp], model: Model) -> "Recording":
        """`model` is that of all the rows."""
        rest = self.information(model) * (1 - len(rows) / len(self.values))
        grids = self.grids.of_rows(rows)
        return replace(self, values=self.values[rows], grids=grids, elsewhere=self.elsewhere + rest)

    def _linear_map(self, given: Floats) -> tuple[Floats, Floats]:
        """The unit and origin that take the curve's values to the transformation's own."""
        own = self.curve.forward(self.values.T) if self.curve else self.values.T
        wanted = np.where(np.isnan(own), np.nan, given.T)
        unit = (np.nanmax(wanted, 1) - np.nanmin(wanted, 1)) / (
            np.nanmax(own, 1) - np.nanmin(own, 1)
        )
        return unit[:, None], (np.nanmean(wanted, 1) - unit * np.nanmean(own, 1))[:, None]

    def _refitted(self, curve: Curve, x: Floats, model: Model, rng: np.random.Generator) -> Floats:
        """The rows elsewhere are stood in for by an estimate of their precision."""
        if not self.is_fitted:
            return curve.powers
        pull = np.sqrt(self.elsewhere) * rng.standard_normal((*x.shape[:-1], 1))

        def of_the_rest(powers: Floats) -> Floats:
            gap = powers - curve.powers
            return np.asarray(gap * (self.elsewhere * gap / 2 - pull))

        return curve.best_powers(
            [curve.deviance(x, model), of_the_rest], curve.powers, NEWTON_STEPS
        )
