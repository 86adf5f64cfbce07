"""Correlated laws that played no part in choosing the members and weights of `overall`.

Each starts from normal columns in a chain, in which neighbours have the correlation −0.6.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

import mvnlab
from mvnlab.numerics.floats import Floats

Change = Callable[[Generator, Floats], Floats]


def _chain(rng: Generator, shape: tuple[int, int, int]) -> Floats:
    x = rng.standard_normal(shape)
    for k in range(1, shape[2]):
        x[:, :, k] = 0.8 * x[:, :, k] - 0.6 * x[:, :, k - 1]
    return x


def _of_column(change: Change) -> Change:
    def changed(rng: Generator, x: Floats) -> Floats:
        x[:, :, 1] = change(rng, x)
        return x

    return changed


def _some_rows(rng: Generator, x: Floats, share: float) -> Floats:
    return (rng.random((*x.shape[:2], 1)) < share).astype(float)


CHANGES: dict[str, Change] = {
    "ceiling": _of_column(lambda rng, x: x[:, :, 1].clip(max=1.4)),
    "left-skewed": _of_column(lambda rng, x: -np.logaddexp(0, 2 - 1.5 * x[:, :, 1])),
    "squashed": _of_column(lambda rng, x: np.tanh(0.8 * x[:, :, 1])),
    "split-column": _of_column(lambda rng, x: x[:, :, 1] + 0.4 * np.sign(x[:, :, 1])),
    "slips": _of_column(lambda rng, x: x[:, :, 1] * (1 + 3 * _some_rows(rng, x, 0.05)[:, :, 0])),
    "product": _of_column(lambda rng, x: x[:, :, 1] + 0.5 * x[:, :, 0] * x[:, :, 2]),
    "hinge": _of_column(lambda rng, x: x[:, :, 1] + 1.2 * x[:, :, 0].clip(min=0)),
    "all-heavy": lambda rng, x: np.sinh(0.35 * x),
    "all-squashed": lambda rng, x: np.tanh(0.4 * x),
    "small-cluster": lambda rng, x: x + 1.2 * _some_rows(rng, x, 0.1),
    "noisy-rows": lambda rng, x: x * (1 + 0.6 * _some_rows(rng, x, 0.1)),
    "careless-rows": lambda rng, x: np.where(_some_rows(rng, x, 0.1), rng.normal(size=x.shape), x),
}


def _law(name: str, change: Change) -> mvnlab.Alternative:
    return mvnlab.Alternative(name, lambda rng, shape: change(rng, _chain(rng, shape)))


PLUGINS = [*map(_law, CHANGES, CHANGES.values()), mvnlab.Suite("unseen", [*CHANGES])]
