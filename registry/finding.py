"""What a plugin says is wrong with a sample."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from mvnlab.wording import joined

View = Literal["values", "residual", "component", "pair", "distances"]

UNSPECIFIED = "other"
_MOST_NAMED = 3


@dataclass(frozen=True)
class Finding:
    """A departure from normality: its `shape` in a word or two, where it is, and how large.

    text: a clause for the closing sentence. In it `{0}`, `{1}` and so on stand for the names of the
        `columns`, `{columns}` for them all, and `{row}` for the `row`. Both count from 0.
    measure, size: what was measured of it, and its value, which must not grow with n.
    view: the picture that shows it. That is of the first column's "values", of its "residual" on
        the other columns, of the leading principal "component", of the first column against the
        second as a "pair", or of the rows' "distances" from the centre.
    """

    shape: str
    text: str
    _: KW_ONLY
    columns: tuple[int, ...] = ()
    row: int | None = None
    measure: str | None = None
    size: float | None = None
    view: View = "distances"

    def fits(self, n: int, p: int) -> bool:
        """Whether it can be worded for a sample of this size."""
        try:
            self.worded([""] * p, "")
        except (LookupError, ValueError, AttributeError, TypeError):
            return False
        needed = {"values": 1, "residual": 1, "pair": 2}.get(self.view, 0)
        return 0 <= (self.row or 0) < n and len(self.columns) >= needed

    def worded(self, columns: Sequence[str], row: str) -> str:
        """Given the names of all the sample's columns, and that of its own row."""
        names = [columns[index] for index in self.columns]
        return self.text.format(*names, columns=joined(names, _MOST_NAMED), row=row)
