"""A forked kernel behaves as one that was started in the usual way."""

import subprocess
import sys

import nbformat
import psutil
import pytest
from nbclient import NotebookClient
from nbclient.exceptions import DeadKernelError

from tools import kernels, notebooks

needs_fork = pytest.mark.skipif(not kernels.CAN_FORK, reason="kernels are forked only on Linux")


def notebook_of(*sources):
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in sources])


def printed(source, **launch):
    client = NotebookClient(notebook_of(source), kernel_manager_class=kernels.AsyncForkingManager, timeout=120)
    return "".join(output.text for output in client.execute(**launch).cells[0].outputs).split()


@pytest.mark.parametrize("fork", [pytest.param(True, marks=needs_fork), False])
def test_a_kernel_has_the_present_environment_and_its_own_folder(fork, tmp_path, monkeypatch):
    monkeypatch.setattr(kernels, "CAN_FORK", fork)
    printed("")  # the server now predates the variable
    monkeypatch.setenv("COLOUR", "red")
    source = "import os, sys; print(os.environ['COLOUR'], os.path.basename(os.getcwd()), 'pandas' in sys.modules)"
    assert printed(source, cwd=tmp_path) == ["red", tmp_path.name, str(fork)]


def test_a_kernel_inherits_nothing_from_the_project_or_an_earlier_kernel():
    (first,) = printed("import os, pandas, sirdlib; pandas.marked = True; print(os.getpid())")
    assert not psutil.pid_exists(int(first))
    assert printed("import pandas, sys; print(hasattr(pandas, 'marked'), 'sirdlib' in sys.modules)") == ["False"] * 2


def test_a_kernel_that_dies_is_noticed():
    with pytest.raises(DeadKernelError):
        printed("import os; os._exit(1)")


@needs_fork
def test_the_server_and_its_kernels_end_with_their_client(tmp_path):
    script = (
        "import os; from tools.kernels import ForkingManager\n"
        f"manager = ForkingManager(connection_file={str(tmp_path / 'kernel.json')!r})\n"
        "manager.start_kernel(); manager.client().wait_for_ready(timeout=100); os._exit(0)"
    )
    # The server and the kernel share the client's output, so this returns only once they have both ended.
    done = subprocess.run([sys.executable, "-c", script], cwd=notebooks.ROOT, capture_output=True, timeout=120)
    assert (done.returncode, done.stdout) == (0, b"")


def test_a_chapter_can_be_held_to_one_core(monkeypatch):
    monkeypatch.setattr(notebooks, "read", lambda _: notebook_of("import joblib; print(joblib.effective_n_jobs(-1))"))
    assert notebooks.execute("any", one_core=True).cells[0].outputs[0].text == "1\n"


def test_a_figure_is_shown_without_being_drawn_in_pixels(monkeypatch):
    draw = (
        "import pandas as pd; from sirdlib.display import plot\n"
        "plot.use_style(); plot.lines(pd.Series([1, 2])); canvas = plot.plt.gcf().canvas"
    )
    monkeypatch.setattr(notebooks, "read", lambda _: notebook_of(draw, "print(hasattr(canvas, 'renderer'))"))
    figure, drawn = (cell.outputs[0] for cell in notebooks.execute("any").cells)
    assert "image/svg+xml" in figure.data
    assert drawn.text == "False\n"


def test_a_kernel_can_start_workers():
    source = "import joblib, os; print(*joblib.Parallel(2)([joblib.delayed(os.getppid)()]), os.getpid())"
    workers_parent, kernel = printed(source)
    assert workers_parent == kernel
