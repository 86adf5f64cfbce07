"""Writing a run to the store: its checkpoints and its end."""

import contextlib
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from mvnlab.engine.streams import SCHEME
from mvnlab.registry.bound import BoundStatistic
from mvnlab.registry.origin import Origin
from mvnlab.session.provenance import component, definition, environment, files_of
from mvnlab.store.errors import StoreError
from mvnlab.store.location import redact
from mvnlab.store.records import (
    CellWrite,
    Component,
    Definition,
    Files,
    Row,
    Run,
    Status,
    source_id,
)

if TYPE_CHECKING:
    from mvnlab.store.database import Store

CHECKPOINT_SECONDS = 2.0
# Saving many cells takes a while, and must not take much from the workers.
_WORK_A_SAVE, _LONGEST_SECONDS = 100, 20.0
_MOST_PENDING_BYTES = 2**25


class Recorder:
    """A run reaches the store with its first checkpoint, so that bad input leaves no trace.

    With `on_fault`, a store that fails is reported to it and left alone from then on.
    """

    def __init__(
        self,
        open_store: "Callable[[], Store | None]",
        on_fault: Callable[[StoreError], None] | None = None,
    ) -> None:
        self._open_store = open_store
        self._on_fault = on_fault
        self._given_up = False
        self._pending: list[CellWrite] = []
        self._pending_bytes = 0
        self._saved_at = time.monotonic()
        self._interval = 0.0
        self._is_stored = False
        self._components: dict[tuple[str, str], Component] = {}
        self._definitions: dict[str, Definition] = {}
        self._excerpts: dict[str, Files] = {}
        self._sources: dict[str, Files] = {}
        self.run = Run(
            uuid.uuid4().hex, "", "unfinished", "", {}, None, SCHEME, {}, datetime.now(UTC)
        )

    def begin(self, kind: str, request: Mapping[str, Any], command: str, **fields: Any) -> None:
        self.run = replace(
            self.run,
            kind=kind,
            request=request,
            command=redact(command),
            seed=request.get("seed"),
            environment=environment(),
            **fields,
        )

    @property
    def store(self) -> "Store | None":
        with self.guarded():
            return None if self._given_up else self._open_store()
        return None

    @contextlib.contextmanager
    def guarded(self) -> Iterator[None]:
        try:
            yield
        except StoreError as error:
            if self._on_fault is None:
                raise
            self._given_up = True
            self._on_fault(error)

    def uses(self, role: str, name: str, declaration: object, origin: Origin) -> None:
        part = component(role, name, declaration, origin)
        if files := files_of(origin) or (
            role == "statistic" and self._excerpts.get(part.bare_name)
        ):
            self._sources[id_ := source_id(files)] = files
            part = replace(part, source_id=id_)
        self._components[role, name] = part

    def defines(self, statistic: BoundStatistic) -> None:
        """Take the definition of a statistic at its defaults, before its use is recorded."""
        if (name := statistic.name) not in self._definitions:
            self._definitions[name], self._excerpts[name] = definition(statistic)

    def add(self, write: CellWrite) -> None:
        self._pending.append(write)
        self._pending_bytes += len(write.draws or b"") + len(write.summary or b"")

    @property
    def components(self) -> tuple[Component, ...]:
        return tuple(self._components.values())

    @property
    def is_due(self) -> bool:
        late = time.monotonic() - self._saved_at > max(CHECKPOINT_SECONDS, self._interval)
        return late or self._pending_bytes > _MOST_PENDING_BYTES

    def checkpoint(self) -> None:
        """Save any new draws."""
        if self._pending_bytes:
            began = time.thread_time()
            self._save()
            self._interval = min(_WORK_A_SAVE * (time.thread_time() - began), _LONGEST_SECONDS)
        self._saved_at = time.monotonic()

    def flush(self) -> None:
        """Save now, so that the store knows every cell that the run has used."""
        self._save()

    def finish(
        self,
        rows: list[Row],
        critical_values: Sequence[Row],
        details: Mapping[str, Any],
        tabulated: Sequence[Row] | None = None,
    ) -> bool:
        """Returns whether the run is in the store."""
        self._end("finished", details=details)
        return self._save(rows=rows, critical_values=list(critical_values), tabulated=tabulated)

    def abandon(self, status: Status) -> None:
        """Keep what was computed, without hiding the error that ended the run."""
        if self._is_stored or (status == "interrupted" and self._pending_bytes):
            self._end(status)
            with contextlib.suppress(StoreError):
                self._save()

    def _end(self, status: Status, **fields: Any) -> None:
        self.run = replace(self.run, status=status, finished_at=datetime.now(UTC), **fields)

    def _save(self, **results: Any) -> bool:
        self.run = replace(self.run, components=self.components)
        saved = False
        if store := self.store:
            with self.guarded():
                self.run = store.save(
                    self.run,
                    self._pending,
                    definitions=self._definitions,
                    files=self._sources.values(),
                    **results,
                )
                self._is_stored = saved = True
        self._pending, self._pending_bytes = [], 0
        return saved
