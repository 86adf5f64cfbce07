"""What a dry run gives: how long each step would take."""

from collections.abc import Sequence
from dataclasses import dataclass

from mvnlab.kinds import Kind, Plan, register
from mvnlab.output.numbers import duration_text
from mvnlab.output.tables import Block, fields, flat
from mvnlab.results.outcome import Outcome
from mvnlab.session import Session, timing


@dataclass(frozen=True)
class DurationRow:
    step: int
    kind: str
    cells: int
    seconds: float


@dataclass(frozen=True, kw_only=True)
class Durations(Outcome):
    kind = "estimate"
    rows: Sequence[DurationRow]


def durations(session: Session, *steps: tuple[str, Plan]) -> Durations:
    """Of steps that are each a kind and its plan."""
    rows = []
    for number, (kind, plan) in enumerate(steps, 1):
        seconds = sum(timing.seconds(order, session.workers) for order in plan.orders)
        rows.append(DurationRow(number, kind, sum(len(o.wanted) for o in plan.orders), seconds))
    return Durations(rows=rows, remarks=[each for _, plan in steps for each in plan.remarks])


def _layout(found: Durations) -> list[Block]:
    columns = fields("cells") | {"about": lambda row: duration_text(row.seconds)}
    return [flat("", found.rows, fields("step", "kind"), columns)]


register(Kind(Durations, _layout))
