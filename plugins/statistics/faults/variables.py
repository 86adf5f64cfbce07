"""Faults in the shape of columns, of a column given the others, and of the first component."""

import functools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mvnlab import Floats
from mvnlab.plugins.statistics.faults.densities import (
    FAMILIES,
    Fit,
    Variables,
    floored,
    moments,
    outlier_gains,
    two_groups,
)
from mvnlab.plugins.statistics.faults.table import Fault, Indices, Table, correlations

Shape = tuple[str, int]
Mask = NDArray[np.bool_]
# Some columns, and what it gains to map them to the normal.
Choice = tuple[float, Indices] | None

# Each shape's penalty, in log-likelihood. Asymmetry is the easiest to see by chance.
_PENALTIES = {
    "skewed": 2.5,
    "heavy-tailed": 1,
    "flat": 2.5,
    "two groups": 3.5,
    "floor": 3,
    "ceiling": 3,
}
# A column joins others of its shape if it gains this much, which is then its penalty.
_SHARES_FROM = 2.5
# A shape of all the columns has this further penalty. A flat one is the likeliest by chance.
_ALL_PENALTY, _ALL_FLAT_PENALTY = 0.5, 3
# A column does not share a shape if another, or a few outliers, would gain this much more.
_OWN_SHAPE_FROM, _FOREIGN = 4, 3
# A map may also straighten a curve. The columns alone must gain this much, to be said to have it.
_SHOWS_FROM = 1
# The values are the plainer thing to speak of, so a residual must gain this much more.
_RESIDUAL_PENALTY = 1.5
# In standard deviations. Two groups that are fitted to a uniform variable are about 3 apart.
_APART_FROM = 4.2
_FEW_VALUES = 11
_LEAST_PILE = 0.1
# No rounded normal column has a step of over this many standard deviations.
_CODE_FROM = 2


def column_shapes(table: Table) -> Iterator[Fault]:
    """Columns that would be jointly normal with the rest, were each mapped to the normal."""
    if codes := [k for k, column in enumerate(table.recorded) if is_code(column)]:
        yield Fault(math.inf, "code", 1, "values", table.places(codes))
        return
    own, shared = _column_fits(table)
    penalised = np.array([fit.gains - _PENALTIES[shape] for (shape, _), fit in own.items()])
    outlying = outlier_gains(table.smooth)
    greatest = np.maximum(penalised.max(axis=0), outlying)
    for ((shape, sign), fit), is_best in zip(own.items(), penalised == greatest, strict=True):
        choices = _one_column(table, fit), _some_columns(table, fit, is_best)
        # An outlier may be part of a heavy tail. To any other shape it is foreign.
        rival = greatest if shape == "heavy-tailed" else np.maximum(greatest, outlying + _FOREIGN)
        lead = rival - np.maximum(np.maximum(fit.gains, shared[shape, sign].gains), 0)
        alike = np.flatnonzero(lead < _OWN_SHAPE_FROM + math.log(table.p))
        every = _all_columns(table, shared[shape, sign], alike, shape)
        for gain, columns in filter(None, (*choices, every)):
            ordered = columns[np.argsort(-fit.gains[columns], kind="stable")]
            yield Fault(gain - _PENALTIES[shape], shape, sign, "values", table.places(ordered))


def _one_column(table: Table, fit: Fit) -> Choice:
    if not (fit.gains > _SHOWS_FROM).any():
        return None
    gains = fit.gains + _gains_in_dependence(table, fit.normal)
    k = int(np.where(fit.gains > _SHOWS_FROM, gains, -np.inf).argmax())
    return float(gains[k]) - math.log(table.p), np.array([k])


def _some_columns(table: Table, fit: Fit, is_best: Mask) -> Choice:
    columns = np.flatnonzero(is_best & (fit.gains > _SHARES_FROM))
    if len(columns) < 2:
        return None
    penalty = _SHARES_FROM * (len(columns) - 1) + math.log(math.comb(table.p, len(columns)))
    return _joint_gain(table, fit, columns) - penalty, columns


def _all_columns(table: Table, fit: Fit, columns: Indices, shape: str) -> Choice:
    """With one map for all the `columns` that have no other shape. It names those that it suits."""
    if len(columns) < 2 or not fit.gains[columns].sum() > _SHOWS_FROM:
        return None
    penalty = _ALL_FLAT_PENALTY if shape == "flat" else _ALL_PENALTY
    return _joint_gain(table, fit, columns) - penalty, columns[fit.gains[columns] > -2]


