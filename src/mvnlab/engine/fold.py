"""A summary of any number of draws in a fixed size, which does not depend on how they were split.

Draws are folded in chunks of a fixed length, and the chunks' sums are added in order.
"""

import hashlib
import threading
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mvnlab.numerics.floats import Floats
from mvnlab.numerics.modes import has_kernels

CHUNK = 1000
EXTREMES = 1200
POWERS = 8
TOTALS = 1000

_INNER_EDGES = 2800
_OUTER_EDGES = 100
_HASHING = threading.Lock()

Counts = NDArray[np.int64]


@dataclass(frozen=True)
class Frame:
    """The origin, unit and grid that a cell's first draws fix for all the rest."""

    centre: float
    scale: float
    edges: Floats

    @classmethod
    def of(cls, head: Floats) -> "Frame":
        ordered = np.sort(head[np.isfinite(head)])
        if len(ordered) < 2:
            return cls(0.0, 1.0, np.zeros(1))
        last = len(ordered) - 1
        with np.errstate(over="ignore", invalid="ignore"):
            edges = np.concatenate([_inner_edges(ordered), *_outer_edges(ordered)])
        scale = (ordered[last - last // 10] - ordered[last // 10]) or (ordered[-1] - ordered[0])
        return cls(
            float(ordered[last // 2]), float(scale or 1), np.unique(edges[np.isfinite(edges)])
        )

    def survey(self, chunks: Floats, ordered: Floats) -> tuple[Counts, Counts, Floats]:
        """How many draws are below each edge and tied with it, and each chunk's power sums."""
        if has_kernels():
            from mvnlab.engine.fold_kernel import survey

            counts = np.empty((2, len(self.edges)), np.int64)
            sums = np.empty((len(chunks), POWERS + 1))
            survey(chunks, ordered, self.edges, self.centre, self.scale, counts, sums)
            return counts[0], counts[1], sums
        below = np.searchsorted(ordered, self.edges, "left")
        return below, np.searchsorted(ordered, self.edges, "right") - below, self.power_sums(chunks)

    def power_sums(self, rows: Floats) -> Floats:
        """For each row, the sums of its finite values' powers 0 to `POWERS`, in this frame."""
        finite = np.isfinite(rows)
        sums = np.empty((len(rows), POWERS + 1))
        sums[:, 0] = finite.sum(axis=1)
        with np.errstate(over="ignore", invalid="ignore"):
            standard = (rows - self.centre) / self.scale
            standard[~finite] = 0.0
            power = standard.copy()
            for order in range(1, POWERS + 1):
                sums[:, order] = power.sum(axis=1)
                power *= standard
        return sums


def _inner_edges(ordered: Floats) -> Floats:
    # Even in the log odds, so that each tail is as finely resolved as its own error needs. Only
    # exact arithmetic is used: the stored counts must mean the same on every machine.
    odds = np.cumprod(np.full(_INNER_EDGES // 2, 1.0071))
    shares = np.concatenate([1 / (1 + odds), [0.0, 0.5, 1.0], odds / (1 + odds)])
    ranks = shares * (len(ordered) - 1)
    below = np.minimum(ranks.astype(np.int64), len(ordered) - 2)
    return np.asarray(ordered[below] + (ranks - below) * (ordered[below + 1] - ordered[below]))


def _outer_edges(ordered: Floats) -> list[Floats]:
    steps = np.cumprod(np.full(_OUTER_EDGES, 1.03)) - 1
    ratios = np.cumprod(np.full(_OUTER_EDGES, 1.13))
    inward = len(ordered) // 100
    low, high = ordered[0], ordered[-1]
    return [
        low - (ordered[inward] - low) * steps,
        high + (high - ordered[-1 - inward]) * steps,
        # For a tail that ends at zero, as a p-value's does.
        low / ratios if low > 0 else high / ratios if high < 0 else np.empty(0),
    ]


@dataclass(frozen=True)
class Fold:
    """Whole chunks of draws. `sums` and `digests` have an entry a chunk until `joined` adds them.

    below, tied: how many draws are less than, and equal to, each edge of the frame.
    least_at, greatest_at: the replicates that gave the two extremes.
    totals: the sums of the first chunks, one by one, by which those can be checked again.
    """

    count: int
    below: Counts
    tied: Counts
    lowest: Floats
    highest: Floats
    least_at: int
    greatest_at: int
    sums: Floats
    digests: tuple[bytes, ...]
    totals: Floats

    @classmethod
    def of(cls, values: Floats, start: int, frame: Frame) -> "Fold":
        ordered = np.sort(values)
        below, tied, sums = frame.survey(np.ascontiguousarray(values).reshape(-1, CHUNK), ordered)
        return cls(
            len(values),
            below,
            tied,
            ordered[:EXTREMES].copy(),
            ordered[-EXTREMES:].copy(),
            start + int(values.argmin()),
            start + int(values.argmax()),
            sums,
            chunk_digests(values),
            sums[: max(TOTALS - start // CHUNK, 0), 1].copy(),
        )

    def followed_by(self, later: "Fold") -> "Fold":
        """Both, with their chunks still apart."""
        return Fold(
            self.count + later.count,
            self.below + later.below,
            self.tied + later.tied,
            _merged(self.lowest, later.lowest)[:EXTREMES],
            _merged(self.highest, later.highest)[-EXTREMES:],
            self.least_at if self.lowest[0] <= later.lowest[0] else later.least_at,
            self.greatest_at if self.highest[-1] >= later.highest[-1] else later.greatest_at,
            np.concatenate([self.sums, later.sums]),
            self.digests + later.digests,
            # A summary by an earlier release has none, and later ones cannot take their place.
            np.append(self.totals, later.totals if len(self.totals) * CHUNK == self.count else []),
        )

    def joined(self, later: "Fold") -> "Fold":
        """Both, added up. This one must begin at the stream's first draw."""
        both = self.followed_by(later)
        with np.errstate(over="ignore", invalid="ignore"):
            sums = np.add.accumulate(both.sums)[-1:].copy()
        return replace(both, sums=sums, digests=(chained(both.digests),))


def _merged(first: Floats, second: Floats) -> Floats:
    return np.sort(np.concatenate([first, second]), kind="stable")


def chunk_digests(values: Floats) -> tuple[bytes, ...]:
    raw = memoryview(np.ascontiguousarray(values, dtype="<f8")).cast("B")  # type: ignore[arg-type]
    size = 8 * CHUNK
    # hashlib gives up the GIL for each chunk. Two threads at it would do little but pass it around.
    with _HASHING:
        return tuple(
            hashlib.sha256(raw[at : at + size]).digest() for at in range(0, len(raw), size)
        )


def chained(digests: tuple[bytes, ...]) -> bytes:
    chain, sha256 = digests[0], hashlib.sha256
    for following in digests[1:]:
        chain = sha256(chain + following).digest()
    return chain
