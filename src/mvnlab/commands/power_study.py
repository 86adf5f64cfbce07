"""`power`: statistics × alternatives × n × p × alpha, all on the same samples."""

from dataclasses import asdict, replace
from typing import Any, Unpack

from mvnlab.commands.powers import PowerStudy
from mvnlab.commands.sample_size import plan_search
from mvnlab.commands.simulating import Plan
from mvnlab.design import Design
from mvnlab.lab import Lab
from mvnlab.options import Integers, Levels, Options, Texts
from mvnlab.output.result import Result
from mvnlab.store.records import Row


def power(
    statistic: Texts | None = None,
    *,
    alternative: Texts,
    n: Integers | None = None,
    p: Integers,
    all: bool = False,
    alpha: Levels = 0.05,
    critical: str = "simulated",
    replications: int | None = None,
    null_replications: int | None = None,
    seed: int | None = None,
    covariance: Any = None,
    target: float | None = None,
    **options: Unpack[Options],
) -> Result:
    """The share of samples from each alternative that each statistic rejects.

    `replications` is 10,000 by default, and `null_replications`, behind simulated critical
    values, as many and at least 20,000. The standard error counts both. A sample that is singular
    counts as a rejection, and `singular` says how many there were.

    With `target`, find the n that reaches that power; `n` is then the range to search.
    """
    design = Design.of(locals())
    with Lab(options) as lab:
        return lab.record("power", asdict(design), plan_power(lab, design).compute)


def plan_power(lab: Lab, design: Design) -> Plan:
    study = PowerStudy(lab, replace(design, alpha=design.alpha or (0.05,)))
    if design.target is not None:
        plan = plan_search(lab, study, design.target)
    else:
        sizes = study.grid.checked()
        cells = {(name, *size): each for size, each in sizes.items() for name in study.laws}
        under_null, under_alternatives = study.orders(cells)
        plan = Plan(
            under_null + under_alternatives, lambda: [*map(study.row, study.measure(cells))]
        )

    def compute() -> list[Row]:
        rows = plan.compute()
        most = {
            (r["alternative"], r["n"], r["p"]): r for r in sorted(rows, key=lambda r: r["singular"])
        }
        for row in (row for row in most.values() if row["singular"]):
            lab.warn(
                f"Under {row['alternative']} at n = {row['n']}, p = {row['p']}, "
                f"{row['singular']:,} of {row['replications']:,} samples were numerically "
                "singular, or left a statistic undefined. They count as rejections."
            )
        return rows

    return Plan(plan.orders, compute)
