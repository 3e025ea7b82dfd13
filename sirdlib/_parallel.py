"""Share tasks among joblib's workers, within the machine's limits. ``LOKY_MAX_CPU_COUNT`` caps their number."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from multiprocessing.connection import Connection
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

MOST_WORKERS = 8  # each holds some 300 MB
THREADS_EACH = 8  # more than a worker needs, or than joblib needs in this process


def _threads_allowed(wanted: int) -> int:
    """Return how many of ``wanted`` more threads can be started. Limits on processes count threads too."""
    finish, started = threading.Event(), []
    try:
        with suppress(RuntimeError):
            for _ in range(wanted):
                thread = threading.Thread(target=finish.wait)
                thread.start()
                started.append(thread)
    finally:
        finish.set()
    for thread in started:
        thread.join()
    return len(started)


def worker_count(tasks: int) -> int:
    """Return the number of workers to start; 1 means none. It asks first, since a pool that half starts can hang."""
    from joblib import cpu_count  # slow to import

    if multiprocessing.current_process().daemon:  # it may not have children
        return 1
    wanted = min(cpu_count(), MOST_WORKERS, tasks)
    return max(_threads_allowed(THREADS_EACH * (wanted + 1)) // THREADS_EACH - 1, 1)


@cache
def _lifeline() -> tuple[Connection, Connection]:
    """Return a pipe that nobody writes to. The system closes it when this process ends, even if it is killed."""
    return multiprocessing.Pipe(duplex=False)


def _end_with_parent(lifeline: Connection) -> None:
    """Make a worker leave Ctrl-C to its parent, and end when that does."""

    def wait_and_end() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait_and_end, daemon=True).start()


def in_workers(
    work: Callable[[Task], Result], tasks: Sequence[Task], workers: int, prefer: str = "processes"
) -> Iterator[Result]:
    """Yield ``work(task)`` for each task in order, from the caller's joblib back end if one is set."""
    from joblib import Parallel, delayed
    from joblib.parallel import LokyBackend, get_active_backend

    backend, _ = get_active_backend(prefer=prefer)
    if isinstance(backend, LokyBackend):
        backend = LokyBackend(inner_max_num_threads=1, initializer=_end_with_parent, initargs=_lifeline()[:1])
    return Parallel(workers, backend, return_as="generator")(map(delayed(work), tasks))
