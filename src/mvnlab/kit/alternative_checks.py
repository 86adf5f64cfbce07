"""The checks of an alternative's samples, and of what it declares about them.

Those that simulate use tests at a level far below one in a million, since some are asymptotic.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mvnlab.errors import NotApplicableError
from mvnlab.kit.trial import Judgement, Supply
from mvnlab.numerics.floats import Floats
from mvnlab.registry.alternative import Alternative, Law, Shape
from mvnlab.registry.sample import Sample
from mvnlab.registry.vetting import vet_law

_LEVEL, _ERRORS = 1e-9, 7
_SAMPLES, _ROWS, _BATCHES = 10_000, 20, 40
# Where one sample has more than this share of a sum of squares, its standard error means little.
_LARGEST_SHARE = 0.25


@dataclass(frozen=True)
class AlternativeTrial:
    law: Law
    supply: Supply

    @property
    def n(self) -> int:
        return max(_ROWS, self.law.least_n)

    @property
    def family(self) -> Alternative | None:
        """None for a product, a rotation or a mixture."""
        return None if self.law.factors else self.law.families[0][0]

    def widths(self, *wanted: int) -> list[int]:
        """For each p, the nearest at which it can be drawn."""
        possible = [p for p in range(1, 31) if not self.law.obstacle(p)]
        if not possible:
            raise NotApplicableError(f"it can be drawn at no p tried: {self.law.obstacle(2)}")
        return list(dict.fromkeys(min(possible, key=lambda p: abs(p - each)) for each in wanted))

    def draw(self, purpose: str, shape: Shape) -> Floats:
        return self.law.draw(self.supply.stream(purpose, shape[1:]), shape)

    @cached_property
    def many(self) -> list[Floats]:
        """At each of two p, `_BATCHES` batches end to end."""
        shapes = [(_SAMPLES // _BATCHES, self.n, p) for p in self.widths(2, 5)]
        return [
            np.concatenate([self.draw(f"batch {at}", shape) for at in range(_BATCHES)])
            for shape in shapes
        ]


def check_shapes(trial: AlternativeTrial) -> Judgement:
    widths = trial.widths(1, 2, 5)
    for p, n, batch in itertools.product(widths, (trial.n, trial.n + 11), (1, 3)):
        trial.draw("shapes", (batch, n, p))
    return "passed", f"Real numbers of the shape asked for, at p = {', '.join(map(str, widths))}."


def check_seed(trial: AlternativeTrial) -> Judgement:
    for p in trial.widths(2, 5):
        vet_law(trial.law, trial.n, p)
    return "passed", "The same samples for the same seed, and others for another."


def check_regular(trial: AlternativeTrial) -> Judgement:
    for p in trial.widths(2, 5):
        n = max(trial.n, 10 * p)
        share = Sample(trial.draw("regular", (200, n, p))).factors.singular.mean()
        if share:
            return "failed" if share == 1 else "note", (
                f"At n = {n}, p = {p}, {share:.1%} of its samples are singular or not finite. "
                "Every test is counted as rejecting those."
            )
    return "passed", "No sample was singular or infinite."


def check_independence(trial: AlternativeTrial) -> Judgement:
    """Samples that share a random number make the batches differ, or neighbours alike."""
    from scipy import stats

    for x in trial.many:
        for summary in _summaries(x):
            differ = np.ptp(summary) > 0 and stats.kruskal(*np.split(summary, _BATCHES))[1] < _LEVEL
            if differ or _are_related(summary[::2], summary[1::2]):
                return "failed", (
                    "The samples of a batch are not independent, so the standard error of a power "
                    "would be wrong. Draw every random number anew for each sample, along the "
                    "first axis."
                )
    return "passed", "The samples of a batch showed no dependence."


def check_univariate(trial: AlternativeTrial) -> Judgement:
    from scipy import stats

    if not trial.family or not trial.family.univariate:
        return "skipped", "It is not declared univariate."
    for x in trial.many:
        first = x[:, 0, 0]
        others = {"rows": x[:, 1, 0]} | ({"columns": x[:, 0, -1]} if x.shape[2] > 1 else {})
        for what, other in others.items():
            if _are_related(first, other):
                return "failed", f"It is declared univariate, but its {what} are not independent."
            if stats.ks_2samp(first, other, method="asymp").pvalue < _LEVEL:
                return "failed", f"It is declared univariate, but its {what} are not alike."
    return "passed", "Its entries look like independent copies of one variable."


def check_moments(trial: AlternativeTrial) -> Judgement:
    tried, doubtful = dict[str, None](), dict[str, None]()
    for x in trial.many:
        p = x.shape[2]
        for kind, what, terms, claimed in _claims(trial, x):
            tried[kind] = None
            is_light = _has_light_tails(terms)
            # Capping squares can only lower their mean, so that much is known whatever the tails.
            capped = np.minimum(terms, np.quantile(terms, 0.99))
            is_over = kind == "variance" and _errors_from(capped, claimed) > _ERRORS
            if is_over or (is_light and abs(_errors_from(terms, claimed)) > _ERRORS):
                return "failed", (
                    f"At p = {p}, the {what} should be {claimed:.4g} by its declaration, but is "
                    f"{terms.mean():.4g} in {_SAMPLES * trial.n:,} rows."
                )
            if not is_light and claimed < math.inf:
                doubtful[kind] = None
    if not tried:
        return "skipped", "It declares no mean or variance."
    if doubtful:
        return "note", f"Its tails are too heavy to confirm: {', '.join(doubtful)}."
    return "passed", f"As declared: {', '.join(tried)}."


def check_normal(trial: AlternativeTrial) -> Judgement:
    from scipy import stats

    if not trial.law.is_normal:
        return "skipped", "It is not declared normal."
    for x in trial.many:
        rows = x.reshape(-1, x.shape[2])
        radii = Sample(rows).squared_radii[0]
        found = [stats.kstest(radii, stats.chi2(x.shape[2]).cdf, method="asymp").pvalue]
        found += [stats.normaltest(each).pvalue for each in (*rows.T, rows.sum(axis=1))]
        if not np.min(found) >= _LEVEL:
            return "failed", f"It is declared normal, but at p = {x.shape[2]} its rows are not."
    return "passed", "Its columns and distances are those of a normal distribution."


def _summaries(x: Floats) -> Iterator[Floats]:
    """Each sample's place, spread and agreement between columns, whatever its tails."""
    x = np.clip(x, -1e150, 1e150)
    centred = x - np.median(x, axis=1, keepdims=True)
    yield np.median(x[:, :, 0], axis=1)
    yield np.median(np.abs(centred[:, :, -1]), axis=1)
    yield np.sign(centred[:, :, 0] * centred[:, :, -1]).mean(axis=1)


