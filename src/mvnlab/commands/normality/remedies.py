"""After a rejection: try the few remedies that the findings point to, and say which help."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from mvnlab.commands.normality.candidates import Candidate, Candidates
from mvnlab.commands.normality.items import items_selection
from mvnlab.commands.normality.outcome import Remedy, Tests
from mvnlab.commands.normality.trials import Trials
from mvnlab.context import current
from mvnlab.dataset import Dataset
from mvnlab.engine.inference import holm, rejects
from mvnlab.output.numbers import p_statement
from mvnlab.preparation import PreparedGroup
from mvnlab.spelling import option
from mvnlab.wording import joined

# A longer list is given as a repeated option, so that a line can break.
_LONGEST_WORD = 70


def with_remedies(
    found: Tests, groups: Sequence[PreparedGroup], dataset: Dataset, trials: Trials
) -> Tests:
    """A test of named statistics tries only whether the groups' covariances are the cause."""
    if not (trials.selection.is_default or trials.preparing.residuals):
        return found
    candidates = Candidates(found, groups, dataset, trials.source.reading, trials.preparing)
    if found.ordinal and not trials.preparing.ordinal:
        return _as_items(found, candidates, trials)
    is_default = trials.selection.is_default
    remedies, tried, untried = list[Remedy](), list[Candidate](), list[Candidate]()
    for family in candidates.families() if is_default else [candidates.covariances()]:
        for candidate in family:
            if candidate.is_last_resort and remedies:
                break
            if not trials.can_go_on(bool(remedies)):
                untried.append(candidate)
                break
            if (p_value := trials.p_value(candidate.options)) is None:
                continue
            tried.append(candidate)
            if not rejects(p_value, found.alpha):
                remedies.append(_remedy(candidate, p_value, found.alpha))
                break
    if remedies or not is_default:
        return replace(found, remedies=remedies)
    if untried:
        said = f"{_without_remedy(found, tried).no_remedy} " if tried else ""
        said += f"To stay quick we did not try {untried[0].kinds[0]} ({_spelt(untried[0])})."
        return replace(found, no_remedy=said)
    if not tried:
        return replace(found, no_remedy="We found no remedy to try.")
    return _without_remedy(found, tried)


def _as_items(found: Tests, candidates: Candidates, trials: Trials) -> Tests:
    """Nothing else makes rating items normal. The measurements beside them may need a scale."""
    columns = "all" if len(found.ordinal) == len(found.columns) else [*found.ordinal]
    alone = Candidate({"ordinal": columns}, "", ())
    p_value = min(holm([row.p_value or 0 for row in found.tested if row.null.is_ordinal]))
    if not rejects(p_value, found.alpha):
        said = f"To test only the normality behind the items, use {_spelt(alone)}."
        return replace(found, remedies=[Remedy(alone.options, p_value, said)])
    trials = replace(trials, selection=items_selection(trials.session))
    for scale in candidates.transformations():
        options = {**alone.options, **scale.options}
        both = replace(scale, options=options, words=f"{scale.words} and ordinal items")
        own = trials.p_value(options) if trials.can_go_on() else None
        if own is not None and not rejects(own, found.alpha):
            return replace(found, remedies=[_remedy(both, own, found.alpha)])
    return replace(found, no_remedy="We found no remedy: the table fails with ordinal items too.")


def _without_remedy(found: Tests, tried: Sequence[Candidate]) -> Tests:
    kinds = joined(dict.fromkeys(kind for each in tried for kind in each.kinds))
    return replace(found, no_remedy=f"No remedy that we tried ends the rejection: {kinds}.")


def _remedy(candidate: Candidate, p_value: float, alpha: float) -> Remedy:
    caution = "Chosen on this table, a remedy flatters its p-value."
    if "drop_rows" in candidate.options:
        caution += " Never delete a row only to pass: check it, and report both results."
    outcome = f"it is not rejected ({p_statement(p_value, alpha, False)})"
    said = f"{candidate.words} ({_spelt(candidate)}), {outcome}. {caution}"
    return Remedy(candidate.options, p_value, said)


def _spelt(candidate: Candidate) -> str:
    said = (" " if current().spelling == "flags" else ", ").join(_words(candidate))
    return said if len(said) <= 2 * _LONGEST_WORD else "its options are in the JSON"


def _words(candidate: Candidate) -> Iterator[str]:
    for keyword, value in candidate.options.items():
        if isinstance(value, dict):
            value = [f"{name}={each}" for name, each in value.items()]
        if not isinstance(value, list):
            yield option(keyword, value)
        elif any("," in str(each) for each in value) or len(str(value)) > _LONGEST_WORD:
            yield from (option(keyword, each) for each in value)
        else:
            yield option(keyword, ",".join(map(str, value)))
