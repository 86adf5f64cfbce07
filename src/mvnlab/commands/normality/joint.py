"""A ranked combination on one group: its members, their shared null samples, and its p-value."""

import contextlib
from collections.abc import Iterator, Mapping

import numpy as np

from mvnlab.commands.normality.findings import Clue
from mvnlab.commands.normality.observing import Observed, observed
from mvnlab.engine import inference
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.moments import Estimate
from mvnlab.engine.pooling import middle, simulated_p
from mvnlab.engine.ranking import Ranking
from mvnlab.engine.tally import Tally
from mvnlab.errors import NotApplicableError
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.ties import merged_draws
from mvnlab.preparation import PreparedGroup
from mvnlab.registry.bound import BoundStatistic

# A large table's level is shared out by Bonferroni's rule. With so many rows, the members that see
# them all need little of it. The rest allows for their references being asymptotic.
_SUBSAMPLE_SHARE, _WHOLE_SHARE = 0.8, 0.15


class Joint:
    """`part` is the group itself, or the subsample that stands for a large one.

    There the members in `on_whole` are also computed on every row, so that a slight fault or a
    single wild cell is still seen. If one of them gives the p-value, it is the `source`.
    """

    def __init__(
        self, statistic: BoundStatistic, group: PreparedGroup, part: PreparedGroup, alpha: float
    ) -> None:
        self._part, self._takes_least = part, not statistic.declaration.ranked
        self._group = group if part is group else group.studentised
        self.members = statistic.members_at(part.n, part.p, part.preparation.model.rank)
        if part.preparation.has_gaps and any(m.declaration.takes_gaps for m in self.members):
            raise NotApplicableError("its members must all be computed on completed tables")
        self.on_whole = [
            member
            for member, terms in self.members.items()
            if terms.essential and part is not group and self._group.preparation.keeps_references
            if terms.row_wise or self._group is group
            if member.reference_holds(self._group.n, group.p, alpha)
        ]
        self.source: BoundStatistic | None = None
        self.share = _SUBSAMPLE_SHARE if self.on_whole else 1.0
        self._observed: dict[BoundStatistic, Floats] = {}
        self._whole: dict[BoundStatistic, Observed] = {}

    def observe(self) -> None:
        for member in self.members:
            with contextlib.suppress(NotApplicableError):
                self._observed[member] = observed(member, self._part.preparation).values
        if not self._observed:
            raise NotApplicableError("none of its members applies")
        self.members = {member: self.members[member] for member in self._observed}
        self._whole = {
            member: observed(member, self._group.preparation) for member in self.on_whole
        }

    def conclude(
        self, tallies: Mapping[str, Tally], count: int
    ) -> tuple[Floats, Distribution, Estimate]:
        """Its value on each completion, its null law and its p-value, from `count` draws."""
        drawn = {member: terms for member, terms in self.members.items() if member.name in tallies}
        own = np.array([self._observed[member] for member in drawn])
        typical = [values[middle(values)] for values in own]
        draws = [tallies[member.name].head[:count] for member in drawn]
        table = np.column_stack([typical, draws])
        if self._part.preparation.near_ties:
            table = np.array([merged_draws(row) for row in table])
        self._ranking = ranking = Ranking(drawn, table, self._takes_least)
        values = ranking.pooled_of(own) if len(own.T) > 1 else ranking.pooled[:1]
        found = simulated_p(null := Distribution(Tally(ranking.pooled[1:])), values, "lower")
        self._part_p = found.value / self.share
        least = min([1.0, *map(self._whole_p, self._whole)])
        self.source = min(self._whole, key=self._whole_p) if least < min(self._part_p, 1) else None
        if least < self._part_p:
            return values, null, Estimate(least, 0.0)
        return values, null, Estimate(self._part_p, found.se / self.share)

    def clues(self, alpha: float) -> Iterator[Clue]:
        """The members that drove a rejection, in their declared order."""
        rejected = inference.rejects(self._part_p, alpha)
        limits = self._ranking.limits(alpha * self.share) if rejected else {}
        for member in self.members:
            if member in limits:
                part = self._part.completion(middle(self._observed[member]))
                yield Clue(member, part, self._ranking.strength(member), limits[member])
            elif member in self._whole and (p_value := self._whole_p(member)) <= alpha:
                whole = self._group.completion(middle(self._whole[member].values))
                yield Clue(member, whole, p_value, self._limit(member, alpha))

    def _whole_p(self, member: BoundStatistic) -> float:
        p_value = self._whole[member].asymptotic_p
        assert p_value is not None
        return p_value * len(self.on_whole) / _WHOLE_SHARE

    def _limit(self, member: BoundStatistic, alpha: float) -> float:
        reference = member.reference(self._group.n, self._group.p)
        assert reference is not None
        level = inference.tail_share(alpha * _WHOLE_SHARE / len(self.on_whole), member.tail)
        low = reference.cdf(np.median(self._whole[member].values)) < 0.5
        return float(reference.ppf(level) if low else reference.isf(level))
