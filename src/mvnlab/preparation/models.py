"""What the rows' means depend on. A model takes that out of the data and of null samples alike."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from mvnlab.numerics.floats import Floats
from mvnlab.numerics.whitening import factorise
from mvnlab.registry.alternative import Law
from mvnlab.registry.fingerprint import digest

Rows = NDArray[np.intp]

# A column of the design that keeps less than this of its length adds nothing to the others.
_REDUNDANT_BELOW = 1e-9
_LEAST_FOR_A_VARIANCE = 3
# A row that keeps less than this of its variance is fitted exactly.
_FITTED_BELOW = 1e-8
# In a group of so many rows, the distances from its own mean and covariance are as good as χ².
_CHI_SQUARED_FROM = 1000


@dataclass(frozen=True, eq=False)
class Model:
    """All rows have one mean, which every statistic removes for itself.

    `sizes` are those of the consecutive groups that have means of their own.
    """

    sizes: tuple[int, ...] = ()

    @property
    def rank(self) -> int:
        """How many coefficients are fitted to each column."""
        return 1

    @property
    def least_n(self) -> int:
        """The fewest rows whose residuals can be tested, where they need not be whitened."""
        return max(self.rank + 2, 4)

    @property
    def has_residuals(self) -> bool:
        return type(self) is not Model

    @property
    def row_weights(self) -> Floats | float:
        """Each row's weight in the `deviance`."""
        return 1.0

    def leverages(self, n: int) -> Floats:
        return np.full(n, 1 / n)

    def studentised(self, residuals: Floats) -> tuple[Rows, Floats]:
        """The rows that have a residual, and those scaled to have one normal distribution."""
        left = 1 - self.leverages(len(residuals))
        rows = np.flatnonzero(left > _FITTED_BELOW)
        return rows, residuals[rows] / np.sqrt(left[rows, None])

    def residuals(self, values: Floats) -> Floats:
        """What is tested of one sample or of a batch."""
        return values

    def centred(self, values: Floats) -> Floats:
        """The values less their fitted means."""
        return np.asarray(values - values.mean(axis=-2, keepdims=True))

    def deviance(self, columns: Floats) -> Floats:
        """Minus the normal log-likelihood of each column, which lies along the last axis."""
        square = np.square(self.centred(np.swapaxes(columns, -1, -2))).mean(axis=-2)
        return np.asarray(columns.shape[-1] / 2 * np.log(square)[..., None])

    def blocks(self) -> list[tuple[slice, "Model"]]:
        """The runs of rows that share a covariance, each with the model of its means."""
        return [(slice(None), self)]

    def matched(self, law: Law) -> Law:
        """The law of the residuals of this law's samples."""
        return law

    def usable(self, rows: Rows, p: int) -> Rows:
        """These rows, less any that the model could not be fitted to."""
        return rows

    def of_rows(self, rows: Rows) -> "Model":
        """The model of some of the rows, in their order."""
        return self

    def _matched(self, law: Law, kind: str) -> Law:
        written = ",".join(f"{size}x{count}" for size, count in Counter(self.sizes).items())
        name = f"{law.name[:-1]} {kind} {written if len(written) <= 100 else digest(written)}]"
        return replace(
            law, name=name, rank=self.rank, draw=lambda *args: self.residuals(law.draw(*args))
        )


class GroupMeans(Model):
    @property
    def rank(self) -> int:
        return len(self.sizes)

    @property
    def row_weights(self) -> Floats:
        return np.repeat(np.array(self.sizes) >= _LEAST_FOR_A_VARIANCE, self.sizes).astype(float)

    def leverages(self, n: int) -> Floats:
        return np.asarray(1 / np.repeat(self.sizes, self.sizes))

    def residuals(self, values: Floats) -> Floats:
        return self.centred(values)

    def centred(self, values: Floats) -> Floats:
        columns = np.swapaxes(values, -1, -2)
        return np.swapaxes(columns - np.repeat(self._means(columns), self.sizes, axis=-1), -1, -2)

    def deviance(self, columns: Floats) -> Floats:
        """Each group has a variance of its own, as where the data's powers are fitted."""
        squares = self._means(np.swapaxes(self.centred(np.swapaxes(columns, -1, -2)), -1, -2) ** 2)
        sizes, least = np.array(self.sizes), 1e-9 * squares.mean(axis=-1, keepdims=True)
        weights = sizes * (sizes >= _LEAST_FOR_A_VARIANCE) / 2
        return np.asarray(np.log(np.maximum(squares, least)) @ weights)[..., None]

    def matched(self, law: Law) -> Law:
        return self._matched(law, "residuals")

    def of_rows(self, rows: Rows) -> Model:
        return type(self)(tuple(np.unique(self.labels[rows], return_counts=True)[1].tolist()))

    @property
    def labels(self) -> Rows:
        return np.repeat(np.arange(self.rank), self.sizes)

    def _means(self, columns: Floats) -> Floats:
        sums = np.add.reduceat(columns, np.cumsum([0, *self.sizes[:-1]]), axis=-1)
        return np.asarray(sums / np.asarray(self.sizes))


