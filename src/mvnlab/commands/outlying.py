"""`outliers`: the rows that lie far from the bulk of a table."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import NDArray

from mvnlab import options as checks
from mvnlab.commands.screening import relay_remarks, screened
from mvnlab.commands.sources import DataOptions, data_details, data_record, load_data, split_options
from mvnlab.engine.streams import DEFAULT_SEED
from mvnlab.errors import InputError
from mvnlab.lab import Lab
from mvnlab.options import Levels
from mvnlab.output.result import Result
from mvnlab.reading import Dataset, Group
from mvnlab.store.records import Row

if TYPE_CHECKING:
    from mvnlab.report.outliers import Outliers


def outliers(
    data: Any = None,
    *,
    example: str | None = None,
    alpha: Levels = 0.05,
    seed: int | None = None,
    top: int = 0,
    **options: Unpack[DataOptions],
) -> Result:
    """List the rows whose robust squared distance is past a cut-off, the farthest first.

    `alpha` is the chance that a normal sample has any such row. `top` lists at least so many rows
    of each group, outlying or not. Nothing is stored, since distances tell of single rows.
    """
    common, reading = split_options(options)
    request = {
        "alpha": checks.one_level(alpha),
        "seed": checks.seed_or(seed, DEFAULT_SEED),
        "top": checks.integer(top, "top", 0, checks.MOST_ROWS),
    }
    with Lab(common) as lab:
        dataset = load_data(lab, data, example, reading)
        # The record is for a report to quote. It never reaches the store.
        command = common.get("command") or ""
        lab.recorder.begin("outliers", request | asdict(reading), command, **data_record(dataset))
        record = replace(lab.recorder.run, status="finished")
        with lab.progress.fraction("Fitting the robust covariance"):
            rows = _rows(lab, dataset, request)
        return replace(lab.result("outliers", rows), provenance=record, dataset=dataset)


def _rows(lab: Lab, dataset: Dataset, request: Mapping[str, Any]) -> list[Row]:
    relay_remarks(lab, dataset)
    rows: list[Row] = []
    groups: list[Row] = []
    for group in dataset.groups:
        summary: Row = {"name": group.name, "n": len(group.values), "dropped": group.dropped}
        try:
            found = _search(lab, dataset, group, request)
        except InputError as error:
            groups.append(summary | {"problem": str(error)})
            continue
        fields: dict[str, NDArray[Any]] = {
            "row": group.row_numbers,
            "distance": found.distances,
            "classical_distance": found.classical,
        }
        drawn, listed = found.drawn(), max(len(found.flagged), request["top"])
        summary |= {"method": found.method, "cutoff": found.cutoff, "flagged": len(found.flagged)}
        summary["points"] = {name: values[drawn].tolist() for name, values in fields.items()}
        groups.append(summary | {"problem": None})
        rows += [
            {"group": group.name}
            | {name: values[index] for name, values in fields.items()}
            | {"cutoff": found.cutoff, "outlier": found.distances[index] > found.cutoff}
            for index in np.argsort(-found.distances, kind="stable")[:listed]
        ]
    searched = [each for each in groups if not each["problem"]]
    for each in (each for each in groups if each["problem"]):
        where = "" if each["name"] is None else f"Group {each['name']} cannot be searched. "
        if not searched:
            raise InputError(where + each["problem"])
        lab.warn(where + each["problem"])
    lab.details |= data_details(dataset)
    lab.details |= {"groups": groups, "alpha": request["alpha"], "verdict": _count(searched)}
    return rows


def _search(lab: Lab, dataset: Dataset, group: Group, request: Mapping[str, Any]) -> "Outliers":
    """Screening comes second, since one wild row can make sound columns look collinear."""
    from mvnlab.numerics.mahalanobis import SingularError
    from mvnlab.report.outliers import find

    checks.check_size(*group.values.shape)
    try:
        return find(
            group.values, alpha=request["alpha"], seed=request["seed"], columns=dataset.columns
        )
    except SingularError:
        # Its error names the columns.
        screened(lab, replace(dataset, groups=(replace(group, name=None),)))
        raise


def _count(searched: list[Row]) -> str:
    flagged, n = (sum(group[field] for group in searched) for field in ("flagged", "n"))
    count = f"{flagged:,} of {n:,}" if flagged else f"None of the {n:,}"
    return f"{count} rows {'lie' if flagged > 1 else 'lies'} past the cut-off."
