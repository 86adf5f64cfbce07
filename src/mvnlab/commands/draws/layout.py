"""The draws as text."""

from mvnlab.commands.draws.outcome import PLACE, Draws
from mvnlab.output.numbers import number
from mvnlab.output.tables import Block, Table

_ROWS_ON_A_SCREEN = 10


def draws_layout(found: Draws) -> list[Block]:
    place = [name for name in PLACE if found.rows[0][name] is not None]
    lines = [
        [*(str(row[name]) for name in place), *(number(row[name]) for name in found.columns)]
        for row in found.rows
    ]
    under = "the alternative" if "alternative" in place else "normality"
    return [
        Table(
            f"Draws under {under} (seed {found.seed})",
            [*place, *found.columns],
            lines,
            stubs=len(place),
            prose=frozenset(at for at, name in enumerate(place) if name == "alternative"),
            on_screen=_ROWS_ON_A_SCREEN,
        )
    ]
