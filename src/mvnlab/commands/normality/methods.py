"""How `test` finds each p-value. The rule reads (statistic, n, p, alpha), and never the clock."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

from mvnlab.commands.normality.outcome import TestRow
from mvnlab.engine.inference import replications_needed
from mvnlab.errors import InputError, NotApplicableError
from mvnlab.preparation import Preparation
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.combination import calibration_size
from mvnlab.registry.probe import traits
from mvnlab.session.orders import sampling_nanoseconds
from mvnlab.session.selection import COSTLY_AT_MOST, require_reference

METHODS = ("auto", "simulated", "asymptotic")
TEST_REPLICATIONS = 20_000

_LADDER = (TEST_REPLICATIONS, 10_000, 5_000, 2_000, 1_000, 500)
_LOOKS = (200, *reversed(_LADDER))
_SUBSAMPLES = (20_000, 10_000, 5_000, 2_000, 1_000)
# It holds every draw of every member.
_MOST_RANKED = 2_000_000
_DRAWS_BEYOND = 10

# Budgets, in nanoseconds of one core by the declared costs.
_NAMED = 5e9
# A ranked combination, which may spend twice this on 1,000 draws; and before it takes fewer rows.
_RANKED, _RANKED_AT_MOST = 0.7e9, 2.5e9
# Less than this is not worth saving, so the first look comes after it.
_NEGLIGIBLE = 0.1e9
# Each of the default set's other rows.
_MINOR = 0.4e9


@dataclass(frozen=True)
class Request:
    """What the user asked for, apart from how to read and prepare the table."""

    statistic: tuple[str, ...] = ()
    all: bool = False
    method: str = "auto"
    alpha: float = 0.05
    replications: int | None = None
    seed: int = 0
    example: str | None = None

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> "Request":
        return cls(**{f.name: stored[f.name] for f in fields(cls) if f.name in stored})

    @property
    def is_automatic(self) -> bool:
        return self.method == "auto" and self.replications is None


@dataclass(frozen=True)
class Method:
    """A preparation's name for its null law, or "asymptotic", or "skipped" with the reason.

    The simulation may stop at one of the earlier `looks`. With `ranked`, a combination that has a
    calibration stream is ranked among its null samples instead.
    """

    name: str
    replications: int | None = None
    note: str | None = None
    subsample: int | None = None
    looks: tuple[int, ...] = ()
    ranked: bool | None = None

    @classmethod
    def of(cls, row: TestRow) -> "Method":
        count = row.subsample_replications or row.replications
        return cls(row.null_method, count, row.note, row.subsample, ranked=row.ranked)

    def beside(self, statistic: BoundStatistic, n: int, p: int, alpha: float) -> "Method":
        """For a statistic that shares this one's samples, and has no part in the verdict."""
        assert self.replications
        each, least = (
            statistic.cost(n, p).nanoseconds(n, p),
            replications_needed(alpha, statistic.tail, 2),
        )
        most = min(max(self.replications // 4, 3 * least, 200), _MINOR / each)
        if not (
            counts := [c for c in (50, 100, *_LOOKS) if least <= c <= min(most, self.replications)]
        ):
            return TOO_SLOW
        looks = tuple(look for look in self.looks if look < counts[-1])
        return replace(
            self, replications=counts[-1], looks=looks, ranked=bool(statistic.members) or None
        )


def choose_method(
    request: Request,
    statistic: BoundStatistic,
    preparation: Preparation,
    groups: int = 1,
    is_minor: bool = False,
    is_named: bool = True,
) -> Method:
    """A minor statistic, one that the verdict does not rest on, is never worth a wait.

    Nor is a costly one that was not named.
    """
    (n, p), alpha = preparation.given.shape, request.alpha
    if request.method == "asymptotic":
        require_reference(statistic, n, p)
        if not statistic.declaration.invalid_reference:
            return Method("asymptotic")
        if not is_named:
            raise NotApplicableError(f"{statistic.name} has no valid asymptotic p-value.")
        request = replace(request, method="auto")
    replications = request.replications or TEST_REPLICATIONS
    if (ranked := statistic.declaration.ranked) and replications > _MOST_RANKED:
        raise NotApplicableError(f"{statistic.name} takes at most {_MOST_RANKED:,} replications.")
    has_table = not ranked and traits(statistic, n, p).covariance_free
    method = Method(preparation.method(statistic, has_table), replications)
    work = partial(_nanoseconds, statistic, preparation.nanoseconds(method.name), p)
    is_optional = statistic.declaration.costly and not is_named
    if request.is_automatic:
        budget = COSTLY_AT_MOST if is_optional else _MINOR if is_minor else _NAMED
        # Enough to place the level, and to leave Holm's adjustment a rejection.
        ample = max(
            replications_needed(alpha, statistic.tail, _DRAWS_BEYOND),
            replications_needed(alpha / groups, statistic.tail) * ranked,
        )
        steps = [count for count in _LADDER if count >= ample] or [TEST_REPLICATIONS]
        if ranked:
            method = _ranked(method, work, n, steps, alpha)
        elif affordable := [c for c in steps if work(n, c) <= budget]:
            method = replace(method, replications=affordable[0])
        elif preparation.keeps_references and statistic.reference_holds(n, p, alpha):
            return Method("asymptotic")
        elif is_minor and work(n, steps[-1]) > _RANKED_AT_MOST:
            usable = preparation.keeps_references and statistic.has_asymptotic_p(n, p)
            return Method("asymptotic") if usable else TOO_SLOW
        else:
            method = replace(method, replications=steps[-1])
    if is_optional and work(n, method.replications or 0) > COSTLY_AT_MOST:
        return TOO_SLOW
    if (count := method.replications or 0) < (needed := replications_needed(alpha, statistic.tail)):
        raise InputError(
            f"alpha = {alpha:g} is too small for {count:,} replications: "
            f"{statistic.name} could never reject. It needs at least {needed}, and "
            f"-r {_DRAWS_BEYOND * (needed + 1)} is better."
        )
    return method


TOO_SLOW = Method("skipped", note="it would take too long at this size")


def are_tables_cheap(statistics: Iterable[BoundStatistic], preparation: Preparation) -> bool:
    """Whether each of these can have its own stored table, in full, at no cost worth saving."""
    n, p = preparation.given.shape
    return all(
        _nanoseconds(each, 0, p, n, TEST_REPLICATIONS) <= 1.5 * _MINOR
        for each in statistics
        if not each.declaration.ranked and not each.obstacle(n, p)
    )


def _ranked(
    method: Method, work: Callable[[int, int], float], n: int, steps: list[int], alpha: float
) -> Method:
    fewer, rows = [count for count in _SUBSAMPLES if 2 * count <= n], n
    if n >= 2 * _SUBSAMPLES[-2] and work(n, steps[-1]) > _RANKED_AT_MOST:
        rows = next((m for m in fewer if work(m, 2 * steps[-1]) <= _RANKED_AT_MOST), fewer[-1])
    fits = (c for c in steps if work(rows, c) <= _RANKED * (1 + (c <= 1000)))
    most = next(fits, steps[-1])
    looks = (c for c in _LOOKS if 1 / alpha < c < most and work(rows, c) >= _NEGLIGIBLE / 2)
    return replace(method, replications=most, subsample=rows if rows < n else None, looks=(*looks,))


def _nanoseconds(
    statistic: BoundStatistic, extra: float, p: int, n: int, replications: int
) -> float:
    """`extra` is the null law's own work for each number."""
    # A conditional sample is whitened once to be drawn, and again to be measured.
    ranked = statistic.declaration.ranked
    samples = replications + (calibration_size(n, p) if statistic.members and not ranked else 0)
    each = (1 + ranked) * sampling_nanoseconds(n, p) + statistic.cost(n, p).nanoseconds(n, p)
    return samples * (each + extra * n * p)
