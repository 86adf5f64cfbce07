"""The tests of one group: its statistics, their methods, and the rows that come of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mvnlab.commands.common.null_summaries import USUAL_LEVELS, critical_rows, histogram
from mvnlab.commands.common.screening import has_tied_axes
from mvnlab.commands.common.selection import Selection, require_applicable
from mvnlab.commands.test.methods import Method, Request, choose_method
from mvnlab.engine import inference
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.null_laws import NULL
from mvnlab.engine.streams import Stream
from mvnlab.errors import MvnlabError, NotApplicableError, PluginError
from mvnlab.output.tables import grouped
from mvnlab.preparation import PreparedGroup
from mvnlab.registry.bound import BoundStatistic
from mvnlab.results.data import TestRow
from mvnlab.results.outcome import Caution, CriticalRow, Histogram
from mvnlab.results.plain import Value
from mvnlab.session import Session
from mvnlab.session.simulator import Delivery, Order, quantity_of

_TIED_AXES = (
    "Two eigenvalues of the covariance are nearly equal, so the principal axes are barely "
    "determined: statistics under the pca whitening can change much with the data's last digits."
)


@dataclass
class Entry:
    """A statistic's row so far. `computed` is its value less any offset."""

    statistic: BoundStatistic
    row: TestRow
    computed: float = 0.0
    refusal: MvnlabError | None = None


class Battery:
    """`pinned` are an earlier run's rows by statistic and group, whose methods are kept."""

    def __init__(
        self,
        session: Session,
        group: PreparedGroup,
        selection: Selection,
        request: Request,
        pinned: Mapping[tuple[str, str | None], TestRow],
    ) -> None:
        self._session, self.group, self._selection, self._request = (
            session,
            group,
            selection,
            request,
        )
        self.histograms: list[Histogram] = []
        self.critical_values: list[CriticalRow] = []
        self.cautions: list[Caution] = []
        self.entries = {
            statistic.name: Entry(
                statistic, self._row(statistic, Method("skipped", None, group.problem))
            )
            for statistic in selection.statistics
        }
        essential = {m for s in selection.statistics for m, terms in s.members if terms.essential}
        for name, entry in () if group.problem else self.entries.items():
            statistic = entry.statistic
            try:
                require_applicable(statistic, group.n, group.p)
                if row := pinned.get((name, group.name)):
                    method = Method(row.method, row.replications, row.note)
                else:
                    dispensable = selection.is_default and statistic not in essential
                    method = choose_method(request, statistic, group.preparation, dispensable)
                entry.row = self._row(statistic, method)
            except (NotApplicableError, PluginError) as error:
                self._skip(entry, error)

    @property
    def live(self) -> list[Entry]:
        return [entry for entry in self.entries.values() if entry.row.method != "skipped"]

    def observe(self, combinations: bool) -> None:
        """Compute the statistics on the data: the plain ones, or those that need calibrating."""
        entries = [entry for entry in self.live if bool(entry.statistic.members) == combinations]
        if not entries:
            return
        session, sample, n, p = (
            self._session,
            self.group.preparation.sample,
            self.group.n,
            self.group.p,
        )
        sample.threads = session.workers if sample.compiled else 1
        sample.planned.extend(key for entry in entries for key in entry.statistic.plans(n, p))
        for entry in entries:
            try:
                entry.statistic = session.simulator.calibrated(entry.statistic, n, p)
                with session.progress.fraction(f"Computing {entry.statistic.name}") as report:
                    sample.progress = report
                    self._observe(entry)
            except (NotApplicableError, PluginError) as error:
                self._skip(entry, error)

    def orders(self) -> list[Order]:
        n, p, preparation = self.group.n, self.group.p, self.group.preparation
        simulated = (entry for entry in self.live if entry.row.replications)
        return [
            Order(
                Stream(preparation.null_law(method), n, p, self._request.seed),
                tuple((quantity_of(e.statistic, n, p), e.row.replications or 0) for e in entries),
                self._selection.optional,
            )
            for method, entries in grouped(simulated, lambda entry: entry.row.method).items()
        ]

    def conclude(self, delivery: Delivery, keeps_critical_values: bool) -> None:
        stream, alpha = delivery.order.stream, self._request.alpha
        for name, fault in delivery.faults.items():
            self._skip(self.entries[name], fault)
        for quantity, tally in delivery.found:
            entry, null = self.entries[quantity.name], Distribution(tally)
            statistic = entry.statistic
            found = inference.p_value(null, entry.computed, statistic.tail)
            reject = inference.rejects(found.value, alpha)
            entry.row = replace(entry.row, p_value=found.value, p_value_se=found.se, reject=reject)
            reference = statistic.reference(stream.n, stream.p)
            if reference and self.group.preparation.has_references:
                region = inference.asymptotic_region(reference, alpha, statistic.tail)
                size = inference.proportion(sum(region.hits(null)), null.count)
                entry.row = replace(
                    entry.row, asymptotic_size=size.value, asymptotic_size_se=size.se
                )
            if drawn := histogram(statistic, stream, null, self.group.name, entry.computed):
                self.histograms.append(drawn)
            if keeps_critical_values and stream.law is NULL:
                levels = dict.fromkeys([*USUAL_LEVELS, alpha])
                self.critical_values += critical_rows(statistic, stream, null, levels)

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

    def _row(self, statistic: BoundStatistic, method: Method) -> TestRow:
        return TestRow(
            statistic=statistic.name,
            group=self.group.name,
            n=self.group.n,
            p=self.group.p,
            method=method.name,
            replications=method.replications,
            alpha=self._request.alpha,
            note=method.note,
        )

    def _observe(self, entry: Entry) -> None:
        statistic, group, preparation = entry.statistic, self.group, self.group.preparation
        with np.errstate(all="ignore"):
            found, limit = statistic.evaluate(preparation.sample), None
            if preparation.has_references:
                limit = statistic.asymptotic_p(preparation.sample, found.value)
        entry.computed = float(found.value[0])
        value = Value.of(entry.computed, statistic.offset(group.n, group.p))
        entry.row = replace(
            entry.row,
            measure=float(found.measure[0])
            if statistic.declaration.transformation
            else value.number,
            value=value.number,
            log_value=value.log,
            value_excess=value.excess,
            offset=value.offset,
            asymptotic_p=None if limit is None else float(limit[0]),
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
        entry.row = self._row(entry.statistic, Method("skipped", note=str(error)))
