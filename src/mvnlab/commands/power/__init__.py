"""`power`: statistics × alternatives × n × p × alpha, all on the same samples."""

from typing import Any

from mvnlab.arguments import FilePath, Integers, Levels, Texts
from mvnlab.calls.parameters import public
from mvnlab.calls.recording import recorded, unrecorded
from mvnlab.commands.power.journal import power_journal
from mvnlab.commands.power.layout import power_layout
from mvnlab.commands.power.outcome import Powers
from mvnlab.commands.power.rates import Rates
from mvnlab.commands.power.sample_size import plan_search
from mvnlab.context import Context
from mvnlab.kinds import Kind, Plan, register
from mvnlab.report.styles import Styles
from mvnlab.result import Result
from mvnlab.session import Session
from mvnlab.simulation.design import KEYS, POWER_KEYS, Design
from mvnlab.simulation.durations import durations
from mvnlab.simulation.planning import replay_by, step_by


@public(
    alternative='Distributions such as "t(5)" or "normal*exponential", a sweep such as "t(3:10)", '
    "or suites such as kim.",
    covariance="The covariance of the alternatives, and of the normal samples behind the critical "
    "values: identity, one correlation for all pairs, or a matrix or its file.",
    critical="Which critical values to reject by: simulated or asymptotic. Default: simulated.",
    replications="Samples from each alternative. Default: 10000.",
    null_replications="Samples behind the critical values. Default: as many, and at least 20000. "
    "For a conditional test, the most for each sample. Default: 1999.",
    target="Find the n that reaches this power, in the range that n gives, or up to 2000.",
)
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
    dry_run: bool = False,
    db: FilePath | None = None,
    store: bool = True,
    plugin: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str | None = None,
    command: str | None = None,
    context: Context | None = None,
) -> Result:
    """Measure the share of samples from each alternative that each statistic rejects.

    Returns
    -------
    Rows of `power` and its `se`, which counts the error of simulated critical values too. A sample
    that is singular counts as a rejection, and `singular` says how many there were.

    Examples
    --------
    >>> round(mvnlab.power("hz", alternative="t(5)", n=50, p=2, replications=2000)[0]["power"], 1)
    0.3
    """
    design = Design.of(
        statistic=statistic,
        all=all,
        n=n,
        p=p,
        alpha=alpha,
        replications=replications,
        seed=seed,
        covariance=covariance,
        alternative=alternative,
        critical=critical,
        null_replications=null_replications,
        target=target,
    )
    with Session() as session:
        plan = plan_power(session, design)
        if dry_run:
            return unrecorded(session, durations(session, (Powers.kind, plan)))
        return recorded(session, Powers, design, plan.compute)


def plan_power(session: Session, design: Design) -> Plan:
    rates = Rates(session, design)
    if design.target is not None:
        return plan_search(rates, design.target)
    sizes = rates.grid.checked()
    cells = {
        (name, *size): each for size, each in sizes.items() for name in rates.alternatives.names
    }
    orders = [order for each in rates.orders(cells) for order in each]
    return Plan(orders, lambda: rates.outcome([*rates.measure(cells)]), rates.grid.remarks)


def _charts(found: Powers) -> Styles:
    from mvnlab.commands.power.charts import run_styles

    return run_styles(found)


register(
    Kind(
        Powers,
        power_layout,
        title="Power",
        charts=_charts,
        journal=power_journal,
        replay=replay_by(plan_power),
        step=step_by(plan_power, (*KEYS, *POWER_KEYS)),
    )
)
