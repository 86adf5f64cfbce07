"""Simulating with every draw kept."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from mvnlab.calls.parameter_columns import parameters_of
from mvnlab.commands.draws.columns import Columns, Place, columns_of, rows_of
from mvnlab.commands.draws.outcome import Draws
from mvnlab.commands.power.alternatives import Alternatives
from mvnlab.engine.blocks import Quantity
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.streams import Stream
from mvnlab.engine.tally import Tally
from mvnlab.errors import InputError
from mvnlab.output.tables import distinct
from mvnlab.registry.probe import traits
from mvnlab.results.outcome import Caution, Histogram, Note
from mvnlab.session import Session
from mvnlab.session.orders import Order
from mvnlab.simulation.curves import Curves
from mvnlab.simulation.design import POWER_REPLICATIONS, Design, Grid
from mvnlab.simulation.null_summaries import MOST_HISTOGRAMS, histogram
from mvnlab.spelling import option

MOST_DRAWS = 5_000_000

Cells = Mapping[tuple[int, int], list[Quantity]]


@dataclass(frozen=True)
class _Drawn:
    stream: Stream
    quantity: Quantity
    tally: Tally
    alternative: str | None = None


def simulated_draws(session: Session, design: Design) -> Draws:
    """Under an alternative the null is simulated too, for the plots."""
    alternatives = Alternatives(session, design) if design.alternative else None
    distributions = len(alternatives.names) if alternatives else 1
    grid = Grid(session, design, "null", distributions)
    cells, count = grid.checked(), design.replications or POWER_REPLICATIONS
    if (total := count * distributions * sum(map(len, cells.values()))) > MOST_DRAWS:
        raise InputError(
            f"These are {total:,} draws, which is past the limit of {MOST_DRAWS:,} for one call.",
            advice=f"Lower {option('replications')}, or take fewer statistics or sizes at a time.",
        )
    curves, histograms = Curves(), list[Histogram]()
    drawn = [*_whole(grid, grid.null_orders(cells, count), "Simulating the null")]
    for each in drawn:
        null = Distribution(each.tally)
        curves.against_reference(each.stream, each.quantity, null)
        if alternatives:
            curves.under_null(each.stream, each.quantity, null)
        if len(histograms) < MOST_HISTOGRAMS:
            histograms += filter(None, [histogram(each.quantity.statistic, each.stream, null)])
    if alternatives:
        grid.remarks += alternatives.notes()
        drawn = _under_alternatives(grid, alternatives, cells, count, curves)
    elif not all(_are_joint(quantities, n, p) for (n, p), quantities in cells.items()):
        said = (
            "Each column has its statistic's null distribution, but these statistics are not given "
            "the same samples under the null, so the rows lack their joint distribution. For that, "
            f"give {option('alternative', 'normal')}."
        )
        grid.remarks.append(Note(said))
    if undefined := sum(each.tally.undefined for each in drawn):
        said = (
            f"Missing values: {undefined:,}. Their samples were numerically singular, or left a "
            "statistic undefined. `power` counts them as rejections."
        )
        grid.remarks.append(Caution(said))
    found = _outcome(session, drawn, design.seed)
    return replace(found, curves=curves.found, histograms=histograms, remarks=grid.remarks)


def _whole(grid: Grid, orders: Sequence[Order], doing: str) -> Iterator[_Drawn]:
    unsummarised = [replace(order, keeps_all=True) for order in orders]
    return (_Drawn(*each) for each in grid.simulated(unsummarised, doing))


def _under_alternatives(
    grid: Grid, alternatives: Alternatives, cells: Cells, count: int, curves: Curves
) -> list[_Drawn]:
    orders = [
        order
        for name in alternatives.names
        for (n, p), quantities in cells.items()
        for order in grid.orders(alternatives.drawn[name, p].law, n, p, quantities, count)
    ]
    names, found = {each.law.name: each.name for each in alternatives.drawn.values()}, []
    for each in _whole(grid, orders, "Simulating the alternatives"):
        name = names[each.stream.law.name]
        curves.under_alternative(each.stream, each.quantity, Distribution(each.tally), name)
        found.append(replace(each, alternative=name))
    return found


def _are_joint(quantities: Sequence[Quantity], n: int, p: int) -> bool:
    """Under the null, a stated covariance has its own stream, and Cholesky's whitening stands in
    for any other that a statistic reads alone."""
    own = [traits(each.statistic, n, p) for each in quantities]
    if len({each.covariance_free for each in own}) > 1:
        return False
    reads = {each.reads for each in own if each.reads}
    return len(reads) < 2 or all(each.mixed or each.reads <= {"cholesky"} for each in own)


def _outcome(session: Session, drawn: Sequence[_Drawn], seed: int) -> Draws:
    places: dict[Place, Columns] = {}
    cells = []
    for each in drawn:
        statistic, n, p = each.quantity.statistic, each.stream.n, each.stream.p
        own = columns_of(statistic.name, each.tally.head, statistic.offset(n, p))
        places.setdefault((each.alternative, n, p), {}).update(own)
        cells.append({"statistic": statistic.name, "alternative": each.alternative, "n": n, "p": p})
    columns = distinct(name for each in places.values() for name in each)
    found = Draws(rows=rows_of(places, columns), seed=seed, columns=columns, cells=cells)
    firsts = [row for row in found.rows if row["replicate"] == 1]
    return replace(found, parameters=parameters_of(session, found, firsts))
