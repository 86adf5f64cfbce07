"""The plan of a test: for each group and statistic, the null law, the draws and the rows."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from mvnlab.commands.normality.budget import Effort
from mvnlab.commands.normality.outcome import TestRow, Tests
from mvnlab.commands.normality.request import Request
from mvnlab.errors import MvnlabError, NotApplicableError, PluginError
from mvnlab.preparation import PreparedGroup, null_methods
from mvnlab.preparation.ordinal import ItemPreparation, some_items
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.statistic import Member
from mvnlab.session.selection import Selection, require_defined
from mvnlab.simulation.null_summaries import MOST_HISTOGRAMS
from mvnlab.spelling import option

# A "named" statistic must work. An "optional" one may be skipped, with the reason. A "member" is
# there only for a ranked combination, and has no row unless it was computed.
Role = Literal["named", "optional", "member"]
# Under the first rules, the references of Mardia's moments were trusted only up to this p.
_FEW_COLUMNS = 50


@dataclass(frozen=True)
class Method:
    """How a p-value is found: a `NullMethod` by name, with the `effort` of any simulation;
    or "skipped", with a `note`.

    With `ranked`, a combination that has a calibration is ranked among its null samples instead.
    """

    name: str
    effort: Effort | None = None
    note: str | None = None
    ranked: bool | None = None


ASYMPTOTIC = Method(null_methods.ASYMPTOTIC.name)
TOO_SLOW = Method("skipped", note="it would take too long at this size")


@dataclass(frozen=True, eq=False)
class RowPlan:
    """One statistic on one group. It is computed on the `tested` rows: the group or a subsample.

    A ranked combination has its `members`. On a subsample, its `whole_table_checks` are members
    that also see every row. A row that cannot be computed has the `refusal`.
    """

    statistic: BoundStatistic
    role: Role
    method: Method
    group: PreparedGroup
    tested: PreparedGroup
    members: Mapping[BoundStatistic, Member] = field(default_factory=dict)
    whole_table_checks: tuple[BoundStatistic, ...] = ()
    refusal: MvnlabError | None = None

    @property
    def is_skipped(self) -> bool:
        return self.method.name == "skipped"

    @property
    def looks(self) -> tuple[int, ...]:
        """The numbers of draws after which its p-value is looked at. The last is final."""
        effort = self.method.effort
        return (*effort.looks, effort.draws) if effort else ()

    def refused(self, error: MvnlabError) -> "RowPlan":
        """This row skipped. A fault in a named statistic's code is raised instead."""
        if isinstance(error, PluginError) and self.role == "named":
            raise error
        if (name := self.statistic.name) not in str(error):
            error = NotApplicableError(f"{name} does not apply: {str(error).rstrip('.')}.")
        method = Method("skipped", note=str(error))
        return RowPlan(self.statistic, self.role, method, self.group, self.group, refusal=error)


@dataclass(frozen=True)
class Plan:
    """`numpy_work` is set if the test runs in NumPy, and not in compiled kernels.

    The trial of a remedy ends at a look where the p-value is `hopeless` or less.
    """

    request: Request
    rows: Mapping[PreparedGroup, tuple[RowPlan, ...]]
    numpy_work: float | None
    hopeless: float = 0

    @functools.cached_property
    def drawn(self) -> set[PreparedGroup]:
        """The first groups, which have all the histograms that a run keeps."""
        counts = np.cumsum([0, *(sum(bool(r.looks) for r in own) for own in self.rows.values())])
        return {g for g, before in zip(self.rows, counts, strict=False) if before < MOST_HISTOGRAMS}


