"""Each check catches a plugin with the fault that it is for, and lets sound ones through."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import mvnlab
from mvnlab import Statistic
from mvnlab.kit import assert_sound, run_checks
from mvnlab.registry.catalog import Catalog

EXACT = ("shapes", "finite", "input", "batch", "invariance")
SIMULATED = ("covariance", "tail", "reference")


def mean_radius(sample):
    return np.sqrt(sample.squared_radii).mean(axis=-1)


def skewness(rows):
    centred = rows - rows.mean(axis=1, keepdims=True)
    return ((centred**3).mean(axis=1) ** 2 / (centred**2).mean(axis=1) ** 3).sum(axis=1)


def sorts_in_place(sample):
    sample.squared_radii.sort()
    return sample.squared_radii[:, -1]


def unlocks_and_sorts(sample):
    radii = sample.squared_radii
    radii.flags.writeable = True
    radii.sort()
    return radii[:, -1]


def declines(sample):
    raise mvnlab.NotApplicableError("no sample will do")


def noisy():
    rng = np.random.default_rng(0)
    return lambda sample: mean_radius(sample) + 1e-3 * rng.random(sample.batch)


def smallest_gap(sample):
    return np.log(np.diff(np.sort(sample.values[:, :, 0]), axis=1).min(axis=1))


def plugin(measure=mean_radius, **declared):
    return Statistic("trial", measure, **declared)


def built_in(name, **changes):
    return replace(Catalog().statistic(name)[0], name="trial", aliases=(), **changes)


def findings(statistic, **options):
    rows = run_checks(Catalog([statistic]), statistic.name, **options)
    return {row["check"]: (row["outcome"], row["detail"]) for row in rows}


def failures(found):
    return [check for check, (outcome, _) in found.items() if outcome == "failed"]


class MismatchedTails:
    cdf, ppf, isf = stats.norm.cdf, stats.norm.ppf, stats.norm.isf
    sf = stats.norm.cdf


FAULTS = {
    "one value a row": (plugin(lambda s: s.squared_radii), "shapes", "shape"),
    "one value a batch": (plugin(lambda s: s.squared_radii.max()), "shapes", "shape"),
    "the wrong axis": (plugin(lambda s: s.squared_radii.max(axis=0)), "shapes", "shape"),
    "a squeezed batch": (plugin(lambda s: mean_radius(s).squeeze()), "shapes", "shape"),
    "an undeclared least p": (plugin(lambda s: s.values[:, 0, 1]), "shapes", "IndexError"),
    "a broken explanation": (plugin(explain=lambda s, names: names[s.p]), "shapes", "IndexError"),
    "declining every sample": (plugin(declines), "shapes", "no sample will do"),
    "NaN always": (plugin(lambda s: np.log(-mean_radius(s))), "finite", "NaN"),
    "infinity on ties": (plugin(smallest_gap), "finite", "infinite"),
    "overflow on an outlier": (
        plugin(lambda s: np.exp(s.squared_radii / 2).mean(axis=1)),
        "finite",
        "gross outlier",
    ),
    "NaN in simulations": (
        plugin(lambda s: mean_radius(s) * (np.nan if s.compiled else 1)),
        "finite",
        "NaN",
    ),
    "a sort in place": (plugin(sorts_in_place), "input", "work on a copy"),
    "a forced write": (plugin(unlocks_and_sorts), "input", "changes the sample"),
    "a mean over the batch": (
        plugin(lambda s: mean_radius(s) / mean_radius(s).mean()),
        "batch",
        "alone",
    ),
    "its own random numbers": (plugin(noisy()), "batch", "sample.rng"),
    "a kernel that disagrees": (
        plugin(lambda s: mean_radius(s) + 1e-4 * s.compiled),
        "batch",
        "compiled",
    ),
    "a false affine": (built_in("kjb", invariance="affine"), "invariance", "rescaling"),
    "a false rotation": (built_in("dh", invariance="rotation"), "invariance", "rotating"),
    "a false order": (
        plugin(lambda s: skewness(s.whitened("cholesky")), invariance="order"),
        "invariance",
        "reordering",
    ),
    "a false shift": (
        plugin(lambda s: (s.values**2).mean(axis=(1, 2)), invariance="shift"),
        "invariance",
        "shifting",
    ),
    "a false 'any' whitening": (
        plugin(lambda s: skewness(s.whitened("any"))),
        "invariance",
        "names no whitening",
    ),
    "raw columns called free": (
        plugin(lambda s: skewness(s.values), covariance_free=True),
        "covariance",
        "strong correlations",
    ),
    "royston called free": (built_in("royston", covariance_free=True), "covariance", "one table"),
    "two whitenings called free": (
        plugin(None, parts=["dh:whitening=pca", "dh:whitening=cholesky"], covariance_free=True),
        "covariance",
        "one table",
    ),
    "the lower tail of a distance": (plugin("hz", tail="lower"), "tail", "departs in the upper"),
    "the upper tail of W": (plugin("ve"), "tail", "departs in the lower"),
    "a constant": (plugin(lambda s: np.ones(s.batch)), "tail", "same value"),
    "the wrong degrees of freedom": (
        built_in("ne", reference=lambda n, p: stats.chi2(2 * p)),
        "reference",
        "far from its reference",
    ),
    "an sf that is the cdf": (
        built_in("zm-star", reference=lambda n, p: MismatchedTails),
        "reference",
        "not of one law",
    ),
    "a reference said to hold": (
        built_in("mardia-skew", reference_holds=lambda n, p, alpha: True),
        "reference",
        "reference_holds",
    ),
    "a part that does not exist": (plugin(None, parts=["hz", "absent"]), "loads", "absent"),
}

SOUND = {
    "discrete": plugin(lambda s: (s.squared_radii > 2 * s.p).sum(axis=1), tail="both"),
    "raw, bootstrapped": plugin(lambda s: skewness(s.values), invariance=["unit", "shift"]),
    "raw, yet free": plugin(lambda s: skewness(s.values[:, :, :1]), covariance_free=True),
    "of a narrow range": plugin(tail="both", min_n=40, max_n=60, min_p=3, max_p=3),
    "a combination": plugin(None, members=["mardia-skew", "zm-star", "dh"]),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_fails_the_check_for_it_and_no_other(fault):
    statistic, check, phrase = FAULTS[fault]
    found = findings(statistic, quick=check in EXACT)
    assert failures(found) == [check]
    assert phrase in found[check][1]


def test_every_check_has_a_fault_that_it_catches():
    assert {check for _, check, _ in FAULTS.values()} == {"loads", *findings(plugin(tail="both"))}


@pytest.mark.parametrize("kind", SOUND)
def test_an_unusual_but_sound_statistic_passes(kind):
    found = findings(SOUND[kind])
    assert list(found) == [*EXACT, *SIMULATED]
    assert not failures(found)


@pytest.mark.long
@pytest.mark.parametrize("kind", SOUND)
def test_a_sound_statistic_passes_with_any_seed(kind):
    assert [seed for seed in range(40) if failures(findings(SOUND[kind], seed=seed))] == []


@pytest.mark.long
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_caught_with_any_seed(fault):
    statistic, check, _ = FAULTS[fault]
    for seed in range(5):
        assert failures(findings(statistic, seed=seed, quick=check in EXACT)) == [check]


def test_a_check_that_could_not_run_is_not_called_passed():
    outcomes = {outcome for outcome, _ in findings(plugin(sorts_in_place)).values()}
    assert outcomes == {"skipped", "failed"}


def test_a_bootstrapped_statistic_and_a_slow_reference_get_notes():
    assert findings(SOUND["raw, bootstrapped"])["covariance"][0] == "note"
    outcome, detail = findings(built_in("jbm"))["reference"]
    assert outcome == "note"
    # Kim (2021), Table 2, gives JB_M the size 0.0284 at n = 20, p = 2, from 10,000 samples.
    size = float(detail.split("(20, 2) ")[1].split()[0])
    assert size == pytest.approx(0.0284, abs=4 * np.sqrt(0.0284 * 0.9716 * (1 / 2000 + 1e-4)))


def test_an_author_s_test_fails_with_the_check_and_the_cause():
    with pytest.raises(AssertionError, match=r"trial fails 'tail': It rejects in the lower"):
        assert_sound(plugin("hz", tail="lower"))
    with pytest.raises(AssertionError, match="fails 'shapes'"):
        assert_sound("trial", [plugin(lambda s: s.squared_radii)], quick=True)


def test_the_parameters_in_a_name_are_the_ones_checked():
    statistic = plugin(lambda s, k: np.log(k * mean_radius(s)), parameters={"k": 1.0})
    assert_sound("trial", [statistic], quick=True)
    with pytest.raises(AssertionError, match="trial:k=-1 fails 'finite'"):
        assert_sound("trial:k=-1", [statistic], quick=True)
