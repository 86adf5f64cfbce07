"""Reading simulated draws back from the store, and only those that today's code would give."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from mvnlab.engine import encoding, recheck
from mvnlab.engine.blocks import Quantity
from mvnlab.engine.streams import SCHEME, Stream
from mvnlab.engine.tally import Tally
from mvnlab.numerics.modes import has_kernels, using_kernels
from mvnlab.registry.fingerprint import digest
from mvnlab.registry.probe import traits
from mvnlab.session.orders import USUAL_LEVELS, Order
from mvnlab.session.provenance import component, environment_digest
from mvnlab.store.errors import DamagedCellError, MissingSummaryError, StoreError
from mvnlab.store.records import Cell, CellKey, CellWrite

if TYPE_CHECKING:
    from mvnlab.store.database import Store

_FIRST_REPLICATES = 200
# Starts the fingerprint of draws made without kernels. Their last bits differ from the kernels', so
# neither kind stands in for the other where a run is to be replayed bit for bit.
_BY_NUMPY = "numpy:"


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
    if not stream.law.is_built_in:
        # A few draws catch a change that no source shows, such as a table read from disk.
        trial = stream.law.draw(np.random.default_rng(0), (10, min(stream.n, 100), stream.p))
        code.append(digest(trial.tobytes()))
    found = digest(own, environment_digest(), *code)
    return found if has_kernels() else _BY_NUMPY + found


@dataclass
class _Check:
    """One quantity of an order, and its draws that were computed to check the stored ones."""

    order: Order
    quantity: Quantity
    fingerprint: str
    fresh: Tally = field(default_factory=Tally)


def _is_alike(cell: Cell, fingerprint: str) -> bool:
    return cell.fingerprint.startswith(_BY_NUMPY) == fingerprint.startswith(_BY_NUMPY)


class Cache:
    """`prepared` makes a quantity ready to compute on a stream; `warn` hears of damaged cells.

    `compute` extends a tally to so many draws, and gives an empty one if the code fails.
    """

    def __init__(
        self,
        prepared: Callable[[Stream, Quantity], Quantity],
        compute: Callable[[Stream, Quantity, Tally, int], Tally],
        warn: Callable[[str], None],
        store: "Store",
    ) -> None:
        self._store, self._prepared, self._compute, self._warn = store, prepared, compute, warn
        # By cell: how many of its first draws this command has found right. 0 if any was wrong.
        self._checked: dict[str, int] = {}

    def claim(self, order: Order) -> list[tuple[Slot, Tally]]:
        """Each quantity's place in the store, and those of the wanted draws that are there."""
        stream = order.stream
        keys = [cell_key(stream, quantity) for quantity, _ in order.wanted]
        stored, claimed = self._store.find_cells(keys), []
        for key, (quantity, replications) in zip(keys, order.wanted, strict=True):
            fingerprint = cell_fingerprint(stream, quantity)
            cells = [cell for cell in stored.get(key, []) if _is_alike(cell, fingerprint)]
            cells.sort(key=lambda cell: (cell.fingerprint != fingerprint, -cell.kept_draws))
            check = _Check(order, quantity, fingerprint)
            for cell in cells:
                if (tally := self._current(check, cell, replications)) is not None:
                    held = (cell.kept_draws, cell.summaries) if tally.count else (0, ())
                    claimed.append((Slot(cell.id, key, fingerprint, *held), tally))
                    break
            else:
                # Derived, so that processes that compute the same cell write to one place.
                identity = digest(repr(key), fingerprint)
                while any(cell.id == identity for cell in cells):
                    identity = digest(identity)
                start = check.fresh if check.fresh.count <= replications else Tally()
                claimed.append((Slot(identity, key, fingerprint), start))
        return claimed

    def current(self, order: Order, cell: Cell) -> Tally | None:
        """As `load`, for an order of one quantity; or None if today's code gives other draws."""
        ((quantity, replications),) = order.wanted
        with using_kernels(not cell.fingerprint.startswith(_BY_NUMPY)):
            check = _Check(order, quantity, cell_fingerprint(order.stream, quantity))
            return self._current(check, cell, replications)

    def _current(self, check: _Check, cell: Cell, replications: int) -> Tally | None:
        if self._checked.get(cell.id) == 0:
            return None
        stream = check.order.stream
        ours = check.quantity.statistic.origin.kind == "built-in" and stream.law.is_built_in
        if ours and cell.fingerprint == check.fingerprint:
            return self.load(cell, replications)
        # mvnlab's own cells are checked whole and once. An author's are checked at every use, since
        # no fingerprint sees all that the code reads.
        whole = max((cell.kept_draws, *cell.summaries))
        if not (tally := self.load(cell, whole if ours else replications)).count:
            return tally if cell.fingerprint == check.fingerprint else None
        if not self._agrees(check, cell, tally, ours):
            self._checked[cell.id] = 0
            return None
        if cell.fingerprint != check.fingerprint:
            # Only saves checking again, so a store that cannot be written still serves.
            with contextlib.suppress(StoreError):
                self._store.adopt(cell.id, check.fingerprint)
        return tally if tally.count <= replications else self.load(cell, replications)

    def _agrees(self, check: _Check, cell: Cell, stored: Tally, ours: bool) -> bool:
        order, stream = check.order, check.order.stream
        quantity = self._prepared(stream, check.quantity)
        glance = min(_FIRST_REPLICATES, 10 * stream.block_size, stored.count)
        first, share = recheck.first_needed(stored, order.least_share(quantity, stored)), 0.0
        if not ours:
            share = min(max(order.levels), max(USUAL_LEVELS))
        elif not stream.law.families:
            first = glance
        if self._checked.get(cell.id, 0) >= first:
            return True
        # Most changes show at once.
        for count in (min(glance, first), first):
            if check.fresh.count < count:
                check.fresh = self._compute(stream, quantity, check.fresh, count)
            if not check.fresh.count or not recheck.starts_alike(stored, check.fresh):
                return False
        tails = recheck.tail_draws(stored, quantity, share)
        self._checked[cell.id] = first
        later = {at: value for at, value in tails.items() if at >= check.fresh.count}
        return recheck.gives(stream, quantity, later, stored)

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
