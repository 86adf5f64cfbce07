"""How much a test may simulate. Work is counted from declared costs, and never by the clock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from mvnlab.engine.inference import replications_needed
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.combination import calibration_size
from mvnlab.session.orders import sampling_nanoseconds
from mvnlab.session.selection import COSTLY_AT_MOST

USUAL_DRAWS = 20_000
DRAWS = (USUAL_DRAWS, 10_000, 5_000, 2_000, 1_000, 500)
_LOOKS = (200, *reversed(DRAWS))
_SUBSAMPLES = (20_000, 10_000, 5_000, 2_000, 1_000)
# Where no such subsample is quick, fewer draws cost less power than fewer rows do.
FEW_DRAWS = (200, 100)
_FINE_SUBSAMPLES = (5_000, 4_000, 3_000, 2_500, 2_000, 1_500, 1_200, *range(1_000, 100, -100))
# The checks of a column given the others need more rows than columns. With so many more they begin
# to find a curve, and have nearly all their power. Few columns take little of it.
_FEW_SPARE_ROWS, _AMPLE_SPARE_ROWS, _AMPLE_A_COLUMN = 200, 1_000, 5
# What the rest of a test takes for each number of the table, while a second core stands idle.
_UNSHARED_NANOSECONDS = 1_500
# Each null sample of rating items fits every pair anew, and needs three rows for each item.
MOST_ITEMS = 200
# Shared among more groups than these, minor rows would be lost, and looks cost more than they save.
_MOST_SHARING = 10


@dataclass(frozen=True)
class Effort:
    """The number of null `draws`, and the size of the `subsample` if not all rows are tested.

    `looks` are the smaller numbers of draws after which the simulation may stop early.
    `items` is the number of columns, if not all are tested.
    """

    draws: int
    looks: tuple[int, ...] = ()
    subsample: int | None = None
    items: int | None = None


@dataclass(frozen=True)
class SimulationCost:
    """Simulating a statistic with p columns. `extra` is the null law's own cost for each number."""

    statistic: BoundStatistic
    p: int
    extra: float = 0

    def nanoseconds(self, n: int, draws: int) -> float:
        p, is_ranked = self.p, self.statistic.declaration.ranked
        if self.statistic.members and not is_ranked:
            draws += calibration_size(n, p)
        sampling = sampling_nanoseconds(n, p)
        if is_ranked:
            # A conditional sample is whitened to be drawn and, unless it is wide, to be measured.
            rank = min(n, p)
            sampling = sampling_nanoseconds(n, rank) + (sampling if n > p else n * p * (8 + n / 16))
            if self.extra:
                # After the data's steps each has a covariance of its own, to be decomposed.
                sampling += (1 if n > p else 0.3) * rank**3
        return draws * (sampling + self.statistic.cost(n, p).nanoseconds(n, p) + self.extra * n * p)


