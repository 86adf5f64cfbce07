"""What `study` finds, and what a dry run estimates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from mvnlab.commands.power.outcome import Pairing
from mvnlab.kinds import PlainResult, outcome_of
from mvnlab.output.tables import grouped
from mvnlab.results.outcome import Curve, Histogram, Outcome
from mvnlab.results.plain import uniform
from mvnlab.store.records import Row


@dataclass(frozen=True, kw_only=True)
class Study(Outcome):
    """Its `rows` are the outcomes of its steps."""

    kind = "study"
    rows: Sequence[Outcome]
    histograms: Sequence[Histogram] = ()
    pairing: Mapping[str, Pairing] = field(default_factory=dict)
    curves: Sequence[Curve] = ()

    def plain_rows(self) -> list[Row]:
        steps = enumerate(self.rows, 1)
        return uniform([{"step": k, "kind": s.kind} | r for k, s in steps for r in s.plain_rows()])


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


def read_study(result: PlainResult) -> Study:
    """The rows of all steps are stored together, each with its `step` and `kind`."""
    steps = []
    for (step, kind), rows in grouped(result.rows, lambda row: (row["step"], row["kind"])).items():
        curves = [each for each in result.details.get("curves", ()) if each["step"] == step]
        details = {**result.details, "curves": curves}
        steps.append(replace(result, kind=kind, rows=rows, details=details, critical_values=[]))
    return Study(rows=[*map(outcome_of, steps)])
