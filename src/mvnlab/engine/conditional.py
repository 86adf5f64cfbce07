"""The conditional null: normal samples with exactly the data's mean and covariance.

These two are sufficient, so given them the law is known, and any statistic's p-value is exact.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mvnlab.numerics.columns import USUAL, Factoriser, standardised
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.many_columns import FixedCovariance
from mvnlab.numerics.modes import has_kernels
from mvnlab.numerics.ties import merged
from mvnlab.registry.alternative import Law, Shape

# Of its variance, what a direction keeps where rounding alone would seem to explain all of it.
_LEAST_KEPT = 0.05
# In standard units.
_TIED_WITHIN = 1e-11


def conditional(
    values: Floats,
    standard: Law,
    widths: Floats | None = None,
    near_ties: bool = True,
    factoriser: Factoriser = USUAL,
) -> Law:
    """`standard` draws standard normal samples, less any model that `values` are residuals of.

    For samples that will be rounded by the `widths` of their cells, the covariance is less what
    that will add. Without `near_ties`, rows that are equally far from the mean stay in their order.
    """
    mean, freedom = values.mean(axis=0), len(values) - standard.rank
    root = _root(values, min(freedom, values.shape[1]), near_ties)
    is_fixed = factoriser is not USUAL
    if widths is not None and widths.any():
        root, is_fixed = _less_rounding(root, widths, freedom), False

    def draw(rng: np.random.Generator, shape: Shape) -> Floats:
        normals = standard.draw(rng, (*shape[:2], len(root))).transpose(0, 2, 1)
        white = factoriser.factorise(np.ascontiguousarray(normals), has_kernels()).whitened
        columns = root.T @ white
        columns += mean[:, None]
        return np.asarray(columns.transpose(0, 2, 1))

    return replace(
        standard,
        name="[conditional]",
        draw=draw,
        spherical=False,
        private=True,
        same_covariance=True,
        seeded_as=standard.name,
        factoriser=FixedCovariance(values) if is_fixed else factoriser,
    )


def _root(values: Floats, rank: int, near_ties: bool) -> Floats:
    """A (rank, p) root of the covariance that follows each column's unit, sign and place.

    Any root gives the same law. This one gives the same draws, and so the very same p-value, when
    the columns or the rows are rearranged: its axes are fixed by the rows alone.
    """
    n, z = len(values), standardised(values.T[None])[0].T
    lengths = np.einsum("ni,ni->n", z, z)
    order = _order(z, lengths) if near_ties else np.argsort(lengths, kind="stable")
    span = np.linalg.svd(z[order], full_matrices=False)[0][:, :rank]
    turn, triangle = np.linalg.qr(span.T @ np.random.default_rng(0).standard_normal((n, rank)))
    axes = span @ (turn * np.copysign(1, np.diag(triangle)))
    return np.asarray(axes.T @ ((values[order] - values.mean(axis=0)) / np.sqrt(n)))


def _order(z: Floats, lengths: Floats) -> NDArray[np.intp]:
    """By length, then along the direction of skewness, and only then by the columns in turn."""
    keys = [*z.T[::-1], z @ (lengths @ z) / z.size, lengths / z.shape[1]]
    return np.asarray(np.lexsort([merged(key, _TIED_WITHIN) for key in keys]))


def _less_rounding(root: Floats, widths: Floats, freedom: int) -> Floats:
    """Sheppard's correction, h²/12, made in the root's own axes."""
    scale = np.hypot.reduce(root, axis=0)
    noise = np.square(widths / scale).mean(axis=0) / 12 * freedom / len(widths)
    inverse = np.linalg.pinv(root / scale)
    if len(root) < len(scale):
        # With more columns than rows, the noise of all the columns falls on the few axes evenly.
        noise = np.full(len(scale), noise.sum() / len(root))
    shares, axes = np.linalg.eigh(inverse.T * noise @ inverse)
    return np.asarray(axes * np.sqrt(np.maximum(1 - shares, _LEAST_KEPT)) @ axes.T @ root)
