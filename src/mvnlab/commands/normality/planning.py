"""The rule that plans a test.

It is pure: it reads no clock, store or file, and simulates nothing. So a request gets the same
draws on every machine. Only the choice of NumPy or kernels, and so the last bits, may differ.
"""

import functools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from mvnlab.commands.normality.budget import (
    DRAWS,
    FEW_DRAWS,
    MOST_ITEMS,
    USUAL_DRAWS,
    Budget,
    Effort,
    SimulationCost,
)
from mvnlab.commands.normality.plan import (
    ASYMPTOTIC,
    TOO_SLOW,
    Method,
    Plan,
    Role,
    RowPlan,
    RowPlanner,
)
from mvnlab.commands.normality.request import Request
from mvnlab.engine.inference import replications_needed
from mvnlab.errors import InputError, NotApplicableError
from mvnlab.preparation import PreparedGroup
from mvnlab.preparation.ordinal import ItemPreparation, some_items
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.combination import calibration_size
from mvnlab.registry.probe import traits
from mvnlab.session.selection import Selection, require_reference
from mvnlab.spelling import option

# A ranked combination holds every draw of every member in memory.
_MOST_RANKED = 2_000_000
# At least this many draws should lie past the critical value.
_DRAWS_BEYOND = 10
# With many columns or groups, so many will do.
_FEW, _AMPLE_FOR_HOLM = 5, 2_000


def plan_test(
    request: Request,
    selection: Selection,
    groups: Sequence[PreparedGroup],
    numpy_spent: float,
    budget: Budget,
) -> Plan:
    """`numpy_spent` is the work that this installation has done in NumPy, in place of compiling.

    It is infinite once kernels are compiled, and on a cluster.
    """
    sizes, own = Counter(group.n for group in groups), budget.shared_by(len(groups))
    rules = (_GroupRule(request, selection, g, len(groups), sizes[g.n], own) for g in groups)
    rows = {rule.group: tuple(rule.rows()) for rule in rules}
    # NumPy finishes a small table before the compiler would, but is slower every time.
    most = (request.replications or USUAL_DRAWS) / (4 if selection.is_default else 1)
    # Named statistics have one table for all groups of a size.
    apart = groups if selection.is_default else {group.n: group for group in groups}.values()
    draws = {g: min(most, max(rows[g][0].looks, default=most)) for g in apart}
    # Few replications do not shorten a calibration, which is made once for each size.
    if request.replications and any(
        s.members and not s.declaration.ranked for s in selection.statistics
    ):
        for group in {group.n: group for group in draws}.values():
            draws[group] += calibration_size(group.n, group.p)
    work = sum(count * g.n * (g.n + 50 * g.p) for g, count in draws.items())
    is_costly = any(each.declaration.costly for each in selection.statistics)
    in_numpy = work <= min(budget.numpy_at_once, budget.numpy_in_all - numpy_spent)
    return Plan(request, rows, work if in_numpy and not is_costly else None)


