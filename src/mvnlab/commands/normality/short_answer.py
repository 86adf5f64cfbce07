"""A default test in few lines: the verdict, the tests that reviewers ask for, and what follows."""

import itertools
from collections.abc import Iterator, Sequence
from textwrap import shorten

from mvnlab.commands.normality.outcome import GroupVerdict, TestRow, Tests
from mvnlab.context import current
from mvnlab.output.escaping import visible
from mvnlab.output.numbers import ABSENT, number, p_statement, p_text
from mvnlab.output.tables import Block, Legend, Table, distinct, grouped
from mvnlab.output.terminal import as_terminal
from mvnlab.spelling import option
from mvnlab.tables.layout import group_title, heading_lines
from mvnlab.wording import joined, listed

_LINE, _MOST_LINES = 80, 24
OF_OBSERVED_VALUES = "are asymptotic, and ask only whether the observed values are normal."


def short_answer(found: Tests) -> list[Block]:
    """Where one group's would be too long, the blank lines give way, and then the heading's."""
    verdict, table, legend = closing(found), reported_table(found), _legend(found)
    follows = consequences(found, every=False)
    headings = _headings(found)
    roomy: list[Block] = [headings[0], verdict, *table, *follows, Legend(legend)]
    close = Legend("\n".join([*follows, legend]))
    tight: Iterator[list[Block]] = ([f"{each}\n{verdict}", *table, close] for each in headings)

    def fits(blocks: Sequence[Block]) -> bool:
        # The id of the run is still to join the legend.
        whole = [*blocks[:-1], f"{blocks[-1]} Stored as run 00000000."]
        return len(found.groups) > 1 or as_terminal(whole, _LINE).count("\n") <= _MOST_LINES

    return next(filter(fits, itertools.chain([roomy], tight)), roomy)


def reported_table(found: Tests) -> list[Table]:
    """There is none where no such test applies, as on a wide table."""
    if len(found.groups) > 1:
        return [_groups(found)]
    rows = found.reported(found.groups[0].name)
    cells = [[title_of(found, row), *_cells(found, row)] for row in rows]
    for row in found.parts(found.groups[0]):
        name = "shape, all checks" if row.statistic == found.groups[0].parts[0] else None
        cells.append([name or title_of(found, row), "", "", _cells(found, row)[-1]])
    return [Table("", [""] * 4, cells, prose=frozenset(range(4)))] if cells else []


def closing(found: Tests) -> str:
    """The verdict, and under it the warnings that put it in doubt."""
    return "\n".join(map(visible, [found.verdict, *(f"Warning: {each}" for each in found.doubts)]))


def consequences(found: Tests, every: bool) -> list[str]:
    """What the departure does to an analysis, and the best remedy or `every` one."""
    said = [impact.text for impact in found.impacts]
    said += [f"Remedy: {each.text}" for each in found.remedies[: None if every else 1]]
    said += filter(None, [found.no_remedy])
    return ["\n".join(map(visible, said))] if said else []


def title_of(found: Tests, row: TestRow) -> str:
    label = found.labels.get(row.statistic)
    return (
        label.title if label else found.summaries[row.statistic].partition(":")[0] or row.statistic
    )


def symbols_of(found: Tests, row: TestRow) -> list[tuple[str, float | None]]:
    """Its measure, if that has a symbol of its own, and its value."""
    names = found.symbols.get(row.statistic) or [row.statistic]
    return [*zip(names, (row.measure, row.value)[-len(names) :], strict=True)]


def _headings(found: Tests) -> list[str]:
    """One with a line for each fact, and then ever shorter ones without the least needed."""
    group, dropped = found.groups[0], [group.dropped for group in found.groups]
    data, _, *rest = heading_lines(found, dropped)
    if len(found.groups) == 1:
        size = group_title(found, group.name, group.n, group.dropped)
        data = f"{data}; {size.removesuffix(', no rows dropped')}"
    lists = [f"Columns: {listed(found.columns, most)}" for most in range(12, 1, -1)]
    lines = [data, next((each for each in lists if len(each) <= _LINE), lists[-1]), *rest]
    minor = [step.heading for step in found.described() if step.is_minor and step.heading]
    spare = [*minor, lines[1], *(rest[:1] if found.left_out else [])]

    def without(count: int) -> str:
        kept = (each for each in lines if each not in spare[:count])
        clipped = (shorten(e, _LINE, placeholder=" …") if e in spare else e for e in kept)
        return "\n".join(map(visible, clipped))

    return [*map(without, range(len(spare) + 1))]


