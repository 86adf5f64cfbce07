"""`simulate`: the null distribution of some statistics, stored."""

from typing import Any

from mvnlab.arguments import FilePath, Integers, Levels, Texts
from mvnlab.calls.parameters import public
from mvnlab.calls.recording import recorded
from mvnlab.commands.simulate.journal import moment_tables
from mvnlab.commands.simulate.layout import simulate_layout
from mvnlab.commands.simulate.outcome import MomentsRow, NullLaws
from mvnlab.context import Context
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.moments import moments
from mvnlab.engine.streams import Stream
from mvnlab.engine.tally import Tally
from mvnlab.kinds import Kind, Plan, register
from mvnlab.registry.bound import BoundStatistic
from mvnlab.report.styles import Styles
from mvnlab.result import Result
from mvnlab.results.plain import Value
from mvnlab.session import Session
from mvnlab.session.orders import USUAL_LEVELS
from mvnlab.simulation.curves import Curves
from mvnlab.simulation.design import NULL_REPLICATIONS, Design, Grid
from mvnlab.simulation.null_summaries import (
    MOST_HISTOGRAMS,
    critical_rows,
    histogram,
)
from mvnlab.simulation.planning import replay_by, step_by


@public(
    alpha="Levels to store critical values at. Default: 0.1,0.05,0.01.",
    replications="Samples to simulate. Default: 100000.",
)
def simulate(
    statistic: Texts | None = None,
    *,
    n: Integers,
    p: Integers,
    all: bool = False,
    alpha: Levels | None = None,
    replications: int | None = None,
    seed: int | None = None,
    covariance: Any = None,
    db: FilePath | None = None,
    store: bool = True,
    plugin: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str | None = None,
    command: str | None = None,
    context: Context | None = None,
) -> Result:
    """Simulate the null law of each statistic at each (n, p), and store it.

    Returns
    -------
    Rows of four moments with their standard errors, and a checksum of every draw. The result's
    `critical_values` are at `alpha`.

    Examples
    --------
    >>> round(mvnlab.simulate("zm-star", n=20, p=2, replications=2000)[0]["variance"])
    1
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
    )
    with Session() as session:
        return recorded(session, NullLaws, design, plan_simulate(session, design).compute)


def plan_simulate(session: Session, design: Design) -> Plan:
    grid, replications = Grid(session, design, "null"), design.replications or NULL_REPLICATIONS
    cells = grid.checked()
    if design.alpha:
        grid.require_resolution(cells, replications, "replications")
    orders = grid.null_orders(cells, replications)

    def compute() -> NullLaws:
        rows, bounds, histograms, curves = [], [], [], Curves()
        for stream, quantity, tally in grid.simulated(orders, "Simulating"):
            statistic, null = quantity.statistic, Distribution(tally)
            rows.append(_moments_row(statistic, stream, tally))
            bounds += critical_rows(statistic, stream, null, design.alpha or USUAL_LEVELS)
            curves.against_reference(stream, quantity, null)
            if len(rows) <= MOST_HISTOGRAMS and (drawn := histogram(statistic, stream, null)):
                histograms.append(drawn)
        return NullLaws(
            rows=rows,
            critical_values=bounds,
            histograms=histograms,
            curves=curves.found,
            remarks=grid.remarks,
        )

    return Plan(orders, compute, grid.remarks)


def _moments_row(statistic: BoundStatistic, stream: Stream, tally: Tally) -> MomentsRow:
    mean, variance, skewness, kurtosis = moments(tally).values()
    offset = statistic.offset(stream.n, stream.p)
    return MomentsRow(
        *(statistic.name, stream.n, stream.p, tally.count, stream.seed),
        *(Value.of(mean.value, offset) if offset else Value(mean.value), mean.se),
        *(variance.value, variance.se, skewness.value, skewness.se, kurtosis.value, kurtosis.se),
        tally.checksum,
    )


def _charts(found: NullLaws) -> Styles:
    from mvnlab.commands.simulate.charts import styles

    return styles(found)


register(
    Kind(
        NullLaws,
        simulate_layout,
        title="Simulated null laws",
        charts=_charts,
        journal=moment_tables,
        replay=replay_by(plan_simulate),
        step=step_by(plan_simulate),
    )
)
