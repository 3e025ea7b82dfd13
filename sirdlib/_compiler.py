"""Compile a numerical loop with numba, or run it as plain Python where there is no numba."""

import logging
import multiprocessing
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

NO_NUMBA = "numba is not available, so the fits run as plain Python, which is far slower."
COMPILING = "Compiling, which takes some seconds on the first run only."

_is_worker = multiprocessing.parent_process() is not None  # it leaves the talking to the process that started it

try:
    import numba
    from numba.core import event
except (ImportError, OSError):  # absent, or built for another NumPy or another system
    numba = None  # type: ignore[assignment]
    if not _is_worker:
        logging.getLogger("sirdlib").warning(NO_NUMBA)
else:

    class _CompilingNotice(event.Listener):
        """Explains the wait on a terminal, once. Loading a loop from the cache is no such event."""

        is_due = not _is_worker

        def on_start(self, compiling: event.Event) -> None:
            is_ours = compiling.data["dispatcher"].py_func.__module__.startswith(("sirdlib.", "deaths_alone."))
            if self.is_due and is_ours and sys.stderr and sys.stderr.isatty():
                self.is_due = False
                print(COMPILING, file=sys.stderr)

        def on_end(self, compiling: event.Event) -> None:
            pass

    event.register("numba:compile", _CompilingNotice())


def _may_cache() -> bool:
    """Return False where numba would fall back on a home that does not exist, and so make a folder named ``~``."""
    has_home = os.path.expanduser("~") != "~"  # noqa: PTH111 (Path.expanduser raises)
    return has_home or "NUMBA_CACHE_DIR" in os.environ or os.access(Path(__file__).parent, os.W_OK)


def compiled(**options: Any) -> Callable[[Function], Function]:
    """Return ``numba.njit`` with these options, cached on disk between runs where that is possible.

    Compiling fixes the module's constants, in the cache too. To try another value, edit the file.
    """

    def decorate(function: Function) -> Function:
        if numba is None:
            return np.errstate(all="ignore")(function)  # compiled code gives inf or NaN without a warning
        try:
            return cast(Function, numba.njit(cache=_may_cache(), **options)(function))
        except RuntimeError:  # neither the install nor the user's home can be written to
            return cast(Function, numba.njit(**options)(function))

    return decorate