def _are_related(first: Floats, second: Floats) -> bool:
    """Fisher's exact test, of being above the median and of being far from it."""
    from scipy import stats

    def halves(values: Floats) -> list[NDArray[np.bool_]]:
        distances = np.abs(values - np.median(values))
        return [each > np.median(each) for each in (values, distances)]

    for one, other in itertools.product(halves(first), halves(second)):
        table = np.bincount(2 * one.astype(int) + other.astype(int), minlength=4).reshape(2, 2)
        if stats.fisher_exact(table).pvalue < _LEVEL:
            return True
    return False


def _claims(trial: AlternativeTrial, x: Floats) -> Iterator[tuple[str, str, Floats, float]]:
    """A kind of moment, its description, a term for each sample, and their declared mean."""
    law, p = trial.law, x.shape[2]
    x = np.clip(x, -1e70, 1e70) @ law.axes(p)
    centred, variances = x - x.mean(axis=(0, 1)), law.variances(trial.n, p)
    for k, (mean, variance) in enumerate(zip(law.means(trial.n, p), variances, strict=True)):
        if mean is not None:
            yield "mean", f"mean of column {k + 1}", x[:, :, k].mean(axis=1), mean
        if variance is not None:
            squares = np.square(centred[:, :, k]).mean(axis=1)
            yield "variance", f"variance of column {k + 1}", squares, variance
    for j, k in itertools.combinations(range(p), 2):
        if variances[j] is not None and variances[j] != math.inf:
            products = (centred[:, :, j] * centred[:, :, k]).mean(axis=1)
            yield "no correlation", f"covariance of columns {j + 1} and {k + 1}", products, 0.0


def _has_light_tails(terms: Floats) -> bool:
    squares = np.square(terms - terms.mean())
    return bool(squares.max() <= _LARGEST_SHARE * squares.sum())


def _errors_from(terms: Floats, claimed: float) -> float:
    """By how many standard errors their mean is above the claim, which may be rounded."""
    error = (
        terms.std() / math.sqrt(len(terms)) + 1e-4 * abs(terms.mean()) + 1e-12 * abs(terms).max()
    )
    return float((terms.mean() - claimed) / error)
