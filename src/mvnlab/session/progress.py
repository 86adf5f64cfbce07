"""Long tasks: reporting their progress to the caller, and stopping them when it cancels."""

import contextlib
import itertools
import time
from collections.abc import Callable, Iterator

from mvnlab.context import Context, Progress, stop_if_cancelled
from mvnlab.output.numbers import duration_text
from mvnlab.output.progress_bar import WORTH_ESTIMATING_SECONDS

_FIRST_ESTIMATE_AFTER_SECONDS = 2
_TASK_IDS = itertools.count(1)


class Tasks:
    """A cancellation takes effect when a task begins, and whenever one reports."""

    def __init__(self, context: Context) -> None:
        self._context = context

    @contextlib.contextmanager
    def task(self, doing: str, seconds: float) -> Iterator[Callable[[float], None]]:
        """Gives a function to call, often, with each part done of the expected `seconds`."""
        done, began, owes_estimate = 0.0, time.monotonic(), seconds > WORTH_ESTIMATING_SECONDS

        def advance(amount: float) -> None:
            nonlocal done, owes_estimate
            done += amount
            report(done / seconds if seconds else 0.0)
            # Until the first block is done, the caller has no pace to estimate the wait from.
            if owes_estimate and time.monotonic() - began > _FIRST_ESTIMATE_AFTER_SECONDS:
                owes_estimate = False
                if not done:
                    self._context.announce(
                        f"{doing}: about {duration_text(seconds)}, less whatever is stored."
                    )

        with self.fraction(doing) as report:
            yield advance

    @contextlib.contextmanager
    def fraction(self, doing: str) -> Iterator[Callable[[float], None]]:
        """Gives a function to call with the share done so far. After the block it does nothing."""
        task, latest, is_running = next(_TASK_IDS), 0.0, True

        def report(share: float) -> None:
            nonlocal latest
            if is_running:
                latest = min(float(share), 1.0)
                self._tell(Progress(task, doing, latest))
                stop_if_cancelled(self._context)

        try:
            report(0.0)
            yield report
            latest = 1.0
        finally:
            is_running = False
            self._tell(Progress(task, doing, latest, ended=True))

    def _tell(self, progress: Progress) -> None:
        if self._context.progress:
            self._context.progress(progress)
