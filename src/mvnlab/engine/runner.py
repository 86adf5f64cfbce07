"""Bringing tallies up to their targets: cutting work into tasks, taking results in order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

from mvnlab.engine.executors import Executor, Pending
from mvnlab.engine.fold import CHUNK, Frame
from mvnlab.engine.tally import HEAD, Tally
from mvnlab.engine.task import Output, Stretch, Work
from mvnlab.errors import MvnlabError

_WAKE_SECONDS = 0.25


@dataclass(eq=False)
class Job:
    """One stream's work. `tallies` grow towards `targets`, but for those that end in `faults`."""

    work: Work
    tallies: list[Tally]
    targets: list[int]
    faults: dict[int, MvnlabError] = field(default_factory=dict)
    seconds_a_block: float | None = None


def run(
    jobs: Iterable[Job], executor: Callable[[], Executor], watch: Callable[[Job], None]
) -> Iterator[Job]:
    """Yield each job when it is done, in order. `watch` is called often with the oldest one.

    Jobs are taken only as workers fall free, so neither memory nor the tasks in flight grow with
    their number. The executor is not asked for unless there is something to compute.
    """
    running: deque[tuple[Job, list[Stretch], Pending] | Job] = deque()

    def collect(room: int) -> Iterator[Job]:
        """Take results, oldest first, until at most `room` tasks are running."""
        while running and (len(running) > room or isinstance(running[0], Job)):
            oldest = running.popleft()
            if isinstance(oldest, Job):
                yield oldest
            else:
                job, stretches, pending = oldest
                _absorb(job, stretches, _awaited(pending, partial(watch, job)))
                watch(job)

    room = 0
    for job in jobs:
        for stretches in _tasks(job, executor):
            if not stretches:
                yield from collect(len(running) - 1)
                continue
            running.append((job, stretches, executor().submit(job.work, stretches)))
            width = executor().width(job.work)
            # Samples too large to share a block are never queued, since `width` bounds memory.
            room = 2 * width if job.work.stream.block_size > 1 else width - 1
            yield from collect(room)
        running.append(job)
        yield from collect(room + 1)
    yield from collect(0)


def _tasks(job: Job, executor: Callable[[], Executor]) -> Iterator[list[Stretch]]:
    """The job's tasks. An empty one means: wait for a running task before cutting the next."""
    size = job.work.stream.block_size
    reached = [tally.count for tally in job.tallies]
    while due := [i for i, at in enumerate(reached) if at < job.targets[i] and i not in job.faults]:
        start = min(reached[i] for i in due) // size * size
        draws = _task_draws(job, executor(), max(job.targets[i] for i in due) - start)
        # Workers summarise draws on a grid that the first HEAD draws fix. Until those are in, quick
        # tasks wait, or this thread would have to summarise all their draws.
        if draws > HEAD and any(job.tallies[i].count < HEAD for i in due):
            if start >= HEAD:
                yield []
                continue
            draws = min(HEAD - start, HEAD // (2 * executor().width(job.work)))
        stop = start + max(1, draws // size) * size
        # Whole chunks leave this thread nothing to fold.
        if draws > 2 * CHUNK:
            stop -= stop % CHUNK
        stretches = [
            Stretch(i, reached[i], min(stop, job.targets[i]), _frame(job.tallies[i]))
            for i in due
            if reached[i] < stop
        ]
        for stretch in stretches:
            reached[stretch.index] = stretch.stop
        yield stretches


def _task_draws(job: Job, executor: Executor, left: int) -> int:
    if job.seconds_a_block is None:
        return 1
    in_time = int(executor.task_seconds / job.seconds_a_block * job.work.stream.block_size)
    # Shorter towards the end, so that the workers finish together.
    width = executor.width(job.work)
    least = min(in_time // 8, max(HEAD // 2, max(job.targets) // (8 * width)))
    return min(in_time, max(left // (2 * width - 1), least))


def _frame(tally: Tally) -> Frame | None:
    return tally.frame if tally.count >= HEAD and not tally.keeps_all else None


def _awaited(pending: Pending, wake: Callable[[], None]) -> Output:
    while True:
        try:
            return pending.result(_WAKE_SECONDS)
        except TimeoutError:
            wake()


def _absorb(job: Job, stretches: list[Stretch], output: Output) -> None:
    job.seconds_a_block = output.seconds_a_block
    for stretch, piece in zip(stretches, output.pieces, strict=True):
        if isinstance(piece, MvnlabError):
            job.faults.setdefault(stretch.index, piece)
        elif stretch.index not in job.faults:
            job.tallies[stretch.index] = job.tallies[stretch.index].extended(piece)
