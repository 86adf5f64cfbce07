"""The grid of a simulation: statistics, sizes and levels, checked before anything is computed."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from mvnlab import arguments
from mvnlab.arguments import Integers, Levels, Texts
from mvnlab.engine.blocks import Quantity
from mvnlab.engine.inference import LEAST_BEYOND, replications_needed
from mvnlab.engine.null_laws import NULL
from mvnlab.engine.sequential import Sequential
from mvnlab.engine.streams import FineStream, Stream
from mvnlab.engine.tally import Tally
from mvnlab.errors import InputError, NoReferenceError, NotApplicableError, PluginError
from mvnlab.output.tables import grouped
from mvnlab.registry.alternative import Law
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.probe import traits
from mvnlab.registry.sweeps import swept_alternatives
from mvnlab.registry.vetting import has_power_of_base, vet_law
from mvnlab.results.outcome import Caution, Note, Outcome
from mvnlab.session import Session
from mvnlab.session.orders import USUAL_LEVELS, Order, quantity_of
from mvnlab.session.selection import (
    COSTLY_AT_MOST,
    left_out_as_costly,
    require_applicable,
    require_reference,
    select,
    statistic_names,
)
from mvnlab.simulation.covariance import (
    Covariance,
    covariance_law,
    covariance_text,
    parse_covariance,
)
from mvnlab.spelling import option, other_command

NULL_REPLICATIONS = 100_000
POWER_REPLICATIONS = 10_000
LEAST_NULL_REPLICATIONS = 20_000
_FEW_BEYOND = 10

CONDITIONAL_REPLICATIONS = 1999

KEYS = ("statistic", "all", "n", "p", "alpha", "replications", "seed", "covariance")
POWER_KEYS = ("alternative", "critical", "null_replications", "target")

# What a command wants of a statistic: its null distribution, the size of its test, or its power by
# simulated or by asymptotic critical values.
Use = Literal["null", "size", "power", "reference"]


@dataclass(frozen=True)
class Design:
    """A request in plain values, named as the functions' arguments are."""

    statistic: tuple[str, ...]
    all: bool
    n: tuple[int, ...]
    p: tuple[int, ...]
    alpha: tuple[float, ...]
    replications: int | None
    seed: int
    covariance: Covariance | None
    alternative: tuple[str, ...] = ()
    critical: str | None = None
    null_replications: int | None = None
    target: float | None = None
    selected: tuple[str, ...] = ()
    # To replay a run whose alternatives were not given its covariance.
    null_only: bool | None = None

    @classmethod
    def of(
        cls,
        *,
        statistic: Texts | None = None,
        all: bool = False,
        n: Integers | None = None,
        p: Integers | None = None,
        alpha: Levels | None = None,
        replications: int | None = None,
        seed: int | None = None,
        covariance: Any = None,
        alternative: Texts | None = None,
        critical: str | None = None,
        null_replications: int | None = None,
        target: float | None = None,
        needs_sizes: bool = True,
    ) -> "Design":
        """Check the arguments of a public function."""
        design = cls(
            statistic_names(statistic),
            bool(all),
            arguments.integers(n, "n", 4, arguments.MOST_ROWS),
            arguments.integers(p, "p", 1, arguments.MOST_COLUMNS),
            arguments.levels(alpha),
            arguments.replications(replications),
            arguments.seed(seed),
            parse_covariance(covariance),
            tuple(s for a in arguments.as_list(alternative) for s in swept_alternatives(str(a))),
            arguments.choice(critical, "critical", ("simulated", "asymptotic"))
            if critical
            else None,
            arguments.replications(null_replications, "null replications"),
            None if target is None else arguments.probability(target, "target"),
        )
        if needs_sizes and not (design.p and (design.n or design.target)):
            raise InputError(
                f"Give the sizes to simulate at, such as {option('n', '20,50')} "
                f"{option('p', '2,5')}."
            )
        arguments.check_size(max(design.n, default=1), max(design.p, default=1))
        arguments.check_cells(len(design.n) * len(design.p))
        return design

    @classmethod
    def from_request(cls, request: Mapping[str, Any], stored: Outcome | None = None) -> "Design":
        """From a study's step or a run's request. A replay uses the `stored` statistics."""
        design = cls.of(**{key: request[key] for key in (*KEYS, *POWER_KEYS) if key in request})
        if stored is None:
            return design
        given = any(getattr(row, "alternative_covariance", None) for row in stored.rows)
        return replace(
            design, selected=tuple(row.statistic for row in stored.rows), null_only=not given
        )

    @property
    def levels(self) -> tuple[float, ...]:
        return self.alpha or (0.05,)

    def null_law(self, p: int) -> Law:
        return NULL if self.covariance is None else covariance_law(self.covariance, p)

    @property
    def sizes(self) -> list[tuple[int, int]]:
        return [(n, p) for p, n in itertools.product(self.p, self.n)]