def plan_replay(
    request: Request, selection: Selection, groups: Sequence[PreparedGroup], stored: Tests
) -> Plan:
    """The plan that a stored run followed, whatever today's rule would choose."""
    stored_rows = {(row.group, row.statistic): row for row in stored.rows}

    def rows(group: PreparedGroup) -> Iterator[RowPlan]:
        planner = RowPlanner(group, request)
        for statistic in selection.statistics:
            # The second verdict of a default test is replayed as a test of its own.
            if statistic.declaration.ordinal and not isinstance(group.preparation, ItemPreparation):
                continue
            if row := stored_rows.get((group.name, statistic.name)):
                yield planner.row(statistic, "optional", functools.partial(_stored_method, row))

    return Plan(request, {g: tuple(rows(g)) for g in groups}, 0 if stored.without_kernels else None)


def _stored_method(row: TestRow) -> Method:
    draws = row.subsample_replications or row.replications
    effort = Effort(draws, subsample=row.subsample, items=row.subsample_items) if draws else None
    return Method(row.null.name, effort, row.note, row.ranked)


def _require_variation(subsample: PreparedGroup) -> None:
    rows = subsample.preparation.data
    if not (np.fmax.reduce(rows) > np.fmin.reduce(rows)).all():
        raise NotApplicableError(
            f"an item has one answer in all the {subsample.n:,} rows that it takes at random to "
            f"stay quick. {option('replications')} tests every row"
        )


class RowPlanner:
    """Turns a method into a row's plan. Rows with one size of subsample get the very same rows."""

    def __init__(self, group: PreparedGroup, request: Request) -> None:
        self._group, self._request = group, request
        self._tested = functools.cache(self._part)

    def row(self, statistic: BoundStatistic, role: Role, choose: Callable[[], Method]) -> RowPlan:
        group = self._group
        skipped = RowPlan(statistic, role, Method("skipped", note=group.problem), group, group)
        if group.problem:
            return skipped
        try:
            require_defined(statistic, group.n, group.p, group.preparation.model.rank)
            return self._planned(replace(skipped, method=choose()))
        except (NotApplicableError, PluginError) as error:
            return skipped.refused(error)

    def _part(self, rows: int | None, items: int | None) -> PreparedGroup:
        group, seed = self._group, self._request.seed
        group = some_items(group, items, seed) if items else group
        return group.subsample(rows, seed) if rows else group

    def _planned(self, row: RowPlan) -> RowPlan:
        group, method, statistic = self._group, row.method, row.statistic
        if method.effort is None:
            is_chosen = method.name == ASYMPTOTIC.name and self._request.method != "asymptotic"
            return replace(row, tested=group.studentised) if is_chosen else row
        tested = self._tested(size := method.effort.subsample, method.effort.items)
        if size and isinstance(tested.preparation, ItemPreparation):
            _require_variation(tested)
        if not (statistic.declaration.ranked or method.ranked):
            return replace(row, tested=tested)
        members = statistic.members_at(tested.n, tested.p, tested.preparation.model.rank)
        takes_gaps = statistic.declaration.takes_gaps
        if tested.preparation.has_gaps and {m.declaration.takes_gaps for m in members} - {
            takes_gaps
        }:
            how = "the table with its gaps" if takes_gaps else "completed tables"
            raise NotApplicableError(f"its members must all be computed on {how}")
        checks = tuple(self._whole_table_checks(statistic)) if size else ()
        return replace(row, tested=tested, members=members, whole_table_checks=checks)

    def _whole_table_checks(self, statistic: BoundStatistic) -> Iterator[BoundStatistic]:
        """The essential members whose asymptotic p-value can be trusted on every row."""
        whole = self._group.studentised
        rank = self._group.preparation.model.rank
        for member, terms in statistic.members_at(self._group.n, whole.p, rank).items():
            is_valid = whole.preparation.keeps_references and (
                terms.row_wise or whole is self._group
            )
            if whole.p > _FEW_COLUMNS and member.origin.kind == "built-in" and not terms.row_wise:
                is_valid &= whole.preparation.rules.checks_many_columns
            if (
                terms.essential
                and is_valid
                and member.reference_holds(whole.n, whole.p, self._request.alpha)
            ):
                yield member
