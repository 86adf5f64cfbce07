"""A statistic on trial, and the samples that it is tried on."""

import itertools
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from mvnlab.errors import InputError, NotApplicableError
from mvnlab.numerics.floats import Floats
from mvnlab.registry.alternative import Shape
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.sample import Sample, seeded

Size = tuple[int, int]
Draw = Callable[[np.random.Generator, Shape], Floats]
Judgement = tuple[Literal["passed", "failed", "skipped", "note"], str]

# Small enough for a measure that makes a (batch, n, n) array.
_BATCH = 250
_CALIBRATION = 1000


def place(size: Size) -> str:
    return f"n = {size[0]}, p = {size[1]}"


@dataclass(frozen=True)
class Supply:
    """Seeded samples, kept so that the statistics of one plugin share their measures."""

    seed: int
    _kept: dict[tuple[str, Size, int, bool], list[Sample]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.seed < 0:
            raise InputError(f"The seed must be 0 or more, not {self.seed}.")

    def stream(self, purpose: str, size: Size) -> np.random.Generator:
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode()), *size])

    def samples(
        self,
        purpose: str,
        size: Size,
        count: int,
        draw: Draw = np.random.Generator.standard_normal,
        spherical: bool = False,
    ) -> list[Sample]:
        """`count` samples in batches. Those of different purposes are independent."""
        key = purpose, size, count, spherical
        if key not in self._kept:
            self._kept[key] = list(self.passing(purpose, size, count, draw, spherical))
        return self._kept[key]

    def passing(
        self, purpose: str, size: Size, count: int, draw: Draw, spherical: bool = False
    ) -> Iterator[Sample]:
        """As `samples`, for a number too large to keep."""
        rng = self.stream(purpose, size)
        for at in range(count // _BATCH):
            own = seeded(self.seed, zlib.crc32(purpose.encode()), *size, at)
            rows = draw(rng, (_BATCH, *size))
            yield Sample(rows, compiled=True, spherical=spherical, generators=own)


@dataclass(frozen=True)
class Trial:
    statistic: BoundStatistic
    supply: Supply
    _calibrated: dict[Size, BoundStatistic] = field(default_factory=dict)

    def sizes(self, *wanted: Size) -> list[Size]:
        """For each size, the nearest at which the statistic applies."""
        return list(dict.fromkeys(self._nearest(*size) for size in wanted))

    def values(self, *samples: Sample) -> Floats:
        """The statistic on samples of one size."""
        statistic = self._ready((samples[0].n, samples[0].p))
        return _values(statistic, samples)

    def _ready(self, size: Size) -> BoundStatistic:
        if not self.statistic.members:
            return self.statistic
        if size not in self._calibrated:
            samples = self.supply.samples("calibration", size, _CALIBRATION)
            members = self.statistic.members_at(*size)
            tables = {member.name: np.sort(_values(member, samples)) for member in members}
            self._calibrated[size] = self.statistic.calibrated(tables)
        return self._calibrated[size]

    def _nearest(self, n: int, p: int) -> Size:
        declared = self.statistic.declaration
        widths = sorted({*range(1, 31), declared.min_p}, key=lambda each: abs(each - p))
        lengths = sorted({*range(4, 2001), declared.min_n}, key=lambda each: abs(each - n))
        for width, length in itertools.product(widths, lengths):
            if not self.statistic.obstacle(length, width):
                return length, width
        obstacle = self.statistic.obstacle(n, p)
        raise NotApplicableError(f"it applies at no size tried; at {place((n, p))}, {obstacle}")


def _values(statistic: BoundStatistic, samples: Iterable[Sample]) -> Floats:
    return np.concatenate([statistic.evaluate(sample).value for sample in samples])
