"""The default `test` at every shape, as a whole process with an empty store, in imports."""

import itertools
import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.tables import KINDS, time_of_test, write
from benchmarks.timing import IMPORTS, Figure, process_seconds

ROWS, COLUMNS = (20, 100, 1_000, 10_000, 100_000, 1_000_000), (2, 10, 30, 100, 300, 1_000)
MOST_NUMBERS = 10**7
# Two shapes between the lines of the grid, where the rule changes.
BETWEEN = ((3_900, 100), (2_000, 384))
# A small table, the most completions, and the corners of the grid.
PREPARED = ((100, 10), (1_000, 100), (1_000, 300), (10_000, 1_000), (1_000_000, 10))
PLAIN_TARGET, PREPARED_TARGET = 10, 20
# A process is stopped at this many times the imports.
GIVEN_UP_AT = 30
PICTURE = Path(__file__).parents[1] / "docs/images/shapes.png"

Times = dict[tuple[int, int], float | None]


def times(kind: str, shapes: list[tuple[int, int]], folder: Path) -> Times:
    imports, file, found = process_seconds(*IMPORTS, repeats=3), folder / "table.csv", {}
    for n, p in shapes:
        write(file, n, p, kind)
        taken = time_of_test(file, *KINDS[kind], most=GIVEN_UP_AT * imports)
        found[n, p] = taken and taken / imports
    return found


def measure() -> Iterator[Figure]:
    grid = [(n, p) for n in ROWS for p in COLUMNS if n * p <= MOST_NUMBERS]
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        for kind in KINDS:
            is_plain = kind == "plain"
            found[kind] = times(kind, [*grid, *BETWEEN] if is_plain else [*PREPARED], Path(folder))
            target = f"≤ {PLAIN_TARGET if is_plain else PREPARED_TARGET}"
            for (n, p), taken in found[kind].items():
                yield f"{n:,} × {p:,}, {kind}", taken or math.nan, target if taken else "refused"
    yield "the most that a plain table takes over a larger one", steepest(found["plain"]), "≤ 2"
    draw(found)


def steepest(plain: Times) -> float:
    pairs = itertools.permutations(plain.items(), 2)
    return max(own / other for (a, own), (b, other) in pairs if a[0] <= b[0] and a[1] <= b[1])


def draw(found: dict[str, Times]) -> None:
    from matplotlib.figure import Figure as Canvas

    canvas = Canvas((11, 4), layout="constrained")
    left, right = canvas.subplots(1, 2, width_ratios=[1.2, 1])
    kinds = [kind for kind in found if kind != "plain"]
    plain = [[found["plain"].get((n, p), math.nan) for p in COLUMNS] for n in ROWS]
    _panel(left, plain, [f"{n:,}" for n in ROWS], [f"{p:,}" for p in COLUMNS], PLAIN_TARGET)
    left.set(title="Plain tables", xlabel="columns", ylabel="rows")
    prepared = [[found[kind][shape] for shape in PREPARED] for kind in kinds]
    _panel(right, prepared, kinds, [f"{n:,}\n× {p:,}" for n, p in PREPARED], PREPARED_TARGET)
    right.set(title="With each preparation", xlabel="rows × columns")
    canvas.suptitle("Time of a default test, in multiples of the imports. Bold is over its target.")
    canvas.savefig(PICTURE, dpi=100)


def _panel(axes, cells, rows, columns, target) -> None:
    shades = np.array(cells, dtype=float).clip(max=GIVEN_UP_AT)
    axes.imshow(np.log(shades), cmap="YlOrBr", vmin=0, vmax=math.log(150), aspect="auto")
    axes.set_xticks(range(len(columns)), columns)
    axes.set_yticks(range(len(rows)), rows)
    for i, j in np.ndindex(shades.shape):
        taken = cells[i][j]
        if taken is None or not math.isnan(taken):
            text = "refused" if not taken else f"{taken:.1f}".replace("inf", f"> {GIVEN_UP_AT}")
            weight = "bold" if taken and taken > target else "normal"
            axes.text(j, i, text, ha="center", va="center", fontweight=weight)
