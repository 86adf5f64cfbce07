"""From a table as it was read to the groups to test, each with its preparation."""

from collections.abc import Sequence
from functools import partial

from mvnlab.dataset import Dataset
from mvnlab.preparation import PreparationOptions, PreparedGroup, prepared_groups
from mvnlab.preparation.residuals import parts_of
from mvnlab.preparation.step import Table
from mvnlab.preparation.transformation import transformed
from mvnlab.spelling import option


def with_transformation(dataset: Dataset, options: PreparationOptions) -> Dataset:
    """With covariates, the powers of a transformation are those that suit the residuals."""
    suits_residuals = dataset.covariates and "transform" in dataset.reading
    return transformed(dataset, parts_of(dataset, options) if suits_residuals else ())


def prepared(dataset: Dataset, options: PreparationOptions) -> list[PreparedGroup]:
    parts = parts_of(dataset, options)
    return prepared_groups(Table(dataset, options, parts, partial(_find_columns, dataset)))


def _find_columns(dataset: Dataset, name: str, keyword: str) -> Sequence[int]:
    """In a long table, the name of a value stands for its column on every occasion."""
    from mvnlab.reading.names import find_column

    if name in (values := dataset.reading.get("value", [])):
        count = len(dataset.columns) // len(values)
        return [values.index(name) * count + k for k in range(count)]
    return [find_column(name, list(dataset.columns), option(keyword))]
