"""`study`: a whole design of simulations, from a TOML file."""

import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, Unpack

from mvnlab.commands.critical_values import plan_critical
from mvnlab.commands.power_study import plan_power
from mvnlab.commands.simulating import Plan, plan_simulate
from mvnlab.commands.true_size import plan_size
from mvnlab.design import Design
from mvnlab.errors import InputError, suggestion
from mvnlab.lab import Lab
from mvnlab.options import FilePath, Options, check_cells
from mvnlab.output.numbers import duration_text
from mvnlab.output.result import Result
from mvnlab.store.records import Row

PLANNERS: dict[str, Callable[[Lab, Design], Plan]] = {
    "simulate": plan_simulate,
    "critical": plan_critical,
    "size": plan_size,
    "power": plan_power,
}

_COMMON = ("statistic", "all", "n", "p", "alpha", "replications", "seed", "covariance")
_POWER = ("alternative", "critical", "null_replications", "target")
_PLURALS = {"statistics": "statistic", "alternatives": "alternative"}
_LARGEST_FILE = 2**20


def study(
    file: FilePath,
    *,
    dry_run: bool = False,
    replications: int | None = None,
    seed: int | None = None,
    **options: Unpack[Options],
) -> Result:
    """Run a file's `[[simulate]]`, `[[critical]]`, `[[size]]` and `[[power]]` steps as one run.

    A step's keys are the arguments of the function of its name; keys at the top of the file are
    defaults for every step. `replications` and `seed` override the file's. The whole file is
    checked first, and with `dry_run` the rows only estimate each step's time.
    """
    overrides = {
        name: value
        for name, value in (("replications", replications), ("seed", seed))
        if value is not None
    }
    label, steps = _read(Path(file), overrides)
    options["label"] = options.get("label") or label
    with Lab(options) as lab:
        plans = plan_steps(lab, steps)
        estimates = [
            {
                "step": number,
                "kind": step["kind"],
                "cells": sum(len(order.wanted) for order in plan.orders),
                "seconds": sum(order.nanoseconds for order in plan.orders) / 1e9 / lab.workers,
            }
            for number, (step, plan) in enumerate(zip(steps, plans, strict=True), 1)
        ]
        check_cells(sum(estimate["cells"] for estimate in estimates))
        lab.announce(
            f"The study is in order: {len(steps)} step{'s' * (len(steps) > 1)}, estimated at "
            f"{duration_text(sum(each['seconds'] for each in estimates))} on {lab.workers} "
            f"core{'s' * (lab.workers > 1)}, less whatever is stored."
        )
        if dry_run:
            return lab.result("estimate", estimates)
        seeds = {step["seed"] for step in steps}
        request = {"steps": steps, "seed": seeds.pop() if len(seeds) == 1 else None}
        return lab.record("study", request, lambda: study_rows(steps, plans))


def plan_steps(lab: Lab, steps: Sequence[Mapping[str, Any]]) -> list[Plan]:
    plans = []
    for number, step in enumerate(steps, 1):
        try:
            plans.append(PLANNERS[step["kind"]](lab, Design.of(step)))
        except InputError as error:
            raise InputError(f"In step {number}, [[{step['kind']}]]: {error}") from None
    return plans


def study_rows(steps: Sequence[Mapping[str, Any]], plans: Sequence[Plan]) -> list[Row]:
    return [
        {"step": number, "kind": step["kind"]} | row
        for number, (step, plan) in enumerate(zip(steps, plans, strict=True), 1)
        for row in plan.compute()
    ]


def _read(path: Path, overrides: Mapping[str, Any]) -> tuple[str | None, list[dict[str, Any]]]:
    document = _parsed(path)
    label = document.pop("label", None)
    tables = {
        kind: document.pop(kind)
        for kind in list(document)
        if kind in PLANNERS and not isinstance(document[kind], str)
    }
    defaults = _settings(
        document, (*_COMMON, *_POWER), f"At the top of {path.name}", ("label", *PLANNERS)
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
                steps.append({"kind": kind} | asdict(Design.of(given)))
            except InputError as error:
                raise InputError(f"{where}: {error}") from None
    if not steps:
        raise InputError(
            f"{path.name} has no steps. Add one of {', '.join(f'[[{k}]]' for k in PLANNERS)}."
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
