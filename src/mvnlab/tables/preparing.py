"""From a table as it was read to the groups to test, each with its preparation."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvnlab import arguments
from mvnlab.errors import InputError, MvnlabError
from mvnlab.numerics.floats import Floats
from mvnlab.preparation import Preparation, PreparedGroup
from mvnlab.preparation.curves import Curve
from mvnlab.preparation.grids import Grid, Grids, find_grid, group_grids, stated_grid
from mvnlab.preparation.models import GroupMeans, Model, Regression, SeparateCovariances
from mvnlab.preparation.recording import Recording
from mvnlab.preparation.rules import RULES
from mvnlab.preparation.transformation import transformed
from mvnlab.reading import Dataset, Group
from mvnlab.reading.transforms import notes_on_powers


@dataclass(frozen=True)
class Preparing:
    """What the user asked to be done to the table once it is read."""

    residuals: bool = False
    separate_covariances: bool = False
    rounding: tuple[str, ...] = ()
    seed: int = 0
    rules: int = RULES

    @classmethod
    def of_run(cls, request: Mapping[str, Any]) -> "Preparing":
        """By the rules that a stored run was made with."""
        if (rules := request.get("rules", 1)) > RULES:
            raise MvnlabError("This run was made by a newer mvnlab. Upgrade to use it.")
        return replace(cls.of(request), rules=rules)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Preparing":
        """From a function's arguments."""
        rounding = given.get("rounding")
        if isinstance(rounding, Mapping):
            rounding = [f"{column}={step}" for column, step in rounding.items()]
        found = cls(
            bool(given.get("residuals")),
            bool(given.get("separate_covariances")),
            tuple(map(str, arguments.as_list(rounding))),
            arguments.seed(given.get("seed")),
        )
        if found.separate_covariances and not found.residuals:
            raise InputError("--separate-covariances goes with --by and --residuals.")
        if found.separate_covariances and given.get("covariates"):
            raise InputError(
                "--covariates and --separate-covariances have no valid null law together: slopes "
                "that groups share depend on all their covariances. Without --residuals, each "
                "group is tested with slopes and a covariance of its own."
            )
        return found


def prepared(dataset: Dataset, preparing: Preparing) -> list[PreparedGroup]:
    parts = _parts(dataset, preparing)
    grids, is_stated = _grids(dataset, preparing)
    sources = [_to_pool(dataset)] if parts[0][1].sizes else [[group] for group in dataset.groups]
    recordings = [
        Recording(
            _recorded(group),
            Grids.of([grids[g.name] for g in own], [len(g.values) for g in own]),
            dataset.transformation,
        )
        for (group, _), own in zip(parts, sources, strict=True)
    ]
    with np.errstate(all="ignore"):
        information = [
            np.nan_to_num(recording.information(model))
            if recording.is_fitted and _can_fit(group, model)
            else 0.0
            for recording, (group, model) in zip(recordings, parts, strict=True)
        ]
    total, groups = sum(information), []
    for (group, model), recording, own, source in zip(
        parts, recordings, information, sources, strict=True
    ):
        shared = replace(recording, elsewhere=np.maximum(total - own, 0), is_stated=is_stated)
        preparation = Preparation(group.values, shared, model, preparing.seed, preparing.rules)
        named = {each.name: grids[each.name] for each in source}
        groups.append(
            PreparedGroup(group.name, preparation, group.row_numbers, group.dropped, named)
        )
    return groups


def fitted_to_model(dataset: Dataset, preparing: Preparing) -> Dataset:
    """With covariates, the powers of a transformation are those that suit the residuals."""
    transformation = dataset.transformation
    if not (dataset.covariates and transformation and transformation.powers):
        return dataset
    recorded = np.concatenate([_recorded(group) for group in dataset.groups])
    curve, parts = Curve(transformation, recorded.T), _parts(dataset, preparing)
    deviances = [curve.deviance(_recorded(g).T, model) for g, model in parts if _can_fit(g, model)]
    with np.errstate(all="ignore"):
        powers = curve.searched_powers(deviances)[:, 0].tolist()
    one_group = np.zeros(len(recorded), dtype=np.intp)
    transformation, values = transformed(transformation.name, recorded, one_group, powers)
    blocks = np.split(values, np.cumsum([len(group.values) for group in dataset.groups])[:-1])
    lambdas = dict(zip(dataset.columns, transformation.powers, strict=True))
    outdated = notes_on_powers(dataset.reading["lambdas"])
    return replace(
        dataset,
        groups=tuple(replace(g, values=own) for g, own in zip(dataset.groups, blocks, strict=True)),
        reading={**dataset.reading, "lambdas": lambdas},
        notes=(*(n for n in dataset.notes if n not in outdated), *notes_on_powers(lambdas)),
        transformation=transformation,
    )


