"""The default progress callback: a bar on a terminal, and elsewhere one estimate of a long wait."""

import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mvnlab.context import Progress
from mvnlab.output.escaping import visible
from mvnlab.output.numbers import duration_text

WORTH_ESTIMATING_SECONDS = 60
_QUIET_SECONDS = 0.8
_ESTIMATE_AFTER_SECONDS = 10


@dataclass
class _Task:
    doing: str
    share: float = 0.0
    # The time and the share at the first advance.
    first_step: tuple[float, float] | None = None
    estimated: bool = False
    bar_id: Any = None


class ProgressBar:
    """Writes to standard error. Nothing shows, and rich is not imported, unless the work lasts."""

    def __init__(self, announce: Callable[[str], object]) -> None:
        self._announce = announce
        self._is_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._tasks: dict[int, _Task] = {}
        self._lock = threading.RLock()
        self._timer: threading.Timer | None = None
        self._bars: Any = None

    def __call__(self, progress: Progress) -> None:
        with self._lock:
            task = self._tasks.setdefault(progress.task, _Task(progress.doing))
            if progress.ended:
                del self._tasks[progress.task]
                if self._bars and task.bar_id is not None:
                    self._bars.remove_task(task.bar_id)
                return
            has_advanced, task.share = progress.share > task.share, progress.share
            self._draw(task)
            if self._is_terminal and self._timer is None:
                self._timer = threading.Timer(_QUIET_SECONDS, self._show)
                self._timer.daemon = True
                self._timer.start()
        # Between two results of long tasks, the pace would look slower than it is.
        if has_advanced and not self._is_terminal and not task.estimated:
            self._estimate(task)

    def close(self) -> None:
        with self._lock:
            self._is_terminal = False
            if self._timer:
                self._timer.cancel()
            if self._bars:
                self._bars.stop()
                self._bars = None

    def _estimate(self, task: _Task) -> None:
        # The pace counts from the first step, which may have been compiling or reading the store.
        task.first_step = task.first_step or (time.monotonic(), task.share)
        spent, gained = time.monotonic() - task.first_step[0], task.share - task.first_step[1]
        if spent > _ESTIMATE_AFTER_SECONDS and gained:
            task.estimated = True
            if (left := spent * (1 - task.share) / gained) > WORTH_ESTIMATING_SECONDS:
                self._announce(f"{task.doing}: about {duration_text(left)} to go.")

    def _draw(self, task: _Task) -> None:
        if self._bars:
            if task.bar_id is None:
                task.bar_id = self._bars.add_task(visible(task.doing), total=None)
            self._bars.update(task.bar_id, completed=task.share, total=1 if task.share else None)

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
            for task in self._tasks.values():
                self._draw(task)
