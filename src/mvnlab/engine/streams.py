"""The stream scheme: which sample replicate i of (seed, law, n, p) is.

Stored runs replay only while this stays as it is. A change needs a new `SCHEME` beside the old.
"""

import functools
import hashlib
from dataclasses import dataclass

import numpy as np

from mvnlab.numerics.floats import Floats
from mvnlab.registry.alternative import Law
from mvnlab.registry.fingerprint import digest

SCHEME = 1

_BLOCK_SIZES = (2000, 1000, 500, 200, 100, 50, 20, 10, 5, 2)
_BLOCK_NUMBERS = 2**19
# It divides every larger block.
_FINE_BLOCK = 10


@dataclass(frozen=True)
class Stream:
    """An endless sequence of samples, drawn in blocks that each have a generator of their own."""

    law: Law
    n: int
    p: int
    seed: int

    @property
    def block_size(self) -> int:
        return next((size for size in _BLOCK_SIZES if size * self.n * self.p <= _BLOCK_NUMBERS), 1)

    @property
    def is_wide(self) -> bool:
        """Whether there are too few rows to whiten."""
        return self.n < self.p + 1 + self.law.rank

    def block(self, index: int, count: int | None = None) -> Floats:
        """Replicates `index·block_size` onwards, as (block_size, n, p), or the first `count`."""
        drawn = count if count and self.law.in_order else self.block_size
        return self.law.draw(self.generator(index), (drawn, self.n, self.p))[:count]

    def generator(self, *key: int) -> np.random.Generator:
        name = hashlib.sha256((self.law.seeded_as or self.law.name).encode()).digest()
        words = [int.from_bytes(name[at : at + 4], "big") for at in range(0, 16, 4)]
        sequence = np.random.SeedSequence(self.seed, spawn_key=(*words, self.n, self.p, *key))
        # SFC64 is NumPy's quickest generator, and its counter keeps distinct seeds apart.
        return np.random.Generator(np.random.SFC64(sequence))


class FineStream(Stream):
    """The same samples in short blocks, for work that takes long on each."""

    @property
    def block_size(self) -> int:
        return min(super().block_size, _FINE_BLOCK)

    def block(self, index: int, count: int | None = None) -> Floats:
        whole = Stream(self.law, self.n, self.p, self.seed)
        at, start = divmod(index * self.block_size, whole.block_size)
        return whole.block(at, start + (count or self.block_size))[start:]


@functools.cache
def generator_digest() -> str:
    """Changes if NumPy draws other numbers from the same seed, which it does not rule out."""
    rng = np.random.Generator(np.random.SFC64(np.random.SeedSequence(0, spawn_key=(1, 2))))
    draws = [
        rng.standard_normal(1000),
        rng.standard_exponential(100),
        rng.standard_gamma(0.5, 100),
        rng.standard_gamma(5, 100),
        rng.beta(2, 3, 100),
    ]
    # Single precision, so that another platform's last bits do not count as another stream.
    return digest(np.concatenate(draws).astype("<f4").tobytes())[:16]


@functools.cache
def samplers_digest() -> str:
    """Changes with any bit of the samplers that alternatives use, at small parameters too."""
    rng, sizes = np.random.Generator(np.random.SFC64(0)), np.repeat([0.001, 0.05, 0.5, 1, 5], 40)
    draws = [rng.beta(sizes, sizes), rng.wald(1, sizes), rng.lognormal(0, sizes)]
    draws += [
        each(sizes) for each in (rng.standard_gamma, rng.standard_t, rng.weibull, rng.chisquare)
    ]
    draws += [each(size=100) for each in (rng.standard_cauchy, rng.logistic, rng.laplace)]
    return digest(np.concatenate(draws).tobytes())[:16]
