"""One command's working place: the plugins, the store, the workers and what there is to say."""

import contextlib
import inspect
import logging
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self

from mvnlab.engine.executors import Executor, Threads, available_cores
from mvnlab.errors import InputError, MvnlabError
from mvnlab.options import MOST_WORKERS, Options, check_keywords, integer, listed
from mvnlab.output.result import MvnlabWarning, Result, plain, uniform
from mvnlab.registry.alternative import Law
from mvnlab.registry.binding import Binder
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.catalog import Catalog
from mvnlab.session.progress import Progress
from mvnlab.session.provenance import component
from mvnlab.session.recorder import Recorder
from mvnlab.session.simulator import Simulator
from mvnlab.store import location
from mvnlab.store.errors import StoreError, StoreInputError
from mvnlab.store.records import Row

if TYPE_CHECKING:
    from mvnlab.store.database import Store


class Lab:
    """A context manager. With `store_optional`, a store that fails costs only a warning.

    With `reads_only`, a store that does not exist yet is not created.
    """

    def __init__(
        self, options: Options, *, store_optional: bool = False, reads_only: bool = False
    ) -> None:
        check_keywords(options)
        if not isinstance(options.get("label"), str | None):
            raise InputError(f"A label is text, not {options['label']!r}.")
        self.options = options
        workers = options.get("workers")
        self.workers = (
            available_cores() if workers is None else integer(workers, "workers", 1, MOST_WORKERS)
        )
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.details: dict[str, Any] = {}
        self.critical_values: list[Row] = []
        self.progress = Progress()
        self.recorder = Recorder(self._store_if_used, self._not_stored if store_optional else None)
        self.simulator = Simulator(self.recorder, lambda: self._executor, self.progress, self.warn)
        self._reads_only = reads_only
        self._packages: set[str] = set()
        self._closing = contextlib.ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self.progress.close()
        self._closing.close()
        if isinstance(error, StoreError):
            ours = InputError if isinstance(error, StoreInputError) else MvnlabError
            raise ours(str(error)) from None

    @cached_property
    def catalog(self) -> Catalog:
        catalog = Catalog(listed(self.options.get("plugin")))
        for problem in catalog.problems:
            self.warn(problem)
        return catalog

    @cached_property
    def binder(self) -> Binder:
        return Binder(self.catalog)

    @cached_property
    def store(self) -> "Store":
        from mvnlab.store.database import Store

        place = location.resolve(self.options.get("db"))
        return self._closing.enter_context(Store.open(place, create=not self._reads_only))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def announce(self, text: str) -> None:
        """Say something now, ahead of a wait."""
        logging.getLogger("mvnlab").warning(text)

    def uses(self, used: BoundStatistic | Law) -> None:
        """Record whose code the run depends on."""
        if isinstance(used, Law):
            found = [
                ("alternative", family.name, family, origin) for family, origin in used.families
            ]
        else:
            found = [("statistic", used.name, used.declaration, used.origin)]  # type: ignore[list-item]
            for inner in (used.lender, *(each for each, _ in (*used.parts, *used.members))):
                if inner:
                    self.uses(inner)
        for role, name, declaration, origin in found:
            self.recorder.uses(component(role, name, declaration, origin))
            if origin.module:
                self._packages.add(origin.module)

    def record(
        self, kind: str, request: Mapping[str, Any], compute: Callable[[], list[Row]], **data: Any
    ) -> Result:
        """Compute the rows as a run. `request` is all that a replay needs to do so again."""
        command = self.options.get("command") or _call_text(kind, request)
        self.recorder.begin(kind, plain(request), command, label=self.options.get("label"), **data)
        try:
            rows = uniform(compute())
        except BaseException as error:
            self.simulator.hand_over_progress()
            self.recorder.abandon("failed" if isinstance(error, Exception) else "interrupted")
            raise
        details = plain({**self.details, "notes": self.notes, "warnings": self.warnings})
        stored = self.recorder.finish(rows, plain(self.critical_values), details)
        return self.result(kind, rows, run=self.recorder.run.id if stored else None)

    def result(self, kind: str, rows: list[Row], run: str | None = None) -> Result:
        record = self.recorder.run if self.recorder.run.status == "finished" else None
        for text in self.warnings:
            warnings.warn(text, MvnlabWarning, stacklevel=_caller_level())
        said = tuple(self.notes), tuple(self.warnings)
        return Result(
            kind,
            uniform(rows),
            run,
            *said,
            plain(self.details),
            plain(self.critical_values),
            record,
        )

    @cached_property
    def _executor(self) -> Executor:
        executor: Executor
        if address := self.options.get("scheduler"):
            from mvnlab.engine.cluster import Cluster

            modules = [
                module for each in self.catalog.loaded for module in each.found.local_modules
            ]
            executor = Cluster(address, self._packages, modules)
        else:
            executor = Threads(self.workers)
        self._closing.callback(executor.close)
        return executor

    def _store_if_used(self) -> "Store | None":
        return self.store if self.options.get("store", True) else None

    def _not_stored(self, error: StoreError) -> None:
        self.warn(f"The results are not stored. {error}")


def _call_text(kind: str, request: Mapping[str, Any]) -> str:
    given = {name: value for name, value in plain(request).items() if value not in (None, [], {})}
    return f"mvnlab.{kind}({', '.join(f'{name}={value!r}' for name, value in given.items())})"


def _caller_level() -> int:
    """How far up the stack the user's own code is."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").startswith("mvnlab."):
        frame, level = frame.f_back, level + 1
    return level
