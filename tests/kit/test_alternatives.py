"""`plugins check` on alternatives: each fault fails its own check, and the built-in ones none."""

import math

import numpy as np
import pytest
from scipy import stats

import mvnlab
from mvnlab.kit import run_checks
from mvnlab.kit.specimens import specimens
from mvnlab.registry.catalog import Catalog


def normal(rng, shape):
    return rng.standard_normal(shape)


def with_factor(rng, shape):
    return normal(rng, shape) + normal(rng, (*shape[:2], 1))


def with_row_scales(rng, shape):
    return normal(rng, shape) * rng.exponential(size=(*shape[:2], 1))


FAULTY = [
    ("shapes", lambda rng, shape: normal(rng, shape[1:]), {}),
    ("shapes", lambda rng, shape: normal(rng, (*shape[:2], 2)), {}),
    ("seed", lambda rng, shape: stats.norm.rvs(size=shape), {}),
    ("seed", lambda rng, shape: normal(np.random.default_rng(0), shape), {}),
    ("regular", lambda rng, shape: normal(rng, (*shape[:2], 1)) * np.ones(shape), {}),
    ("independence", lambda rng, shape: normal(rng, shape) / rng.chisquare(5), {}),
    ("independence", lambda rng, shape: normal(rng, shape) + 3 * (rng.random(shape[1:]) < 0.3), {}),
    ("univariate", with_row_scales, {"univariate": True}),
    ("univariate", lambda rng, s: normal(rng, s) + np.arange(s[2]), {"univariate": True}),
    ("moments", normal, {"variance": lambda p: 1.05}),
    ("moments", normal, {"variance": lambda p: math.inf}),
    ("moments", normal, {"mean": lambda p: 0.05}),
    ("moments", with_factor, {"variance": lambda p: 2}),
    ("moments", lambda rng, shape: rng.standard_cauchy(shape), {"variance": lambda p: 3}),
    ("normal", lambda rng, shape: rng.standard_t(20, shape), {"is_normal": lambda: True}),
]


def failures(rows):
    return [row["check"] for row in rows if row["outcome"] == "failed"]


@pytest.mark.parametrize(("check", "sample", "claims"), FAULTY)
def test_a_fault_fails_its_check(check, sample, claims):
    catalog = Catalog([mvnlab.Alternative("mine", sample, **claims)])
    assert failures(run_checks(catalog, "mine")) == [check]


@pytest.mark.parametrize(
    "text",
    ["t(2.5)", "cauchy", "wild-cell", "rotated(normal*chi2(3))", "mix(2/sqrt(n),t(9),normal)"],
)
def test_an_awkward_but_sound_alternative_passes(text):
    assert not failures(run_checks(Catalog(), text))


@pytest.mark.long
@pytest.mark.parametrize("name", sorted(Catalog().alternatives.keys() - {"mix", "resample"}))
def test_every_built_in_family_passes(name):
    catalog = Catalog()
    (text,) = specimens(catalog, [catalog.alternatives[name][0]])
    assert not failures(run_checks(catalog, text))


def test_a_file_is_tried_at_its_suites_parameters_or_at_some_that_it_accepts(tmp_path):
    (file := tmp_path / "mine.py").write_text("""
import mvnlab

@mvnlab.hookimpl
def mvnlab_alternatives():
    return [
        mvnlab.Alternative("coin", lambda rng, shape, q: rng.binomial(9, q, shape), ["q"]),
        mvnlab.Alternative("far", lambda rng, shape, k: rng.gamma(k - 100, size=shape), ["k"]),
        mvnlab.Alternative("broken", lambda rng, shape, k: 1 / 0, ["k"]),
        mvnlab.Suite("some", ["far(101)", "missing(2)"]),
    ]
""")
    rows = mvnlab.check_plugin(file, quick=True).rows
    failed = {row["statistic"] for row in rows if row["outcome"] == "failed"}
    assert failed == {"missing(2)", "broken(5)"}
    assert {row["statistic"] for row in rows} - failed == {"far(101)", "coin(0.3)"}
