"""Reading simulated draws back from the store, and only those that today's code would give."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mvnlab.engine import encoding
from mvnlab.engine.streams import SCHEME, Stream
from mvnlab.engine.tally import Tally
from mvnlab.engine.task import Quantity, evaluate_block
from mvnlab.errors import MvnlabError
from mvnlab.numerics.floats import Floats
from mvnlab.registry.fingerprint import digest
from mvnlab.registry.probe import traits
from mvnlab.session.provenance import component, environment_digest
from mvnlab.store.errors import DamagedCellError, MissingSummaryError, StoreError
from mvnlab.store.records import Cell, CellKey, CellWrite

if TYPE_CHECKING:
    from mvnlab.store.database import Store

_FIRST_REPLICATES = 200
_ROUNDING = 1e-9


@dataclass
class Slot:
    """Where a quantity's draws on a stream are kept, and how much of them is there."""

    id: str
    key: CellKey
    fingerprint: str
    kept_draws: int = 0
    summaries: tuple[int, ...] = ()

    def write(self, tally: Tally, complete: bool) -> CellWrite:
        """What the store lacks of this tally, which is taken as written from then on."""
        draws = encoding.draws_bytes(tally) if len(tally.head) > self.kept_draws else None
        summary = None if tally.count in self.summaries else encoding.summary_bytes(tally)
        self.kept_draws = max(self.kept_draws, len(tally.head))
        if summary:
            self.summaries = (tally.count,)
        return CellWrite(
            self.id,
            self.key,
            self.fingerprint,
            tally.count,
            complete,
            self.kept_draws,
            draws,
            summary,
        )


def cell_key(stream: Stream, quantity: Quantity) -> CellKey:
    return CellKey(quantity.name, stream.law.name, stream.n, stream.p, stream.seed, SCHEME)


def cell_fingerprint(stream: Stream, quantity: Quantity) -> str:
    families = [component("alternative", f.name, f, origin) for f, origin in stream.law.families]
    own = traits(quantity.statistic, stream.n, stream.p).fingerprint
    code = [family.fingerprint for family in families]
    if any(origin.kind != "built-in" for _, origin in stream.law.families):
        # A few draws catch a change that no source shows, such as a table read from disk.
        trial = stream.law.draw(np.random.default_rng(0), (10, min(stream.n, 100), stream.p))
        code.append(digest(trial.tobytes()))
    return digest(own, environment_digest(), *code)


class Cache:
    """`prepared` makes a quantity ready to compute on a stream; `warn` hears of damaged cells."""

    def __init__(
        self,
        store: "Store",
        prepared: Callable[[Stream, Quantity], Quantity],
        warn: Callable[[str], None],
    ) -> None:
        self._store, self._prepared, self._warn = store, prepared, warn

    def claim(
        self, stream: Stream, wanted: Sequence[tuple[Quantity, int]]
    ) -> list[tuple[Slot, Tally]]:
        """Each quantity's place in the store, and those of the wanted draws that are there."""
        keys = [cell_key(stream, quantity) for quantity, _ in wanted]
        stored = self._store.find_cells(keys)
        return [
            self._claim(stream, quantity, replications, stored.get(key, []))
            for key, (quantity, replications) in zip(keys, wanted, strict=True)
        ]

    def is_current(self, stream: Stream, quantity: Quantity, cell: Cell) -> bool:
        """Whether this code made the cell, or gives the same draws to rounding."""
        return self._serves(stream, quantity, cell, cell_fingerprint(stream, quantity))

    def _serves(self, stream: Stream, quantity: Quantity, cell: Cell, fingerprint: str) -> bool:
        if cell.fingerprint == fingerprint:
            return True
        tally = self.load(cell, max((cell.kept_draws, *cell.summaries)))
        if not tally.count or not _agrees(stream, self._prepared(stream, quantity), tally):
            return False
        # Only saves checking again, so a store that cannot be written still serves.
        with contextlib.suppress(StoreError):
            self._store.adopt(cell.id, fingerprint)
        return True

    def load(self, cell: Cell, replications: int) -> Tally:
        """The longest stored tally of at most `replications` draws."""
        summarised = max((count for count in cell.summaries if count <= replications), default=0)
        count = summarised or min(cell.kept_draws, replications)
        if count == 0:
            return Tally()
        try:
            summary = None
            if summarised:
                try:
                    summary = self._store.load_summary(cell.id, summarised)
                except MissingSummaryError:
                    # Another process has just replaced it by a longer one.
                    count = cell.kept_draws
            return encoding.decoded(self._store.load_draws(cell.id), summary, count)
        except (DamagedCellError, ValueError):
            key = cell.key
            self._warn(
                f"The stored draws of {key.statistic} at n = {key.n}, p = {key.p} were damaged, "
                "and are not used."
            )
            self._store.discard_cell(cell.id)
            return Tally()

    def _claim(
        self, stream: Stream, quantity: Quantity, replications: int, cells: list[Cell]
    ) -> tuple[Slot, Tally]:
        key, fingerprint = cell_key(stream, quantity), cell_fingerprint(stream, quantity)
        for cell in sorted(cells, key=lambda c: (c.fingerprint != fingerprint, -c.kept_draws)):
            if self._serves(stream, quantity, cell, fingerprint):
                tally = self.load(cell, replications)
                held = (cell.kept_draws, cell.summaries) if tally.count else (0, ())
                return Slot(cell.id, key, fingerprint, *held), tally
        # Derived, so that processes that compute the same cell write to one place.
        identity = digest(repr(key), fingerprint)
        while any(cell.id == identity for cell in cells):
            identity = digest(identity)
        return Slot(identity, key, fingerprint), Tally()


def _agrees(stream: Stream, quantity: Quantity, tally: Tally) -> bool:
    """Recompute the first replicates, and the extremes, where a change to a tail alone shows."""
    size, extremes = stream.block_size, tally.extremes()
    first = min(_FIRST_REPLICATES, 10 * size, len(tally.head))
    for block in sorted({*range(-(-first // size)), *(at // size for at in extremes)}):
        (values,) = evaluate_block(stream, block, [quantity])
        if isinstance(values, MvnlabError):
            return False
        kept = tally.head[block * size : (block + 1) * size]
        pairs: list[tuple[Floats | float, Floats | float]] = [(values[: len(kept)], kept)]
        pairs += [(values[at % size], old) for at, old in extremes.items() if at // size == block]
        margin = _ROUNDING * tally.frame.scale
        if not all(np.allclose(new, old, rtol=_ROUNDING, atol=margin) for new, old in pairs):
            return False
    return True
