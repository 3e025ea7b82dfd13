import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from tests.helpers import ROOT, still_running

CHAPTERS_THAT_NEVER_END = """
import sys, nbformat
from tools import book, notebooks
from tools.extension import chapters

cell = nbformat.v4.new_code_cell(f"import time; open({sys.argv[-1]!r} + '/running', 'w').close(); time.sleep(1000)")
notebooks.read = lambda _: nbformat.v4.new_notebook(cells=[cell])
chapters.sources.fetch_all = lambda: None
book.main()
"""


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_stops_the_build_and_its_kernels_without_blaming_the_book(tmp_path):
    command = [sys.executable, "-c", CHAPTERS_THAT_NEVER_END, "--out", tmp_path]
    build = psutil.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True, start_new_session=True)
    while not (tmp_path / "running").exists():
        assert build.poll() is None
        time.sleep(0.1)
    kernels = build.children(recursive=True)
    os.killpg(build.pid, signal.SIGINT)
    said = build.communicate(timeout=60)[1]
    assert build.returncode == 130 and "error" not in said.lower() and "Traceback" not in said
    assert kernels and not still_running(kernels)
