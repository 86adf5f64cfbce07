"""The checks of a statistic's law.

Each fails a statistic that keeps its claim with probability at most FALSE_ALARM. That is split
evenly among the check's comparisons, and each comparison is an exact test or bound. For `tail`, the
claim is about the powers at the simulated cut-offs.
"""

import math

import numpy as np

from mvnlab.kit.trial import Draw, Judgement, Size, Trial, place
from mvnlab.numerics.floats import Floats
from mvnlab.registry.alternative import Shape
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.probe import traits
from mvnlab.registry.sample import Sample

FALSE_ALARM = 1e-6

_NULL_DRAWS, _POWER_DRAWS = 2000, 1000
# A law that no theorem frees of the covariance, or that the first draws put in doubt, is judged
# on this many fresh ones.
_SUSPECT_BELOW, _SETTLING_DRAWS = 0.01, 20_000
_ALPHA = 0.05
# A reference is wrong, and not merely slow to take hold, if at the largest n its size is outside
# this range or its p-values are further than this from uniform (in Kolmogorov's distance).
_PLAUSIBLE_SIZES, _PLAUSIBLE_DISTANCE = (0.01, 0.15), 0.25
_SIZES_THAT_HOLD = 0.04, 0.06

_DEPARTURES: dict[str, Draw] = {
    "exponential": lambda rng, shape: rng.standard_exponential(shape),
    "t(3)": lambda rng, shape: rng.standard_t(3, shape),
    "beta(1,1)": lambda rng, shape: rng.random(shape),
    "nmix(0.5,4,0,0)": lambda rng, shape: (
        rng.standard_normal(shape) + 4.0 * rng.integers(0, 2, (*shape[:2], 1))
    ),
}


def check_covariance(trial: Trial) -> Judgement:
    from scipy import stats

    sizes = trial.sizes((20, 2), (20, 5))
    if not all(traits(trial.statistic, *size).covariance_free for size in sizes):
        return "note", (
            "It reads the raw values or two whitenings, so its p-values are conditional. "
            "Declare covariance_free=True if its null law is the same for every covariance."
        )
    normals = {"strong correlations": _correlated, "unequal units and means": _rescaled}
    for size in sizes:
        tabled, spherical = trial.values(*_null(trial, size)), _is_spherical(trial, size)
        for kind, draw in normals.items():
            other = trial.values(*trial.supply.samples(kind, size, _NULL_DRAWS, draw))
            if spherical and stats.ks_2samp(tabled, other).pvalue > _SUSPECT_BELOW:
                continue
            found = stats.ks_2samp(
                _fresh(trial, "null", size, _standard, spherical),
                _fresh(trial, kind, size, draw, spherical=False),
            )
            if found.pvalue < FALSE_ALARM / (len(sizes) * len(normals)):
                return "failed", (
                    f"At {place(size)}, {kind} move its null distribution function by "
                    f"{found.statistic:.2f}, so one table cannot serve every covariance. Drop "
                    'covariance_free or invariance="affine", or name the whitening that it needs.'
                )
    return "passed", f"Its null law showed no change under {' or '.join(normals)}."


def check_tail(trial: Trial) -> Judgement:
    """Fail if, at the simulated cut-offs, the other tail has over twice the best power."""
    (size,) = trial.sizes((50, 2))
    null = trial.values(*_null(trial, size))
    if np.ptp(null) <= 1e-12 * np.abs(null).max():
        return "failed", "It has the same value, to rounding, on every normal sample."
    low, high = np.quantile(null, [_ALPHA, 1 - _ALPHA])
    counts: dict[str, dict[str, int]] = {"upper": {}, "lower": {}}
    for law, draw in _DEPARTURES.items():
        values = trial.values(*trial.supply.samples(law, size, _POWER_DRAWS, draw))
        counts["upper"][law], counts["lower"][law] = (values > high).sum(), (values < low).sum()
    best = {side: max(found, key=found.__getitem__) for side, found in counts.items()}
    power = {side: counts[side][law] / _POWER_DRAWS for side, law in best.items()}
    level = FALSE_ALARM / (2 * len(_DEPARTURES))
    bounds = {side: _bounds(counts[side][law], _POWER_DRAWS, level) for side, law in best.items()}
    measured = (
        f"Best 5% power at {place(size)}: "
        + ", ".join(f"{side} tail {power[side]:.2f} ({law})" for side, law in best.items())
        + "."
    )
    declared = trial.statistic.tail
    strong, weak = sorted(power, key=power.__getitem__, reverse=True)
    lopsided = bounds[strong][0] > 2 * bounds[weak][1]
    if declared == weak and lopsided:
        return "failed", f"It rejects in the {weak} tail, but departs in the {strong}. {measured}"
    if power[strong] < 3 * _ALPHA:
        return "note", f"None of {', '.join(_DEPARTURES)} moves it much. {measured}"
    if declared == "both" and power[weak] < 2 * _ALPHA:
        return "note", f'tail="{strong}" may have more power. {measured}'
    if declared != "both" and power[weak] > 0.5:
        return "note", f'tail="both" would catch more. {measured}'
    return "passed", measured


