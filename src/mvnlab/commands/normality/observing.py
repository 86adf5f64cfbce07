"""A statistic on a group's rows: on the table itself, or on each completion of it."""

from dataclasses import dataclass

import numpy as np

from mvnlab.engine.pooling import pooled_p
from mvnlab.numerics.floats import Floats
from mvnlab.preparation import Preparation
from mvnlab.registry.bound import BoundStatistic


@dataclass(frozen=True)
class Observed:
    """`values` are less any offset. `reads` is what of the sample decided them."""

    measures: Floats
    values: Floats
    asymptotic_p: float | None
    reads: frozenset[str]


def observed(statistic: BoundStatistic, preparation: Preparation) -> Observed:
    samples = preparation.samples(statistic)
    found = [statistic.evaluate(sample) for sample in samples]
    values, limit = np.concatenate([each.value for each in found]), None
    n, p = samples[0].n, samples[0].p
    if preparation.has_references and statistic.has_asymptotic_p(n, p):
        each = (statistic.asymptotic_p(s, f.value) for s, f in zip(samples, found, strict=True))
        p_values = np.concatenate([own for own in each if own is not None])
        limit = float(p_values[0])
        if len(p_values) > 1:
            reference = statistic.reference(n, p) if statistic.tail == "both" else None
            limit = pooled_p(reference.sf(values) if reference else p_values, bool(reference)).value
    return Observed(np.concatenate([each.measure for each in found]), values, limit, found[0].reads)
