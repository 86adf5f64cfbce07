"""The covariance that a user states for the samples of a simulation."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from mvnlab.context import current
from mvnlab.engine.null_laws import with_covariance
from mvnlab.errors import InputError
from mvnlab.numerics.floats import Floats
from mvnlab.registry.alternative import Law
from mvnlab.wording import covariance_text as covariance_text

# One correlation for all pairs of columns, or a whole matrix.
Covariance = float | list[list[float]]


def parse_covariance(value: Any) -> Covariance | None:
    """From "identity", a number, a matrix, or the path of a file that holds one."""
    if value is None:
        return None
    if isinstance(value, str | os.PathLike):
        try:
            value = 0.0 if str(value).casefold() == "identity" else float(str(value))
        except ValueError:
            value = _from_file(Path(value)) if current().named_files else np.nan
    try:
        matrix = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError):
        matrix = np.array(np.nan)
    if matrix.ndim == 0 and -1 < matrix < 1:
        return float(matrix)
    square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1]
    if not (square and np.isfinite(matrix).all() and np.allclose(matrix, matrix.T, atol=0)):
        raise InputError(
            "A covariance is `identity`, one correlation between -1 and 1 for all pairs of "
            "columns, or a symmetric matrix."
        )
    return [[float(entry) for entry in row] for row in matrix]


def covariance_matrix(covariance: Covariance, p: int) -> Floats:
    matrix = np.array(covariance)
    if matrix.ndim == 0:
        matrix = np.where(np.eye(p, dtype=bool), 1.0, matrix)
    if len(matrix) != p:
        raise InputError(f"The covariance is {len(matrix)} × {len(matrix)}, but p = {p}.")
    return matrix


def covariance_law(covariance: Covariance, p: int) -> Law:
    try:
        return with_covariance(covariance_matrix(covariance, p))
    except np.linalg.LinAlgError:
        raise InputError(f"The covariance is not positive definite at p = {p}.") from None


def _from_file(path: Path) -> Any:
    from mvnlab.reading import ReadOptions, read

    return read(path, ReadOptions(totals=False)).groups[0].values
