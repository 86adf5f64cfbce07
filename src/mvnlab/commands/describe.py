"""`describe`: one statistic, paper or alternative."""

from typing import Any

from mvnlab.arguments import FilePath
from mvnlab.calls.parameters import public
from mvnlab.calls.recording import unrecorded
from mvnlab.commands.list import alternatives, family_and_aliases, outline, papers
from mvnlab.context import Context
from mvnlab.kinds import Kind, register
from mvnlab.numerics.floats import number_text
from mvnlab.output.tables import (
    Block,
    properties,
)
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.statistic import Parameter
from mvnlab.result import Result
from mvnlab.results.outcome import Facts
from mvnlab.session import Session
from mvnlab.store.records import Row


class Description(Facts):
    kind = "describe"


@public(name="A statistic, with or without parameters, a paper or an alternative.")
def describe(
    name: str,
    *,
    db: FilePath | None = None,
    store: bool = True,
    plugin: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    label: str | None = None,
    command: str | None = None,
    context: Context | None = None,
) -> Result:
    """Explain one statistic, paper or alternative.

    Returns
    -------
    One row. A statistic's has its formula, citation, parameters, range and caveats.

    Examples
    --------
    >>> mvnlab.describe("hz")[0]["invariance"]
    'affine'
    """
    with Session() as session:
        return unrecorded(session, Description(rows=[_facts(session, name)]))


def _facts(session: Session, name: str) -> Row:
    catalog, key = session.catalog, name.partition("(")[0].casefold()
    if key not in catalog.statistics:
        if key in catalog.papers:
            paper, _ = catalog.paper(key)
            (row,) = (each for each in papers(session) if each["name"] == paper.name)
            return row | {"errata": "\n".join(paper.errata)}
        if laws := [row for row in alternatives(session) if row["name"] == key]:
            return laws[0]
    return _description(session.binder.bind(name))


def _description(statistic: BoundStatistic) -> Row:
    declared = statistic.declaration
    inner = [
        statistic,
        *filter(None, [statistic.base_statistic]),
        *(part for part, _ in statistic.parts),
    ]
    least = max(each.declaration.min_n for each in inner)
    limits = [f"n ≥ max(p + 2, {least})" if statistic.needs_whitening else f"n ≥ {least}"]
    if declared.max_n:
        limits.append(f"n ≤ {declared.max_n}")
    if declared.min_p > 1:
        limits.append(f"p ≥ {declared.min_p}")
    if declared.max_p:
        limits.append(f"p ≤ {declared.max_p}")
    invariances = ["affine"] if "affine" in statistic.invariances else sorted(statistic.invariances)
    return outline(statistic) | {
        "formula": declared.formula,
        "members": "\n".join(
            member.name if terms.weight == 1 else f"{member.name} (weight {terms.weight:g})"
            for member, terms in statistic.members
        ),
        "aliases": ", ".join(declared.aliases),
        "parameters": "\n".join(
            _parameter(each, statistic.arguments[each.name]) for each in declared.settings
        ),
        "range": ", ".join(limits),
        "invariance": ", ".join(invariances) or "none declared",
        "cost": statistic.cost(max(declared.min_n, 50), max(declared.min_p, 2)).growth,
        "citation": declared.citation,
        "caveats": "\n".join(filter(None, [declared.invalid_reference, *declared.caveats])),
        **family_and_aliases(statistic),
    }


def _parameter(parameter: Parameter, value: float | str) -> str:
    text = f"{parameter.name} = {value if isinstance(value, str) else number_text(value)}"
    text += f": {parameter.description}" if parameter.description else ""
    text += f" ({', '.join(parameter.choices)})" if parameter.choices else ""
    return text + (
        f" (above {number_text(parameter.above)})" if parameter.above is not None else ""
    )


def _layout(found: Facts) -> list[Block]:
    facts = dict(found.rows[0])
    name, summary = facts.pop("name"), facts.pop("summary", None)
    return [properties(f"{name}: {summary}" if summary else str(name), facts)]


register(Kind(Description, _layout))
