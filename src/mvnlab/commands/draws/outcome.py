"""What `draws` gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mvnlab.results.outcome import Curve, Histogram, Outcome
from mvnlab.store.records import Row

PLACE = ("replicate", "alternative", "n", "p")


@dataclass(frozen=True, kw_only=True)
class Draws(Outcome):
    """Its rows are already plain: their `PLACE`, and then the `columns` of the statistics.

    `cells` lists each statistic at each alternative, n and p, for the plots.
    """

    kind = "draws"
    rows: Sequence[Any]
    seed: int
    columns: Sequence[str] = ()
    cells: Sequence[Any] = ()
    curves: Sequence[Curve] = ()
    histograms: Sequence[Histogram] = ()

    def plain_rows(self) -> list[Row]:
        return list(self.rows)
