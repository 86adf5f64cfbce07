"""Trying a statistic on a few fixed samples, to learn what it reads and whether it has changed."""

import functools
from dataclasses import dataclass

import numpy as np

from mvnlab.numerics.floats import Floats
from mvnlab.registry.bound import BoundStatistic, is_mixed
from mvnlab.registry.fingerprint import core_digest, declaration_digest, digest
from mvnlab.registry.sample import Sample

_SMALL = 14, 2


@dataclass(frozen=True)
class Traits:
    """What follows from the parts of a sample that a statistic reads.

    mixed: it reads the raw values or two whitenings, so it must be given the real ones.
    covariance_free: one null table serves every covariance.
    """

    reads: frozenset[str]
    covariance_free: bool
    fingerprint: str

    @property
    def mixed(self) -> bool:
        return is_mixed(self.reads)


@functools.lru_cache(maxsize=4096)
def traits(statistic: BoundStatistic, n: int, p: int) -> Traits:
    inner = [traits(ingredient, n, p) for ingredient in statistic.ingredients(n, p)]
    pieces: list[str | bytes] = [statistic.name, core_digest(), statistic.origin.source]
    pieces += [each.fingerprint for each in inner]
    built_in = statistic.origin.kind == "built-in"
    if not built_in:
        pieces.append(_declaration_digest(statistic))
    if statistic.members:
        reads = frozenset[str]().union(*(each.reads for each in inner))
    else:
        reads, values = _trial(statistic, *trial_size(statistic, n, p))
        # The values catch most changes that no source file shows, such as a table read from disk.
        pieces.append(b"" if built_in else values)
    free = statistic.declaration.covariance_free or not is_mixed(reads)
    free |= bool(statistic.base_statistic and inner[0].covariance_free)
    return Traits(reads, free, digest(*pieces))


@functools.lru_cache(maxsize=1024)
def _declaration_digest(statistic: BoundStatistic) -> str:
    return declaration_digest(statistic.declaration)


@functools.lru_cache(maxsize=1024)
def _trial(statistic: BoundStatistic, n: int, p: int) -> tuple[frozenset[str], bytes]:
    with np.errstate(all="ignore"):
        found = statistic.evaluate(Sample(trial_samples(n, p)))
    return found.reads, found.value.tobytes()


def trial_size(statistic: BoundStatistic, n: int, p: int) -> tuple[int, int]:
    """An author's statistic is tried at the size itself, unless that is large."""
    own_size = statistic.origin.kind != "built-in" and n <= 1000 and p <= 30
    return (n, p) if own_size or statistic.obstacle(*_SMALL) else _SMALL


def trial_samples(n: int, p: int) -> Floats:
    # A batch unlike n and p, so that a sum along the wrong axis cannot pass.
    batch = next(size for size in (4, 5, 6) if size not in (n, p))
    return np.random.default_rng(0).standard_normal((batch, n, p))
