"""Rejection rates under alternatives, for any set of cells."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from mvnlab.commands.power.alternatives import Alternatives
from mvnlab.commands.power.outcome import Pairing, PowerRow, Powers
from mvnlab.engine import inference
from mvnlab.engine.blocks import Quantity
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.null_laws import NULL
from mvnlab.engine.streams import Stream
from mvnlab.results.outcome import Caution
from mvnlab.session import Session
from mvnlab.session.orders import Order
from mvnlab.simulation.covariance import covariance_text
from mvnlab.simulation.curves import Curves
from mvnlab.simulation.design import LEAST_NULL_REPLICATIONS, POWER_REPLICATIONS, Design, Grid

# The quantities wanted under each alternative, by its name, at each n and p.
Cells = Mapping[tuple[str, int, int], list[Quantity]]


@dataclass(frozen=True)
class Measured:
    row: PowerRow
    pairing: Pairing


class Rates:
    """A design's alternatives and settings, ready to measure at any sizes."""

    def __init__(self, session: Session, design: Design) -> None:
        self.design, self.alternatives = design, Alternatives(session, design)
        self.simulated = design.critical != "asymptotic"
        self.grid = Grid(
            session,
            design,
            "power" if self.simulated else "reference",
            len(self.alternatives.names),
        )
        self.grid.remarks += self.alternatives.notes()
        self._by_law = {each.law.name: each for each in self.alternatives.drawn.values()}
        self.replications = design.replications or POWER_REPLICATIONS
        ample = max(LEAST_NULL_REPLICATIONS, self.replications)
        self.null_replications = design.null_replications or ample
        # A search for a sample size has no one n at which to draw them.
        self._curves = Curves() if design.target is None else None

    def orders(self, cells: Cells) -> tuple[list[Order], list[Order]]:
        """The simulations under the null, and those under the alternatives."""
        under_null: dict[tuple[int, int], dict[str, Quantity]] = {}
        for (_, n, p), quantities in cells.items() if self.simulated else ():
            if tabled := {q.name: q for q in quantities if not q.sequential}:
                under_null.setdefault((n, p), {}).update(tabled)
        sizes = {size: list(named.values()) for size, named in under_null.items()}
        if sizes:
            self.grid.require_resolution(sizes, self.null_replications, "null_replications")
        return self.grid.null_orders(sizes, self.null_replications), [
            order
            for (name, n, p), quantities in cells.items()
            for order in self.grid.orders(
                self.alternatives.drawn[name, p].law, n, p, quantities, self.replications
            )
        ]

    def measure(self, cells: Cells) -> Iterator[Measured]:
        (under_null, under_alternatives), levels, regions = (
            self.orders(cells),
            self.design.levels,
            {},
        )
        for stream, quantity, tally in self.grid.simulated(under_null, "Simulating the null laws"):
            null = Distribution(tally)
            found = [inference.simulated_region(null, alpha, quantity.tail) for alpha in levels]
            regions[quantity.name, stream.n, stream.p] = found
            if self._curves:
                self._curves.under_null(stream, quantity, null)
        doing = "Simulating the alternatives"
        for stream, quantity, tally in self.grid.simulated(under_alternatives, doing):
            n, p, draws = stream.n, stream.p, Distribution(tally)
            if self.simulated and not quantity.sequential:
                found = regions.get((quantity.name, n, p), [])
            else:
                found = [inference.reference_region(quantity, n, p, alpha) for alpha in levels]
            if self._curves:
                name = self._by_law[stream.law.name].name
                self._curves.under_alternative(stream, quantity, draws, name)
            for alpha, region in zip(levels, found, strict=False):
                power = inference.power(draws, region)
                yield self._measured(stream, quantity, alpha, power, tally.undefined)

    def outcome(self, measured: Sequence[Measured]) -> Powers:
        rows = [each.row for each in measured]
        worst = {(r.alternative, r.n, r.p): r for r in sorted(rows, key=lambda row: row.singular)}
        cautions = [
            Caution(
                f"Under {row.alternative} at n = {row.n}, p = {row.p}, {row.singular:,} of "
                f"{row.replications:,} samples were numerically singular, or left a statistic "
                "undefined. They count as rejections."
            )
            for row in worst.values()
            if row.singular
        ]
        pairing = {each.row.key: each.pairing for each in measured}
        curves, remarks = (
            self._curves.found if self._curves else [],
            [*self.grid.remarks, *cautions],
        )
        return Powers(rows=rows, pairing=pairing, curves=curves, remarks=remarks)

    def _measured(
        self,
        stream: Stream,
        quantity: Quantity,
        alpha: float,
        power: inference.Power,
        singular: int,
    ) -> Measured:
        n, p, stated = stream.n, stream.p, self.design.covariance
        tabled, own = self.simulated and not quantity.sequential, quantity.sequential
        null = self.grid.null_law(quantity.statistic, n, p).name if tabled else None
        drawn = self._by_law[stream.law.name]
        row = PowerRow(
            statistic=quantity.statistic.name,
            alternative=drawn.name,
            n=n,
            p=p,
            alpha=alpha,
            power=power.rate,
            se=power.se,
            replications=power.replications,
            critical="simulated" if self.simulated else "asymptotic",
            null_replications=own.most if own else power.null_replications,
            method="conditional" if own else None,
            singular=singular,
            seed=stream.seed,
            covariance=None
            if stated is None or null in (None, NULL.name)
            else covariance_text(stated),
            alternative_covariance=drawn.covariance,
        )
        offset = quantity.statistic.offset(n, p) if tabled else None
        law = None if drawn.law.name == drawn.name else drawn.law.name
        return Measured(row, Pairing(quantity.name, null, power, offset, law))
