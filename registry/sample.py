"""A batch of samples, as a measure sees it, and the sharing of work between measures."""

import copy
import functools
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, Concatenate, NoReturn, ParamSpec, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from mvnlab.errors import InputError
from mvnlab.numerics.columns import USUAL, Factoriser
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.modes import has_kernels
from mvnlab.numerics.whitening import WHITENINGS, Factorisation, whiten

Value = TypeVar("Value")
Arguments = ParamSpec("Arguments")

# Given a sample's place in its batch, a new generator at the start of that sample's own numbers.
Generators = Callable[[int], np.random.Generator]

RAW = "values"
# Sets these generators apart from any other that is made from the same seed.
_OWN_NUMBERS = 0x726E67


def seeded(seed: int, *key: int, first: int = 0) -> Generators:
    """Generators for samples that come from no stream, numbered from `first`."""
    return lambda at: np.random.default_rng(
        np.random.SeedSequence(seed, spawn_key=(_OWN_NUMBERS, *key, first + at))
    )


class _Restart(BaseException):
    """Not an Exception, so that it passes through a plugin's code."""


class Sample:
    """A batch of samples of n rows and p columns. Its arrays are shared, and so read-only.

    `values` is (batch, n, p), or (n, p) for a batch of one. With `compiled`, measures should use
    their kernels. With `spherical`, the rows are standard normal and only their law matters, so
    the cheapest whitening stands for all four. With `same_covariance`, all samples have one S, so
    what depends on S alone can be taken from the first. `generators` make each sample's `rng`.
    """

    def __init__(
        self,
        values: ArrayLike,
        *,
        compiled: bool = False,
        spherical: bool = False,
        same_covariance: bool = False,
        progress: Callable[[float], None] | None = None,
        generators: Generators | None = None,
        factoriser: Factoriser = USUAL,
    ) -> None:
        array = np.asarray(values, dtype=np.float64)
        if array.ndim not in (2, 3):
            raise InputError(f"A sample is (n, p) or (batch, n, p), not {array.shape}.")
        batch = array[None] if array.ndim == 2 else array
        self._columns = _frozen(np.ascontiguousarray(batch.transpose(0, 2, 1)))
        shape: tuple[int, ...] = self._columns.shape
        self.batch, self.p, self.n = shape
        self.compiled = compiled and has_kernels()
        self.spherical = spherical
        self.same_covariance = same_covariance
        self.factoriser = factoriser
        self.progress = progress or (lambda fraction: None)
        # How many a measure may use. A simulation's workers already fill the cores.
        self.threads = 1
        # The cells of one real table, as (n, p), that were missing and have been filled at random.
        self.filled = np.broadcast_to(False, (self.n, self.p))
        # Those of them that were censored, and so were drawn beyond a limit.
        self.censored = self.filled
        # The columns, as (p,), that are rating items: only the order of their values counts.
        self.ordinal = np.broadcast_to(False, self.p)
        self.planned: list[Hashable] = []
        self._known: dict[Hashable, tuple[Any, set[str], object]] = {}
        self._traces: list[set[str]] = []
        self.generators = generators or seeded(0)
        # Whether any statistic has asked this batch for random numbers.
        self.is_random = False
        self._rngs: list[np.random.Generator] = []
        self._is_shared = self._is_whole = self._restarts = False

    @property
    def values(self) -> Floats:
        """The raw rows, (batch, n, p)."""
        self._note({RAW})
        return self._columns.transpose(0, 2, 1)

    def whitened(self, kind: str = "cholesky") -> Floats:
        """The centred rows with identity covariance (divisor n), as (batch, n, p).

        `kind` is "symmetric", "pca", "cholesky" or "correlation"; or "any", by which the caller
        promises that a rotation of the rows would not change its result.
        """
        if kind != "any":
            if kind not in WHITENINGS:
                raise InputError(f"Unknown whitening {kind!r}. Use one of {', '.join(WHITENINGS)}.")
            self._note({kind})
        return self.compute(_whitened, "cholesky" if kind == "any" or self.spherical else kind)

    @property
    def squared_radii(self) -> Floats:
        """Each row's squared Mahalanobis distance from the mean, (batch, n)."""
        return self.compute(_squared_radii)

    @property
    def factors(self) -> Factorisation:
        return self.compute(_factors)

    @property
    def rng(self) -> np.random.Generator:
        """The sample's own generator. A measure that reads it is given one sample at a time."""
        if self._is_whole and self.batch > 1:
            self._restart()
        return self.rngs[0]

    @property
    def rngs(self) -> list[np.random.Generator]:
        """Each sample's `rng`, for a measure that must have the whole batch at once."""
        if self._is_shared:
            self._restart()
        if not self._rngs:
            self._rngs = [self.generators(at) for at in range(self.batch)]
        return self._rngs

    def given_to(self, function: Callable[["Sample"], Value]) -> Value:
        """Return `function(self)`, with random numbers that depend on no other function or sample.

        One that asks for them is started again on a copy with new generators, which shares no
        results: the whole batch for `rngs`, and each sample in turn for `rng`.
        """
        if found := self._attempt(function, is_shared=True):
            return found[0]
        self.is_random = True
        if found := self._part(0, self.batch)._attempt(function, is_shared=False):
            return found[0]
        each = []
        for at in range(self.batch):
            self.progress(at / self.batch)
            each.append(function(self._part(at, at + 1)))
        return cast(Value, np.concatenate(cast("list[Floats]", each)))

    def _attempt(self, function: Callable[["Sample"], Value], is_shared: bool) -> list[Value]:
        """The function's result, or nothing if it must be started again."""
        self._is_shared, self._is_whole = is_shared, True
        try:
            found = function(self)
            return [] if self._restarts else [found]
        except _Restart:
            return []
        finally:
            self._is_shared = self._is_whole = self._restarts = False

    def _restart(self) -> NoReturn:
        self._restarts = True
        raise _Restart

    def _part(self, start: int, stop: int) -> "Sample":
        """What is read of it is traced as if it were read of the whole."""
        part = copy.copy(self)
        part._columns, part.batch = self._columns[start:stop], stop - start
        part.generators = lambda at: self.generators(start + at)
        part.progress = lambda done: self.progress((start + done * (stop - start)) / self.batch)
        part._known, part._rngs = {}, []
        return part

    def compute(self, function: Callable[..., Value], *args: Any, **kwargs: Any) -> Value:
        """Return `function(self, ...)`, worked out once for this batch however many ask.

        Arrays among the arguments count as the same only if they are the same object.
        """
        function = getattr(function, "unshared", function)
        key = call_key(function, args, kwargs)
        known = self._known.get(key)
        if known is None:
            # As `tracing` does, without its overhead: this runs hundreds of times a batch.
            reads: set[str] = set()
            self._traces.append(reads)
            try:
                found = _frozen(function(self, *args, **kwargs))
            finally:
                self._traces.pop()
            # A bare `except` in the function has swallowed the signal.
            if self._restarts:
                raise _Restart
            # The arguments are kept alive so that no other array can take their identity.
            known = self._known[key] = found, reads, (args, kwargs)
        if known[1]:
            self._note(known[1])
        value: Value = known[0]
        return value

    def forget_all_but(self, kind: type) -> None:
        """Free the results of every other kind. They are worked out again if asked for."""
        self._known = {key: each for key, each in self._known.items() if isinstance(each[0], kind)}

    @contextmanager
    def tracing(self) -> Iterator[set[str]]:
        """Collect which whitenings, and whether the raw values, are read inside the block."""
        self._traces.append(set())
        try:
            yield self._traces[-1]
        finally:
            self._traces.pop()

    def _note(self, reads: set[str]) -> None:
        for trace in self._traces:
            trace |= reads


