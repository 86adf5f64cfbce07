"""From a range of sizes to the simulations that a surface takes, and from them to the surface."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from mvnlab.arguments import LARGEST_SEED
from mvnlab.commands.surface import accuracy, fitting, lattice
from mvnlab.commands.surface.definition import Definition
from mvnlab.commands.surface.fitting import LEAST_REPLICATIONS, Cell
from mvnlab.commands.surface.lattice import Domain, Size
from mvnlab.commands.surface.layout import doubt_text
from mvnlab.commands.surface.outcome import Extent, Surface, Surfaces
from mvnlab.engine.blocks import Quantity
from mvnlab.engine.distribution import Distribution
from mvnlab.errors import InputError, NotApplicableError, PluginError
from mvnlab.kinds import Plan
from mvnlab.numerics.floats import CEILING
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.probe import traits
from mvnlab.results.outcome import Caution, CriticalRow, Note
from mvnlab.session import Session
from mvnlab.session.orders import USUAL_LEVELS, Order
from mvnlab.simulation.covariance import covariance_text
from mvnlab.simulation.design import NULL_REPLICATIONS, Design, Grid
from mvnlab.simulation.null_summaries import critical_rows
from mvnlab.spelling import option

_FEWEST_FITTED, _FEWEST_HELD_OUT = 4, 3
# The test has more replications than the fit, so that its own error hides less of the fit's.
_CHECK_FACTOR = 2


@dataclass(frozen=True)
class _Task:
    statistic: BoundStatistic
    domain: Domain
    fitted: dict[Size, Quantity]
    held_out: dict[Size, Quantity]


def plan_surface(session: Session, design: Design) -> Plan:
    if not design.statistic and not design.all:
        raise InputError(f"Name the statistics to fit, such as {option('statistic', 'ne')}.")
    replications = design.replications or NULL_REPLICATIONS
    if replications < LEAST_REPLICATIONS:
        raise InputError(
            f"A surface needs at least {LEAST_REPLICATIONS:,} replications a cell, and about "
            f"{NULL_REPLICATIONS:,} to be trusted. Raise {option('replications')}."
        )
    n, p = (tuple(dict.fromkeys((min(each), max(each)))) for each in (design.n, design.p))
    grid = Grid(session, replace(design, n=n, p=p, alpha=()), "null")
    tasks = [*_tasks(grid)]
    check_seed = (design.seed + 1) % (LARGEST_SEED + 1)
    orders = [
        *_orders(grid, [task.fitted for task in tasks], replications, design.seed),
        *_orders(grid, [task.held_out for task in tasks], _CHECK_FACTOR * replications, check_seed),
    ]

    def compute() -> Surfaces:
        cells, bounds = defaultdict[str, dict[Size, Cell]](dict), list[CriticalRow]()
        for stream, quantity, tally in grid.simulated(orders, "Simulating"):
            statistic, size, draws = quantity.statistic, (stream.n, stream.p), Distribution(tally)
            cells[statistic.name][size] = Cell(*size, draws, statistic.offset(*size))
            bounds += critical_rows(statistic, stream, draws, USUAL_LEVELS)
        surfaces = []
        for task in tasks:
            try:
                surface = _surface(design, task, cells[task.statistic.name], check_seed)
            except NotApplicableError as error:
                _skip(grid, task.statistic, error)
                continue
            surfaces.append(surface)
            if surface.flaw:
                grid.remarks.append(_caution(surface, task.statistic, surface.flaw))
        run = session.recorder.run.id if session.recorder.store else None
        kept = {surface.statistic for surface in surfaces}
        return Surfaces(
            rows=[row for surface in surfaces for row in surface.rows(run)],
            surfaces=surfaces,
            critical_values=[row for row in bounds if row.statistic in kept],
            remarks=grid.remarks,
        )

    return Plan(orders, compute, grid.remarks)


def _skip(grid: Grid, statistic: BoundStatistic, error: NotApplicableError | PluginError) -> None:
    grid.selection.excuse(statistic, error)
    grid.remarks.append((Caution if isinstance(error, PluginError) else Note)(f"Skipped: {error}"))


def _tasks(grid: Grid) -> Iterator[_Task]:
    for statistic in grid.selection.statistics:
        try:
            if statistic.declaration.costly and statistic.name not in grid.selection.named:
                said = f"{statistic.name} is costly. Name it with {option('statistic')} to fit it."
                raise NotApplicableError(said)
            yield _task(grid, statistic)
        except (NotApplicableError, PluginError) as error:
            _skip(grid, statistic, error)


def _task(grid: Grid, statistic: BoundStatistic) -> _Task:
    name, n, p = statistic.name, grid.design.n, grid.design.p

    def extent(p: int) -> tuple[int, int] | None:
        return lattice.extent(lambda n: not statistic.obstacle(n, p), n[0], n[-1])

    extents = {each: extent(each) for each in range(p[0], p[-1] + 1)}
    if not (domain := {each: found for each, found in extents.items() if found}):
        why = statistic.obstacle(n[-1], p[0])
        raise NotApplicableError(f"{name} applies nowhere in this range: {str(why).rstrip('.')}.")
    fitted, held_out = lattice.fitted_cells(domain), lattice.held_out_cells(domain)
    if len(fitted) < _FEWEST_FITTED or len(held_out) < _FEWEST_HELD_OUT:
        raise InputError(
            f"The range has too few values of n to fit {name} at some and test it at others. Give "
            f"the least and the greatest, such as {option('n', '15,200')}."
        )
    if narrowed := [each for each, found in extents.items() if found != (n[0], n[-1])]:
        at = next((each for each in reversed(narrowed) if each in domain), narrowed[0])
        why = statistic.obstacle(n[0], at) or statistic.obstacle(n[-1], at)
        said = f"The surface of {name} leaves out the sizes where it is undefined: at p = {at}"
        grid.remarks.append(Note(f"{said}, {str(why).rstrip('.')}."))
    cells = [
        {size: grid.quantity(statistic, *size) for size in each} for each in (fitted, held_out)
    ]
    return _Task(statistic, domain, *cells)


def _orders(
    grid: Grid, wanted: list[dict[Size, Quantity]], replications: int, seed: int
) -> list[Order]:
    """Statistics that have a size in common share its samples."""
    cells = defaultdict[Size, list[Quantity]](list)
    for own in wanted:
        for size, quantity in own.items():
            cells[size].append(quantity)
    orders = grid.null_orders(cells, replications)
    levels = (*USUAL_LEVELS, fitting.ladder(replications)[0])
    return [replace(o, stream=replace(o.stream, seed=seed), levels=levels) for o in orders]


def _surface(design: Design, task: _Task, cells: dict[Size, Cell], check_seed: int) -> Surface:
    statistic, tail = task.statistic, task.statistic.tail
    if len(cells) < len(task.fitted) + len(task.held_out):
        raise NotApplicableError(f"{statistic.name} failed at some sizes, so it has no surface.")
    fitted, held_out = ([cells[size] for size in each] for each in (task.fitted, task.held_out))
    ladder = fitting.ladder(fitted[0].draws.count)
    for cell in fitted:
        ends = fitting.quantiles(cell.draws, [ladder[0], ladder[-1]])
        if not all(abs(each) < CEILING**0.5 for end in ends for each in end):
            raise NotApplicableError(
                f"{statistic.name} has no surface: at n = {cell.n}, p = {cell.p} it is too often "
                "undefined or huge. Give a range without that size."
            )
    formula = fitting.fit(fitted, ladder, tail, lattice.spare_rows(task.domain))
    checks = [accuracy.check(formula, tail, cell) for cell in held_out]
    stated = design.covariance
    if all(traits(statistic, *size).covariance_free for size in task.fitted):
        stated = None
    corners = [[task.domain[p][0], p] for p in sorted({min(task.domain), max(task.domain)})]
    return Surface(
        statistic=statistic.name,
        tail=tail,
        domain=[Extent(p, *ends) for p, ends in task.domain.items()],
        covariance=None if stated is None else covariance_text(stated),
        formula=formula,
        definition=Definition.of(statistic, corners),
        cells=len(fitted),
        replications=fitted[0].draws.count,
        seed=design.seed,
        checks=checks,
        check_replications=held_out[0].draws.count,
        check_seed=check_seed,
        flaw=accuracy.flaw_of(formula, tail, fitted, checks),
    )


def _caution(surface: Surface, statistic: BoundStatistic, flaw: accuracy.Flaw) -> Caution:
    simulate = "Simulate each size with `mvnlab critical` or `mvnlab pvalue`."
    if flaw.cause == "discrete":
        remedy = simulate
    elif statistic.members:
        remedy = f"A combination is calibrated anew at each size, and so is not smooth. {simulate}"
    elif flaw.cause == "misfit":
        remedy = "It may have a break or a sharp bend near there: fit each side of that apart."
    else:
        count = surface.replications
        more = NULL_REPLICATIONS if count < NULL_REPLICATIONS else 4 * count
        remedy = f"Try {option('replications', more)}."
    return Caution(f"{doubt_text(surface)} {remedy}")
