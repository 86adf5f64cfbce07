"""What to say of columns with few values, and of rows that were dropped for a gap."""

from collections.abc import Iterator, Sequence

import numpy as np

from mvnlab.commands.common.doubts import FALSE_ALARM
from mvnlab.numerics.floats import Floats
from mvnlab.preparation import PreparedGroup
from mvnlab.reading import Dataset
from mvnlab.results.outcome import Caution, Doubt, Note
from mvnlab.wording import quoted, span

_HANDFUL = 7
# So many values are expected past a scale's ends before their absence shows that it has ends.
_MISSED_PAST_ENDS = 7
_LARGE_SHARE = 0.2
KEEP = "--missing keep uses every row."


def few_values(
    groups: Sequence[PreparedGroup], columns: Sequence[str], is_rounded: bool
) -> Iterator[Note | Caution]:
    """`is_rounded` says whether the null samples are."""
    recordings = [group.preparation.recording for group in groups if group.preparation.recording]
    codes, scales, missed, from_one = [], {}, 0.0, True
    for k, name in enumerate(columns):
        if len({*_observed(recordings[0].values[:200, k]).tolist()}) > _HANDFUL:
            continue
        column = _observed(np.concatenate([each.values[:, k] for each in recordings]))
        if not (count := len(np.unique(column))) <= min(_HANDFUL, len(column) / 3):
            continue
        widths = (group.preparation.coarseness.widths for group in groups)
        if count == 2 or (is_rounded and not all(w is not None and w[:, k].any() for w in widths)):
            codes.append(name)
        else:
            scales[name] = count
            missed += max(_expected_past_ends(column) - 1, 0)
            from_one &= column.min() in (0, 1) and np.ptp(column) == count - 1
    if codes:
        has, it = ("has", "it") if len(codes) == 1 else ("have", "they")
        yield Doubt(
            f"{quoted(codes)} {has} too few distinct values to be normal, even rounded, so {it} "
            "alone can cause a rejection. A code such as 0/1 belongs in --by, --covariates or "
            "--exclude."
        )
    if scales:
        said = (
            f"{quoted(scales)} {'has' if len(scales) == 1 else 'have'} only "
            f"{span(scales.values())} distinct values, as a rating scale does. "
        )
        if not is_rounded:
            yield Caution(f"{said}The test takes no account of that, and may reject for it alone.")
        else:
            # Without a sign of a scale's ends, it is only a measurement that was rounded coarsely.
            has_ends = from_one or missed > _MISSED_PAST_ENDS + len(scales) / 2
            yield (Caution if has_ends else Note)(
                f"{said}That cannot be normal, so the verdict is on whether it is a normal law "
                "rounded in equal steps. Answers that pile up at an end count against that."
            )


def dropped_rows(dataset: Dataset) -> Iterator[Caution]:
    """The complete rows stay normal only if the gaps have nothing to do with the values."""
    from scipy.special import stdtr

    lost = [
        (g, g.incomplete) for g in dataset.groups if g.incomplete is not None and len(g.incomplete)
    ]
    if not lost:
        return
    count, kept = sum(len(rows) for _, rows in lost), sum(len(g.values) for g in dataset.groups)
    differing, level = [], FALSE_ALARM * 5 / (len(lost) * len(dataset.columns))
    for group, rows in lost:
        complete = group.values if group.recorded is None else group.recorded
        if len(complete) < 3:
            continue
        with np.errstate(all="ignore"):
            seen, gap = (~np.isnan(rows)).sum(axis=0), rows - complete.mean(axis=0)
            shift = np.nansum(gap, axis=0) / seen
            squares = np.nansum((gap - shift) ** 2, axis=0) + complete.var(axis=0) * len(complete)
            freedom = seen + len(complete) - 2
            t = shift / np.sqrt(squares / freedom * (1 / seen + 1 / len(complete)))
        differing += np.flatnonzero(2 * stdtr(freedom, -np.abs(t)) < level).tolist()
    if names := [dataset.columns[k] for k in dict.fromkeys(differing)]:
        yield Doubt(
            f"The {count:,} rows that were dropped for a missing value differ from the others in "
            f"{quoted(names)}, which can make normal data fail. {KEEP}"
        )
    elif count >= _LARGE_SHARE * (count + kept):
        gaps = sum(np.isnan(rows).sum(axis=0) for _, rows in lost)
        most = dataset.columns[int(np.argmax(gaps))]
        yield Caution(
            f"{count:,} of {count + kept:,} rows were dropped for a missing value, most often in "
            f"{most!r}. {KEEP}"
        )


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
