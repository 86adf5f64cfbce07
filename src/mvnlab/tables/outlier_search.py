"""The search for outlying rows, with its refusals and its method in words."""

from mvnlab.errors import InputError
from mvnlab.numerics.floats import CEILING
from mvnlab.numerics.robust_distances import RobustDistances, robust_distances
from mvnlab.preparation import Preparation


def find(preparation: Preparation, alpha: float = 0.05) -> tuple[RobustDistances, str]:
    """The distances, and a few sentences on how rows were flagged."""
    n, p = preparation.given.shape
    if n < (needed := max(2 * p + 2, 8)):
        raise InputError(
            f"Robust distances need at least {needed} rows at p = {p}, and there are {n}. "
            "Use more rows or fewer columns."
        )
    found = robust_distances(preparation.values, alpha, preparation.seed, preparation.unrounded())
    fit = "reweighted minimum covariance determinant"
    fit += f", fitted to {found.fitted_to:,} rows drawn at random" * (found.fitted_to < n)
    fit = "from the rows left when the furthest are removed in turn" if found.is_peeled else fit
    return found, (
        f"A row is flagged where its squared robust distance ({fit}) exceeds {found.cutoff:,.2f}. "
        f"That cut-off flags any row at all in {100 * alpha:g}% of normal samples of this size."
        + f" A distance shown as over {CEILING:g} may be far larger."
        * bool(found.distances.max() > CEILING)
        + " For residuals that rate is only a rough guide." * preparation.model.has_residuals
        + " Gaps were first filled at random." * preparation.has_gaps
    )
