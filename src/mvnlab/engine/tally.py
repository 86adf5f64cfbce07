"""What is known of a statistic's first so many draws on one stream."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mvnlab.engine.fold import CHUNK, Fold, Frame, chained, chunk_digests
from mvnlab.numerics.floats import Floats

HEAD = 20_000

_NONE: Floats = np.empty(0)


@dataclass(frozen=True)
class Piece:
    """Consecutive draws as a worker returns them: loose ones, whole chunks folded, loose ones."""

    leading: Floats
    fold: Fold | None = None
    trailing: Floats = field(default_factory=lambda: _NONE)

    @classmethod
    def of(cls, values: Floats, start: int, frame: Frame | None) -> "Piece":
        first = -start % CHUNK
        last = first + (len(values) - first) // CHUNK * CHUNK
        if frame is None or last <= first:
            return cls(values)
        fold = Fold.of(values[first:last], start + first, frame)
        return cls(values[:first].copy(), fold, values[last:].copy())

    def followed_by(self, later: "Piece") -> "Piece":
        """Where both are folded, they must meet at the end of a chunk."""
        if self.fold is None:
            return Piece(np.concatenate([self.leading, later.leading]), later.fold, later.trailing)
        if later.fold is None:
            return Piece(self.leading, self.fold, np.concatenate([self.trailing, later.leading]))
        return Piece(self.leading, self.fold.followed_by(later.fold), later.trailing)


@dataclass(frozen=True, eq=False)
class Tally:
    """The first `HEAD` draws as they are. Past them, a fold of all whole chunks, and the `rest`.

    A draw on which the statistic is undefined is infinite, on the side that rejects. A tally that
    `keeps_all` has every draw in its head.
    """

    head: Floats = field(default_factory=lambda: _NONE)
    fold: Fold | None = None
    rest: Floats = field(default_factory=lambda: _NONE)
    known_frame: Frame | None = None
    keeps_all: bool = False

    @property
    def count(self) -> int:
        return (self.fold.count if self.fold else len(self.head)) + len(self.rest)

    @cached_property
    def frame(self) -> Frame:
        return self.known_frame or Frame.of(self.head)

    @property
    def checksum(self) -> str:
        """A digest of every draw's bits, in order."""
        folded = self.fold.digests if self.fold else chunk_digests(self.head)
        return chained(folded + chunk_digests(self.rest)).hex()

    @cached_property
    def power_sums(self) -> Floats:
        """The sums of the finite draws' powers, from 0 up, in the frame's units."""
        folded = self.fold.sums if self.fold else self.frame.power_sums(self.head[None])
        with np.errstate(over="ignore", invalid="ignore"):
            total = np.add.accumulate(folded)[-1]
            return np.asarray(total + self.frame.power_sums(self.rest[None])[0])

    @property
    def undefined(self) -> int:
        if self.fold is None:
            return int(np.isinf(self.head).sum())
        return self.count - int(self.power_sums[0])

    def extremes(self) -> dict[int, float]:
        """The least and the greatest draw, by replicate."""
        if self.fold is None:
            return {
                int(at): float(self.head[at]) for at in (self.head.argmin(), self.head.argmax())
            }
        return {
            self.fold.least_at: float(self.fold.lowest[0]),
            self.fold.greatest_at: float(self.fold.highest[-1]),
        }

    def extended(self, piece: Piece) -> "Tally":
        tally = self._with_draws(piece.leading)
        if piece.fold is not None:
            tally = Tally(tally.head, tally._folded().joined(piece.fold), _NONE, tally.frame)
        return tally._with_draws(piece.trailing)

    def _folded(self) -> Fold:
        return self.fold or Fold.of(self.head, 0, self.frame)

    def _with_draws(self, values: Floats) -> "Tally":
        if len(values) == 0:
            return self
        if self.keeps_all:
            return Tally(np.concatenate([self.head, values]), keeps_all=True)
        if room := HEAD - len(self.head):
            return Tally(np.concatenate([self.head, values[:room]]))._with_draws(values[room:])
        loose = np.concatenate([self.rest, values])
        whole = len(loose) // CHUNK * CHUNK
        fold = self._folded()
        if whole:
            fold = fold.joined(Fold.of(loose[:whole], fold.count, self.frame))
        return Tally(self.head, fold, loose[whole:].copy(), self.frame)
