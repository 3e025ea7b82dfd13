"""What a user is told about one place's data or fit, and the words in which it is told."""

from typing import NamedTuple

import numpy as np
import pandas as pd


class Notice(NamedTuple):
    """A warning about one place's data: the days that it concerns, what was found, and what was done."""

    kind: str
    first: pd.Timestamp
    last: pd.Timestamp
    finding: str
    remedy: str

    @property
    def message(self) -> str:
        return f"{self.finding} {self.remedy}"


# By kind: the finding, and the remedy.
_WORDS = {
    "missing": ("No count for {dates}.", "These days are treated as missing, not zero."),
    "gap": ("No total for {dates}.", "Those deaths are taken to be in the next total."),
    "not totals": (
        "The figures for {dates} are far below the total before them, like daily counts among totals.",
        "These days are treated as missing.",
    ),
    "restart": ("The total fell by over half on {dates}.", "The count is taken to start again."),
    "frozen": (
        "No new deaths on {dates}, after many just before: the figures seem not to have been updated.",
        "These days are treated as not yet reported.",
    ),
    "weekly": (
        "Reports turn weekly: the total changes only every seventh day in {dates}.",
        "Each change is read as the deaths of its whole week.",
    ),
    "pause": ("No deaths on {dates}, amid many.", "Their deaths are taken to be in the next report."),
    "revised down": ("The total fell on {dates}.", "The revision counts toward the total, and not toward the trend."),
    "backlog": (
        "Far more deaths were reported on {dates} than on the days around, like a backlog of older deaths.",
        "They count toward the total, and not toward the trend.",
    ),
}


def notice_of(kind: str, dates: pd.DatetimeIndex, firsts: np.ndarray, lasts: np.ndarray) -> Notice:
    """One notice for several periods, each given by the positions in ``dates`` of its first and last day."""
    first_days = np.datetime_as_string(dates.to_numpy()[firsts], "D")
    last_days = np.datetime_as_string(dates.to_numpy()[lasts], "D")
    periods = [
        first if first == last else f"{first} to {last}" for first, last in zip(first_days, last_days, strict=True)
    ]
    finding, remedy = _WORDS[kind]
    return Notice(kind, dates[firsts[0]], dates[lasts[-1]], finding.format(dates=", ".join(periods)), remedy)
