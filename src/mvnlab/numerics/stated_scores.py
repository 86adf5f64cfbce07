"""Where a sample departs from a stated mean and covariance, as signed normal scores."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mvnlab.numerics.floats import Floats


@dataclass(frozen=True)
class Scores:
    """`residuals` are in stated standard deviations, and lost `rank` degrees of freedom to the fit.

    With `suspects`, the rows are not taken to be normal. A score then allows for their fourth
    moments, and is the lesser of those with and without the suspect rows.
    """

    residuals: Floats
    rank: int
    stated_correlations: Floats
    suspects: Sequence[int] | None = None

    @property
    def df(self) -> int:
        return len(self.residuals) - self.rank

    @functools.cached_property
    def ratios(self) -> Floats:
        """Each column's variance over the stated one."""
        return np.asarray(np.square(self.residuals).sum(axis=0) / self.df)

    @functools.cached_property
    def correlations(self) -> Floats:
        unit = self.residuals / np.sqrt(self.df * self.ratios)
        return np.asarray(unit.T @ unit).clip(-1 + 1e-15, 1 - 1e-15)

    def of_variances(self, common: float = 1) -> Floats:
        """Against `common` times the stated variances."""

        def scores(rows: Floats) -> Floats:
            return self._of_squares(np.square(rows) / common, 2, self.suspects is not None)

        return self._least(scores)

    def of_scale(self, columns: NDArray[np.intp]) -> float:
        """Of these columns' mean ratio. It holds whether or not the stated correlations do."""
        spread = 2 * np.square(self.stated_correlations[np.ix_(columns, columns)]).mean()

        def scores(rows: Floats) -> Floats:
            squares = np.square(rows[:, columns]).mean(axis=1, keepdims=True)
            return self._of_squares(squares, spread, True)

        return float(self._least(scores)[0])

    def of_correlations(self) -> Floats:
        """For the pairs of `np.triu_indices(p, 1)`."""
        pairs = np.triu_indices(len(self.ratios), 1)
        stated = np.arctanh(self.stated_correlations[pairs])

        def scores(rows: Floats) -> Floats:
            n, z = len(rows), rows / np.sqrt(np.square(rows).mean(axis=0))
            r, df = (z.T @ z / n).clip(-1 + 1e-15, 1 - 1e-15), max(n - self.rank - 1, 1)
            gaps = np.arctanh(r[pairs]) - stated
            if self.suspects is not None:
                squares = z * z
                even, odd = squares.T @ squares / n, (squares * z).T @ z / n
                own = np.add.outer(np.diag(even), np.diag(even))
                spread = even * (1 + r * r / 2) - r * (odd + odd.T) + r * r * own / 4
                gaps /= np.sqrt(np.maximum(spread[pairs] / (1 - r[pairs] ** 2) ** 2, 1))
            return t_scores(math.sqrt(df) * np.sinh(gaps), df)

        return self._least(scores)

    def extreme_direction(self) -> tuple[float, Floats] | None:
        """The variance ratio that lies furthest past Marchenko and Pastur's limits, if one does,
        and the columns' weights in its direction."""
        whitening = np.linalg.inv(np.linalg.cholesky(self.stated_correlations))
        products = self.residuals.T @ self.residuals / self.df
        ratios, axes = np.linalg.eigh(whitening @ products @ whitening.T)
        edge, ends = math.sqrt(len(ratios) / self.df), np.sqrt(ratios[[0, -1]].clip(1e-300))
        past = [(1 - edge) / ends[0], ends[1] / (1 + edge)]
        at = -int(np.argmax(past))
        return (float(ratios[at]), axes[:, at] @ whitening) if max(past) > 1 else None

    def _of_squares(self, squares: Floats, spread: float, is_measured: bool) -> Floats:
        """`spread` is a square's variance over its squared mean, in normal rows."""
        df, means = max(len(squares) - self.rank, 1), squares.mean(axis=0)
        measured = (squares / means).var(axis=0) if is_measured else 0
        effective = 2 * df / np.maximum(spread, measured)
        value = effective * means * len(squares) / df
        below, above = special.chdtr(effective, value), special.chdtrc(effective, value)
        return np.asarray(np.where(below < above, special.ndtri(below), -special.ndtri(above)))

    def _least(self, scores: Callable[[Floats], Floats]) -> Floats:
        found = scores(self.residuals)
        if self.suspects is None:
            return found
        rest = np.delete(self.residuals, self.suspects, axis=0)
        without = scores(rest - rest.mean(axis=0))
        return np.asarray(found.clip(np.minimum(without, 0), np.maximum(without, 0)))


def t_scores(t: Floats, df: int) -> Floats:
    return np.asarray(-np.sign(t) * special.ndtri(special.stdtr(df, -np.abs(t))))


def significant(scores: Floats, level: float, sizes: Floats) -> NDArray[np.intp]:
    """The places of the scores that pass Bonferroni's limit, the greatest of the `sizes` first."""
    places = np.flatnonzero(2 * len(scores) * special.ndtr(-np.abs(scores)) <= level)
    return places[np.argsort(-np.abs(sizes[places]), kind="stable")]
