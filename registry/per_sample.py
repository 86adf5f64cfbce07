"""Measures written for one sample at a time, as a paper has them."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from mvnlab.errors import InputError
from mvnlab.numerics.floats import Floats
from mvnlab.registry.sample import Sample


class OneSample(NDArrayOperatorsMixin):
    """A `Sample` less the batch axis. In arithmetic and in NumPy's functions it is its `values`."""

    def __init__(self, batch: Sample, index: int) -> None:
        self._batch, self._index = batch, index
        self.n, self.p, self.shape = batch.n, batch.p, (batch.n, batch.p)

    @property
    def values(self) -> Floats:
        """The raw rows, (n, p)."""
        return np.asarray(self._batch.values[self._index])

    def whitened(self, kind: str = "cholesky") -> Floats:
        """The centred rows with identity covariance (divisor n), (n, p)."""
        return np.asarray(self._batch.whitened(kind)[self._index])

    @property
    def squared_radii(self) -> Floats:
        """Each row's squared Mahalanobis distance from the mean, (n,)."""
        return np.asarray(self._batch.squared_radii[self._index])

    @property
    def rng(self) -> np.random.Generator:
        """The sample's own generator."""
        return self._batch.rngs[self._index]

    def __len__(self) -> int:
        return self.n

    def __getitem__(self, index: Any) -> Any:
        return self.values[index]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(
                f"a sample has rng, values, whitened() and squared_radii, not {name}"
            )
        return getattr(self.values, name)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __array_ufunc__(self, ufunc: Any, method: str, *given: Any, **options: Any) -> Any:
        if any(each is self for each in options.get("out", ())):
            raise ValueError("the sample is read-only")
        arrays = (each.values if isinstance(each, OneSample) else each for each in given)
        return getattr(ufunc, method)(*arrays, **options)


def per_sample(function: Callable[..., Any]) -> Callable[..., Floats]:
    """Turn a function of one sample, which returns one number, into a measure.

    Examples
    --------
    >>> @mvnlab.per_sample
    ... def kurtosis(sample):
    ...     return (sample.squared_radii**2).mean()
    >>> kurtosis(mvnlab.Sample([[-1], [-1], [1], [1]])).round(6).tolist()
    [1.0]
    """

    @functools.wraps(function)
    def each_in_turn(sample: Sample, /, *arguments: Any, **keywords: Any) -> Floats:
        found = []
        for index in range(sample.batch):
            sample.progress(index / sample.batch)
            value = np.asarray(function(OneSample(sample, index), *arguments, **keywords))
            if value.size != 1:
                raise InputError(f"a per_sample function returns one number, not {value.size}")
            found.append(value.item())
        return np.array(found)

    return each_in_turn
