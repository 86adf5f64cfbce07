"""The methods paragraph of a test: what was tested, on what, and how."""

import re
from collections.abc import Iterator, Sequence

from mvnlab.commands.normality.outcome import TestRow, Tests
from mvnlab.commands.normality.short_answer import deciding_rows, title_of
from mvnlab.commands.normality.stated_names import LABELS
from mvnlab.output.emphasis import italic
from mvnlab.output.references import in_text
from mvnlab.output.tables import distinct, grouped
from mvnlab.store.records import Run
from mvnlab.wording import counted, joined, span

_HOLM = (
    "Holm, S. (1979). A simple sequentially rejective multiple test procedure. Scandinavian "
    "Journal of Statistics, 6(2), 65–70."
)
_SMALL_NUMBERS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_MOST_NAMED = 10


class Citing:
    """Gives a citation's words in the text, and keeps it for the list of references."""

    def __init__(self) -> None:
        self.cited: list[str] = []

    def __call__(self, citation: str | None) -> str:
        self.cited.append(citation or "")
        return in_text(citation or "")

    @staticmethod
    def name(found: Tests, row: TestRow) -> str:
        """A statistic as a sentence names it."""
        title = re.sub(r" \(\d{4}\)$", "", title_of(found, row).rstrip("."))
        title = re.sub(r"^(The|An?) ", lambda word: word[0].lower(), title)
        return f"the {title} test" if re.fullmatch(r"\w+–\w+", title) else title

    @staticmethod
    def hypothesis(found: Tests) -> str:
        if deciding_rows(found, found.groups)[0].null.is_ordinal:
            return "Underlying multivariate normality"
        return "Multivariate normality" if len(found.columns) > 1 else "Normality"


def method_sentences(
    found: Tests, rows: Sequence[TestRow], run: Run, cite: Citing
) -> Iterator[str]:
    """`rows` are those that the results give, beside the verdict."""
    deciding, p = deciding_rows(found, found.groups), italic("p")
    yield _subject(found, run)
    if found.dropped:
        yield f"We left out {_count(found.dropped, 'observation')} with missing values."
    if found.rows_left_out:
        count = _count(len(found.rows_left_out), "observation")
        yield f"We excluded {count}: {found.rows_left_out_text}."
    if untested := [group.name for group in found.groups if group.problem]:
        groups_named = f"{'group' if len(untested) == 1 else 'groups'} {joined(untested, 6)}"
        yield f"We could not test {groups_named}."
    for words in distinct(map(tuple, (run.data_reading or {}).get("levels", {}).values())):
        answers = _series([f"“{word}”" for word in words])
        yield f"The answers {answers} were scored 1 to {len(words)}."
    if powers := found.lambdas:
        fitted = [f"{power:.2f} for {name}" for name, power in powers.items()]
        yield f"The fitted λ was {joined(fitted, _MOST_NAMED)}."
    yield from (step.methods for step in found.described(found.shown) if step.methods)
    named = {row.statistic: row for row in rows}.values()
    tests = _series([cite.name(found, r) + cite(found.citations.get(r.statistic)) for r in named])
    if found.stated:
        yield (
            f"The null hypothesis was a normal distribution with {found.stated}. The decision "
            f"rested on the smallest of the independent {p} values of the shape and of what was "
            "stated, with Tippett's adjustment."
        )
        yield from [f"We report {tests}."] if tests else []
    elif found.labels:
        checks = span(len(group.checks) for group in found.groups)
        yield (
            f"The decision rested on one omnibus test, which pools {checks} checks by the harmonic "
            f"mean of their {p} values{cite(found.citations.get(deciding[0].statistic))}."
        )
        raw = ", for the normality of the observed values" if deciding[0].null.is_ordinal else ""
        yield from [f"We also report {tests}{raw}."] if tests else []
    else:
        yield f"We used {tests}."
        if len(distinct(row.statistic for row in deciding)) > 1:
            yield f"The decision rested on the smallest {p} value, with Bonferroni's adjustment."
        elif len(named) > 1:
            yield f"The decision rested on {cite.name(found, deciding[0])}."
    # The p-value for a stated distribution is worked out from those of its parts.
    sources = [row for group in found.groups for row in found.parts(group)] or deciding
    yield from _p_values(
        found, [*sources, *(row for row in rows if row not in [*sources, *deciding])]
    )
    if any(row.completions and row.p_value_null.is_exact for row in (*deciding, *rows)):
        yield f"Since values were drawn at random, the {p} values are approximate."
    if not deciding[0].null.is_ordinal and any(row.null.is_ordinal for row in found.tested):
        yield (
            "A second omnibus test asked whether the items are a multivariate normal vector cut "
            "at thresholds, as polychoric correlations assume. It compared their dependence with "
            "that of simulated samples that had the fitted polychoric correlations."
        )
    if any(each.estimate is not None for each in found.impacts):
        rows_used = "complete observations" if found.filled else "observations"
        source = f"the moments of the {rows_used}"
        if any(each.purpose == "limits" for each in found.impacts):
            source += ", or for limits by counting"
        yield f"The true error rates of normal-theory analyses were estimated from {source}."
    level = f"The significance level was {f'{found.alpha:g}'.removeprefix('0')}"
    if (groups := sum(not group.problem for group in found.groups)) > 1:
        level += f", with Holm's adjustment for {_count(groups, 'group')}{cite(_HOLM)}"
    yield f"{level}."
    is_random = any(row.null.is_simulated for row in (*deciding, *rows))
    seed = f", with the random seed {found.seed}" if is_random else ""
    yield f"The analysis was done in mvnlab (Version {run.environment['mvnlab']}){seed}."


