"""From a table as it was read to the samples to test, each with the reason why it cannot be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mvnlab.engine.null_laws import less_group_means
from mvnlab.errors import InputError
from mvnlab.lab import Lab
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.whitening import factorise, singular_vectors
from mvnlab.options import check_size
from mvnlab.reading import Dataset
from mvnlab.registry.sample import Sample

# The error of a number written with 15 digits, as R and spreadsheets write them, and some room.
_ROUNDING = 32 * float(np.finfo(float).eps)
_COLLINEAR_BELOW = 1e-11
_NEARLY_COLLINEAR_BELOW = 0.003
_MOST_WARNINGS = 5
_WILD_FROM = 300
_EIGENVALUES_APART = 0.01
# Past this n²·p, loading the compiled kernels is quicker than NumPy's pass over the pairs.
_KERNELS_FROM = 2e7


@dataclass(frozen=True, eq=False)
class Subject:
    """A group's rows or, with `sizes`, the residuals of groups of those sizes from their means."""

    name: str | None
    values: Floats
    row_numbers: NDArray[np.int64]
    dropped: int
    sizes: tuple[int, ...] = ()
    problem: str | None = None

    @property
    def n(self) -> int:
        return int(self.values.shape[0])

    @property
    def p(self) -> int:
        return int(self.values.shape[1])

    @cached_property
    def sample(self) -> Sample:
        return Sample(self.values, compiled=self.n**2 * self.p > _KERNELS_FROM)

    def about(self, text: str) -> str:
        return text if self.name is None else f"In group {self.name}: {text[0].lower()}{text[1:]}"


def relay_remarks(lab: Lab, dataset: Dataset) -> None:
    for text in dataset.notes:
        lab.note(text)
    for text in dataset.warnings:
        lab.warn(text)


def screened(lab: Lab, dataset: Dataset, residuals: bool = False) -> list[Subject]:
    """Raises InputError unless at least one can be tested."""
    relay_remarks(lab, dataset)
    if residuals:
        found = [_residuals(lab, dataset)]
    else:
        found = [
            (Subject(g.name, g.values, g.row_numbers, g.dropped), g.values) for g in dataset.groups
        ]
    subjects = [_screened(lab, subject, raw, dataset.columns) for subject, raw in found]
    if all(subject.problem for subject in subjects):
        first = subjects[0].about(str(subjects[0].problem))
        raise InputError(
            first
            if len(subjects) == 1
            else f"None of the {len(subjects)} groups can be tested. {first}"
        )
    untested = [subject for subject in subjects if subject.problem]
    for subject in untested[:_MOST_WARNINGS]:
        lab.warn(subject.about(str(subject.problem)))
    if len(untested) > _MOST_WARNINGS:
        lab.warn(f"{len(untested) - _MOST_WARNINGS:,} more groups cannot be tested.")
    return subjects


def has_tied_axes(subject: Subject) -> bool:
    """Whether two principal axes are so alike in length that their directions mean little."""
    sample = subject.sample
    variances = singular_vectors(sample.factors.triangle, sample.compiled)[1][0] ** 2
    return bool((variances[1:] > (1 - _EIGENVALUES_APART) * variances[:-1]).any())


def _residuals(lab: Lab, dataset: Dataset) -> tuple[Subject, Floats]:
    if dataset.groups[0].name is None:
        raise InputError(
            "--residuals tests the residuals from group means. Name the groups with --by."
        )
    # In order of size, so that one stored null law serves every ordering of the groups.
    groups = sorted((g for g in dataset.groups if len(g.values) > 1), key=lambda g: len(g.values))
    if single := sum(len(group.values) == 1 for group in dataset.groups):
        lab.note(f"Groups of one row have no residual, and are left out: {single:,} of them.")
    if not groups or len(groups[-1].values) < 3:
        raise InputError(
            "--residuals needs a group of at least 3 rows: those of pairs mirror each other."
        )
    raw, sizes = np.concatenate([g.values for g in groups]), tuple(len(g.values) for g in groups)
    # Twice, since the second pass removes the first one's rounding.
    values = less_group_means(less_group_means(raw, sizes), sizes)
    numbers = np.concatenate([group.row_numbers for group in groups])
    return Subject(None, values, numbers, dataset.dropped, sizes), raw


