"""Why neighbouring rows are alike: a harmless sort, groups that differ, or dependence in time."""

import itertools
import math
import re
from collections.abc import Sequence

import numpy as np

from mvnlab.dataset import OrderColumn
from mvnlab.numerics.columns import standardised
from mvnlab.numerics.floats import Floats
from mvnlab.numerics.volatility import critical_persistence, persistence, ranks, swings
from mvnlab.preparation import PreparedGroup
from mvnlab.reading import Dataset
from mvnlab.spelling import option
from mvnlab.wording import quoted

_MOST_ROWS, _MOST_NUMBERS = 200_000, 1_000_000
# A smaller autocorrelation leaves the size of a test nearly as it is.
_LEAST_AUTOCORRELATION = 0.2
_SORTED_FROM = 0.98
# Numbers with more values than this are a measurement, and not the codes of groups.
_MOST_CODES = 12
_MOST_KEYS, _MOST_PAIRED = 6, 4
_LEAST_GROUP, _LEAST_EXPLAINED = 8, 0.1
_LEAST_PERSISTENCE, _LEAST_SERIES, _LONGEST_SERIES = 0.05, 100, 10_000
_TIME_NAME = re.compile(
    r"(?:.*[\W_])?(?:t|time|timestamp|date|year|yr|quarter|qtr|month|week|day|hour|period)s?",
    re.IGNORECASE,
)


def alike_neighbours(group: PreparedGroup, dataset: Dataset, level: float) -> str | None:
    """In their values, or else in the size of their swings, as daily returns are."""
    order = np.argsort(group.row_numbers, kind="stable")[:_MOST_ROWS]
    z = standardised(group.preparation.values[order].T[None])[0]
    r, swinging = _autocorrelations(z), _swinging(z, (), level)
    if r.max() < _LEAST_AUTOCORRELATION and not swinging:
        return None
    rows, given = group.row_numbers[order], group.preparation.tables[0][order].T
    tested = [OrderColumn(name, rows, x) for name, x in zip(dataset.columns, given, strict=True)]
    others = [own for each in dataset.order_columns if (own := each.at(rows))]
    labels = [each for each in others if _is_in_runs(each.values, 2)]
    changes = np.zeros(len(rows) - 1, dtype=bool)
    for label in (each for each in labels if _is_in_runs(each.values, 5)):
        changes |= np.diff(label.values) != 0
    time = next((each for each in (*others, *tested) if _is_time(each, changes)), None)
    if time:
        # What rises with time is a trend, and no sign of sorting.
        z, keys = z * np.array([[each is not time] for each in tested]), []
    else:
        keys = _sort_keys(z, tested, others, changes)
    if r.max() >= _LEAST_AUTOCORRELATION and (
        said := _alike_in_value(group, dataset, z, time, keys, labels, level)
    ):
        return said
    # Sorted rows are in no order of time, and groups may differ in spread.
    if not swinging or not (time or (not keys and r.max() < _LEAST_AUTOCORRELATION)):
        return None
    groups = [each for each in labels if not (each.is_date or _TIME_NAME.fullmatch(each.name))]
    if not (swinging := _swinging(z, groups, level)):
        return None
    return (
        f"The rows may not be independent: in {quoted([dataset.columns[k] for k in swinging], 3)} "
        "large swings follow large ones, as in daily returns, which makes tails heavy. If they are "
        "in time order, test the standardised residuals of a GARCH model."
    )


