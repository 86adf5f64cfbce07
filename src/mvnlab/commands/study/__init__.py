"""`study`: a whole design of simulations, tests and comparisons, from a TOML file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mvnlab.arguments import FilePath, check_cells
from mvnlab.calls.parameters import public
from mvnlab.calls.recording import recorded, unrecorded
from mvnlab.commands.power.outcome import Powers
from mvnlab.commands.simulate.outcome import NullLaws
from mvnlab.commands.study import package
from mvnlab.commands.study.layout import steps_by_heading, study_layout
from mvnlab.commands.study.outcome import StepRecord, Study, read_study
from mvnlab.commands.study.presentation import in_step
from mvnlab.commands.study.study_file import read_steps, step_kinds
from mvnlab.context import Context, current
from mvnlab.errors import suggestion as suggestion
from mvnlab.kinds import InStudy, Kind, Plan, register
from mvnlab.output.numbers import duration_text
from mvnlab.result import Result
from mvnlab.results.outcome import Outcome
from mvnlab.session import Session
from mvnlab.simulation.design import Design as Design
from mvnlab.simulation.durations import durations
from mvnlab.store.records import Row, Run
from mvnlab.wording import counted


@public(
    file="A TOML file.",
    out="A folder to write the replication package to: each step's table, CSV and figure, the "
    "run, the plugins' source, and a README on how to check it all.",
    dry_run="Only check the file, and estimate each step's time.",
    replications="Samples to simulate. Default: the file's.",
    seed="The random seed. Default: the file's.",
)
def study(
    file: FilePath,
    *,
    out: FilePath | None = None,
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
    """Run all the steps of a file as one run, and write a paper's material if asked.

    The steps are `[[simulate]]`, `[[critical]]`, `[[size]]`, `[[power]]`, `[[surface]]`, `[[test]]`
    and `[[compare]]`. A step's keys are the arguments of the function of its name. Keys at the top
    of the file serve every step. The whole file is checked first.

    Returns
    -------
    The rows of all steps, each with its `step` and `kind`, and its `step_name` if any has one.

    Examples
    --------
    >>> _ = Path("design.toml").write_text('statistic = "zm"\\nn = [20, 50]\\np = 2\\n[[size]]')
    >>> [row["n"] for row in mvnlab.study("design.toml", replications=500)]
    [20, 50]
    """
    overrides = {"replications": replications, "seed": seed}
    own_label, steps = read_steps(Path(file), {k: v for k, v in overrides.items() if v is not None})
    with Session(replace(current(), label=current().label or own_label)) as session:
        session.populations.folder = Path(file).parent
        if out is not None:
            package.check_destination(session, Path(out), steps)
        done: list[Outcome] = []
        plans = _plans(session, steps, [InStudy(steps, done)] * len(steps))
        for step, plan in zip(steps, plans, strict=True):
            step.update(plan.data)
        estimate = durations(session, *zip((step["kind"] for step in steps), plans, strict=True))
        rows = estimate.rows
        check_cells(sum(row.cells for row in rows))
        session.announce(
            f"The study is in order: {counted(len(steps), 'step')}, estimated at "
            f"{duration_text(sum(row.seconds for row in rows))} on "
            f"{counted(session.workers, 'core')}, less whatever is stored."
        )
        if dry_run:
            return unrecorded(session, estimate)
        seeds = {step["seed"] for step in steps if "seed" in step}
        request = {"steps": steps, "seed": seeds.pop() if len(seeds) == 1 else None}
        data = _only_table(plans)
        result = recorded(session, Study, request, lambda: _computed(steps, plans, done), **data)
        if out is not None:
            package.write(session, result, Path(out))
        return result


def _only_table(plans: Sequence[Plan]) -> Row:
    """The run's own record of its data, if its steps tested just one table."""
    keys = "data_sha256", "data_path"
    tables = {tuple(plan.data[key] for key in keys) for plan in plans if plan.data}
    return dict(zip(keys, tables.pop(), strict=True)) if len(tables) == 1 else {}


def replay_study(session: Session, run: Run, stored: Study, data: Any) -> Study:
    steps, done = run.request["steps"], list[Outcome]()
    places = [InStudy(steps, done, run.step(k), own, data) for k, own in enumerate(stored.rows, 1)]
    return _computed(steps, _plans(session, steps, places), done)


def _plans(session: Session, steps: Sequence[Row], places: Sequence[InStudy]) -> list[Plan]:
    plans = []
    for number, (step, place) in enumerate(zip(steps, places, strict=True), 1):
        with in_step(number, step):
            plans.append(step_kinds()[step["kind"]].plan(session, step, place))
    return plans


def _computed(requests: Sequence[Row], plans: Sequence[Plan], steps: list[Outcome]) -> Study:
    """`steps` gains each outcome in turn, for the steps that follow to read."""
    records = []
    for number, (request, plan) in enumerate(zip(requests, plans, strict=True), 1):
        with in_step(number, request):
            steps.append(plan.compute())
        records.append(StepRecord.of(request.get("name"), steps[-1]))
    return Study(
        rows=steps,
        steps=records,
        critical_values=[row for step in steps for row in step.critical_values],
        remarks=[remark for step in steps for remark in step.remarks],
        histograms=[h for step in steps if isinstance(step, NullLaws) for h in step.histograms],
        curves=[
            replace(curve, step=number)
            for number, step in enumerate(steps, 1)
            for curve in getattr(step, "curves", ())
        ],
        pairing={
            k: v for step in steps if isinstance(step, Powers) for k, v in step.pairing.items()
        },
    )


register(
    Kind(
        Study,
        study_layout,
        title="Simulation study",
        replay=replay_study,
        parts=steps_by_heading,
        read=read_study,
    )
)
