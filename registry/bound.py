"""A statistic with its parameters set and its parts looked up: the thing that is computed."""

import functools
import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mvnlab.errors import MvnlabError, NotApplicableError
from mvnlab.numerics.floats import Floats, number_text
from mvnlab.registry.combination import calibrated_p, harmonic_mean
from mvnlab.registry.finding import Finding
from mvnlab.registry.origin import Origin
from mvnlab.registry.sample import RAW, Sample, call_key
from mvnlab.registry.statistic import Cost, Member, Reference, Statistic, Tail

_IMPLIED = {
    "affine": {"affine", "rotation", "unit", "order", "shift"},
    "rotation": {"rotation", "order"},
    "pca": {"rotation", "order", "shift"},
    "symmetric": {"order", "shift"},
    "cholesky": {"unit", "shift"},
    "correlation": {"unit", "order", "shift"},
}
_LINEAR = Cost("n·p", lambda n, p: 10.0 * n * p)
_QUADRATIC = Cost("n²·p", lambda n, p: n * n * (5.0 + p / 2), quadratic=True)


@dataclass(frozen=True)
class Evaluation:
    """One value for each sample, and what of the sample decided it."""

    measure: Floats
    value: Floats
    reads: frozenset[str]


def is_mixed(reads: frozenset[str]) -> bool:
    """Whether the null law of something that reads these can depend on the covariance."""
    return RAW in reads or len(reads) > 1


