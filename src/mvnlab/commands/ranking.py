"""Differences in power, paired where the samples were the same, and the methods' ranks."""

import functools
import math
import re
from collections.abc import Sequence

import numpy as np

from mvnlab.commands.powers import pairing_key
from mvnlab.engine.inference import Power, difference_se
from mvnlab.lab import Lab
from mvnlab.numerics.floats import Floats
from mvnlab.store.errors import DamagedCellError
from mvnlab.store.records import CellKey, Row, Run

_TIED_WITHIN = 1.96
_DRAWS_KEPT = 256
_NORMAL = re.compile(r"(rotated\()?(normal(\*normal)?|nmix\([01],.*\))\)?")
_KEPT = (
    *("statistic", "name", "run", "alternative", "n", "p", "alpha"),
    *("power", "critical", "replications"),
)


class _Pairing:
    """The stored first draws behind rows of power."""

    def __init__(self, lab: Lab, runs: Sequence[Run]) -> None:
        self._lab, self._runs = lab, {run.id: run for run in runs}
        self._cells = {
            (run.id, use.cell.key): use.cell.id
            for run in runs
            for use in lab.store.cells_of(run.id)
        }
        self._loaded = functools.lru_cache(_DRAWS_KEPT)(self._load)

    def power(self, row: Row) -> Power:
        return Power(**self._runs[row["run"]].details["pairing"][pairing_key(row)]["power"])

    def difference_se(self, first: Row, second: Row) -> tuple[float, bool]:
        """The error, and whether the samples were the same."""
        if first is second:
            return 0.0, True
        draws = self._shared(first, second, under_null=False)
        null_draws = self._shared(first, second, under_null=True)
        return difference_se(
            self.power(first), self.power(second), draws, null_draws
        ), draws is not None

    def _shared(self, first: Row, second: Row, under_null: bool) -> tuple[Floats, Floats] | None:
        streams, found = set(), []
        for row in (first, second):
            run = self._runs[row["run"]]
            pairing = run.details["pairing"][pairing_key(row)]
            law = pairing["null"] if under_null else row["alternative"]
            key = CellKey(pairing["quantity"], law, row["n"], row["p"], row["seed"], run.scheme)
            streams.add((law, row["seed"], run.scheme, run.environment["stream"]))
            found.append(self._cells.get((run.id, key)))
        if len(streams) > 1 or None in found:
            return None
        one, other = map(self._loaded, found)
        return None if one is None or other is None else (one, other)

    def _load(self, cell: str) -> Floats | None:
        try:
            return np.frombuffer(self._lab.store.load_draws(cell), "<f8")
        except DamagedCellError:
            return None


def compare_power(
    lab: Lab, runs: Sequence[Run], rows: list[Row], baseline: str | None
) -> list[Row]:
    pairing = _Pairing(lab, runs)
    cells: dict[tuple[object, ...], list[Row]] = {}
    for row in rows:
        cells.setdefault((row["alternative"], row["n"], row["p"], row["alpha"]), []).append(row)
    ranks = _ranks(lab, pairing, list(cells.values()))
    compared = [
        each | ranks[each["name"]]
        for cell in cells.values()
        for each in _cell(pairing, cell, baseline)
    ]
    if any(row["paired"] is False for row in compared):
        lab.note(
            "Some differences are unpaired, and so less precise: their runs did not draw the same "
            "samples."
        )
    return compared


def _cell(pairing: _Pairing, cell: list[Row], baseline: str | None) -> list[Row]:
    best = max(cell, key=lambda row: row["power"])
    candidates = (
        [row for row in cell if baseline in (row["statistic"], row["name"])] if baseline else [best]
    )
    compared = []
    for row in cell:
        # Of several runs' copies of the baseline, the one that shares this row's samples.
        base = min(
            candidates,
            key=lambda c: (c["seed"] != row["seed"], c["run"] != row["run"]),
            default=None,
        )
        se_from_best, _ = pairing.difference_se(row, best)
        se, paired = pairing.difference_se(row, base) if base else (None, None)
        compared.append(
            {field: row[field] for field in _KEPT}
            | {
                "power_se": row["se"],
                "baseline": base["statistic"] if base else baseline,
                "difference": base and row["power"] - base["power"],
                "se": se,
                "paired": paired,
                "best": row["power"] == best["power"],
                "tied": best["power"] - row["power"] <= _TIED_WITHIN * se_from_best,
            }
        )
    return compared


def _ranks(lab: Lab, pairing: _Pairing, cells: list[list[Row]]) -> dict[str, Row]:
    """Over the cells that have every method, leaving out the normal, where power is size."""
    names = list(dict.fromkeys(row["name"] for cell in cells for row in cell))
    whole = [cell for cell in cells if len({row["name"] for row in cell}) == len(names)]
    whole = [cell for cell in whole if not _NORMAL.fullmatch(cell[0]["alternative"])]
    lab.details["ranked_cells"] = len(whole)
    fields = [
        "mean_power",
        "mean_power_se",
        "worst_shortfall",
        "worst_shortfall_se",
        "rank",
        "shortfall_rank",
    ]
    ranks: dict[str, Row] = {name: dict.fromkeys(fields) for name in names}
    for name in names if whole else ():
        own = [next(row for row in cell if row["name"] == name) for cell in whole]
        bests = [max(cell, key=lambda row: row["power"]) for cell in whole]
        worst, best = max(
            zip(own, bests, strict=True), key=lambda pair: pair[1]["power"] - pair[0]["power"]
        )
        ranks[name] |= {
            "mean_power": math.fsum(row["power"] for row in own) / len(own),
            "mean_power_se": _mean_se(pairing, own),
            "worst_shortfall": best["power"] - worst["power"],
            "worst_shortfall_se": pairing.difference_se(worst, best)[0],
        }
    for rank in ranks.values() if whole else ():
        rank["rank"] = 1 + sum(other["mean_power"] > rank["mean_power"] for other in ranks.values())
        rank["shortfall_rank"] = 1 + sum(
            other["worst_shortfall"] < rank["worst_shortfall"] for other in ranks.values()
        )
    return ranks


def _mean_se(pairing: _Pairing, rows: Sequence[Row]) -> float:
    """Errors that come from one stream are taken to add up in full."""
    by_stream: dict[tuple[object, ...], float] = {}
    for row in rows:
        found = pairing.power(row)
        for law, variance in (
            (row["alternative"], found.sampling_variance),
            (None, found.critical_variance),
        ):
            stream = law, row["n"], row["p"]
            by_stream[stream] = by_stream.get(stream, 0.0) + math.sqrt(variance)
    return math.hypot(*by_stream.values()) / len(rows)
