import re
import shutil

import numpy as np
import pandas as pd

import sirdlib

NUMBER = re.compile(r"[-+]?\d[\d,]*(?:\.\d+)?")
# What follows from a sampled number that sits near a tolerance: its mark, colour and cause.
VERDICT = re.compile(r' ✗| class="(?:match|miss)" title="[^"]*"')


def find_browser():
    return next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)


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
        if abs(ours - theirs) > max(0.08 * abs(theirs), 1.001 * unit):
            return False
    return True


def lockdown_deaths(name="Somewhere", people=5e6, later=0.17, days=120):
    """Noiseless deaths from an epidemic whose contact rate drops smoothly to ``later``."""
    beta = later + (0.5 - later) / (1 + np.exp((np.arange(days) - 25) / 4))
    return sirdlib.Deaths.of(name, people * sirdlib.simulate(beta).dead, people)


def from_daily(counts, people=1e6, name="Somewhere", start="2020-03-01"):
    dates = pd.date_range(start, periods=len(counts))
    return sirdlib.Deaths.of(name, pd.Series(np.cumsum(counts), dates), people)
