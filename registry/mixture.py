"""`mix(w,A,B)`: each row is from A with probability w, and otherwise from B."""

import math
from dataclasses import dataclass

import numpy as np

from mvnlab.numerics.floats import Floats, number_text
from mvnlab.registry.alternative import Alternative, Law, Shape
from mvnlab.registry.origin import Origin

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Weight:
    """A `local` weight is its `number` divided by √n."""

    number: float
    local: bool

    def at(self, n: int) -> float:
        return self.number / math.sqrt(n) if self.local else self.number

    def __str__(self) -> str:
        return number_text(self.number) + ("/sqrt(n)" if self.local else "")


def mixture(declared: tuple[Alternative, Origin], weight: Weight, first: Law, second: Law) -> Law:
    def draw(rng: np.random.Generator, shape: Shape) -> Floats:
        return np.asarray(
            declared[0].sample(rng, shape, weight.at(shape[1]), first.draw, second.draw)
        )

    # Those that can give a row.
    live = [first, second]
    if weight.number == 0:
        live = [second]
    elif weight.number == 1 and not weight.local:
        live = [first]

    def moments(n: int, p: int) -> tuple[Floats, Floats]:
        if len(live) == 1:
            return _moments(live[0], n, p)
        w, one, other = weight.at(n), _moments(first, n, p), _moments(second, n, p)
        gap = one[0] - other[0]
        with np.errstate(invalid="ignore", over="ignore"):
            covariance = w * one[1] + (1 - w) * other[1] + w * (1 - w) * np.outer(gap, gap)
            return other[0] + w * gap, covariance

    def variances(n: int, p: int) -> list[float | None]:
        covariance = moments(n, p)[1]
        own = np.diag(covariance)
        between = np.abs(covariance[~np.eye(p, dtype=bool)])
        is_uncorrelated = (between <= _ROUNDING * own[np.isfinite(own)].max(initial=0)).all()
        return _listed(own) if is_uncorrelated else [None] * p

    return Law(
        f"{declared[0].name}({weight},{first.name},{second.name})",
        draw,
        private=first.private or second.private,
        families=(declared, *first.families, *second.families),
        obstacle=lambda p: first.obstacle(p) or second.obstacle(p),
        factors=(first, second),
        is_normal=all(each.is_normal for each in live) and _are_alike(live[0], live[-1]),
        variances=variances,
        means=lambda n, p: _listed(moments(n, p)[0]),
        least_n=max(first.least_n, second.least_n, math.ceil(weight.number**2)),
    )


def _moments(law: Law, n: int, p: int) -> tuple[Floats, Floats]:
    """The mean and the covariance of the columns, with NaN for what is not known."""
    axes = law.axes(p)
    means, variances = (np.array(each(n, p), np.float64) for each in (law.means, law.variances))
    if np.isnan(variances).any():
        return axes @ means, np.full((p, p), np.nan)
    if np.isinf(variances).any():
        return axes @ means, np.diag(np.full(p, np.inf))
    return axes @ means, axes * variances @ axes.T


def _are_alike(first: Law, second: Law) -> bool:
    """Whether two normal distributions are known to be one and the same."""
    if first.name == second.name:
        return True
    n = max(first.least_n, second.least_n)
    pairs = zip(_moments(first, n, 2), _moments(second, n, 2), strict=True)
    return all(np.allclose(one, other, rtol=0, atol=_ROUNDING) for one, other in pairs)


def _listed(values: Floats) -> list[float | None]:
    return [None if math.isnan(each) else each for each in values.tolist()]
