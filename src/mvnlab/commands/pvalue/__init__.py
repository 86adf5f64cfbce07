"""`pvalue`: the p-value of a statistic's value, with no data."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from mvnlab import arguments
from mvnlab.arguments import FilePath, Integers, Levels, Texts
from mvnlab.calls.parameters import public
from mvnlab.calls.recording import recorded, unrecorded
from mvnlab.commands.critical.nulls import Null, NullPlan
from mvnlab.commands.critical.search import Search
from mvnlab.commands.pvalue.layout import pvalue_layout
from mvnlab.commands.pvalue.outcome import PValueRow, PValues
from mvnlab.commands.surface.stored import Reading, SurfaceSearch
from mvnlab.context import Context
from mvnlab.engine.inference import least_p_value, p_value
from mvnlab.errors import InputError
from mvnlab.kinds import Kind, register
from mvnlab.numerics.floats import CEILING
from mvnlab.result import Result
from mvnlab.results.outcome import Caution, CriticalRow, Note, Remarks
from mvnlab.results.plain import SWALLOWED_BELOW
from mvnlab.session import Session
from mvnlab.session.orders import USUAL_LEVELS
from mvnlab.simulation.design import Design, Grid
from mvnlab.spelling import option
from mvnlab.store.records import Run


@public(
    statistic="The statistic by name, such as ne or bhep:beta=0.5, or all those of a paper.",
    value="Values of the statistic, as `test` prints them.",
    replications="Only a run with at least so many samples will do. Default: the most stored, "
    "unless that is rough; else 100000.",
    seed="Only a run with this seed will do. Default: any, else 1729.",
    stored_only="Simulate nothing: take even rough draws, and fail if none are stored.",
)
def pvalue(
    statistic: Texts,
    *,
    value: Levels,
    n: Integers,
    p: Integers,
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
    """Give the exact p-value of a statistic's value, such as one read in a paper.

    It reads stored draws, even without the statistic's plugin, and simulates any that are missing.
    A look-up that finds them all makes no run of its own, unless it is given a `label`.

    Returns
    -------
    A row for each statistic, size and value, with its `p_value` and `p_value_se`. Where no draw is
    as extreme, `bound` is "at most" and there is no standard error.

    Examples
    --------
    >>> round(mvnlab.pvalue("ne", value=7.1, n=40, p=3, replications=20_000)[0]["p_value"], 2)
    0.03
    """
    design = Design.of(
        statistic=statistic,
        n=n,
        p=p,
        replications=replications,
        seed=seed,
        covariance=covariance,
        needs_sizes=False,
    )
    values = [*dict.fromkeys(map(_value, arguments.words(value)))]
    if not (design.statistic and values and design.sizes):
        raise InputError(
            "Give a statistic, its value and the size of the sample, such as "
            f"{option('statistic', 'ne')} {option('value', 7.1)} {option('n', 40)} "
            f"{option('p', 3)}."
        )
    arguments.check_cells(len(design.sizes) * len(design.statistic) * len(values))
    with Session(reads_only=stored_only or surface) as session:
        if surface:
            surfaces = SurfaceSearch(session, design, any_seed=seed is None)
            rows = [_surface_row(at, each) for at in surfaces.readings() for each in values]
            return unrecorded(session, PValues(rows=rows, remarks=surfaces.remarks))
        search = Search(
            session, design, any_seed=seed is None, stored_only=stored_only, values=values
        )
        rows = search.rows(lambda null: _rows(null, values, search.remarks))
        if search.is_complete:
            return unrecorded(session, PValues(rows=rows, remarks=search.remarks))
        return recorded(
            session,
            PValues,
            asdict(design) | {"value": values},
            lambda: _simulated(session, design, values, rows, search.remarks),
        )


def _value(given: Any) -> float:
    try:
        # A paper's minus sign is not the keyboard's.
        number = float(given.replace("−", "-") if isinstance(given, str) else given)
    except (TypeError, ValueError, OverflowError):
        number = CEILING
    if isinstance(given, bool) or not abs(number) < CEILING:
        raise InputError(f"value must be a number between -1e300 and 1e300, not {given!r}.")
    return number


def replay_pvalue(session: Session, run: Run, stored: PValues, data: Any) -> PValues:
    design = Design.from_request(run.request, stored)
    return _simulated(session, design, run.request["value"], stored.rows)


def _simulated(
    session: Session,
    design: Design,
    values: Sequence[float],
    known: Sequence[PValueRow],
    remarks: Remarks = (),
) -> PValues:
    grid, bounds = Grid(session, design, "null"), list[CriticalRow]()

    def rows_of(null: Null) -> list[PValueRow]:
        # They show the tail and the offset to a later look-up that lacks the plugin.
        bounds.extend(null.critical_rows(USUAL_LEVELS))
        return _rows(null, values, grid.remarks)

    rows = NullPlan(session, grid, known, values).rows(rows_of)
    return PValues(rows=rows, critical_values=bounds, remarks=[*remarks, *grid.remarks])


def _rows(null: Null, values: Sequence[float], remarks: list[Note | Caution]) -> list[PValueRow]:
    draws, (name, n, p) = null.draws, null.place
    spread = draws.ranked(draws.count - draws.count // 4) - draws.ranked(1 + draws.count // 4)
    if spread < SWALLOWED_BELOW * abs(null.offset):
        said = (
            f"At n = {n}, p = {p}, {name} varies by only about {spread:.0e}. A value that was "
            "rounded more coarsely than that has no meaningful p-value."
        )
        remarks.append(Caution(said))

    def row(value: float) -> PValueRow:
        excess = value - null.offset
        found = p_value(draws, excess, null.tail, draws.tie_width(excess))
        is_least = found.value <= least_p_value(draws.count, null.tail)
        return PValueRow(
            statistic=name,
            n=n,
            p=p,
            value=value,
            tail=null.tail,
            p_value=found.value,
            p_value_se=None if is_least else found.se,
            bound="at most" if is_least else None,
            replications=draws.count,
            seed=null.stream.seed,
            run=null.run,
            rechecked=null.rechecked,
        )

    return [*map(row, values)]


def _surface_row(reading: Reading, value: float) -> PValueRow:
    surface, (found, bound) = reading.surface, reading.p_value(value)
    return PValueRow(
        statistic=surface.statistic,
        n=reading.n,
        p=reading.p,
        value=value,
        tail=surface.tail,
        p_value=found,
        p_value_se=None,
        bound=bound,
        replications=surface.replications,
        seed=surface.seed,
        run=reading.run,
        rechecked=reading.rechecked,
        size_error=None if bound else surface.size_error(found),
        trusted=surface.is_trusted,
    )


register(Kind(PValues, pvalue_layout, replay=replay_pvalue))
