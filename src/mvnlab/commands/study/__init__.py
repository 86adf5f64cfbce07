"""`study`: a whole design of simulations, from a TOML file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mvnlab.arguments import FilePath, check_cells
from mvnlab.calls.parameters import public
from mvnlab.calls.recording import recorded, unrecorded
from mvnlab.commands.power.outcome import Powers
from mvnlab.commands.simulate.outcome import NullLaws
from mvnlab.commands.study.layout import durations_layout, steps_by_heading, study_layout
from mvnlab.commands.study.outcome import DurationRow, Durations, Study, read_study
from mvnlab.commands.study.study_file import read_steps, step_kinds
from mvnlab.context import Context, current
from mvnlab.errors import InputError
from mvnlab.errors import suggestion as suggestion
from mvnlab.kinds import Kind, Plan, register
from mvnlab.output.numbers import duration_text
from mvnlab.result import Result
from mvnlab.results.outcome import Outcome
from mvnlab.session import Session, timing
from mvnlab.simulation.design import Design as Design
from mvnlab.store.records import Row, Run
from mvnlab.wording import counted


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
    own_label, steps = read_steps(Path(file), {k: v for k, v in overrides.items() if v is not None})
    with Session(replace(current(), label=current().label or own_label)) as session:
        session.populations.folder = Path(file).parent
        plans, rows = _plans(session, steps, [None] * len(steps)), []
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
    return _computed(_plans(session, steps, stored.rows))


def _plans(session: Session, steps: Sequence[Row], stored: Sequence[Outcome | None]) -> list[Plan]:
    plans = []
    for number, (step, outcome) in enumerate(zip(steps, stored, strict=True), 1):
        try:
            plans.append(step_kinds()[step["kind"]].plan(session, step, outcome))
        except InputError as error:
            raise error.after(f"In step {number}, [[{step['kind']}]]: ") from None
    return plans


def _computed(plans: Sequence[Plan]) -> Study:
    steps = [plan.compute() for plan in plans]
    return Study(
        rows=steps,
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
register(Kind(Durations, durations_layout))
