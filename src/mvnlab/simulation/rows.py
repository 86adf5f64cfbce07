"""What the tables of the simulating commands have in common."""

from collections.abc import Sequence
from typing import Any

from mvnlab.output.numbers import level_text
from mvnlab.output.tables import distinct
from mvnlab.wording import joined, span

ERRORS = "± is one standard error."


def name_of(row: Any) -> str:
    """A row's statistic. In a comparison it has a `name` that tells several runs apart."""
    return str(getattr(row, "name", row.statistic))


def place_of(row: Any) -> dict[str, Any]:
    """The line of a journal's table that a row belongs on."""
    alternative = {"alternative": row.alternative} if hasattr(row, "alternative") else {}
    return {"α": row.alpha, "p": row.p, **alternative, "n": row.n}


def basis_text(
    rows: Sequence[Any], seeds: Sequence[int] = (), samples: str = "normal samples"
) -> str:
    return f"From {span(row.replications for row in rows)} {samples} ({seeds_text(rows, seeds)})."


def seeds_text(rows: Sequence[Any], seeds: Sequence[int] = ()) -> str:
    used = distinct(map(str, seeds or [getattr(row, "seed", "not recorded") for row in rows]))
    return f"{'seeds' if len(used) > 1 else 'seed'} {joined(used)}"


def at_level(rows: Sequence[Any]) -> str:
    levels = distinct(row.alpha for row in rows)
    return f" at the {level_text(levels[0])} level" if len(levels) == 1 else ""
