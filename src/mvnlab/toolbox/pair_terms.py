"""The functions of a pair of rows that `pairs` sums, in the notation given there."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mvnlab.numerics.floats import Floats

# A row nearer to the mean than this squared radius has no direction that rounding leaves intact.
AT_THE_MEAN = 1e-16


@dataclass(frozen=True)
class Pairs:
    """Some pairs of rows of each sample, as (batch, pairs); `r_max` is (batch, 1)."""

    d: Floats
    r_j: Floats
    r_k: Floats
    r_max: Floats

    @property
    def g(self) -> Floats:
        return (self.r_j + self.r_k - self.d) / 2

    @property
    def s(self) -> Floats:
        return 2 * (self.r_j + self.r_k) - self.d


@dataclass(frozen=True)
class Term(ABC):
    """`count` symmetric functions of a pair of rows, to be summed. A statistic `plans` these.

    The subclasses here are compiled. Any other runs in NumPy, on a few pairs at a time.
    """

    count: ClassVar[int] = 1
    rate: float = 0.0

    @abstractmethod
    def summands(self, pairs: Pairs) -> list[Floats]: ...


class Gauss(Term):
    def summands(self, pairs: Pairs) -> list[Floats]:
        return [np.exp(-self.rate * pairs.d)]


class Decay(Term):
    count = 6

    def summands(self, pairs: Pairs) -> list[Floats]:
        d, both = pairs.d, pairs.r_j + pairs.r_k
        e = np.exp(-self.rate * d)
        return [e, e * d, e * d * d, e * both, e * both * d, e * pairs.r_j * pairs.r_k]


class Growth(Term):
    """Relative to exp(4·rate·r_max), the largest term of the diagonal, so as not to overflow."""

    count = 3

    def summands(self, pairs: Pairs) -> list[Floats]:
        e = np.exp(self.rate * (pairs.s - 4 * pairs.r_max))
        return [e, e * pairs.s, e * pairs.g]


class Distance(Term):
    def summands(self, pairs: Pairs) -> list[Floats]:
        return [np.sqrt(pairs.d)]


class Quartic(Term):
    def summands(self, pairs: Pairs) -> list[Floats]:
        return [np.square(pairs.g**2)]


class Cosines(Term):
    count = 4

    def summands(self, pairs: Pairs) -> list[Floats]:
        c = pairs.g * inverse_lengths(pairs.r_j) * inverse_lengths(pairs.r_k)
        return [c, c * c, c * c * c, np.square(c * c)]


COMPILED = Gauss, Decay, Growth, Distance, Quartic, Cosines


def inverse_lengths(r: Floats) -> Floats:
    return 1 / np.sqrt(np.maximum(r, AT_THE_MEAN))