@dataclass(frozen=True, eq=False)
class BoundStatistic:
    """A declared statistic that is ready to compute: its `arguments` set, and its names resolved.

    Its measure comes from one of four sources: its own `measure`; that of a `base_statistic`; the
    sum of its `parts`, each squared if it is paired with True; or the p-values of its `members`.
    A combination of members is evaluated against its `calibration`, their sorted null draws at one
    n and p. Two bound statistics are equal only if they are the same object.
    """

    declaration: Statistic
    origin: Origin
    arguments: Mapping[str, Any]
    measure: Callable[..., Any] | None = None
    base_statistic: "BoundStatistic | None" = None
    parts: tuple[tuple["BoundStatistic", bool], ...] = ()
    members: tuple[tuple["BoundStatistic", Member], ...] = ()
    calibration: Mapping[str, Floats] = field(default_factory=dict)

    @functools.cached_property
    def name(self) -> str:
        """The name with every parameter that is not at its default: `bhep:beta=0.5`."""
        changed = [
            f"{setting.name}={value if isinstance(value, str) else number_text(value)}"
            for setting in self.declaration.settings
            if (value := self.arguments[setting.name]) != setting.default
        ]
        return self.declaration.name + (":" + ",".join(changed) if changed else "")

    @property
    def tail(self) -> Tail:
        return self.declaration.tail or ("lower" if self.members else "upper")

    @functools.cached_property
    def invariances(self) -> frozenset[str]:
        """Every change to the columns that the declaration implies it is blind to."""
        declared = self.declaration.invariances
        if not declared and (inner := [s for s, _ in (*self.parts, *self.members)]):
            return frozenset.intersection(*(statistic.invariances for statistic in inner))
        if not declared and self.base_statistic:
            return self.base_statistic.invariances
        names = [
            self.arguments.get("whitening", "shift") if d == "whitening" else d for d in declared
        ]
        return frozenset(implied for name in names for implied in _IMPLIED.get(name, {name}))

    @functools.cached_property
    def needs_whitening(self) -> bool:
        if self.members:
            return all(member.needs_whitening for member, _ in self.members)
        inner = [*filter(None, [self.base_statistic]), *(part for part, _ in self.parts)]
        return any(s.needs_whitening for s in inner) if inner else self.declaration.needs_whitening

    def members_at(self, n: int, p: int, rank: int = 1) -> dict["BoundStatistic", Member]:
        return {
            member: terms
            for member, terms in self.members
            if terms.takes_part(n, p) and not member.obstacle(n, p, rank)
        }

    def ingredients(self, n: int, p: int) -> list["BoundStatistic"]:
        """The statistics whose code runs when this one is computed."""
        bases = [self.base_statistic] if self.base_statistic else []
        return [*bases, *(part for part, _ in self.parts), *self.members_at(n, p)]

    def bare_measures(self, n: int, p: int) -> list["BoundStatistic"]:
        """The measures that it comes from, each as a statistic with no transformation."""
        if self.measure is not None:
            return [self._untransformed]
        return [bare for each in self.ingredients(n, p) for bare in each.bare_measures(n, p)]

    @functools.cached_property
    def _untransformed(self) -> "BoundStatistic":
        return replace(self, declaration=replace(self.declaration, transformation=None))

    @property
    def measure_key(self) -> Hashable:
        """What a sample remembers its measure by."""
        assert self.measure is not None
        function = getattr(self.measure, "unshared", self.measure)
        return call_key(function, (), self._keywords(self.measure))

    def obstacle(self, n: int, p: int, rank: int = 1) -> str | None:
        """Why the statistic does not apply at this size, or None if it does.

        `rank` is the number of coefficients that were fitted to each column.
        """
        declared, spare = self.declaration, p + 1 if self.needs_whitening else 2
        for letter, size, least, most in (
            ("n", n, max(declared.min_n, rank + spare, 4), declared.max_n),
            ("p", p, declared.min_p, declared.max_p),
        ):
            if size < least:
                return f"it needs {letter} ≥ {least}"
            if most is not None and size > most:
                return f"it needs {letter} ≤ {most}"
        if self.members and not self.members_at(n, p, rank):
            return "none of its members applies"
        own = self._call(declared.applies, n, p) if declared.applies else None
        return own or next(filter(None, (s.obstacle(n, p) for s in self.ingredients(n, p))), None)

    def cost(self, n: int, p: int) -> Cost:
        declared = self.declaration.cost
        if isinstance(declared, Cost):
            return declared
        if declared is not None:
            return _LINEAR if declared == "linear" else _QUADRATIC
        costs = list(dict.fromkeys(s.cost(n, p) for s in self.ingredients(n, p))) or [_LINEAR]
        return Cost(
            " + ".join(dict.fromkeys(cost.growth for cost in costs)),
            lambda n, p: sum(cost.nanoseconds(n, p) for cost in costs),
            any(cost.quadratic for cost in costs),
        )

    def is_lean(self, n: int, p: int) -> bool:
        """Whether it is known to make no (batch, n, n) array."""
        declared, inner = self.declaration.cost, self.ingredients(n, p)
        if declared is None and inner:
            return all(statistic.is_lean(n, p) for statistic in inner)
        return declared == "linear" or isinstance(declared, Cost)

    def plans(self, n: int, p: int) -> list[Hashable]:
        own = self._call(self.declaration.plans, n, p) if self.declaration.plans else ()
        return [*own, *(key for inner in self.ingredients(n, p) for key in inner.plans(n, p))]

    def offset(self, n: int, p: int) -> float:
        """The constant to add to a value to print it."""
        return float(self._call(self.declaration.offset, n, p)) if self.declaration.offset else 0.0

    def reference(self, n: int, p: int) -> Reference | None:
        """The reference distribution, guarded so that its faults name the plugin."""
        found = self._call(self.declaration.reference, n, p) if self.declaration.reference else None
        return None if found is None else _GuardedReference(found, self)

    def reference_holds(self, n: int, p: int, alpha: float) -> bool:
        holds = self.declaration.reference_holds
        return bool(holds and self.reference(n, p) and self._call(holds, n, p, alpha))

    def has_asymptotic_p(self, n: int, p: int) -> bool:
        return self.declaration.asymptotic_p is not None or self.reference(n, p) is not None

    def asymptotic_p(self, sample: Sample, value: Floats) -> Floats | None:
        if own := self.declaration.asymptotic_p:
            return sample.given_to(lambda s: self._checked(self._call(own, s), s, "asymptotic_p"))
        reference = self.reference(sample.n, sample.p)
        if reference is None:
            return None
        if self.tail == "both":
            return np.asarray(
                np.minimum(1, 2 * np.minimum(reference.cdf(value), reference.sf(value)))
            )
        return np.asarray(reference.sf(value) if self.tail == "upper" else reference.cdf(value))

    def explain(self, sample: Sample, columns: Sequence[str]) -> str | None:
        explain = self.declaration.explain
        return sample.given_to(lambda s: str(self._call(explain, s, columns))) if explain else None

    def diagnose(self, sample: Sample, limit: float) -> list[Finding]:
        if not self.declaration.diagnose:
            return []
        with self.origin.blamed(f"The statistic {self.name!r}"), np.errstate(all="ignore"):
            diagnose = self.declaration.diagnose
            found = sample.given_to(lambda s: list(diagnose(s, limit, **self._keywords(diagnose))))
        for each in found:
            if not isinstance(each, Finding) or not each.fits(sample.n, sample.p):
                said = f"gave {each!r}, which is no mvnlab.Finding about this sample"
                raise self.origin.fault(f"The diagnose of {self.name!r}", said)
        return found

    def calibrated(self, tables: Mapping[str, Floats]) -> "BoundStatistic":
        """A combination ready to compute, given each member's sorted calibration draws."""
        return replace(self, calibration=tables)

    def member_p_values(self, sample: Sample) -> dict[str, Floats]:
        if not self.calibration:
            raise MvnlabError(f"{self.name} needs calibrating; compute it with mvnlab.test.")
        return {
            m.name: calibrated_p(self.calibration[m.name], m.evaluate(sample).value, m.tail)
            for m in self.members_at(sample.n, sample.p)
        }

    def evaluate(self, sample: Sample) -> Evaluation:
        """Compute the statistic, once a batch. Raises PluginError unless every value is finite."""
        return sample.compute(self._evaluate)

    def _evaluate(self, sample: Sample) -> Evaluation:
        n, p = sample.n, sample.p
        measure, reads = self._measure(sample)
        value = measure
        if transformation := self.declaration.transformation:
            source = [self._measure_of] if getattr(transformation, "takes_measure", False) else []
            try:
                transformed = self._call(transformation, measure.copy(), n, p, *source)
            except NotApplicableError as error:
                if not source:
                    raise
                # `standardise` cannot know which statistic of a sweep it serves.
                raise NotApplicableError(f"In {self.name}: {error}") from None
            value = self._checked(transformed, sample, "transformation")
        return Evaluation(measure, value, frozenset() if "affine" in self.invariances else reads)

    def _measure_of(self, sample: Sample) -> Floats:
        return self._measure(sample)[0]

    def _measure(self, sample: Sample) -> tuple[Floats, frozenset[str]]:
        n, p = sample.n, sample.p
        if self.measure is not None:
            with sample.tracing() as traced:
                return sample.given_to(self._own_measure), frozenset(traced)
        inner = [statistic.evaluate(sample) for statistic in self.ingredients(n, p)]
        found: Floats | float
        if self.base_statistic:
            found = inner[0].measure + self.base_statistic.offset(n, p)
        elif self.members:
            p_values = np.array([*self.member_p_values(sample).values()])
            weights = np.array([[terms.weight] for terms in self.members_at(n, p).values()])
            if self.declaration.ranked:
                found = harmonic_mean(p_values, weights)
            else:
                found = (p_values / weights).min(axis=0)
        else:
            found = sum(
                (evaluated.value + part.offset(n, p)) ** (2 if is_squared else 1)
                for evaluated, (part, is_squared) in zip(inner, self.parts, strict=True)
            )
        reads = frozenset[str]().union(*(evaluated.reads for evaluated in inner))
        return self._checked(found, sample, "measure"), reads

    def _own_measure(self, sample: Sample) -> Floats:
        assert self.measure is not None
        with self.origin.blamed(f"The statistic {self.name!r}"):
            found = sample.compute(self.measure, **self._keywords(self.measure))
        return self._checked(found, sample, "measure")

    def _checked(self, result: Any, sample: Sample, role: str) -> Floats:
        values = np.asarray(np.ma.filled(result, np.nan) if np.ma.isMA(result) else result)
        if values.dtype.kind not in "fiub":
            problem = f"{type(result).__name__} of {values.dtype}, not real numbers"
        elif values.shape != (sample.batch,):
            problem = f"the shape {values.shape}, not one value a sample, {(sample.batch,)}"
        elif np.isfinite(values).all():
            return values.astype(np.float64, copy=False)
        elif np.isnan(values).any():
            problem = "NaN"
        else:
            problem = "an infinite value (mvnlab.times_exp carries values past a float's range)"
        where = f"failed at n = {sample.n}, p = {sample.p}: its {role} returned {problem}"
        raise self.origin.fault(f"The statistic {self.name!r}", where)

    def _keywords(self, function: Callable[..., Any]) -> dict[str, Any]:
        if not self.arguments:
            return {}
        names = _keyword_names(function)
        return {k: v for k, v in self.arguments.items() if names is None or k in names}

    def _call(self, function: Callable[..., Any], *args: Any) -> Any:
        with self.origin.blamed(f"The statistic {self.name!r}"):
            return function(*args, **self._keywords(function))


