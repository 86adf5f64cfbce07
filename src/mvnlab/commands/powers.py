"""Rejection rates under alternatives, for any set of cells."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from mvnlab.commands.true_size import reference_region
from mvnlab.covariance import covariance_text
from mvnlab.design import Design, Grid
from mvnlab.engine import inference
from mvnlab.engine.distribution import Distribution
from mvnlab.engine.inference import Power, Region, simulated_region
from mvnlab.engine.null_laws import NULL
from mvnlab.engine.task import Quantity
from mvnlab.errors import InputError
from mvnlab.lab import Lab
from mvnlab.registry.alternative import Law
from mvnlab.session.simulator import Order
from mvnlab.store.records import Row

POWER_REPLICATIONS = 10_000
LEAST_NULL_REPLICATIONS = 20_000

# The quantities wanted under each alternative, by its name, at each n and p.
Cells = Mapping[tuple[str, int, int], list[Quantity]]


@dataclass(frozen=True)
class Measured:
    quantity: Quantity
    alternative: str
    n: int
    p: int
    alpha: float
    power: Power
    singular: int


def pairing_key(row: Mapping[str, Any]) -> str:
    """Names a row of power among its run's details."""
    fields = (
        "statistic alternative n p alpha critical replications null_replications seed covariance"
    )
    return "|".join(str(row[field]) for field in fields.split())


class PowerStudy:
    """A design's alternatives and settings, ready to measure at any sizes."""

    def __init__(self, lab: Lab, design: Design) -> None:
        if not design.alternative:
            raise InputError(
                "Give an alternative, such as -a 't(5)'. `mvnlab list alternatives` shows them."
            )
        self._lab, self.design = lab, design
        self.laws: dict[str, Law] = {
            law.name: law for text in design.alternative for law in lab.catalog.laws(text)
        }
        for law in self.laws.values():
            lab.uses(law)
            for p in design.p:
                if obstacle := law.obstacle(p):
                    raise InputError(
                        f"The alternative {law.name} cannot be drawn at p = {p}: {obstacle}."
                    )
        self.simulated = design.critical != "asymptotic"
        self.grid = Grid(lab, design, "null" if self.simulated else "reference", len(self.laws))
        self.replications = design.replications or POWER_REPLICATIONS
        self.null_replications = design.null_replications or max(
            LEAST_NULL_REPLICATIONS, self.replications
        )

    def orders(self, cells: Cells) -> tuple[list[Order], list[Order]]:
        """The simulations under the null, and those under the alternatives."""
        under_null: dict[tuple[int, int], dict[str, Quantity]] = {}
        for (_, n, p), quantities in cells.items() if self.simulated else ():
            under_null.setdefault((n, p), {}).update({q.name: q for q in quantities})
        sizes = {size: list(named.values()) for size, named in under_null.items()}
        if sizes:
            self.grid.require_resolution(sizes, self.null_replications, "--null-replications")
        return self.grid.null_orders(sizes, self.null_replications), [
            self.grid.order(self.laws[name], n, p, quantities, self.replications)
            for (name, n, p), quantities in cells.items()
        ]

    def measure(self, cells: Cells) -> Iterator[Measured]:
        under_null, under_alternatives = self.orders(cells)
        regions = self._simulated_regions(under_null)
        for delivery in self.grid.deliveries(under_alternatives, "Simulating the alternatives"):
            law, n, p = (getattr(delivery.order.stream, field) for field in ("law", "n", "p"))
            for quantity, tally in delivery.found:
                if self.simulated and (quantity.name, n, p) not in regions:
                    continue
                draws = Distribution(tally)
                for index, alpha in enumerate(self.design.alpha):
                    if self.simulated:
                        region = regions[quantity.name, n, p][index]
                    else:
                        region = reference_region(quantity, n, p, alpha)
                    found = inference.power(draws, region)
                    yield Measured(quantity, law.name, n, p, alpha, found, tally.undefined)

    def row(self, measured: Measured) -> Row:
        """The row of a cell. What `compare` needs to pair it goes with the run."""
        statistic, found = measured.quantity.statistic, measured.power
        null, stated = None, self.design.covariance
        if self.simulated:
            null = self.grid.null_law(statistic, measured.n, measured.p).name
        row = {
            "statistic": statistic.name,
            "alternative": measured.alternative,
            "n": measured.n,
            "p": measured.p,
            "alpha": measured.alpha,
            "power": found.rate,
            "se": found.se,
            "replications": found.replications,
            "critical": "simulated" if self.simulated else "asymptotic",
            "null_replications": found.null_replications,
            "singular": measured.singular,
            "seed": self.design.seed,
            "covariance": (
                None if stated is None or null in (None, NULL.name) else covariance_text(stated)
            ),
        }
        pairing = {"quantity": measured.quantity.name, "null": null, "power": asdict(found)}
        self._lab.details.setdefault("pairing", {})[pairing_key(row)] = pairing
        return row

    def _simulated_regions(
        self, orders: Sequence[Order]
    ) -> dict[tuple[str, int, int], list[Region]]:
        regions = {}
        for delivery in self.grid.deliveries(list(orders), "Simulating the null laws"):
            stream = delivery.order.stream
            for quantity, tally in delivery.found:
                null = Distribution(tally)
                found = [
                    simulated_region(null, alpha, quantity.tail) for alpha in self.design.alpha
                ]
                regions[quantity.name, stream.n, stream.p] = found
        return regions
