"""Which shape a column has, once a test has shown that it is not normal.

A test's name is no guide: heavy tails set off a test of skewness. So each shape is fitted, and the
one that gains most log-likelihood over the normal, less its parameters, is the one that is named.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mvnlab import Finding, Floats, View

GIVEN_THE_OTHERS = "{0}, given the other columns,"

_MOST_QUANTILES = 2000
_STEPS = 30
_NORMAL = -(math.log(2 * math.pi) + 1) / 2
# Asymmetry is the easiest shape to see by chance, so it must win by this much log-likelihood,
# and by more where the tails are odd too.
_SKEWNESS_MARGIN = 1.5
_LEAST_GROUP = 0.05


def shape_of(z: Floats, subject: str, columns: tuple[int, ...], view: View) -> Finding:
    """Of one standardised column, which the text calls `subject`."""
    found = _pile(z) or _best_fit(z)
    text = found.text.replace("{0}", subject)
    return replace(found, text=text, columns=columns, view=view)


def _pile(z: Floats) -> Finding | None:
    """Far more ties at an end than rounding leaves just inside it."""
    counts = np.unique(z, return_counts=True)[1]
    ends = [("floor", "least", counts), ("ceiling", "greatest", counts[::-1])]
    for shape, end, ties in sorted(ends, key=lambda each: -each[2][0]):
        if len(ties) >= 4 and ties[0] >= 2 * ties[1:3].max() + 2:
            share = int(ties[0]) / len(z)
            text = f"{{0}} has a {shape} ({100 * share:.2g}% of the rows have its {end} value)"
            return Finding(shape, text, measure="share of rows", size=share)
    return None


def _best_fit(z: Floats) -> Finding:
    n, count = len(z), min(len(z), _MOST_QUANTILES)
    y = _untied(z)[(2 * np.arange(count) + 1) * n // (2 * count)]
    y = (y - y.mean()) / (y.std() or 1)
    skewness, excess = float(np.mean(z * z * z)), float(np.mean((z * z) ** 2)) - 3
    side = "right" if skewness > 0 else "left"

    def gain(fit: Callable[[Floats], float]) -> float:
        return n * (float(np.nan_to_num(fit(y), nan=-1)) - _NORMAL) - 1

    def tails(shape: str) -> Finding:
        text = f"{{0}} is {shape} (excess kurtosis {excess:.2f})"
        return Finding(shape, text, measure="excess kurtosis", size=excess)

    skewed = f"{{0}} is skewed to the {side} (skewness {skewness:.2f})"
    unclear = f"{{0}} is not normal (skewness {skewness:z.2f}, excess kurtosis {excess:z.2f})"
    fits = [(gain(_student), tails("heavy-tailed")) if excess > 0 else (gain(_box), tails("flat"))]
    fits += [_wild(z), *_two_groups(y, n)]
    best, found = max(fits, key=lambda fit: fit[0])
    lead = gain(lambda y: _lognormal(y if skewness > 0 else -y)) - max(best, 0)
    if lead > _SKEWNESS_MARGIN + max(best, 0) / 4 * (found.shape != "two groups"):
        return Finding("skewed", skewed, measure="skewness", size=skewness)
    if best > 0 and lead < 0:
        return found
    return Finding("other", unclear, measure="skewness", size=skewness)


def _untied(z: Floats) -> Floats:
    """In order, with rounded values spread over their step: a density could spike on the ties."""
    values, counts = np.unique(z, return_counts=True)
    if len(values) < 3 or len(values) > len(z) / 2:
        return np.sort(z)
    gaps = np.diff(values)
    steps = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps)).clip(max=np.median(gaps))
    within = np.arange(len(z)) - np.repeat(counts.cumsum() - counts, counts)
    shifts = (within + 0.5) / np.repeat(counts, counts) - 0.5
    return np.asarray(np.repeat(values, counts) + np.repeat(steps, counts) * shifts)


def _wild(z: Floats) -> tuple[float, Finding]:
    """All rows but one are normal. That one could be any row, and any distance out."""
    n, row = len(z), int(np.abs(z).argmax())
    variance = max(float(np.delete(z, row).var()), 1e-300)
    gain = -(n - 1) / 2 * math.log(variance) - _NORMAL - math.log(2 * n * abs(z[row]))
    return gain, wild_cell(z, row)


def wild_cell(z: Floats, row: int, subject: str = "{0}") -> Finding:
    rest = np.delete(z, row)
    size = float((z[row] - rest.mean()) / max(rest.std(), 1e-17))
    distance = f"{abs(size):,.1f}" if abs(size) < 1e6 else "over a million"
    side = "above" if size > 0 else "below"
    text = f"{subject} has one wild value, in {{row}} ({distance} SD {side} the rest)"
    return Finding("wild cell", text, row=row, measure="standard deviations", size=size)


def _student(y: Floats) -> float:
    """The mean log density of the best t law, by EM."""
    nu = np.array([[1.0], [2], [3], [5], [8], [15], [40], [150]])
    square, variance = (y - np.median(y)) ** 2, np.ones_like(nu)
    for _ in range(_STEPS):
        weights = 1 / (nu + square / variance)
        weights /= weights.sum(axis=1, keepdims=True)
        square = (y - (weights @ y)[:, None]) ** 2
        variance = (weights * square).sum(axis=1, keepdims=True)
    constant = [math.lgamma((k + 1) / 2) - math.lgamma(k / 2) for k in nu[:, 0]]
    falls = np.log(np.pi * nu * variance) + (nu + 1) * np.log1p(square / variance / nu)
    return float(np.max(constant - falls.mean(axis=1) / 2))


def _box(y: Floats) -> float:
    """The same for a density exp(−|y|^β), which nears the uniform as β grows."""
    return max(
        math.log(beta / 2)
        - math.lgamma(1 / beta)
        - (math.log(beta * np.mean(np.abs(y - centre) ** beta)) + 1) / beta
        for beta in (2.2, 2.5, 3, 4, 7, 15, 50)
        for centre in (0, (y[0] + y[-1]) / 2)
    )


def _lognormal(y: Floats) -> float:
    """The same for a lognormal law that starts below the least value."""
    logs = np.log(y - y.min() + np.geomspace(1e-4, 100, 25)[:, None])
    return float(np.max(_NORMAL - np.log(logs.var(axis=1)) / 2 - logs.mean(axis=1)))


def _two_groups(y: Floats, n: int) -> list[tuple[float, Finding]]:
    """Two normal laws of one variance, by EM from three cuts; only fits with two modes count."""
    upper = (y > np.quantile(y, [[0.15], [0.5], [0.85]])).astype(float)
    for _ in range(_STEPS):
        share = upper.mean(axis=1, keepdims=True)
        high = (upper * y).mean(axis=1, keepdims=True) / share
        low = -high * share / (1 - share)
        variance = np.maximum(1 + high * low, 1e-6)
        first = np.log1p(-share) - (y - low) ** 2 / (2 * variance)
        second = np.log(share) - (y - high) ** 2 / (2 * variance)
        either = np.logaddexp(first, second)
        upper = np.exp(second - either)
    means = (either - np.log(2 * np.pi * variance) / 2).mean(axis=1)
    fits = []
    gaps, shares = ((high - low) / np.sqrt(variance))[:, 0], np.minimum(share, 1 - share)[:, 0]
    for mean, gap, less in zip(means, gaps.tolist(), shares, strict=True):
        if less >= max(_LEAST_GROUP, 3 / n) and gap > 2.4 + 0.5 * math.log(1 / less - 1):
            apart = f"{gap:.1f} SD apart" if gap < 100 else "wholly apart"
            text = f"{{0}} falls into two groups ({less:.0%} and {1 - less:.0%}, {apart})"
            found = Finding("two groups", text, measure="separation in SD", size=gap)
            fits.append((n * (mean - _NORMAL) - 3, found))
    return fits
