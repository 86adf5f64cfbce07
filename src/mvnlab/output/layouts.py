"""Which tables and sentences stand for each kind of result."""

from collections.abc import Callable
from dataclasses import replace

from mvnlab.output import layout_comparisons as comparisons
from mvnlab.output import layout_data as data
from mvnlab.output import layout_records as records
from mvnlab.output import layout_simulations as simulations
from mvnlab.output.result import Result
from mvnlab.output.tables import Aside, Block, fields, flat, grouped


def blocks_of(result: Result) -> list[Block]:
    blocks = records.provenance(result) if result.recalled else []
    blocks += body_of(result)
    # A test names its run earlier, so that it ends in its verdict.
    if result.run and result.provenance and not result.recalled and result.kind != "test":
        blocks.append(Aside(f"Stored as run {result.run[:8]}."))
    return blocks


def body_of(result: Result) -> list[Block]:
    if not result.rows and result.kind != "outliers":
        return (
            [] if result.recalled else ["No runs match." if result.kind == "runs" else "Nothing."]
        )
    return _LAYOUTS.get(result.kind, _as_it_is)(result)


def _study(result: Result) -> list[Block]:
    blocks: list[Block] = []
    for (step, kind), rows in grouped(result.rows, "step", "kind").items():
        blocks += [
            f"Step {step}: {kind}",
            *body_of(replace(result, kind=str(kind), rows=rows, critical_values=[])),
        ]
    return blocks


def _as_it_is(result: Result) -> list[Block]:
    first, *rest = result.rows[0]
    return [flat("", result.rows, fields(first), fields(*rest))]


_LAYOUTS: dict[str, Callable[[Result], list[Block]]] = {
    "test": data.test,
    "outliers": data.outliers,
    "simulate": simulations.simulate,
    "critical": lambda result: simulations.critical(result.rows),
    "size": lambda result: simulations.size(result.rows),
    "power": simulations.power,
    "reproduce": comparisons.reproduce,
    "compare": comparisons.compare,
    "study": _study,
    "estimate": records.estimate,
    "runs": records.runs,
    "replay": records.replay,
    "list": records.listing,
    "describe": records.description,
    "check": records.checks,
    "written": records.written,
    "path": lambda result: [result.rows[0]["path"]],
}
