"""What `test` finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from mvnlab.output.tables import grouped
from mvnlab.preparation.null_methods import ASYMPTOTIC, NullMethod, null_method
from mvnlab.results.outcome import Histogram
from mvnlab.results.plain import Value, optional
from mvnlab.store.records import Row
from mvnlab.tables.outcome import TableOutcome


@dataclass(frozen=True, kw_only=True)
class TestRow:
    """One statistic on one group. `note` says why it was skipped, if it was.

    A combination on a large table has the `subsample` of rows that most of its members saw.
    If its `p_value_from` is a member that saw them all, its `method` is asymptotic, and the
    simulation has the `subsample_method` and `subsample_replications`.
    A table with gaps has the number of `completions` that were pooled, and their middle `value`.
    A combination is `ranked` if its members were, in place of its calibration.
    With `p_value_is_bound`, no draw was as extreme: more of them might give a smaller p-value.
    `asymptotic_invalid` marks a reference that is wrong at every usual n.
    Of very many rating items, only `subsample_items` were tested.
    """

    statistic: str
    group: str | None
    n: int
    p: int
    measure: float | None = None
    value: float | None = None
    log_value: float | None = None
    p_value: float | None = None
    p_value_se: float | None = None
    method: str
    asymptotic_p: float | None = None
    asymptotic_size: float | None = None
    asymptotic_size_se: float | None = None
    replications: int | None = None
    alpha: float
    reject: bool | None = None
    holm_p: float | None = None
    holm_reject: bool | None = None
    note: str | None = None
    value_excess: float | None = optional()
    offset: float | None = optional()
    subsample: int | None = optional()
    completions: int | None = optional()
    ranked: bool | None = optional()
    asymptotic_invalid: bool | None = optional()
    p_value_from: str | None = optional()
    subsample_method: str | None = optional()
    subsample_replications: int | None = optional()
    p_value_is_bound: bool | None = optional()
    subsample_items: int | None = optional()

    @property
    def null(self) -> NullMethod:
        """That of any simulation, whether or not it gave the p-value."""
        return null_method(self.subsample_method or self.method)

    @property
    def is_from_whole_table(self) -> bool:
        """Older runs have no `p_value_from`, but there too such a p-value has no standard error."""
        return bool(self.subsample) and self.p_value_se is None and self.p_value not in (None, 1)

    @property
    def p_value_null(self) -> NullMethod:
        return ASYMPTOTIC if self.is_from_whole_table else null_method(self.method)

    @property
    def is_exact(self) -> bool:
        return self.p_value_null.is_exact and not self.completions

    @property
    def whole_value(self) -> Value:
        return Value(self.value, self.log_value, self.value_excess, self.offset)


@dataclass(frozen=True, kw_only=True)
class GroupVerdict:
    """A decision is None where there were too few replications for a rejection to be possible.

    `checks` are the members of the ranked combination that decided, if one did. Against a stated
    distribution, `parts` are the rows that the verdict pools, those of the shape first.
    """

    name: str | None
    n: int
    dropped: int
    verdict: str
    reject: bool | None = None
    p_value: float | None = None
    holm_p: float | None = None
    holm_reject: bool | None = None
    problem: str | None = None
    decided_by: Sequence[str] = ()
    checks: Sequence[str] = ()
    parts: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class FindingRow:
    """A plugin's `Finding` in the table's own names, with the `statistic` that made it.

    `id` and `ids` are those of its `row` and `rows`, if the table has ids.
    """

    group: str | None
    shape: str
    columns: Sequence[str]
    row: int | None
    rows: Sequence[int] = ()
    measure: str | None
    size: float | None
    statistic: str
    view: str
    text: str
    id: str | None = None
    ids: Sequence[str | None] = ()
    slight: bool = False


@dataclass(frozen=True, kw_only=True)
class ImpactRow:
    """What the departure does to one analysis. `matters` is None where the table cannot tell."""

    purpose: str
    group: str | None
    measure: str
    nominal: float | None
    estimate: float | None
    lower: float | None
    upper: float | None
    matters: bool | None
    text: str
    factors: int | None = optional()
    pair: Sequence[str] | None = optional()
    box_m: float | None = optional()


@dataclass(frozen=True)
class Remedy:
    """Keywords with which the same call is not rejected. With groups, the `p_value` is the least
    after Holm's adjustment."""

    options: Mapping[str, Any]
    p_value: float
    text: str


@dataclass(frozen=True)
class Label:
    """What a statistic looks for, its usual name, and which `form` of that test it is."""

    checks: str
    title: str
    form: str = ""


@dataclass(frozen=True, kw_only=True)
class Tests(TableOutcome):
    """`rounding` has the coarse columns whose step all groups share, and `rounding_by_group` the
    steps of the other coarse columns. `no_remedy` says what was tried, if nothing helped."""

    kind = "test"
    without_kernels: bool | None = optional()
    rows: Sequence[TestRow]
    groups: Sequence[GroupVerdict]
    seed: int
    citations: Mapping[str, str]
    summaries: Mapping[str, str]
    histograms: Sequence[Histogram] = ()
    findings: Sequence[FindingRow] = ()
    rounding: Mapping[str, float] = field(default_factory=dict)
    rounding_by_group: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    labels: Mapping[str, Label] = field(default_factory=dict)
    impacts: Sequence[ImpactRow] = ()
    remedies: Sequence[Remedy] = ()
    no_remedy: str = ""
    symbols: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # None of the `ordinal` columns is a rating item.
    has_continuous_ordinal: bool | None = optional()

    def plain_rows(self) -> list[Row]:
        """`p_value_is_bound` goes last, so that earlier releases' columns keep their places."""
        last = "p_value_is_bound"
        rows = super().plain_rows()
        return [{name: row[name] for name in sorted(row, key=last.__eq__)} for row in rows]

    @property
    def tested(self) -> list[TestRow]:
        return [row for row in self.rows if row.method != "skipped"]

    @property
    def shown(self) -> list[TestRow]:
        """In a default test, which has `labels`, only the verdict and its checks, in order."""
        found = {(row.group, row.statistic): row for row in self.tested}
        if not self.labels:
            return [*found.values()]
        places = (
            (g.name, name) for g in self.groups for name in (*g.checks, *g.parts, *g.decided_by)
        )
        return [found[place] for place in places if place in found]

    def rows_of(self, group: str | None) -> list[TestRow]:
        return self._by_group.get(group, [])

    @cached_property
    def _by_group(self) -> dict[str | None, list[TestRow]]:
        return grouped(self.tested, lambda row: row.group)

    def parts(self, group: GroupVerdict) -> list[TestRow]:
        return [row for row in self.rows_of(group.name) if row.statistic in group.parts]

    def reported(self, group: str | None) -> list[TestRow]:
        """The rows that reviewers ask for. Of two forms with one symbol, the first."""
        rows: dict[str, TestRow] = {}
        for row in self.rows_of(group):
            if row.statistic in self.symbols:
                rows.setdefault(self.symbols[row.statistic][0], row)
        return [*rows.values()]
