"""MacKinnon's method: weighted least squares of simulated quantiles on functions of the size."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mvnlab.commands.surface.formula import Basis, Formula, Link
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.inference import simulated_region
from mvnlab.numerics.floats import Floats
from mvnlab.registry.statistic import Tail

_SHARES = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4)
_LEAST_BEYOND = 10
# The fewest that put the rungs of a two-sided 1% test on the ladder.
LEAST_REPLICATIONS = 2000
_MOST_DEGREE_N, _MOST_DEGREE_P = 5, 4
_VARIABLES: tuple[Literal["log", "root"], ...] = ("log", "root")


@dataclass(frozen=True)
class Cell:
    """A statistic's null draws at one size, which lack its `offset`."""

    n: int
    p: int
    draws: Distribution
    offset: float


def ladder(replications: int) -> list[float]:
    """The probabilities whose quantiles so many draws resolve."""
    shares = [share for share in _SHARES if share * replications >= _LEAST_BEYOND]
    return [*shares, 0.5, *(round(1 - share, 4) for share in reversed(shares))]


def quantiles(draws: Distribution, rungs: Sequence[float]) -> list[tuple[float, float]]:
    """Each with its standard error."""
    regions = (
        simulated_region(draws, min(rung, 1 - rung), "lower" if rung < 0.5 else "upper")
        for rung in rungs
    )
    bounds = (region.lower or region.upper for region in regions)
    return [(bound.value, bound.se) for bound in bounds if bound]


def fit(cells: Sequence[Cell], rungs: Sequence[float], tail: Tail, less_p: bool) -> Formula:
    """Of all links and bases, that with the least leave-one-out error on the side that rejects."""
    n, p, offsets = np.transpose([(cell.n, cell.p, cell.offset) for cell in cells])
    values, errors = np.transpose([quantiles(cell.draws, rungs) for cell in cells])
    # A quantile on an atom has no error, and must not get all the weight.
    errors = np.maximum(errors, 1e-3 * errors.max(axis=0))
    errors[errors == 0] = errors.max() or 1.0
    probabilities = np.array(rungs)
    sides = {"upper": probabilities >= 0.5, "lower": probabilities <= 0.5}
    judged = sides.get(tail, probabilities > 0)
    scaled = {}
    for link in _links(values, offsets):
        excess = values + (offsets - link.origin)
        scaled[link] = link.score(excess), (np.abs(excess) if link.is_log else 1) / errors

    def error(choice: tuple[Link, Basis]) -> float:
        scores, weights = scaled[choice[0]]
        return _left_out_error(choice[1].at(n, p), scores[judged], weights[judged])

    link, basis = min(itertools.product(scaled, _bases(n, p, less_p)), key=error)
    design = basis.at(n, p)
    coefficients = [
        np.linalg.lstsq(design * weights[:, None], scores * weights)[0].tolist()
        for scores, weights in zip(*scaled[link], strict=True)
    ]
    return Formula(basis, link, rungs, coefficients)


def _links(values: Floats, offsets: Floats) -> Iterator[Link]:
    """The identity, and the log of the distance from any natural bound that no quantile crosses."""
    constant = float(offsets[0]) if np.ptp(offsets) == 0 else 0.0
    yield Link(False, constant, 1)
    for origin, sign in itertools.product(dict.fromkeys([0.0, constant, 1.0]), (1, -1)):
        if (sign * (values + (offsets - origin)) > 0).all():
            yield Link(True, origin, sign)


def _bases(n: Floats, p: Floats, less_p: bool) -> Iterator[Basis]:
    m = n - p if less_p else n
    m0, p0 = (round(math.sqrt(each.min() * each.max())) for each in (m, p))
    counts = np.unique(p, return_counts=True)[1]
    degrees = itertools.product(
        range(min(_MOST_DEGREE_N, counts.max() - 2) + 1),
        range(min(_MOST_DEGREE_P, len(counts) - 1) + 1),
    )
    # Each whole product, and the same without its highest mixed terms.
    term_sets = dict.fromkeys(
        tuple((i, j) for i in range(in_n + 1) for j in range(in_p + 1) if i + j <= total)
        for in_n, in_p in degrees
        for total in (max(in_n, in_p) + 1, in_n + in_p)
    )
    for terms, variable in itertools.product(term_sets, _VARIABLES):
        if len(terms) < len(n) - 1:
            yield Basis(variable, less_p, m0, p0, terms)


def _left_out_error(design: Floats, scores: Floats, weights: Floats) -> float:
    """The mean square, in standard errors, of each cell's residual from the fit to the others."""
    q, r = np.linalg.qr(design * weights[:, :, None])
    pivots = np.abs(np.diagonal(r, axis1=1, axis2=2))
    target = (scores * weights)[:, :, None]
    residuals, room = (target - q @ (q.mT @ target))[:, :, 0], 1 - (q**2).sum(axis=2)
    is_singular = (pivots < 1e-12 * pivots.max(axis=1, keepdims=True)).any() or room.min() < 1e-9
    return math.inf if is_singular else float(np.mean((residuals / room) ** 2))
