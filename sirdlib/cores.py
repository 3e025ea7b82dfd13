"""Share tasks among the processor's cores, where that saves more time than it costs.

A forked worker starts at once, with the libraries and the compiled code already loaded. A fresh one must load
them again, which takes seconds.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

from sirdlib.progress import with_progress

Task = TypeVar("Task")
Result = TypeVar("Result")

WORTH_FORKING, WORTH_FRESH_WORKERS = 0.5, 4  # seconds of work


def _can_fork() -> bool:
    """Forking is safe only on Linux, and only without other threads, of which a notebook has several."""
    return sys.platform == "linux" and threading.active_count() == 1


def _follow_parent() -> None:
    """A forked worker leaves Ctrl-C to its parent, and ends if the parent is killed."""

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


def _pool_of_forks(tasks: int) -> ProcessPoolExecutor | None:
    workers = min(len(os.sched_getaffinity(0)), tasks)
    if workers < 2:
        return None
    try:
        return ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _follow_parent)
    except (OSError, NotImplementedError):  # some containers have no locks that processes can share
        return None


def _in_forks(work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
    first, *rest = tasks
    yield work(first)  # here, so that the workers inherit whatever it loads
    if pool := _pool_of_forks(len(rest)):
        with pool:
            yield from pool.map(work, rest)
    else:
        yield from map(work, rest)


def _in_fresh_workers(work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
    from joblib import Parallel, delayed  # slow to import

    return Parallel(n_jobs=-1, return_as="generator")(map(delayed(work), tasks))


def on_all_cores(work: Callable[[Task], Result], tasks: Sequence[Task], doing: str, seconds: float) -> list[Result]:
    """``work(task)`` for each task, in order, with a progress bar headed ``doing``.

    ``seconds`` is a rough guess at the time that they would all take on one core.
    """
    may_share = len(tasks) > 1 and multiprocessing.parent_process() is None  # a worker starts none of its own
    if may_share and seconds >= WORTH_FORKING and _can_fork():
        results = _in_forks(work, tasks)
    elif may_share and seconds >= WORTH_FRESH_WORKERS:
        results = _in_fresh_workers(work, tasks)
    else:
        results = map(work, tasks)
    return list(with_progress(results, doing, len(tasks)))
