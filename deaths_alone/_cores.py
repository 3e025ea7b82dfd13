"""Share a job among the cores, where that saves more time than it costs."""

import multiprocessing
from collections.abc import Callable, Iterator, Sequence

from sirdlib._parallel import Result, Task, in_workers, worker_count
from sirdlib._progress import with_progress

WORTH_SHARING = 4  # seconds of work; workers take about two to load the libraries


def on_all_cores(work: Callable[[Task], Result], tasks: Sequence[Task], heading: str, seconds: float) -> list[Result]:
    """Return ``work(task)`` for each task in order, with a progress bar.

    ``seconds`` is a rough guess at the time that they would all take on one core.
    """

    def results() -> Iterator[Result]:
        yield from map(work, tasks[:1])  # here, so that the workers find its compiled code in the cache
        rest = tasks[1:]
        may_share = seconds >= WORTH_SHARING and multiprocessing.parent_process() is None  # a worker starts none
        workers = worker_count(len(rest)) if may_share else 1
        yield from in_workers(work, rest, workers) if workers > 1 else map(work, rest)

    return list(with_progress(results(), heading, len(tasks)))
