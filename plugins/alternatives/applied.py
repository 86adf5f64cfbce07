"""Faults that analysts meet. Each starts from normal columns with every correlation 0.5."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from mvnlab import Alternative, Floats, Shape, Suite
from mvnlab.toolbox.references import special


def _on_factor(rng: Generator, shape: Shape, factor: Floats) -> Floats:
    return np.asarray((factor[:, :, None] + rng.standard_normal(shape)) / math.sqrt(2))


def _correlated(rng: Generator, shape: Shape) -> Floats:
    return _on_factor(rng, shape, rng.standard_normal(shape[:2]))


def _standard_gamma(rng: Generator, k: float, shape: Shape) -> Floats:
    return (rng.standard_gamma(k, shape[:2]) - k) / math.sqrt(k)


def _first_column(change: Callable[[Floats], Floats]) -> Callable[[Generator, Shape], Floats]:
    def draw(rng: Generator, shape: Shape) -> Floats:
        x = _correlated(rng, shape)
        x[:, :, 0] = change(x[:, :, 0])
        return x

    return draw


def _first_row(*cells: float, others: float | None = None) -> Callable[[Generator, Shape], Floats]:
    def draw(rng: Generator, shape: Shape) -> Floats:
        x = _correlated(rng, shape)
        if others is not None:
            x[:, 0] = others
        x[:, 0, : len(cells)] = cells
        return x

    return draw


def _student_4(x: Floats) -> Floats:
    """The t(4) quantile of Φ(x), which has a closed form."""
    root = 2 * np.sqrt(special().ndtr(x) * special().ndtr(-x)).clip(max=0.5)
    return np.asarray(np.copysign(2 * np.sqrt(np.cos(np.arccos(root) / 3) / root - 1), x))


def two_groups(rng: Generator, shape: Shape) -> Floats:
    group = rng.choice([-0.95, 0.95], shape[:2])
    return _on_factor(rng, shape, group + math.sqrt(1 - 0.95**2) * rng.standard_normal(shape[:2]))


def curve(rng: Generator, shape: Shape) -> Floats:
    x = _correlated(rng, shape)
    x[:, :, 1] += 0.3 * x[:, :, 0] ** 2
    return x


def fan(rng: Generator, shape: Shape) -> Floats:
    x = _correlated(rng, shape)
    x[:, :, 1] = x[:, :, 0] / 2 + np.exp(0.45 * x[:, :, 0]) * rng.standard_normal(shape[:2])
    return x


def heavy_rows(rng: Generator, shape: Shape) -> Floats:
    nu = 6 + 2 * shape[2]
    return np.asarray(_correlated(rng, shape) / np.sqrt(rng.chisquare(nu, (*shape[:2], 1)) / nu))


def skewed_error(rng: Generator, shape: Shape) -> Floats:
    x = _correlated(rng, shape)
    x[:, :, 0] = x[:, :, 1:].mean(axis=2) + _standard_gamma(rng, 5, shape) / 2
    return x


def _fault(name: str, draw: Callable[..., Floats], summary: str, least_p: int = 1) -> Alternative:
    return Alternative(
        name,
        draw,
        summary=f"Correlated columns: {summary}",
        check=lambda p: None if p >= least_p else f"it needs p ≥ {least_p}",
    )


FAULTS = (
    _fault("one-skewed", _first_column(lambda x: np.exp(0.3 * x)), "x₁ becomes exp(0.3·x₁)"),
    _fault("one-flat", _first_column(lambda x: special().ndtr(x)), "x₁ becomes Φ(x₁)"),
    _fault("one-heavy", _first_column(_student_4), "x₁ becomes the t(4) quantile of Φ(x₁)"),
    _fault("one-floored", _first_column(lambda x: x.clip(min=-1.2)), "x₁ becomes max(x₁, −1.2)"),
    _fault(
        "all-skewed",
        lambda rng, shape: np.exp(0.12 * _correlated(rng, shape)),
        "every x becomes exp(0.12·x)",
    ),
    _fault(
        "skewed-factor",
        lambda rng, shape: _on_factor(rng, shape, _standard_gamma(rng, 3, shape)),
        "their common factor is a standardised gamma(3)",
    ),
    _fault("two-groups", two_groups, "their common factor is ±0.95 plus a normal error"),
    _fault("wild-cell", _first_row(4.5), "the first row has x₁ = 4.5"),
    _fault("odd-row", _first_row(2.8, -2.8, others=0), "the first row is (2.8, −2.8, 0, …)", 2),
    _fault("curve", curve, "x₂ gains 0.3·x₁²", 2),
    _fault("fan", fan, "x₂ becomes x₁/2 plus exp(0.45·x₁) times a normal error", 2),
    _fault("heavy-rows", heavy_rows, "multivariate t with 6 + 2p degrees of freedom"),
    _fault(
        "skewed-error",
        skewed_error,
        "x₁ becomes the mean of the others plus half a standardised gamma(5)",
        2,
    ),
)

APPLIED = Suite(
    "applied",
    [fault.name for fault in FAULTS],
    "13 faults that analysts meet, in normal columns with every correlation 0.5",
)
