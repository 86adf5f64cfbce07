"""What the statistics behind a rejection say is wrong, in the table's own names, and said once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mvnlab.commands.normality.outcome import FindingRow
from mvnlab.dataset import Dataset
from mvnlab.preparation import PreparedGroup
from mvnlab.preparation.gaps import limits_in
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.finding import UNSPECIFIED, Finding
from mvnlab.registry.sample import Sample

_NO_SHAPE = Finding(UNSPECIFIED, "a departure that has none of the usual shapes")
_MOST_ROWS = 6


@dataclass(frozen=True)
class Clue:
    """A statistic that rejects on these rows. The smaller its `strength`, the stronger the clue.

    With a `limit`, which its value lies past, it is asked for findings. Only if it has none are its
    `members` asked. Without one it is asked to explain itself in a phrase.
    `qualifier` is what a finding must add, where the rows are not the group's own.
    """

    statistic: BoundStatistic
    group: PreparedGroup
    strength: float
    limit: float | None = None
    members: Sequence["Clue"] = ()
    qualifier: str = ""


def findings(clues: Sequence[Clue], whole: PreparedGroup, dataset: Dataset) -> list[FindingRow]:
    """The strongest first. A clue may be of a part of the `whole` group, or of a completion."""
    clues = [clue for clue in clues if clue.limit is not None]
    found = _diagnosed(clues, whole) or [(clue, _NO_SHAPE) for clue in clues[:1]]
    rows = [_row(finding, clue, whole, dataset) for clue, finding in found]
    # A fault that is measured on the raw rows can come out the same at two steps of a search.
    return [row for at, row in enumerate(rows) if row not in rows[:at]]


def explanations(clues: Sequence[Clue], columns: Sequence[str], alpha: float) -> list[str]:
    """What the other statistics point at. A phrase that is part of a fuller one is left out."""
    phrased = (clue for clue in clues if clue.limit is None)
    phrases = dict.fromkeys(each for clue in phrased for each in _phrases(clue, columns, alpha))
    return [each for each in phrases if sum(each in other for other in phrases) == 1]


def _phrases(clue: Clue, columns: Sequence[str], alpha: float) -> list[str]:
    """For a combination, those of its significant members, the strongest first."""
    sample, statistic = clue.group.preparation.sample, clue.statistic
    if not statistic.members:
        return [*filter(None, [statistic.explain(sample, columns)])]
    found = statistic.member_p_values(sample)
    causes = {m: float(found[m.name][0]) for m in statistic.members_at(sample.n, sample.p)}
    bar = max(min(causes.values()), alpha)
    strong = sorted((cause for cause in causes if causes[cause] <= bar), key=causes.__getitem__)
    return [cause.explain(sample, columns) or cause.name for cause in strong]


def _diagnosed(clues: Iterable[Clue], whole: PreparedGroup) -> list[tuple[Clue, Finding]]:
    kept: list[tuple[Clue, Finding]] = []
    for clue in sorted(clues, key=lambda each: each.strength):
        own = [
            (clue, each) for each in clue.statistic.diagnose(_sample(clue, whole), clue.limit or 0)
        ]
        earlier = [finding for _, finding in kept]
        kept += [e for e in own or _diagnosed(clue.members, whole) if _adds_to(earlier, e[1])]
    return kept


def _adds_to(earlier: Sequence[Finding], finding: Finding) -> bool:
    """One fault sets off many checks. A weaker one counts only if it points somewhere new."""
    if not (finding.columns or finding.rows):
        return not any(e.columns or e.rows or e.shape == finding.shape for e in earlier)
    return not any(
        {*e.columns} & {*finding.columns} or {*e.rows} & {*finding.rows} for e in earlier
    )


def _sample(clue: Clue, whole: PreparedGroup) -> Sample:
    sample = clue.group.preparation.sample
    if whole.preparation.has_gaps:
        order = np.argsort(whole.row_numbers)
        rows = order[np.searchsorted(whole.row_numbers[order], clue.group.row_numbers)]
        sample.filled = np.isnan(whole.preparation.data[rows])
        if limits := limits_in(whole.preparation.steps):
            sample.censored = limits.sides[rows] != 0
    return sample


def _row(found: Finding, clue: Clue, whole: PreparedGroup, dataset: Dataset) -> FindingRow:
    numbers, columns = clue.group.row_numbers, dataset.columns
    row = None if found.row is None else int(numbers[found.row])
    rows = sorted(numbers[list(found.rows)].tolist())
    named = ("", None) if row is None else (dataset.called([row]), dataset.called(rows, _MOST_ROWS))
    text = found.worded(columns, *named)
    if found.size is not None and clue.qualifier:
        text += f", {clue.qualifier}"
    is_filled = whole.preparation.has_gaps and not clue.statistic.declaration.takes_gaps
    limits = limits_in(whole.preparation.steps)
    measured = [*found.columns] if found.view == "values" else slice(None)
    if found.size is not None and limits and limits.sides[:, measured].any():
        text += ", with the censored values drawn at random"
    elif found.size is not None and is_filled and found.view != "values":
        text += ", with the gaps filled at random"
    return FindingRow(
        group=whole.name,
        shape=found.shape,
        columns=[columns[index] for index in found.columns],
        row=row,
        rows=rows,
        measure=found.measure,
        size=found.size,
        statistic=clue.statistic.name,
        view=found.view,
        text=text,
        id=None if row is None else dataset.ids.get(row),
        ids=[dataset.ids.get(each) for each in rows] if dataset.ids else (),
        slight=found.slight,
    )
