"""A ranked combination, from its members' values on the data and on the same null samples."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from mvnlab.numerics.floats import Floats
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.combination import harmonic_mean, placed_p, ranked_p
from mvnlab.registry.statistic import Member


class Ranking:
    """`values` is (members, 1 + null samples), with the data first.

    The members' p-values are pooled by their harmonic mean, or it `takes_least`.
    """

    def __init__(
        self, members: Mapping[BoundStatistic, Member], values: Floats, takes_least: bool = False
    ) -> None:
        self._takes_least = takes_least
        self._members, self._values = list(members), values
        self._weights = np.array([[terms.weight] for terms in members.values()])
        self._p = ranked_p(values, [member.tail for member in members])
        self.pooled = self._pooled(self._p)

    def pooled_of(self, others: Floats) -> Floats:
        """The value that each of (members, other tables) would have in the data's place."""
        tails = [member.tail for member in self._members]
        return self._pooled(placed_p(self._values[:, 1:], others, tails))

    def _pooled(self, p_values: Floats) -> Floats:
        mean = harmonic_mean(p_values, self._weights)
        # The mean breaks the ties among least ranks.
        return (
            (p_values / self._weights).min(axis=0) * (1 + 1e-9 * mean)
            if self._takes_least
            else mean
        )

    @cached_property
    def _weighted(self) -> Floats:
        return np.asarray(self._p / self._weights)

    def strength(self, member: BoundStatistic) -> float:
        """The data's weighted p-value: the smaller, the more the member drove the result."""
        return float(self._weighted[self._members.index(member), 0])

    def limits(self, alpha: float) -> dict[BoundStatistic, float]:
        """The members that stay significant after allowing for all, each with its critical value.

        This is Westfall and Young's rule. The strongest always counts, as it drove a rejection.
        """
        cut = max(np.quantile(self._weighted.min(axis=0), alpha), self._weighted[:, 0].min())
        limits = {}
        for member, values, weighted in zip(
            self._members, self._values, self._weighted, strict=True
        ):
            if weighted[0] <= cut:
                side = 1 if values[0] > np.median(values) else -1
                nearest = np.max(side * values[weighted > cut], initial=-np.inf)
                limits[member] = side * float(nearest)
        return limits
