"""What every function returns."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from mvnlab.store.records import Row, Run

if TYPE_CHECKING:
    from os import PathLike

    import pandas as pd
    from matplotlib.figure import Figure

    from mvnlab.reading import Dataset


class MvnlabWarning(UserWarning):
    """Something to know before trusting a result. The result's `warnings` list it too."""


@dataclass(frozen=True, repr=False)
class Result:
    """Flat `rows`, all with the same fields, and the id of the stored `run`, if there is one.

    It prints as tables, shows in a notebook, and iterates over its rows.
    """

    kind: str
    rows: list[Row]
    run: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    critical_values: list[Row] = field(default_factory=list)
    provenance: Run | None = None
    dataset: "Dataset | None" = field(default=None, compare=False)
    data_source: Any = field(default=None, compare=False)
    recalled: bool = False

    @property
    def verdict(self) -> str | None:
        """A test's closing sentence."""
        return self.details.get("verdict")

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.rows)

    def to_text(self, format: str = "table", width: int = 80) -> str:
        """As "table", "json", "csv", "markdown" or "latex"."""
        from mvnlab.output.formats import render

        return render(self, format, width)

    def plot(
        self, path: "str | PathLike[str] | None" = None, *, style: str | None = None
    ) -> "Figure":
        """A matplotlib figure of the rows, saved too if given a .png, .svg or .pdf path."""
        from mvnlab.pictures import plot

        return plot(self, path, style)

    def report(self, path: "str | PathLike[str]") -> None:
        """Write one self-contained HTML page."""
        from mvnlab.pictures import write_report

        write_report(self, path)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: int) -> Row:
        return self.rows[index]

    def __repr__(self) -> str:
        from mvnlab.output.formats import remarks

        return "\n".join([self.to_text().rstrip("\n"), *remarks(self, 80)])

    def _repr_html_(self) -> str:
        from mvnlab.output.formats import as_html

        return as_html(self)


def uniform(rows: list[Row]) -> list[Row]:
    """Plain rows that all have every field, None where it does not apply."""
    blank = dict.fromkeys(name for row in rows for name in row)
    return [blank | plain(row) for row in rows]


def plain(value: Any) -> Any:
    """Strict JSON's types, with None for a number that is not finite."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {name: plain(each) for name, each in value.items()}
    return [plain(each) for each in value]
