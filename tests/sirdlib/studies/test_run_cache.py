import os
import subprocess
import sys

import pytest

from sirdlib.studies._run_cache import once_per_run

# Each process says that it is ready. Whichever computes holds on until both are, so that their requests overlap.
TWO_AT_ONCE = """
import os, time
from pathlib import Path
from sirdlib.studies._run_cache import once_per_run

@once_per_run
def who_computed():
    while len(list(Path().glob("ready-*"))) < 2:
        time.sleep(0.01)
    time.sleep(0.3)
    return os.getpid()

Path(f"ready-{os.getpid()}").touch()
print(who_computed())
"""


@pytest.fixture(autouse=True)
def run_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SIRDLIB_RUN_FOLDER", str(tmp_path / "run"))


def test_a_result_is_computed_once_for_each_set_of_arguments_and_only_within_a_run(monkeypatch):
    calls = []

    @once_per_run
    def listed(number=1):
        calls.append(number)
        return [number]

    listed().append("a caller's own change")
    assert [listed(), listed(1), listed(number=1), listed(2)] == [[1], [1], [1], [2]]
    assert calls == [1, 2]
    monkeypatch.delenv("SIRDLIB_RUN_FOLDER")
    assert listed() == listed() == [1]
    assert calls == [1, 2, 1, 1]


def test_a_failure_is_not_kept():
    divisors = [2, 0]

    @once_per_run
    def reciprocal():
        return 1 / divisors.pop()

    with pytest.raises(ZeroDivisionError):
        reciprocal()
    assert reciprocal() == 0.5


def test_a_process_waits_for_the_one_that_is_computing(tmp_path):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", TWO_AT_ONCE]
    pair = [subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE) for _ in range(2)]
    first, second = (int(process.communicate(timeout=120)[0]) for process in pair)
    assert first == second
