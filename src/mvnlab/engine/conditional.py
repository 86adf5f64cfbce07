"""The conditional null: normal samples with exactly the data's mean and covariance.

These two are sufficient, so given them the law is known, and any statistic's p-value is exact.
"""

from dataclasses import replace

import numpy as np

from mvnlab.numerics.columns import standardised
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.whitening import factorise
from mvnlab.registry.alternative import Law, Shape

NAME = "[conditional]"


def conditional(values: Floats, standard: Law) -> Law:
    """`standard` draws standard normal samples, less any model that `values` are residuals of."""
    mean = values.mean(axis=0)
    root = _root(values, min(len(values) - standard.rank, values.shape[1]))

    def draw(rng: np.random.Generator, shape: Shape) -> Floats:
        normals = standard.draw(rng, (*shape[:2], len(root))).transpose(0, 2, 1)
        columns = root.T @ factorise(np.ascontiguousarray(normals), compiled=True).whitened
        columns += mean[:, None]
        return np.asarray(columns.transpose(0, 2, 1))

    return replace(
        standard,
        name=NAME,
        draw=draw,
        spherical=False,
        private=True,
        same_covariance=True,
        seeded_as=standard.name,
    )


def _root(values: Floats, rank: int) -> Floats:
    """A (rank, p) root of the covariance that follows each column's unit, sign and place.

    Any root gives the same law. This one gives the same draws, and so the very same p-value, when
    the columns or the rows are rearranged: its axes are fixed by the rows alone.
    """
    n, z = len(values), standardised(values.T[None])[0].T
    order = np.argsort(np.einsum("ni,ni->n", z, z), kind="stable")
    span = np.linalg.svd(z[order], full_matrices=False)[0][:, :rank]
    turn, triangle = np.linalg.qr(span.T @ np.random.default_rng(0).standard_normal((n, rank)))
    axes = span @ (turn * np.copysign(1, np.diag(triangle)))
    return np.asarray(axes.T @ ((values[order] - values.mean(axis=0)) / np.sqrt(n)))
