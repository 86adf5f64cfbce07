"""The groups to test, with the reason for any that cannot be."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mvnlab.arguments import check_size
from mvnlab.errors import InputError, NotApplicableError
from mvnlab.numerics.collinearity import Relation, determined_columns
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.whitening import factorise, singular_vectors
from mvnlab.preparation import PreparationOptions, PreparedGroup
from mvnlab.reading import Dataset
from mvnlab.reading.dataset import TRANSPOSED
from mvnlab.registry.sample import Sample
from mvnlab.results.outcome import Caution, Note, Remarks
from mvnlab.spelling import option, other_command
from mvnlab.tables.preparing import prepared
from mvnlab.tables.shares import shares_advice
from mvnlab.tables.value_remarks import keep_advice, sparse_columns
from mvnlab.wording import counted, joined, quoted

# The error of a number written with 15 digits, as R and spreadsheets write them, and some room.
_ROUNDING = 32 * float(np.finfo(float).eps)
_COLLINEAR_BELOW = 1e-11
_NEARLY_COLLINEAR_BELOW = 0.003
_OUTLIER_FROM = 300
_EIGENVALUES_APART = 0.01


def screened(
    dataset: Dataset, preparing: PreparationOptions, whitened: bool = True
) -> tuple[list[PreparedGroup], Remarks]:
    """Raises InputError if no group can be tested. With `whitened`, each needs a covariance."""
    groups, remarks = [], list[Note | Caution]()
    if preparing.residuals and (single := sum(len(g.values) == 1 for g in dataset.groups)):
        remarks.append(
            Note(f"Groups of one row have no residual, and are left out: {single:,} of them.")
        )
    require_own_covariances(dataset, preparing)
    refusals = []
    for group in prepared(dataset, preparing):
        try:
            require_rows(group, dataset, whitened)
            groups.append(replace(group, cautions=(*faults(group, dataset.columns),)))
        except NotApplicableError as error:
            groups.append(replace(group, problem=str(error)))
            refusals.append(error)
    problems = [group.about(group.problem) for group in groups if group.problem]
    if len(problems) == len(groups):
        none = f"None of the {len(groups)} groups can be tested. " if len(groups) > 1 else ""
        advice = " ".join(filter(None, [refusals[0].advice, sparse_columns(dataset)]))
        raise InputError(none + groups[0].about(refusals[0].problem), advice=advice)
    if len(problems) > 1:
        problems[0] += f" {counted(len(problems) - 1, 'more group')} cannot be tested."
    return groups, [*remarks, *map(Caution, problems[:1])]


def has_tied_axes(sample: Sample) -> bool:
    """Whether two principal axes are so alike in length that their directions mean little."""
    variances = singular_vectors(sample.factors.triangle, sample.compiled)[1][0] ** 2
    return bool((variances[1:] > (1 - _EIGENVALUES_APART) * variances[:-1]).any())


def require_own_covariances(dataset: Dataset, options: PreparationOptions) -> None:
    if not options.separate_covariances:
        return
    for group in prepared(dataset, PreparationOptions(rounding=("none",))):
        try:
            if group.name is not None and group.n != 1:
                require_rows(group, dataset, whitened=None)
                if not group.preparation.has_gaps:
                    [*faults(group, dataset.columns)]
        except NotApplicableError as error:
            raise InputError(
                f"{option('separate_covariances', True)} needs a covariance in every group. "
                f"{group.about(error.problem)}",
                advice=error.advice,
            ) from None


def require_rows(group: PreparedGroup, dataset: Dataset, whitened: bool | None) -> None:
    """Refuse a group with too few rows. Only with `whitened` False may n be as small as p.

    True and None need the same rows, but only True advises the default test, which needs fewer.
    """
    preparation, rank = group.preparation, group.preparation.model.rank
    check_size(group.n, group.p)
    least = preparation.least_n_unwhitened if whitened is False else preparation.least_n
    if group.n < least:
        incomplete = any(g.incomplete is not None and len(g.incomplete) for g in dataset.groups)
        other = group.n >= preparation.least_n_unwhitened and bool(whitened)
        dropped = (
            f", after {group.dropped:,} with a missing value were dropped" if group.dropped else ""
        )
        fitted = f" and {rank:,} coefficients for each column" if rank > 1 else ""
        advice = [keep_advice()] if incomplete and group.dropped else []
        if other:
            advice.append("The default test needs fewer.")
        if other and group.p >= group.n + group.dropped + 2:
            advice.append(TRANSPOSED)
        raise NotApplicableError(
            f"Too few rows: n = {group.n}{dropped}. With p = {group.p}{fitted}, "
            f"{'this' if other else 'a'} test needs at least {least}.",
            advice=" ".join(advice),
        )
    preparation.check_rows(dataset.columns)


def faults(group: PreparedGroup, columns: Sequence[str]) -> Iterator[str]:
    """Warnings of nearly collinear columns. Constant or collinear ones raise NotApplicableError.

    As this is a generator, nothing is checked until it is consumed.
    """
    preparation, model = group.preparation, group.preparation.model
    values, given = preparation.values, preparation.tables[0]
    rounding = _ROUNDING * np.maximum(given.max(axis=0), -given.min(axis=0))
    flat = values.max(axis=0) / 2 - values.min(axis=0) / 2 <= rounding / 8 * min(model.rank, 64)
    if constant := [columns[index] for index in np.flatnonzero(flat).tolist()]:
        s, verb, them = ("", "is", "it") if len(constant) == 1 else ("s", "are", "them")
        within = " within every group" if model.sizes else ""
        within = " given the covariates" if model.rank > max(len(model.sizes), 1) else within
        raise NotApplicableError(
            f"The column{s} {quoted(constant, None)} {verb} constant{within}.",
            advice=f"Leave {them} out with {option('exclude')}.",
        )
    if group.n < preparation.least_n:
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
    suspect[0] = False
    if not suspect.any():
        return

    def rounding(fit: Relation) -> float:
        return max(_COLLINEAR_BELOW, float(noise[fit.column] + np.abs(fit.weights) @ noise))

    def others(fit: Relation) -> list[str]:
        least = min(30 * max(fit.left, rounding(fit)), np.abs(fit.weights).max() / 2)
        return [columns[index] for index in fit.terms(least)]

    for fit in determined_columns(unit.T, lambda f: suspect[f.column] and f.left <= rounding(f)):
        name = columns[fit.column]
        outlier = _outlier(group, fit.column) if fit.left < _NEARLY_COLLINEAR_BELOW else None
        raise outlier or NotApplicableError(
            f"The columns {quoted([*others(fit), name], None)} are collinear: {name!r} is a "
            "linear function of the rest of them.",
            advice=shares_advice(group, [*others(fit), name], columns)
            or f"Leave one out with {option('exclude')}.",
        )
    near = {}
    for fit in determined_columns(unit.T, lambda fit: fit.left < _NEARLY_COLLINEAR_BELOW):
        if outlier := _outlier(group, fit.column):
            yield str(outlier)
        # With few rows to spare, chance alone leaves little of the last columns.
        elif group.n > group.p + 5:
            near[columns[fit.column]] = others(fit)
    if near:
        advised = (shares_advice(group, [*terms, name], columns) for name, terms in near.items())
        which = joined((f"{name!r} with {quoted(terms, 3)}" for name, terms in near.items()), 4)
        advice = next(filter(None, advised), None) or (
            "If one was computed from the others, the tests see only its rounding: leave it out "
            f"with {option('exclude')}."
        )
        yield f"Columns are nearly collinear: {which}. {advice}"


def _outlier(group: PreparedGroup, column: int) -> NotApplicableError | None:
    """Say so if it is one row, far from the rest, that makes the column look dependent."""
    values = group.preparation.values[:, column] / 2
    gaps = np.abs(values - np.median(values))
    if not gaps.max() / _OUTLIER_FROM > np.quantile(gaps, 0.75) > 0:
        return None
    return NotApplicableError(
        f"Row {group.row_numbers[gaps.argmax()]} lies so far from the rest that the columns look "
        "collinear.",
        advice=f"If it holds a code for a missing value, name that with {option('na')}. "
        f"{other_command('outliers')} lists such rows.",
    )
