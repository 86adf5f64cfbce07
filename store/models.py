"""The tables. A change here needs a revision in `migrations/versions`, and a new HEAD."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from sqlalchemy import (
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    LargeBinary,
    MetaData,
    Table,
)

from mvnlab.store.columns import AnyText, JsonText, UtcTime, Whole

HEAD = "0002"
VERSION_TABLE = "mvnlab_version"

metadata = MetaData()
T = TypeVar("T")


def batches(values: Iterable[T]) -> Iterator[list[T]]:
    """The distinct values, in lists short enough for an IN clause."""
    distinct = list(dict.fromkeys(values))
    for start in range(0, len(distinct), 400):
        yield distinct[start : start + 400]


def _owner(name: str, target: str) -> Column[Any]:
    return Column(name, AnyText, ForeignKey(target, ondelete="CASCADE"), primary_key=True)


def _required(kind: Any, names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names.split()]


def _optional(kind: Any, names: str) -> list[Column[Any]]:
    return [Column(name, kind) for name in names.split()]


runs = Table(
    "runs",
    metadata,
    Column("id", AnyText, primary_key=True),
    *_required(AnyText, "kind status command"),
    Column("label", AnyText),
    Column("seed", Whole),
    Column("scheme", Whole, nullable=False),
    Column("started_at", UtcTime, nullable=False),
    Column("finished_at", UtcTime),
    *_optional(AnyText, "data_sha256 data_path"),
    Column("data_reading", JsonText),
    *_required(JsonText, "request environment details"),
    Column("note", AnyText),
    Index("runs_by_start", "started_at"),
)

components = Table(
    "components",
    metadata,
    _owner("run_id", "runs.id"),
    Column("position", Whole, primary_key=True),
    *_required(AnyText, "role name plugin package version fingerprint"),
    Column("statistic_version", Whole),
    Column("source_id", AnyText),
)

versions = Table(
    "versions",
    metadata,
    Column("name", AnyText, primary_key=True),
    Column("version", Whole, primary_key=True),
    *_required(AnyText, "digest fingerprint"),
    Column("definition", JsonText),
    Column("latest", Boolean, nullable=False),
)

sources = Table(
    "sources",
    metadata,
    Column("id", AnyText, primary_key=True),
    Column("position", Whole, primary_key=True),
    *_required(AnyText, "path content"),
)

results = Table(
    "results",
    metadata,
    _owner("run_id", "runs.id"),
    Column("position", Whole, primary_key=True),
    *_optional(AnyText, "statistic group alternative method checksum"),
    *_optional(Whole, "n p replications seed"),
    *_optional(Double, "alpha value log_value p_value asymptotic_p power size se"),
    *_optional(Double, "mean variance skewness kurtosis lower upper"),
    Column("reject", Boolean),
    Column("row_json", JsonText, nullable=False),
)

critical_values = Table(
    "critical_values",
    metadata,
    _owner("run_id", "runs.id"),
    Column("position", Whole, primary_key=True),
    Column("statistic", AnyText),
    *_optional(Whole, "n p replications seed"),
    *_optional(Double, "alpha lower upper lower_se upper_se"),
    Column("row_json", JsonText, nullable=False),
)

tidy_results = Table(
    "tidy_results",
    metadata,
    _owner("run_id", "runs.id"),
    Column("position", Whole, primary_key=True),
    Column("kind", AnyText, primary_key=True),
    *_required(AnyText, "name statistic"),
    *_optional(AnyText, "group alternative method critical covariance alternative_covariance"),
    Column("setting", AnyText),
    *_optional(Whole, "version n p replications null_replications seed"),
    *_optional(Double, "alpha value log_value p_value p_value_se asymptotic_p"),
    *_optional(Double, "lower lower_se upper upper_se log_lower log_upper"),
    *_optional(Double, "lower_excess upper_excess offset asymptotic_lower asymptotic_upper"),
    *_optional(Double, "size delta delta_se power se target"),
    Column("reject", Boolean),
    Index(
        "tidy_results_by_subject",
        *("kind", "name", "version", "statistic", "n", "p", "alternative", "alpha", "run_id"),
    ),
)

untabulated_runs = Table("untabulated_runs", metadata, _owner("run_id", "runs.id"))

cells = Table(
    "cells",
    metadata,
    Column("id", AnyText, primary_key=True),
    *_required(AnyText, "statistic law fingerprint"),
    *_required(Whole, "n p seed scheme kept_draws"),
    Index("cells_by_statistic", "statistic", "n", "p"),
)

draws = Table(
    "draws",
    metadata,
    _owner("cell_id", "cells.id"),
    Column("sha256", AnyText, nullable=False),
    Column("content", LargeBinary, nullable=False),
)

summaries = Table(
    "summaries",
    metadata,
    _owner("cell_id", "cells.id"),
    Column("replications", Whole, primary_key=True),
    Column("sha256", AnyText, nullable=False),
    Column("content", LargeBinary, nullable=False),
)

run_cells = Table(
    "run_cells",
    metadata,
    _owner("run_id", "runs.id"),
    _owner("cell_id", "cells.id"),
    Column("replications", Whole, nullable=False),
    Column("complete", Boolean, nullable=False),
    Index("run_cells_by_cell", "cell_id"),
)
