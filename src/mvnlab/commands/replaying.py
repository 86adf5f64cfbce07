"""`replay`: a stored run computed again without the cache, and how the two compare."""

from collections.abc import Container, Sequence
from dataclasses import replace
from typing import Any, Unpack

from mvnlab.commands.comparing import comparison_rows
from mvnlab.commands.critical_values import plan_critical, sources_of
from mvnlab.commands.differences import changes, compare_rows, worst_of
from mvnlab.commands.history import finished_run
from mvnlab.commands.reproducing import reproduction_rows
from mvnlab.commands.sources import stored_data
from mvnlab.commands.studying import PLANNERS, plan_steps, study_rows
from mvnlab.commands.testing import rows_of_test
from mvnlab.design import Design
from mvnlab.engine.streams import SCHEME
from mvnlab.errors import InputError, MvnlabError
from mvnlab.lab import Lab
from mvnlab.options import Options
from mvnlab.output.result import Result, uniform
from mvnlab.selection import select
from mvnlab.store.records import Row, Run


def replay(run: str | Result, *, data: Any = None, **options: Unpack[Options]) -> Result:
    """Recompute a run. The one row's `outcome` is "identical", "close" (to rounding) or "differs".

    `cause` names what changed since. `data` is the table, where it has moved or was never a file.
    A plugin file is loaded only if it is given as `plugin`. Nothing is written to the store.
    """
    with Lab(options | {"store": False}, reads_only=True) as lab:
        record = finished_run(lab, run)
        row = {"run": record.id, "kind": record.kind} | _replayed(lab, record, data)
        # The run's own notes were said when it was made.
        return replace(lab.result("replay", [row], run=record.id), notes=(), details={})


def _replayed(lab: Lab, record: Run, data: Any) -> Row:
    if record.scheme > SCHEME:
        raise MvnlabError(f"Run {record.id[:8]} was made by a newer mvnlab. Upgrade to replay it.")
    _require_plugins(lab, record)
    stored = lab.store.rows(record.id)
    if record.kind == "compare":
        found = [_replayed(lab, each, data) for each in _compared(lab, record)]
        found.append(
            compare_rows(stored, uniform(comparison_rows(lab, record.request))) | {"cause": None}
        )
        return worst_of(found) | {"rows": len(stored)}
    if record.kind == "test":
        dataset = stored_data(record, data)
        if dataset.sha256 != record.data_sha256:
            hashes = f"{dataset.sha256[:12]}, and was {str(record.data_sha256)[:12]}"
            return compare_rows(stored, None) | {
                "cause": f"The data changed: its SHA-256 hash is {hashes}."
            }
        selection = select(lab, (), everything=False, selected=_statistics(stored))
        rows = rows_of_test(lab, record.request, dataset, selection, stored)
    else:
        rows = _simulated(lab, record, stored)
    bounds = lab.store.critical_values(record.id), uniform(lab.critical_values)
    outcome = worst_of([compare_rows(stored, uniform(rows)), compare_rows(*bounds)])
    causes = changes(record, lab.recorder.components)
    if outcome["outcome"] == "differs" and not causes:
        causes = [
            "Nothing that the run records has changed: a plugin may use random numbers or files of "
            "its own."
        ]
    return outcome | {"cause": " ".join(causes) if outcome["outcome"] != "identical" else None}


def _compared(lab: Lab, record: Run) -> list[Run]:
    try:
        return [finished_run(lab, each) for each in record.request["runs"]]
    except InputError as error:
        raise InputError(f"A comparison replays only beside its runs. {error}") from None


def _simulated(lab: Lab, record: Run, stored: list[Row]) -> list[Row]:
    request = record.request
    if record.kind == "reproduce":
        return reproduction_rows(lab, request)
    if record.kind == "study":
        steps = [
            step | {"selected": _statistics([row for row in stored if row["step"] == number])}
            for number, step in enumerate(request["steps"], 1)
        ]
        return study_rows(steps, plan_steps(lab, steps))
    design = Design.of({**request, "selected": _statistics(stored)})
    if record.kind == "critical":
        return plan_critical(lab, design, sources_of(stored)).compute()
    if record.kind not in PLANNERS:
        raise MvnlabError(f"A {record.kind} run is from a newer mvnlab. Upgrade to replay it.")
    return PLANNERS[record.kind](lab, design).compute()


def _statistics(rows: Sequence[Row]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(row["statistic"] for row in rows))


def _require_plugins(lab: Lab, record: Run) -> None:
    catalog = lab.catalog
    tables: dict[str, Container[str]] = {
        "statistic": catalog.statistics,
        "alternative": catalog.alternatives,
        "paper": catalog.papers,
    }
    for used in record.components:
        if used.name.partition(":")[0].casefold() not in tables[used.role]:
            is_package = used.package not in (used.plugin, "object")
            remedy = (
                f"Install {used.package} {used.version}" if is_package else "Give it with --plugin"
            )
            raise InputError(
                f"Run {record.id[:8]} used the {used.role} {used.name} from the plugin "
                f"{used.plugin}, which is not loaded. {remedy}: a replay runs no code that you "
                "have not named."
            )
