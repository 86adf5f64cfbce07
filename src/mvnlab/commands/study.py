"""`study`: a whole design of simulations, from a TOML file."""

import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from mvnlab.arguments import FilePath, check_cells
from mvnlab.commands.common.design import Design, Plan
from mvnlab.commands.common.parameters import public
from mvnlab.commands.common.recording import recorded, unrecorded
from mvnlab.context import Context, current
from mvnlab.errors import InputError, suggestion
from mvnlab.output.numbers import duration_text
from mvnlab.result import Result
from mvnlab.results.records import DurationRow, Durations
from mvnlab.results.simulations import NullLaws, Powers, Study
from mvnlab.session import Session, timing
from mvnlab.store.records import Row, Run
from mvnlab.wording import counted

_COMMON = ("statistic", "all", "n", "p", "alpha", "replications", "seed", "covariance")
_POWER = ("alternative", "critical", "null_replications", "target")
_PLURALS = {"statistics": "statistic", "alternatives": "alternative"}
_LARGEST_FILE = 2**20


@public(
    file="A TOML file.",
    dry_run="Only check the file, and estimate each step's time.",
    replications="Samples to simulate. Default: the file's.",
    seed="The random seed. Default: the file's.",
)
def study(
    file: FilePath,
    *,
    dry_run: bool = False,
    replications: int | None = None,
    seed: int | None = None,
    db: FilePath | None = None,
    store: bool = True,
    plugin: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str | None = None,
    command: str | None = None,
    context: Context | None = None,
) -> Result:
    """Run a file's `[[simulate]]`, `[[critical]]`, `[[size]]` and `[[power]]` steps as one run.

    A step's keys are the arguments of the function of its name. Keys at the top of the file serve
    every step. The whole file is checked first.

    Returns
    -------
    The rows of all steps, each with its `step` and `kind`.

    Examples
    --------
    >>> _ = Path("design.toml").write_text('statistic = "zm"\\nn = [20, 50]\\np = 2\\n[[size]]')
    >>> [row["n"] for row in mvnlab.study("design.toml", replications=500)]
    [20, 50]
    """
    overrides = {"replications": replications, "seed": seed}
    own_label, steps = _read(Path(file), {k: v for k, v in overrides.items() if v is not None})
    with Session(replace(current(), label=current().label or own_label)) as session:
        plans, rows = _plans(session, steps, [*map(Design.from_request, steps)]), []
        for number, (step, plan) in enumerate(zip(steps, plans, strict=True), 1):
            cells = sum(len(order.wanted) for order in plan.orders)
            seconds = sum(timing.seconds(order, session.workers) for order in plan.orders)
            rows.append(DurationRow(number, step["kind"], cells, seconds))
        check_cells(sum(row.cells for row in rows))
        session.announce(
            f"The study is in order: {counted(len(steps), 'step')}, estimated at "
            f"{duration_text(sum(row.seconds for row in rows))} on "
            f"{counted(session.workers, 'core')}, less whatever is stored."
        )
        if dry_run:
            remarks = [each for plan in plans for each in plan.remarks]
            return unrecorded(session, Durations(rows=rows, remarks=remarks))
        seeds = {step["seed"] for step in steps}
        request = {"steps": steps, "seed": seeds.pop() if len(seeds) == 1 else None}
        return recorded(session, Study, request, lambda: _computed(plans))


def replay_study(session: Session, run: Run, stored: Study, data: Any) -> Study:
    steps = run.request["steps"]
    return _computed(_plans(session, steps, [*map(Design.from_request, steps, stored.rows)]))


def _planners() -> dict[str, Callable[[Session, Design], Plan]]:
    # Imported here because the table lists this command too.
    from mvnlab.kinds import KINDS

    return {name: kind.plan for name, kind in KINDS.items() if kind.plan}


def _plans(session: Session, steps: Sequence[Row], designs: Sequence[Design]) -> list[Plan]:
    plans = []
    for number, (step, design) in enumerate(zip(steps, designs, strict=True), 1):
        try:
            plans.append(_planners()[step["kind"]](session, design))
        except InputError as error:
            raise InputError(f"In step {number}, [[{step['kind']}]]: {error}") from None
    return plans


def _computed(plans: Sequence[Plan]) -> Study:
    steps = [plan.compute() for plan in plans]
    return Study(
        rows=steps,
        critical_values=[row for step in steps for row in step.critical_values],
        remarks=[remark for step in steps for remark in step.remarks],
        histograms=[h for step in steps if isinstance(step, NullLaws) for h in step.histograms],
        pairing={
            k: v for step in steps if isinstance(step, Powers) for k, v in step.pairing.items()
        },
    )


def _read(path: Path, overrides: Mapping[str, Any]) -> tuple[str | None, list[dict[str, Any]]]:
    document, planners = _parsed(path), _planners()
    label = document.pop("label", None)
    tables = {
        kind: document.pop(kind)
        for kind in list(document)
        if kind in planners and not isinstance(document[kind], str)
    }
    defaults = _settings(
        document, (*_COMMON, *_POWER), f"At the top of {path.name}", ("label", *planners)
    )
    steps: list[dict[str, Any]] = []
    for kind, entries in tables.items():
        known = (*_COMMON, *_POWER) if kind == "power" else _COMMON
        for entry in entries if isinstance(entries, list) else [entries]:
            where = f"In step {len(steps) + 1}, [[{kind}]]"
            if not isinstance(entry, dict):
                raise InputError(
                    f"{where}: write [[{kind}]] on a line of its own, with its keys below."
                )
            given = (
                {k: v for k, v in defaults.items() if k in known}
                | _settings(entry, known, where)
                | dict(overrides)
            )
            if (
                isinstance(stated := given.get("covariance"), str)
                and (path.parent / stated).is_file()
            ):
                given["covariance"] = path.parent / stated
            try:
                steps.append({"kind": kind} | asdict(Design.from_request(given)))
            except InputError as error:
                raise InputError(f"{where}: {error}") from None
    if not steps:
        raise InputError(
            f"{path.name} has no steps. Add one of {', '.join(f'[[{k}]]' for k in planners)}."
        )
    return label and str(label), steps


def _parsed(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
        if len(content) > _LARGEST_FILE:
            raise InputError(f"{path.name} is too large to be a study file.")
        return tomllib.loads(
            content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        )
    except OSError as error:
        raise InputError(f"Cannot read the study file {path}: {error.strerror}.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path.name} is not valid TOML: {error}.") from None


def _settings(
    table: Mapping[str, Any], known: Sequence[str], where: str, also: Sequence[str] = ()
) -> dict[str, Any]:
    settings = {_PLURALS.get(key, key.replace("-", "_")): value for key, value in table.items()}
    for key in settings:
        if key in ("plugin", "plugins"):
            raise InputError(f"{where}: a study file runs no code. Give plugins with --plugin.")
        if key not in known:
            near = suggestion(key, [*known, *also])
            raise InputError(
                f"{where}: unknown key {key!r}.{near} The keys are {', '.join(known)}."
            )
    if not isinstance(settings.get("all", False), bool):
        raise InputError(f"{where}: all is true or false.")
    return settings