def check_reference(trial: Trial) -> Judgement:
    statistic = trial.statistic
    wanted = [(n, p) for p in (2, 5) for n in (20, 50, 200)]
    sizes = [size for size in trial.sizes(*wanted) if statistic.has_asymptotic_p(*size)]
    if not sizes:
        return "skipped", "It has no reference, so its p-values come from simulation alone."
    if broken := [size for size in sizes if not _is_a_distribution(statistic, size)]:
        return "failed", f"At {place(broken[0])}, its cdf, sf, ppf and isf are not of one law."
    level = FALSE_ALARM / (2 * len(sizes))
    # The Dvoretzky–Kiefer–Wolfowitz bound on the error of an empirical distribution function.
    slack = math.sqrt(math.log(2 / level) / (2 * _NULL_DRAWS))
    largest = max(n for n, _ in sizes)
    faults, measured, is_close = [], [], True
    for size in sizes:
        p_values = np.sort(_asymptotic_p(trial, size))
        count = int((p_values <= _ALPHA).sum())
        low, high = _bounds(count, _NULL_DRAWS, level)
        distance = np.abs(p_values - (np.arange(_NULL_DRAWS) + 0.5) / _NULL_DRAWS).max()
        implausible = high < _PLAUSIBLE_SIZES[0] or low > _PLAUSIBLE_SIZES[1]
        if size[0] == largest and (implausible or distance > _PLAUSIBLE_DISTANCE + slack):
            faults.append(f"Even at {place(size)}, its null law is far from its reference.")
        missed = high < _SIZES_THAT_HOLD[0] or low > _SIZES_THAT_HOLD[1]
        if missed and statistic.reference_holds(*size, _ALPHA):
            faults.append(f"reference_holds is true at {place(size)}, where the size is wrong.")
        share = count / _NULL_DRAWS
        is_close &= abs(share - _ALPHA) <= 3 * math.sqrt(_ALPHA * (1 - _ALPHA) / _NULL_DRAWS)
        error = math.sqrt(share * (1 - share) / _NULL_DRAWS)
        measured.append(f"{size} {share:.3f} ± {error:.3f}")
    table = f"True size of the 5% test at (n, p): {'; '.join(measured)}."
    if statistic.declaration.invalid_reference:
        return "note", f"It is declared invalid. {table}"
    if faults:
        return "failed", f"{faults[0]} {table}"
    return ("passed", table) if is_close else ("note", f"Only approximate. {table}")


def _is_spherical(trial: Trial, size: Size) -> bool:
    """Whether a stored table of the statistic is drawn with one whitening standing for all."""
    return not traits(trial.statistic, *size).mixed


def _null(trial: Trial, size: Size) -> list[Sample]:
    return trial.supply.samples("null", size, _NULL_DRAWS, spherical=_is_spherical(trial, size))


def _fresh(trial: Trial, kind: str, size: Size, draw: Draw, spherical: bool) -> Floats:
    samples = trial.supply.passing(f"{kind}, again", size, _SETTLING_DRAWS, draw, spherical)
    return np.concatenate([trial.values(sample) for sample in samples])


def _standard(rng: np.random.Generator, shape: Shape) -> Floats:
    return rng.standard_normal(shape)


def _correlated(rng: np.random.Generator, shape: Shape) -> Floats:
    return 0.3 * rng.standard_normal(shape) + rng.standard_normal((*shape[:2], 1))


def _rescaled(rng: np.random.Generator, shape: Shape) -> Floats:
    return (rng.standard_normal(shape) + 3) * np.geomspace(0.1, 10, shape[2])


def _asymptotic_p(trial: Trial, size: Size) -> Floats:
    found = [trial.statistic.asymptotic_p(s, trial.values(s)) for s in _null(trial, size)]
    return np.concatenate([p_values for p_values in found if p_values is not None])


def _is_a_distribution(statistic: BoundStatistic, size: Size) -> bool:
    reference = statistic.reference(*size)
    if reference is None:
        return True
    q = np.array([0.0123, 0.321, 0.9567])
    x = reference.ppf(q)
    step = 1e-4 * np.ptp(x) + 1e-12 * np.abs(x)
    # Inequalities, so that a discrete law passes too.
    return bool(
        (reference.cdf(x - step) <= q).all()
        and (reference.cdf(x + step) >= q).all()
        and (np.abs(reference.isf(1 - q) - x) <= step).all()
        and np.allclose(reference.cdf(x) + reference.sf(x), 1)
    )


def _bounds(count: int, draws: int, level: float) -> tuple[float, float]:
    """Clopper and Pearson's interval, which misses the share with probability at most `level`."""
    from scipy.special import betainccinv, betaincinv

    low = betaincinv(count, draws - count + 1, level / 2) if count else 0
    high = betainccinv(count + 1, draws - count, level / 2) if count < draws else 1
    return float(low), float(high)
