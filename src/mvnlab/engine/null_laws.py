"""The normal laws that null distributions are drawn from."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mvnlab.numerics.floats import Floats
from mvnlab.numerics.normals import standard_normal
from mvnlab.registry.alternative import Law, Shape
from mvnlab.registry.fingerprint import digest


def _standard_normal(rng: np.random.Generator, shape: Shape) -> Floats:
    batch, n, p = shape
    # Column by column, the order in which a sample keeps them.
    return standard_normal(rng, (batch, p, n)).transpose(0, 2, 1)


# The brackets keep these names, and so these streams, apart from every alternative's.
NULL = Law("[null]", _standard_normal, spherical=True, in_order=True)
CALIBRATION = Law("[calibration]", _standard_normal, spherical=True, in_order=True)
CALIBRATION_SEED = 0


def with_covariance(covariance: Floats) -> Law:
    """The normal law with mean zero and a covariance that the user stated."""
    factor = np.linalg.cholesky(covariance)

    def draw(rng: np.random.Generator, shape: Shape) -> Floats:
        return _standard_normal(rng, shape) @ factor.T

    return Law(f"[covariance {digest(covariance.astype('<f8').tobytes())[:16]}]", draw)


def fitted(mean: Floats, triangle: Floats) -> Law:
    """The normal law fitted to data whose covariance is triangleᵀ·triangle."""

    def draw(rng: np.random.Generator, shape: Shape) -> Floats:
        return _standard_normal(rng, shape) @ triangle + mean

    return Law("[bootstrap]", draw, private=True, in_order=True)


def blanked(law: Law, missing: NDArray[np.bool_]) -> Law:
    """The law's samples with NaN in these cells."""
    return replace(
        law, draw=lambda *given: np.where(missing, np.nan, law.draw(*given)), has_gaps=True
    )
