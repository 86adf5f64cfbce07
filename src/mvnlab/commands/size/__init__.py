"""`size`: how often an asymptotic test really rejects normal samples."""

from typing import Any

from mvnlab.arguments import FilePath, Integers, Levels, Texts
from mvnlab.calls.parameters import public
from mvnlab.calls.recording import recorded, unrecorded
from mvnlab.commands.size.journal import size_tables
from mvnlab.commands.size.layout import size_layout
from mvnlab.commands.size.outcome import SizeRow, Sizes
from mvnlab.context import Context
from mvnlab.engine.blocks import Quantity
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.inference import kurita_delta, proportion, reference_region
from mvnlab.engine.streams import Stream
from mvnlab.errors import InputError
from mvnlab.kinds import Kind, Plan, register
from mvnlab.report.styles import Styles
from mvnlab.result import Result
from mvnlab.session import Session
from mvnlab.simulation.curves import Curves
from mvnlab.simulation.design import NULL_REPLICATIONS, Design, Grid
from mvnlab.simulation.durations import durations
from mvnlab.simulation.planning import replay_by, step_by
from mvnlab.spelling import option

_CONDITIONAL_SAMPLES = 10_000


@public(
    replications="Normal samples to simulate. Default: 100000, or 10000 for a conditional test."
)
def size(
    statistic: Texts | None = None,
    *,
    n: Integers,
    p: Integers,
    all: bool = False,
    alpha: Levels = 0.05,
    replications: int | None = None,
    seed: int | None = None,
    covariance: Any = None,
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
    """Measure the true size of each asymptotic test.

    For a statistic with neither a reference nor a table, it is the size of its conditional test.

    Returns
    -------
    Rows of `size` and its `se`. If two-sided, `delta` is Kurita's sum of the two tails' errors.

    Examples
    --------
    >>> mvnlab.size("mardia-skew", n=20, p=5, replications=2000)[0]["size"] < 0.01
    True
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
        plan = plan_size(session, design)
        if dry_run:
            return unrecorded(session, durations(session, (Sizes.kind, plan)))
        return recorded(session, Sizes, design, plan.compute)


def plan_size(session: Session, design: Design) -> Plan:
    grid = Grid(session, design, "size")
    cells = grid.checked()
    slow = any(quantity.sequential for each in cells.values() for quantity in each)
    replications = design.replications or (_CONDITIONAL_SAMPLES if slow else NULL_REPLICATIONS)
    if replications * (least := min(design.levels)) < 1:
        raise InputError(
            f"alpha = {least:g} is too small for {replications:,} replications: it needs at least "
            f"{round(1 / least)} to expect one rejection.",
            advice=f"Raise {option('replications')}.",
        )
    orders = grid.null_orders(cells, replications)

    def compute() -> Sizes:
        rows, curves = [], Curves()
        for stream, quantity, tally in grid.simulated(orders, "Simulating"):
            null = Distribution(tally)
            rows += [_row(stream, quantity, null, alpha) for alpha in design.levels]
            curves.against_reference(stream, quantity, null)
        return Sizes(rows=rows, curves=curves.found, remarks=grid.remarks)

    return Plan(orders, compute, grid.remarks)


def _row(stream: Stream, quantity: Quantity, null: Distribution, alpha: float) -> SizeRow:
    region = reference_region(quantity, stream.n, stream.p, alpha)
    found = proportion(sum(region.hits(null)), null.count)
    delta = kurita_delta(null, region) if region.lower and region.upper else None
    return SizeRow(
        statistic=quantity.statistic.name,
        n=stream.n,
        p=stream.p,
        alpha=alpha,
        size=found.value,
        se=found.se,
        delta=delta.value if delta else None,
        delta_se=delta.se if delta else None,
        replications=null.count,
        seed=stream.seed,
        method="conditional" if quantity.sequential else None,
    )


def _charts(found: Sizes) -> Styles:
    from mvnlab.commands.size.charts import run_styles

    return run_styles(found)


register(
    Kind(
        Sizes,
        size_layout,
        title="True size of the asymptotic tests",
        charts=_charts,
        journal=lambda found: size_tables(found.rows),
        replay=replay_by(plan_size),
        step=step_by(plan_size),
    )
)
