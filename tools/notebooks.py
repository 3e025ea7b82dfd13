"""Run the chapters, and record their outputs for nbval: ``python -m tools.notebooks [CHAPTER ...]``."""

import os
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module

import jupytext
import nbformat
from joblib import cpu_count
from nbclient import NotebookClient
from nbformat import NotebookNode

from deaths_alone._output import write_text
from tools import contents, svg
from tools.contents import BOOK, ROOT

RECORDED = ROOT / "tests" / "recorded"
MOST_KERNELS = 4  # at once; more would only wait for the slowest chapter
# These start first, so that no core stands idle at the end.
SLOWEST = ("bayesian", "how-well", "robust")
# These reuse results that the other chapters compute, so they start last.
SUMMARIES = ("comparison", "scorecard", "conclusion")


def chapters() -> list[str]:
    """The pages that hold code."""
    return sorted(page.name for page in contents.pages().values() if page.has_code)


def read(chapter: str) -> NotebookNode:
    """Any page as a notebook, without outputs."""
    notebook = jupytext.read(BOOK / f"{chapter}.md", fmt="md:myst")
    kernel = notebook.metadata.get("kernelspec")
    notebook.metadata = nbformat.from_dict({"kernelspec": kernel} if kernel else {})
    for position, cell in enumerate(notebook.cells):
        cell.id = f"cell-{position}"
    return notebook


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def read_recorded(chapter: str) -> NotebookNode:
    return nbformat.read(RECORDED / f"{chapter}.ipynb", as_version=4)


def recorded_if_current(chapter: str) -> NotebookNode | None:
    """The chapter's present text around its recorded outputs, if they are those of its present code."""
    if not (RECORDED / f"{chapter}.ipynb").is_file():
        return None
    notebook, recorded = read(chapter), read_recorded(chapter)
    cells = code_cells(notebook)
    if [cell.source for cell in cells] != [cell.source for cell in recorded.cells]:
        return None
    notebook.metadata = recorded.metadata
    for cell, record in zip(cells, recorded.cells, strict=True):
        cell.outputs, cell.execution_count = record.outputs, record.execution_count
    return notebook


def with_recorded_outputs(chapter: str) -> NotebookNode:
    if notebook := recorded_if_current(chapter):
        return notebook
    raise SystemExit(f"The code in book/{chapter}.md has changed. With the data at hand, run `make record`.")


class Kernels:
    """The kernels of one run. Jupyter shields them from Ctrl-C, so they must be stopped from here."""

    def __init__(self) -> None:
        self.clients: list[NotebookClient] = []
        self.stopped = threading.Event()

    def watch(self, client: NotebookClient) -> None:
        """Note a client whose kernel is about to run a cell, or raise if the run has been stopped."""
        if client not in self.clients:
            self.clients.append(client)
        if self.stopped.is_set():
            raise KeyboardInterrupt

    def stop(self) -> None:
        """Kill those that are running."""
        self.stopped.set()
        for client in self.clients:
            with suppress(AttributeError):  # it has finished
                client.km.provisioner.process.kill()  # type: ignore[union-attr]


def execute(chapter: str, kernels: Kernels, *, one_core: bool = False) -> NotebookNode:
    """Return a chapter after running it in a new kernel. A warning on standard error counts as a failure."""
    environment = os.environ | ({"LOKY_MAX_CPU_COUNT": "1"} if one_core else {})  # joblib then starts no workers
    notebook, began = read(chapter), time.monotonic()
    client = NotebookClient(notebook, timeout=1800, record_timing=False, coalesce_streams=True)
    if one_core:  # it has no workers to tidy away, and Python's own exit is slow
        client.shutdown_kernel = "immediate"
    client.on_cell_start = lambda **_: kernels.watch(client)
    with tempfile.TemporaryDirectory() as sockets:
        if os.name == "posix":  # talk to the kernel through private sockets, not over TCP
            manager = client.create_kernel_manager()
            manager.transport, manager.ip = "ipc", f"{sockets}/kernel"
        client.execute(cwd=str(BOOK), env=environment)
    notebook.metadata.language_info = nbformat.from_dict({"name": "python", "pygments_lexer": "ipython3"})
    for cell in code_cells(notebook):
        for output in cell.outputs:
            if output.get("name") == "stderr":
                raise SystemExit(f"book/{chapter}.md wrote to standard error:\n{output.text}")
            if "image/svg+xml" in output.get("data", {}):
                output.data["image/svg+xml"] = svg.compact(output.data["image/svg+xml"])
    print(f"ran {chapter} in {time.monotonic() - began:.0f} s", flush=True)
    return notebook


@contextmanager
def kernel_environment() -> Iterator[None]:
    """Give new kernels their start-up file, and a folder for expensive results that lasts no longer than this run."""
    os.environ["PYTHONSTARTUP"] = str(ROOT / "tools" / "kernel_startup.py")
    with tempfile.TemporaryDirectory(prefix="sirdlib-") as folder:
        os.environ["SIRDLIB_RUN_FOLDER"] = folder
        try:
            yield
        finally:
            del os.environ["SIRDLIB_RUN_FOLDER"]


def starting_order(name: str) -> int:
    if name in SLOWEST:
        return 0
    return 2 if name in SUMMARIES else 1


def execute_all(names: Sequence[str]) -> Iterator[tuple[str, NotebookNode]]:
    # Chapters run side by side, and their matrices are too small to gain from threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    import_module("matplotlib.font_manager")  # builds the font cache here, or the first kernel would warn
    cores, kernels = cpu_count(), Kernels()
    # If the slowest chapters alone fill the cores, their own workers would gain nothing, and are slow to start.
    run = partial(execute, kernels=kernels, one_core=len(set(names) & set(SLOWEST)) > cores)
    with kernel_environment(), ThreadPoolExecutor(min(cores, MOST_KERNELS)) as pool:
        ordered = sorted(names, key=starting_order)
        try:
            yield from zip(ordered, pool.map(run, ordered), strict=True)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            kernels.stop()


def as_recorded(notebook: NotebookNode) -> str:
    """Code and outputs only, so that a change of prose leaves the record as it is."""
    record = nbformat.v4.new_notebook(cells=code_cells(notebook), metadata=notebook.metadata)
    for position, cell in enumerate(record.cells):
        cell.id = f"cell-{position}"
        cell.metadata = nbformat.from_dict({"tags": cell.metadata.get("tags", [])})
    return nbformat.writes(record) + "\n"


if __name__ == "__main__":
    for chapter, executed in execute_all(sys.argv[1:] or chapters()):
        write_text(RECORDED / f"{chapter}.ipynb", as_recorded(executed))
