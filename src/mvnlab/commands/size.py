"""`size`: how often an asymptotic test really rejects normal samples."""

from typing import Any

from mvnlab.arguments import FilePath, Integers, Levels, Texts
from mvnlab.commands.common.design import NULL_REPLICATIONS, Design, Grid, Plan
from mvnlab.commands.common.parameters import public
from mvnlab.commands.common.recording import recorded
from mvnlab.context import Context
from mvnlab.engine.blocks import Quantity
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.inference import kurita_delta, proportion, reference_region
from mvnlab.engine.streams import Stream
from mvnlab.errors import InputError
from mvnlab.result import Result
from mvnlab.results.simulations import SizeRow, Sizes
from mvnlab.session import Session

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
        return recorded(session, Sizes, design, plan_size(session, design).compute)


def plan_size(session: Session, design: Design) -> Plan:
    grid = Grid(session, design, "size")
    cells = grid.checked()
    slow = any(quantity.sequential for each in cells.values() for quantity in each)
    replications = design.replications or (_CONDITIONAL_SAMPLES if slow else NULL_REPLICATIONS)
    if replications * (least := min(design.levels)) < 1:
        raise InputError(
            f"alpha = {least:g} is too small for {replications:,} replications: it needs at "
            f"least {round(1 / least)} to expect one rejection. Raise -r."
        )
    orders = grid.null_orders(cells, replications)

    def compute() -> Sizes:
        rows = []
        for stream, quantity, tally in grid.simulated(orders, "Simulating"):
            null = Distribution(tally)
            rows += [_row(stream, quantity, null, alpha) for alpha in design.levels]
        return Sizes(rows=rows, remarks=grid.remarks)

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
