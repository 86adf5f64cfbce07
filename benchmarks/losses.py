"""The power on the `applied` suite that a default test gives up to be quick, at the 5% level.

A null of its own for each table would take days. So all tables share one pool of null samples,
which has the suite's correlations, and each draws from it as many as its plan allows.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.timing import Figure
from mvnlab import Sample
from mvnlab.commands.normality.budget import BUDGET
from mvnlab.commands.normality.evidence import SUBSAMPLE_SHARE, WHOLE_SHARE
from mvnlab.commands.normality.planning import plan_test
from mvnlab.commands.normality.request import Request
from mvnlab.engine.ranking import Ranking
from mvnlab.numerics.many_columns import ByProducts
from mvnlab.plugins.alternatives.applied import FAULTS
from mvnlab.preparation import Preparation, PreparedGroup
from mvnlab.session import Session
from mvnlab.session.selection import select

ALPHA = 0.05
# The size, the tables of each fault, and the null samples of the full test.
CASES = (
    (1_000, 100, 60, 1_000),
    (3_900, 100, 20, 500),
    (1_000, 300, 20, 300),
    (2_000, 384, 20, 200),
    (2_000, 1_000, 8, 100),
)


def _values(members, x: np.ndarray) -> np.ndarray:
    sample = Sample(x, compiled=True, factoriser=ByProducts())
    return np.array([member.evaluate(sample).value[0] for member in members])


def _pool(members, n: int, p: int, count: int, rng: np.random.Generator) -> np.ndarray:
    tables = (rng.standard_normal((n, p)) + rng.standard_normal((n, 1)) for _ in range(count))
    return np.array([_values(members, x) for x in tables]).T


def _p_value(members, own: np.ndarray, draws: np.ndarray) -> float:
    pooled = Ranking(members, np.column_stack([own, draws])).pooled
    return float(np.mean(pooled <= pooled[0]))


def _powers(n: int, p: int, tables: int, pooled: int) -> dict[str, np.ndarray]:
    """For each fault, the power of the full test and of the quick one."""
    rng = np.random.default_rng(n)
    group = PreparedGroup(None, Preparation(rng.standard_normal((n, p))), np.arange(n), 0)
    with Session() as session:
        selection = select(session, ["overall"], False, with_ranked=True)
    ((plan,),) = plan_test(Request(), selection, [group], np.inf, BUDGET).rows.values()
    every, rows, checks = plan.statistic.members_at(n, p), plan.tested.n, plan.whole_table_checks
    full_pool = _pool(every, n, p, pooled, rng)
    quick_pool = full_pool if rows == n else _pool(plan.members, rows, p, pooled, rng)

    def rejections(x: np.ndarray) -> tuple[bool, bool]:
        full, part = _values(every, x), x[rng.permutation(n)[:rows]]
        draws = quick_pool[:, rng.permutation(pooled)[: plan.looks[-1]]]
        quick = _p_value(plan.members, full if rows == n else _values(plan.members, part), draws)
        if checks:
            beyond = (each.reference(n, p).sf(full[[*every].index(each)]) for each in checks)
            quick = min(quick / SUBSAMPLE_SHARE, min(beyond) * len(checks) / WHOLE_SHARE)
        return _p_value(every, full, full_pool) <= ALPHA, quick <= ALPHA

    return {
        fault.name: np.mean([rejections(fault.sample(rng, (1, n, p))[0]) for _ in range(tables)], 0)
        for fault in FAULTS
    }


def measure() -> Iterator[Figure]:
    for n, p, tables, pooled in CASES:
        powers = _powers(n, p, tables, pooled)
        full, quick = np.mean([*powers.values()], axis=0)
        worst = max(powers, key=lambda name: powers[name][0] - powers[name][1])
        yield f"{n:,} × {p}: mean power with every row and {pooled:,} draws", full, ""
        yield f"{n:,} × {p}: what the default test loses", full - quick, "< 0.02"
        yield f"{n:,} × {p}: the most for one fault, {worst}", np.subtract(*powers[worst]), ""