def residual_shapes(table: Table) -> Iterator[Fault]:
    """A column that is a linear function of the others, plus an error that is not normal."""
    if table.p < 2 or table.is_wide:
        return
    skewness, excess = moments(table.residuals)
    tried = np.unique([skewness.argmax(), skewness.argmin(), excess.argmax(), excess.argmin()])
    of_values = functools.cache(lambda k: _fits(table.z[[k]])[0])
    for (shape, sign), fit in _fits(table.residuals[tried])[0].items():
        k, gain = int(tried[fit.gains.argmax()]), float(fit.gains.max())
        evidence = gain - _PENALTIES[shape] - math.log(table.p) - _RESIDUAL_PENALTY
        is_shape = evidence > 0 and gain > outlier_gains(table.residuals[[k]])[0]
        if is_shape and _has_many_values(table.recorded[k]):
            shows = of_values(k)[shape, sign].gains[0] > gain / 2
            yield Fault(evidence, shape, sign, "values" if shows else "residual", table.places([k]))


def component_shapes(table: Table) -> Iterator[Fault]:
    """A common factor that is not normal, or two groups of rows."""
    if table.p > 1:
        for (shape, sign), fit in _fits(table.component[None])[0].items():
            yield Fault(float(fit.gains[0]) - _PENALTIES[shape], shape, sign, "component")


def _fits(x: Floats, are_items: Mask | None = None) -> tuple[dict[Shape, Fit], dict[Shape, Fit]]:
    """Of each shape: with parameters for each variable, and with the same ones for all."""
    own, shared, variables = dict[Shape, Fit](), dict[Shape, Fit](), Variables(x)
    for family in FAMILIES:
        own[family.shape, family.sign], shared[family.shape, family.sign] = family.fits(variables)
    groups, separations = two_groups(variables)
    if are_items is not None:
        groups.gains[are_items], separations[are_items] = -np.inf, 0
    own["two groups", 1] = shared["two groups", 1] = groups
    # The flat map also fits what has two sharp ends and a dip in the middle, or leans to one side.
    flat, (skewness, excess) = own["flat", -1], variables.moments
    groups.take_over(flat, separations > _APART_FROM)
    for side in (1, -1):
        own["skewed", side].take_over(flat, 2 * side * skewness > np.abs(excess))
    return own, shared


def _column_fits(table: Table) -> tuple[dict[Shape, Fit], dict[Shape, Fit]]:
    are_items = ~np.array([_has_many_values(column) for column in table.recorded])
    own, shared = _fits(table.smooth, are_items)
    for shape, side in (("floor", 1), ("ceiling", -1)):
        recorded = side * table.recorded
        own[shape, 1] = shared[shape, 1] = floored(recorded, side * table.smooth)
        # An item on a short scale is lopsided because the scale ends.
        at_end = (recorded == recorded.min(axis=1, keepdims=True)).mean(axis=1)
        piled = are_items & (at_end >= _LEAST_PILE)
        own[shape, 1].take_over(own["skewed", side], piled)
        shared["skewed", side].gains[piled] = -np.inf
    return own, shared


def _has_many_values(column: Floats) -> bool:
    return len(np.unique(column)) > min(_FEW_VALUES, len(column) / 3)


def is_code(column: Floats) -> bool:
    """Whether it has two values, or a few that lie too far apart."""
    values = np.unique(column)
    if len(values) <= 2 or len(values) > _FEW_VALUES:
        return len(values) == 2
    return bool(np.diff(values).min() > _CODE_FROM * column.std())


def _gains_in_dependence(table: Table, normal: Floats) -> Floats:
    """How much better the other columns predict each one, once it alone is mapped."""
    if table.is_wide:
        return np.zeros(table.p)
    products, diagonal = table.z @ normal.T / table.n, np.diag(table.precision)
    slopes = table.precision @ products
    # What all the columns leave of it, and then what its own values had explained.
    left = 1 - (products * slopes).sum(axis=0) + np.diag(slopes) ** 2 / diagonal
    return np.asarray(-(table.n - table.p) / 2 * np.log(np.maximum(left * diagonal, 1e-300)))


def _joint_gain(table: Table, fit: Fit, columns: Indices) -> float:
    gain = float(fit.gains[columns].sum())
    if table.is_wide:
        # Correlated columns repeat one another's evidence.
        return gain / float((np.abs(correlations(table.z[columns])) ** 3).sum(axis=1).mean())
    z = table.z.copy()
    z[columns] = fit.normal[columns]
    change = np.linalg.slogdet(correlations(z) @ table.precision)[1]
    return gain - (table.n - table.p) / 2 * float(change)
