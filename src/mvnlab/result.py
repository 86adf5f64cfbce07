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
from mvnlab.output import formats
from mvnlab.output.journal_latex import Names, Style, typeset
from mvnlab.output.markup import as_latex, blocks_html
from mvnlab.output.provenance import provenance
from mvnlab.output.tables import Aside, Block, for_screen
from mvnlab.session.calling import calling
from mvnlab.store.records import Row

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
        """A test's closing sentence."""
        return self.details.get("verdict")

    @property
    def findings(self) -> list[Row]:
        """What a test found wrong: each one's `shape`, `columns`, `rows`, `measure` and `size`."""
        return list(self.details.get("findings", ()))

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
    ) -> str:
        """As "table", "json", "csv", "markdown" or "latex".

        The keywords shape the LaTeX table of tests, moments, critical values, sizes or powers: its
        decimals, rates in percent, display names as plain text or as LaTeX, and which table where
        there are several.
        """
        style = Style.of(digits, percent, name, tex_name, table)
        if choice(format, "format", formats.FORMATS) == "latex" and (text := self._journal(style)):
            return text
        if style != Style():
            raise InputError(formats.STYLE_IS_FOR_LATEX)
        if format == "json":
            return json.dumps(self._document(), indent=2, allow_nan=False) + "\n"
        if format == "csv":
            return formats.as_csv(self.rows)
        return formats.as_text(self._blocks(), format, width)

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

    def _blocks(self) -> list[Block]:
        if self.recalled and self.provenance:
            finished = self.provenance.status == "finished"
            return [provenance(self.provenance), *(layout(outcome_of(self)) if finished else [])]
        blocks = layout(outcome_of(self))
        if self.run and self.provenance:
            stored = f"Stored as run {self.run[:8]}."
            if self.verdict:
                # The verdict stays the last thing that is read.
                return [*blocks[:-2], f"{blocks[-2]} {stored}", blocks[-1]]
            blocks.append(Aside(stored))
        return blocks

    def _document(self) -> Row:
        document: Row = {"run": self.run, "rows": self.rows}
        if self.verdict:
            document["verdict"] = self.verdict
        if "findings" in self.details:
            document["findings"] = self.findings
            document["warnings"] = list(self.warnings)
        document |= {k: self.details[k] for k in ("changes", "diff") if self.details.get(k)}
        if self.recalled and (run := self.provenance):
            document["provenance"] = {k: v for k, v in asdict(run).items() if k != "details"} | {
                "started_at": run.started_at.isoformat(),
                "finished_at": run.finished_at and run.finished_at.isoformat(),
            }
        return document