class Measured(Sample):
    """A batch whose rows are gone, and whose measures are known."""

    def __init__(self, batch: int, n: int, p: int) -> None:
        super().__init__(np.empty((batch, 0, 0)))
        self.n, self.p = n, p
        del self._columns

    def know(self, key: Hashable, values: Floats) -> None:
        self._known[key] = _frozen(values), set(), None


def call_key(function: Callable[..., Any], args: Any, kwargs: dict[str, Any]) -> Hashable:
    named = [(name, _identity(value)) for name, value in sorted(kwargs.items())] if kwargs else ()
    return function, *map(_identity, args), *named


def measure(
    function: Callable[Concatenate[Sample, Arguments], Value],
) -> Callable[Concatenate[Sample, Arguments], Value]:
    """Decorate a function of a sample so that other measures can call it at no further cost."""

    @functools.wraps(function)
    def shared(sample: Sample, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Value:
        return sample.compute(function, *args, **kwargs)

    shared.__dict__["unshared"] = function
    return shared


def _factors(sample: Sample) -> Factorisation:
    return sample.factoriser.factorise(sample._columns, sample.compiled)


def _whitened(sample: Sample, kind: str) -> Floats:
    return whiten(sample.factors, kind, sample.compiled, sample.same_covariance).transpose(0, 2, 1)


def _squared_radii(sample: Sample) -> Floats:
    return sample.factors.squared_radii


def _identity(argument: Any) -> Hashable:
    return ("array", id(argument)) if isinstance(argument, np.ndarray) else argument


def _frozen(value: Value) -> Value:
    if isinstance(value, np.ndarray):
        value = value.view()
        value.flags.writeable = False
    elif type(value) is tuple:
        return cast(Value, tuple(map(_frozen, cast("tuple[Any, ...]", value))))
    return value
