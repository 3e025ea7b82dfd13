"""Start kernels quickly, as forks of ``tools.kernel_server``. Otherwise each spends seconds on the same imports."""

import atexit
import subprocess
import sys
import threading
from contextlib import suppress
from functools import cache
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import psutil
from jupyter_client import AsyncKernelManager, KernelManager, LocalProvisioner
from jupyter_client.connect import KernelConnectionInfo

SERVER = Path(__file__).with_name("kernel_server.py")
USUAL_COMMAND = [sys.executable, "-m", "ipykernel_launcher"]
CAN_FORK = sys.platform == "linux"  # elsewhere it is unsafe or impossible

_one_request_at_a_time = threading.Lock()


@cache
def _server() -> Connection:
    """A connection to the server, which is started on first use and lasts as long as this process."""
    ours, theirs = Pipe()
    with theirs:
        # -P keeps tools/ off the path, where its modules could hide a library's.
        command = [sys.executable, "-P", str(SERVER), str(theirs.fileno())]
        server = subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()], start_new_session=True)
    atexit.register(server.wait)
    atexit.register(ours.close)  # runs first, and so ends the server
    return ours


class _Fork(psutil.Process):
    """The server's child, with as much of ``subprocess.Popen`` as Jupyter uses. Its exit status is not known."""

    stdin = stdout = stderr = None

    def poll(self) -> int | None:
        return None if self.is_running() else 0

    def send_signal(self, signal: int) -> None:
        with suppress(psutil.NoSuchProcess):
            super().send_signal(signal)


class _ForkingProvisioner(LocalProvisioner):
    async def launch_kernel(self, cmd: list[str], **kwargs: Any) -> KernelConnectionInfo:
        program, arguments = cmd[: len(USUAL_COMMAND)], cmd[len(USUAL_COMMAND) :]
        if not CAN_FORK or program != USUAL_COMMAND:
            return await super().launch_kernel(cmd, **kwargs)
        folder = str(Path(kwargs.get("cwd") or ".").resolve())
        with _one_request_at_a_time:
            _server().send({"arguments": arguments, "folder": folder, "environment": dict(kwargs["env"])})
            self.pid = self.pgid = _server().recv()
        self.process = _Fork(self.pid)
        return self.connection_info


class ForkingManager(KernelManager):
    """Jupyter's manager of a kernel, which forks it where it can."""

    async def _async_pre_start_kernel(self, **kwargs: Any) -> tuple[list[str], dict[str, Any]]:
        self.provisioner = self.provisioner or _ForkingProvisioner(kernel_spec=self.kernel_spec, parent=self)
        return await super()._async_pre_start_kernel(**kwargs)


class AsyncForkingManager(ForkingManager, AsyncKernelManager):
    """The same for nbclient, which awaits its manager."""