@dataclass(frozen=True)
class _GroupRule:
    """Chooses the method of each row of one group, out of `group_count`. `alike` have its size."""

    request: Request
    selection: Selection
    group: PreparedGroup
    group_count: int
    alike: int
    budget: Budget

    def rows(self) -> Iterator[RowPlan]:
        planner, selection = RowPlanner(self.group, self.request), self.selection

        def planned(statistic: BoundStatistic, verdict: RowPlan | None) -> RowPlan:
            role: Role = "named" if statistic.name in selection.named else "optional"
            role = "member" if statistic in selection.only_members else role
            return planner.row(statistic, role, lambda: self._method(statistic, role, verdict))

        # In a default test the first statistic gives the verdict, and the rest share its samples.
        first, *others = selection.statistics
        yield (lead := planned(first, None))
        verdict = lead if selection.is_default and lead.members else None
        used = {*lead.members, *lead.whole_table_checks}
        for statistic in others:
            if statistic not in selection.only_members or statistic in used:
                yield planned(statistic, verdict)

    def _method(self, statistic: BoundStatistic, role: Role, verdict: RowPlan | None) -> Method:
        if statistic.declaration.ordinal and not self._has_items:
            raise NotApplicableError(f"it tests rating items. Name them with {option('ordinal')}")
        if verdict is None:
            return self._own_simulation(statistic, role, self.budget.named)
        if role == "member":
            return ASYMPTOTIC if statistic in verdict.whole_table_checks else verdict.method
        if self._has_items:
            return self._of_raw_scores(statistic)
        if not self.request.is_automatic or self._has_cheap_tables:
            return self._own_simulation(statistic, role, self.budget.named)
        return self._on_verdicts_samples(statistic, verdict)

    def _own_simulation(self, statistic: BoundStatistic, role: Role, limit: float) -> Method:
        """For a row that shares no samples with the verdict. `limit` is in nanoseconds."""
        request, (n, p) = self.request, (self.group.n, self.group.p)
        if request.method == "asymptotic":
            require_reference(statistic, n, p)
            if not statistic.declaration.invalid_reference:
                return ASYMPTOTIC
            if role != "named":
                raise NotApplicableError(f"{statistic.name} has no valid asymptotic p-value.")
        name, cost = self._null_law(statistic)
        is_optional = statistic.declaration.costly and role != "named"
        if request.method == "simulated" or request.replications:
            method = Method(name, Effort(request.replications or USUAL_DRAWS))
        elif statistic.declaration.ranked:
            method = Method(name, self._ranked_effort(cost))
        else:
            method = self._within_limit(statistic, self.budget.costly if is_optional else limit)
        if method.effort:
            if is_optional and cost.nanoseconds(n, method.effort.draws) > self.budget.costly:
                return TOO_SLOW
            _require_usable_draws(statistic, method.effort.draws, request.alpha)
        return method

    def _ranked_effort(self, cost: SimulationCost) -> Effort:
        group, choices, items = self.group, self._draw_counts(cost.statistic), None
        has_only_items = isinstance(own := group.preparation, ItemPreparation) and own.items.all()
        if has_only_items and group.p > MOST_ITEMS:
            group = some_items(group, items := MOST_ITEMS, self.request.seed)
        cost, least = replace(cost, p=group.p), group.least_subsample
        effort = self.budget.for_ranked(cost, group.n, choices, self.request.alpha, least)
        return replace(effort, items=items)

    def _within_limit(self, statistic: BoundStatistic, limit: float) -> Method:
        """The most draws that fit, or a reference that is known to hold, or the fewest draws."""
        (name, cost), choices = self._null_law(statistic), self._draw_counts(statistic)
        n, p, alpha = self.group.n, self.group.p, self.request.alpha
        if affordable := [draws for draws in choices if cost.nanoseconds(n, draws) <= limit]:
            return Method(name, Effort(affordable[0]))
        if self.group.preparation.keeps_references and statistic.reference_holds(n, p, alpha):
            return ASYMPTOTIC
        return Method(name, Effort(choices[-1]))

    def _on_verdicts_samples(self, statistic: BoundStatistic, verdict: RowPlan) -> Method:
        """The other rows of a default test reuse the verdict's null samples, or are skipped."""
        group, effort, terms = self.group, verdict.method.effort, verdict.members.get(statistic)
        assert effort is not None
        if terms and terms.essential and effort.subsample:
            return self._on_every_row(statistic) or verdict.method
        if terms:
            return verdict.method
        part = self.budget.for_minor(
            SimulationCost(statistic, group.p), group.n, effort, self.request.alpha
        )
        if effort.subsample or part is None:
            return TOO_SLOW
        return Method(verdict.method.name, part, ranked=bool(statistic.members) or None)

    def _of_raw_scores(self, statistic: BoundStatistic) -> Method:
        """Beside a verdict on items, the usual tests of normality, as other programs give them."""
        if self.group.preparation.table_count:
            raise NotApplicableError("beside items, no gaps are filled and no noise added for it")
        n, p = self.group.n, self.group.p
        work = statistic.cost(n, p).nanoseconds(n, p)
        return ASYMPTOTIC if work <= self.budget.minor else TOO_SLOW

    def _on_every_row(self, statistic: BoundStatistic) -> Method | None:
        """For an essential member, where the verdict has a subsample. None if nothing is quick."""
        group, method = self.group, self._own_simulation(statistic, "optional", self.budget.minor)
        cost = self._null_law(statistic)[1]
        if (
            not method.effort
            or cost.nanoseconds(group.n, method.effort.draws) <= self.budget.longest
        ):
            return method
        n, p = group.n, group.p
        has_reference = statistic.has_asymptotic_p(n, p) and group.preparation.keeps_references
        is_quick = statistic.cost(n, p).nanoseconds(n, p) <= self.budget.minor
        return ASYMPTOTIC if has_reference and is_quick else None

    def _null_law(self, statistic: BoundStatistic) -> tuple[str, SimulationCost]:
        preparation, n, p = self.group.preparation, self.group.n, self.group.p
        has_table = not statistic.declaration.ranked and traits(statistic, n, p).covariance_free
        name = preparation.method(statistic, has_table)
        return name, SimulationCost(statistic, p, preparation.nanoseconds(name))

    def _draw_counts(self, statistic: BoundStatistic) -> list[int]:
        """Enough draws to estimate the critical value, and to reject after Holm's adjustment."""
        alpha, tail = self.request.alpha, statistic.tail
        fewest = replications_needed(alpha, tail, _DRAWS_BEYOND)
        if not statistic.declaration.ranked:
            return [draws for draws in DRAWS if draws >= fewest] or [USUAL_DRAWS]
        # Holm's least level has a few draws beyond it where they are cheap, and always one.
        ample, least = (replications_needed(alpha / self.group_count, tail, k) for k in (_FEW, 1))
        for_holm = max(min(ample, _AMPLE_FOR_HOLM), least)
        usual = [draws for draws in DRAWS if draws >= max(fewest, for_holm)] or [USUAL_DRAWS]
        if max(fewest, _AMPLE_FOR_HOLM) < for_holm < usual[-1]:
            usual.append(-(-for_holm // 1000) * 1000)
        return [*usual, *(draws for draws in FEW_DRAWS if draws >= ample)]

    @property
    def _has_items(self) -> bool:
        return isinstance(self.group.preparation, ItemPreparation)

    @functools.cached_property
    def _has_cheap_tables(self) -> bool:
        n, p = self.group.n, self.group.p
        return all(
            self.budget.affords_a_full_table(SimulationCost(each, p), n, self.alike)
            for each in self.selection.statistics
            if each not in self.selection.only_members
            if not each.declaration.ranked and not each.obstacle(n, p)
        )


def _require_usable_draws(statistic: BoundStatistic, draws: int, alpha: float) -> None:
    if statistic.declaration.ranked and draws > _MOST_RANKED:
        raise NotApplicableError(f"{statistic.name} takes at most {_MOST_RANKED:,} replications.")
    if draws < (needed := replications_needed(alpha, statistic.tail)):
        raise InputError(
            f"alpha = {alpha:g} is too small for {draws:,} replications: "
            f"{statistic.name} could never reject. It needs at least {needed}, and "
            f"{option('replications', _DRAWS_BEYOND * (needed + 1))} is better."
        )
