"""What every public function returns."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, overload

from mvnlab import pictures
from mvnlab.arguments import FilePath, choice
from mvnlab.context import Context
from mvnlab.errors import InputError
from mvnlab.kinds import KINDS, PlainResult, layout, outcome_of, parts_of
from mvnlab.output import emphasis, formats
from mvnlab.output.journal_latex import Names, Style, typeset
from mvnlab.output.markup import as_latex, blocks_html
from mvnlab.output.provenance import provenance
from mvnlab.output.tables import Aside, Block, Legend, for_screen
from mvnlab.session.calling import calling
from mvnlab.store.records import Row
from mvnlab.tables import saved_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class MvnlabWarning(UserWarning):
    """Something to know before trusting a result. The result's `warnings` list it too."""


@dataclass(frozen=True, repr=False)
class Result(PlainResult):
    """Flat `rows`, all with the same fields, and the id of the stored `run`, if there is one.

    It prints as tables, shows in a notebook, and iterates over its rows.
    """

    @property
    def verdict(self) -> str | None:
        """A test's decision, in a sentence."""
        return self.details.get("verdict")

    @property
    def findings(self) -> list[Row]:
        """What a test found wrong: each one's `shape`, `columns`, `rows`, `measure` and `size`."""
        return list(self.details.get("findings", ()))

    @property
    def impacts(self) -> list[Row]:
        """What that does to each `purpose`: its `estimate`, and whether it `matters`."""
        return list(self.details.get("impacts", ()))

    @property
    def remedies(self) -> list[Row]:
        """What ended a rejection, the best first: its `options`, `p_value` and `text`."""
        return list(self.details.get("remedies", ()))

    def write_up(self, format: str = "text") -> str:
        """A test's methods and results in APA style, as "text", "markdown", "latex" or "html"."""
        format = choice(format, "format", emphasis.FORMATS)
        if not (written := KINDS[self.kind].write_up if self.is_finished else None):
            raise InputError("Only a finished test has a write-up.")
        return emphasis.rendered(written(outcome_of(self), self), format)

    def save_data(self, path: FilePath) -> None:
        """Write the table as tested, with ids, distances and flags, as .csv, .tsv or .parquet."""
        saved_table.save(self, path)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.rows)

    def to_text(
        self,
        format: str = "table",
        width: int = 80,
        *,
        digits: int | None = None,
        percent: bool = False,
        name: Names = None,
        tex_name: Names = None,
        table: str | None = None,
        details: bool = False,
    ) -> str:
        """As "table", "json", "csv", "markdown" or "latex".

        With `details`, a test shows every check and each column's moments. The other keywords
        shape the LaTeX table of tests, moments, critical values, sizes or powers: its decimals,
        rates in percent, display names as plain text or as LaTeX, and which table of several.
        """
        style = Style.of(digits, percent, name, tex_name, table)
        is_journal = choice(format, "format", formats.FORMATS) == "latex" and not details
        if is_journal and (text := self._journal(style)):
            return text
        if style != Style():
            raise InputError(formats.STYLE_IS_FOR_LATEX)
        if format == "json":
            return json.dumps(self._document(), indent=2, allow_nan=False) + "\n"
        if format == "csv":
            return formats.as_csv(self.rows)
        return formats.as_text(self._blocks(details), format, width)

    def plot(self, path: FilePath | None = None, *, style: str | None = None) -> "Figure":
        """A matplotlib figure of the rows, saved too if given a .png, .svg or .pdf path."""
        return pictures.plot(self, path, style)

    @overload
    def report(self, path: None = None, *, context: Context | None = None) -> str: ...

    @overload
    def report(self, path: FilePath, *, context: Context | None = None) -> None: ...

    def report(self, path: FilePath | None = None, *, context: Context | None = None) -> str | None:
        """Write one self-contained HTML page, or without a `path` return it as text."""
        with calling(context):
            if path is None:
                return pictures.report_text(self)
            pictures.write_report(self, path)
            return None

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: int) -> Row:
        return self.rows[index]

    def __repr__(self) -> str:
        return "\n".join([self.to_text().rstrip("\n"), *self._remarks(80)])

    def _repr_html_(self) -> str:
        return blocks_html([*map(for_screen, self._blocks()), *self._remarks(None)])

    def _remarks(self, width: int | None) -> list[str]:
        apart = formats.warnings_apart(self.warnings, self.details)
        return formats.remarks(self.notes, apart, width)

    def _journal(self, style: Style) -> str | None:
        """A journal's table in LaTeX, or one for each step of a study; None if there is none."""
        parts = [*parts_of(outcome_of(self)).values()] if self.rows else []
        offered = (own(part) if (own := KINDS[part.kind].journal) else {} for part in parts)
        tables = [*map(style.chosen, offered)]
        if not any(tables):
            return None
        style = style.respelt(self.details.get("parameters", {}))
        style.require_known([*filter(None, tables)])
        label = (self.provenance and self.provenance.label) or ""
        text = "\n".join(
            typeset(table, style, f"{label}-{k}" if len(parts) > 1 else label)
            if table
            else as_latex(layout(part))
            for k, (part, table) in enumerate(zip(parts, tables, strict=True), 1)
        )
        return f"{text}% Run {self.run[:8]}.\n" if self.run else text

    def _blocks(self, details: bool = False) -> list[Block]:
        blocks: list[Block] = []
        if self.is_finished:
            found = outcome_of(self)
            in_full = KINDS[self.kind].details if details else None
            blocks = in_full(found, self) if in_full else layout(found)
        if self.recalled and self.provenance:
            return [provenance(self.provenance), *blocks]
        if not (self.run and self.provenance):
            return blocks
        stored = f"Stored as run {self.run[:8]}."
        if self.verdict:
            return [f"{each} {stored}" if isinstance(each, Legend) else each for each in blocks]
        return [*blocks, Aside(stored)]

    def _document(self) -> Row:
        document: Row = {"run": self.run, "rows": self.rows}
        if self.verdict:
            document["verdict"] = self.verdict
        if "findings" in self.details:
            document["findings"] = self.findings
            document["warnings"] = list(self.warnings)
            document |= {"impacts": self.impacts, "remedies": self.remedies}
        document |= {k: self.details[k] for k in ("changes", "diff") if self.details.get(k)}
        if self.recalled and (run := self.provenance):
            document["provenance"] = {k: v for k, v in asdict(run).items() if k != "details"} | {
                "started_at": run.started_at.isoformat(),
                "finished_at": run.finished_at and run.finished_at.isoformat(),
            }
        return document
