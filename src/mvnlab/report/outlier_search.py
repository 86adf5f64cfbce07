"""The search for outlying rows, with its refusals and its method in words."""

from collections.abc import Sequence

from mvnlab.errors import InputError
from mvnlab.numerics.floats import CEILING
from mvnlab.numerics.robust_distances import RobustDistances, TiesError, robust_distances
from mvnlab.preparation import Preparation


def find(
    preparation: Preparation, alpha: float = 0.05, columns: Sequence[str] = ()
) -> tuple[RobustDistances, str]:
    """The distances, and a few sentences on how rows were flagged."""
    n, p = preparation.given.shape
    if n < (needed := max(2 * p + 2, 8)):
        raise InputError(
            f"Robust distances need at least {needed} rows at p = {p}, and there are {n}. "
            "Use more rows or fewer columns."
        )
    try:
        found = robust_distances(preparation.unrounded(), alpha, preparation.seed)
    except TiesError as error:
        reason = "Half of the rows or more lie on one line or plane"
        for index in error.args:
            name = repr(columns[index]) if columns else index + 1
            reason = f"Half of the values or more in column {name} are the same"
        raise InputError(
            f"{reason}, so there are too many ties for robust distances. "
            "Leave out columns that take few distinct values."
        ) from None
    # From benchmarks/outlier_cutoff.py.
    measured = "4% to 6%" if n >= 5 * p else "up to 13% where, as here, n is under 5p"
    fitted = f", fitted to {found.fitted_to:,} rows drawn at random" * (found.fitted_to < n)
    spread = preparation.coarseness.is_coarse
    capped = f" A distance shown as over {CEILING:g} may be far larger."
    return found, (
        "A row is flagged where its squared robust distance (reweighted minimum covariance "
        f"determinant{fitted}) exceeds {found.cutoff:,.2f}. That cut-off aims to flag any row at "
        f"all in {100 * alpha:g}% of normal samples of this size. Set to 5%, it was measured to do "
        f"so in {measured}.{capped if found.distances.max() > CEILING else ''}"
        + " For residuals that rate is only a rough guide." * preparation.model.has_residuals
        + " Gaps were first filled at random." * preparation.has_gaps
        + " Rounded values were first spread at random over their step." * spread
    )
