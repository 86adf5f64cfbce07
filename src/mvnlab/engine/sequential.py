"""A conditional test of each simulated sample, with null draws until its decision is settled."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from mvnlab.engine.conditional import conditional
from mvnlab.engine.null_laws import NULL
from mvnlab.engine.ranking import Ranking
from mvnlab.numerics.floats import NUDGE, Floats, number_text
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.sample import Generators, Sample

# The chance, at each look, that all the remaining draws would overturn the decision.
RISK = 1e-4
_SMALL_SAMPLE = 400
_NUMBERS_AT_ONCE = 2**17
_SQUARES_AT_ONCE = 2**22


@dataclass(frozen=True)
class Sequential:
    """At most `most` null draws a sample, and fewer once each of the `levels` is decided."""

    most: int
    levels: tuple[float, ...]

    @property
    def name(self) -> str:
        return f"[conditional p, {self.most} at {','.join(map(number_text, self.levels))}]"

    @property
    def usual_draws(self) -> int:
        """A rough mean, for estimates of time."""
        return min(self.most, round(10 / min(self.levels)) + self.most // 10)

    def usual_batch(self, statistic: BoundStatistic, n: int, p: int) -> int:
        """Roughly how many of those a measure is handed at once. Most tests end in two looks."""
        return min(_largest_batch(statistic, n, p), max(1, self.usual_draws // 2))

    def p_value(
        self,
        statistic: BoundStatistic,
        rows: Floats,
        rng: np.random.Generator,
        generators: Generators,
        heartbeat: Callable[[float], None] | None = None,
    ) -> float:
        """It lies on the decided side of each level, however few draws are behind it.

        `rng` draws the null samples. Of the `generators`, the first is the sample's own.
        """
        n, p = rows.shape
        members = statistic.members_at(n, p) if statistic.declaration.ranked else {}
        # These draws are continuous, so none ties with the sample.
        computed, law = [*members] or [statistic], conditional(rows, NULL, near_ties=False)
        together = _largest_batch(statistic, n, p)

        def evaluated(batch: Floats, first: int) -> Floats:
            sample = Sample(batch, compiled=True, same_covariance=True, progress=heartbeat)
            sample.generators = lambda at: generators(first + at)
            sample.progress(0.0)
            return np.array([each.evaluate(sample).value for each in computed])

        parts, drawn, found = list[Floats](), 0, 1.0
        for look in self._looks(n * p):
            while size := min(together, look - drawn):
                batch = law.draw(rng, (size, n, p))
                if drawn:
                    parts.append(evaluated(batch, drawn + 1))
                else:
                    parts.append(evaluated(np.concatenate([rows[None], batch]), 0))
                drawn += size
            table = np.concatenate(parts, axis=1)
            values = Ranking(members, table).pooled if members else table[0]
            below, above = int((values <= values[0]).sum()), int((values >= values[0]).sum())
            place = {"lower": below, "upper": above, "both": min(below, above)}[statistic.tail]
            sides = 2 if statistic.tail == "both" else 1
            found = min(1.0, sides * place / (drawn + 1))
            if all(_is_settled(place, drawn, self.most, level / sides) for level in self.levels):
                break
        return found

    def _looks(self, numbers: int) -> Iterator[int]:
        """After 19, 59, 199, 599, … draws. A small sample's draws cost less than a look does."""
        scale = 100 if numbers <= _SMALL_SAMPLE else 10
        while scale < self.most:
            yield from (step * scale - 1 for step in (2, 6) if step * scale <= self.most)
            scale *= 10
        yield self.most


def _largest_batch(statistic: BoundStatistic, n: int, p: int) -> int:
    together = _NUMBERS_AT_ONCE // (n * p)
    if not statistic.is_lean(n, p):
        together = min(together, _SQUARES_AT_ONCE // n**2)
    return max(together, 1)


@functools.lru_cache(maxsize=8192)
def _is_settled(place: int, drawn: int, most: int, level: float) -> bool:
    """Given the data's place among so many draws, the rest that pass it are beta-binomial."""
    from scipy.special import betaln, gammaln

    left = most - drawn
    more = np.arange(left + 1)
    ways = gammaln(left + 1) - gammaln(more + 1) - gammaln(left - more + 1)
    behind = drawn + 2 - place
    chances = np.exp(ways + betaln(place + more, behind + left - more) - betaln(place, behind))
    rejects = place + more <= level * NUDGE * (most + 1)
    return bool(chances[rejects != (place <= level * NUDGE * (drawn + 1))].sum() <= RISK)
