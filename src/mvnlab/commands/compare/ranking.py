"""Differences in power, paired where the samples were the same, and the methods' ranks."""

import functools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mvnlab.commands.compare.outcome import ComparedPower, Comparison, RankedPower
from mvnlab.commands.power.outcome import Pairing
from mvnlab.engine.inference import difference_se
from mvnlab.errors import InputError
from mvnlab.numerics.floats import Floats
from mvnlab.output.tables import distinct, grouped
from mvnlab.results.outcome import Note
from mvnlab.results.plain import typed
from mvnlab.session import Session
from mvnlab.store.errors import DamagedCellError
from mvnlab.store.records import CellKey, Run

_TIED_WITHIN = 1.96
_DRAWS_KEPT = 256
_UNPAIRED = (
    "Some differences are unpaired, and so less precise: their runs did not draw the same "
    "samples, or did not keep their draws."
)


@dataclass(frozen=True)
class _Record:
    """A method's results over all cells."""

    mean_power: float
    mean_power_se: float
    worst_shortfall: float
    worst_shortfall_se: float


class _Draws:
    """The stored first draws behind rows of power."""

    def __init__(self, session: Session, runs: Sequence[Run]) -> None:
        self._session, self._runs = session, {run.id: run for run in runs}
        # A study that is under way with no store has kept no draws.
        kept = [run for run in runs if run.status == "finished" or session.context.store]
        self._cells = {
            (r.id, u.cell.key): u.cell.id for r in kept for u in session.store.cells_of(r.id)
        }
        self._loaded = functools.lru_cache(_DRAWS_KEPT)(self._load)

    def pairing(self, row: ComparedPower) -> Pairing:
        return typed(Pairing, self._runs[row.run].details["pairing"][row.key])

    def difference_se(self, first: ComparedPower, second: ComparedPower) -> tuple[float, bool]:
        """The error, and whether the samples were the same."""
        if first is second:
            return 0.0, True
        draws, null_draws = (self._shared(first, second, null) for null in (False, True))
        powers = self.pairing(first).power, self.pairing(second).power
        return difference_se(*powers, draws, null_draws), draws is not None

    def _shared(
        self, first: ComparedPower, second: ComparedPower, under_null: bool
    ) -> tuple[Floats, Floats] | None:
        streams, found = set(), []
        for row in (first, second):
            run, pairing = self._runs[row.run], self.pairing(row)
            law = str(pairing.null) if under_null else pairing.law or row.alternative
            key = CellKey(pairing.quantity, law, row.n, row.p, row.seed, run.scheme)
            streams.add((law, row.seed, run.scheme, run.environment["stream"]))
            found.append(self._cells.get((run.id, key)))
        if len(streams) > 1 or None in found:
            return None
        one, other = map(self._loaded, found)
        return None if one is None or other is None else (one, other)

    def _load(self, cell: str) -> Floats | None:
        try:
            return np.frombuffer(self._session.store.load_draws(cell), "<f8")
        except DamagedCellError:
            return None


def rank_powers(
    session: Session, runs: Sequence[Run], rows: Sequence[ComparedPower], found: Comparison
) -> Comparison:
    """Ranks are over the cells that have every method. Under a normal law none is the best."""
    draws, names = _Draws(session, runs), {row.name for row in rows}
    cells = grouped(rows, lambda row: (row.alternative, row.n, row.p, row.alpha)).values()
    whole = [cell for cell in cells if {row.name for row in cell} == names]
    normal = {name for name in {row.alternative for row in rows} if _is_normal(session, name)}
    whole = [cell for cell in whole if cell[0].alternative not in normal]
    records = {name: _record(draws, name, whole) for name in names if whole}
    ranked = [
        _ranked(_placed(draws, r, cell, found.baseline), records) for cell in cells for r in cell
    ]
    ranked = [replace(r, best=False, tied=False) if r.alternative in normal else r for r in ranked]
    unpaired = [Note(_UNPAIRED)] if any(row.paired is False for row in ranked) else []
    found = replace(found, ranked_cells=len(whole), seeds=distinct(row.seed for row in rows))
    return replace(found, rows=ranked, remarks=[*found.remarks, *unpaired])


def _is_normal(session: Session, alternative: str) -> bool:
    try:
        return session.catalog.laws(alternative)[0].is_normal
    except InputError:
        return False


def _best(cell: Sequence[ComparedPower]) -> ComparedPower:
    return max(cell, key=lambda row: row.power)


def _placed(
    draws: _Draws, row: ComparedPower, cell: Sequence[ComparedPower], baseline: str | None
) -> RankedPower:
    best = _best(cell)
    bases = (
        [each for each in cell if baseline in (each.method_name, each.name)] if baseline else [best]
    )
    # Of several runs' copies of the baseline, the one that shares this row's samples.
    base = min(bases, key=lambda each: (each.seed != row.seed, each.run != row.run), default=None)
    se, paired = draws.difference_se(row, base) if base else (None, None)
    same = "statistic name run alternative n p alpha power critical replications version"
    return RankedPower(
        **{name: getattr(row, name) for name in same.split()},
        power_se=row.se,
        alternative_covariance=row.alternative_covariance,
        baseline=base.method_name if base else baseline,
        difference=row.power - base.power if base else None,
        se=se,
        paired=paired,
        best=row.power == best.power,
        tied=best.power - row.power <= _TIED_WITHIN * draws.difference_se(row, best)[0],
    )


def _record(draws: _Draws, name: str, cells: Sequence[Sequence[ComparedPower]]) -> _Record:
    pairs = [(next(row for row in cell if row.name == name), _best(cell)) for cell in cells]
    worst, best = max(pairs, key=lambda pair: pair[1].power - pair[0].power)
    # Errors that come from one stream are taken to add up in full.
    errors = defaultdict[object, float](float)
    for row, _ in pairs:
        power = draws.pairing(row).power
        errors[row.alternative, row.n, row.p] += math.sqrt(power.sampling_variance)
        errors[row.n, row.p] += math.sqrt(power.critical_variance)
    return _Record(
        math.fsum(row.power for row, _ in pairs) / len(pairs),
        math.hypot(*errors.values()) / len(pairs),
        best.power - worst.power,
        draws.difference_se(worst, best)[0],
    )


def _ranked(row: RankedPower, records: Mapping[str, _Record]) -> RankedPower:
    if not (own := records.get(row.name)):
        return row
    ahead = sum(other.mean_power > own.mean_power for other in records.values())
    steadier = sum(other.worst_shortfall < own.worst_shortfall for other in records.values())
    return replace(row, **vars(own), rank=1 + ahead, shortfall_rank=1 + steadier)
