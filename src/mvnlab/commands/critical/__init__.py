"""`critical`: the most precise stored critical values, simulated where there are none."""

from collections.abc import Sequence
from typing import Any

from mvnlab.arguments import FilePath, Integers, Levels, Texts
from mvnlab.calls.parameters import public
from mvnlab.calls.recording import recorded, unrecorded
from mvnlab.commands.critical.journal import critical_tables
from mvnlab.commands.critical.layout import critical_layout
from mvnlab.commands.critical.nulls import Null, NullPlan
from mvnlab.commands.critical.outcome import CriticalValues, SourcedCriticalRow
from mvnlab.commands.critical.search import Search
from mvnlab.commands.surface.stored import Reading, SurfaceSearch
from mvnlab.context import Context
from mvnlab.errors import InputError
from mvnlab.kinds import Kind, Plan, register
from mvnlab.report.styles import Styles
from mvnlab.result import Result
from mvnlab.results.outcome import CriticalRow, Outcome, Remarks
from mvnlab.results.plain import Value
from mvnlab.session import Session
from mvnlab.simulation.design import Design, Grid
from mvnlab.simulation.planning import step_by
from mvnlab.spelling import option
from mvnlab.store.records import Run


@public(
    replications="Only a run with at least so many samples will do. Default: the most stored, "
    "unless that is rough; else 100000.",
    seed="Only a run with this seed will do. Default: any, else 1729.",
    stored_only="Simulate nothing: take even a rough value, and fail if none is stored. This needs "
    "no plugin.",
    n="Numbers of rows. 20:60:20 means 20, 40 and 60. Default: all that are stored.",
    p="Numbers of columns. Default: all that are stored.",
)
def critical(
    statistic: Texts | None = None,
    *,
    n: Integers | None = None,
    p: Integers | None = None,
    all: bool = False,
    alpha: Levels = 0.05,
    replications: int | None = None,
    seed: int | None = None,
    covariance: Any = None,
    stored_only: bool = False,
    surface: bool = False,
    db: FilePath | None = None,
    store: bool = True,
    plugin: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str | None = None,
    command: str | None = None,
    context: Context | None = None,
) -> Result:
    """Look up critical values, simulating any that are missing.

    A look-up that finds them all makes no run of its own, unless it is given a `label`.
    Without `n` or `p` it lists what is stored, and simulates nothing.

    Returns
    -------
    Rows of `lower` and `upper` with their standard errors, the asymptotic values, and the `run`
    that they come from: the finished one with the most replications. From a `surface`, a row
    has no standard errors, but the surface's `size_error` and whether it is `trusted`.

    Examples
    --------
    >>> round(mvnlab.critical("hz", n=20, p=2, replications=2000)[0]["upper"], 1)
    0.7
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
        needs_sizes=False,
    )
    if surface:
        with Session(reads_only=True) as session:
            surfaces = SurfaceSearch(session, design, any_seed=seed is None)
            rows = [
                _surface_row(at, level) for at in surfaces.readings() for level in design.levels
            ]
            return unrecorded(session, CriticalValues(rows=rows, remarks=surfaces.remarks))
    is_listing = not design.sizes
    if is_listing and not design.statistic:
        raise InputError(
            f"Give the sizes, such as {option('n', '20,50')} {option('p', '2,5')}; or name a "
            "statistic, to list what is stored."
        )
    with Session(reads_only=stored_only or is_listing) as session:
        search = Search(session, design, any_seed=seed is None, stored_only=stored_only)
        unloaded = [name for name in search.absent if "@" not in name]
        if unloaded and not (stored_only or is_listing):
            raise InputError(
                f"The plugin of {unloaded[0]} is not loaded, but the store has values of it.",
                advice=f"Give the plugin with {option('plugin')}, or read them unchecked with "
                f"{option('stored_only', True)}.",
            )
        rows = search.rows(lambda null: _sourced(null, null.critical_rows(design.levels)))
        if search.is_complete:
            return unrecorded(session, CriticalValues(rows=rows, remarks=search.remarks))
        plan = plan_critical(session, design, rows, search.remarks)
        return recorded(session, CriticalValues, design, plan.compute)


def replay_critical(session: Session, run: Run, stored: CriticalValues, data: Any) -> Outcome:
    return plan_critical(session, Design.from_request(run.request, stored), stored.rows).compute()


def plan_critical(
    session: Session,
    design: Design,
    known: Sequence[SourcedCriticalRow] = (),
    remarks: Remarks = (),
) -> Plan:
    grid = Grid(session, design, "null")
    nulls = NullPlan(session, grid, known)
    if any(nulls.fresh.values()):
        grid.require_resolution(nulls.fresh, nulls.replications, "replications")

    def compute() -> CriticalValues:
        bounds = list[CriticalRow]()

        def rows_of(null: Null) -> list[SourcedCriticalRow]:
            bounds.extend(own := null.critical_rows(design.levels))
            return _sourced(null, own)

        rows = nulls.rows(rows_of)
        return CriticalValues(rows=rows, critical_values=bounds, remarks=[*grid.remarks, *remarks])

    return Plan(nulls.orders, compute, grid.remarks)


def _sourced(null: Null, rows: Sequence[CriticalRow]) -> list[SourcedCriticalRow]:
    return [SourcedCriticalRow(**vars(row), run=null.run, rechecked=null.rechecked) for row in rows]


def _surface_row(reading: Reading, alpha: float) -> SourcedCriticalRow:
    lower, upper = reading.critical_values(alpha)
    surface = reading.surface
    return SourcedCriticalRow(
        statistic=surface.statistic,
        n=reading.n,
        p=reading.p,
        alpha=alpha,
        lower=lower,
        lower_se=None,
        upper=upper,
        upper_se=None,
        asymptotic_lower=Value(),
        asymptotic_upper=Value(),
        replications=surface.replications,
        seed=surface.seed,
        run=reading.run,
        rechecked=reading.rechecked,
        size_error=surface.size_error(alpha),
        trusted=surface.is_trusted,
    )


def _charts(found: CriticalValues) -> Styles:
    from mvnlab.commands.critical.charts import styles

    return styles(found.plain_rows())


register(
    Kind(
        CriticalValues,
        critical_layout,
        title="Critical values",
        charts=_charts,
        journal=lambda found: critical_tables(found.rows),
        replay=replay_critical,
        step=step_by(plan_critical),
    )
)
