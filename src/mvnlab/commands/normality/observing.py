"""A statistic on a group's rows: on the table itself, or on each completion of it."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mvnlab.commands.normality.outcome import TestRow
from mvnlab.commands.normality.plan import RowPlan
from mvnlab.engine.pooling import middle, pooled_p
from mvnlab.errors import MvnlabError
from mvnlab.numerics.floats import Floats
from mvnlab.output.tables import grouped
from mvnlab.preparation import Preparation
from mvnlab.registry.bound import BoundStatistic, Evaluation
from mvnlab.registry.sample import seeded


@dataclass(frozen=True)
class Observed:
    """`values` has one for each completion, less any offset. The `middle` one stands for them all.

    `reads` names what they were computed from: the raw values, or some whitenings.
    """

    values: Floats
    middle: int
    measure: float
    asymptotic_p: float | None
    reads: frozenset[str]

    @property
    def value(self) -> float:
        return float(self.values[self.middle])


def evaluate_by_batch(rows: Sequence[RowPlan]) -> None:
    """Have every value ready on random tables, so that only one batch's measures are ever held."""
    for preparation, own in grouped(rows, lambda row: row.tested.preparation).items():
        wanted = (each for row in own for each in row.members or [row.statistic])
        statistics = [s for s in wanted if preparation.completion_count(s) and not s.members]
        batches = preparation.samples(statistics[0]) if statistics else []
        for at, sample in enumerate(batches if len(batches) > 1 else ()):
            sample.generators = seeded(preparation.seed, at)
            for statistic in statistics:
                # Its row raises it again.
                with contextlib.suppress(MvnlabError), np.errstate(all="ignore"):
                    statistic.evaluate(sample)
            sample.forget_all_but(Evaluation)


def observed(statistic: BoundStatistic, preparation: Preparation) -> Observed:
    samples = preparation.samples(statistic)
    for at, sample in enumerate(samples):
        sample.generators = seeded(preparation.seed, at)
    found = [statistic.evaluate(sample) for sample in samples]
    values, p_value = np.concatenate([each.value for each in found]), None
    n, p = samples[0].n, samples[0].p
    if preparation.has_references and statistic.has_asymptotic_p(n, p):
        each = (statistic.asymptotic_p(s, f.value) for s, f in zip(samples, found, strict=True))
        p_values = np.concatenate([own for own in each if own is not None])
        p_value = float(p_values[0])
        if len(p_values) > 1:
            law = statistic.reference(n, p) if statistic.tail == "both" else None
            p_value = pooled_p(law.sf(values) if law else p_values, both=bool(law)).value
    measures, at = np.concatenate([each.measure for each in found]), middle(values)
    return Observed(values, at, float(measures[at]), p_value, found[0].reads)


def as_recorded(statistic: BoundStatistic, plan: RowPlan, found: Observed) -> Observed:
    """What a row shows. Noise serves its p-value, and its value is the one that others compute.

    A combination's value is itself made of p-values.
    """
    preparation = plan.tested.preparation
    if statistic.members or preparation.without_noise is preparation:
        return found
    plain = observed(statistic, preparation.without_noise)
    return plain if plan.method.effort else replace(plain, asymptotic_p=found.asymptotic_p)


def blank_row(plan: RowPlan, alpha: float) -> TestRow:
    """All of a row that the plan fixes."""
    statistic, effort, tested = plan.statistic, plan.method.effort, plan.tested
    return TestRow(
        statistic=statistic.name,
        group=plan.group.name,
        n=plan.group.n if plan.members else tested.n,
        p=plan.group.p,
        method=plan.method.name,
        alpha=alpha,
        note=plan.method.note,
        subsample=effort.subsample if effort else None,
        subsample_items=effort.items if effort else None,
        ranked=plan.method.ranked,
        asymptotic_invalid=bool(statistic.declaration.invalid_reference) or None,
        completions=None if plan.is_skipped else tested.preparation.completion_count(statistic),
    )
