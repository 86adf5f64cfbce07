"""Long work, in threads of its own, so that it outlives the request that began it."""

import logging
import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from mvnlab import CancelledError, Context, MvnlabError, Progress, Result
from mvnlab.context import activated

# It gives the address of what it made, or else a result that is in no store.
Work = Callable[[Context], str | Result]

AT_ONCE = 4
_MOST_ENDED, _STOPPING_SECONDS, _WAKE_SECONDS = 50, 30, 0.1


@dataclass(eq=False)
class Job:
    """`asked` is its request, and `back` the address of the page with all the user's choices."""

    title: str
    asked: str
    back: str
    id: str = field(default_factory=lambda: secrets.token_hex(6))
    state: str = "waiting"
    outcome: str | Result | None = None
    problem: str = ""
    said: list[str] = field(default_factory=list)
    tasks: dict[int, Progress] = field(default_factory=dict)
    began: float = field(default_factory=time.monotonic)
    cancel: threading.Event = field(default_factory=threading.Event)
    ended: threading.Event = field(default_factory=threading.Event)

    @property
    def doing(self) -> list[Progress]:
        return [*self.tasks.copy().values()]

    @property
    def clock(self) -> str:
        return "{}:{:02}".format(*divmod(int(time.monotonic() - self.began), 60))

    def report(self, progress: Progress) -> None:
        if progress.ended:
            self.tasks.pop(progress.task, None)
        else:
            self.tasks[progress.task] = progress


class Jobs:
    def __init__(self) -> None:
        self._jobs: dict[str, Job] = {}
        self._lock, self._places = threading.Lock(), threading.Semaphore(AT_ONCE)

    def start(self, job: Job, context: Context, work: Work) -> Job:
        """The same request twice, as by a double click, is one job."""
        with self._lock:
            for each in self.unended():
                if each.asked == job.asked and not each.cancel.is_set():
                    return each
            ended = [each.id for each in self._jobs.values() if each.ended.is_set()]
            for old in ended[:-_MOST_ENDED]:
                del self._jobs[old]
            self._jobs[job.id] = job
        own = replace(context, progress=job.report, announce=job.said.append, cancel=job.cancel)
        threading.Thread(target=self._run, args=[job, own, work], daemon=True).start()
        return job

    def get(self, id_: str | None) -> Job | None:
        return self._jobs.get(id_ or "")

    def newest_first(self) -> list[Job]:
        return [*reversed(self._jobs.copy().values())]

    def unended(self) -> list[Job]:
        return [each for each in self.newest_first() if not each.ended.is_set()]

    def stop(self) -> None:
        """Cancel all, and wait for each to save what it has."""
        jobs, deadline = self.unended(), time.monotonic() + _STOPPING_SECONDS
        for each in jobs:
            each.cancel.set()
        for each in jobs:
            each.ended.wait(max(deadline - time.monotonic(), 0))

    def _run(self, job: Job, context: Context, work: Work) -> None:
        try:
            while not self._places.acquire(timeout=_WAKE_SECONDS):
                if job.cancel.is_set():
                    raise CancelledError
            job.state = "running"
            try:
                with activated(context):
                    job.outcome = work(context)
            finally:
                self._places.release()
            job.state = "finished"
        except (CancelledError, KeyboardInterrupt):
            job.state = "cancelled"
            job.problem = "Cancelled. If you start it again, it goes on from what was stored."
        except BaseException as error:
            job.state, job.problem = "failed", problem_of(error)
        finally:
            job.ended.set()


def problem_of(error: BaseException) -> str:
    if isinstance(error, MvnlabError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for this. Try a smaller size."
    logging.getLogger("mvnlab").error("An unexpected error:", exc_info=error)
    return (
        f"mvnlab met a fault of its own ({type(error).__name__}), and no stored run is harmed. "
        "The details are in the server's output."
    )
