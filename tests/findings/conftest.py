"""Tables with one planted fault, and what a finding must say to be right about it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import stats

PLANTED = [8, 18, 28]


@dataclass(frozen=True)
class Kind:
    """`plant(x, rng, strength)` takes a strength from 0 to 1. No `columns` means all, or none."""

    plant: Callable
    shape: str
    columns: tuple = ()
    rows: tuple = ()
    sign: int = 1

    def table(self, rng, n, p, strength):
        share = rng.uniform(0.2, 0.6)
        x = np.sqrt(1 - share) * rng.normal(size=(n, p)) + np.sqrt(share) * rng.normal(size=(n, 1))
        return pd.DataFrame(self.plant(x, rng, strength)).add_prefix("c")

    def is_told_by(self, found):
        named = {int(name[1:]) for name in found["columns"]}
        is_placed = named == set(self.columns) if self.columns else len(named) != 1
        is_signed = bool(self.rows) or self.sign * (found["size"] or 0) > 0
        return (
            (found["shape"], found["rows"]) == (self.shape, [*self.rows])
            and is_placed
            and is_signed
        )


def second(change):
    """A change to the column c1, which may read the whole table."""
    return lambda x, rng, s: np.column_stack([x[:, 0], change(x[:, 1], x, rng, s), x[:, 2:]])


def at_rows(rows, values, column=slice(None)):
    def plant(x, rng, s):
        x[np.array(rows) - 1, column] = values(x[np.array(rows) - 1, column], rng, s)
        return x

    return plant


def student(x, freedom):
    return stats.t.ppf(stats.norm.cdf(x), freedom)


def gamma(rng, shape, size):
    return (rng.gamma(shape, size=size) - shape) / np.sqrt(shape)


def far(least):
    return lambda x, rng, s: least * (1 + s) * rng.choice([-1, 1], x.shape)


KINDS = {
    "skewed column": Kind(second(lambda c, x, rng, s: np.exp((0.3 + 0.4 * s) * c)), "skewed", (1,)),
    "left-skewed column": Kind(
        second(lambda c, x, rng, s: -stats.gamma.ppf(stats.norm.cdf(c), 5 - 4 * s)),
        "skewed",
        (1,),
        sign=-1,
    ),
    "flat column": Kind(second(lambda c, x, rng, s: stats.norm.cdf(c)), "flat", (1,), sign=-1),
    "heavy column": Kind(
        second(lambda c, x, rng, s: student(c, 4 - 1.5 * s)), "heavy-tailed", (1,)
    ),
    "floor": Kind(second(lambda c, x, rng, s: c.clip(0.6 * s - 1.2)), "floor", (1,)),
    "code": Kind(second(lambda c, x, rng, s: c > s), "code", (1,)),
    "groups in a column": Kind(
        second(lambda c, x, rng, s: c + (3.5 + 1.5 * s) * rng.integers(2, size=len(c))),
        "two groups",
        (1,),
    ),
    "skewed error": Kind(
        second(
            lambda c, x, rng, s: np.delete(x, 1, 1).mean(1) + gamma(rng, 5 - 3.5 * s, len(c)) / 2
        ),
        "skewed",
        (1,),
    ),
    "curve": Kind(second(lambda c, x, rng, s: c + (0.3 + s / 2) * x[:, 0] ** 2), "curve", (1, 0)),
    "fan": Kind(
        second(
            lambda c, x, rng, s: (
                x[:, 0] / 2 + np.exp((0.45 + s / 4) * x[:, 0]) * rng.normal(size=len(c))
            )
        ),
        "fan",
        (1, 0),
    ),
    "all skewed": Kind(lambda x, rng, s: np.exp((0.2 + 0.4 * s) * x), "skewed"),
    "all flat": Kind(lambda x, rng, s: stats.norm.cdf(x), "flat", sign=-1),
    "all heavy": Kind(lambda x, rng, s: student(x, 5 - 2 * s), "heavy-tailed"),
    "rating items": Kind(
        lambda x, rng, s: np.digitize(x + s / 2, [-1.7, -1.1, -0.4, 0.7]) + 1.0, "ceiling"
    ),
    "skewed factor": Kind(
        lambda x, rng, s: rng.normal(size=x.shape) + gamma(rng, 3 - 2 * s, (len(x), 1)), "skewed"
    ),
    "groups of rows": Kind(
        lambda x, rng, s: x + (3 + 2 * s) * (rng.random((len(x), 1)) < 0.4), "two groups"
    ),
    "heavy rows": Kind(
        lambda x, rng, s: x / np.sqrt(rng.chisquare(8 - 4 * s, (len(x), 1))), "heavy-tailed"
    ),
    "one cell": Kind(at_rows([8], far(5), 1), "wild cell", (1,), (8,)),
    "three cells": Kind(at_rows(PLANTED, far(5.5), 1), "wild cell", (1,), PLANTED),
    "one row": Kind(at_rows([8], far(3)), "wild row", rows=(8,)),
    "three rows": Kind(at_rows(PLANTED, far(3)), "wild row", rows=PLANTED),
    "three shifted rows": Kind(
        at_rows(PLANTED, lambda x, rng, s: x + 5 + 3 * s), "wild row", rows=PLANTED
    ),
}


@pytest.fixture(scope="session")
def kinds():
    return KINDS


@pytest.fixture(params=KINDS)
def kind(request):
    return KINDS[request.param]
