"""The progress bar, as a terminal receives it, and the sharing of work among cores that it follows."""

import importlib
import os
import re
import subprocess
import sys
import threading
from contextlib import redirect_stderr, suppress
from types import SimpleNamespace

import numba
import pytest

from deaths_alone.cli import main
from deaths_alone.evaluation import sird_epidemics
from deaths_alone.rt import batch
from sirdlib import _compiler, _parallel, _progress
from sirdlib._progress import as_one_job, with_progress

pty, termios = (pytest.importorskip(name, reason="needs a pseudo-terminal") for name in ("pty", "termios"))


def on_a_terminal(work, size=(24, 80)):
    """All that ``work`` writes to standard error. It must be little, since nothing reads it until the end."""
    screen, device = pty.openpty()
    termios.tcsetwinsize(device, size)
    with os.fdopen(device, "w", encoding="utf-8") as terminal, redirect_stderr(terminal):
        work()
    shown = b""
    with suppress(OSError):  # which is how Linux says that there is no more
        while more := os.read(screen, 4096):
            shown += more
    os.close(screen)
    return shown.decode()


def left_on_screen(shown):
    """The lines that remain, since each return to the margin writes over the last text."""
    return [line.rstrip("\r").rpartition("\r")[2].strip() for line in shown.split("\n")]


