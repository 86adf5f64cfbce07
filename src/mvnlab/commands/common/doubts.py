"""Signs that no null law fits a table. Each test for one errs in about one clean table in 1,000."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from mvnlab.numerics.columns import standardised
from mvnlab.numerics.floats import Floats
from mvnlab.preparation import PreparedGroup
from mvnlab.preparation.grids import decimal_step
from mvnlab.reading import Dataset
from mvnlab.results.outcome import Doubt
from mvnlab.wording import quoted

FALSE_ALARM = 0.001
_MOST_ROWS = 200_000
_MOST_COPIES = 100
# A smaller autocorrelation leaves the size of a test nearly as it is.
_LEAST_AUTOCORRELATION = 0.2
_SORTED_FROM = 0.98
_SHUFFLES, _SHUFFLED_NUMBERS = 199, 20_000

Check = Callable[[PreparedGroup, Sequence[str], float], str | None]


def doubts(groups: Sequence[PreparedGroup], dataset: Dataset) -> Iterator[Doubt]:
    """One of each kind, however many groups have it."""
    # Subjects with several rows, if the reader saw them, are why neighbours are alike.
    serial = [] if "repeated_subjects" in dataset.reading else [_dependent_rows]
    checks: list[Check] = [_repeated_rows, *serial, _computed_column]
    columns = dataset.columns
    for check in checks:
        with np.errstate(all="ignore"):
            found = [
                (g, text) for g in groups if (text := check(g, columns, FALSE_ALARM / len(groups)))
            ]
        if found:
            more = f" So it is in {len(found) - 1:,} more of the groups." * (len(found) > 1)
            yield Doubt(found[0][0].about(found[0][1]) + more)


def has_unequal_covariances(group: PreparedGroup) -> bool:
    """By shuffling the rows among the groups, since Box's test takes heavy tails for inequality."""
    sizes = np.array(group.preparation.model.sizes)
    if len(sizes) < 2 or group.n < group.preparation.least_n:
        return False
    labels, rng = np.repeat(np.arange(len(sizes)), sizes), np.random.default_rng(0)
    y = group.preparation.sample.whitened()[0] / np.sqrt(1 - 1 / sizes)[labels, None]
    rows = np.sort(rng.permutation(group.n)[: max(_SHUFFLED_NUMBERS // group.p, 500)])
    y, starts = y[rows], np.flatnonzero(np.diff(labels[rows], prepend=-1))

    def inequality(rows: Floats) -> float:
        parts = np.split(rows, starts[1:])
        return sum(float(np.square(part.T @ part).sum()) / len(part) for part in parts)

    observed = inequality(y)
    return sum(inequality(rng.permutation(y)) >= observed for _ in range(_SHUFFLES)) <= 1


def _in_file_order(group: PreparedGroup, values: Floats) -> Floats:
    return values[np.argsort(group.row_numbers, kind="stable")[:_MOST_ROWS]]


def _repeated_rows(group: PreparedGroup, columns: Sequence[str], level: float) -> str | None:
    """More than rounding explains."""
    x, size = _in_file_order(group, group.preparation.given), -math.log(level)
    (n, p), ordered = x.shape, np.sort(x[:20_000], axis=0)
    if p < 2 or not (ordered[1:] == ordered[:-1]).any():
        return None
    # The chance that two rows agree, in each column.
    tied = np.array([_tied_pairs(np.unique(each, return_counts=True)[1]) for each in ordered.T])
    chances = tied / math.comb(len(ordered), 2)
    beside = max(float(chances.mean()), float((x[1:] == x[:-1]).mean()))
    for copies in (k for k in range(min(_MOST_COPIES, n // 8), 1, -1) if n % k == 0):
        agreeing = float((x[n // copies :] == x[: -n // copies]).mean())
        if agreeing > (1 + beside) / 2 + 2 / math.sqrt((n - n // copies) * p) * (agreeing < 1):
            what = "the same" if agreeing == 1 else "nearly the same"
            return (
                f"The table is {what} {n // copies:,} rows {copies} times over, so "
                f"{n - n // copies:,} rows are repeats. If these are stacked imputations, test one "
                "with --where, or the original with --missing keep; otherwise remove the copies."
            )
    whole = np.ascontiguousarray(x[~np.isnan(x).any(axis=1)])
    counts = np.unique(whole.view(f"V{8 * p}"), return_counts=True)[1]
    z = standardised(group.preparation.tables[0][:_MOST_ROWS].T[None])[0]
    # Correlated columns agree together more often.
    crowding = 1 / math.sqrt(max(np.linalg.det(z @ z.T / len(z.T)), 1e-12)) if p < n else 1
    expected = math.comb(len(whole), 2) * min(float(chances.prod()) * crowding, 1)
    too_many = _tied_pairs(counts) > 2 * expected + math.sqrt(4 * size * expected) + 2
    all_copied = len(counts) > 2 * size and np.gcd.reduce(counts) > 1
    if (too_many and (counts > 1).sum() >= max(3, len(counts) / 50)) or all_copied:
        return (
            f"{len(whole) - len(counts):,} of the {n:,} rows are repeats of others, more than "
            "rounding explains. If they are copies, remove them; of stacked imputations, test one "
            "with --where."
        )
    return None


def _tied_pairs(counts: np.ndarray) -> float:
    return float((counts * (counts - 1.0)).sum() / 2)


def _dependent_rows(group: PreparedGroup, columns: Sequence[str], level: float) -> str | None:
    """By the autocorrelation of each column, and of all together."""
    from scipy.special import ndtri

    z = standardised(_in_file_order(group, group.preparation.values).T[None])[0]
    if _autocorrelations(z).max() < _LEAST_AUTOCORRELATION:
        return None
    z = _less_sorting(z, _in_file_order(group, group.preparation.given))
    (p, n), spread = z.shape, z.std(axis=1)
    varies = spread > 1e-6
    z = np.where(varies[:, None], z / spread[:, None], 0)
    if (r := _autocorrelations(z)).max() < _LEAST_AUTOCORRELATION:
        return None
    products = z @ z.T if p <= n else z.T @ z
    together = (r.sum() + varies.sum() / n) * n**1.5 / math.sqrt(np.square(products).sum())
    alone = (r + 1 / n) * math.sqrt(n) > -ndtri(level / p)
    if together > -ndtri(level) and r[varies].mean() >= _LEAST_AUTOCORRELATION:
        alone |= r >= _LEAST_AUTOCORRELATION
    if not len(
        named := [k for k in np.argsort(-r).tolist() if alone[k] and r[k] >= _LEAST_AUTOCORRELATION]
    ):
        return None
    return (
        f"The rows are not independent: in {quoted([columns[k] for k in named], 3)} each depends "
        f"on the one before (autocorrelation up to {r.max():.2f}). If they are in time order, test "
        "the residuals of a time-series model; if sorted by a group or a trend, use --by or "
        "--covariates."
    )


def _autocorrelations(z: Floats) -> Floats:
    return np.asarray(np.einsum("in,in->i", z[:, 1:], z[:, :-1]) / z.shape[1])


def _less_sorting(z: Floats, given: Floats) -> Floats:
    """Independent rows that were sorted by a column, or by a sum of them, resemble their neighbours
    in that alone."""
    from scipy.special import ndtri

    steps, n = np.diff(given, axis=0), len(given)
    rising, falling = ((side <= 0).mean(axis=0) for side in (-steps, steps))
    keys = z[np.maximum(rising, falling) >= 1 - 3 / n] if n > 12 else z[:0]
    if not len(keys) and 2 * len(z) < n:
        scores = ndtri((np.arange(n) + 0.5) / n)
        fitted = np.linalg.lstsq(z.T, scores)[0] @ z
        keys = fitted[None] if fitted.var() > (_SORTED_FROM - 1.5 / n) * scores.var() else keys
    return np.asarray(z - np.linalg.lstsq(keys.T, z.T)[0].T @ keys) if len(keys) else z


def _computed_column(group: PreparedGroup, columns: Sequence[str], level: float) -> str | None:
    """One that the others predict to within the rounding of them all."""
    recording, (n, p) = group.preparation.recording, (group.n, group.p)
    if recording is None or p < 2:
        return None
    x = recording.values[:_MOST_ROWS]
    if (n := len(x := x[~np.isnan(x).any(axis=1)])) < p + 10:
        return None
    steps = [g.step if g else decimal_step(c) for g, c in zip(recording.grids, x.T, strict=True)]
    if not any(steps) or not (np.isfinite(spread := x.std(axis=0)) & (spread > 0)).all():
        return None
    precision = np.linalg.pinv(np.corrcoef(x.T), rcond=1e-14, hermitian=True)
    # Row k is the residual of column k, in standard units.
    weights, left = precision / np.diag(precision)[:, None], n / (n - p) / np.diag(precision)
    noise = np.square(weights) @ np.square(steps / spread) / 12
    errors = np.sqrt(np.outer(left, np.diag(precision)) / n)
    # The columns that surely take part, and failing that, those that probably do.
    for k, clear in itertools.product(np.argsort(left).tolist(), (4, 2.5)):
        terms = np.flatnonzero(np.abs(weights[k]) > clear * errors[k]).tolist()
        # The share of its spread that is left. The fewer the terms, the likelier a chance fit.
        unexplained = 0.5 if len(terms) > 3 else 0.2 if len(terms) == 3 else 0.05
        if left[k] < min(unexplained**2, noise[k] * (1.15 + 3 / math.sqrt(n))):
            simple = _simple_relation([columns[j] for j in terms], (weights[k] / spread)[terms])
            if simple or left[k] < 0.05**2:
                names = quoted([columns[j] for j in terms if j != k], 8)
                said = simple or f"{columns[k]!r} is a linear function of {names}"
                return (
                    f"To within their rounding, {said}, so the tests see the rounding as a "
                    "dimension. Leave one of these out with --exclude."
                )
    return None


def _simple_relation(names: Sequence[str], weights: Floats) -> str | None:
    """Of columns whose weighted sum is constant."""
    if len(names) < 2:
        return None
    if np.allclose(weights / np.median(weights), 1, atol=0.15):
        return f"{quoted(names, 8)} add up to a constant"
    for k in reversed(range(len(names))):
        parts, others = (
            -np.delete(weights, k) / weights[k],
            quoted([*names[:k], *names[k + 1 :]], 8),
        )
        for kind, total in (("sum", len(parts)), ("mean", 1)):
            even = np.allclose(parts * len(parts) / total, 1, atol=0.5)
            if len(parts) > 1 and even and abs(parts.sum() / total - 1) < 0.1:
                return f"{names[k]!r} is the {kind} of {others}"
    return None
