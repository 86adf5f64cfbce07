"""Whether a table's rounding is coarse enough to matter.

A step h raises 1 − W by about h²/12σ², while the null spread of W falls as 1/n. So a column's
measure is c = n·h²/σ², and a test that adds up p columns feels Σc/√p.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mvnlab.numerics.floats import Floats
from mvnlab.numerics.many_columns import ByProducts
from mvnlab.preparation.models import Model

# At this c, W has moved by a tenth of its null spread.
_CONDITIONAL_NULL_FAILS_FROM = 0.7
# Whitening mixes a little of every other column into each, and so blurs a grid up to c = p.
_STORED_NULL_FAILS_BY = 5
# In residual standard deviations: where columns are highly correlated, their differences are
# coarse.
_RESIDUAL_STEP_FROM = 0.3
# Past this h/σ a column is a code. No rounded normal law has its mean and variance.
_CODE_FROM = 2.0
# From here on so many rows tie that a robust fit can settle on them alone.
_TIES_FROM = 0.5
_WORTH_NAMING = 0.05


@dataclass(frozen=True)
class Coarseness:
    """`widths` are the steps of the cells that null samples round, and `columns` the coarse ones.

    As rounding gets coarser it invalidates the conditional null, which tests of the raw columns
    use; then the stored null, which tests of the whitened ones use; and then the asymptotic
    references of Mardia's moments. A table that `is_coarse` has enough ties to upset a robust fit.
    """

    widths: Floats | None = None
    columns: tuple[int, ...] = ()
    invalidates_conditional_null: bool = False
    invalidates_stored_null: bool = False
    invalidates_references: bool = False
    is_coarse: bool = False

    @classmethod
    def of(cls, table: Floats, model: Model, widths: Floats, is_stated: bool) -> "Coarseness":
        """A step that `is_stated` by the user counts however fine it is."""
        (n, p), centred = table.shape, model.centred(table)
        unit = np.abs(centred).max(axis=0)
        squares, variances = (
            np.array([np.square(each[rows] / unit).mean(axis=0) for rows, _ in model.blocks()])
            for each in (widths, centred)
        )
        is_grid = (squares <= _CODE_FROM**2 * variances).all(axis=0)
        ratios = is_grid * (squares / variances).mean(axis=0)
        given_others = ratios * _inflation(centred, model.rank)
        # Each group's residuals have a grid of their own, out of step with the others'.
        rows = sum(size * size for size in model.sizes) / n or n
        c, tight = rows * ratios, given_others >= _RESIDUAL_STEP_FROM**2
        forced = is_stated or bool(tight.any())
        # Rounding lowers a column's kurtosis by h⁴/120σ⁴. This is that over the spread of b2.
        shift = np.square(given_others).sum() / 120 / np.sqrt(8 * p * (p + 2) / n)
        return cls(
            widths * is_grid,
            _indices(is_grid & ((c >= _WORTH_NAMING) | tight | (is_stated & (c > 0)))),
            forced or matters(c),
            forced or _effect(c) >= min(p, _STORED_NULL_FAILS_BY),
            bool(shift > 0.1),
            bool(given_others.max() >= _TIES_FROM**2),
        )


def matters(c: Floats) -> bool:
    """Whether columns with these measures would upset a test of their raw values."""
    return _effect(c) >= _CONDITIONAL_NULL_FAILS_FROM


def _effect(c: Floats) -> float:
    return float(max(c.max(), c.sum() / np.sqrt(len(c))))


def _indices(chosen: NDArray[np.bool_]) -> tuple[int, ...]:
    return tuple(np.flatnonzero(chosen).tolist())


def _inflation(centred: Floats, rank: int) -> Floats | float:
    """Each column's variance over that of its residual on the others."""
    n, p = centred.shape
    if n < p + 1 + rank:
        return 1.0
    factors = ByProducts().factorise(np.ascontiguousarray(centred.T)[None], compiled=False)
    if (inverse := factors.unit_inverse) is None:
        inverse = np.asarray(np.linalg.pinv(factors.unit_triangle), float)
    return np.asarray(np.square(inverse[0]).sum(axis=1) * (n - rank - p + 1) / (n - rank))
