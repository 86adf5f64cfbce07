"""`reproduce`: a paper's simulated numbers, recomputed and set beside the printed ones."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from mvnlab import arguments
from mvnlab.arguments import FilePath, Texts
from mvnlab.calls.parameters import public
from mvnlab.calls.recording import recorded
from mvnlab.commands.reproduce.layout import agreement, reproduce_layout
from mvnlab.commands.reproduce.outcome import ReproducedRow, Reproduction
from mvnlab.context import Context
from mvnlab.engine import inference
from mvnlab.engine.blocks import Quantity
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.inference import LEAST_BEYOND, Region, reference_region
from mvnlab.engine.moments import Estimate, moments
from mvnlab.engine.null_laws import NULL
from mvnlab.engine.streams import Stream
from mvnlab.engine.tally import Tally
from mvnlab.errors import InputError
from mvnlab.kinds import Kind, PlainResult, register
from mvnlab.output.tables import distinct
from mvnlab.registry.alternative import Law
from mvnlab.registry.paper import PrintedCell
from mvnlab.registry.vetting import vet_law
from mvnlab.report.styles import Styles
from mvnlab.result import Result
from mvnlab.session import Session
from mvnlab.session.orders import Order, quantity_of
from mvnlab.session.selection import require_applicable, require_reference

if TYPE_CHECKING:
    from mvnlab.report.page import Page

AGREES_WITHIN = 4

_NOT_YET = Estimate(math.nan, math.nan)


@dataclass(eq=False)
class _Cell:
    """A printed number, and its value once computed. `paper_se` is the paper's own error."""

    printed: PrintedCell
    quantity: Quantity
    replications: int
    region: Region | None = None
    computed: Estimate = _NOT_YET
    paper_se: float = math.nan


@public(
    paper="A name that `mvnlab list papers` shows.",
    table="Only these tables.",
    replications="Samples to simulate. Default: the paper's.",
)
def reproduce(
    paper: str,
    *,
    table: Texts | int | None = None,
    replications: int | None = None,
    seed: int | None = None,
    db: FilePath | None = None,
    store: bool = True,
    plugin: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str | None = None,
    command: str | None = None,
    context: Context | None = None,
) -> Result:
    """Recompute a paper's tables, beside its printed numbers.

    Returns
    -------
    A row for each printed number. It `agrees` with the `computed` one within 4 standard errors,
    both simulations' combined, plus the printed rounding.

    Examples
    --------
    >>> mvnlab.reproduce("koizumi-okamoto-seo-2009", table=1, replications=50)[0]["agrees"]
    True
    """
    request = {
        "paper": paper,
        "table": [str(each).strip() for each in arguments.numbers_in(table)],
        "replications": arguments.replications(replications),
        "seed": arguments.seed(seed),
    }
    with Session() as session:
        return recorded(session, Reproduction, request, lambda: reproduction(session, request))


def reproduction(session: Session, request: Mapping[str, Any]) -> Reproduction:
    paper, origin = session.catalog.paper(request["paper"])
    session.recorder.uses("paper", paper.name, paper, origin)
    printed = _chosen(session.catalog.printed_cells(paper.name), request["table"], paper.name)
    cells = [_prepared(session, cell, request["replications"]) for cell in printed]
    null_replications = request["replications"] or paper.null_replications
    powers = [cell for cell in cells if cell.printed.quantity == "power"]
    under_null = [
        (cell, NULL, cell.replications) for cell in cells if cell.printed.quantity != "power"
    ]
    under_null += [(cell, NULL, null_replications) for cell in powers if cell.region is None]
    for cell, _, count in under_null:
        _require_resolution(cell, count)
    laws = {
        text: _law(session, text) for text in {str(cell.printed.alternative) for cell in powers}
    }
    for cell in powers:
        vet_law(laws[str(cell.printed.alternative)], cell.printed.n, cell.printed.p)
    seed = request["seed"]
    for cell, tally, null in _simulated(session, under_null, seed, "Simulating the null laws"):
        _under_null(cell, tally, null)
    wanted = [(cell, laws[str(cell.printed.alternative)], cell.replications) for cell in powers]
    for cell, _, draws in _simulated(session, wanted, seed, "Simulating the alternatives"):
        _under_alternative(cell, draws, paper.null_replications)
    rows = [_row(cell) for cell in cells]
    return Reproduction(rows=rows, paper=paper.name, citation=paper.citation, errata=paper.errata)


def _chosen(cells: Sequence[PrintedCell], tables: Sequence[str], paper: str) -> list[PrintedCell]:
    known = distinct(cell.table for cell in cells)
    if unknown := [table for table in tables if table not in known]:
        raise InputError(f"{paper} has no simulated table {unknown[0]}. It has {', '.join(known)}.")
    return [cell for cell in cells if not tables or cell.table in tables]