def _screened(lab: Lab, subject: Subject, raw: Floats, columns: Sequence[str]) -> Subject:
    n, p = subject.n, subject.p
    check_size(n, p)
    needed = max(p + 1 + max(len(subject.sizes), 1), 4)
    if n < needed:
        rule = f" in {len(subject.sizes)} groups" if subject.sizes else ""
        dropped = (
            f", after {subject.dropped:,} with a missing value were dropped"
            if subject.dropped
            else ""
        )
        problem = (
            f"Too few rows: n = {n}{dropped}. With p = {p} a test needs at least {needed}{rule}."
        )
        return replace(subject, problem=problem)
    low, high = subject.values.min(axis=0), subject.values.max(axis=0)
    rounding = _ROUNDING * np.maximum(raw.max(axis=0), -raw.min(axis=0))
    if constant := [
        name for name, flat in zip(columns, high / 2 - low / 2 <= rounding / 8, strict=True) if flat
    ]:
        verb, them = ("is", "it") if len(constant) == 1 else ("are", "them")
        within = " within every group" if subject.sizes else ""
        problem = (
            f"The column{'s' * (len(constant) > 1)} {_names(constant)} {verb} constant{within}."
        )
        return replace(subject, problem=f"{problem} Leave {them} out with --exclude.")
    with np.errstate(all="ignore"):
        factors = subject.sample.factors
        if not np.isfinite(factors.triangle).all():
            factors = factorise(np.ascontiguousarray(subject.values.T)[None], compiled=False)
        unit = factors.unit_triangle[0]
        noise = rounding / np.hypot.reduce(factors.triangle[0], axis=0)
    return replace(subject, problem=_dependence(lab, subject, unit, noise, columns))


def _dependence(
    lab: Lab, subject: Subject, unit: Floats, noise: Floats, columns: Sequence[str]
) -> str | None:
    """`unit` factors the correlations, and `noise` is each column's rounding over its spread."""
    suspect = np.diag(unit) < max(_NEARLY_COLLINEAR_BELOW, 10 * noise.max())
    for column in map(int, np.flatnonzero(suspect)):
        if column == 0:
            continue
        weights = np.abs(np.linalg.solve(unit[:column, :column], unit[:column, column]))
        left, limit = (
            unit[column, column],
            max(_COLLINEAR_BELOW, noise[column] + weights @ noise[:column]),
        )
        least = min(30 * max(left, limit), weights.max() / 2)
        others = [name for name, weight in zip(columns, weights, strict=False) if weight > least]
        if left < _NEARLY_COLLINEAR_BELOW and (wild := _wild_row(subject, column)):
            if left <= limit:
                return wild
            lab.warn(subject.about(wild))
        elif left <= limit:
            return (
                f"The columns {_names([*others, columns[column]])} are collinear: "
                f"{columns[column]!r} is a linear function of the rest of them. "
                "Leave one out with --exclude."
            )
        # With few rows to spare, chance alone leaves little of the last columns.
        elif left < _NEARLY_COLLINEAR_BELOW and subject.n > subject.p + 5:
            lab.warn(
                subject.about(
                    f"The column {columns[column]!r} is nearly collinear with {_names(others)}. "
                    "If it was computed from them, the tests see only its rounding: leave it out "
                    "with --exclude."
                )
            )
    return None


def _wild_row(subject: Subject, column: int) -> str | None:
    """Say so if it is one row, far from the rest, that makes the column look dependent."""
    values = subject.values[:, column] / 2
    gaps = np.abs(values - np.median(values))
    if not gaps.max() / _WILD_FROM > np.quantile(gaps, 0.75) > 0:
        return None
    return (
        f"Row {subject.row_numbers[gaps.argmax()]} lies so far from the rest that the columns look "
        "collinear. If it holds a code for a missing value, name that with --na. "
        "`mvnlab outliers` lists such rows."
    )


def _names(names: Sequence[str]) -> str:
    quoted = [repr(name) for name in names]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), quoted[-1]]))
