"""One command's catalog, store, workers, cache and progress."""

import contextlib
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

from mvnlab.arguments import MOST_WORKERS, as_list, integer
from mvnlab.context import Context, current
from mvnlab.engine.executors import Executor, Threads, available_cores
from mvnlab.errors import InputError, MvnlabError, PluginError
from mvnlab.registry.alternative import Law
from mvnlab.registry.binding import Binder
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.catalog import Catalog
from mvnlab.registry.loading import importing_beside
from mvnlab.registry.vetting import doubts
from mvnlab.session.populations import Populations
from mvnlab.session.progress import Tasks
from mvnlab.session.recorder import Recorder
from mvnlab.session.simulator import Simulator
from mvnlab.store import location
from mvnlab.store.errors import StoreError, StoreInputError

if TYPE_CHECKING:
    from mvnlab.store.database import Store


class Session:
    """The resources of one call, opened when first needed and closed with the `with` block.

    They are those that the current `Context` names, unless another is given.

    With `store_optional`, a store that fails costs only a warning. With `reads_only`, a store that
    does not exist yet is not created. One that `remembers` shares null tables with later calls in
    this process, where it has no store. `problems` are the session's own: a plugin that did not
    load or looks mistaken, or trouble with the store.
    """

    def __init__(
        self,
        context: Context | None = None,
        *,
        store_optional: bool = False,
        reads_only: bool = False,
        remembers: bool = False,
    ) -> None:
        self.context = context = context or current()
        self._reads_only = reads_only
        workers = available_cores() if context.workers is None else context.workers
        self.workers = integer(workers, "workers", 1, MOST_WORKERS)
        self.has_cluster = bool(context.scheduler)
        self.problems: list[str] = []
        self.progress = Tasks(context)
        self.populations = Populations()
        self.recorder = Recorder(
            lambda: self.store if context.store else None,
            self._not_stored if store_optional else None,
        )
        self.simulator = Simulator(
            self.recorder,
            lambda: self._executor,
            self.progress,
            self.problems.append,
            None if self.has_cluster else self.workers,
            remembers,
        )
        self._packages: set[str] = set()
        self._doubted: set[BoundStatistic] = set()
        self._closing = contextlib.ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        self._closing.close()
        if isinstance(error, StoreError):
            ours = InputError if isinstance(error, StoreInputError) else MvnlabError
            raise ours(str(error)) from None

    @cached_property
    def catalog(self) -> Catalog:
        catalog = Catalog(as_list(self.context.plugin))
        self.problems.extend(catalog.problems)
        # For an import inside a function, which runs only when that is called.
        for path in filter(None, (each.found.origin.path for each in catalog.loaded)):
            self._closing.enter_context(importing_beside(Path(path)))
        return catalog

    @cached_property
    def binder(self) -> Binder:
        return Binder(self.catalog)

    @cached_property
    def store(self) -> "Store":
        from mvnlab.store.database import Store

        place, read_only = location.resolve(self.context.db), self.context.read_only
        return self._closing.enter_context(Store.open(place, not self._reads_only, read_only))

    @property
    def has_opened_store(self) -> bool:
        return "store" in vars(self)

    def every_statistic(self) -> list[BoundStatistic]:
        """All that are registered. One that cannot be built is a problem, and is left out."""
        found = []
        for declaration in self.catalog.declared_statistics():
            try:
                found.append(self.binder.bind(declaration.name))
            except PluginError as error:
                self.problems.append(f"Skipped: {error}")
        return found

    def announce(self, text: str) -> None:
        """Say something now, ahead of a wait."""
        self.context.announce(text)

    def doubt(self, statistic: BoundStatistic, n: int, p: int) -> None:
        """Warn, once, of what an author's declaration probably did not mean."""
        if statistic not in self._doubted:
            self._doubted.add(statistic)
            self.problems.extend(doubts(statistic, n, p))

    def uses(self, used: BoundStatistic | Law) -> None:
        """Record whose code the run depends on."""
        if isinstance(used, Law):
            for family, origin in used.families:
                self.recorder.uses("alternative", family.name, family, origin)
                self._packages.update(filter(None, [origin.module]))
            return
        for inner in filter(
            None, [used.base_statistic, *(s for s, _ in (*used.parts, *used.members))]
        ):
            self.uses(inner)
        if self.context.store:
            self.recorder.defines(self.at_defaults(used))
        self.recorder.uses("statistic", used.name, used.declaration, used.origin)
        self._packages.update(filter(None, [used.origin.module]))

    def at_defaults(self, statistic: BoundStatistic) -> BoundStatistic:
        """What a version is of: parameters set in a name make no new one."""
        return self.binder.bind(statistic.declaration.name) if ":" in statistic.name else statistic

    @cached_property
    def _executor(self) -> Executor:
        executor: Executor
        if address := self.context.scheduler:
            from mvnlab.engine.cluster import Cluster

            local = [module for each in self.catalog.loaded for module in each.found.local_modules]
            executor = Cluster(address, self._packages, local)
        else:
            executor = Threads(self.workers)
        self._closing.callback(executor.close)
        return executor

    def _not_stored(self, error: StoreError) -> None:
        self.problems.append(f"The results are not stored. {error}")
