"""The ``deaths-alone`` command: where it starts. ``_commands`` has the flags and the work."""

import atexit
import gc
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

OBJECTS_BETWEEN_COLLECTIONS = 500_000  # more than the libraries make as they load
BY_SIGNAL = 128  # plus a signal's number is the exit status that a shell expects


def _stop(number: int, _frame: object) -> None:
    """Unwind once, which ends the workers and removes unfinished files. A second signal must not interrupt that."""
    for stopping in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stopping, lambda *_: None)
    raise SystemExit(BY_SIGNAL + number)


def _set_up_process() -> None:
    # Most of a short run is loading libraries, whose objects the garbage collector would search again and
    # again, and once more on the way out.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and threads may be rationed
    for stopping in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(stopping) != signal.SIG_IGN:
            signal.signal(stopping, _stop)


def _program() -> str:
    """Return the name by which the command was called, as a script or with ``python -m``."""
    script = Path(sys.argv[0])
    called = script.parent.name if script.stem == "__main__" else script.stem
    return "sirdlib" if called == "sirdlib" else "deaths-alone"


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, by default the one that started this process, and return its exit status."""
    if argv is None:
        _set_up_process()
    try:
        from deaths_alone._commands import run_command

        return run_command(_program(), argv)
    except KeyboardInterrupt:
        return BY_SIGNAL + signal.SIGINT
