"""The methods paragraph of a test, ready to paste, and the works that it cites."""

from collections.abc import Iterator, Sequence

from mvnlab.commands.normality.outcome import TestRow, Tests
from mvnlab.output.tables import distinct, grouped
from mvnlab.preparation.transformation import TRANSFORMS
from mvnlab.wording import counted, joined, span

MOST_EXPLAINED = 10
_HOW = {
    "simulated": "obtained by Monte Carlo simulation of {} normal samples of the same size and "
    "dimension",
    "conditional": "obtained from {} normal samples simulated conditionally on the sample mean and "
    "covariance",
    "rounded": "obtained from {} simulated normal samples that were rounded as the data are, and "
    "are approximate",
    "refitted": "obtained from {} simulated samples, and are approximate",
    "bootstrap": "obtained by a parametric bootstrap of {} samples from the fitted normal law, and "
    "are approximate",
    "asymptotic": "taken from the asymptotic reference distribution",
}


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
    if found.filled:
        yield (
            f"The {counted(found.filled, 'missing value')} were taken as missing at random, and "
            f"drawn from their normal posterior {span(row.completions for row in rows)} times."
        )
    if any(row.null_method in ("rounded", "refitted") for row in rows) and found.lambdas:
        yield "The transformation was fitted again in each simulated sample."
    used = f"the statistic{'s' if len(names) > 1 else ''} {joined(cited)}"
    yield f"We used {used}, as implemented in mvnlab {version}."
    alike = grouped(rows, lambda row: row.p_value_method)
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
    subject = counted(p, "variable")
    if p <= 10:
        subject += f" ({joined(found.columns)})"
    if found.transform:
        subject += f", after {TRANSFORMS[found.transform]},"
    where = f"within each of {groups:,} groups (n = {n})" if groups > 1 else f"on {n} observations"
    if found.residuals:
        where = f"on the {n} residuals from the means of {found.residual_groups:,} groups"
        if found.separate_covariances:
            where += ", each with its own covariance,"
    if found.covariates:
        where += f" after regression on {joined(found.covariates)}"
    normality = "Multivariate normality" if p > 1 else "Normality"
    return f"{normality} of {subject} was tested {where.rstrip(',')}."


def _p_values(part: Sequence[TestRow], rows: Sequence[TestRow]) -> str:
    names = distinct(row.statistic for row in part)
    subject = f"P-values of {joined(names)}" if len(part) < len(rows) else "P-values"
    if sum(row.statistic in names for row in rows) > len(part):
        subject += f" (in {joined(distinct(row.group for row in part), most=5)})"
    how = _HOW[part[0].p_value_method].format(span(row.replications for row in part))
    return f"{subject} were {how}."
