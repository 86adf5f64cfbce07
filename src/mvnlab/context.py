"""The context of a call: where it stores and computes, and how it talks to its caller.

Any layer may ask for the `current` one. It is set for the length of each public call, and worker
threads get a copy.
"""

import contextlib
import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, Literal

from mvnlab.errors import CancelledError, InputError

# A function is given an option's keyword, and its value if the message has one.
Spelling = Literal["keywords", "flags"] | Callable[[str, str | bool | None], str]


@dataclass(frozen=True)
class Progress:
    """One report on a task, such as a simulation. Tasks can nest, so each has its own `task` id.

    `share` runs from 0 to 1, and stays 0 for work that cannot be measured. A task's last report has
    `ended`, whether or not it succeeded.
    """

    task: int
    doing: str
    share: float
    ended: bool = False


def _log(text: str) -> None:
    logging.getLogger("mvnlab").warning(text)


@dataclass(frozen=True, kw_only=True)
class Context:
    """What any function of mvnlab takes as `context`. Threads may share one, or each have its own.

    The fields from `db` to `command` mean what those keywords do, and a keyword that is given wins.

    `progress` is called often with a `Progress`. The default shows a bar on a terminal.
    `announce` is called with a sentence ahead of a wait. The default logs it to "mvnlab".
    Either may be called from a worker thread.
    Setting the `cancel` event stops the call with `CancelledError`, and saves as Ctrl-C does.
    `spelling` is how messages name an option: as "keywords", as "flags", or by a function of the
    keyword and its value, which is None if the message gives none. Where a message points to
    another command, the keyword is "command" and the value has its words, such as "list papers".
    With `read_only`, the store is neither made, migrated nor written to.
    Without `named_files`, text cannot name a file for a mean, a covariance or `resample`.
    """

    # An address may hold a password.
    db: str | os.PathLike[str] | None = field(default=None, repr=False)
    store: bool = True
    plugin: Any = None
    workers: int | None = None
    scheduler: str | None = None
    label: str | None = None
    command: str | None = None
    progress: Callable[[Progress], object] | None = None
    announce: Callable[[str], object] = _log
    cancel: threading.Event | None = None
    spelling: Spelling = "keywords"
    read_only: bool = False
    named_files: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.label, str | None):
            raise InputError(f"A label is text, not {self.label!r}.")
        if not (self.spelling in ("keywords", "flags") or callable(self.spelling)):
            raise InputError(f"A spelling is 'keywords', 'flags' or a function: {self.spelling!r}.")
        if not (callable(self.announce) and (self.progress is None or callable(self.progress))):
            raise InputError("A context's progress and announce are functions of one argument.")
        if not (self.cancel is None or hasattr(self.cancel, "is_set")):
            raise InputError(f"A context's cancel is a threading.Event, not {self.cancel!r}.")


class _Cancellation(BaseException):
    """Not an Exception, so that it passes through a plugin's code as Ctrl-C does."""


_CURRENT: ContextVar[Context] = ContextVar("context")
_DEFAULT = Context()


def current() -> Context:
    """The context of the call in progress, or the default one outside any call."""
    return _CURRENT.get(_DEFAULT)


@contextlib.contextmanager
def activated(context: Context) -> Iterator[None]:
    """Make a context the current one. A cancellation leaves the block as `CancelledError`."""
    token = _CURRENT.set(context)
    try:
        stop_if_cancelled(context)
        yield
    except _Cancellation:
        raise CancelledError(
            "Cancelled. The same request goes on from the last stored block."
        ) from None
    finally:
        _CURRENT.reset(token)


def stop_if_cancelled(context: Context) -> None:
    if context.cancel is not None and context.cancel.is_set():
        raise _Cancellation
