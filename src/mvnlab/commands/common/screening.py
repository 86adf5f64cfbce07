"""From a table as it was read to the groups to test, with the reason for any that cannot be."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mvnlab.arguments import check_size
from mvnlab.errors import InputError, NotApplicableError
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.whitening import factorise, singular_vectors
from mvnlab.preparation import Preparation, PreparedGroup
from mvnlab.preparation.models import GroupMeans
from mvnlab.reading import Dataset
from mvnlab.reading.dataset import TRANSPOSED
from mvnlab.registry.sample import Sample
from mvnlab.results.outcome import Caution, Note, Remarks
from mvnlab.wording import quoted

# The error of a number written with 15 digits, as R and spreadsheets write them, and some room.
_ROUNDING = 32 * float(np.finfo(float).eps)
_COLLINEAR_BELOW = 1e-11
_NEARLY_COLLINEAR_BELOW = 0.003
_MOST_WARNINGS = 5
_WILD_FROM = 300
_EIGENVALUES_APART = 0.01


def screened(
    dataset: Dataset, residuals: bool = False, whitened: bool = True
) -> tuple[list[PreparedGroup], Remarks]:
    """Raises InputError unless some group can be tested, and `whitened` if that is needed."""
    groups, remarks = [], list[Note | Caution]()
    if residuals and (single := sum(len(group.values) == 1 for group in dataset.groups)):
        remarks.append(
            Note(f"Groups of one row have no residual, and are left out: {single:,} of them.")
        )
    for group in [_residuals(dataset)] if residuals else _apart(dataset):
        try:
            doubts = _doubts(group, dataset.columns, whitened)
            remarks += [Caution(group.about(doubt)) for doubt in doubts]
            groups.append(group)
        except NotApplicableError as error:
            groups.append(replace(group, problem=str(error)))
    problems = [Caution(group.about(group.problem)) for group in groups if group.problem]
    if len(problems) == len(groups):
        none = f"None of the {len(groups)} groups can be tested. " * (len(groups) > 1)
        raise InputError(none + problems[0])
    if (more := len(problems) - _MOST_WARNINGS) > 0:
        problems[_MOST_WARNINGS:] = [Caution(f"{more:,} more groups cannot be tested.")]
    return groups, remarks + problems


def has_tied_axes(sample: Sample) -> bool:
    """Whether two principal axes are so alike in length that their directions mean little."""
    variances = singular_vectors(sample.factors.triangle, sample.compiled)[1][0] ** 2
    return bool((variances[1:] > (1 - _EIGENVALUES_APART) * variances[:-1]).any())


def _apart(dataset: Dataset) -> list[PreparedGroup]:
    return [
        PreparedGroup(
            g.name, Preparation(g.values, dataset.transformation), g.row_numbers, g.dropped
        )
        for g in dataset.groups
    ]


def _residuals(dataset: Dataset) -> PreparedGroup:
    if dataset.groups[0].name is None:
        raise InputError(
            "--residuals tests the residuals from group means. Name the groups with --by."
        )
    # In order of size, so that one stored null law serves every ordering of the groups.
    groups = sorted((g for g in dataset.groups if len(g.values) > 1), key=lambda g: len(g.values))
    if not groups or len(groups[-1].values) < 3:
        raise InputError(
            "--residuals needs a group of at least 3 rows: those of pairs mirror each other."
        )
    given, sizes = np.concatenate([g.values for g in groups]), tuple(len(g.values) for g in groups)
    preparation = Preparation(given, dataset.transformation, GroupMeans(sizes))
    numbers = np.concatenate([group.row_numbers for group in groups])
    return PreparedGroup(None, preparation, numbers, dataset.dropped)


def _doubts(group: PreparedGroup, columns: Sequence[str], whitened: bool) -> Iterator[str]:
    """What to warn of. Raises NotApplicableError if the group cannot be tested."""
    preparation, sizes = group.preparation, group.preparation.model.sizes
    check_size(group.n, group.p)
    least, fewest = preparation.least_n, max(preparation.model.rank + 2, 4)
    if group.n < (least if whitened else fewest):
        dropped = f", after {group.dropped:,} with a missing value were dropped" * bool(
            group.dropped
        )
        raise NotApplicableError(
            f"Too few rows: n = {group.n}{dropped}. With p = {group.p} "
            f"{'this' if group.n >= fewest else 'a'} test needs at least "
            f"{least if whitened else fewest}{f' in {len(sizes)} groups' * bool(sizes)}."
            + " The default test needs fewer." * (group.n >= fewest)
            + f" {TRANSPOSED}" * (group.n >= fewest and group.p >= group.n + 2)
        )
    values, given = preparation.values, preparation.given
    rounding = _ROUNDING * np.maximum(given.max(axis=0), -given.min(axis=0))
    flat = values.max(axis=0) / 2 - values.min(axis=0) / 2 <= rounding / 8
    if constant := [columns[index] for index in np.flatnonzero(flat).tolist()]:
        s, verb, them = ("", "is", "it") if len(constant) == 1 else ("s", "are", "them")
        raise NotApplicableError(
            f"The column{s} {quoted(constant, None)} {verb} constant"
            f"{' within every group' * bool(sizes)}. Leave {them} out with --exclude."
        )
    if group.n < least:
        return
    with np.errstate(all="ignore"):
        factors = preparation.sample.factors
        if not np.isfinite(factors.triangle).all():
            factors = factorise(np.ascontiguousarray(values.T)[None], compiled=False)
        unit = factors.unit_triangle[0]
        noise = rounding / np.hypot.reduce(factors.triangle[0], axis=0)
    yield from _dependence(group, unit, noise, columns)


def _dependence(
    group: PreparedGroup, unit: Floats, noise: Floats, columns: Sequence[str]
) -> Iterator[str]:
    """`unit` factors the correlations, and `noise` is each column's rounding over its spread."""
    suspect = np.diag(unit) < max(_NEARLY_COLLINEAR_BELOW, 10 * noise.max())
    for column in map(int, np.flatnonzero(suspect[1:]) + 1):
        weights = np.abs(np.linalg.solve(unit[:column, :column], unit[:column, column]))
        left, name = unit[column, column], columns[column]
        limit = max(_COLLINEAR_BELOW, noise[column] + weights @ noise[:column])
        least = min(30 * max(left, limit), weights.max() / 2)
        others = [columns[index] for index in np.flatnonzero(weights > least).tolist()]
        wild = _wild_row(group, column) if left < _NEARLY_COLLINEAR_BELOW else None
        if left <= limit:
            raise NotApplicableError(
                wild
                or f"The columns {quoted([*others, name], None)} are collinear: {name!r} is a "
                "linear function of the rest of them. Leave one out with --exclude."
            )
        # With few rows to spare, chance alone leaves little of the last columns.
        if wild or (left < _NEARLY_COLLINEAR_BELOW and group.n > group.p + 5):
            yield wild or (
                f"The column {name!r} is nearly collinear with {quoted(others, None)}. If it was "
                "computed from them, the tests see only its rounding: leave it out with --exclude."
            )


def _wild_row(group: PreparedGroup, column: int) -> str | None:
    """Say so if it is one row, far from the rest, that makes the column look dependent."""
    values = group.preparation.values[:, column] / 2
    gaps = np.abs(values - np.median(values))
    if not gaps.max() / _WILD_FROM > np.quantile(gaps, 0.75) > 0:
        return None
    return (
        f"Row {group.row_numbers[gaps.argmax()]} lies so far from the rest that the columns look "
        "collinear. If it holds a code for a missing value, name that with --na. "
        "`mvnlab outliers` lists such rows."
    )
