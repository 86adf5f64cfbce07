"""What the rows' means depend on. A model takes that out of the data and of null samples alike."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mvnlab.numerics.floats import Floats
from mvnlab.registry.alternative import Law
from mvnlab.registry.fingerprint import digest


@dataclass(frozen=True, eq=False)
class Model:
    """All rows have one mean, which every statistic removes for itself.

    `sizes` are those of the consecutive groups that have means of their own.
    """

    sizes: tuple[int, ...] = ()

    @property
    def rank(self) -> int:
        """How many coefficients are fitted to each column."""
        return 1

    @property
    def title(self) -> str | None:
        """What the residuals are, or None if the rows are tested as they stand."""
        return None

    def residuals(self, values: Floats) -> Floats:
        """Of one sample or of a batch."""
        return values

    def matched(self, law: Law) -> Law:
        """The law of the residuals of this law's samples."""
        return law

    def of_rows(self, rows: NDArray[np.intp]) -> "Model":
        """The model of some of the rows, in their order."""
        return self


class GroupMeans(Model):
    @property
    def rank(self) -> int:
        return len(self.sizes)

    @property
    def title(self) -> str:
        return f"Residuals from {self.rank} group means"

    def residuals(self, values: Floats) -> Floats:
        columns = np.swapaxes(values, -1, -2)
        sums = np.add.reduceat(columns, np.cumsum([0, *self.sizes[:-1]]), axis=-1)
        means: Floats = np.repeat(sums / np.asarray(self.sizes), self.sizes, axis=-1)
        return np.swapaxes(columns - means, -1, -2)

    def of_rows(self, rows: NDArray[np.intp]) -> Model:
        groups = np.searchsorted(np.cumsum(self.sizes), rows, "right")
        return GroupMeans(tuple(np.unique(groups, return_counts=True)[1].tolist()))

    def matched(self, law: Law) -> Law:
        written = ",".join(f"{size}x{count}" for size, count in Counter(self.sizes).items())
        name = f"{law.name[:-1]} residuals {written if len(written) <= 100 else digest(written)}]"
        return replace(
            law, name=name, rank=self.rank, draw=lambda *given: self.residuals(law.draw(*given))
        )
