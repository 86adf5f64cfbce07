"""The checks that hold sample by sample. Only rounding could fail a sound statistic here."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product

import numpy as np

from mvnlab.errors import NotApplicableError, PluginError
from mvnlab.kit.trial import Judgement, Size, Trial, place
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.whitening import WHITENINGS
from mvnlab.registry.alternative import Shape
from mvnlab.registry.chance import (
    SEEDED_BY_DATA,
    USE_RNG,
    differ_in_distribution,
    drawing_alike,
    nudged,
)
from mvnlab.registry.probe import traits
from mvnlab.registry.sample import Sample

_SIZES = (20, 2), (31, 5)
_SMALLEST = (4, 1), (4, 3)
# A squared radius is below n, so it takes this many rows for an outlier to overflow exp(r/2).
_LONG = 2000, 2
_WRITES: Judgement = "skipped", "It stops at a write to its sample: see 'input'."
# The samples are well conditioned, so rounding is some eight digits below this share of the spread.
_TOLERANCE = 1e-6
_CHANGES = {
    "shift": "shifting the columns",
    "unit": "rescaling the columns",
    "order": "reordering the columns",
    "rotation": "rotating the columns",
    "affine": "a linear map of the columns",
}


def check_shapes(trial: Trial) -> Judgement:
    sizes = trial.sizes(*_SMALLEST, *_SIZES)
    for n, p in sizes:
        # A batch as long as n or p hides a sum along the wrong axis, so try others too.
        for batch in (1, 2, 3):
            rows = trial.supply.stream("shapes", (n, p)).standard_normal((batch, n, p))
            try:
                trial.values(Sample(rows))
                trial.statistic.explain(Sample(rows[0]), [f"x{i + 1}" for i in range(p)])
            except PluginError as error:
                if _is_write(error):
                    return _WRITES
                if not _is_non_finite(error):
                    raise
    return "passed", f"One value a sample at (n, p) = {', '.join(map(str, sizes))}."


def check_finite(trial: Trial) -> Judgement:
    cases = [
        case
        for size in trial.sizes(*_SMALLEST, *_SIZES)
        for case in _awkward(trial.supply.stream("finite", size), size)
    ]
    # A combination would have to be calibrated there, and is finite wherever its members are.
    if not trial.statistic.members:
        (size,) = trial.sizes(_LONG)
        cases.append(_outlying(trial.supply.stream("long", size), (1, *size)))
    for kind, rows in cases:
        for one, compiled in product(rows[~Sample(rows).factors.singular], (False, True)):
            try:
                with suppress(NotApplicableError):
                    trial.values(Sample(one, compiled=compiled))
            except PluginError as error:
                if _is_write(error):
                    return _WRITES
                return "failed", f"On a sample with {kind}: {error}"
    return "passed", "No NaN on heavy tails, ties, an outlier, extreme units or a row at the mean."


def check_input(trial: Trial) -> Judgement:
    for size in trial.sizes(*_SIZES):
        sample = Sample(_skewed(trial, size))
        before = [array.copy() for array in _shared_arrays(sample)]
        trial.values(sample)
        if not all(map(np.array_equal, before, _shared_arrays(sample))):
            return "failed", "It changes the sample, which other statistics read. Work on a copy."
    return "passed", "It leaves the sample as it was."


def check_batch(trial: Trial) -> Judgement:
    for size in trial.sizes(*_SIZES):
        rows = _skewed(trial, size)
        together = trial.values(drawing_alike(rows))
        if gap := _gap(together, trial.values(drawing_alike(rows))):
            return "failed", f"It gives {gap} for the same batch. {USE_RNG}."
        simulated = drawing_alike(rows, compiled=True)
        simulated.planned.extend(trial.statistic.plans(*size))
        compiled_gap = _gap(together, trial.values(simulated))
        if compiled_gap and _gap(together, trial.values(drawing_alike(nudged(rows)))):
            return "failed", f"It {SEEDED_BY_DATA}."
        if gap := _gap(together, trial.values(*map(drawing_alike, rows))):
            return "failed", (
                f"In a batch and then alone, a sample of {place(size)} gives {gap}. Look for a "
                "sum, mean or sort that runs across the batch, which is the first axis, or for "
                "random numbers that are not from `sample.rng`."
            )
        if compiled_gap:
            return "failed", f"Without and then with `sample.compiled`, it gives {compiled_gap}."
    return "passed", "The same value alone, in a batch, and as a simulation computes it."


def check_invariance(trial: Trial) -> Judgement:
    declared = trial.statistic.invariances
    sizes = trial.sizes(*_SIZES)
    # Such a statistic is combined with any other, and simulated, as if it were affine invariant.
    implied = not any(traits(trial.statistic, *size).reads for size in sizes)
    claimed = [name for name in _CHANGES if implied or name in declared]
    in_distribution = set[str]()
    for size in sizes:
        rows = _skewed(trial, size)
        before = trial.values(sample := Sample(rows))
        for name, changed in _changed(rows, trial.supply.stream("changes", size)):
            if name in claimed and (gap := _gap(before, after := trial.values(Sample(changed)))):
                worst = np.abs(after - before).argmax()
                if sample.is_random and not differ_in_distribution(
                    trial.values, rows[worst], changed[worst]
                ):
                    in_distribution.add(name)
                    continue
                claim = (
                    "Its declared invariance covers"
                    if name in declared
                    else "It names no whitening, and so claims to be unchanged by"
                )
                return "failed", (
                    f"{claim} {_CHANGES[name]}, but before and after that a sample of "
                    f"{place(size)} gives {gap}."
                )
    if not claimed:
        return "skipped", "It declares no invariance."
    kept = [f"{name} (in distribution)" if name in in_distribution else name for name in claimed]
    return "passed", f"Unchanged by: {', '.join(kept)}."


def _is_non_finite(error: PluginError) -> bool:
    return "returned NaN" in str(error) or "returned an infinite value" in str(error)


def _is_write(error: PluginError) -> bool:
    return "read-only" in str(error)


def _shared_arrays(sample: Sample) -> list[Floats]:
    whitened = [sample.whitened(kind) for kind in WHITENINGS]
    return [sample.values, sample.squared_radii, sample.factors.triangle, *whitened]


def _skewed(trial: Trial, size: Size) -> Floats:
    """Mildly skewed and correlated samples, on which no term of a statistic vanishes."""
    rows = trial.supply.stream("skewed", size).standard_gamma(8, (11, *size))
    return np.asarray(rows + rows.mean(axis=2, keepdims=True))


def _awkward(rng: np.random.Generator, size: Size) -> Iterator[tuple[str, Floats]]:
    shape = 2, *size
    yield "normal rows", rng.standard_normal(shape)
    yield "heavy tails", rng.standard_cauchy(shape)
    yield "light tails", rng.beta(0.05, 0.05, shape)
    yield "ties", rng.integers(0, 3, shape).astype(float)
    yield _outlying(rng, shape)
    yield "units from 1e-8 to 1e8", rng.standard_normal(shape) * np.logspace(-8, 8, size[1])
    centred = rng.integers(-9, 10, shape).astype(float)
    centred[:, :2] = 0
    centred[:, 1] = -centred.sum(axis=1)
    yield "a row equal to the mean", centred


def _outlying(rng: np.random.Generator, shape: Shape) -> tuple[str, Floats]:
    rows = rng.standard_normal(shape)
    rows[:, 0] *= 1e6
    return "a gross outlier", rows


def _changed(rows: Floats, rng: np.random.Generator) -> Iterator[tuple[str, Floats]]:
    p = rows.shape[2]
    first, second = np.linalg.qr(rng.standard_normal((2, p, p)))[0]
    units = np.geomspace(0.2, 7, p)
    yield "shift", rows + rng.uniform(5, 20, p)
    yield "unit", rows * units
    yield "order", rows[:, :, ::-1]
    yield "order", np.roll(rows, 1, axis=2)
    yield "rotation", rows @ first
    yield "affine", rows @ (first * units) @ second


def _gap(first: Floats, second: Floats) -> str | None:
    """The pair of values that differ most, if any differ by more than rounding."""
    spread = np.median(np.abs(first - np.median(first)))
    excess = np.abs(first - second) - _TOLERANCE * spread - 1e-9 * np.abs(first)
    worst = excess.argmax()
    return f"{first[worst]:.10g} and {second[worst]:.10g}" if excess[worst] > 0 else None
