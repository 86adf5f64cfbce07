"""Whether today's code gives the draws that were stored, without computing them all again."""

import math
from collections.abc import Sequence

import numpy as np

from mvnlab.engine.blocks import Quantity, evaluate_block
from mvnlab.engine.fold import CHUNK
from mvnlab.engine.streams import Stream
from mvnlab.engine.tally import HEAD, Tally
from mvnlab.errors import MvnlabError
from mvnlab.numerics.floats import Floats

# The most that the chance may be of missing a change that moves a result by one standard error.
RISK = 1e-3
_ROUNDING = 1e-9


def first_needed(stored: Tally, share: float) -> int:
    """How many of the first draws vouch for a tail probability of this size.

    To move it by its standard error, a change must alter that many draws. Replicates are
    independent, so the first m all escape with a chance of at most (1 − m/R) to that power.
    """
    count = stored.count
    altered = max(1.0, math.sqrt(count * share * (1 - share)))
    first: int = math.ceil(count * (1 - RISK ** (1 / altered)))
    if first <= HEAD or stored.fold is None:
        return first
    chunks = -(-first // CHUNK)
    return chunks * CHUNK if chunks <= len(stored.fold.totals) else count


def starts_alike(stored: Tally, fresh: Tally) -> bool:
    """Whether the fresh draws are, to rounding, the first of the stored ones."""
    common = min(len(stored.head), len(fresh.head))
    if not _close(fresh.head[:common], stored.head[:common], stored):
        return False
    if stored.fold is None or fresh.fold is None:
        return True
    pairs = [(fresh.fold.lowest, stored.fold.lowest), (fresh.fold.highest, stored.fold.highest)]
    if fresh.count == stored.count and not all(_close(*pair, stored) for pair in pairs):
        return False
    common = min(len(stored.fold.totals), len(fresh.fold.totals))
    totals = [each.totals[:common] for each in (fresh.fold, stored.fold)]
    if fresh.count == stored.count:
        totals = [
            np.append(totals[0], fresh.power_sums[1]),
            np.append(totals[1], stored.power_sums[1]),
        ]
    margin = _ROUNDING * CHUNK * max(1.0, abs(stored.frame.centre) / stored.frame.scale)
    return bool(np.allclose(totals[0], totals[1], rtol=_ROUNDING, atol=margin, equal_nan=True))


def tail_draws(stored: Tally, quantity: Quantity, share: float) -> dict[int, float]:
    """By replicate: the two extremes, and the draws kept singly that lie in a rejecting tail."""
    order = np.argsort(stored.head, kind="stable").tolist()
    depth = math.ceil(len(order) * share / (2 if quantity.tail == "both" else 1))
    lower = [] if quantity.tail == "upper" else order[:depth]
    upper = [] if quantity.tail == "lower" else order[::-1][:depth]
    return {at: float(stored.head[at]) for at in lower + upper} | stored.extremes()


def gives(stream: Stream, quantity: Quantity, draws: dict[int, float], stored: Tally) -> bool:
    """Whether these replicates have these values."""
    blocks: dict[int, list[int]] = {}
    for at in sorted(draws):
        blocks.setdefault(at // stream.block_size, []).append(at)
    for block, own in blocks.items():
        (values,) = evaluate_block(
            stream, block, [quantity], None, np.array(own) % stream.block_size
        )
        if isinstance(values, MvnlabError) or not _close(values, [draws[at] for at in own], stored):
            return False
    return True


def _close(new: Floats, old: Floats | Sequence[float], stored: Tally) -> bool:
    return bool(np.allclose(new, old, rtol=_ROUNDING, atol=_ROUNDING * stored.frame.scale))
