"""A statistic in words, as `list` and `describe` print it and the store keeps it."""

import math
from numbers import Real
from typing import Any

from mvnlab.numerics.floats import number_text
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.labels import label_of
from mvnlab.registry.statistic import Parameter
from mvnlab.wording import has_words


def family_and_aliases(statistic: BoundStatistic, query: str | None = None) -> dict[str, Any]:
    """Its family, and those of its names in other programs that match the query."""
    declared = statistic.declaration
    calls = (call for call in declared.known_as if query is None or has_words(call, query))
    return {"family": declared.family or statistic.origin.name, "known_as": "; ".join(calls)}


def outline(statistic: BoundStatistic) -> dict[str, Any]:
    declared = statistic.declaration
    limit = declared.reference or declared.asymptotic_p
    validity = ", invalid" if declared.invalid_reference else ""
    return {
        "name": statistic.name,
        "measure": _measure(statistic),
        "transformation": declared.transformation and label_of(declared.transformation),
        "reference": limit and label_of(limit) + validity,
        "tail": statistic.tail,
        "summary": declared.summary,
        "plugin": statistic.origin.name,
    }


def _measure(statistic: BoundStatistic) -> str:
    if statistic.base_statistic:
        return _measure(statistic.base_statistic)
    if statistic.measure:
        return label_of(statistic.measure)
    if statistic.members:
        rule = "pooled" if statistic.declaration.ranked else "least"
        return f"{rule} p of {len(statistic.members)} members"
    return " + ".join(
        f"{part.name}²" if is_squared else part.name for part, is_squared in statistic.parts
    )


def description(statistic: BoundStatistic) -> dict[str, Any]:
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


def definition_facts(statistic: BoundStatistic) -> dict[str, Any]:
    """Of a statistic at its defaults, as plain values."""
    defaults = {k: v if type(v) is int else _plain(v) for k, v in statistic.arguments.items()}
    facts = {name: each and str(each) for name, each in description(statistic).items()}
    return facts | {"defaults": defaults}


def _plain(value: Any) -> float | str:
    return float(value) if isinstance(value, Real) and math.isfinite(value) else str(value)
