"""The rows of a test that are about a stated mean and covariance, and their p-values."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mvnlab.commands.normality.budget import FEW_DRAWS, USUAL_DRAWS
from mvnlab.commands.normality.outcome import TestRow
from mvnlab.commands.normality.request import Request
from mvnlab.commands.normality.stated_distribution import Stated
from mvnlab.commands.normality.stated_names import COVARIANCE, MEAN
from mvnlab.commands.normality.stopping import is_settled
from mvnlab.context import current
from mvnlab.engine.inference import proportion, rejects, replications_needed
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.stated_checks import (
    Checks,
    CovarianceChecks,
    MeanChecks,
    StudentisedMeanChecks,
)
from mvnlab.output.numbers import duration_text
from mvnlab.preparation import PreparedGroup
from mvnlab.preparation.null_methods import SIMULATED
from mvnlab.registry.fingerprint import digest
from mvnlab.spelling import option

# The method of a p-value that rests on Sheppard's correction, and so is approximate.
SHEPPARD = "sheppard"

_DRAWS = (200, 500, 1_000, 2_000, 5_000, 10_000, USUAL_DRAWS)
# In nanoseconds: the usual work for all groups, and the most for one that needs many draws.
_QUICK, _LONGEST = 0.5e9, 2.5e9
# With fewer, the steps of the p-value would waste some of the level.
_FINE_DRAWS = 2_000
_BLOCK_NUMBERS = 2**19
_ANNOUNCED_SECONDS = 10


class _NullDraws:
    """Each test has a stream of its own, or their p-values would not be independent."""

    def __init__(self, checks: Checks, name: str, seed: int) -> None:
        self._checks, self._blocks = checks, list[Floats]()
        self._seeds = np.random.SeedSequence(seed, spawn_key=(int(digest(name)[:8], 16),))

    def first(self, count: int) -> Floats:
        size = min(max(_BLOCK_NUMBERS // self._checks.numbers, 1), 500)
        while size * len(self._blocks) < count:
            rng = np.random.Generator(np.random.SFC64(*self._seeds.spawn(1)))
            self._blocks.append(self._checks.draw(rng, size))
        return np.concatenate(self._blocks)[:count]


@dataclass(frozen=True)
class RowMaker:
    """`level` is the least at which a row is judged. A replay has the `stored` rows' draws."""

    request: Request
    level: float
    group_count: int
    stored: Mapping[tuple[str | None, str], int | None] = field(default_factory=dict)
    _shared: dict[tuple[str, int], _NullDraws] = field(default_factory=dict, init=False)

    def rows(self, stated: Stated, group: PreparedGroup) -> dict[str, TestRow]:
        data, model = group.preparation.data, group.preparation.model
        if stated.covariance is None:
            return {MEAN: self.studentised_mean(stated, group)}
        checks, df = dict[str, Checks](), group.n - model.rank
        if stated.mean is not None:
            checks[MEAN] = MeanChecks((data - stated.mean) / stated.deviations, stated.correlations)
        residuals = model.centred(data) / stated.deviations
        checks[COVARIANCE] = CovarianceChecks(residuals, stated.correlations, df)
        method, rows = SHEPPARD if stated.is_rounded else SIMULATED.name, {}
        # Groups of one size share their draws, unless each has its own correction for rounding.
        shared = {} if stated.is_rounded else self._shared
        for name, each in checks.items():
            null = shared.setdefault((name, df), _NullDraws(each, name, self.request.seed))
            rows[name] = self._row(name, each, null, group, method)
        return rows

    def studentised_mean(self, stated: Stated, group: PreparedGroup) -> TestRow:
        """The mean's test by the group's own covariance."""
        assert stated.mean is not None
        checks = StudentisedMeanChecks(group.preparation.data - stated.mean)
        null = _NullDraws(checks, MEAN, self.request.seed)
        return self._row(MEAN, checks, null, group, SIMULATED.name)

    def _row(
        self, name: str, checks: Checks, null: _NullDraws, group: PreparedGroup, method: str
    ) -> TestRow:
        alpha, stored = self.request.alpha, self.stored.get((group.name, name))
        looks = [stored] if stored else self._looks(checks)
        if (seconds := looks[-1] * checks.nanoseconds / 1e9) > _ANNOUNCED_SECONDS:
            current().announce(
                f"Testing the stated values takes up to {duration_text(seconds)} at this size. "
                f"Fewer columns ({option('columns')}) shorten that most."
            )
        for draws in looks:
            hits = int((null.first(draws) <= checks.value).sum())
            if is_settled(p_value := (1 + hits) / (1 + draws), draws, alpha, "lower"):
                break
        return TestRow(
            statistic=name,
            group=group.name,
            n=group.n,
            p=group.p,
            measure=checks.value,
            value=checks.value,
            p_value=p_value,
            p_value_se=proportion(hits, draws).se,
            method=method,
            replications=draws,
            alpha=alpha,
            reject=rejects(p_value, alpha),
            p_value_is_bound=not hits or None,
        )

    def _looks(self, checks: Checks) -> list[int]:
        """As many draws as are quick, and enough for a rejection after every adjustment."""
        quick = _QUICK / self.group_count / checks.nanoseconds
        most = max(draws for draws in _DRAWS if draws <= max(quick, _DRAWS[0]))
        if asked := self.request.replications:
            return [max(asked, min(most, _FINE_DRAWS))]
        if most * checks.nanoseconds > _LONGEST:
            most = min(FEW_DRAWS)
        needed = replications_needed(self.level, "lower", 2)
        most = max(most, min(needed, max(USUAL_DRAWS, int(_LONGEST / checks.nanoseconds))))
        return [*(draws for draws in _DRAWS if draws < most), most]