@pytest.fixture
def steps(monkeypatch):
    """A loop whose steps each take one second, on a clock of its own."""
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(_progress, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def steps(count, each=lambda _: None, doing="Counting"):
        seen = []
        for number in with_progress(range(count), doing, count):
            clock.now += 1
            seen.append(number)
            each(number)
        assert seen == list(range(count))

    return steps


@pytest.mark.parametrize("size", [(24, 80), (0, 0)])
def test_long_work_gets_a_bar_that_starts_where_the_work_has_got_to_and_is_wiped(steps, size):
    shown = on_a_terminal(lambda: steps(10), size)
    assert re.match(r"\rCounting:  30%\|", shown) and left_on_screen(shown) == [""]


def test_short_work_shows_nothing(steps):
    assert on_a_terminal(lambda: [steps(2), steps(2), steps(2)]) == ""


def test_short_steps_of_one_job_get_bars_once_they_add_up(steps):
    def job():
        with as_one_job():
            steps(2, doing="First")
            steps(2, doing="Second")

    shown = on_a_terminal(job)
    assert "First" not in shown and "Second:  50%" in shown


def test_nothing_is_written_to_a_file_or_a_pipe(steps, capfd):
    steps(10)
    assert capfd.readouterr() == ("", "")


def test_a_message_gets_a_line_of_its_own_and_inner_work_no_second_bar(steps):
    def each(number):
        if number == 5:
            print("Trying again", file=sys.stderr)
            steps(10, doing="Inner")

    shown = on_a_terminal(lambda: steps(10, each))
    assert left_on_screen(shown) == ["Trying again", ""] and "Inner" not in shown


def test_the_bar_is_wiped_before_an_error_is_told(steps):
    def job():
        try:
            steps(10, lambda number: 1 / (5 - number))
        except ZeroDivisionError:
            print("Stopped", file=sys.stderr)

    shown = on_a_terminal(job)
    assert "Counting" in shown and left_on_screen(shown) == ["Stopped", ""]


def test_estimate_shows_its_progress(tmp_path, monkeypatch):
    monkeypatch.setattr(_progress, "PATIENCE", 0)
    monkeypatch.setattr(batch, "BATCH_PLACE_DAYS", 1)
    totals = sird_epidemics.epidemics(3, 90).deaths.cumulative
    totals.rename_axis(index="date", columns="place").stack().rename("total_deaths").to_csv(tmp_path / "a.csv")
    flags = ["estimate", str(tmp_path / "a.csv"), "--population", "1e9", "--out", str(tmp_path)]
    assert "Fitting:  33%" in on_a_terminal(lambda: main(flags))


def test_compiling_shows_a_bar_but_neither_the_cache_nor_the_users_own_loops_do(tmp_path, monkeypatch):
    monkeypatch.setattr(_compiler._progress, "loops", [])
    source = tmp_path / "loops.py"
    source.write_text("def one(): return 1\ndef two(): return 2\n")
    monkeypatch.syspath_prepend(tmp_path)
    loops = importlib.import_module("loops")

    first, second = (_compiler.compiled()(loop) for loop in (loops.one, loops.two))
    shown = on_a_terminal(lambda: first() + second())
    assert re.findall(r"Compiling, on first use: +(\d+)%", shown) == ["0", "50"] and left_on_screen(shown) == [""]
    assert on_a_terminal(_compiler.compiled()(loops.one)) == on_a_terminal(numba.njit(loops.one)) == ""


def square_and_process(number):
    return number**2, os.getpid()


def shared(numbers, seconds):
    return _parallel.on_all_cores(square_and_process, numbers, "Squaring", seconds)


def test_little_work_stays_in_this_process():
    assert shared(range(5), seconds=0) == [(number**2, os.getpid()) for number in range(5)]


def test_a_process_with_threads_is_never_forked(monkeypatch):
    monkeypatch.setattr(threading, "active_count", lambda: 2)
    assert {process for _, process in shared(range(5), _parallel.WORTH_FORKING)} == {os.getpid()}


def test_the_work_is_done_here_if_no_pool_can_be_made(monkeypatch):
    def refuse(*_):
        raise OSError("no shared memory")

    monkeypatch.setattr(threading, "active_count", lambda: 1)
    monkeypatch.setattr(_parallel, "ProcessPoolExecutor", refuse)
    assert shared(range(5), _parallel.WORTH_FORKING) == [(number**2, os.getpid()) for number in range(5)]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_forks_keep_the_order_pass_on_errors_and_leave_nothing_running():
    program = """
import multiprocessing, os, threading
from sirdlib import InputError, _parallel

def work(number):
    if number < 0:
        raise InputError("a negative number")
    return number, os.getpid()

os.sched_getaffinity = lambda _: {0, 1}
numbers, processes = zip(*_parallel.on_all_cores(work, range(9), "Working", _parallel.WORTH_FORKING))
assert numbers == tuple(range(9)) and os.getpid() not in processes[1:]
try:
    _parallel.on_all_cores(work, [1, 2, -3, 4], "Working", _parallel.WORTH_FORKING)
except InputError as error:
    print(error)
assert threading.active_count() == 1 and not multiprocessing.active_children()
"""
    # In a new Python, since other tests leave threads behind.
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "a negative number\n", "")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_a_forecast_is_the_same_when_its_rehearsals_are_shared():
    program = """
import os
from sirdlib import _parallel
from deaths_alone.forecasting.pipeline import forecast_weeks
from deaths_alone.evaluation import sird_epidemics

deaths, forks = sird_epidemics.epidemics(3, 90).deaths, []
alone = forecast_weeks(deaths).quantiles
os.sched_getaffinity, _parallel.WORTH_FORKING = lambda _: {0, 1}, 0.001
os.register_at_fork(before=lambda: forks.append(1))
assert forecast_weeks(deaths).quantiles.equals(alone) and forks
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_forecast_shows_its_progress(tmp_path, monkeypatch):
    monkeypatch.setattr(_progress, "PATIENCE", 0)
    assert "Forecasting: " in on_a_terminal(lambda: main(["forecast", "--example", "--out", str(tmp_path / "a.csv")]))


def test_fetch_shows_its_progress(monkeypatch):
    monkeypatch.setattr(_progress, "PATIENCE", 0)
    monkeypatch.setattr("sirdlib.data.sources.fetch", lambda name, download: name)
    assert "Fetching: " in on_a_terminal(lambda: main(["fetch"]))
