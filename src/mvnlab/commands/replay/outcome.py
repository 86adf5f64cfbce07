"""What `replay` finds, and how it is printed."""

from collections.abc import Sequence
from dataclasses import dataclass

from mvnlab.output.escaping import visible
from mvnlab.output.tables import Block
from mvnlab.results.outcome import Outcome

# The kind of the row that is about a package's files. Its `rows` counts them.
FILES = "files"


@dataclass(frozen=True)
class ReplayRow:
    """`difference` is the first one found, and `cause` is what has changed since the run."""

    run: str
    kind: str
    outcome: str
    rows: int
    differing: int | None = None
    difference: str | None = None
    cause: str | None = None


@dataclass(frozen=True, kw_only=True)
class Replay(Outcome):
    kind = "replay"
    rows: Sequence[ReplayRow]


def replay_layout(found: Replay) -> list[Block]:
    return [*map(_paragraph, found.rows)]


def _paragraph(row: ReplayRow) -> str:
    if row.kind == FILES:
        if row.difference:
            return visible(f"The package differs. {row.difference}")
        return (
            f"The package's {row.rows} files are as they were written, and its tables are those "
            "of the stored run."
        )
    where = f" in {row.differing:,} of {row.rows:,} rows" if row.differing else ""
    said = {
        "identical": "is identical: every number came out bit for bit",
        "close": "is close: every number agrees to rounding, though not bit for bit",
        "differs": f"differs{where}",
    }[row.outcome]
    difference = row.difference if row.outcome == "differs" else None
    lines = f"The replay of run {row.run[:8]} {said}.", difference, row.cause
    return "\n".join(visible(line) for line in lines if line)