def _cells(found: Tests, row: TestRow) -> list[str]:
    said = [f"{name} = {number(value, 4)}" for name, value in symbols_of(found, row)]
    p_value = p_statement(row.p_value, row.alpha, bool(row.p_value_is_bound))
    parts = (row.subsample, "rows"), (row.subsample_items, "items")
    if tested := ", ".join(f"{count:,} {unit}" for count, unit in parts if count):
        p_value += f" ({tested})"
    return [*said, *[""] * (2 - len(said)), p_value]


def _groups(found: Tests) -> Table:
    reported = {group.name: found.reported(group.name) for group in found.groups}
    first = {
        row.statistic: symbols_of(found, row)[0][0] for own in reported.values() for row in own
    }
    names = distinct(first.values())

    def cells(group: GroupVerdict) -> Iterator[str]:
        rows = {first[row.statistic]: row for row in reported[group.name]}
        yield from (str(group.name), f"{group.n:,}")
        for row in map(rows.get, names):
            yield number(symbols_of(found, row)[0][1], 3) if row else ABSENT
            yield p_text(row.p_value, row.alpha, row.p_value_is_bound) if row else ABSENT
        is_bound = any(row.p_value_is_bound for row in deciding_rows(found, [group]))
        yield p_text(group.p_value, found.alpha, is_bound)

    last = f"{deciding_rows(found, found.groups)[0].statistic} p"
    headers = ["group", "n", *(each for name in names for each in (name, "p")), last]
    titles = {
        first[row.statistic]: title_of(found, row) for own in reported.values() for row in own
    }
    said = [f"{joined(names)} are {joined(titles[name] for name in names)}."] if names else []
    said.append("These p-values are not adjusted.")
    if found.dropped:
        said.append(f"Rows dropped for a missing value: {found.dropped:,}.")
    untested = grouped((g for g in found.groups if g.problem), lambda group: group.problem)
    said += [
        f"Not tested: {joined((g.name for g in own), 6)}. {why}" for why, own in untested.items()
    ]
    rows = [[*cells(group)] for group in found.groups]
    return Table("", headers, rows, footnote=" ".join(said))


def deciding_rows(found: Tests, groups: Sequence[GroupVerdict]) -> list[TestRow]:
    def of(group: GroupVerdict) -> list[TestRow]:
        rows = found.rows_of(group.name)
        if group.decided_by:
            return [row for row in rows if row.statistic in group.decided_by]
        # The first release did not record them. It was one with the group's p-value, or all.
        return [row for row in rows if row.p_value == group.p_value][:1] or rows

    return [row for group in groups for row in of(group)]


def _legend(found: Tests) -> str:
    deciding = deciding_rows(found, found.groups)
    others = [row for group in found.groups for row in found.reported(group.name)]
    may_be_exact = not any(step.is_approximate for step in found.described(found.shown))

    def worth(rows: Sequence[TestRow]) -> str:
        kinds = distinct(
            "exact"
            if row.is_exact and may_be_exact
            else "approximate"
            if row.p_value_null.is_simulated
            else "asymptotic"
            for row in rows
        )
        return " or ".join(kinds)

    said = f"The p-values are {worth([*deciding, *others])}."
    if others and worth(deciding) != worth(others):
        said = f"The overall p-value is {worth(deciding)}; the others are {worth(others)}."
    if others and deciding[0].null.is_ordinal:
        said = f"The verdict's p-value is approximate. The others {OF_OBSERVED_VALUES}"
    more = option("details", True)
    return f"{said} See also {f'to_text({more})' if current().spelling == 'keywords' else more}."