def _recorded(group: Group) -> Floats:
    return group.values if group.recorded is None else group.recorded


def _can_fit(group: Group, model: Model) -> bool:
    return len(group.values) >= model.rank + 2


def _parts(dataset: Dataset, preparing: Preparing) -> list[tuple[Group, Model]]:
    """The rows that are tested together, each with the model of its means."""
    parts = [(group, Model()) for group in dataset.groups]
    if preparing.residuals and dataset.groups[0].name is not None:
        parts = [_pooled(dataset, preparing.separate_covariances)]
    elif preparing.residuals and (preparing.separate_covariances or not dataset.covariates):
        raise InputError(
            "--residuals tests the residuals from group means. Name the groups with --by."
        )
    return [
        (g, model if g.design is None or not len(g.design) else Regression.of(model, g.design))
        for g, model in parts
    ]


def _to_pool(dataset: Dataset) -> list[Group]:
    # In order of size, so that one stored null law serves every ordering of the groups.
    return sorted((g for g in dataset.groups if len(g.values) > 1), key=lambda g: len(g.values))


def _pooled(dataset: Dataset, separate: bool) -> tuple[Group, Model]:
    groups = _to_pool(dataset)
    if not groups or len(groups[-1].values) < 3:
        raise InputError(
            "--residuals needs a group of at least 3 rows: those of pairs mirror each other."
        )
    values = np.concatenate([group.values for group in groups])
    designs = [group.design for group in groups if group.design is not None]
    pooled = Group(
        None,
        values,
        np.concatenate([group.row_numbers for group in groups]),
        dataset.dropped,
        np.concatenate([*map(_recorded, groups)]) if dataset.transformation else values,
        design=np.concatenate(designs) if designs else None,
    )
    sizes = tuple(len(group.values) for group in groups)
    return pooled, (SeparateCovariances if separate else GroupMeans)(sizes)


def _grids(
    dataset: Dataset, preparing: Preparing
) -> tuple[dict[str | None, tuple[Grid | None, ...]], bool]:
    """Each group's grid in each column, and whether the user stated any."""
    words = [
        word.strip() for entry in preparing.rounding for word in _split(entry, dataset.columns)
    ]
    steps = dict(
        each for word in words if word not in ("auto", "none") for each in _stated(word, dataset)
    )
    sizes, grids = [len(group.values) for group in dataset.groups], list[list[Grid | None]]()
    for k, name in enumerate(dataset.columns):
        if not steps.get(k, "none" not in words):
            grids.append([None] * len(sizes))
            continue
        column = np.concatenate([_recorded(group)[:, k] for group in dataset.groups])
        if k not in steps and preparing.rules > 1:
            grids.append(group_grids(column, sizes))
        elif k not in steps or not len(column := column[~np.isnan(column)]):
            grids.append([find_grid(column)] * len(sizes))
        elif (grid := stated_grid(column, steps[k])).holds(column).mean() > 0.55:
            grids.append([grid] * len(sizes))
        else:
            raise InputError(
                f"--rounding: the values of {name!r} are not in steps of {steps[k]:g}."
            )
    names = (group.name for group in dataset.groups)
    return dict(zip(names, zip(*grids, strict=True), strict=True)), any(steps.values())


def _split(entry: str, columns: Sequence[str]) -> list[str]:
    return [entry] if entry.rpartition("=")[0] in columns else entry.split(",")


def _stated(word: str, dataset: Dataset) -> list[tuple[int, float]]:
    """The value of a long table stands for all its occasions."""
    from mvnlab.reading.names import find_column

    name, _, text = word.rpartition("=")
    try:
        step = float(text)
    except ValueError:
        step = math.nan
    if not name or not 0 <= step < math.inf:
        raise InputError(f"--rounding takes auto, none or COLUMN=STEP, not {word!r}.")
    if name in (values := dataset.reading.get("value", [])):
        count = len(dataset.columns) // len(values)
        return [(values.index(name) * count + k, step) for k in range(count)]
    return [(find_column(name, list(dataset.columns), "--rounding"), step)]