def _prepared(session: Session, printed: PrintedCell, replications: int | None) -> _Cell:
    statistic, n, p = session.binder.bind(printed.statistic), printed.n, printed.p
    session.uses(statistic)
    arguments.check_size(n, p)
    require_applicable(session, statistic, n, p)
    asymptotic = printed.quantity in ("size", "delta") or (
        printed.quantity == "power" and printed.critical == "asymptotic"
    )
    if asymptotic:
        require_reference(statistic, n, p)
    quantity = quantity_of(statistic, n, p, asymptotic and not statistic.reference(n, p))
    region = reference_region(quantity, n, p, printed.alpha or 0) if asymptotic else None
    return _Cell(printed, quantity, replications or printed.replications, region)


def _require_resolution(cell: _Cell, replications: int) -> None:
    if alpha := cell.printed.alpha:
        needed = inference.replications_needed(alpha, cell.quantity.tail, LEAST_BEYOND)
        if replications < needed:
            raise InputError(
                f"Table {cell.printed.table} has alpha = {alpha:g}, which is too small for "
                f"{replications:,} replications: it needs at least {needed}."
            )


def _law(session: Session, text: str) -> Law:
    law = session.catalog.laws(text)[0]
    session.uses(law)
    return law


def _simulated(
    session: Session, wanted: Sequence[tuple[_Cell, Law, int]], seed: int, doing: str
) -> Iterator[tuple[_Cell, Tally, Distribution]]:
    """Each cell with its draws. Cells on the same stream share one simulation."""
    streams: dict[tuple[str, int, int, int], tuple[Law, list[_Cell]]] = {}
    for cell, law, count in wanted:
        key = law.name, cell.printed.n, cell.printed.p, count
        streams.setdefault(key, (law, []))[1].append(cell)
    orders = [
        Order(
            Stream(law, n, p, seed),
            tuple({c.quantity.name: (c.quantity, count) for c in cells}.values()),
        )
        for (_, n, p, count), (law, cells) in streams.items()
    ]
    for delivery, (_, cells) in zip(
        session.simulator.fill(orders, doing), streams.values(), strict=True
    ):
        distributions = {name: Distribution(tally) for name, tally in delivery.tallies.items()}
        for cell in cells:
            yield cell, delivery.tallies[cell.quantity.name], distributions[cell.quantity.name]


def _under_null(cell: _Cell, tally: Tally, null: Distribution) -> None:
    printed = cell.printed
    offset = cell.quantity.statistic.offset(printed.n, printed.p)
    if printed.quantity in ("power", "critical"):
        cell.region = inference.simulated_region(null, printed.alpha or 0, cell.quantity.tail)
        if bound := cell.region.upper or cell.region.lower:
            cell.computed = Estimate(bound.value + offset, bound.se)
    elif cell.region is None:
        found = moments(tally)[printed.quantity]
        shift = offset if printed.quantity == "mean" else 0.0
        cell.computed = Estimate(found.value + shift, found.se)
    elif printed.quantity == "delta":
        cell.computed = inference.kurita_delta(null, cell.region)
    else:
        cell.computed = inference.proportion(sum(cell.region.hits(null)), null.count)
    cell.paper_se = cell.computed.se * math.sqrt(null.count / printed.replications)


def _under_alternative(cell: _Cell, draws: Distribution, paper_null_replications: int) -> None:
    assert cell.region is not None
    found = inference.power(draws, cell.region)
    cell.computed = Estimate(found.rate, found.se)
    cell.paper_se = math.sqrt(
        found.sampling_variance * found.replications / cell.printed.replications
        + found.critical_variance * (found.null_replications or 0) / paper_null_replications
    )


def _row(cell: _Cell) -> ReproducedRow:
    text, computed = cell.printed.printed, cell.computed
    rounding = 10.0 ** int(Decimal(text).as_tuple().exponent) / 2
    tolerance = AGREES_WITHIN * math.hypot(computed.se, cell.paper_se) + rounding
    return ReproducedRow(
        **{name: value for name, value in vars(cell.printed).items() if name != "printed"},
        printed=float(text),
        printed_text=text,
        computed=computed.value,
        se=computed.se,
        computed_replications=cell.replications,
        tolerance=tolerance,
        agrees=abs(computed.value - float(text)) <= tolerance,
    )


def _charts(found: Reproduction) -> Styles:
    from mvnlab.commands.reproduce.charts import styles

    return styles(found.plain_rows())


def _page(page: "Page", found: Reproduction, result: PlainResult) -> "Page":
    verdict = agreement(found)
    return replace(page.without_paragraphs(verdict), subject=found.paper, verdict=verdict)


register(
    Kind(
        Reproduction,
        reproduce_layout,
        title="Printed and computed values",
        charts=_charts,
        page=_page,
        replay=lambda session, run, stored, data: reproduction(session, run.request),
    )
)
