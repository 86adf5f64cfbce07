"""The registry of kinds. A command declares its `Kind`, and all other code finds it by name."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from mvnlab.errors import MvnlabError
from mvnlab.output.journal_latex import JournalTables
from mvnlab.output.tables import Block
from mvnlab.report.styles import Styles
from mvnlab.results.outcome import Outcome, Remarks
from mvnlab.results.plain import typed
from mvnlab.session import Session
from mvnlab.session.orders import Order
from mvnlab.store.records import Row, Run

if TYPE_CHECKING:
    from mvnlab.reading import Dataset
    from mvnlab.report.page import Page

Found = TypeVar("Found", bound=Outcome)


@dataclass(frozen=True, repr=False)
class PlainResult:
    """The fields of the public `Result`: an outcome in plain values, and where it came from."""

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
    # The test whose rejection led to this one.
    before: "PlainResult | None" = field(default=None, compare=False)

    @property
    def is_finished(self) -> bool:
        """Only a run that was read from the store can be otherwise."""
        return self.provenance is None or self.provenance.status == "finished"


@dataclass(frozen=True)
class Plan:
    """A checked request: the simulations that it takes, and the way from them to its outcome.

    `data` identifies any table that it has read, in the fields of a `Run`.
    """

    orders: list[Order]
    compute: Callable[[], Outcome]
    remarks: Remarks
    data: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class InStudy:
    """What a step knows of its study.

    `steps` are the requests of them all, and `done` gains each outcome as it is computed.
    In a replay, `run` is the step as a run of its own, with the study's id; `stored` is its
    outcome, and `data` is what the user gave.
    """

    steps: Sequence[Row]
    done: Sequence[Outcome]
    run: Run | None = None
    stored: Outcome | None = None
    data: Any = None


@dataclass(frozen=True)
class Step:
    """How a kind is a step of a study.

    `request` checks the values of a step's `keys`, and gives the plain values that the run records.
    `plan` takes that request.
    """

    keys: Sequence[str]
    request: Callable[[Mapping[str, Any]], Row]
    plan: Callable[[Session, Row, InStudy], Plan]


@dataclass(frozen=True)
class Kind(Generic[Found]):
    """All that is particular to one kind of result. Only the first two fields are required.

    outcome: its typed form, whose `kind` is its name.
    layout: its paragraphs and tables, for every text format.
    empty: what is printed if it has no rows. With None, the layout is used even then.
    title: the heading of its report. A kind without one has no report and no plot.
    charts: its plots. The function imports them when called, as they need Matplotlib.
    page: adds its own parts to the general page of a report.
    journal: its LaTeX tables by name, the default first.
    replay: computes it again from the run, its stored outcome and any data. A stored kind has one.
    step: lets a study run it.
    parts: for a kind that is made of other outcomes, each of them by its heading.
    read: types its plain result, where the fields of `outcome` do not say how.
    details: its layout in full, where the usual one is short.
    write_up: its methods and results as a paper gives them, with `output.emphasis` marks.
    """

    outcome: type[Found]
    layout: Callable[[Found], list[Block]]
    empty: str | None = "Nothing."
    title: str = ""
    charts: Callable[[Found], Styles] | None = None
    page: "Callable[[Page, Found, PlainResult], Page] | None" = None
    journal: Callable[[Found], JournalTables] | None = None
    replay: Callable[[Session, Run, Found, Any], Outcome] | None = None
    step: Step | None = None
    parts: Callable[[Found], Mapping[str, Outcome]] | None = None
    read: Callable[[PlainResult], Found] | None = None
    details: Callable[[Found, PlainResult], list[Block]] | None = None
    write_up: Callable[[Found, PlainResult], list[Block]] | None = None


# Complete once `mvnlab` is imported, and so not to be read while a module is being imported.
KINDS: dict[str, Kind[Any]] = {}


def register(kind: Kind[Found]) -> None:
    KINDS[kind.outcome.kind] = kind


def outcome_of(result: PlainResult) -> Outcome:
    """A result's plain rows, typed again, so that fresh and stored results are printed alike."""
    if result.kind not in KINDS:
        raise MvnlabError(f"A {result.kind} run is from a newer mvnlab. Upgrade to read it.")
    kind: Kind[Outcome] = KINDS[result.kind]
    if kind.read:
        return kind.read(result)
    fields = {**result.details, "rows": result.rows, "critical_values": result.critical_values}
    return typed(kind.outcome, fields)


def layout(outcome: Outcome) -> list[Block]:
    kind = KINDS[outcome.kind]
    return kind.layout(outcome) if outcome.rows or kind.empty is None else [kind.empty]


def parts_of(outcome: Outcome) -> Mapping[str, Outcome]:
    """The outcomes that it is made of, or else itself, by heading."""
    parts = KINDS[outcome.kind].parts
    return parts(outcome) if parts else {"Results": outcome}