class Grid:
    """A design's statistics at each of its sizes, less those that do not apply there."""

    def __init__(self, session: Session, design: Design, use: Use, cells_each: int = 1) -> None:
        self._session, self.design, self._use = session, design, use
        self._cells_each = cells_each
        self.selection = select(session, design.statistic, design.all, design.selected)
        self.remarks = list[Note | Caution]()
        count = len(self.selection.statistics) * len(design.sizes) * len(design.levels)
        arguments.check_cells(count * cells_each)
        self._skipped: dict[str, InputError | PluginError] = {}

    def checked(self) -> dict[tuple[int, int], list[Quantity]]:
        found = {(n, p): self.quantities(n, p) for n, p in self.design.sizes}
        if not any(found.values()):
            n, p = self.design.sizes[0]
            if not self._skipped:
                raise InputError(f"These statistics need n ≥ p + 2, and n = {n}, p = {p}.")
            raise next(iter(self._skipped.values()))
        return {size: quantities for size, quantities in found.items() if quantities}

    def quantities(self, n: int, p: int) -> list[Quantity]:
        if n < p + 2 and not self.selection.named:
            self.remarks.append(Note(f"Skipped n = {n}, p = {p}: these statistics need n ≥ p + 2."))
            return []
        found, costly = [], []
        for statistic in self.selection.statistics:
            try:
                quantity = self.quantity(statistic, n, p)
                if self._is_too_costly(statistic, n, p):
                    costly.append(statistic.name)
                else:
                    found.append(quantity)
            except (NotApplicableError, PluginError) as error:
                # `size` measures the others, and names those that have no reference.
                if self._use != "size" or not isinstance(error, NoReferenceError):
                    self.selection.excuse(statistic, error)
                if statistic.name not in self._skipped and not self.selection.is_default:
                    remark = Caution if isinstance(error, PluginError) else Note
                    self.remarks.append(remark(f"Skipped: {error}"))
                self._skipped[statistic.name] = error
        self.remarks += [left_out_as_costly(costly, n, p)] if costly else []
        return found

    def _is_too_costly(self, statistic: BoundStatistic, n: int, p: int) -> bool:
        if not statistic.declaration.costly or statistic.name in self.selection.named:
            return False
        usual = POWER_REPLICATIONS if self._use in ("power", "reference") else NULL_REPLICATIONS
        samples = (self.design.replications or usual) * self._cells_each
        usual_null = LEAST_NULL_REPLICATIONS if self._use == "power" else 0
        samples += self.design.null_replications or usual_null
        return statistic.cost(n, p).nanoseconds(n, p) * samples > COSTLY_AT_MOST

    def quantity(self, statistic: BoundStatistic, n: int, p: int) -> Quantity:
        require_applicable(self._session, statistic, n, p)
        if self._is_conditional(statistic, n, p):
            return replace(quantity_of(statistic, n, p), sequential=self._sequential(statistic))
        asymptotic = self._use in ("size", "reference")
        if asymptotic:
            require_reference(statistic, n, p)
        found = quantity_of(statistic, n, p, asymptotic and not statistic.reference(n, p))
        base = statistic.base_statistic
        if self._use == "power" and base and has_power_of_base(statistic, n, p):
            said = (
                f"{statistic.name} is a monotone function of {base.name}, so on simulated "
                f"critical values the two have the same power. {option('critical', 'asymptotic')} "
                "compares their references."
            )
            self.remarks.append(Note(said))
        if self._use == "reference" and (why := statistic.declaration.invalid_reference):
            said = f"So these rates are not powers: see {other_command('size')}."
            self.remarks.append(Caution(f"{statistic.name}: {why} {said}"))
        if self._use != "reference":
            self.null_law(statistic, n, p)
        return found

    def _is_conditional(self, statistic: BoundStatistic, n: int, p: int) -> bool:
        """Whether each sample gets a test of its own, as it would from `test`."""
        ranked = statistic.declaration.ranked
        if self._use in ("null", "reference") or (
            not ranked and traits(statistic, n, p).covariance_free
        ):
            return False
        if self._use == "size":
            return not statistic.has_asymptotic_p(n, p)
        return ranked or self.design.covariance is None

    def _sequential(self, statistic: BoundStatistic) -> Sequential:
        if statistic.name not in self.selection.named and not self.design.selected:
            raise NotApplicableError(
                f"{statistic.name} needs null draws for each sample.",
                advice=f"Name it with {option('statistic')}.",
            )
        least = min(self.design.levels)
        ample = max(CONDITIONAL_REPLICATIONS, replications_needed(least, "both", _FEW_BEYOND))
        most = self.design.null_replications or ample
        if most < (needed := replications_needed(least, statistic.tail)):
            raise InputError(
                f"alpha = {least:g} is too small for {most:,} null replications: {statistic.name} "
                f"needs at least {needed}.",
                advice=f"Raise {option('null_replications')}.",
            )
        return Sequential(most, tuple(sorted(self.design.levels)))

    def null_law(self, statistic: BoundStatistic, n: int, p: int) -> Law:
        if statistic.declaration.ranked and self._use == "null":
            raise NotApplicableError(
                f"{statistic.name} is ranked among samples with the data's own covariance, so it "
                "has no table of critical values. `size` and `power` measure it."
            )
        if traits(statistic, n, p).covariance_free:
            return NULL
        if self._is_conditional(statistic, n, p):
            stated = self.design.covariance or 0.0
            said = f"The normal samples have this covariance: {covariance_text(stated)}."
            self.remarks.append(
                Note(said if stated else f"{said} {option('covariance')} sets another.")
            )
            return covariance_law(stated, p)
        if self.design.covariance is None:
            raise NotApplicableError(
                f"The null law of {statistic.name} depends on the covariance, so it has no table "
                "by n and p.",
                advice=f"State one with {option('covariance')} (identity, a correlation or a "
                "file).",
            )
        said = (
            f"The null law of {statistic.name} depends on the covariance. Its numbers hold only "
            f"for the one stated: {covariance_text(self.design.covariance)}."
        )
        self.remarks.append(Note(said))
        return covariance_law(self.design.covariance, p)

    def null_orders(
        self, cells: Mapping[tuple[int, int], list[Quantity]], replications: int
    ) -> list[Order]:
        orders = []
        for (n, p), quantities in cells.items():
            by_law: dict[str, tuple[Law, list[Quantity]]] = {}
            for quantity in quantities:
                law = self.null_law(quantity.statistic, n, p)
                by_law.setdefault(law.name, (law, []))[1].append(quantity)
            for law, each in by_law.values():
                orders += self.orders(law, n, p, each, replications)
        return orders

    def orders(
        self, law: Law, n: int, p: int, quantities: list[Quantity], replications: int
    ) -> list[Order]:
        vet_law(law, n, p)
        by_stream = grouped(quantities, lambda each: FineStream if each.sequential else Stream)
        return [
            Order(
                kind(law, n, p, self.design.seed),
                tuple((quantity, replications) for quantity in each),
                self.selection.optional,
                levels=self.design.alpha or USUAL_LEVELS,
            )
            for kind, each in by_stream.items()
        ]

    def simulated(
        self, orders: list[Order], doing: str
    ) -> Iterator[tuple[Stream, Quantity, Tally]]:
        for delivery in self._session.simulator.fill(orders, doing):
            self.remarks += [Caution(f"Skipped: {fault}") for fault in delivery.faults.values()]
            yield from ((delivery.order.stream, *found) for found in delivery.found)

    def require_resolution(
        self, cells: Mapping[Any, list[Quantity]], replications: int, keyword: str
    ) -> None:
        """Refuse a level that so many draws cannot resolve, and warn of one that they barely do."""
        tails = {quantity.tail for quantities in cells.values() for quantity in quantities}
        alpha = min(self.design.levels)
        least, ample = (
            max(replications_needed(alpha, tail, beyond) for tail in tails)
            for beyond in (LEAST_BEYOND, _FEW_BEYOND)
        )
        if replications < least:
            raise InputError(
                f"alpha = {alpha:g} is too small for {replications:,} replications: it needs at "
                f"least {least}, and {ample + 1} or more is better.",
                advice=f"Raise {option(keyword)}.",
            )
        if replications < ample:
            said = (
                f"At alpha = {alpha:g} fewer than {_FEW_BEYOND} draws lie past a critical value, "
                f"so its standard error is rough. {option(keyword, ample + 1)} would mend that."
            )
            self.remarks.append(Caution(said))