class SeparateCovariances(GroupMeans):
    """Each group's residuals are given the pooled covariance, by the map that moves them least.

    That map follows any linear change of the columns, and keeps each column as near as it can be.
    """

    def residuals(self, values: Floats) -> Floats:
        centred = np.swapaxes(self.centred(values), -1, -2)
        columns = np.ascontiguousarray(centred.reshape(-1, *centred.shape[-2:]))
        factors = factorise(columns, compiled=len(columns) > 1)
        y = np.nan_to_num(factors.whitened)
        for rows, _ in self.blocks():
            own = y[:, :, rows]
            variances, axes = np.linalg.eigh(own @ own.transpose(0, 2, 1) / own.shape[-1])
            own[:] = (axes / np.sqrt(variances)[:, None]) @ axes.transpose(0, 2, 1) @ own
        return np.asarray(y.transpose(0, 2, 1) @ factors.triangle).reshape(values.shape)

    def studentised(self, residuals: Floats) -> tuple[Rows, Floats]:
        """In a group of m rows, D²/(m − 1) is beta, and so bounded. Each is taken to its χ²."""
        from scipy.special import betaincc, chdtri

        (n, p), sizes = residuals.shape, np.repeat(self.sizes, self.sizes)
        small, scale = sizes < _CHI_SQUARED_FROM, np.ones(n)
        radii = factorise(np.ascontiguousarray(residuals.T)[None], compiled=False).squared_radii[0]
        radii, sizes = radii[small].clip(1e-300), sizes[small]
        # A share within rounding of 1 says no more than that.
        beyond = betaincc(p / 2, (sizes - p - 1) / 2, np.minimum(radii / (sizes - 1), 1 - 1e-15))
        scale[small] = np.sqrt(chdtri(p, beyond.clip(1e-300)) / radii)
        return np.arange(n), residuals * scale[:, None]

    def blocks(self) -> list[tuple[slice, Model]]:
        ends = np.cumsum(self.sizes).tolist()
        return [
            (slice(end - size, end), Model()) for size, end in zip(self.sizes, ends, strict=True)
        ]

    def matched(self, law: Law) -> Law:
        return self._matched(law, "separate")

    def usable(self, rows: Rows, p: int) -> Rows:
        labels = self.labels[rows]
        return rows[np.bincount(labels)[labels] > p + 1]


@dataclass(frozen=True, eq=False)
class Regression(Model):
    """Least squares on the means of `groups` and on a `basis` that is orthogonal to those."""

    groups: Model = field(default_factory=Model)
    basis: Floats = field(default_factory=lambda: np.empty((0, 0)))

    @classmethod
    def of(cls, groups: Model, design: Floats) -> "Regression":
        lengths = np.linalg.norm(design, axis=0)
        within = groups.centred(design / np.where(lengths > 0, lengths, 1))
        left, values, _ = np.linalg.svd(within, full_matrices=False)
        return cls(groups.sizes, groups, left[:, values > _REDUNDANT_BELOW])

    @property
    def rank(self) -> int:
        return self.groups.rank + len(self.basis.T)

    def leverages(self, n: int) -> Floats:
        return np.asarray(self.groups.leverages(n) + np.square(self.basis).sum(axis=1))

    def residuals(self, values: Floats) -> Floats:
        return self.centred(values)

    def centred(self, values: Floats) -> Floats:
        columns = np.swapaxes(self.groups.centred(values), -1, -2)
        return np.swapaxes(columns - columns @ self.basis @ self.basis.T, -1, -2)

    def matched(self, law: Law) -> Law:
        # The draws depend on the covariates, which are the user's data, so they are not stored.
        return replace(self._matched(law, "regression"), private=True)

    def of_rows(self, rows: Rows) -> Model:
        return Regression.of(self.groups.of_rows(rows), self.basis[rows])
