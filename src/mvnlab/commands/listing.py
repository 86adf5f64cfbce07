"""`list` and `describe`: what the plugins have registered."""

from collections.abc import Callable
from typing import Unpack

from mvnlab import options as checks
from mvnlab.errors import PluginError
from mvnlab.lab import Lab
from mvnlab.numerics.floats import number_text
from mvnlab.options import Options
from mvnlab.output.result import Result
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.statistic import Parameter, label_of
from mvnlab.store.records import Row


def list_registered(topic: str = "statistics", **options: Unpack[Options]) -> Result:
    """What is registered: "statistics", "alternatives", "papers" or "plugins"."""
    checks.choice(topic, "What to list", TOPICS)
    with Lab(options) as lab:
        lab.details["topic"] = topic
        return lab.result("list", TOPICS[topic](lab))


def describe(name: str, **options: Unpack[Options]) -> Result:
    """One statistic: its formula, citation, parameters, range and caveats. Or a paper or law."""
    with Lab(options) as lab:
        if name.casefold() in lab.catalog.papers and name.casefold() not in lab.catalog.statistics:
            paper, _ = lab.catalog.paper(name)
            (row,) = (each for each in _papers(lab) if each["name"] == paper.name)
            return lab.result("describe", [row | {"errata": "\n".join(paper.errata)}])
        if (family := name.partition("(")[0].casefold()) not in lab.catalog.statistics and (
            laws := [row for row in _alternatives(lab) if row["name"] == family]
        ):
            return lab.result("describe", laws[:1])
        return lab.result("describe", [_description(lab.binder.bind(name))])


def _statistics(lab: Lab) -> list[Row]:
    rows = []
    for declaration in lab.catalog.declared_statistics():
        try:
            rows.append(_outline(lab.binder.bind(declaration.name)))
        except PluginError as error:
            lab.warn(str(error))
    return rows


def _outline(statistic: BoundStatistic) -> Row:
    declared = statistic.declaration
    limit = declared.reference or declared.asymptotic_p
    return {
        "name": statistic.name,
        "measure": _measure(statistic),
        "transformation": declared.transformation and label_of(declared.transformation),
        "reference": limit and label_of(limit),
        "tail": statistic.tail,
        "summary": declared.summary,
        "plugin": statistic.origin.name,
    }


def _measure(statistic: BoundStatistic) -> str:
    if statistic.lender:
        return _measure(statistic.lender)
    if statistic.measure:
        return label_of(statistic.measure)
    if statistic.members:
        return f"least p of {len(statistic.members)} members"
    return " + ".join(part.name + "²" * is_squared for part, is_squared in statistic.parts)


def _description(statistic: BoundStatistic) -> Row:
    declared = statistic.declaration
    inner = [statistic, *filter(None, [statistic.lender]), *(part for part, _ in statistic.parts)]
    limits = [f"n ≥ max(p + 2, {max(each.declaration.min_n for each in inner)})"]
    limits += [f"n ≤ {declared.max_n}"] * bool(declared.max_n)
    limits += [f"p ≥ {declared.min_p}"] * (declared.min_p > 1) + [f"p ≤ {declared.max_p}"] * bool(
        declared.max_p
    )
    invariances = ["affine"] if "affine" in statistic.invariances else sorted(statistic.invariances)
    return _outline(statistic) | {
        "formula": declared.formula,
        "members": "\n".join(member.name for member, _ in statistic.members),
        "aliases": ", ".join(declared.aliases),
        "parameters": "\n".join(
            _parameter(each, statistic.arguments[each.name]) for each in declared.settings
        ),
        "range": ", ".join(limits),
        "invariance": ", ".join(invariances) or "none declared",
        "cost": statistic.cost(max(declared.min_n, 50), max(declared.min_p, 2)).growth,
        "citation": declared.citation,
        "caveats": "\n".join(declared.caveats),
    }


def _parameter(parameter: Parameter, value: float | str) -> str:
    text = f"{parameter.name} = {value if isinstance(value, str) else number_text(value)}"
    text += f": {parameter.description}" if parameter.description else ""
    text += f" ({', '.join(parameter.choices)})" if parameter.choices else ""
    return text + (
        f" (above {number_text(parameter.above)})" if parameter.above is not None else ""
    )


def _alternatives(lab: Lab) -> list[Row]:
    catalog = lab.catalog
    rows = [
        {
            "name": family.name,
            "written": family.written,
            "kind": "univariate" if family.univariate else "multivariate",
            "summary": family.summary,
        }
        for family, _ in catalog.alternatives.values()
    ]
    suites = {suite.name: suite.summary for suite, _ in catalog.suites.values()}
    suites |= {paper.name: "The paper's own list." for paper, _ in catalog.papers.values()}
    return rows + [
        {"name": name, "written": name, "kind": f"suite of {len(members)}", "summary": summary}
        for name, summary in suites.items()
        if (members := catalog.suite(name))
    ]


def _papers(lab: Lab) -> list[Row]:
    return [
        {
            "name": paper.name,
            "tables": ", ".join(dict.fromkeys(cell.table for cell in cells)),
            "cells": len(cells),
            "citation": paper.citation,
        }
        for paper, _ in lab.catalog.papers.values()
        if (cells := lab.catalog.printed_cells(paper.name))
    ]


def _plugins(lab: Lab) -> list[Row]:
    return [
        {
            "name": each.found.origin.name,
            "kind": each.found.origin.kind,
            "package": each.found.origin.package,
            "version": each.found.origin.version,
            "declares": len(each.declarations),
            "problem": each.problem,
        }
        for each in lab.catalog.loaded
    ]


TOPICS: dict[str, Callable[[Lab], list[Row]]] = {
    "statistics": _statistics,
    "alternatives": _alternatives,
    "papers": _papers,
    "plugins": _plugins,
}
