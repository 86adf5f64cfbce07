"""`surface`: a formula for a statistic's critical values and p-values over a range of sizes."""

from typing import Any

from mvnlab.arguments import FilePath, Integers, Texts, as_list
from mvnlab.calls.parameters import public
from mvnlab.calls.recording import recorded, unrecorded
from mvnlab.commands.surface.export import destination, write_export
from mvnlab.commands.surface.layout import surface_layout
from mvnlab.commands.surface.outcome import Surfaces
from mvnlab.commands.surface.planning import plan_surface
from mvnlab.commands.surface.stored import SurfaceSearch
from mvnlab.context import Context
from mvnlab.errors import InputError
from mvnlab.kinds import Kind, register
from mvnlab.report.styles import Styles
from mvnlab.result import Result
from mvnlab.results.plain import typed
from mvnlab.session import Session
from mvnlab.simulation.design import KEYS, Design
from mvnlab.simulation.planning import replay_by, step_by
from mvnlab.spelling import option


@public(
    statistic="Statistics by name, such as ne or bhep:beta=0.5, or all those of a paper.",
    n="The least and the greatest number of rows. Default: those of the stored surface.",
    p="The least and the greatest number of columns, or one number.",
    replications="Normal samples at each fitted cell. A held-out one has twice as many. "
    "Default: 100000.",
    seed="The random seed. The held-out cells have the next one. Default: 1729.",
    export="Files to write, which need no mvnlab: functions in Python (.py) or R (.R), or the "
    "coefficients as a journal's table (.tex).",
)
def surface(
    statistic: Texts | None = None,
    *,
    n: Integers | None = None,
    p: Integers | None = None,
    all: bool = False,
    replications: int | None = None,
    seed: int | None = None,
    covariance: Any = None,
    export: FilePath | list[FilePath] | None = None,
    db: FilePath | None = None,
    store: bool = True,
    plugin: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str | None = None,
    command: str | None = None,
    context: Context | None = None,
) -> Result:
    """Fit a formula for critical values and p-values over a range of sizes, and test it.

    `critical` and `pvalue` then read it, if given `surface=True`. Without `n` and `p` nothing is
    fitted: the stored surface is shown or exported, and that needs no plugin.

    Returns
    -------
    For each statistic, rows for the levels 10%, 5% and 1%: the `worst_error` in size over the
    held-out cells, the `se` of simulating one size, the root mean square `fit_error` without that,
    and whether the surface is `trusted`.

    Examples
    --------
    >>> mvnlab.surface("zm", n=[20, 40], p=2)[0]["trusted"]
    True
    >>> round(mvnlab.critical("zm", n=33, p=2, surface=True)[0]["lower"], 1)
    -1.5
    """
    design = Design.of(
        statistic=statistic,
        all=all,
        n=n,
        p=p,
        replications=replications,
        seed=seed,
        covariance=covariance,
        needs_sizes=False,
    )
    if not design.sizes and (design.n or design.p or not design.statistic):
        raise InputError(
            f"Give the range to fit over, such as {option('n', '15,200')} {option('p', '2,10')}; "
            "or only a statistic, to read its stored surface."
        )
    files = [*map(destination, as_list(export))]
    with Session(reads_only=not design.sizes) as session:
        if design.sizes:
            result = recorded(session, Surfaces, design, plan_surface(session, design).compute)
        else:
            result = unrecorded(session, _stored(session, design, any_seed=seed is None))
        for file in files:
            write_export(file, typed(Surfaces, {**result.details, "rows": result.rows}).surfaces)
            session.announce(f"Wrote {file}.")
    return result


def _stored(session: Session, design: Design, any_seed: bool) -> Surfaces:
    search = SurfaceSearch(session, design, any_seed=any_seed)
    found = [*search.best()]
    return Surfaces(
        rows=[row for each in found for row in each.surface.rows(each.run)],
        surfaces=[each.surface for each in found],
        remarks=search.remarks,
    )


def _charts(found: Surfaces) -> Styles:
    from mvnlab.commands.surface.charts import styles

    return styles(found)


register(
    Kind(
        Surfaces,
        surface_layout,
        title="Response surfaces",
        charts=_charts,
        replay=replay_by(plan_surface),
        step=step_by(plan_surface, [key for key in KEYS if key != "alpha"]),
    )
)
