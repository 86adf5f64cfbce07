"""Statistics on one block of a stream."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mvnlab.engine.sequential import Sequential
from mvnlab.engine.streams import Stream
from mvnlab.errors import MvnlabError, NotApplicableError, PluginError
from mvnlab.numerics.floats import Floats
from mvnlab.registry.bound import BoundStatistic, is_mixed
from mvnlab.registry.sample import Sample
from mvnlab.registry.statistic import Tail

# The most numbers that a plugin's (batch, n, n) array may come to.
_LARGEST_SQUARE_ARRAY = 2**24
# These follow a replicate's number in the key of a generator: that of its conditional null samples,
# its `sample.rng`, and the `sample.rng` of each of those null samples.
_NULL_SAMPLES, _OWN_NUMBERS, _NULL_NUMBERS = 1, 2, 3

Heartbeat = Callable[[float], None]


@dataclass(frozen=True)
class Quantity:
    """What is recorded of each sample: a statistic's value or, with `as_p`, its asymptotic p.

    mixed: it must be given the true whitenings even under the null.
    sequential: what is recorded is the p-value of the sample's own conditional test.
    """

    statistic: BoundStatistic
    mixed: bool
    as_p: bool = False
    sequential: Sequential | None = None

    @property
    def name(self) -> str:
        if self.sequential:
            return self.statistic.name + self.sequential.name
        return f"{self.statistic.name}[p]" if self.as_p else self.statistic.name

    @property
    def tail(self) -> Tail:
        return "lower" if self.as_p or self.sequential else self.statistic.tail

    @property
    def rejecting(self) -> float:
        """A normal law gives a singular sample with probability zero, so such a sample rejects."""
        return -np.inf if self.tail == "lower" else np.inf

    def of(self, sample: Sample) -> Floats:
        statistic = self.statistic
        found = statistic.evaluate(sample)
        if is_mixed(found.reads) and not self.mixed:
            raise statistic.origin.fault(
                f"The statistic {statistic.name!r}",
                "reads the raw values or a second whitening on some samples only; read them always",
            )
        as_p = statistic.asymptotic_p(sample, found.value) if self.as_p else None
        return found.value if as_p is None else as_p


def largest_batch(stream: Stream, lean: bool) -> int:
    """The most samples that a measure is handed at once."""
    fitting = max(1, _LARGEST_SQUARE_ARRAY // stream.n**2)
    return stream.block_size if lean else min(stream.block_size, fitting)


def evaluate_block(
    stream: Stream,
    index: int,
    quantities: Sequence[Quantity],
    heartbeat: Heartbeat | None = None,
    chosen: NDArray[np.intp] | None = None,
) -> list[Floats | MvnlabError]:
    """Each quantity on a block, or on the samples `chosen` of it, in rising order."""
    n, p = stream.n, stream.p
    with np.errstate(all="ignore"):
        block = _Block(
            stream, index, heartbeat, np.arange(stream.block_size) if chosen is None else chosen
        )
        layouts = {
            at: (stream.law.spherical and not q.mixed, q.statistic.is_lean(n, p))
            for at, q in enumerate(quantities)
            if not q.sequential
        }
        found = {at: block.tested(q) for at, q in enumerate(quantities) if q.sequential}
        for layout in dict.fromkeys(layouts.values()):
            alike = {at: quantities[at] for at, own in layouts.items() if own == layout}
            found |= zip(alike, block.evaluate(list(alike.values()), *layout), strict=True)
    return [found[at] for at in range(len(quantities))]


class _Block:
    """A block's samples, less those that are singular."""

    def __init__(
        self, stream: Stream, index: int, heartbeat: Heartbeat | None, chosen: NDArray[np.intp]
    ) -> None:
        self._stream, self._heartbeat = stream, heartbeat
        self._is_alternative = bool(stream.law.families)
        self._replicates = index * stream.block_size + chosen
        self._values = stream.block(index, int(chosen[-1]) + 1)
        if len(chosen) < len(self._values):
            self._values = self._values[chosen]
        self._whole = self._sample(slice(None), stream.law.spherical)
        if stream.law.has_gaps:
            self._regular = np.ones(len(self._values), dtype=bool)
        elif stream.is_wide:
            ranges = np.ptp(self._values, axis=1)
            self._regular = np.asarray(((ranges > 0) & (ranges < np.inf)).all(axis=1))
        else:
            self._regular = ~self._whole.factors.singular
        if not self._regular.all():
            self._values = self._values[self._regular]
            self._replicates = self._replicates[self._regular]
            self._whole = self._sample(slice(None), stream.law.spherical)

    def evaluate(
        self, quantities: list[Quantity], spherical: bool, lean: bool
    ) -> list[Floats | MvnlabError]:
        count, n, p = self._values.shape
        step = largest_batch(self._stream, lean)
        plans = [key for quantity in quantities for key in quantity.statistic.plans(n, p)]
        parts: list[list[Floats]] = [[] for _ in quantities]
        faults: dict[int, MvnlabError] = {}
        for start in range(0, count, step):
            reusable = step >= count and spherical == self._whole.spherical
            sample = (
                self._whole if reusable else self._sample(slice(start, start + step), spherical)
            )
            sample.planned.extend(plans)
            for at, quantity in enumerate(quantities):
                try:
                    if at not in faults:
                        parts[at].append(self._where_defined(quantity, sample, start))
                except (PluginError, NotApplicableError) as fault:
                    faults[at] = fault
        return [faults.get(at) or self._filled(q, parts[at]) for at, q in enumerate(quantities)]

    def tested(self, quantity: Quantity) -> Floats | MvnlabError:
        """Each sample's conditional p-value, from a generator of its own."""
        assert quantity.sequential
        found = np.full(len(self._regular), quantity.rejecting)
        places, replicates = np.flatnonzero(self._regular).tolist(), self._replicates.tolist()
        for at, replicate, rows in zip(places, replicates, self._values, strict=True):
            rng = self._stream.generator(replicate, _NULL_SAMPLES)
            generators = functools.partial(self._generator_in_test, replicate)
            try:
                found[at] = quantity.sequential.p_value(
                    quantity.statistic, rows, rng, generators, self._heartbeat
                )
            except (PluginError, NotApplicableError) as fault:
                if isinstance(fault, PluginError) or not self._is_alternative:
                    return fault
        return found

    def _generator_in_test(self, replicate: int, at: int) -> np.random.Generator:
        """The sample itself comes first, and then its null samples."""
        key = (_NULL_NUMBERS, at) if at else (_OWN_NUMBERS,)
        return self._stream.generator(replicate, *key)

    def _where_defined(self, quantity: Quantity, sample: Sample, start: int) -> Floats:
        try:
            return quantity.of(sample)
        except NotApplicableError:
            if not self._is_alternative:
                raise
        if sample.batch == 1:
            return np.full(1, quantity.rejecting)
        middle = start + (sample.batch + 1) // 2
        halves = slice(start, middle), slice(middle, start + sample.batch)
        return np.concatenate(
            [self._where_defined(quantity, self._sample(h, False), h.start) for h in halves]
        )

    def _filled(self, quantity: Quantity, parts: list[Floats]) -> Floats:
        if len(parts) == 1 and len(parts[0]) == len(self._regular):
            return parts[0]
        values = np.full(len(self._regular), quantity.rejecting)
        values[self._regular] = np.concatenate([np.empty(0), *parts])
        return values

    def _sample(self, part: slice, spherical: bool) -> Sample:
        # The sample must not refer to this block, or only the garbage collector could free both.
        stream, replicates = self._stream, self._replicates[part]
        sample = Sample(
            self._values[part],
            compiled=True,
            spherical=spherical,
            same_covariance=self._stream.law.same_covariance,
            progress=self._heartbeat,
            generators=lambda at: stream.generator(int(replicates[at]), _OWN_NUMBERS),
            factoriser=stream.law.factoriser,
        )
        if stream.law.ordinal:
            sample.ordinal = np.array(stream.law.ordinal)
        return sample
