"""The four whitenings, each a rotation of one QR factorisation of the centred sample.

Arrays here are (batch, p, n): a column's rows lie together in memory.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from mvnlab.numerics.floats import Floats

WHITENINGS = ("symmetric", "pca", "cholesky", "correlation")

# A column is taken to depend on those before it when they leave less than this share of its spread.
SINGULAR_BELOW = 1e-12

# The kernel takes eight matrices at a time, which is a waste on one that is large.
_KERNEL_UP_TO_P = 64
# It multiplies squares, which underflow for singular values further apart than this.
_KERNEL_RANGE = 1e-60

Decomposition = tuple[Floats, Floats, Floats]
Found = TypeVar("Found")


@dataclass(frozen=True)
class Factorisation:
    """centred sample = whitened · triangle, so that S = triangleᵀ·triangle.

    The samples that are `singular` have no whitening to working precision. Where all have one
    S, they may have a `shared` factorisation of it. `unit_inverse` is that of the `unit_triangle`,
    and is known only where the columns are far from dependence.
    """

    whitened: Floats
    triangle: Floats
    squared_radii: Floats
    singular: NDArray[np.bool_]
    shared: "Factorisation | None" = None
    unit_inverse: Floats | None = None
    _known: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def first(self) -> "Factorisation":
        """That of the batch's first sample."""
        return self.shared or Factorisation(
            self.whitened[:1], self.triangle[:1], self.squared_radii[:1], self.singular[:1]
        )

    @property
    def unit_triangle(self) -> Floats:
        """The factor of the correlation matrix."""
        with np.errstate(invalid="ignore"):
            scaled = self.triangle / np.einsum("bij->bj", np.abs(self.triangle))[:, None]
            return np.asarray(scaled / np.sqrt(np.einsum("bij,bij->bj", scaled, scaled))[:, None])

    def once(self, find: Callable[..., Found], *args: Hashable) -> Found:
        """Return `find(self, *args)`, worked out once however many ask."""
        if (key := (find, *args)) not in self._known:
            self._known[key] = find(self, *args)
        return cast(Found, self._known[key])


def factorise(columns: Floats, compiled: bool) -> Factorisation:
    batch, p, n = columns.shape
    if compiled:
        from mvnlab.numerics.whitening_kernel import gram_schmidt

        whitened, triangle = np.empty((batch, p, n)), np.zeros((batch, p, p))
        radii, singular = np.empty((batch, n)), np.zeros(batch, dtype=bool)
        gram_schmidt(columns, SINGULAR_BELOW, whitened, triangle, radii, singular)
        return Factorisation(whitened, triangle, radii, singular)

    # Powers of two scale without rounding, and the second centring removes the first one's error.
    unit = np.ldexp(0.5, np.frexp(np.abs(columns).max(axis=2, keepdims=True))[1])
    design = np.ones((batch, p + 1, n))
    centred = np.divide(columns, unit, out=design[:, 1:])
    for _ in range(2):
        centred -= centred.mean(axis=2, keepdims=True)
    # The leading column of ones keeps the result centred when the others are nearly dependent.
    q, r = np.linalg.qr(design.transpose(0, 2, 1))
    q, r = q[:, :, 1:], r[:, 1:, 1:]
    sign = np.where(np.einsum("bii->bi", r) < 0, -1.0, 1.0)[:, :, None]
    whitened = np.ascontiguousarray(q.transpose(0, 2, 1) * (sign * np.sqrt(n)))
    triangle = r * sign / np.sqrt(n) * unit.transpose(0, 2, 1)
    spread = np.einsum("bij->bj", np.abs(triangle))
    singular = ~(np.einsum("bii->bi", triangle) > SINGULAR_BELOW * spread).all(axis=1)
    return Factorisation(whitened, triangle, np.einsum("bin,bin->bn", whitened, whitened), singular)


def whiten(
    factors: Factorisation, kind: str, compiled: bool, same_covariance: bool = False
) -> Floats:
    if kind == "cholesky":
        return factors.whitened
    used = factors.first if same_covariance else factors
    return np.asarray(used.once(_rotation, kind, compiled) @ factors.whitened)


def _rotation(factors: Factorisation, kind: str, compiled: bool) -> Floats:
    if kind == "correlation" and factors.unit_inverse is not None:
        # Far from dependence, the correlations' eigenvectors are accurate, and much quicker.
        unit = factors.unit_triangle
        variances, axes = np.linalg.eigh(unit.transpose(0, 2, 1) @ unit)
        return np.asarray(axes / np.sqrt(variances)[:, None] @ (unit @ axes).transpose(0, 2, 1))
    if kind == "correlation":
        left, _, right = singular_vectors(factors.unit_triangle, compiled)
    else:
        left, _, right = factors.once(_decomposition, compiled)
    if kind == "pca":
        largest = np.take_along_axis(right, np.abs(right).argmax(axis=2)[:, :, None], axis=2)
        return np.asarray(left * np.sign(largest))
    return right.transpose(0, 2, 1) @ left


def _decomposition(factors: Factorisation, compiled: bool) -> Decomposition:
    return singular_vectors(factors.triangle, compiled)


def singular_vectors(triangle: Floats, compiled: bool) -> Decomposition:
    """Left vectors, values and right vectors; the vectors are rows, by descending value.

    Jacobi's method keeps the small values accurate whatever the columns' scales; the usual SVD
    finds them only to the rounding of the largest.
    """
    batch, p, _ = triangle.shape
    scaled = np.ascontiguousarray(triangle / np.abs(triangle).max(axis=(1, 2), keepdims=True))
    left, values, right = np.zeros((batch, p, p)), np.zeros((batch, p)), np.zeros((batch, p, p))
    if compiled and p <= _KERNEL_UP_TO_P:
        from mvnlab.numerics.jacobi_kernel import jacobi

        jacobi(scaled, left, values, right)
    for b in np.flatnonzero(values[:, -1] < _KERNEL_RANGE):
        if np.isfinite(scaled[b]).all():
            left[b], values[b], right[b] = _lapack_jacobi(scaled[b])
    return left, values, right


def _lapack_jacobi(matrix: Floats) -> Decomposition:
    from scipy.linalg.lapack import dgejsv

    values, left, right = dgejsv(matrix, joba=0, jobr=0, jobp=0)[:3]
    order = np.argsort(-values, kind="stable")
    return left.T[order], values[order], right.T[order]