def _count(count: int, noun: str) -> str:
    said = counted(count, noun)
    return f"{_SMALL_NUMBERS[count]}{said[1:]}" if count < len(_SMALL_NUMBERS) else said


def _series(words: Sequence[str]) -> str:
    """With the serial comma."""
    return f"{', '.join(words[:-1])}, and {words[-1]}" if len(words) > 2 else joined(words)


def _subject(found: Tests, run: Run) -> str:
    sizes = [group.n for group in found.groups if not group.problem]
    subject, steps = _count(len(found.columns), "variable"), found.described()
    if len(found.columns) <= _MOST_NAMED:
        subject += f" ({_series(found.columns)})"
    if done := [step.variables for step in steps if step.variables]:
        subject += f", {joined(done)},"
    what = next((step.observations for step in steps if step.observations), "observations")
    where = f"on {sizes[0]:,} {what}"
    if len(sizes) > 1:
        where = f"within each of {_count(len(sizes), 'group')} ({italic('n')} = {span(sizes)})"
    if conditions := run.request.get("where"):
        where += f" (those with {joined(conditions)})"
    where = " ".join([where, *(step.adjustment for step in steps if step.adjustment)])
    return f"{Citing.hypothesis(found)} of {subject} was tested {where}."


def _p_values(found: Tests, rows: Sequence[TestRow]) -> Iterator[str]:
    p = italic("p")

    def name(row: TestRow) -> str:
        if row.statistic in LABELS:
            return f"the test of the {LABELS[row.statistic].title}"
        is_omnibus = found.labels and row.statistic not in found.symbols
        omnibus = "the omnibus test of shape" if found.stated else "the omnibus test"
        return omnibus if is_omnibus else Citing.name(found, row)

    for part in grouped(rows, lambda row: row.p_value_null).values():
        names = distinct(map(name, part))
        subject = (
            f"For {_series(names)}, {p} values" if len(part) < len(rows) else f"All {p} values"
        )
        if sum(name(row) in names for row in rows) > len(part):
            subject += f" in {joined(distinct(row.group for row in part), most=5)}"
        how = part[0].p_value_null.how.format(span(row.replications for row in part))
        yield f"{subject} were {how}."
    if sampled := [row for row in rows if row.subsample]:
        yield (
            f"The simulation for {_series(distinct(map(name, sampled)))} used a random subsample "
            f"of {span(row.subsample for row in sampled)} observations."
        )
    if items := [row.subsample_items for row in rows if row.subsample_items]:
        yield f"What lies behind the items was tested on {span(items)} of them, chosen at random."
    for row in (row for row in rows if row.is_from_whole_table):
        where = f" in {row.group}" if row.group else ""
        yield (
            f"The {p} value of {name(row)}{where} is that of one check on all {row.n:,} "
            "observations, with a weighted Bonferroni adjustment."
        )
