"""What is wrong with a table that was rejected, said once.

One fault sets off many checks: a skewed column also bends its relations with the others. So the
checks are asked in turn, each about the table with the columns and rows named so far put right.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mvnlab.errors import NotApplicableError, PluginError
from mvnlab.numerics.columns import leading_component, standardised
from mvnlab.numerics.floats import Floats
from mvnlab.preparation import PreparedGroup
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.finding import UNSPECIFIED, Finding
from mvnlab.registry.sample import Sample
from mvnlab.results.data import FindingRow

_NOTHING_STANDS_OUT = "a departure that no single column, pair or row accounts for"


@dataclass(frozen=True)
class Clue:
    """A statistic that lies past its `limit` on these rows. A small `strength` is a strong one."""

    statistic: BoundStatistic
    group: PreparedGroup
    strength: float
    limit: float


def findings(clues: Iterable[Clue], columns: Sequence[str], row_unit: str) -> list[FindingRow]:
    """The strongest first."""
    found: list[tuple[float, Finding, FindingRow]] = []
    for clue in (clues := list(clues)):
        sample = _put_right(clue.group, [f for _, f, _ in found], [r.row for _, _, r in found])
        if _persists(clue, sample):
            own = clue.statistic.diagnose(sample, clue.limit)
            found += [(clue.strength, f, _row(f, clue, columns, row_unit)) for f in own]
    kept = [*_distinct([row for _, _, row in sorted(found, key=lambda each: each[0])])]
    if not kept and clues:
        clue = min(clues, key=lambda each: each.strength)
        return [_row(Finding(UNSPECIFIED, _NOTHING_STANDS_OUT), clue, columns, row_unit)]
    return kept


def _distinct(ordered: Sequence[FindingRow]) -> Iterator[FindingRow]:
    """Those that add to the stronger ones. One with no place adds only to others with none."""
    kept: list[FindingRow] = []
    for each in ordered:
        if each.columns or each.row is not None:
            said = any(
                (each.row is not None and each.row == other.row)
                or (each.columns and set(each.columns) <= set(other.columns))
                for other in kept
            )
        else:
            vague = each.shape == UNSPECIFIED and len(ordered) > 1
            said = vague or any(other.columns or other.shape == each.shape for other in kept)
        if not said:
            kept.append(each)
            yield each


def _put_right(
    group: PreparedGroup, found: Sequence[Finding], rows: Sequence[int | None]
) -> Sample:
    """With whatever was found made normal, and the numbered rows moved to the mean."""
    sample = group.preparation.sample
    if not found:
        return sample
    z = standardised(group.preparation.values.T[None])[0]
    for k in {each.columns[0] for each in found if each.view == "values"}:
        z[k] = _normal_scores(z[k])
    if any(each.view == "component" for each in found):
        (scores,) = leading_component(z[None])
        z += np.outer(z @ scores / group.n, _normal_scores(scores) - scores)
    for k in {f.columns[0] for f in found if f.view in ("residual", "pair") and f.row is None}:
        others = np.delete(z, k, axis=0)
        fitted = np.linalg.lstsq(others.T, z[k])[0] @ others
        z[k] = fitted + (z[k] - fitted).std() * _normal_scores(np.zeros(group.n), seed=k + 1)
    wild = np.isin(group.row_numbers, [row for row in rows if row is not None])
    z[:, wild] = z[:, ~wild].mean(axis=1, keepdims=True)
    return Sample(z.T, compiled=sample.compiled)


def _normal_scores(values: Floats, seed: int = 0) -> Floats:
    """Ties are broken at random, so that a pile of values is spread out."""
    from scipy.special import ndtri

    n = len(values)
    shuffled, scores = np.random.default_rng(seed).permutation(n), np.empty(n)
    order = shuffled[np.argsort(values[shuffled], kind="stable")]
    scores[order] = ndtri((np.arange(n) + 0.625) / (n + 0.25))
    return scores


def _persists(clue: Clue, sample: Sample) -> bool:
    if sample is (given := clue.group.preparation.sample):
        return True
    try:
        with np.errstate(all="ignore"):
            if clue.statistic.needs_whitening and sample.factors.singular[0]:
                return False
            before, after = (clue.statistic.evaluate(s).value[0] for s in (given, sample))
    except (NotApplicableError, PluginError):
        return False
    return bool((before > clue.limit) == (after > clue.limit))


def _row(found: Finding, clue: Clue, columns: Sequence[str], row_unit: str) -> FindingRow:
    number = None if found.row is None else int(clue.group.row_numbers[found.row])
    return FindingRow(
        group=clue.group.name,
        shape=found.shape,
        columns=[columns[index] for index in found.columns],
        row=number,
        measure=found.measure,
        size=found.size,
        statistic=clue.statistic.name,
        view=found.view,
        text=found.worded(columns, f"{row_unit} {number}"),
    )
