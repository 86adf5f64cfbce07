"""What a plugin declares about a paper: its design and the numbers that it prints."""

import csv
import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path

from mvnlab.errors import InputError
from mvnlab.registry.alternative import check_name

QUANTITIES = ("mean", "variance", "skewness", "kurtosis", "critical", "size", "delta", "power")


@dataclass(frozen=True)
class PrintedCell:
    """One simulated number. `printed` is text, because its last digit gives the rounding."""

    table: str
    quantity: str
    statistic: str
    n: int
    p: int
    replications: int
    printed: str
    alpha: float | None = None
    alternative: str | None = None
    critical: str | None = None
    erratum: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.printed, str) or not math.isfinite(float(self.printed)):
            raise ValueError(f"printed is a number as text, such as '0.50', not {self.printed!r}")
        if self.critical not in (None, "simulated", "asymptotic"):
            raise ValueError(f"critical is 'simulated' or 'asymptotic', not {self.critical!r}")
        if self.alpha is not None and not 0 < self.alpha < 1:
            raise ValueError(f"alpha is between 0 and 1, not {self.alpha}")
        if self.quantity not in QUANTITIES:
            raise ValueError(f"a quantity is one of {', '.join(QUANTITIES)}, not {self.quantity!r}")
        if self.alpha is None and self.quantity in ("critical", "size", "delta", "power"):
            raise ValueError(f"a cell of {self.quantity} needs an alpha")
        if self.quantity == "power" and not self.alternative:
            raise ValueError("a cell of power needs an alternative")


@dataclass(frozen=True)
class Paper:
    """A paper to reproduce. Its alternatives become a suite of the same name.

    null_replications: the draws behind its simulated critical values, where it has any.
    """

    name: str
    citation: str
    cells: Callable[[], Sequence[PrintedCell]]
    _: KW_ONLY
    null_replications: int = 10_000
    errata: Sequence[str] = ()

    def __post_init__(self) -> None:
        check_name("paper", self.name)
        if not callable(self.cells) or isinstance(self.errata, str):
            raise InputError(
                f"The paper {self.name!r} is badly declared: cells is a function that returns "
                "them, and errata is a list of text."
            )


def read_cells(path: str | Path) -> list[PrintedCell]:
    """Read cells from a CSV file whose columns are the fields of `PrintedCell`."""
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        reader = csv.DictReader(file, restval="")
        try:
            return [_cell(row) for row in reader]
        except KeyError as error:
            raise InputError(f"{Path(path).name} has no column {error}.") from None
        except ValueError as error:
            raise InputError(f"In {Path(path).name}, line {reader.line_num}: {error}.") from None


def _cell(row: dict[str, str]) -> PrintedCell:
    if None in row:
        raise ValueError('there are too many fields; write "beta(1,2)" in quotes')
    return PrintedCell(
        row["table"],
        row["quantity"],
        row["statistic"],
        int(row["n"]),
        int(row["p"]),
        int(row["replications"]),
        row["printed"].strip(),
        float(row["alpha"]) if row.get("alpha") else None,
        row.get("alternative") or None,
        row.get("critical") or None,
        row.get("erratum") or None,
    )
