"""Quicker ways to factorise samples of many columns. They differ from the usual in the last bits.

Arrays here are (batch, p, n).
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mvnlab.numerics.columns import Factoriser, standardised, triangular_product
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.whitening import Factorisation

# With fewer columns the kernels are as quick.
MANY_COLUMNS = 65
# Cholesky's QR loses a digit for each digit of a column's variance inflation factor. Past the
# first of these it is done twice, which restores them, and past the second not at all.
_TWICE_FROM, _NEVER_FROM = 1e4, 1e10


class ByProducts(Factoriser):
    """Cholesky's QR, whose work is in two matrix products."""

    def factorise(self, columns: Floats, compiled: bool) -> Factorisation:
        with np.errstate(all="ignore"):
            found = _cholesky_qr(columns)
        return found or super().factorise(columns, compiled)


class FixedCovariance(ByProducts):
    """For samples that all have the mean and covariance of an (n, p) table.

    What depends on those alone is worked out once, from the table.
    """

    def __init__(self, table: Floats) -> None:
        self._columns = np.ascontiguousarray(table.T)[None]

    def factorise(self, columns: Floats, compiled: bool) -> Factorisation:
        own = self._factors
        if own.singular[0]:
            return super().factorise(columns, compiled)
        whitened = triangular_product(self._whitening, columns - self._mean)
        triangle = np.broadcast_to(own.triangle, (len(columns), *own.triangle.shape[1:]))
        singular = np.zeros(len(columns), dtype=bool)
        return Factorisation(whitened, triangle, _squared_radii(whitened), singular, shared=own)

    def leading_axis(self, z: Floats) -> Floats:
        return self._axis

    @cached_property
    def _mean(self) -> Floats:
        return np.asarray(self._columns.mean(axis=2, keepdims=True))

    @cached_property
    def _factors(self) -> Factorisation:
        return super().factorise(self._columns, compiled=False)

    @cached_property
    def _whitening(self) -> Floats:
        return _inverse(self._factors.triangle).transpose(0, 2, 1)

    @cached_property
    def _axis(self) -> Floats:
        return super().leading_axis(standardised(self._columns))


def _cholesky_qr(columns: Floats) -> Factorisation | None:
    """None if the columns are too near dependence, or of too extreme a size to be multiplied."""
    centred = columns - columns.mean(axis=2, keepdims=True)
    # The second centring removes the first one's error.
    centred -= centred.mean(axis=2, keepdims=True)
    products = centred @ centred.transpose(0, 2, 1) / columns.shape[2]
    spreads = np.sqrt(np.einsum("bii->bi", products))[:, None]
    if not ((spreads > 1e-100) & (spreads < 1e100)).all():
        return None
    try:
        lower = np.linalg.cholesky(products / spreads / spreads.transpose(0, 2, 1))
    except np.linalg.LinAlgError:
        return None
    triangle = lower.transpose(0, 2, 1)
    inverse = _inverse(triangle)
    inflation = np.einsum("bij,bij->bi", inverse, inverse).max()
    if not inflation < _NEVER_FROM:
        return None
    whitened = triangular_product(inverse.transpose(0, 2, 1) / spreads, centred)
    if inflation < _TWICE_FROM:
        singular = np.zeros(len(columns), dtype=bool)
        radii = _squared_radii(whitened)
        return Factorisation(whitened, triangle * spreads, radii, singular, unit_inverse=inverse)
    again = _cholesky_qr(whitened)
    return again and replace(again, triangle=again.triangle @ triangle * spreads, unit_inverse=None)


def _inverse(triangles: Floats) -> Floats:
    from scipy.linalg.lapack import dtrtri

    return np.array([dtrtri(each)[0] for each in triangles])


def _squared_radii(whitened: Floats) -> Floats:
    return np.asarray(np.einsum("bin,bin->bn", whitened, whitened))
