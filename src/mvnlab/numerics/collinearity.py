"""Columns that are linear functions of others, to a precision that the caller chooses."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from mvnlab.numerics.floats import Floats


@dataclass(frozen=True)
class Relation:
    """A least-squares fit: x[column] = weights @ x + residuals, on so many `regressors`."""

    column: int
    weights: Floats
    residuals: Floats
    regressors: int

    @property
    def left(self) -> float:
        """The length of what the other columns leave unexplained."""
        return float(np.linalg.norm(self.residuals))

    def terms(self, above: float) -> list[int]:
        """The columns that take part: those whose weights are larger than this."""
        return np.flatnonzero(np.abs(self.weights) > above).tolist()


def determined_columns(x: Floats, is_exact: Callable[[Relation], bool]) -> Iterator[Relation]:
    """Each column whose fit on the earlier ones `is_exact`. It takes no part in later fits.

    `x` is (p, n): centred columns, or anything with the same inner products, such as the
    transposed triangle of their QR factorisation.
    """
    p, rank = len(x), 0
    # Gram–Schmidt, where basis = mixture @ x.
    basis, mixture = np.empty(x.shape), np.zeros((p, p))
    for k, residuals in enumerate(x):
        along = np.zeros(rank)
        # The second pass removes the first one's rounding error.
        for _ in range(2):
            step = basis[:rank] @ residuals
            along, residuals = along + step, residuals - step @ basis[:rank]
        fit = Relation(k, along @ mixture[:rank], residuals, rank)
        if is_exact(fit):
            yield fit
        elif left := fit.left:
            basis[rank], mixture[rank] = residuals / left, -fit.weights / left
            mixture[rank, k] = 1 / left
            rank += 1


def fits_on_the_rest(x: Floats) -> tuple[Floats, Floats, Floats]:
    """Each column of (p, n) regressed on all the others, in standard units.

    Row k of the first array weights the columns to give column k's residuals, and the second holds
    upper bounds on their standard errors. The third is each column's residual variance.
    """
    p, n = x.shape
    precision = np.linalg.pinv(np.corrcoef(x), rcond=1e-14, hermitian=True)
    diagonal = np.diag(precision)
    variances = n / (n - p) / diagonal
    return precision / diagonal[:, None], np.sqrt(np.outer(variances, diagonal) / n), variances
