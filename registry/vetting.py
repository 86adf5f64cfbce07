"""The cheap checks that a plugin passes before it gives a number. `kit` has the thorough ones."""

import functools
from collections.abc import Iterator

import numpy as np

from mvnlab.errors import InputError
from mvnlab.numerics.floats import Floats
from mvnlab.registry.alternative import Law
from mvnlab.registry.bound import BoundStatistic, is_mixed
from mvnlab.registry.chance import (
    SEEDED_BY_DATA,
    USE_RNG,
    differ_in_distribution,
    drawing_alike,
    nudged,
)
from mvnlab.registry.probe import trial_samples, trial_size
from mvnlab.registry.sample import Sample

# As a share of the values' spread. It leaves room for single precision and for iterative methods.
_TOLERANCE = 1e-4
_FAR_OUT = 1e-4
_LAW_SAMPLES = 32
# With fewer rows, two samples of a discrete law could be equal by chance.
_LAW_ROWS = 50, 200
_MONOTONE_SAMPLES = 200


@functools.lru_cache(maxsize=1024)
def vet_statistic(statistic: BoundStatistic, n: int, p: int) -> None:
    """Raise PluginError unless a sample's value depends on that sample alone."""
    if statistic.origin.kind == "built-in":
        return
    for ingredient in statistic.ingredients(n, p):
        vet_statistic(ingredient, n, p)
    if not statistic.members:
        with np.errstate(all="ignore"):
            if slip := _slip(statistic, trial_samples(*trial_size(statistic, n, p))):
                raise statistic.origin.fault(f"The statistic {statistic.name!r}", slip)


def _slip(statistic: BoundStatistic, rows: Floats) -> str | None:
    def values(batch: Floats, compiled: bool = False) -> Floats:
        return statistic.evaluate(drawing_alike(batch, compiled)).value

    sample, p = drawing_alike(rows), rows.shape[2]
    with sample.tracing() as reads:
        usual = statistic.evaluate(sample).value
    # In the other order and as a simulation computes them, and then the first one alone.
    if _differ(usual, values(rows[::-1], True)[::-1]) or _differ(usual, values(rows[:1])):
        if any(_differ(usual, values(rows)) for _ in range(3)):
            return (
                "gives other values each time for the same samples, so it has no p-value. It "
                f"probably draws from a global generator, such as np.random.randn. {USE_RNG}"
            )
        if _differ(usual, values(nudged(rows))):
            return SEEDED_BY_DATA
        if _differ(usual, values(rows, True)):
            return "gives other values with `sample.compiled`. Make its kernel and its twin agree"
        return (
            "mixes the samples of a batch: a sample's value depends on the others. A sum, mean or "
            "sort probably has a wrong or missing `axis`; the first axis is the batch. Mend the "
            "axis, or write it for one sample with @mvnlab.per_sample. If it draws random "
            "numbers, take them from `sample.rng`"
        )
    if "affine" in statistic.invariances and is_mixed(frozenset(reads)):
        turn = np.linalg.qr(rows[0].T @ rows[1])[0] * np.geomspace(0.5, 3, p)
        if turn.shape == (p, p) and _differ(usual, values(turned := rows @ turn + 2)):
            if sample.is_random and not differ_in_distribution(
                lambda each: statistic.evaluate(each).value, rows[0], turned[0]
            ):
                return None
            return (
                'declares invariance="affine", but a linear map of the columns changes its value. '
                "Mend the formula, or drop the claim to get conditional p-values"
            )
    return None


def _differ(usual: Floats, other: Floats) -> bool:
    spread = np.median(np.abs(usual - np.median(usual)))
    return not np.allclose(other, usual[: len(other)], rtol=1e-9, atol=_TOLERANCE * spread + 1e-12)


@functools.lru_cache(maxsize=1024)
def vet_law(law: Law, n: int, p: int) -> None:
    """Raise PluginError unless an author's alternative draws from its generator, and afresh."""
    if n < law.least_n:
        raise InputError(
            f"The alternative {law.name} cannot be drawn at n = {n}: a weight would be above 1. "
            f"It needs n ≥ {law.least_n}."
        )
    for part in law.factors:
        vet_law(part, n, p)
    if law.is_built_in or law.factors:
        return
    shape = _LAW_SAMPLES, int(np.clip(n, *_LAW_ROWS)), p
    with np.errstate(all="ignore"):
        first, again, other = (law.draw(np.random.default_rng(s), shape) for s in (0, 0, 1))
    (_, origin), subject = law.families[0], f"The alternative {law.name!r}"
    if not np.array_equal(first, again):
        raise origin.fault(
            subject,
            "gives other samples each time for the same seed, so no run could be replayed. Draw "
            "from the generator `rng` alone; with SciPy, pass random_state=rng",
        )
    varied = [each.tobytes() for each in (*first, *other) if each.min() < each.max()]
    if len(set(varied)) < len(varied):
        raise origin.fault(
            subject,
            "repeats its samples, so their standard errors would be too small. Draw the whole "
            "shape from the generator `rng` that it is given, and seed none of your own",
        )


def doubts(statistic: BoundStatistic, n: int, p: int) -> Iterator[str]:
    """What is allowed, but is seldom what the author meant."""
    if statistic.origin.kind == "built-in" or statistic.members:
        return
    declared, base = statistic.declaration, statistic.base_statistic
    if base and base.declaration.transformation and not declared.transformation:
        borrowed = str(declared.measure).partition(":")[0].casefold()
        if borrowed in (base.declaration.name.casefold(), *base.declaration.aliases):
            yield (
                f"{statistic.name} takes the measure of {base.name} without its transformation "
                f"or tail. To keep those, declare like={base.name!r} in place of measure."
            )
            return
    if (n, p) == trial_size(statistic, n, p) and (reference := statistic.reference(n, p)):
        with np.errstate(all="ignore"):
            values = statistic.evaluate(Sample(trial_samples(n, p))).value
        if (np.minimum(reference.cdf(values), reference.sf(values)) < _FAR_OUT).all():
            yield (
                f"On normal samples {statistic.name} is about {np.median(values):.3g}, far outside "
                "its reference, so its asymptotic p-values mean nothing. Check its transformation."
            )


def has_power_of_base(statistic: BoundStatistic, n: int, p: int) -> bool:
    """Whether an author's variant orders samples as the statistic that it is made from does."""
    base = statistic.base_statistic
    if statistic.origin.kind == "built-in" or not base or n > 1000:
        return False
    count = _MONOTONE_SAMPLES if base.origin.kind == "built-in" else _MONOTONE_SAMPLES // 10
    sample = Sample(np.random.default_rng(0).standard_normal((count, n, p)), compiled=True)
    with np.errstate(all="ignore"):
        own, parents = statistic.evaluate(sample).value, base.evaluate(sample).value
    steps, tails = np.diff(own[np.argsort(parents)]), {statistic.tail, base.tail}
    rises = (steps >= 0).all() and len(tails) == 1
    return bool(rises or ((steps <= 0).all() and tails in ({"both"}, {"upper", "lower"})))
