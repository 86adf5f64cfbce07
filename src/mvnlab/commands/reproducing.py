"""`reproduce`: a paper's simulated numbers, recomputed and set beside the printed ones."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Unpack

from mvnlab import options as checks
from mvnlab.commands.true_size import reference_region
from mvnlab.design import LEAST_BEYOND
from mvnlab.engine import inference
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.inference import Region
from mvnlab.engine.moments import Estimate, moments
from mvnlab.engine.null_laws import NULL
from mvnlab.engine.streams import DEFAULT_SEED, Stream
from mvnlab.engine.tally import Tally
from mvnlab.engine.task import Quantity
from mvnlab.errors import InputError
from mvnlab.lab import Lab
from mvnlab.options import Options, Texts
from mvnlab.output.result import Result
from mvnlab.registry.alternative import Law
from mvnlab.registry.paper import PrintedCell
from mvnlab.selection import require_applicable, require_reference
from mvnlab.session.provenance import component
from mvnlab.session.simulator import Order, quantity_of
from mvnlab.store.records import Row

AGREES_WITHIN = 4

_NOT_YET = Estimate(math.nan, math.nan)
_PLACE = (
    *("table", "quantity", "statistic", "n", "p", "alpha"),
    *("alternative", "critical", "replications"),
)


@dataclass(eq=False)
class _Cell:
    """A printed number on its way to being recomputed. `paper_se` is the paper's own error."""

    printed: PrintedCell
    quantity: Quantity
    replications: int
    region: Region | None = None
    computed: Estimate = _NOT_YET
    paper_se: float = math.nan


def reproduce(
    paper: str,
    *,
    table: Texts | int | None = None,
    replications: int | None = None,
    seed: int | None = None,
    **options: Unpack[Options],
) -> Result:
    """Recompute a paper's tables, at its own replications unless `replications` is given.

    A cell `agrees` within 4 standard errors, both simulations' combined, plus the printed rounding.
    """
    request = {
        "paper": paper,
        "table": [each.strip() for text in checks.listed(table) for each in str(text).split(",")],
        "replications": checks.replications_or_none(replications),
        "seed": checks.seed_or(seed, DEFAULT_SEED),
    }
    with Lab(options) as lab:
        return lab.record("reproduce", request, lambda: reproduction_rows(lab, request))


def reproduction_rows(lab: Lab, request: Mapping[str, Any]) -> list[Row]:
    paper, origin = lab.catalog.paper(request["paper"])
    lab.recorder.uses(component("paper", paper.name, paper, origin))
    printed = _chosen(lab.catalog.printed_cells(paper.name), request["table"], paper.name)
    cells = [_prepared(lab, cell, request["replications"]) for cell in printed]
    null_replications = request["replications"] or paper.null_replications
    powers = [cell for cell in cells if cell.printed.quantity == "power"]
    under_null = [
        (cell, NULL, cell.replications) for cell in cells if cell.printed.quantity != "power"
    ]
    under_null += [(cell, NULL, null_replications) for cell in powers if cell.region is None]
    for cell, _, count in under_null:
        _require_resolution(cell, count)
    laws = {text: _law(lab, text) for text in {str(cell.printed.alternative) for cell in powers}}
    for cell, tally, null in _simulated(
        lab, under_null, request["seed"], "Simulating the null laws"
    ):
        _under_null(cell, tally, null)
    wanted = [(cell, laws[str(cell.printed.alternative)], cell.replications) for cell in powers]
    for cell, _, draws in _simulated(lab, wanted, request["seed"], "Simulating the alternatives"):
        _under_alternative(cell, draws, paper.null_replications)
    lab.details |= {"paper": paper.name, "citation": paper.citation, "errata": list(paper.errata)}
    return [_row(cell) for cell in cells]


def _chosen(cells: Sequence[PrintedCell], tables: Sequence[str], paper: str) -> list[PrintedCell]:
    known = list(dict.fromkeys(cell.table for cell in cells))
    if unknown := [table for table in tables if table not in known]:
        raise InputError(f"{paper} has no simulated table {unknown[0]}. It has {', '.join(known)}.")
    return [cell for cell in cells if not tables or cell.table in tables]


def _prepared(lab: Lab, printed: PrintedCell, replications: int | None) -> _Cell:
    statistic, n, p = lab.binder.bind(printed.statistic), printed.n, printed.p
    lab.uses(statistic)
    checks.check_size(n, p)
    require_applicable(statistic, n, p)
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


def _law(lab: Lab, text: str) -> Law:
    law = lab.catalog.laws(text)[0]
    lab.uses(law)
    return law


def _simulated(
    lab: Lab, wanted: Sequence[tuple[_Cell, Law, int]], seed: int, doing: str
) -> Iterator[tuple[_Cell, Tally, Distribution]]:
    """Each cell with its draws. Cells on the same stream share one simulation."""
    streams: dict[tuple[str, int, int, int], tuple[Law, list[_Cell]]] = {}
    for cell, law, count in wanted:
        streams.setdefault((law.name, cell.printed.n, cell.printed.p, count), (law, []))[1].append(
            cell
        )
    orders = [
        Order(
            Stream(law, n, p, seed),
            tuple({c.quantity.name: (c.quantity, count) for c in cells}.values()),
        )
        for (_, n, p, count), (law, cells) in streams.items()
    ]
    for delivery, (_, cells) in zip(
        lab.simulator.fill(orders, doing), streams.values(), strict=True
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
        cell.computed = Estimate(found.value + offset * (printed.quantity == "mean"), found.se)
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


def _row(cell: _Cell) -> Row:
    rounding = 10.0 ** int(Decimal(cell.printed.printed).as_tuple().exponent) / 2
    tolerance = AGREES_WITHIN * math.hypot(cell.computed.se, cell.paper_se) + rounding
    return {field: getattr(cell.printed, field) for field in _PLACE} | {
        "printed": float(cell.printed.printed),
        "printed_text": cell.printed.printed,
        "computed": cell.computed.value,
        "se": cell.computed.se,
        "computed_replications": cell.replications,
        "tolerance": tolerance,
        "agrees": abs(cell.computed.value - float(cell.printed.printed)) <= tolerance,
        "erratum": cell.printed.erratum,
    }
