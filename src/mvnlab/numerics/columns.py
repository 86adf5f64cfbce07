"""Standardised columns, their residuals on one another, and their first principal component.

Arrays here are (batch, p, n), and every column that is returned has mean 0 and variance 1.
"""

import numpy as np

from mvnlab.numerics.floats import Floats
from mvnlab.numerics.whitening import Factorisation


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
    """They are the basis dual to the columns, so the rows of the inverse triangle give them."""
    used = factors.first if same_covariance else factors
    inverse = np.linalg.inv(used.unit_triangle)
    inverse /= np.sqrt(np.einsum("bij,bij->bi", inverse, inverse))[:, :, None]
    return np.asarray(inverse @ factors.whitened)


def leading_component(z: Floats, same_covariance: bool = False) -> Floats:
    """Of standardised columns, as (batch, n). It rises with their sum."""
    used, (_, p, n) = z[:1] if same_covariance else z, z.shape
    across = used.transpose(0, 2, 1)
    if p <= n:
        axis = np.linalg.eigh(used @ across)[1][:, None, :, -1]
    else:
        axis = np.linalg.eigh(across @ used)[1][:, None, :, -1] @ across
    scores = (np.where(axis.sum(axis=2, keepdims=True) < 0, -axis, axis) @ z)[:, 0]
    return np.asarray(scores / np.sqrt(np.einsum("bn,bn->b", scores, scores) / n)[:, None])