@dataclass(frozen=True)
class _GuardedReference:
    distribution: Reference
    owner: BoundStatistic

    def cdf(self, x: Any, /) -> Floats:
        return self._apply("cdf", x)

    def sf(self, x: Any, /) -> Floats:
        return self._apply("sf", x)

    def ppf(self, q: Any, /) -> Floats:
        return self._apply("ppf", q)

    def isf(self, q: Any, /) -> Floats:
        return self._apply("isf", q)

    def _apply(self, method: str, at: Any) -> Floats:
        subject = f"The reference of {self.owner.name!r}"
        with self.owner.origin.blamed(subject), np.errstate(all="ignore"):
            result = np.asarray(getattr(self.distribution, method)(at), dtype=np.float64)
        improper = method in ("cdf", "sf") and ((result < 0) | (result > 1)).any()
        if improper or result.shape != np.shape(at) or not np.isfinite(result).all():
            raise self.owner.origin.fault(subject, f"returned NaN or nonsense from {method}")
        return result


@functools.lru_cache(maxsize=1024)
def _keyword_names(function: Callable[..., Any]) -> frozenset[str] | None:
    """The names that a function accepts, or None if it takes any."""
    try:
        accepted = inspect.signature(function).parameters.values()
    except ValueError:
        return frozenset()
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted):
        return None
    return frozenset(parameter.name for parameter in accepted)
