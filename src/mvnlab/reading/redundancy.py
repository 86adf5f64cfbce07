"""Columns that say little or nothing new: nearly empty, constant, or computed from others."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mvnlab.numerics.collinearity import Relation, determined_columns
from mvnlab.numerics.floats import Floats
from mvnlab.reading.cases import Cases
from mvnlab.wording import counted, joined

# Of a column's usual deviation. It allows for values kept in single precision.
_EXACT_WITHIN = 1e-5
# Beside a value so many deviations out, rounding would hide a residual of that size.
_LARGEST = 1e9
_ROWS_TRIED = 2000
# Of the rows of the fullest column.
_NEARLY_EMPTY_BELOW = 0.25
_LEAST_MEASURED = 4


def without_nearly_empty(cases: Cases) -> tuple[Cases, dict[str, str]]:
    """Such a column, as of a question that few were asked, would cost most of the rows."""
    if not cases.gaps.any():
        return cases, {}
    counts = [int((cases.usable & ~np.isnan(column)).sum()) for column in cases.columns]
    least = _NEARLY_EMPTY_BELOW * max(counts)
    reasons = {k: f"nearly empty: {counted(n, 'value')}" for k, n in enumerate(counts) if n < least}
    return _without(cases, reasons)


def without_unmeasured(cases: Cases) -> tuple[Cases, dict[str, str]]:
    """No distribution can be fitted to a column that is nearly all beyond a limit."""
    reasons = {}
    for k, (name, column) in enumerate(zip(cases.names, cases.measured(), strict=True)):
        if name in cases.sides:
            count = int((cases.usable & ~np.isnan(column)).sum())
            if count < min(_LEAST_MEASURED, int(np.count_nonzero(cases.sides[name][cases.usable]))):
                reasons[k] = f"censored, with {counted(count, 'measured value')}"
    return _without(cases, reasons)


def without_redundant(cases: Cases) -> tuple[Cases, dict[str, str]]:
    """Also the reason for each that is left out. The last one stays, for a refusal to name."""
    groups = cases.members_among(cases.usable & (cases.gaps == 0))
    reasons: dict[int, str] = {}
    for k, column in enumerate(cases.columns):
        # Judged on all its values too, since another column's gaps may leave few complete rows.
        seen = [rows for rows in groups if len(rows) > 1] or [np.flatnonzero(~np.isnan(column))]
        if sum(map(len, seen)) > 2 and all(_is_constant(column, rows) for rows in seen):
            within = not _is_constant(column, np.concatenate(seen))
            reasons[k] = "constant in each group" if within else "constant"
    rows = np.concatenate(groups) if len(groups) > 1 else groups[0]
    others = [k for k in range(len(cases.columns)) if k not in reasons]
    if len(rows) >= len(others) + 2:
        reasons |= _computed(cases, others, rows)
    return _without(cases, reasons)


def _without(cases: Cases, reasons: dict[int, str]) -> tuple[Cases, dict[str, str]]:
    if not reasons or len(reasons) == len(cases.columns):
        return cases, {}
    kept = [k for k in range(len(cases.columns)) if k not in reasons]
    fewer = replace(
        cases,
        names=[cases.names[k] for k in kept],
        columns=[cases.columns[k] for k in kept],
        place=lambda row, column: cases.place(row, kept[column]),
    )
    return fewer, {cases.names[k]: reasons[k] for k in sorted(reasons)}


def _is_constant(column: Floats, rows: np.ndarray) -> bool:
    return bool(column[rows[0]] == column[rows[-1]] and (column[rows] == column[rows[0]]).all())


def _computed(cases: Cases, candidates: Sequence[int], rows: np.ndarray) -> dict[int, str]:
    """Sought in some of the rows, and confirmed in them all."""
    some = rows[:: max(1, len(rows) // max(_ROWS_TRIED, 2 * len(candidates)))]
    with np.errstate(all="ignore"):
        tried = slice(None) if len(some) == len(cases.usable) else some
        if _are_independent(np.array([cases.columns[k][tried] for k in candidates], ndmin=2)):
            return {}
        found = _relations(_scaled(cases, candidates, some))
        if found and len(some) < len(rows):
            found = _relations(_scaled(cases, candidates, rows))
    return {
        candidates[k]: f"computed from {joined((cases.names[candidates[j]] for j in sources), 3)}"
        for k, sources in found.items()
    }


def _are_independent(x: Floats) -> bool:
    """A quick proof, for most tables, that `_relations` would find none. It writes over `x`.

    If the inner products stay positive definite with a share taken off their diagonal, every fit
    leaves at least that share of its column's sum of squares. An exact fit leaves at most
    n (`_EXACT_WITHIN` × range)², and the sum is at least range² / 2. The rest allows for rounding.
    """
    if not x.size:
        return True
    x -= x[:, :1].copy()
    x -= x.mean(axis=1, keepdims=True)
    (p, n), squares = x.shape, np.einsum("in,in->i", x, x)
    if not (squares.min() > 1e-200 and squares.max() < 1e200):
        return False
    # More rows only add to the inner products, so a few more than the columns may be proof enough.
    for rows in (x[:, : p + p // 8 + 100], x):
        products = rows @ rows.T
        products[np.diag_indices(p)] -= squares * (1e-7 + 8 * n * _EXACT_WITHIN**2)
        with contextlib.suppress(np.linalg.LinAlgError):
            np.linalg.cholesky(products)
            return True
    return False


def _scaled(cases: Cases, columns: Sequence[int], rows: np.ndarray) -> Floats:
    """By the median, so that one wild row cannot make all the columns look alike."""
    x = np.array([cases.columns[k][rows] / 2 for k in columns]).reshape(len(columns), len(rows))
    for column in x:
        column -= _median(column)
        sizes = np.abs(column[column != 0])
        column /= _median(sizes) if len(sizes) else 1
    return x


def _median(values: Floats) -> float:
    """A tenth of the cost of NumPy's on a short column, which shows in a loop of calls."""
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def _relations(x: Floats) -> dict[int, list[int]]:
    """Each column that those before it give exactly, with those that it needs."""
    if not np.abs(x).max(initial=0) < _LARGEST:
        return {}

    def is_exact(fit: Relation) -> bool:
        # With few rows to spare, chance alone leaves little.
        within = _EXACT_WITHIN if x.shape[1] - fit.regressors >= 5 else _EXACT_WITHIN**2
        return bool(np.abs(fit.residuals).max() <= within)

    x -= x.mean(axis=1, keepdims=True)
    return {fit.column: fit.terms(1e-4) for fit in determined_columns(x, is_exact)}
