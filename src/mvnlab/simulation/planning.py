"""A kind whose request is a `Design` gets its replay and its study step from its planner."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

from mvnlab.kinds import Plan, Step
from mvnlab.results.outcome import Outcome
from mvnlab.session import Session
from mvnlab.simulation.design import KEYS, Design
from mvnlab.store.records import Run

Planner = Callable[[Session, Design], Plan]


def replay_by(plan: Planner) -> Callable[[Session, Run, Outcome, Any], Outcome]:
    def replay(session: Session, run: Run, stored: Outcome, data: Any) -> Outcome:
        return plan(session, Design.from_request(run.request, stored)).compute()

    return replay


def step_by(plan: Planner, keys: Sequence[str] = KEYS) -> Step:
    return Step(
        keys,
        lambda given: asdict(Design.from_request(given)),
        lambda session, request, study: plan(session, Design.from_request(request, study.stored)),
    )
