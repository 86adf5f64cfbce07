"""Faults in how the columns vary together: a curve, a changing spread, the tails of whole rows."""

import math
from collections.abc import Iterator

import numpy as np

from mvnlab import Floats
from mvnlab.plugins.statistics.faults.table import Fault, Table
from mvnlab.toolbox.references import special

_CURVE_PENALTY, _FAN_PENALTY, _TAILS_PENALTY = 1.5, 1.5, 1.5
_PAIRS_TRIED = 5
_FAN_SLOPES = np.geomspace(0.02, 3, 25)[:, None]
_FREEDOMS = np.geomspace(1, 1000, 25)
_STEPS = 6


def curves(table: Table) -> Iterator[Fault]:
    """One column's regression on the others gains the square of one of them."""
    if table.p < 2 or table.is_wide:
        return
    squares = table.z**2 - 1
    linear = table.z @ squares.T / table.n
    unexplained = squares.var(axis=1) - (linear * (table.precision @ linear)).sum(axis=0)
    products = table.residuals @ squares.T / table.n
    gains = (table.n - table.p) / 2 * np.log1p(products**2 / np.maximum(unexplained, 1e-9))
    k, j = _strongest_pairs(gains)[0]
    yield _pair(table, gains[k, j] - _CURVE_PENALTY, "curve", products[k, j], k, j)


def fans(table: Table) -> Iterator[Fault]:
    """The logarithm of one column's residual variance is linear in another column."""
    if table.p < 2 or table.is_wide:
        return
    squares = table.residuals**2
    products = squares @ table.z.T
    for k, j in _strongest_pairs(np.abs(products)):
        other = np.sign(products[k, j]) * table.z[j]
        left = np.exp(-_FAN_SLOPES * other) @ squares[k] / table.n
        gain, slope = -(table.n - table.p) / 2 * np.log(left.min()), _FAN_SLOPES[left.argmin()]
        if gain > math.log(table.p):
            # Unweighted residuals understate the slope, so a promising pair is fitted again.
            gain = max(_weighted_gain(table, k, np.exp(-more * slope * other)) for more in (1, 1.6))
        yield _pair(table, gain - _FAN_PENALTY, "fan", products[k, j], k, j)


def row_tails(table: Table) -> Iterator[Fault]:
    """Heavy ones are a multivariate t. Light ones are judged by the score of Mardia's b2."""
    n, p = table.n, table.p
    if p < 2 or table.is_wide:
        return
    size = p * (p + 2)
    excess = float(np.mean(table.radii**2)) - size * (n - 1) / (n + 1)
    variance = 8 * size * (n - 3) * (n - p - 1) * (n - p + 1) / (n + 1) ** 2 / (n + 3) / (n + 5)
    if (score := excess / math.sqrt(variance)) > 1:
        yield Fault(_student_gain(table) - _TAILS_PENALTY, "heavy-tailed", 1, "distances")
    elif score < 0:
        yield Fault(score**2 / 2 - _TAILS_PENALTY, "flat", -1, "distances")


def _strongest_pairs(strengths: Floats) -> list[tuple[int, int]]:
    p = len(strengths)
    order = np.argsort(-np.where(np.eye(p, dtype=bool), -1, strengths), axis=None, kind="stable")
    return [divmod(at, p) for at in order[: min(_PAIRS_TRIED, p * (p - 1))].tolist()]


def _pair(table: Table, gain: float, shape: str, size: float, k: int, j: int) -> Fault:
    evidence = gain - math.log(table.p * (table.p - 1))
    return Fault(evidence, shape, 1 if size > 0 else -1, "pair", table.places([k, j]))


def _weighted_gain(table: Table, k: int, weights: Floats) -> float:
    """In the restricted likelihood of column k's regression. The weights' product is 1."""
    n, p = table.n, table.p
    centred = table.z - (table.z @ weights / weights.sum())[:, None]
    products = centred * weights @ centred.T / n
    left = table.precision[k, k] / np.linalg.inv(products)[k, k]
    design = np.linalg.slogdet(products @ table.precision)[1] + np.log(weights.mean() / left)
    return float(-((n - p) * np.log(left) + design) / 2)


def _student_gain(table: Table) -> float:
    """By EM, with the best of the degrees of freedom at each step."""
    n, p, z, nu = table.n, table.p, table.z, _FREEDOMS
    constants = special().gammaln((nu + p) / 2) - special().gammaln(nu / 2) - p / 2 * np.log(nu / 2)
    radii, log_determinant = table.radii, 0.0
    for step in range(_STEPS + 1):
        falls = (nu + p) / 2 * np.log1p(radii / nu[:, None]).mean(axis=1)
        gains = n * (constants - falls + p / 2 - log_determinant / 2)
        # The first step assumes heavy tails, which the normal fit's distances may hide.
        weights = 1 / ((nu[gains.argmax()] if step else 3) + radii)
        weights /= weights.sum()
        centred = z - (z @ weights)[:, None]
        scatter = centred * weights @ centred.T
        radii = np.einsum("in,in->n", np.linalg.solve(scatter, centred), centred)
        log_determinant = float(np.linalg.slogdet(scatter @ table.precision)[1])
    return float(gains.max())
