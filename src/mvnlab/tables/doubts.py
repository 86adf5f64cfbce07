"""Signs that no null law fits a table. Each test for one errs in about one clean table in 1,000."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from mvnlab.numerics.collinearity import fits_on_the_rest
from mvnlab.numerics.floats import Floats
from mvnlab.preparation import PreparedGroup
from mvnlab.preparation.curves import composition_of
from mvnlab.preparation.grids import decimal_step
from mvnlab.reading import Dataset
from mvnlab.reading.transforms import SHARES
from mvnlab.results.outcome import Caution, Doubt, Note
from mvnlab.spelling import option
from mvnlab.tables.data import reading_remarks
from mvnlab.tables.repeats import repeated_rows, stacked_copies
from mvnlab.tables.row_order import alike_neighbours
from mvnlab.tables.shares import log_ratio_advice, shares_advice
from mvnlab.tables.value_remarks import FALSE_ALARM
from mvnlab.wording import and_in_other_groups, quoted

_MOST_ROWS, _MOST_NUMBERS = 200_000, 2_000_000
_CONSTANT = "add up to a constant"
_SHUFFLES, _SHUFFLED_NUMBERS, _SHUFFLED_GROUPS = 199, 20_000, 100


def table_remarks(groups: Sequence[PreparedGroup], dataset: Dataset) -> list[Note | Caution]:
    """What the reader noticed, and at most one doubt about the rows and one about the columns."""
    level, columns, remarks = FALSE_ALARM / len(groups), dataset.columns, reading_remarks(dataset)

    def doubt(check: Callable[[PreparedGroup], str | None]) -> list[Doubt]:
        with np.errstate(all="ignore"):
            found = [group.about(text) for group in groups if (text := check(group))]
        return [Doubt(and_in_other_groups(found))] if found else []

    # Stacked copies also look like repeats, and repeats like dependence, so only the first is said.
    if rows := doubt(stacked_copies):
        remarks = [each for each in remarks if each != dataset.repeated_subjects]
    elif not dataset.repeated_subjects:
        rows = doubt(lambda group: repeated_rows(group, level))
        rows = rows or doubt(lambda group: alike_neighbours(group, dataset, level))
    related = doubt(lambda g: _computed_column(g, columns) or next(iter(g.cautions), None))
    return [*remarks, *rows, *(related or _left_out_share(dataset))]


def has_unequal_covariances(group: PreparedGroup) -> bool:
    """By shuffling the rows among the groups, since Box's test takes heavy tails for inequality."""
    sizes = np.array(group.preparation.model.sizes)
    if len(sizes) < 2 or group.n < group.preparation.least_n:
        return False
    labels, rng = np.repeat(np.arange(len(sizes)), sizes), np.random.default_rng(0)
    # A group's residuals add up to 0. With one of them spread over the rest, they are independent.
    y, spent = group.preparation.sample.whitened()[0], np.cumsum(sizes) - 1 - rng.integers(sizes)
    y = y - (y[spent] / (1 + np.sqrt(sizes))[:, None])[labels]
    chosen = rng.choice(len(sizes), min(len(sizes), _SHUFFLED_GROUPS), False, sizes / group.n)
    rows = np.setdiff1d(np.flatnonzero(np.isin(labels, chosen)), spent)
    rows = np.sort(rng.permutation(rows)[: max(_SHUFFLED_NUMBERS // group.p, 500)])
    y, starts = y[rows], np.flatnonzero(np.diff(labels[rows], prepend=-1))

    def inequality(rows: Floats) -> float:
        parts = np.split(rows, starts[1:])
        return sum(float(np.square(part.T @ part).sum()) / len(part) for part in parts)

    observed = inequality(y)
    return sum(inequality(rng.permutation(y)) >= observed for _ in range(_SHUFFLES)) <= 1


def _left_out_share(dataset: Dataset) -> list[Doubt]:
    """The reader leaves out the last of exact shares, but the rest are still bounded."""
    if not (shares := dataset.decisions.get(SHARES)):
        return []
    advice = log_ratio_advice(shares["parts"], dataset.columns, shares["has_zeros"])
    return [Doubt(f"{quoted(shares['parts'], 8)} {_CONSTANT}. {advice}")]


def _computed_column(group: PreparedGroup, columns: Sequence[str]) -> str | None:
    """One that the others predict to within the rounding of them all."""
    rounding, p = group.preparation.rounding, group.p
    if rounding is None or p < 2 or composition_of(rounding.transformation):
        return None
    x = rounding.recorded[: max(min(_MOST_ROWS, _MOST_NUMBERS // p), 2 * p)]
    if (n := len(x := x[~np.isnan(x).any(axis=1)])) < p + 10:
        return None
    coarsest = rounding.grids.steps.max(axis=1)
    steps = [step or decimal_step(column) for step, column in zip(coarsest, x.T, strict=True)]
    # A column of two values is a code, and was not rounded.
    steps = [0 if h and _has_two_values(c) else h for h, c in zip(steps, x.T, strict=True)]
    if not any(steps) or not (np.isfinite(spread := x.std(axis=0)) & (spread > 0)).all():
        return None
    weights, errors, left = fits_on_the_rest(x.T)
    noise = np.square(weights) @ np.square(steps / spread) / 12
    # The columns that surely take part, and failing that, those that probably do.
    for k, clear in itertools.product(np.argsort(left).tolist(), (4, 2.5)):
        terms = np.flatnonzero(np.abs(weights[k]) > clear * errors[k]).tolist()
        # The share of its spread that is left. The fewer the terms, the likelier a chance fit.
        unexplained = 0.5 if len(terms) > 3 else 0.2 if len(terms) == 3 else 0.05
        if left[k] < min(unexplained**2, noise[k] * (1.15 + 3 / math.sqrt(n))):
            simple = _simple_relation(
                [columns[j] for j in terms], x[:, terms], np.array(steps)[terms]
            )
            is_constant = simple and simple.endswith(_CONSTANT)
            if is_constant and (
                advice := shares_advice(group, [columns[j] for j in terms], columns)
            ):
                return f"To within their rounding, {simple}. {advice}"
            if simple or left[k] < 0.05**2:
                names = quoted([columns[j] for j in terms if j != k], 8)
                said = simple or f"{columns[k]!r} is a linear function of others, chiefly {names}"
                return (
                    f"To within their rounding, {said}, so the tests see the rounding as a "
                    f"dimension. Leave one of these out with {option('exclude')}."
                )
    return None


def _has_two_values(column: Floats) -> bool:
    return bool(((column == column.min()) | (column == column.max())).all())


def _simple_relation(names: Sequence[str], x: Floats, steps: Floats) -> str | None:
    """A sum or a mean that holds in nearly every row, to within the `steps` of the columns."""

    def holds(errors: Floats, rounding: float) -> bool:
        return bool(np.quantile(np.abs(errors), 0.95) <= rounding / 2 + 1e-9 * np.abs(x).max())

    total = x.sum(axis=1)
    if len(names) > 1 and holds(total - total.mean(), 1.2 * steps.sum()):
        return f"{quoted(names, 8)} {_CONSTANT}"
    for k in reversed(range(len(names))) if len(names) > 2 else ():
        for kind, weight in (("sum", 1), ("mean", 1 / (len(names) - 1))):
            errors = x[:, k] - weight * (total - x[:, k])
            if holds(errors, steps[k] + weight * (steps.sum() - steps[k])):
                return f"{names[k]!r} is the {kind} of {quoted([*names[:k], *names[k + 1 :]], 8)}"
    return None
