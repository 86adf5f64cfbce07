"""Filling a table's gaps at random from the normal distribution's posterior, by a Gibbs sampler.

A normal table that is completed so is again a normal table, if its values are missing at random.
So is one whose censored cells are drawn beyond their limits.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mvnlab.dataset import Limits
from mvnlab.numerics.floats import Floats
from mvnlab.preparation.chains import MOST_SWEEPS, Chain, LeanChain, sweeps_a_step
from mvnlab.preparation.models import Model

_MOST, _FEWEST = 400, 40
_MOST_NUMBERS = 10**7
_WARM_UP = 200
# A longer table warms up on so many of its rows, and then takes a few steps on them all.
_WARM_UP_ROWS, _LAST_STEPS = 5000, 20
# Where that would take more seconds than these, a chain warms up only until it has settled.
_QUICK_SECONDS = 0.5
# A round of its steps should shrink what is left of the start to this share.
_LEFT_BY_A_ROUND, _LEAST_ROUND = 0.05, 3


def completion_count(n: int, p: int) -> int:
    """One, if too few are affordable to say how much they differ."""
    count = min(_MOST, _MOST_NUMBERS // (n * p))
    return count if count >= _FEWEST else 1


def completions(
    observed: Floats,
    model: Model,
    seed: int,
    limits: Limits | None = None,
    count: int = 0,
    may_settle: bool = True,
    expect: Callable[[float], None] = lambda seconds: None,
) -> Floats:
    """As (count, n, p). Each block of the model has a covariance of its own.

    Unless a large table's chain `may_settle`, it has the whole warm-up. `expect` is told roughly
    how many seconds of one core each piece of work will take, before it is begun.
    """
    rng, count = np.random.default_rng(seed), count or completion_count(*observed.shape)
    found, warming = np.empty((count, *observed.shape)), _WarmUp(rng, may_settle, expect)
    for rows, inner in model.blocks():
        block = observed[rows]
        centre = np.nanmedian(block, axis=0)
        scale = np.nanmean(np.abs(block - centre), axis=0)
        if own := limits and limits.of_rows(rows):
            own = Limits(own.sides, (own.values - centre) / scale)
        chain = warming.chain((block - centre) / scale, own, inner, count)
        for each in found:
            each[rows] = np.where(np.isnan(block), centre + scale * chain.step(), block)
    return found


@dataclass(frozen=True)
class _WarmUp:
    rng: np.random.Generator
    may_settle: bool
    expect: Callable[[float], None]

    def chain(self, z: Floats, limits: Limits | None, model: Model, count: int = 0) -> Chain:
        """One that has forgotten its start, and is to take `count` steps more."""
        is_long = len(z) > 2 * _WARM_UP_ROWS and model.rank == 1
        steps, seconds = _LAST_STEPS if is_long else _WARM_UP, _step_seconds(z, limits)
        if self.may_settle and _WARM_UP * seconds > _QUICK_SECONDS:
            return self._settled(z, limits, model, count, seconds)
        self.expect((steps + count) * seconds)
        chain = Chain(z, limits, model, self.rng)
        if is_long:
            self._start_from_some_rows(chain, z, limits, model)
        for _ in range(steps):
            chain.step()
        return chain

    def _settled(
        self, z: Floats, limits: Limits | None, model: Model, count: int, seconds: float
    ) -> Chain:
        """It takes rounds of steps, until one moves it no further than chance would.

        A step leaves of the start the share of the information that is missing. Gaps hold the most
        where they fall in the tails of another column, and a round is long enough for that.
        """
        from scipy.special import chdtrc, chdtri

        (n, p), share = z.shape, _unknown_share(np.isnan(z), model)
        in_tails = chdtrc(3, chdtri(1, _unknown_share(_gaps(z, limits), model)))
        steps = math.ceil(math.log(_LEFT_BY_A_ROUND, max(share, in_tails)))
        steps = min(max(steps, _LEAST_ROUND), _WARM_UP)
        chance = 1 + 4 * math.sqrt(2 * share / (1 - share))
        self.expect((2 + steps + count) * seconds)
        chain = LeanChain(z, limits, model, self.rng)
        # That pays where they are a small part of the rows, and yet many for the columns.
        if 100 * p < 10 * _WARM_UP_ROWS < n and model.rank == 1:
            self._start_from_some_rows(chain, z, limits, model)
        # After these, the fit that it is compared with is not that of the first guess.
        for _ in range(2):
            chain.step()
        for taken in range(0, _WARM_UP, steps):
            if taken:
                self.expect(steps * seconds)
            if chain.moved(min(steps, _WARM_UP - taken)) <= chance:
                break
        return chain

    def _start_from_some_rows(
        self, chain: Chain, z: Floats, limits: Limits | None, model: Model
    ) -> None:
        rows = self.rng.choice(len(z), _WARM_UP_ROWS, replace=False)
        first = self.chain(z[rows], limits and limits.of_rows(rows), model)
        for _ in range(MOST_SWEEPS if limits else 1):
            chain.fill(first.table.mean(axis=0), first.precision)


def _gaps(z: Floats, limits: Limits | None) -> NDArray[np.bool_]:
    return np.asarray(np.isnan(z) & (limits.sides == 0 if limits else True))


def _unknown_share(unknown: NDArray[np.bool_], model: Model) -> float:
    """Of the rows that the fit leaves spare, those that lack either of the two emptiest columns."""
    (n, p), counts = unknown.shape, np.sort(unknown.sum(axis=0))[-2:]
    known = 1 - counts / max(n - p - model.rank, 1)
    return float(np.clip(1 - known.clip(0).prod(), 1e-9, 0.999))


def _step_seconds(z: Floats, limits: Limits | None) -> float:
    """The products of the rows, the covariance's factors, and one for each pattern of gaps."""
    (n, p), is_gap = z.shape, _gaps(z, limits)
    gaps = is_gap.sum(axis=1).astype(float)
    # Rows that differ in their gaps hardly ever have one sum of these roots.
    distinct = gaps[np.unique(is_gap @ np.sqrt(np.arange(2, p + 2)), return_index=True)[1]]
    work = n * p * (30 + 0.03 * p) + 0.06 * np.count_nonzero(gaps) * p**2 + 0.1 * p**3
    work += float(5 * gaps @ gaps + distinct**2 @ (20 + 0.03 * distinct))
    return float(sweeps_a_step(limits) * work / 1e9)
