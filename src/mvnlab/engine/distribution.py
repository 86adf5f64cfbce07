"""The simulated distribution of a statistic: ranks of values, and values of ranks."""

import math

import numpy as np

from mvnlab.engine.tally import Tally
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.ties import tie_width


class Distribution:
    """Exact while every draw is kept, and in each tail's extremes after that.

    Elsewhere it interpolates between the counts of a grid so fine that the error is a few
    hundredths of the Monte Carlo error.
    """

    def __init__(self, tally: Tally) -> None:
        self.count = tally.count
        self._exact = tally.fold is None
        if tally.fold is None:
            self._values = np.sort(tally.head)
            return
        rest, fold, edges = np.sort(tally.rest), tally.fold, tally.frame.edges
        low = np.sort(np.concatenate([fold.lowest, rest[rest <= fold.lowest[-1]]]))
        high = np.sort(np.concatenate([fold.highest, rest[rest >= fold.highest[0]]]))
        # The innermost extreme may have ties that were not kept, so its counts are not known.
        lows, highs = np.unique(low[low < low[-1]]), np.unique(high[high > high[0]])
        values = np.concatenate([edges, lows, highs, [-np.inf, np.inf]])
        self._values, first = np.unique(values, return_index=True)

        def counts(side: str, folded: Floats) -> Floats:
            def among(ordered: Floats, at: Floats) -> Floats:
                return np.asarray(np.searchsorted(ordered, at, "left" if side == "<" else "right"))

            beneath_high = self.count - len(high)
            known = folded + among(rest, edges), among(low, lows), beneath_high + among(high, highs)
            infinite = tally.undefined
            ends = (0, self.count - infinite * (high[-1] == np.inf))
            if side == "≤":
                ends = (infinite * (low[0] == -np.inf), self.count)
            return np.asarray(np.concatenate([*known, ends])[first], dtype=np.float64)

        self._below = counts("<", fold.below.astype(np.float64))
        self._up_to = counts("≤", (fold.below + fold.tied).astype(np.float64))

    def below(self, value: float) -> int:
        """How many draws are less than the value."""
        if self._exact:
            return int(self._values.searchsorted(value, "left"))
        return self._interpolated(value, self._below)

    def above(self, value: float) -> int:
        """How many draws are greater than the value."""
        if self._exact:
            return self.count - int(self._values.searchsorted(value, "right"))
        return self.count - self._interpolated(value, self._up_to)

    def ranked(self, rank: int) -> float:
        """The draw of this rank, from 1 for the least."""
        if self._exact:
            return float(self._values[rank - 1])
        at = int(self._up_to.searchsorted(rank, "left"))
        if self._below[at] < rank:
            return float(self._values[at])
        left, right = float(self._values[at - 1]), float(self._values[at])
        if math.isinf(left) or math.isinf(right):
            return right if math.isinf(left) else left
        share = (rank - self._up_to[at - 1]) / (self._below[at] - self._up_to[at - 1] + 1)
        return left + float(share) * (right - left)

    def tie_width(self, value: float) -> float:
        """How far rounding alone may put a draw from this value."""
        quartiles = (self.ranked(math.ceil(share * self.count)) for share in (0.25, 0.75))
        return float(tie_width(np.asarray(value), *quartiles))

    def _interpolated(self, value: float, at_knots: Floats) -> int:
        at = int(self._values.searchsorted(value, "left"))
        if self._values[at] == value:
            return int(at_knots[at])
        left, right = float(self._values[at - 1]), float(self._values[at])
        share = 1.0 if math.isinf(left) else (value - left) / (right - left)
        return round(float(self._up_to[at - 1] + share * (self._below[at] - self._up_to[at - 1])))
