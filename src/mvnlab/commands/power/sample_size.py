"""`power --target`: the n at which a test reaches a given power."""

from dataclasses import dataclass, field, replace
from statistics import NormalDist

from mvnlab.commands.power.outcome import PowerRow, Powers, SampleSizeRow
from mvnlab.commands.power.rates import Cells, Measured, Rates
from mvnlab.engine.blocks import Quantity
from mvnlab.errors import InputError, NotApplicableError, PluginError
from mvnlab.kinds import Plan
from mvnlab.registry.bound import BoundStatistic
from mvnlab.results.outcome import Note
from mvnlab.spelling import option

LARGEST_N = 2_000
_RESOLUTION = 0.01
_FIRST_SIZES_TRIED = 50


@dataclass
class _Search:
    """Doubles n until the target is reached, then bisects."""

    statistic: BoundStatistic
    alternative: str
    p: int
    alpha: float
    least: int
    most: int
    target: float
    tried: dict[int, Measured] = field(default_factory=dict)

    @property
    def enough(self) -> int | None:
        return min((n for n, m in self.tried.items() if m.row.power >= self.target), default=None)

    def next_n(self) -> int | None:
        enough = self.enough
        if enough is None:
            largest = max(self.tried, default=0)
            # Powers of two, so that different searches share their samples.
            doubled = min(self.most, 2 ** largest.bit_length()) if largest else self.least
            return None if largest == self.most else doubled
        short = max((n for n in self.tried if n < enough), default=enough)
        return (short + enough) // 2 if enough - short > max(1, _RESOLUTION * enough) else None

    def result(self) -> Measured:
        found, reached = self.tried[self.enough or self.most], bool(self.enough)
        n_se = self._n_se(found.row) if reached else None
        row = SampleSizeRow(**vars(found.row), target=self.target, reached=reached, n_se=n_se)
        return replace(found, row=row)

    def _n_se(self, found: PowerRow) -> float | None:
        """The power's error over the power's slope, taken between sizes well apart."""
        clear = [
            m.row
            for n, m in self.tried.items()
            if 0 < m.row.power < 1 and abs(n - found.n) > found.n / 8
        ]
        if not clear or found.n == self.least or not 0 < found.power < 1:
            return None
        other, normal = min(clear, key=lambda m: abs(m.n - found.n)), NormalDist()
        here = normal.inv_cdf(found.power)
        slope = normal.pdf(here) * (here - normal.inv_cdf(other.power)) / (found.n - other.n)
        return found.se / slope if slope > 0 else None


def plan_search(rates: Rates, target: float) -> Plan:
    design = rates.design
    if len(design.n) > 2:
        raise InputError(
            f"With {option('target')}, {option('n')} is the largest n to try, or the least and "
            "the largest."
        )
    least, most = (min(design.n) if len(design.n) == 2 else 4), max(design.n, default=LARGEST_N)
    searches = [
        _Search(statistic, name, p, alpha, *span, target)
        for p in design.p
        for name in rates.alternatives.names
        for statistic in rates.grid.selection.statistics
        if (span := _span(rates, statistic, p, least, most))
        for alpha in design.levels
    ]
    if not searches:
        raise InputError(f"None of these statistics applies at any n from {least} to {most}.")

    def cells_of(wanted: list[tuple[_Search, int]]) -> Cells:
        cells: dict[tuple[str, int, int], dict[str, Quantity]] = {}
        for search, n in wanted:
            quantity = rates.grid.quantity(search.statistic, n, search.p)
            cells.setdefault((search.alternative, n, search.p), {})[quantity.name] = quantity
        return {place: list(named.values()) for place, named in cells.items()}

    def compute() -> Powers:
        live = searches
        while wanted := [(search, n) for search in live if (n := search.next_n())]:
            found = {
                (m.row.statistic, m.row.alternative, m.row.p, m.row.alpha, m.row.n): m
                for m in rates.measure(cells_of(wanted))
            }
            for s, n in wanted:
                if measured := found.get((s.statistic.name, s.alternative, s.p, s.alpha, n)):
                    s.tried[n] = measured
                else:
                    live = [other for other in live if other is not s]
        if not all(search.enough for search in live):
            rates.grid.remarks.append(
                Note(
                    "Where the target is not reached, the row is for the largest n tried. "
                    f"{option('n')} sets it."
                )
            )
        return rates.outcome([search.result() for search in live])

    # For estimates only: a search costs about what a few simulations in mid-range do.
    typical = cells_of([(s, max(s.least, s.most // 4)) for s in searches])
    orders = [order for each in rates.orders(typical) for order in each]
    return Plan(orders, compute, rates.grid.remarks)


def _span(
    rates: Rates, statistic: BoundStatistic, p: int, least: int, most: int
) -> tuple[int, int] | None:
    """The part of the range in which the statistic can be used."""
    first = max(least, p + 2 if statistic.needs_whitening else 4)
    refusal: InputError | PluginError = InputError(f"{statistic.name} needs n ≥ p + 2 = {p + 2}.")

    def works(n: int) -> bool:
        nonlocal refusal
        try:
            rates.grid.quantity(statistic, n, p)
        except (NotApplicableError, PluginError) as error:
            refusal = error
            return False
        return True

    start = next(
        (n for n in range(first, min(first + _FIRST_SIZES_TRIED, most + 1)) if works(n)), None
    )
    if start is None:
        rates.grid.selection.excuse(statistic, refusal)
        rates.grid.remarks.append(Note(f"Skipped: {refusal}"))
        return None
    fits, fails = (most, most + 1) if works(most) else (start, most)
    while fails - fits > 1:
        middle = (fits + fails) // 2
        fits, fails = (middle, fails) if works(middle) else (fits, middle)
    return start, fits
