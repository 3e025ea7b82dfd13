"""Sharing work among cores: the same results, within the machine's limits, and with nothing left running."""

import os
import signal
import subprocess
import sys
import threading
import time

import joblib
import psutil
import pytest

from deaths_alone import _cores
from deaths_alone.evaluation.sird_epidemics import epidemics
from deaths_alone.forecasting.pipeline import forecast_weeks
from sirdlib import InputError, _parallel
from tests.helpers import ROOT, still_running

LONG = _cores.WORTH_SHARING


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 2)


def processes_used(seconds):
    def work(number):
        return number, os.getpid()

    numbers, processes = zip(*_cores.on_all_cores(work, range(9), "Working", seconds), strict=True)
    assert numbers == tuple(range(9))
    return set(processes)


def test_only_long_work_is_shared_and_it_keeps_its_order():
    assert processes_used(LONG / 2) == {os.getpid()} < processes_used(LONG)


def test_a_workers_error_reaches_the_caller():
    def work(number):
        if number < 0:
            raise InputError("a negative number")

    with pytest.raises(InputError, match="a negative number"):
        _cores.on_all_cores(work, [1, 2, -3, 4], "Working", LONG)


def test_a_forecast_is_the_same_when_its_hindcasts_are_shared(monkeypatch):
    deaths = epidemics(3, 90).deaths
    alone = forecast_weeks(deaths).quantiles
    monkeypatch.setattr(_cores, "WORTH_SHARING", 0.001)
    assert forecast_weeks(deaths).quantiles.equals(alone)


def test_workers_are_limited_by_tasks_cores_and_a_cap(monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 64)
    assert [_parallel.worker_count(tasks) for tasks in (1, 3, 99)] == [1, 3, _parallel.MOST_WORKERS]
    monkeypatch.undo()
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    assert processes_used(LONG) == {os.getpid()}


@pytest.mark.parametrize(("allowed", "workers"), [(0, 1), (6, 1), (24, 2), (40, 4)])
def test_no_more_workers_start_than_a_limit_on_processes_has_room_for(allowed, workers, monkeypatch):
    start, limit = threading.Thread.start, threading.active_count() + allowed

    def limited(thread):
        if threading.active_count() >= limit:
            raise RuntimeError("can't start new thread")
        start(thread)

    monkeypatch.setattr(joblib, "cpu_count", lambda: 64)
    monkeypatch.setattr(threading.Thread, "start", limited)
    assert _parallel.worker_count(99) == workers


@pytest.mark.filterwarnings("error")
def test_a_daemon_such_as_celerys_worker_does_the_work_itself(monkeypatch):
    monkeypatch.setitem(_parallel.multiprocessing.current_process()._config, "daemon", True)  # as billiard does
    assert processes_used(LONG) == {os.getpid()}


def a_command_whose_workers_are_busy(tmp_path):
    program = """
import joblib, pathlib, sys, time
from deaths_alone import _commands, cli
from deaths_alone._cores import on_all_cores

folder = sys.argv.pop()
def work(number):
    pathlib.Path(folder, str(number)).touch()
    time.sleep(100 * number)

joblib.cpu_count = lambda: 2
_commands._fetch = lambda _: on_all_cores(work, range(3), "Working", 100)
sys.exit(cli.main())
"""
    command = [sys.executable, "-c", program, "fetch", tmp_path]
    run = psutil.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True, start_new_session=True)
    while len(list(tmp_path.iterdir())) < 3:
        assert run.poll() is None
        time.sleep(0.1)
    return run, run.children(recursive=True)


def test_a_killed_command_leaves_no_worker(tmp_path):
    run, children = a_command_whose_workers_are_busy(tmp_path)
    run.kill()
    run.communicate(timeout=60)
    assert len(children) >= 2 and not still_running(children)


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_ends_the_command_quietly_even_if_it_is_repeated(stop, tmp_path):
    run, children = a_command_whose_workers_are_busy(tmp_path)
    for _ in range(2):
        run.send_signal(stop)
        time.sleep(0.02)
    assert run.communicate(timeout=60)[1] == "" and run.returncode in (128 + stop, -stop)
    assert not still_running(children)


def test_a_killed_worker_is_one_line(tmp_path):
    run, children = a_command_whose_workers_are_busy(tmp_path)
    next(child for child in children if "LokyProcess" in " ".join(child.cmdline()) or os.name == "nt").kill()
    (line,) = run.communicate(timeout=60)[1].splitlines()
    assert "a worker was killed" in line and run.returncode == 1
