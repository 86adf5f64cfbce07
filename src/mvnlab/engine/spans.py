"""Quantities over spans of one stream, with as little Python as can be for each block.

Python's own work holds the interpreter's lock, and so does not gain from more threads. Of a
built-in statistic, only the measures are therefore taken block by block. Its sums, transformations
and p-values follow once, on the whole span.
"""

import functools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from mvnlab.engine.blocks import Heartbeat, Quantity, evaluate_block
from mvnlab.engine.streams import Stream
from mvnlab.errors import MvnlabError, NotApplicableError, PluginError
from mvnlab.numerics.floats import Floats
from mvnlab.registry.sample import Measured


@dataclass(frozen=True)
class Span:
    """Replicates `start` to `stop` of a quantity."""

    quantity: Quantity
    start: int
    stop: int


def evaluate_spans(
    stream: Stream, spans: Sequence[Span], heartbeat: Heartbeat | None
) -> list[Floats | MvnlabError]:
    needs = [_needs(span.quantity, stream) for span in spans]
    taken: dict[Hashable, Span] = {}
    for span, needed in zip(spans, needs, strict=True):
        for key, quantity in needed.items():
            other = taken.get(key, span)
            taken[key] = Span(quantity, min(span.start, other.start), max(span.stop, other.stop))
    found = dict(zip(taken, _by_block(stream, [*taken.values()], heartbeat), strict=True))
    gaps = {k: ~np.isfinite(v) for k, v in found.items() if not isinstance(v, MvnlabError)}
    gaps = {key: each for key, each in gaps.items() if each.any()}
    # Statistics on the same samples share their terms.
    shared = functools.cache(lambda count, *_: Measured(count, stream.n, stream.p))

    def transformed(span: Span, measures: dict[Hashable, Floats], which: bytes) -> Floats:
        """`which` tells apart the batches from which different samples were dropped."""
        count = len(next(iter(measures.values())))
        sample = shared(count, span.start, span.quantity.mixed, which)
        for key, measure in measures.items():
            sample.know(taken[key].quantity.statistic.measure_key, measure)
        with np.errstate(all="ignore"):
            return span.quantity.of(sample)

    def finished(span: Span, needed: dict[Hashable, Quantity]) -> Floats | MvnlabError:
        measures, lacking = {}, []
        for key in needed:
            if isinstance(values := found[key], MvnlabError):
                return values
            place = slice(span.start - taken[key].start, span.stop - taken[key].start)
            measures[key] = values[place]
            if key in gaps:
                lacking.append(gaps[key][place])
        if span.quantity in needed:
            return measures[span.quantity]
        try:
            if not lacking:
                return transformed(span, measures, b"")
            defined = ~np.logical_or.reduce(lacking)
            measures = {key: each[defined] for key, each in measures.items()}
            values = np.full(len(defined), span.quantity.rejecting)
            values[defined] = transformed(span, measures, defined.tobytes())
        except (PluginError, NotApplicableError) as fault:
            return fault
        return values

    return [finished(span, needed) for span, needed in zip(spans, needs, strict=True)]


def _needs(quantity: Quantity, stream: Stream) -> dict[Hashable, Quantity]:
    """What must be taken of the samples themselves, by a key that equal needs share."""
    statistic, mixed = quantity.statistic, quantity.mixed
    reads_rows = quantity.sequential or (quantity.as_p and statistic.declaration.asymptotic_p)
    if reads_rows or statistic.origin.kind != "built-in":
        return {quantity: quantity}
    measures = statistic.bare_measures(stream.n, stream.p)
    return {(each.measure_key, mixed): Quantity(each, mixed) for each in measures}


def _by_block(
    stream: Stream, spans: Sequence[Span], heartbeat: Heartbeat | None
) -> list[Floats | MvnlabError]:
    size = stream.block_size
    draws = {at: np.empty(span.stop - span.start) for at, span in enumerate(spans)}
    faults: dict[int, MvnlabError] = {}
    earliest = min(span.start for span in spans) // size * size
    for first in range(earliest, max(span.stop for span in spans), size):
        due = {
            at: range(max(span.start, first), min(span.stop, first + size))
            for at, span in enumerate(spans)
            if span.start < first + size and span.stop > first and at not in faults
        }
        if heartbeat:
            heartbeat(0.0)
        if not due:
            continue
        start, stop = min(r.start for r in due.values()), max(r.stop for r in due.values())
        # Such a batch takes what its samples share from the first, whose last bits are its own.
        start = first if stream.law.same_covariance else start
        quantities, chosen = [spans[at].quantity for at in due], np.arange(start, stop) - first
        found = evaluate_block(stream, first // size, quantities, heartbeat, chosen)
        for (at, own), values in zip(due.items(), found, strict=True):
            if isinstance(values, MvnlabError):
                faults[at] = values
            else:
                place = slice(own.start - spans[at].start, own.stop - spans[at].start)
                draws[at][place] = values[own.start - start : own.stop - start]
    return [faults.get(at) or values for at, values in draws.items()]
