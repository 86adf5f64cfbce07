"""What to say of columns with few values, and of rows that were dropped for a gap."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from mvnlab.numerics.floats import Floats
from mvnlab.preparation import PreparedGroup
from mvnlab.reading import Dataset
from mvnlab.results.outcome import Caution, Doubt, Note
from mvnlab.spelling import option
from mvnlab.wording import quoted, span

FALSE_ALARM = 0.001
_HANDFUL = 7
# A scale has ends if a normal distribution would have put this many values outside its range.
_MISSED_PAST_ENDS = 7
_LARGE_SHARE = 0.2


def keep_advice() -> str:
    return f"{option('missing', 'keep')} uses the incomplete rows too."


def few_values(
    groups: Sequence[PreparedGroup], dataset: Dataset, is_rounded: bool
) -> Iterator[Note | Caution]:
    """Remarks on columns with a handful of values. `is_rounded` is true if the null samples are."""
    recorded = [step.recorded for group in groups if (step := group.preparation.rounding)]
    codes, scales, missed, from_one = {}, {}, 0.0, True
    for k, name in enumerate(dataset.columns):
        if name in dataset.suspect_columns:
            continue
        if len({*_observed(recorded[0][:200, k]).tolist()}) > _HANDFUL:
            continue
        column = _observed(np.concatenate([each[:, k] for each in recorded]))
        if not (count := len(np.unique(column))) <= min(_HANDFUL, len(column) / 3):
            continue
        widths = (group.preparation.coarseness.widths for group in groups)
        if count == 2 or (is_rounded and not all(w is not None and w[:, k].any() for w in widths)):
            codes[name] = count
        else:
            scales[name] = count
            missed += max(_expected_past_ends(column) - 1, 0)
            from_one &= column.min() in (0, 1) and np.ptp(column) == count - 1
    if codes:
        yield Doubt(
            f"{_only(codes)}, which alone can cause a rejection. A code such as 0/1 belongs in "
            f"{option('by')}, {option('covariates')} or {option('exclude')}."
        )
    if scales and not is_rounded:
        yield Caution(
            f"{_only(scales)}. The test takes no account of that, and may reject for it alone."
        )
    elif scales:
        # Without a sign of a scale's ends, it is only a measurement that was rounded coarsely.
        has_ends = from_one or missed > _MISSED_PAST_ENDS + len(scales) / 2
        yield (Caution if has_ends else Note)(
            f"{_only(scales)}, so the verdict is on a normal distribution rounded in equal steps. "
            "Ratings or counts that pile up at an end count against that, and a code belongs in "
            f"{option('by')} or {option('exclude')}."
        )


def dropped_rows(dataset: Dataset) -> Iterator[Caution]:
    """The complete rows stay normal only if the gaps have nothing to do with the values."""
    from scipy.special import stdtr

    lost = [
        (g, g.incomplete) for g in dataset.groups if g.incomplete is not None and len(g.incomplete)
    ]
    if not lost:
        return
    if sparse := sparse_columns(dataset):
        yield Doubt(sparse)
        return
    count, kept = dataset.dropped, sum(len(g.values) for g in dataset.groups)
    differing, level = [], FALSE_ALARM * 5 / (len(lost) * len(dataset.columns))
    for group, rows in lost:
        complete = group.untransformed
        if len(complete) < 3:
            continue
        with np.errstate(all="ignore"):
            seen, gap = (~np.isnan(rows)).sum(axis=0), rows - complete.mean(axis=0)
            shift = np.nansum(gap, axis=0) / seen
            squares = np.nansum((gap - shift) ** 2, axis=0) + complete.var(axis=0) * len(complete)
            freedom = seen + len(complete) - 2
            t = shift / np.sqrt(squares / freedom * (1 / seen + 1 / len(complete)))
        # A row or two that differ are outliers, and say nothing of how the gaps came about.
        differing += np.flatnonzero((2 * stdtr(freedom, -np.abs(t)) < level) & (seen > 2)).tolist()
    if names := [dataset.columns[k] for k in dict.fromkeys(differing)]:
        yield Doubt(
            f"The rows that were dropped for a missing value ({count:,} of {count + kept:,}) "
            f"differ from the others in {quoted(names)}, which can make normal data fail. "
            f"{keep_advice()}"
        )
    elif sum(len(rows) for _, rows in lost) >= _LARGE_SHARE * (count + kept):
        gaps = sum(np.isnan(rows).sum(axis=0) for _, rows in lost)
        most = dataset.columns[int(np.argmax(gaps))]
        yield Caution(
            f"{count:,} of {count + kept:,} rows were dropped for a missing value, most often in "
            f"{most!r}. {keep_advice()}"
        )


def sparse_columns(dataset: Dataset) -> str | None:
    """Name the columns that are mostly empty, if they cost most of the rows."""
    lost = [group.incomplete for group in dataset.groups if group.incomplete is not None]
    if not lost:
        return None
    gaps, kept = np.isnan(np.concatenate(lost)), sum(len(g.values) for g in dataset.groups)
    filled = kept + (~gaps).sum(axis=0)
    sparse = 2 * filled < filled.max()
    without = kept + np.count_nonzero(~gaps[:, ~sparse].any(axis=1))
    if without <= 2 * kept:
        return None
    names = [name for name, is_sparse in zip(dataset.columns, sparse, strict=True) if is_sparse]
    has, it = ("has", "it") if len(names) == 1 else ("have", "them")
    # The columns of a long table are its occasions.
    flag = option("where") if "occasion" in dataset.reading else option("exclude")
    return (
        f"{quoted(names)} {has} a value in only {span(filled[sparse].tolist())} of the "
        f"{kept + dataset.dropped:,} rows, so n = {kept:,}. Leave {it} out with {flag}, for "
        f"n = {without:,}."
    )


def _only(counts: Mapping[str, int]) -> str:
    has = "has" if len(counts) == 1 else "have"
    return f"{quoted(counts)} {has} only {span(counts.values())} distinct values"


def _observed(column: Floats) -> Floats:
    return column[~np.isnan(column)]


def _expected_past_ends(column: Floats) -> float:
    """How many values a rounded normal law would have put outside the column's range."""
    from scipy.special import ndtr

    step = np.diff(np.unique(column)).min()
    reach = np.array([column.mean() - column.min(), column.max() - column.mean()]) + step / 2
    return float(
        len(column) * ndtr(-reach / np.sqrt(max(column.var() - step**2 / 12, 1e-300))).sum()
    )