@dataclass(frozen=True)
class Budget:
    """Every limit on a test's work. All but the last two are nanoseconds of one core.

    named: for a statistic that has a simulation of its own.
    costly: for a costly statistic that `--all` brought in.
    minor: for each row of a default test that has no part in the verdict.
    ranked: for a ranked combination. It may spend twice this on 1,000 draws.
    longest: past this, a ranked combination tests a subsample, and a minor row is not simulated.
    wide: for a ranked combination with so many columns that no subsample is quick.
    widest: for that and the rest of the test, if it takes this to have rows to spare. The
        combination then has at least twice `wide`.
    remedies: for all the trials of remedies. One that costs over 1.5 times this is not begun.
    negligible: work that is not worth saving by stopping early.
    numpy_at_once, numpy_in_all: where no kernel is compiled yet, what NumPy may do in one test and
        in all tests together before compiling pays. These count pairs and cells, times draws.
    """

    named: float = 5e9
    costly: float = COSTLY_AT_MOST
    minor: float = 0.4e9
    ranked: float = 0.7e9
    longest: float = 2.5e9
    wide: float = 5e9
    widest: float = 22e9
    remedies: float = 2.5e9
    negligible: float = 0.05e9
    numpy_at_once: float = 1e9
    numpy_in_all: float = 3e9

    def shared_by(self, groups: int) -> "Budget":
        """Each group's part. No group loses rows for being one of many."""
        few = min(groups, _MOST_SHARING)
        ranked, minor, negligible = self.ranked / groups, self.minor / few, self.negligible / few
        return replace(self, ranked=ranked, minor=minor, negligible=negligible)

    def for_ranked(
        self, cost: SimulationCost, n: int, choices: Sequence[int], alpha: float, least_rows: int
    ) -> Effort:
        """The most draws among the falling `choices`, on a subsample if the fewest are too slow."""
        rows, usual = n, [draws for draws in choices if draws not in FEW_DRAWS]
        if cost.nanoseconds(n, usual[-1]) > self.longest:
            sizes = (size for size in _SUBSAMPLES if least_rows <= size <= n / 2 and n >= 4_000)
            quick = (s for s in sizes if cost.nanoseconds(s, 2 * usual[-1]) <= self.longest)
            if not (rows := next(quick, 0)):
                return self._for_many_columns(cost, n, choices, alpha, least_rows)
        affordable = (
            draws
            for draws in usual
            if cost.nanoseconds(rows, draws) <= self.ranked * (2 if draws <= 1000 else 1)
        )
        return self._with_looks(cost, n, rows, next(affordable, usual[-1]), alpha)

    def _for_many_columns(
        self, cost: SimulationCost, n: int, choices: Sequence[int], alpha: float, least_rows: int
    ) -> Effort:
        """The most rows that 200 draws allow, or that 100 do if those are under 1,000.

        More are taken, at a greater cost, where that leaves enough of them over the columns.
        """
        sizes = [n, *(size for size in _FINE_SUBSAMPLES if least_rows <= size <= 0.85 * n)]
        for fewest in [draws for draws in choices if draws in FEW_DRAWS] or choices[-1:]:
            rows = next((s for s in sizes if cost.nanoseconds(s, fewest) <= self.wide), sizes[-1])
            if rows >= min(n, _SUBSAMPLES[-1]):
                break
        spare = min(_AMPLE_SPARE_ROWS, _AMPLE_A_COLUMN * cost.p)
        ample = min((s for s in sizes if s >= cost.p + spare), default=n)
        left = max(self.widest - _UNSHARED_NANOSECONDS * n * cost.p, 2 * self.wide)
        better = (s for s in sizes if max(rows, cost.p + _FEW_SPARE_ROWS) <= s <= ample)
        rows = next((s for s in better if cost.nanoseconds(s, fewest) <= left), rows)
        affordable = (d for d in choices if d <= 500 and cost.nanoseconds(rows, d) <= self.wide)
        return self._with_looks(cost, n, rows, next(affordable, choices[-1]), alpha)

    def _with_looks(
        self, cost: SimulationCost, n: int, rows: int, draws: int, alpha: float
    ) -> Effort:
        looks = tuple(
            look
            for look in (FEW_DRAWS if draws in FEW_DRAWS else _LOOKS)
            if 1 / alpha < look < draws and cost.nanoseconds(rows, look) >= self.negligible
        )
        return Effort(draws, looks, rows if rows < n else None)

    def for_minor(
        self, cost: SimulationCost, n: int, verdict: Effort, alpha: float
    ) -> Effort | None:
        """The part of the `verdict`'s null samples that a minor row can afford, if any."""
        fewest = replications_needed(alpha, cost.statistic.tail, 2)
        each = cost.statistic.cost(n, cost.p).nanoseconds(n, cost.p)
        most = min(max(verdict.draws // 4, 3 * fewest, 200), self.minor / each, verdict.draws)
        if not (choices := [draws for draws in (50, 100, *_LOOKS) if fewest <= draws <= most]):
            return None
        return Effort(choices[-1], tuple(look for look in verdict.looks if look < choices[-1]))

    def affords_a_full_table(self, cost: SimulationCost, n: int, sharing: int) -> bool:
        """Whether a minor row may as well have stored draws, which so many groups are `sharing`."""
        return cost.nanoseconds(n, USUAL_DRAWS) <= 1.5 * self.minor * min(sharing, _MOST_SHARING)


BUDGET = Budget()
