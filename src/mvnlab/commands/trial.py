"""The tests of one sample: its statistics, their methods, and the rows that come of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mvnlab.commands.methods import Method
from mvnlab.commands.screening import Subject, has_tied_axes
from mvnlab.commands.simulating import USUAL_LEVELS, keep_critical_values
from mvnlab.engine import inference
from mvnlab.engine import null_laws as laws
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.streams import Stream
from mvnlab.errors import MvnlabError, NotApplicableError, PluginError
from mvnlab.fields import keep_histogram, value_fields
from mvnlab.lab import Lab
from mvnlab.registry.bound import BoundStatistic
from mvnlab.selection import Selection, require_applicable
from mvnlab.session.simulator import Delivery, Order, quantity_of
from mvnlab.store.records import Row

FIELDS = [
    "statistic",
    "group",
    "n",
    "p",
    "measure",
    "value",
    "log_value",
    "p_value",
    "p_value_se",
    "method",
    "asymptotic_p",
    "asymptotic_size",
    "asymptotic_size_se",
    "replications",
    "alpha",
    "reject",
    "holm_p",
    "holm_reject",
    "note",
]

Chooser = Callable[[BoundStatistic, Subject], Method]


@dataclass
class Entry:
    statistic: BoundStatistic
    row: Row
    computed: float = 0.0
    refusal: MvnlabError | None = None


class Trial:
    def __init__(
        self, lab: Lab, subject: Subject, selection: Selection, alpha: float, seed: int
    ) -> None:
        self._lab, self.subject, self._selection = lab, subject, selection
        self._alpha, self._seed = alpha, seed
        common = {"group": subject.name, "n": subject.n, "p": subject.p, "alpha": alpha}
        self.entries = {
            s.name: Entry(
                s, dict.fromkeys(FIELDS) | common | {"statistic": s.name, "method": "skipped"}
            )
            for s in selection.statistics
        }
        for entry in self.entries.values():
            entry.row["note"] = subject.problem

    @property
    def live(self) -> list[Entry]:
        return [entry for entry in self.entries.values() if entry.row["method"] != "skipped"]

    def choose_methods(self, choose: Chooser) -> None:
        for entry in () if self.subject.problem else self.entries.values():
            try:
                require_applicable(entry.statistic, self.subject.n, self.subject.p)
                method = choose(entry.statistic, self.subject)
                entry.row |= {
                    "method": method.name,
                    "replications": method.replications,
                    "note": method.note,
                }
            except (NotApplicableError, PluginError) as error:
                self._skip(entry, error)

    def observe(self, combinations: bool) -> None:
        """Compute the statistics on the data: the plain ones, or those that need calibrating."""
        entries = [entry for entry in self.live if bool(entry.statistic.members) == combinations]
        if not entries:
            return
        sample, n, p = self.subject.sample, self.subject.n, self.subject.p
        sample.threads = self._lab.workers if sample.compiled else 1
        sample.planned.extend(key for entry in entries for key in entry.statistic.plans(n, p))
        for entry in entries:
            try:
                entry.statistic = self._lab.simulator.calibrated(entry.statistic, n, p)
                with self._lab.progress.fraction(f"Computing {entry.statistic.name}") as report:
                    sample.progress = report
                    self._observe(entry)
            except (NotApplicableError, PluginError) as error:
                self._skip(entry, error)

    def orders(self) -> list[Order]:
        n, p, orders = self.subject.n, self.subject.p, []
        for method in ("simulated", "bootstrap"):
            wanted = tuple(
                (quantity_of(entry.statistic, n, p), entry.row["replications"])
                for entry in self.live
                if entry.row["method"] == method
            )
            if wanted:
                law = laws.NULL
                if method == "bootstrap":
                    triangle = self.subject.sample.factors.triangle[0] * np.sqrt(n / (n - 1))
                    law = laws.fitted(self.subject.values.mean(axis=0), triangle)
                if self.subject.sizes:
                    law = laws.residuals_of(law, self.subject.sizes)
                orders.append(
                    Order(Stream(law, n, p, self._seed), wanted, self._selection.optional)
                )
        return orders

    def conclude(self, delivery: Delivery, keeps_critical_values: bool) -> None:
        stream = delivery.order.stream
        for name, fault in delivery.faults.items():
            self._skip(self.entries[name], fault)
        for quantity, tally in delivery.found:
            entry, null = self.entries[quantity.name], Distribution(tally)
            statistic = entry.statistic
            found = inference.p_value(null, entry.computed, statistic.tail)
            entry.row |= {"p_value": found.value, "p_value_se": found.se}
            entry.row["reject"] = inference.rejects(found.value, self._alpha)
            reference = None if self.subject.sizes else statistic.reference(stream.n, stream.p)
            if reference:
                region = inference.asymptotic_region(reference, self._alpha, statistic.tail)
                size = inference.proportion(sum(region.hits(null)), null.count)
                entry.row |= {"asymptotic_size": size.value, "asymptotic_size_se": size.se}
            keep_histogram(self._lab, statistic, stream, null, self.subject.name, entry.computed)
            if keeps_critical_values and stream.law is laws.NULL:
                levels = tuple(dict.fromkeys([*USUAL_LEVELS, self._alpha]))
                keep_critical_values(self._lab, statistic, stream, null, levels)

    def drivers(self, entry: Entry, columns: Sequence[str]) -> list[str]:
        """What a rejection points at, the strongest evidence first."""
        sample, statistic = self.subject.sample, entry.statistic
        causes: Mapping[BoundStatistic, float] = {statistic: 0.0}
        if statistic.members:
            found = statistic.member_p_values(sample)
            causes = {m: float(found[m.name][0]) for m in statistic.members_at(sample.n, sample.p)}
        bar = max(min(causes.values()), self._alpha)
        strong = sorted((cause for cause in causes if causes[cause] <= bar), key=causes.__getitem__)
        phrases = [cause.explain(sample, columns) for cause in strong]
        if statistic.members:
            phrases = [phrase or cause.name for phrase, cause in zip(phrases, strong, strict=True)]
        return list(dict.fromkeys(filter(None, phrases)))

    def _observe(self, entry: Entry) -> None:
        statistic, subject, row = entry.statistic, self.subject, entry.row
        with np.errstate(all="ignore"):
            found = statistic.evaluate(subject.sample)
            limit = None if subject.sizes else statistic.asymptotic_p(subject.sample, found.value)
        entry.computed, offset = float(found.value[0]), statistic.offset(subject.n, subject.p)
        row |= value_fields("value", entry.computed, offset)
        row["measure"] = (
            float(found.measure[0]) if statistic.declaration.transformation else row["value"]
        )
        row["asymptotic_p"] = None if limit is None else float(limit[0])
        if row["method"] == "asymptotic":
            row |= {"p_value": row["asymptotic_p"], "reject": row["asymptotic_p"] <= self._alpha}
        if "pca" in found.reads and has_tied_axes(subject):
            self._lab.warn(
                subject.about(
                    "Two eigenvalues of the covariance are nearly equal, so the principal axes "
                    "are barely determined: statistics under the pca whitening can change much "
                    "with the data's last digits."
                )
            )

    def _skip(self, entry: Entry, error: MvnlabError) -> None:
        if isinstance(error, PluginError):
            self._selection.excuse(entry.statistic, error)
        if entry.statistic.name not in str(error):
            error = NotApplicableError(
                f"{entry.statistic.name} does not apply: {str(error).rstrip('.')}."
            )
        entry.refusal = error
        kept = {name: entry.row[name] for name in ("statistic", "group", "n", "p", "alpha")}
        entry.row = dict.fromkeys(FIELDS) | kept | {"method": "skipped", "note": str(error)}
