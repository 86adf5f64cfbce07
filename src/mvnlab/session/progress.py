"""Progress on standard error: a bar on a terminal, and one estimate of a long wait elsewhere."""

import contextlib
import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from mvnlab.output.escaping import visible
from mvnlab.output.numbers import duration_text

_QUIET_SECONDS = 0.8
_FIRST_WORD_SECONDS = 2
_ESTIMATE_AFTER_SECONDS = 10
_WORTH_ESTIMATING_SECONDS = 60


@dataclass(eq=False)
class _Task:
    doing: str
    total: float
    done: float = 0.0
    first_step: tuple[float, float] | None = None
    due: float | None = None
    estimated: bool = False
    shown_as: Any = None


class Progress:
    """Nothing shows, and rich is not imported, unless the work lasts."""

    def __init__(self) -> None:
        self._is_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._tasks: list[_Task] = []
        self._lock = threading.RLock()
        self._timer: threading.Timer | None = None
        self._bars: Any = None

    @contextlib.contextmanager
    def task(self, doing: str, seconds: float) -> Iterator[Callable[[float], None]]:
        """Gives a function to call, often, with each part done of the expected `seconds`."""
        with self._begun(_Task(doing, seconds, due=time.monotonic() + _FIRST_WORD_SECONDS)) as task:
            yield lambda amount: self._update(task, task.done + amount)

    @contextlib.contextmanager
    def fraction(self, doing: str) -> Iterator[Callable[[float], None]]:
        """Gives a function to call with the share done so far. Until then the bar only pulses."""
        with self._begun(_Task(doing, 1.0)) as task:
            yield lambda share: self._update(task, share)

    def close(self) -> None:
        with self._lock:
            self._is_terminal = False
            if self._timer:
                self._timer.cancel()
            if self._bars:
                self._bars.stop()
                self._bars = None

    @contextlib.contextmanager
    def _begun(self, task: _Task) -> Iterator[_Task]:
        with self._lock:
            self._tasks.append(task)
            self._draw(task)
            if self._is_terminal and self._timer is None:
                self._timer = threading.Timer(_QUIET_SECONDS, self._show)
                self._timer.daemon = True
                self._timer.start()
        try:
            yield task
        finally:
            with self._lock:
                self._tasks.remove(task)
                if self._bars and task.shown_as is not None:
                    self._bars.remove_task(task.shown_as)

    def _update(self, task: _Task, done: float) -> None:
        with self._lock:
            has_gained, task.done = done > task.done, done
            if task in self._tasks:
                self._draw(task)
        if task.due and time.monotonic() > task.due:
            task.due = None
            # Until the first block is in, there is no pace to go by.
            if not done and task.total > _WORTH_ESTIMATING_SECONDS:
                logging.getLogger("mvnlab").warning(
                    f"{task.doing}: about {duration_text(task.total)}, less whatever is stored."
                )
        # Between two results of long tasks, the pace would look slower than it is.
        if has_gained and not self._is_terminal and not task.estimated:
            self._estimate(task)

    def _estimate(self, task: _Task) -> None:
        # The pace counts from the first step, which may have been compiling or reading the store.
        task.first_step = task.first_step or (time.monotonic(), task.done)
        spent, gained = time.monotonic() - task.first_step[0], task.done - task.first_step[1]
        if spent > _ESTIMATE_AFTER_SECONDS and gained:
            task.estimated = True
            if (left := spent * (task.total - task.done) / gained) > _WORTH_ESTIMATING_SECONDS:
                logging.getLogger("mvnlab").warning(
                    f"{task.doing}: about {duration_text(left)} to go."
                )

    def _draw(self, task: _Task) -> None:
        if self._bars:
            if task.shown_as is None:
                task.shown_as = self._bars.add_task(visible(task.doing), total=None)
            self._bars.update(
                task.shown_as, completed=task.done, total=task.total if task.done else None
            )

    def _show(self) -> None:
        from rich import progress
        from rich.console import Console

        with self._lock:
            if not self._is_terminal:
                return
            self._bars = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.TaskProgressColumn(),
                progress.TimeRemainingColumn(),
                console=Console(stderr=True),
                transient=True,
                redirect_stdout=False,
                refresh_per_second=4,
            )
            self._bars.start()
            for task in self._tasks:
                self._draw(task)
