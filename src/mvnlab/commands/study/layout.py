"""A study as text: each step as its own kind prints it."""

from mvnlab.commands.study.outcome import Study
from mvnlab.kinds import layout
from mvnlab.output.escaping import visible
from mvnlab.output.tables import Block
from mvnlab.results.outcome import Outcome


def steps_by_heading(study: Study) -> dict[str, Outcome]:
    names = {k: f", {visible(step.name)}" for k, step in enumerate(study.steps, 1) if step.name}
    steps = enumerate(study.rows, 1)
    return {f"Step {k}{names.get(k, '')}: {step.kind}": step for k, step in steps}


def study_layout(study: Study) -> list[Block]:
    steps = steps_by_heading(study).items()
    return [block for heading, step in steps for block in (heading, *layout(step))]
