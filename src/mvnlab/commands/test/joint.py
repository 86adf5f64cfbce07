"""A ranked combination on one group: its members, their shared null samples, and its p-value."""

import contextlib
from collections.abc import Iterator, Mapping

import numpy as np

from mvnlab.commands.test.findings import Clue
from mvnlab.engine import inference
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.moments import Estimate
from mvnlab.engine.ranking import Ranking
from mvnlab.engine.tally import Tally
from mvnlab.errors import NotApplicableError
from mvnlab.preparation import PreparedGroup
from mvnlab.registry.bound import BoundStatistic

# A large table's level is shared out by Bonferroni's rule. With so many rows, the members that see
# them all need little of it. The rest allows for their references being asymptotic.
_SUBSAMPLE_SHARE, _WHOLE_SHARE = 0.8, 0.15


class Joint:
    """`part` is the group itself, or the subsample that stands for a large one.

    There the members in `on_whole` are also computed on every row, so that a slight fault or a
    single wild cell is still seen.
    """

    def __init__(
        self, statistic: BoundStatistic, group: PreparedGroup, part: PreparedGroup, alpha: float
    ) -> None:
        self._group, self._part = group, part
        self.members = statistic.members_at(part.n, part.p, part.preparation.model.rank)
        self.on_whole = [
            member
            for member, terms in self.members.items()
            if terms.essential and part is not group and group.preparation.has_references
            if member.reference_holds(group.n, group.p, alpha)
        ]
        self.share = _SUBSAMPLE_SHARE if self.on_whole else 1.0
        self._observed: dict[BoundStatistic, float] = {}
        self._whole_p: dict[BoundStatistic, float] = {}

    def observe(self) -> None:
        sample, whole = self._part.preparation.sample, self._group.preparation.sample
        for member in self.members:
            with contextlib.suppress(NotApplicableError):
                self._observed[member] = float(member.evaluate(sample).value[0])
        if not self._observed:
            raise NotApplicableError("none of its members applies")
        self.members = {member: self.members[member] for member in self._observed}
        for member in self.on_whole:
            found = member.asymptotic_p(whole, member.evaluate(whole).value)
            assert found is not None
            self._whole_p[member] = float(found[0]) * len(self.on_whole) / _WHOLE_SHARE

    def conclude(
        self, tallies: Mapping[str, Tally], count: int
    ) -> tuple[float, Distribution, Estimate]:
        """Its value, its null law and its p-value, from the first `count` draws."""
        drawn = {member: terms for member, terms in self.members.items() if member.name in tallies}
        values = [np.append(self._observed[m], tallies[m.name].head[:count]) for m in drawn]
        self._ranking = Ranking(drawn, np.array(values))
        value, null = float(self._ranking.pooled[0]), Distribution(Tally(self._ranking.pooled[1:]))
        found = inference.p_value(null, value, "lower")
        self._part_p = found.value / self.share
        if (least := min([1.0, *self._whole_p.values()])) < self._part_p:
            return value, null, Estimate(least, 0.0)
        return value, null, Estimate(self._part_p, found.se / self.share)

    def clues(self, alpha: float) -> Iterator[Clue]:
        """The members that drove a rejection, in their declared order."""
        rejected = inference.rejects(self._part_p, alpha)
        limits = self._ranking.limits(alpha * self.share) if rejected else {}
        for member in self.members:
            if member in limits:
                yield Clue(member, self._part, self._ranking.strength(member), limits[member])
            elif self._whole_p.get(member, 1.0) <= alpha:
                yield Clue(member, self._group, self._whole_p[member], self._limit(member, alpha))

    def _limit(self, member: BoundStatistic, alpha: float) -> float:
        reference = member.reference(self._group.n, self._group.p)
        assert reference is not None
        level = inference.tail_share(alpha * _WHOLE_SHARE / len(self.on_whole), member.tail)
        low = reference.cdf(member.evaluate(self._group.preparation.sample).value)[0] < 0.5
        return float(reference.ppf(level) if low else reference.isf(level))
