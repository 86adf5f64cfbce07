"""The members' p-values in a combination: from a calibration stream, or ranked together."""

from collections.abc import Sequence

import numpy as np

from mvnlab.numerics.floats import Floats
from mvnlab.registry.statistic import Tail

# How many gaps between the most extreme values say how fast a tail falls.
_GAPS = 10


def calibration_size(n: int, p: int) -> int:
    """How many null draws calibrate the members. Part of every combination's definition.

    Fewer draws blur the balance between members a little; the size is exact with any number.
    """
    work = n * p * (1 + p / 20 + min(n, 2000) / (40 * p))
    return next((size for size in (20_000, 10_000, 5_000, 2_000, 1_000) if size * work <= 1e8), 500)


def calibrated_p(draws: Floats, values: Floats, tail: Tail) -> Floats:
    """Each value's p-value among the sorted draws, made continuous so that minima do not tie."""
    if tail == "upper":
        return _share_below(-draws[::-1], -values)
    if tail == "lower":
        return _share_below(draws, values)
    both = _share_below(draws, values), _share_below(-draws[::-1], -values)
    return np.asarray(np.minimum(1.0, 2 * np.minimum(*both)))


def harmonic_mean(p_values: Floats, weights: Floats) -> Floats:
    """Of (members, samples), with a weight in each row."""
    return np.asarray(weights.sum() / (weights / p_values).sum(axis=0))


def ranked_p(values: Floats, tails: Sequence[Tail]) -> Floats:
    """Each value's p-value among its own row of (members, samples).

    It treats all samples alike, so that under the null the data's rank in any function of the
    result is uniform.
    """
    signs = np.array([[1.0 if tail == "lower" else -1.0] for tail in tails])
    values = np.clip(values, -1e300, 1e300)
    found = _share_up_to(signs * values)
    if both := [at for at, tail in enumerate(tails) if tail == "both"]:
        found[both] = 2 * np.minimum(found[both], _share_up_to(values[both]))
    return np.minimum(found, 1.0)


def placed_p(draws: Floats, values: Floats, tails: Sequence[Tail]) -> Floats:
    """As `ranked_p` would give each column of `values`, were it alone among the draws."""

    def share(ordered: Floats, own: Floats) -> Floats:
        ranks = np.searchsorted(ordered, own, "right") + 0.5
        gaps = np.diff(ordered[: _GAPS + 1])
        if (behind := gaps @ np.arange(2.0, len(gaps) + 2)) > 0:
            leads = own < ordered[0]
            ranks[leads] = _chance_of_lead(ordered[0] - own[leads], behind, len(gaps))
        return np.asarray(ranks / (len(ordered) + 1))

    found = []
    for row, own, tail in zip(np.sort(draws.clip(-1e300, 1e300)), values, tails, strict=True):
        lower, upper = share(row, own), share(-row[::-1], -own)
        found.append({"lower": lower, "upper": upper, "both": 2 * np.minimum(lower, upper)}[tail])
    return np.minimum(found, 1.0)


def _chance_of_lead(lead: Floats, behind: Floats, gaps: int) -> Floats:
    """That the most extreme value of an exponential tail leads the next by so much."""
    with np.errstate(over="ignore"):
        return np.asarray((1 + np.minimum(lead / behind, 1e20)) ** -gaps)


def _share_up_to(values: Floats) -> Floats:
    count = values.shape[1]
    # As places in the flattened array, which are quicker to follow.
    order = np.argsort(values, axis=1) + np.arange(0, values.size, count)[:, None]
    gaps = np.diff(values.take(order), axis=1, append=np.inf)
    ranks = np.where(is_last := gaps > 0, np.arange(count) + 0.5, count)
    if not is_last.all():
        # Tied values all take the last of their places.
        ranks = np.minimum.accumulate(ranks[:, ::-1], axis=1)[:, ::-1]
    # Every member has a most extreme sample, so ranks alone would leave the data level with a
    # dozen others however far out it lay.
    if (used := min(_GAPS, count - 2)) > 0:
        behind = gaps[:, 1 : used + 1] @ np.arange(2.0, used + 2)
        leads = (gaps[:, 0] > 0) & (behind > 0)
        ranks[leads, 0] = _chance_of_lead(gaps[leads, 0], behind[leads], used)
    found = np.empty(values.size)
    found[order] = ranks / count
    return found.reshape(values.shape)


def _share_below(draws: Floats, values: Floats) -> Floats:
    size = len(draws)
    rank = np.interp(values, draws, np.arange(1.0, size + 1))
    # Past the last draw the rank falls slowly from 1: enough to keep the order, and no more.
    spacing = (draws[size // 10] - draws[0]) or 1.0
    beyond = np.log1p(np.clip(draws[0] - values, 0, 1e300) / max(spacing, 1e-300))
    return np.asarray(rank / (1 + np.minimum(beyond, 1e3)) / (size + 1))
