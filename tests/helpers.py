import os
import re
import shlex
import shutil
import time
from contextlib import redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import psutil
from IPython.display import display

import deaths_alone
import sirdlib
from tools import notebooks, outline

ROOT = Path(__file__).parents[1]
AWKWARD = ROOT / "tests" / "awkward"
PUBLISHERS = ROOT.parent / "shared" / "samples" / "publishers"
SAMPLING_ERROR, ROUNDING_ERROR = 0.08, 0.002  # see book/running.md
NUMBER = re.compile(r"[-+]?\d[\d,]*(?:\.\d+)?")
PLOTTED_NUMBER = re.compile(r"(?<= )-?\d+(?:\.\d+)?(?:e[-+]\d+)?(?= |$)")  # stands alone, unlike a date's parts
# What follows from a sampled number that sits near a tolerance: its mark, colour and cause.
VERDICT = re.compile(r' ✗| class="(?:match|miss)" title="[^"]*"')


def find_browser():
    candidates = [os.environ.get("SIRDLIB_BROWSER", ""), "chromium", "chromium-browser", "google-chrome", "chrome"]
    candidates += [f"/Applications/{name}.app/Contents/MacOS/{name}" for name in ("Google Chrome", "Chromium")]
    for folder in filter(None, map(os.environ.get, ["PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA"])):
        candidates.append(str(Path(folder, "Google/Chrome/Application/chrome.exe")))
        candidates.append(str(Path(folder, "Microsoft/Edge/Application/msedge.exe")))
    return next(filter(None, map(shutil.which, candidates)), None)


def still_running(processes):
    """Those that have not ended after a generous wait. One that only waits to be reaped has ended."""

    def has_ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    deadline = time.monotonic() + 30
    while not all(map(has_ended, processes)) and time.monotonic() < deadline:
        time.sleep(0.1)
    return [process for process in processes if not has_ended(process)]


def run_chapter(name, **parameters):
    """A chapter's variables, after running it here with any other ``parameters``, as papermill would."""
    variables = {"display": display}
    with plt.rc_context(), redirect_stdout(None):
        for cell in notebooks.code_cells(notebooks.read(name)):
            exec(cell.source, variables)
            plt.close("all")
            if "parameters" in cell.metadata.get("tags", []):
                assert set(parameters) <= set(variables)
                variables |= parameters
    return SimpleNamespace(**variables)


def same_outline(ours, recorded, *, sampled=False):
    """The same words and dates, and each number within a share of the largest on its line."""
    tolerance = SAMPLING_ERROR if sampled else ROUNDING_ERROR
    if sampled:  # an axis follows the most extreme draw
        ours, recorded = (re.sub(r".* limits .*\n", "", text) for text in (ours, recorded))
    if PLOTTED_NUMBER.sub("#", ours.replace("\n", " \n")) != PLOTTED_NUMBER.sub("#", recorded.replace("\n", " \n")):
        return False
    for lines in zip(ours.splitlines(), recorded.splitlines(), strict=True):
        new, old = (np.array(PLOTTED_NUMBER.findall(line), dtype=float) for line in lines)
        if "'" in lines[1] and lines[0] != lines[1]:  # a number in a label is a word
            return False
        if len(old) and np.abs(new - old).max() > tolerance * np.abs(old).max():
            return False
    return True


def split_figures(outputs):
    """The outlines of a cell's figures, and its other outputs."""
    figures = [out for out in outputs if out.get("data", {}).get("text/plain", "").startswith(outline.HEADING)]
    return [out["data"]["text/plain"] for out in figures], [out for out in outputs if out not in figures]


def same_within_monte_carlo_error(outputs, recorded):
    """The same words, and each number within 8% or one printed unit of the recorded one; see book/running.md."""

    def text(cell_outputs):
        parts = (value for out in cell_outputs for key, value in out.get("data", {}).items() if "text/" in key)
        return VERDICT.sub("", "\n".join(parts))

    new, old = text(outputs), text(recorded)
    if len(outputs) != len(recorded) or NUMBER.sub("#", new) != NUMBER.sub("#", old):
        return False
    for ours, theirs in zip(NUMBER.findall(new), NUMBER.findall(old), strict=True):
        unit = 10.0 ** -len(theirs.partition(".")[2])
        ours, theirs = (float(value.replace(",", "")) for value in (ours, theirs))
        if abs(ours - theirs) > max(SAMPLING_ERROR * abs(theirs), 1.001 * unit):
            return False
    return True


def lockdown_deaths(name="Somewhere", people=5e6, later=0.17, days=120):
    """Noiseless deaths from an epidemic whose contact rate drops smoothly to ``later``."""
    beta = later + (0.5 - later) / (1 + np.exp((np.arange(days) - 25) / 4))
    return sirdlib.Deaths.of(name, people * sirdlib.simulate(beta).dead, people)


def renewal_deaths(r, delta=0.01):
    """Noiseless deaths, and infections, from the renewal equation with the default waits, written out plainly."""
    model, infections = deaths_alone.Renewal(), [2e4]
    for day in range(1, len(r)):
        infections.append(
            r[day] * sum(a * nu for a, nu in zip(model.generation_time.pmf[1:], infections[::-1], strict=False))
        )
    deaths = np.convolve(delta * np.array(infections), model.delay.pmf)[: len(r)]
    dates = pd.date_range("2020-02-01", periods=len(r))
    return sirdlib.Deaths.of("A", pd.Series(deaths.cumsum(), dates), 1e10), pd.Series(infections, dates)


def advised_flags(message):
    """The flags of the first remedy in an error, as a user would paste them."""
    first = re.split(r", or (?=--)", message.rpartition(". Give ")[2])[0]
    return shlex.split(re.split(r" (?:if|for|to|in) (?=[^\"]*$)", first)[0])


def dense(rows, size):
    matrix = np.zeros((len(rows.first), size))
    for row, first, length, values in zip(matrix, *rows, strict=True):
        row[first : first + length] = values[:length]
    return matrix


def from_daily(counts, people=1e6, name="Somewhere", start="2020-03-01"):
    dates = pd.date_range(start, periods=len(counts))
    return sirdlib.Deaths.of(name, pd.Series(np.cumsum(counts), dates), people)
