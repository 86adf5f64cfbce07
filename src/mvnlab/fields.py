"""Simulated and observed values as the fields of a row."""

import itertools
import math

import numpy as np

from mvnlab.engine.distribution import Distribution
from mvnlab.engine.inference import asymptotic_region, simulated_region, value_of
from mvnlab.engine.streams import Stream
from mvnlab.lab import Lab
from mvnlab.numerics.floats import CEILING, log_if_huge
from mvnlab.registry.bound import BoundStatistic
from mvnlab.store.records import Row

_SWALLOWED_BELOW = 1e-4
_BINS = 40
_MOST_HISTOGRAMS = 200


def value_fields(name: str, computed: float | None, offset: float) -> Row:
    """A value as it is printed, under `name`.

    Past a float's range it goes under `log_NAME`. Where the offset would swallow its digits, the
    value less the offset goes under `NAME_excess` as well.
    """
    if computed is None:
        return {name: None}
    if (logarithm := log_if_huge(computed)) is not None:
        return {name: None, f"log_{name}": logarithm}
    if abs(computed) < _SWALLOWED_BELOW * abs(offset):
        return {name: computed + offset, f"{name}_excess": computed, "offset": offset}
    return {name: computed + offset}


def critical_row(
    statistic: BoundStatistic, stream: Stream, null: Distribution, alpha: float
) -> Row:
    n, p, offset = stream.n, stream.p, statistic.offset(stream.n, stream.p)
    region, reference = simulated_region(null, alpha, statistic.tail), statistic.reference(n, p)
    limit = asymptotic_region(reference, alpha, statistic.tail) if reference else None
    row: Row = {"statistic": statistic.name, "n": n, "p": p, "alpha": alpha}
    for side, bound in (("lower", region.lower), ("upper", region.upper)):
        row |= value_fields(side, value_of(bound), offset)
        row[f"{side}_se"] = bound.se if bound and bound.window[1] < CEILING else None
    for side in ("lower", "upper"):
        row |= value_fields(f"asymptotic_{side}", value_of(getattr(limit, side, None)), offset)
    return row | {"replications": null.count, "seed": stream.seed}


def keep_histogram(
    lab: Lab,
    statistic: BoundStatistic,
    stream: Stream,
    null: Distribution,
    group: str | None = None,
    observed: float | None = None,
) -> None:
    """Put a small picture of the null law with the run, to plot without the draws or the plugin."""
    kept = lab.details.setdefault("histograms", [])
    low, quartile, third, high = (
        null.ranked(max(1, round(share * null.count))) for share in (0.0005, 0.25, 0.75, 0.9995)
    )
    # A long tail would leave the body in one bin.
    reach = 5 * (third - quartile) or math.inf
    low, high = max(low, quartile - reach), min(high, third + reach)
    if len(kept) == _MOST_HISTOGRAMS or not -CEILING < low < high < CEILING:
        return
    edges, width = np.linspace(low, high, _BINS + 1), (high - low) / _BINS
    reference = statistic.reference(stream.n, stream.p)

    def density(shares: list[float]) -> list[float]:
        return [float(f"{(b - a) / width:.4g}") for a, b in itertools.pairwise(shares)]

    below = [null.below(edge) for edge in edges[:-1]] + [null.count - null.above(high)]
    kept.append(
        {
            "statistic": statistic.name,
            "group": group,
            "n": stream.n,
            "p": stream.p,
            "low": low,
            "high": high,
            "density": density([count / null.count for count in below]),
            "reference": density(list(reference.cdf(edges))) if reference else None,
            "observed": observed,
            "offset": statistic.offset(stream.n, stream.p),
            "tail": statistic.tail,
        }
    )
