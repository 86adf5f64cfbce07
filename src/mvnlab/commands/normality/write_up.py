"""A test's methods and results for a paper, in APA style."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from mvnlab.commands.normality.details import Moments, moments_of, moments_table, of_what
from mvnlab.commands.normality.impacts.references import citation_of
from mvnlab.commands.normality.outcome import GroupVerdict, TestRow, Tests
from mvnlab.commands.normality.short_answer import deciding_rows, symbols_of, title_of
from mvnlab.commands.normality.write_up_impacts import impact_sentence, impacts_table
from mvnlab.commands.normality.write_up_methods import Citing, method_sentences
from mvnlab.context import current
from mvnlab.errors import InputError
from mvnlab.kinds import PlainResult, outcome_of
from mvnlab.output.emphasis import italic, symbol, table_name
from mvnlab.output.escaping import visible
from mvnlab.output.numbers import number, p_to_digits, value_text
from mvnlab.output.references import in_list, works
from mvnlab.output.tables import Block, Column, Heading, Table, distinct, flat, grouped
from mvnlab.preparation import PreparedGroup
from mvnlab.store.records import Run
from mvnlab.tables.at_hand import table_of
from mvnlab.wording import joined

# More tests or groups than these are given in a table, and not in sentences.
_MOST_IN_SENTENCES = 6
_MOST_FINDINGS, _MOST_IMPACTS = 5, 4
_CHANGES = {
    "drop_rows": "which observations were excluded",
    "transform": "the transformation",
    **dict.fromkeys(["by", "residuals", "separate_covariances"], "the grouping"),
    "ordinal": "which variables were treated as ordinal",
}


def write_up(found: Tests, result: PlainResult) -> list[Block]:
    try:
        _, data = table_of(result)
    except InputError as error:
        data = []
        current().announce(f"The write-up has no table of the columns. {error.problem}")
    return write_up_blocks(found, result, data)


def write_up_blocks(
    found: Tests, result: PlainResult, data: Sequence[PreparedGroup]
) -> list[Block]:
    run = result.provenance
    assert run is not None
    moments = moments_of(data, found.columns)
    rows = [row for group in found.groups for row in _given(found, group)]
    cite, tables = Citing(), []
    method = " ".join(method_sentences(found, rows, run, cite))
    said = [*_decision(found)]
    if result.before:
        said[0] = f"{_first_test(result.before, run)} After that change, {_continued(said[0])}"
    if len(found.groups) == 1 and len(rows) <= _MOST_IN_SENTENCES:
        said += [f"For {_test(found, row)}." for row in rows]
    elif rows:
        tables.append(_tests_table(found, rows))
        said.append(f"{table_name(1)} gives each test.")
    said += _behind_items(found)
    if found.stated and found.labels and len(found.groups) == 1:
        shape, *parts = found.parts(found.groups[0])
        names = ["the shape", *(f"the {title_of(found, row)}" for row in parts)]
        for name, row in zip(names, [shape, *parts], strict=True):
            said.append(f"For {name}, {_p(row.p_value, row.alpha, row.p_value_is_bound)}.")
    said += _findings(found)
    if moments:
        tables.append(_columns_table(found, moments))
        said.append(_shapes(found, moments, len(tables)))
    measured = [each for each in found.impacts if each.estimate is not None and not each.box_m]
    if len(measured) > _MOST_IMPACTS:
        tables.append(impacts_table(measured, run, cite))
        said.append(f"{table_name(len(tables))} gives the effects on the planned analyses.")
    else:
        said += [impact_sentence(each, run, cite) for each in measured]
    for impact in found.impacts:
        if impact.box_m:
            name = f"Box's {italic('M')}{cite(citation_of(impact))}"
            p_value = _p(impact.estimate, found.alpha, impact.lower == 0)
            said.append(f"{name} was {impact.box_m:.2f}, permutation {p_value}.")
        elif impact.estimate is None and run.request.get("purpose"):
            said.append(impact.text)
    return [
        *(Heading("Method"), visible(method), Heading("Results"), visible(" ".join(said))),
        *(
            replace(each, title=f"{table_name(k)}. {each.title}")
            for k, each in enumerate(tables, 1)
        ),
        Heading("References"),
        *(visible(in_list(work)) for work in works(cite.cited)),
    ]


def _given(found: Tests, group: GroupVerdict) -> list[TestRow]:
    """Of a default test, the rows that reviewers ask for."""
    return found.reported(group.name) if found.labels else found.rows_of(group.name)


def _p(p_value: float | None, alpha: float, is_bound: bool | None) -> str:
    """Such as "p = .031" or "p < .001"."""
    text = p_number(p_value, alpha, is_bound)
    return f"{italic('p')} {text}" if text[0] in "<≤>" else f"{italic('p')} = {text}"


def p_number(p_value: float | None, alpha: float, is_bound: bool | None) -> str:
    is_tiny = (p_value or 0) < 0.001
    text = p_to_digits(p_value, alpha, is_bound and not is_tiny, 3)
    if text == "1.000":
        return "> .999"
    return re.sub(r"^([<≤]?)0\.", lambda sign: f"{sign[1]} .".lstrip(), text)


def _number(value: float | None) -> str:
    return f"{value:z.2f}" if value is not None and 0.1 <= abs(value) < 1e7 else number(value, 2)


def _values(found: Tests, row: TestRow) -> str:
    if row.statistic not in found.symbols:
        is_plain = row.value is not None and row.value_excess is None
        return _number(row.value) if is_plain else value_text(row.whole_value)
    return ", ".join(f"{symbol(name)} = {_number(v)}" for name, v in symbols_of(found, row))


def _test(found: Tests, row: TestRow) -> str:
    values = _values(found, row)
    values = values if row.statistic in found.symbols else f"the test statistic was {values}"
    p_value = _p(row.p_value, row.alpha, row.p_value_is_bound)
    return f"{Citing.name(found, row)}, {values}, {p_value}"


def _tests_table(found: Tests, rows: Sequence[TestRow]) -> Table:
    deciding = [row for row in deciding_rows(found, found.groups) if row not in rows]
    by_group = grouped([*deciding, *rows], lambda row: row.group)
    stubs: dict[str, Column[TestRow]] = {
        "group": lambda row: row.group or "",
        "test": lambda row: "omnibus" if row in deciding else title_of(found, row),
    }
    columns: dict[str, Column[TestRow]] = {
        "value": lambda row: "" if row in deciding else _values(found, row),
        italic("p"): lambda row: p_number(row.p_value, row.alpha, row.p_value_is_bound),
    }
    ordered = [row for own in by_group.values() for row in own]
    note = f"The {italic('p')} values are not adjusted."
    return flat("Tests of Normality", ordered, stubs, columns, note)


def _decision(found: Tests) -> Iterator[str]:
    tested = [group for group in found.groups if not group.problem]

    def p_value(group: GroupVerdict) -> str:
        is_bound = any(row.p_value_is_bound for row in deciding_rows(found, [group]))
        return _p(group.holm_p, found.alpha, is_bound)

    outcomes = {True: "was rejected", False: "was not rejected", None: "could not be decided"}
    subject = Citing.hypothesis(found) + (
        " of the residuals" if found.residuals or found.covariates else ""
    )
    subject += f" with {found.stated}" if found.stated else ""
    if len(found.groups) == 1:
        yield f"{subject} {outcomes[tested[0].holm_reject]}, {p_value(tested[0])}."
        return
    for decision, own in grouped(tested, lambda group: group.holm_reject).items():
        names = joined(f"{group.name} (adjusted {p_value(group)})" for group in own)
        if len(own) > _MOST_IN_SENTENCES:
            names = f"{len(own):,} of the {len(tested):,} groups"
        yield f"{subject} {outcomes[decision]} in {names}."
        subject = "It"


def _first_test(before: PlainResult, run: Run) -> str:
    first = outcome_of(before)
    assert isinstance(first, Tests)
    then = before.provenance.request if before.provenance else {}
    changes = distinct(said for k, said in _CHANGES.items() if then.get(k) != run.request.get(k))
    return (
        f"In a first test, {_continued(' '.join(_decision(first)))} In view of that result we "
        f"changed {joined(changes) or 'the options'}, so the {italic('p')} values that follow may "
        "be too large."
    )


def _continued(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]


def _behind_items(found: Tests) -> Iterator[str]:
    """The second verdict of a default test of rating items."""
    if deciding_rows(found, found.groups)[0].null.is_ordinal:
        return
    for row in (row for row in found.tested if row.null.is_ordinal):
        where, adjusted = ("", "") if row.group is None else (f" in {row.group}", "adjusted ")
        is_rejected = row.reject if row.holm_p is None else row.holm_reject
        yield (
            "A multivariate normal distribution underlying the items was "
            f"{'' if is_rejected else 'not '}rejected{where}, {adjusted}"
            f"{_p(row.holm_p or row.p_value, row.alpha, row.p_value_is_bound)} (approximate, from "
            f"{row.replications:,} simulated samples cut at the items' thresholds)."
        )


def _findings(found: Tests) -> Iterator[str]:
    rejected = {group.name for group in found.groups if group.holm_reject}
    chosen = [each for each in found.findings if each.group in rejected][:_MOST_FINDINGS]
    for name, own in grouped(chosen, lambda each: each.group).items():
        opening = "Diagnostics" if name is None else f"In {name}, diagnostics"
        yield f"{opening} showed that {', and that '.join(each.text for each in own)}."


def _columns_table(found: Tests, moments: Sequence[Moments]) -> Table:
    title = f"Descriptive Statistics{of_what(found)}"
    table = moments_table(title, moments, [*map(italic, ("n", "M", "SD"))])
    note = (
        f"Skewness and excess kurtosis are {symbol('g1')} and {symbol('g2')}, with no correction."
    )
    return replace(table, footnote=note)


def _shapes(found: Tests, moments: Sequence[Moments], table: int) -> str:
    def extent(values: Sequence[float]) -> str:
        ends = distinct(f"{end(values):z.2f}" for end in (min, max))
        return f"ranged from {ends[0]} to {ends[1]}" if len(ends) > 1 else f"was {ends[0]}"

    skewness, kurtosis = (
        extent([m.skewness for m in moments]),
        extent([m.kurtosis for m in moments]),
    )
    said = f"Univariate skewness{of_what(found)} {skewness}, and excess kurtosis {kurtosis}"
    return f"{said} ({table_name(table)})."
