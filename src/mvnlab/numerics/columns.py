"""Standardised columns, their residuals on one another, and their first principal component.

Arrays here are (batch, p, n), and every column that is returned has mean 0 and variance 1.
"""

import numpy as np

from mvnlab.numerics.floats import Floats
from mvnlab.numerics.whitening import Factorisation, factorise

_BAND = 96


class Factoriser:
    """How a batch's covariances are taken apart. Those of `many_columns` are quicker at it."""

    def factorise(self, columns: Floats, compiled: bool) -> Factorisation:
        return factorise(columns, compiled)

    def leading_axis(self, z: Floats) -> Floats:
        """The first eigenvector of standardised columns' correlations, as (batch, 1, p)."""
        (_, p, n), across = z.shape, z.transpose(0, 2, 1)
        if p <= n:
            return np.asarray(np.linalg.eigh(z @ across)[1][:, None, :, -1])
        return np.asarray(np.linalg.eigh(across @ z)[1][:, None, :, -1] @ across)


USUAL = Factoriser()


def standardised(columns: Floats, compiled: bool = False) -> Floats:
    if compiled:
        from mvnlab.numerics.whitening_kernel import standardise

        z = np.empty(columns.shape)
        standardise(np.ascontiguousarray(columns), z)
        return z
    z = columns - columns[:, :, :1]
    z /= np.abs(z).max(axis=2, keepdims=True)
    z -= z.mean(axis=2, keepdims=True)
    z /= np.sqrt(np.einsum("bin,bin->bi", z, z) / columns.shape[2])[:, :, None]
    return z


def residuals(factors: Factorisation, same_covariance: bool = False) -> Floats:
    used = factors.first if same_covariance else factors
    product = np.matmul if used.unit_inverse is None else triangular_product
    return np.asarray(product(used.once(_residual_weights), factors.whitened))


def triangular_product(triangles: Floats, columns: Floats) -> Floats:
    """Band by band, past most of the zeros. SciPy's own would hold the interpreter's lock."""
    found = np.empty(columns.shape)
    for start in range(0, columns.shape[1], _BAND):
        band = triangles[:, start : start + _BAND]
        used = np.flatnonzero(band.any(axis=(0, 1)))
        span = slice(used[0], used[-1] + 1)
        np.matmul(band[:, :, span], columns[:, span], out=found[:, start : start + _BAND])
    return found


def _residual_weights(factors: Factorisation) -> Floats:
    """Residuals are the basis dual to the columns, so the inverse triangle's rows give them."""
    if (inverse := factors.unit_inverse) is None:
        inverse = np.asarray(np.linalg.inv(factors.unit_triangle), float)
    return np.asarray(inverse / np.sqrt(np.einsum("bij,bij->bi", inverse, inverse))[:, :, None])


def leading_component(
    z: Floats, same_covariance: bool = False, factoriser: Factoriser = USUAL
) -> Floats:
    """Of standardised columns, as (batch, n). It rises with their sum."""
    axis, n = factoriser.leading_axis(z[:1] if same_covariance else z), z.shape[2]
    scores = (np.where(axis.sum(axis=2, keepdims=True) < 0, -axis, axis) @ z)[:, 0]
    return np.asarray(scores / np.sqrt(np.einsum("bn,bn->b", scores, scores) / n)[:, None])
