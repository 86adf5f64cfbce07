"""`describe`: one statistic, paper or alternative."""

from typing import Any

from mvnlab.arguments import FilePath
from mvnlab.commands.common.parameters import public
from mvnlab.commands.common.recording import unrecorded
from mvnlab.commands.list import alternatives, outline, papers, placing
from mvnlab.context import Context
from mvnlab.numerics.floats import number_text
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.statistic import Parameter
from mvnlab.result import Result
from mvnlab.results.records import Description
from mvnlab.session import Session
from mvnlab.store.records import Row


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
    limits += [f"n ≤ {declared.max_n}"] * bool(declared.max_n)
    limits += [f"p ≥ {declared.min_p}"] * (declared.min_p > 1)
    limits += [f"p ≤ {declared.max_p}"] * bool(declared.max_p)
    invariances = ["affine"] if "affine" in statistic.invariances else sorted(statistic.invariances)
    return outline(statistic) | {
        "formula": declared.formula,
        "members": "\n".join(
            member.name + f" (weight {terms.weight:g})" * (terms.weight != 1)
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
        **placing(statistic),
    }


def _parameter(parameter: Parameter, value: float | str) -> str:
    text = f"{parameter.name} = {value if isinstance(value, str) else number_text(value)}"
    text += f": {parameter.description}" if parameter.description else ""
    text += f" ({', '.join(parameter.choices)})" if parameter.choices else ""
    return text + (
        f" (above {number_text(parameter.above)})" if parameter.above is not None else ""
    )