def _swinging(z: Floats, labels: Sequence[OrderColumn], level: float) -> list[int]:
    """The columns whose squares are autocorrelated, alone or together, even within any groups."""
    z = z[:, : min(_LONGEST_SERIES, _MOST_NUMBERS // len(z))]
    if (n := z.shape[1]) < _LEAST_SERIES:
        return []
    sizes = swings(z)
    if persistence(np.vstack([sizes, sizes.sum(axis=0)])).max() < _LEAST_PERSISTENCE:
        return []
    # The squares of codes, or of values that persist themselves, tell nothing more.
    own = persistence(sizes) > 3 * persistence(ranks(z))
    own &= [len(np.unique(column)) > _MOST_CODES for column in z]
    series = np.vstack([sizes * own[:, None], sizes[own].sum(axis=0)])
    within = (np.unique(each.values[:n], return_inverse=True)[1] for each in labels)
    r = np.min([persistence(_residuals(series, (), codes)) for codes in (None, *within)], axis=0)
    found = r > max(_LEAST_PERSISTENCE, critical_persistence(n, level / len(series)))
    named = found[:-1] if found[:-1].any() else own & found[-1]
    return [k for k in np.argsort(-r[:-1]).tolist() if named[k]]


def _alike_in_value(
    group: PreparedGroup,
    dataset: Dataset,
    z: Floats,
    time: OrderColumn | None,
    keys: Sequence[Floats],
    labels: Sequence[OrderColumn],
    level: float,
) -> str | None:
    """By the autocorrelation of each column, and of all together."""
    named, r = _autocorrelated(_residuals(z, keys), level)
    labels = [each for each in labels if not each.is_modelled]
    by, explains = _best_labels(z, keys, labels, level)
    # The few quarters of each year are a series all the same.
    if time and by and np.bincount(_codes(by)).mean() < _LEAST_GROUP:
        by = ()
    grouping = None
    if by:
        differing = itertools.compress(dataset.columns, _differing(z, _codes(by), level))
        grouping = (
            f"grouped by {quoted(each.name for each in by)}, and the groups differ in "
            f"{quoted(differing, 3)}, which can make normal groups fail when they are mixed. "
            f"{_advice(by, group)}."
        )
    if grouping and (explains or not named):
        return f"The rows are {grouping}"
    if not named:
        return None
    alike = (
        f"in {quoted([dataset.columns[k] for k in named], 3)} each row resembles the one before "
        f"(autocorrelation up to {r:.2f})"
    )
    if time:
        return (
            f"The rows follow {time.name!r}, and {alike}, so they are probably not independent. "
            "Test the residuals of a time-series model, or name a trend with "
            f"{option('covariates')}."
        )
    groups = (
        f"They are also {grouping}" if grouping else f"If they come in groups, use {option('by')}."
    )
    return (
        f"The rows may not be independent: {alike}. That is a guess, since mere sorting looks the "
        "same and does no harm. If they are in time order, test the residuals of a time-series "
        f"model. {groups}"
    )


def _advice(by: Sequence[OrderColumn], group: PreparedGroup) -> str:
    names = [each.name for each in by]
    if group.name is not None or group.preparation.model.sizes:
        return f"Add {quoted(names)} to {option('by')}"
    if np.bincount(_codes(by)).min() < max(group.p + 2, _LEAST_GROUP):
        return (
            "Some are small, so test them together with "
            f"{option('by', ','.join(names), quote=True)} {option('residuals', True)}"
        )
    return f"Test each with {option('by', ','.join(names), quote=True)}"


def _is_in_runs(values: Floats, length: float) -> bool:
    """Whether equal values stand together, in runs of this mean length and far more than chance."""
    shares = np.unique(values, return_counts=True)[1] / len(values)
    changing = np.mean(np.diff(values) != 0)
    return bool(changing <= min(1 / length, (1 - shares @ shares) * 0.6))


def _is_sorted(values: Floats, changes: np.ndarray) -> bool:
    """Up or down, perhaps afresh where a label `changes` or after a leap back."""
    rises = np.diff(values)
    for steps in (rises, -rises):
        back, forward = steps < 0, np.count_nonzero(steps > 0)
        if forward > 3 * np.count_nonzero(back):
            slips = np.count_nonzero(back & ~changes & (steps > -values.std()))
            return bool(slips <= 2 * (forward > 10))
    return False


def _is_regular(values: Floats) -> bool:
    steps = np.abs(np.diff(values))
    steps = steps[steps > 0]
    return len(steps) >= 4 and np.mean(np.abs(steps / np.median(steps) - 1) < 0.15) >= 0.7


def _is_time(column: OrderColumn, changes: np.ndarray) -> bool:
    """Uneven numbers under such a name may as well be durations."""
    is_clock = column.is_number and _TIME_NAME.fullmatch(column.name) and _is_regular(column.values)
    is_calendar = column.is_date and len(np.unique(column.values)) > _MOST_CODES
    return bool(is_calendar or is_clock) and _is_sorted(column.values, changes)


def _sort_keys(
    z: Floats, tested: Sequence[OrderColumn], others: Sequence[OrderColumn], changes: np.ndarray
) -> list[Floats]:
    """Independent rows that were sorted by some columns, or by a sum of them, resemble their
    neighbours in functions of those alone."""
    from scipy.special import ndtri

    keys, n = [], z.shape[1]
    for x in (each.values for each in tested):
        if len(np.unique(x[:2000])) <= _MOST_CODES and _is_in_runs(x, 8):
            changes = changes | (np.diff(x) != 0)
            keys.append(x)
    for each, own in zip(tested, z, strict=True):
        if n > 12 and _is_sorted(each.values, changes):
            keys.append(each.values)
            # Under a model, the column's residuals are another function of it.
            if np.corrcoef(each.values, own)[0, 1] < 1 - 1e-9:
                keys.append(own)
    for x in (each.values for each in others if each.is_number):
        is_counter = np.diff(x).all() and _is_regular(x)
        if not is_counter and len(np.unique(x)) > _MOST_CODES and _is_sorted(x, changes):
            keys.append(x)
    if not keys and 2 * len(z) < n:
        scores = ndtri((np.arange(n) + 0.5) / n)
        fitted = np.linalg.lstsq(z.T, scores)[0] @ z
        if fitted.var() > (_SORTED_FROM - 1.5 / n) * scores.var():
            keys.append(fitted)
    curves = []
    for x in keys[:_MOST_KEYS]:
        ordered = np.sort(x)
        scores = ndtri((ordered.searchsorted(x) + ordered.searchsorted(x, "right")) / (2 * n))
        curves += [x / np.abs(x).max(), *(scores**power for power in range(1, 2 + min(n // 30, 3)))]
    return curves


def _codes(labels: Sequence[OrderColumn]) -> np.ndarray:
    codes = np.zeros(len(labels[0].values), dtype=np.intp)
    for label in labels:
        own = np.unique(label.values, return_inverse=True)[1]
        codes = np.unique(codes * (own.max() + 1) + own, return_inverse=True)[1]
    return codes


def _residuals(z: Floats, keys: Sequence[Floats], codes: np.ndarray | None = None) -> Floats:
    """What is left of each column beside the `keys`, and the means of any groups."""
    x = np.vstack([z, *keys])
    if codes is None:
        x -= x.mean(axis=1, keepdims=True)
    else:
        x -= (np.array([np.bincount(codes, each) for each in x]) / np.bincount(codes))[:, codes]
    left, basis = x[: len(z)], x[len(z) :]
    return left - np.linalg.lstsq(basis.T, left.T, 1e-9)[0].T @ basis if len(basis) else left


def _differing(z: Floats, codes: np.ndarray, level: float) -> np.ndarray:
    """Whether each column's mean differs among the groups, both markedly and by the F test."""
    from scipy.special import fdtrc

    whole, within = (np.square(_residuals(z, (), each)).sum(axis=1) for each in (None, codes))
    between, spare = codes.max(), len(codes) - codes.max() - 1
    significant = fdtrc(between, spare, (whole / within - 1) * spare / between) < level
    return np.asarray(significant & (within < (1 - _LEAST_EXPLAINED) * whole))


def _best_labels(
    z: Floats, keys: Sequence[Floats], labels: Sequence[OrderColumn], level: float
) -> tuple[Sequence[OrderColumn], bool]:
    """The label, or two, whose groups best account for the autocorrelation; and whether they do."""
    if not labels:
        return (), False
    labels = sorted(labels, key=lambda each: len(np.unique(each.values)))
    n, before = z.shape[1], _autocorrelations(_residuals(z, keys)).max()
    choices = [
        (by, _codes(by))
        for by in (*zip(labels, strict=True), *itertools.combinations(labels[:_MOST_PAIRED], 2))
    ]
    best, least = tuple[OrderColumn, ...](), math.inf
    for by, codes in sorted(choices, key=lambda choice: int(choice[1].max())):
        if 2 * (codes.max() + 1) > n or not _differing(z, codes, level).any():
            continue
        # Taking out a mean makes the neighbours in its group unlike.
        bias = codes.max() / (n - codes.max())
        named, after = _autocorrelated(_residuals(z, keys, codes), level, bias)
        if not named and after < max(before / 2, _LEAST_AUTOCORRELATION, 2.5 / math.sqrt(n)):
            return by, True
        if len(by) == 1 and after < least:
            best, least = by, after
    return best, False


def _autocorrelations(z: Floats) -> Floats:
    """Zero for a column of which nothing is left."""
    squares = np.einsum("in,in->i", z, z)
    products = np.einsum("in,in->i", z[:, 1:], z[:, :-1])
    return np.where(squares > 1e-12 * z.shape[1], products / squares, 0)


def _autocorrelated(z: Floats, level: float, bias: float = 0) -> tuple[list[int], float]:
    """The columns whose autocorrelation is large and significant, greatest first, and its value."""
    from scipy.special import ndtri

    (p, n), spread = z.shape, z.std(axis=1)
    varies = spread > 1e-6
    z = np.where(varies[:, None], z / spread[:, None], 0)
    r = _autocorrelations(z) + bias * varies
    large = r >= _LEAST_AUTOCORRELATION
    if not large.any():
        return [], float(r.max())
    products = z @ z.T if p <= n else z.T @ z
    together = (r.sum() + varies.sum() / n) * n**1.5 / math.sqrt(np.square(products).sum())
    if not (together > -ndtri(level) and r[varies].mean() >= _LEAST_AUTOCORRELATION):
        large &= (r + 1 / n) * math.sqrt(n) > -ndtri(level / p)
    named = [k for k in np.argsort(-r).tolist() if large[k]]
    return named, float(r.max())
