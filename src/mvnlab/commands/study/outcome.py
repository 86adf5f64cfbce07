"""What `study` finds."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mvnlab.commands.power.outcome import Pairing
from mvnlab.kinds import PlainResult, outcome_of
from mvnlab.output.tables import distinct, grouped
from mvnlab.results.outcome import Caution, Curve, Histogram, Note, Outcome
from mvnlab.results.plain import uniform
from mvnlab.store.records import Row

# The study keeps these details for all its steps together.
_POOLED = "pairing", "curves"


@dataclass(frozen=True)
class StepRecord:
    """What tells a step's results from the others': its own `columns` of the study's rows, how
    many of the `critical_values` are its own, and its `details`."""

    name: str | None
    kind: str
    columns: Sequence[str]
    critical_values: int
    details: Mapping[str, Any]

    @classmethod
    def of(cls, name: str | None, found: Outcome) -> "StepRecord":
        details = {k: v for k, v in found.plain_details().items() if k not in _POOLED}
        details["notes"] = [str(each) for each in found.remarks if isinstance(each, Note)]
        details["warnings"] = [str(each) for each in found.remarks if isinstance(each, Caution)]
        columns = [*next(iter(found.plain_rows()), ())]
        return cls(name, found.kind, columns, len(found.critical_values), details)


@dataclass(frozen=True, kw_only=True)
class Study(Outcome):
    """Its `rows` are the outcomes of its steps. Earlier releases kept no record of `steps`."""

    kind = "study"
    rows: Sequence[Outcome]
    steps: Sequence[StepRecord] = ()
    histograms: Sequence[Histogram] = ()
    pairing: Mapping[str, Pairing] = field(default_factory=dict)
    curves: Sequence[Curve] = ()

    def plain_rows(self) -> list[Row]:
        steps = enumerate(self.rows, 1)
        rows = uniform([{"step": k, "kind": s.kind} | r for k, s in steps for r in s.plain_rows()])
        if not any(step.name for step in self.steps):
            return rows
        # A comparison's rows have a `name` of their own.
        return [row | {"step_name": self.steps[row["step"] - 1].name} for row in rows]


def read_study(result: PlainResult) -> Study:
    records = [StepRecord(**each) for each in result.details.get("steps", ())]
    return Study(rows=[*map(outcome_of, step_results(result))], steps=records)


def step_results(result: PlainResult) -> list[PlainResult]:
    """The rows of all steps are stored together, each with its `step` and `kind`."""
    by_step, bounds = grouped(result.rows, lambda row: row["step"]), iter(result.critical_values)
    kept = {k: StepRecord(**each) for k, each in enumerate(result.details.get("steps", ()), 1)}
    older = {k: StepRecord(None, own[0]["kind"], [*own[0]], 0, {}) for k, own in by_step.items()}
    named = result.details.get("parameters", {}).values()
    parameters = distinct(key for each in named for own in each.values() for key in own)
    found = []
    for number, step in (kept or older).items():
        rows = by_step.get(number, [])
        used = (key for key in parameters if any(row.get(key) is not None for row in rows))
        columns = distinct([*step.columns, *used])
        curves = [each for each in result.details.get("curves", ()) if each["step"] == number]
        found.append(
            replace(
                result,
                kind=step.kind,
                rows=[{key: row[key] for key in columns} for row in rows],
                details={**result.details, "curves": curves, **step.details},
                critical_values=[*itertools.islice(bounds, step.critical_values)],
            )
        )
    return found
