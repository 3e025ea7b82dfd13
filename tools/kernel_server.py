"""Import the slow libraries once, and then fork a Jupyter kernel for each request from ``tools.kernels``.

No part of the project is loaded here, so each kernel imports ``sirdlib`` and runs its chapter afresh.
"""

import gc
import os
import signal
import sys
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any

LIBRARIES = (
    "arviz_stats.base",
    "ipykernel.debugger",
    "ipykernel.kernelapp",
    "joblib",
    "matplotlib.pyplot",
    "numba",
    "pandas",
    "scipy.stats",
)


def load_libraries() -> None:
    # A kernel sets this as it starts, which would be too late for Matplotlib.
    os.environ.setdefault("MPLBACKEND", "module://matplotlib_inline.backend_inline")
    os.environ.setdefault("PYDEVD_DISABLE_FILE_VALIDATION", "1")  # quiets the debugger, which is not used
    gc.disable()  # imports leave little garbage, but much to search for it
    for name in LIBRARIES:
        import_module(name)
    import_module("numba").njit(lambda: 0)()  # numba loads most of itself on its first call
    gc.freeze()  # nor need the kernels search it
    gc.enable()


def wait_for_fork(client: Connection) -> dict[str, Any]:
    """Fork for each request, and return it in the child. The server itself ends when its client does."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # the system then clears away kernels that have ended
    while True:
        try:
            request = client.recv()
        except (EOFError, ConnectionError):
            sys.exit()
        if os.fork() == 0:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            os.setsid()  # so that stopping a kernel stops its workers too, and nothing else
            with client:
                client.send(os.getpid())
            return request


def run_kernel(arguments: list[str], folder: str, environment: dict[str, str]) -> None:
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    import_module("ipykernel.kernelapp").launch_new_instance(arguments, parent_handle=os.getppid())


if __name__ == "__main__":
    load_libraries()
    run_kernel(**wait_for_fork(Connection(int(sys.argv.pop()))))
