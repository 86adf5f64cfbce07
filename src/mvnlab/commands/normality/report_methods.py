"""The methods paragraph of a test, ready to paste, and the works that it cites."""

from collections.abc import Iterator, Sequence

from mvnlab.commands.normality.outcome import TestRow, Tests
from mvnlab.output.tables import distinct, grouped
from mvnlab.wording import counted, joined, span

MOST_EXPLAINED = 10


def methods(found: Tests, version: str) -> tuple[str, list[str]]:
    """The paragraph, and the references that it cites by their place in the list, from 1."""
    references = distinct(found.citations.get(row.statistic) or None for row in found.shown)
    return " ".join(_sentences(found, references, version)), references


def _sentences(found: Tests, references: list[str], version: str) -> Iterator[str]:
    rows, cited = found.shown, []
    names, groups = distinct(row.statistic for row in rows), distinct(row.group for row in rows)
    deciding = distinct(name for group in found.groups for name in group.decided_by)
    leader = deciding[0] if len(deciding) == 1 < len(names) else None
    for name in names:
        summary, citation = found.summaries[name].rstrip("."), found.citations.get(name)
        explained = bool(summary) and len(names) <= MOST_EXPLAINED and name != leader
        mark = f" [{references.index(citation) + 1}]" if citation else ""
        cited.append(f"{name} ({summary}){mark}" if explained else f"{name}{mark}")
    yield _subject(found, len(groups))
    if found.dropped:
        yield f"We left out {counted(found.dropped, 'row')} with missing values."
    yield from (step.methods for step in found.described(rows) if step.methods)
    used = f"the statistic{'s' if len(names) > 1 else ''} {joined(cited)}"
    yield f"We used {used}, as implemented in mvnlab {version}."
    alike = grouped(rows, lambda row: row.p_value_null)
    yield from (_p_values(part, rows) for part in alike.values())
    if counts := [row.subsample for row in rows if row.subsample]:
        yield f"The simulation was for a random subsample of {span(counts)} rows."
    for row in (row for row in rows if row.is_from_whole_table):
        where = f" in {row.group}" if row.group else ""
        yield (
            f"The p-value of {row.statistic}{where} is not from that simulation: it is that of "
            f"{row.p_value_from or 'a member test'} on all {row.n:,} rows, with a weighted "
            "Bonferroni adjustment."
        )
    if any(row.replications or row.subsample for row in rows):
        yield f"The random seed was {found.seed}."
    if leader and counts:
        yield (
            f"The decision rests on {leader}, which pools the p-values of its member tests on the "
            "subsample, and shares the level with any that were computed on all rows."
        )
    elif leader:
        yield (
            f"The decision rests on {leader}, which pools the p-values of its member tests and "
            "refers the result to its own null distribution."
        )
    elif len(deciding) > 1:
        yield "The decision rests on the smallest p-value, with Bonferroni's adjustment."
    holm = f", with Holm's adjustment for the {len(groups):,} groups" if len(groups) > 1 else ""
    yield f"The significance level was {found.alpha:g}{holm}."


def _subject(found: Tests, groups: int) -> str:
    p, n = len(found.columns), span(group.n for group in found.groups if not group.problem)
    subject, steps = counted(p, "variable"), found.described()
    if p <= 10:
        subject += f" ({joined(found.columns)})"
    if done := [step.variables for step in steps if step.variables]:
        subject += f", {joined(done)},"
    where = f"within each of {groups:,} groups (n = {n})" if groups > 1 else f"on {n} observations"
    where = next((f"on the {n} {step.observations}" for step in steps if step.observations), where)
    where = " ".join([where, *(step.adjustment for step in steps if step.adjustment)])
    normality = "Multivariate normality" if p > 1 else "Normality"
    return f"{normality} of {subject} was tested {where}."


def _p_values(part: Sequence[TestRow], rows: Sequence[TestRow]) -> str:
    names = distinct(row.statistic for row in part)
    subject = f"P-values of {joined(names)}" if len(part) < len(rows) else "P-values"
    if sum(row.statistic in names for row in rows) > len(part):
        subject += f" (in {joined(distinct(row.group for row in part), most=5)})"
    how = part[0].p_value_null.how.format(span(row.replications for row in part))
    return f"{subject} were {how}."
