"""`resample(FILE)`: a real table's rows, drawn with replacement."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mvnlab.numerics.floats import Floats
from mvnlab.registry.alternative import Alternative, Law
from mvnlab.registry.origin import Origin
from mvnlab.wording import joined


@dataclass(frozen=True, eq=False)
class Population:
    """The complete rows of a file, as (rows, columns)."""

    sha256: str
    columns: tuple[str, ...]
    rows: Floats

    @property
    def name(self) -> str:
        """By the file's content, so that neither the name nor its stream changes with the path."""
        return f"resample(#{self.sha256[:12]})"


# From a path, as it was written.
Reader = Callable[[str], Population]


def resampled(declared: tuple[Alternative, Origin], table: Population) -> Law:
    rows, width = table.rows, len(table.columns)

    def obstacle(p: int) -> str | None:
        if p == width:
            return None
        return (
            f"p must be {width}, the number of the table's columns that are read as measurements "
            f"({joined(table.columns)}). For fewer, save a file with those alone"
        )

    return Law(
        table.name,
        lambda rng, shape: np.asarray(declared[0].sample(rng, shape, rows)),
        private=True,
        families=(declared,),
        obstacle=obstacle,
        variances=lambda n, p: [float(rows.var())] if p == 1 else [None] * p,
        means=lambda n, p: rows.mean(axis=0).tolist(),
    )
