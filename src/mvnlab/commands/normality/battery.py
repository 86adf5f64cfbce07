"""The tests of one group: its statistics, their methods, and the rows that come of them."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mvnlab.commands.normality.findings import Clue
from mvnlab.commands.normality.joint import Joint
from mvnlab.commands.normality.methods import (
    TOO_SLOW,
    Method,
    Request,
    are_tables_cheap,
    choose_method,
)
from mvnlab.commands.normality.observing import observed
from mvnlab.commands.normality.outcome import TestRow
from mvnlab.commands.normality.stopping import is_settled
from mvnlab.engine import inference
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.null_laws import NULL
from mvnlab.engine.pooling import middle, simulated_p
from mvnlab.engine.streams import Stream
from mvnlab.engine.tally import Tally
from mvnlab.errors import MvnlabError, NotApplicableError, PluginError
from mvnlab.numerics.floats import Floats
from mvnlab.output.numbers import level_text
from mvnlab.output.tables import grouped
from mvnlab.preparation import PreparedGroup
from mvnlab.registry.bound import BoundStatistic
from mvnlab.results.outcome import Caution, CriticalRow, Histogram
from mvnlab.results.plain import Value
from mvnlab.session import Session
from mvnlab.session.orders import USUAL_LEVELS, Delivery, Order, quantity_of
from mvnlab.session.selection import Selection, require_applicable
from mvnlab.simulation.null_summaries import NullTable
from mvnlab.tables.screening import has_tied_axes

_TIED_AXES = (
    "Two eigenvalues of the covariance are nearly equal, so the principal axes are barely "
    "determined: statistics under the pca whitening can change much with the data's last digits."
)


@dataclass
class Entry:
    """A statistic's row so far, on the `group` or a subsample of it.

    `computed` is its value less any offset, on the table or on each completion of it.
    `looks` are the numbers of draws still to come, unless the p-value is settled before.
    """

    statistic: BoundStatistic
    row: TestRow
    group: PreparedGroup
    computed: Floats = field(default_factory=lambda: np.empty(0))
    refusal: MvnlabError | None = None
    joint: Joint | None = None
    looks: tuple[int, ...] = ()

    @property
    def least_p_value(self) -> float:
        """The least that its replications allow."""
        count, share = self.row.replications, self.joint.share if self.joint else 1
        return inference.least_p_value(count, self.statistic.tail) / share if count else -1

    @property
    def simulated(self) -> list[BoundStatistic]:
        return [*self.joint.members] if self.joint else [self.statistic]


def _is_most_extreme(null: Distribution, entry: Entry, tie_width: float) -> bool:
    tail, values = entry.statistic.tail, entry.computed
    if entry.joint or tail == "both" or len(values) > 1:
        return False
    value = float(values[0])
    return not (null.above(value + tie_width) if tail == "upper" else null.below(value - tie_width))


def _at_an_atom(row: TestRow) -> str:
    return (
        f"{row.statistic} has its most extreme value, and still cannot reject at "
        f"{level_text(row.alpha)}: {row.p_value:.1%} of normal samples have that value too."
    )


def _from_whole_table(row: TestRow, source: BoundStatistic) -> TestRow:
    return replace(
        row,
        method="asymptotic",
        replications=None,
        p_value_from=source.name,
        subsample_method=row.method,
        subsample_replications=row.replications,
    )


class Battery:
    """`pinned` are an earlier run's rows by statistic and group, whose methods are kept."""

    def __init__(
        self,
        session: Session,
        group: PreparedGroup,
        selection: Selection,
        request: Request,
        pinned: Mapping[tuple[str, str | None], TestRow],
        groups: int,
    ) -> None:
        self._session, self._selection, self._request = session, selection, request
        self.group, self._pinned, self._groups = group, pinned, groups
        self._chosen: dict[BoundStatistic, Method] = {}
        self._begun: dict[tuple[str, PreparedGroup], Mapping[str, Tally]] = {}
        self._law = functools.cache(lambda method, part: part.preparation.null_law(method))
        self.histograms: list[Histogram] = []
        self.critical_values: list[CriticalRow] = []
        self.cautions: list[Caution] = []
        self._parts: dict[int | None, PreparedGroup] = {None: group}
        self.entries = {
            statistic.name: self._entry(statistic, Method("skipped", None, group.problem))
            for statistic in selection.statistics
        }
        for name, entry in () if group.problem else self.entries.items():
            try:
                if method := self._method(entry.statistic):
                    self.entries[name] = self._entry(entry.statistic, method)
                    self._chosen[entry.statistic] = method
            except (NotApplicableError, PluginError) as error:
                self._skip(entry, error)

    @property
    def rows(self) -> list[TestRow]:
        """A follower has one only where it took part, and a replay only those that were stored."""
        if self._pinned:
            places = ((name, self.group.name) in self._pinned for name in self.entries)
            return [entry.row for entry in itertools.compress(self.entries.values(), places)]
        return [
            entry.row
            for entry in self.entries.values()
            if entry.row.method != "skipped" or entry.statistic not in self._selection.followers
        ]

    @property
    def live(self) -> list[Entry]:
        return [entry for entry in self.entries.values() if entry.row.method != "skipped"]

    def observe(self, combinations: bool) -> None:
        """Compute the statistics on the data: the plain ones, or those that combine them."""
        session = self._session
        entries = [entry for entry in self.live if bool(entry.statistic.members) == combinations]
        for entry in entries:
            sample = entry.group.preparation.sample
            sample.threads = session.workers if sample.compiled else 1
            sample.planned.extend(entry.statistic.plans(sample.n, sample.p))
        for entry in entries:
            sample = entry.group.preparation.sample
            try:
                if not entry.joint:
                    entry.statistic = session.simulator.calibrated(
                        entry.statistic, sample.n, sample.p
                    )
                with session.progress.fraction(f"Computing {entry.statistic.name}") as report:
                    sample.progress = report
                    with np.errstate(all="ignore"):
                        self._observe(entry)
            except (NotApplicableError, PluginError) as error:
                self._skip(entry, error)

    def orders(self) -> list[tuple[Order, list[Entry]]]:
        """One for each null law, with the entries that wait for their next look at it."""
        simulated = (entry for entry in self.live if entry.looks)
        alike = grouped(simulated, lambda entry: (entry.row.method, entry.group))
        return [(self._order(*law, entries), entries) for law, entries in alike.items()]

    def conclude(
        self, delivery: Delivery, entries: Sequence[Entry], keeps_critical_values: bool
    ) -> None:
        stream, alpha = delivery.order.stream, self._request.alpha
        law = entries[0].row.method, entries[0].group
        if stream.law.private and any(entry.looks[1:] for entry in entries):
            self._begun[law] = {**self._begun.get(law, {}), **delivery.tallies}
        for entry in entries:
            statistic, count, entry.looks = entry.statistic, entry.looks[0], entry.looks[1:]
            faults = [delivery.faults[s.name] for s in entry.simulated if s.name in delivery.faults]
            broken = [fault for fault in faults if isinstance(fault, PluginError)]
            if broken or len(faults) == len(entry.simulated):
                self._skip(entry, [*broken, *faults][0])
                continue
            if entry.joint:
                entry.computed, null, found = entry.joint.conclude(delivery.tallies, count)
                value = float(entry.computed[middle(entry.computed)])
                entry.row = replace(entry.row, measure=value, value=value)
                table, width = NullTable(statistic, stream, null, alpha), 0.0
            else:
                tally = delivery.tallies[statistic.name]
                tally = tally if tally.count == count else Tally(tally.head[:count])
                table = NullTable.of(statistic, stream, tally, alpha)
                value = float(entry.computed[middle(entry.computed)])
                width = table.null.tie_width(value) if self.group.preparation.near_ties else 0.0
                found = simulated_p(table.null, entry.computed, statistic.tail, width)
            if entry.looks and not is_settled(found.value, count, alpha, statistic.tail):
                continue
            reject, entry.looks = inference.rejects(found.value, alpha), ()
            entry.row = replace(
                entry.row,
                replications=count,
                p_value=found.value,
                p_value_se=found.se or None,
                reject=reject,
            )
            if entry.joint and entry.joint.source and self.group.preparation.rules > 1:
                entry.row = _from_whole_table(entry.row, entry.joint.source)
            if not reject and _is_most_extreme(table.null, entry, width):
                self.cautions.append(Caution(self.group.about(_at_an_atom(entry.row))))
            if self.group.preparation.has_references and (size := table.asymptotic_size):
                entry.row = replace(
                    entry.row, asymptotic_size=size.value, asymptotic_size_se=size.se
                )
            if table.histogram:
                self.histograms.append(
                    replace(table.histogram, group=self.group.name, observed=value)
                )
            if keeps_critical_values and stream.law is NULL:
                self.critical_values += table.critical_rows

    def clues(self, entry: Entry) -> list[Clue]:
        """For the findings behind a rejection. A statistic that explains itself has none."""
        statistic, strength = entry.statistic, entry.row.p_value or 0
        if entry.joint:
            members = [*entry.joint.clues(self._request.alpha)]
            return [
                Clue(statistic, self.group.completion(0), strength, entry.row.value or 0, members)
            ]
        if statistic.declaration.explain or not statistic.declaration.diagnose:
            return []
        group = entry.group.completion(middle(entry.computed))
        value = float(statistic.evaluate(group.preparation.sample).value[0])
        return [Clue(statistic, group, strength, value)]

    def drivers(self, entry: Entry, columns: Sequence[str]) -> list[str]:
        """What a rejection points at, the strongest evidence first."""
        sample, statistic = self.group.preparation.sample, entry.statistic
        if not statistic.members:
            return [*filter(None, [statistic.explain(sample, columns)])]
        found = statistic.member_p_values(sample)
        causes = {m: float(found[m.name][0]) for m in statistic.members_at(sample.n, sample.p)}
        bar = max(min(causes.values()), self._request.alpha)
        strong = sorted((cause for cause in causes if causes[cause] <= bar), key=causes.__getitem__)
        return [cause.explain(sample, columns) or cause.name for cause in strong]

    def _method(self, statistic: BoundStatistic) -> Method | None:
        """None for one that has no part in this group's test."""
        group, selection, request = self.group, self._selection, self._request
        leader = next((e for e in self.live if e.joint and e.statistic.declaration.ranked), None)
        if leader and leader.joint and statistic in selection.followers:
            if statistic in leader.joint.on_whole:
                return Method("asymptotic")
            return self._chosen[leader.statistic] if statistic in leader.joint.members else None
        if statistic in selection.followers:
            return None
        require_applicable(self._session, statistic, group.n, group.p, group.preparation.model.rank)
        if self._pinned:
            row = self._pinned.get((statistic.name, group.name))
            return Method.of(row) if row else None
        is_minor = selection.is_default and request.is_automatic and not self._has_cheap_tables
        if not (leader and leader.joint and is_minor):
            is_named = statistic.name in selection.named
            return choose_method(
                request, statistic, group.preparation, self._groups, is_named=is_named
            )
        # On all but the smallest tables, the default set shares the verdict's null samples.
        led, terms = self._chosen[leader.statistic], leader.joint.members.get(statistic)
        if not led.subsample:
            return led if terms else led.beside(statistic, group.n, group.p, request.alpha)
        if terms and terms.essential:
            own = choose_method(request, statistic, group.preparation, is_minor=True)
            return led if own is TOO_SLOW else own
        return led if terms else TOO_SLOW

    @functools.cached_property
    def _has_cheap_tables(self) -> bool:
        tabled = (s for s in self._selection.statistics if s not in self._selection.followers)
        return are_tables_cheap(tabled, self.group.preparation)

    def _entry(self, statistic: BoundStatistic, method: Method) -> Entry:
        if (count := method.subsample) and count not in self._parts:
            self._parts[count] = self.group.subsample(count, self._request.seed)
        part, joint = self._parts[count], None
        if method.name == "asymptotic" and self._request.method != "asymptotic":
            part = part.studentised
        if (statistic.declaration.ranked or method.ranked) and method.replications:
            joint = Joint(statistic, self.group, part, self._request.alpha)
        row = TestRow(
            statistic=statistic.name,
            group=self.group.name,
            n=self.group.n if joint else part.n,
            p=self.group.p,
            method=method.name,
            replications=method.replications,
            alpha=self._request.alpha,
            note=method.note,
            subsample=method.subsample,
            ranked=method.ranked,
            asymptotic_invalid=bool(statistic.declaration.invalid_reference) or None,
            completions=None
            if method.name == "skipped"
            else part.preparation.completion_count(statistic),
        )
        looks = (*method.looks, method.replications) if method.replications else ()
        return Entry(statistic, row, part, joint=joint, looks=looks)

    def _order(self, method: str, part: PreparedGroup, entries: Sequence[Entry]) -> Order:
        counts: dict[BoundStatistic, int] = {}
        for entry in entries:
            for each in entry.simulated:
                counts[each] = max(counts.get(each, 0), entry.looks[0])
        return Order(
            Stream(self._law(method, part), part.n, part.p, self._request.seed),
            tuple((quantity_of(each, part.n, part.p), count) for each, count in counts.items()),
            frozenset(each.name for each in counts) - self._selection.named,
            keeps_all=any(entry.joint for entry in entries),
            begun=self._begun.get((method, part), {}),
            levels=(*USUAL_LEVELS, self._request.alpha),
            observed={
                e.statistic.name: [e.computed[middle(e.computed)]]
                for e in entries
                if len(e.computed)
            },
        )

    def _observe(self, entry: Entry) -> None:
        if entry.joint:
            entry.joint.observe()
            return
        statistic, group, preparation = entry.statistic, entry.group, entry.group.preparation
        found = observed(statistic, preparation)
        entry.computed, at = found.values, middle(found.values)
        value = Value.of(float(found.values[at]), statistic.offset(group.n, group.p))
        entry.row = replace(
            entry.row,
            measure=float(found.measures[at])
            if statistic.declaration.transformation
            else value.number,
            value=value.number,
            log_value=value.log,
            value_excess=value.excess,
            offset=value.offset,
            asymptotic_p=found.asymptotic_p,
        )
        if entry.row.method == "asymptotic" and (p_value := entry.row.asymptotic_p) is not None:
            entry.row = replace(entry.row, p_value=p_value, reject=p_value <= self._request.alpha)
        if "pca" in found.reads and has_tied_axes(preparation.sample):
            self.cautions.append(Caution(group.about(_TIED_AXES)))

    def _skip(self, entry: Entry, error: MvnlabError) -> None:
        if isinstance(error, PluginError):
            self._selection.excuse(entry.statistic, error)
        if (name := entry.statistic.name) not in str(error):
            error = NotApplicableError(f"{name} does not apply: {str(error).rstrip('.')}.")
        entry.refusal = error
        entry.row = self._entry(entry.statistic, Method("skipped", note=str(error))).row
