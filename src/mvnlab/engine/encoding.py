"""A tally as the bytes that the store keeps. Everything is little-endian, and nothing is code."""

import functools
import struct
import zlib

import numpy as np

from mvnlab.engine.fold import CHUNK, EXTREMES, POWERS, Fold, chained
from mvnlab.engine.tally import HEAD, Tally

# Format, folded draws, where the least and greatest were, edges, loose draws, chained digest.
_HEADER = struct.Struct("<BQQQII32s")
_FORMAT = 1
_LARGEST = 2**20


def draws_bytes(tally: Tally) -> bytes:
    return tally.head.astype("<f8").tobytes()


def summary_bytes(tally: Tally) -> bytes | None:
    """All that the first draws do not say, or None if they say it all."""
    fold = tally.fold
    if fold is None:
        return None
    places = fold.count, fold.least_at, fold.greatest_at, len(fold.below), len(tally.rest)
    floats = np.concatenate(
        [np.add.accumulate(fold.sums)[-1], fold.lowest, fold.highest, tally.rest]
    )
    counts = np.concatenate([np.diff(fold.below, prepend=0), fold.tied])
    body = floats.astype("<f8").tobytes() + counts.astype("<u4").tobytes()
    body += fold.totals.astype("<f8").tobytes()
    return _HEADER.pack(_FORMAT, *places, chained(fold.digests)) + zlib.compress(body, 1)


# A loop of calls reads the same bytes. Given the same tally, it need not describe it again.
@functools.lru_cache(maxsize=32)
def decoded(draws: bytes, summary: bytes | None, replications: int) -> Tally:
    """The tally of the first `replications` draws. Raises ValueError if the bytes are not that."""
    tally = Tally(np.frombuffer(draws, "<f8")[:replications].astype(np.float64, copy=False))
    if summary is not None:
        try:
            tally = _with_summary(tally, summary)
        except (struct.error, zlib.error) as error:
            raise ValueError("the summary is cut short") from error
    if tally.count != replications or np.isnan(tally.head).any():
        raise ValueError("the draws are not those of the record")
    return tally


def _with_summary(first: Tally, summary: bytes) -> Tally:
    version, count, least_at, greatest_at, edges, loose, chain = _HEADER.unpack_from(summary)
    fits = len(first.head) == HEAD and edges == len(first.frame.edges) and loose < CHUNK
    if version != _FORMAT or not fits:
        raise ValueError("the summary does not belong to the draws")
    body = zlib.decompressobj().decompress(summary[_HEADER.size :], _LARGEST)
    floats = np.frombuffer(body, "<f8", POWERS + 1 + 2 * EXTREMES + loose).astype(np.float64)
    counts = np.frombuffer(body, "<u4", 2 * edges, floats.nbytes).astype(np.int64)
    sums, lowest, highest, rest = np.split(floats, np.cumsum([POWERS + 1, EXTREMES, EXTREMES]))
    below, tied = np.cumsum(counts[:edges]), counts[edges:]
    totals = np.frombuffer(body[floats.nbytes + 8 * edges :], "<f8").astype(np.float64)
    ends = lowest, highest, least_at, greatest_at
    fold = Fold(count, below, tied, *ends, sums[None], (chain,), totals)
    return Tally(first.head, fold, rest, first.frame)
