"""The methods paragraph of a test, ready to paste, and the works that it cites."""

from collections.abc import Sequence
from dataclasses import dataclass

from mvnlab.report.content import Page, Row
from mvnlab.report.facets import counted, distinct, listed, split

MOST_EXPLAINED = 10
TRANSFORMS = {
    "log": "a logarithmic transformation",
    "sqrt": "a square-root transformation",
    "box-cox": "a Box–Cox transformation fitted to each",
    "yeo-johnson": "a Yeo–Johnson transformation fitted to each",
}


@dataclass(frozen=True)
class Methods:
    """The paragraph cites `references` by their place in the list, from 1."""

    paragraph: str
    references: tuple[str, ...]


def methods(page: Page) -> Methods | None:
    rows = [row for row in page.rows if row.get("p_value") is not None]
    if not rows:
        return None
    citations = page.details.get("citations") or {}
    names = distinct(rows, "statistic")
    references = tuple(dict.fromkeys(citations[name] for name in names if citations.get(name)))
    cited = []
    for name in names:
        summary = page.details["summaries"][name].rstrip(".")
        explained = summary and len(names) <= MOST_EXPLAINED and name != page.leader
        mark = f" [{references.index(citations[name]) + 1}]" if citations.get(name) else ""
        cited.append(f"{name} ({summary}){mark}" if explained else f"{name}{mark}")
    version = (page.provenance.get("environment") or {}).get("mvnlab")
    sentences = [
        _subject(page, rows),
        _dropped(page),
        f"We used the statistic{'s' if len(names) > 1 else ''} {listed(cited)}, "
        f"as implemented in mvnlab{f' {version}' if version else ''}.",
        *(_p_values(part, rows) for part in split(rows, ["method"])),
        _seed(page, rows),
        _decision(page, names),
        _level(page, rows),
    ]
    return Methods(" ".join(filter(None, sentences)), references)


def _subject(page: Page, rows: Sequence[Row]) -> str:
    columns = page.details["columns"]
    subject = counted(len(columns), "variable")
    if len(columns) <= 10:
        subject += f" ({listed(columns)})"
    if transform := page.details["transform"]:
        subject += f", after {TRANSFORMS[transform]},"
    groups, n = distinct(rows, "group"), _span(distinct(rows, "n"))
    if page.details["residuals"]:
        where = f"on the {n} residuals from the means of {page.details['residual_groups']:,} groups"
    elif len(groups) > 1:
        where = f"within each of {len(groups):,} groups (n = {n})"
    else:
        where = f"on {n} observations"
    hypothesis = "Multivariate normality" if len(columns) > 1 else "Normality"
    return f"{hypothesis} of {subject} was tested {where}."


def _dropped(page: Page) -> str:
    dropped = page.details.get("dropped")
    if not dropped:
        return ""
    return f"We left out {counted(dropped, 'row')} with missing values."


def _p_values(part: Sequence[Row], rows: Sequence[Row]) -> str:
    subject = "P-values"
    if len(part) < len(rows):
        names = distinct(part, "statistic")
        subject += f" of {listed(names)}"
        if sum(row["statistic"] in names for row in rows) > len(part):
            subject += f" (in {listed(distinct(part, 'group'), most=5)})"
    count = _span(distinct(part, "replications"))
    how = {
        "simulated": f"were obtained by Monte Carlo simulation of {count} normal samples of the "
        "same size and dimension",
        "bootstrap": f"were obtained by a parametric bootstrap of {count} samples from the fitted "
        "normal law, and are approximate",
        "asymptotic": "were taken from the asymptotic reference distribution",
    }
    method = part[0]["method"]
    return f"{subject} {how.get(method, f'were obtained by the {method} method')}."


def _seed(page: Page, rows: Sequence[Row]) -> str:
    seed = page.provenance.get("seed")
    simulated = any(row["method"] != "asymptotic" for row in rows)
    return f"The random seed was {seed}." if simulated and seed is not None else ""


def _decision(page: Page, names: Sequence[str]) -> str:
    if len(names) == 1:
        return ""
    if leader := next((name for name in names if name.partition(":")[0] == page.leader), None):
        return (
            f"The decision rests on {leader}, which refers the smallest p-value of its member "
            "tests to its own null distribution."
        )
    return "The decision rests on the smallest p-value, with Bonferroni's adjustment."


def _level(page: Page, rows: Sequence[Row]) -> str:
    groups = len(distinct(rows, "group"))
    holm = f", with Holm's adjustment for the {groups:,} groups" if groups > 1 else ""
    return f"The significance level was {page.details['alpha']:g}{holm}."


def _span(counts: Sequence[int]) -> str:
    return (
        " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)})) if counts else ""
    )
