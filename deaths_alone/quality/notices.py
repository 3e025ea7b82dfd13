"""What a user is told about one place's data or fit, and the words in which it is told."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from sirdlib.deaths import WEEK

MOST_PERIODS = 3  # named in one notice, so that it fits in three lines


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


def merged(*parts: Mapping[str, list[Notice]]) -> dict[str, list[Notice]]:
    """Return each place's notices from all the parts, in their order."""
    places = dict.fromkeys(place for part in parts for place in part)
    return {place: [notice for part in parts for notice in part.get(place, [])] for place in places}


# By kind: the finding, and the remedy.
_WORDS = {
    "missing": ("No count for {dates}.", "They are treated as missing, not zero."),
    "gap": ("No total for {dates}.", "Those deaths are taken to be in the next total."),
    "not totals": (
        "The figures for {dates} are far below the total before them, like daily counts.",
        "These days are treated as missing.",
    ),
    "mistyped": ("The total on {dates} is far out of line with those before and after it.", "It is dropped as a slip."),
    "restart": ("The total fell by over half on {dates}.", "The count is taken to start again."),
    "frozen": (
        "No new deaths on {dates}, after many just before: the figures seem not to have been updated.",
        "These days are treated as not yet reported.",
    ),
    "weekly": (
        "Reports turn weekly: in some or all of {dates}, the total changes only every seventh day.",
        "Each such change is read as its whole week's.",
    ),
    "pause": ("No deaths on {dates}, amid many.", "Their deaths are taken to be in the next report."),
    "revised down": ("The total fell on {dates}.", "The revision counts toward the total, and not toward the trend."),
    "backlog": (
        "Far more deaths were reported on {dates} than on the days around, like a backlog.",
        "They count toward the total, and not toward the trend.",
    ),
}


def _periods(dates: pd.DatetimeIndex, firsts: np.ndarray, lasts: np.ndarray, weekly: bool) -> str:
    """Return the longest few periods in words and in order, and how many others there are."""
    weekly = weekly and not ((lasts - firsts + 1) % WEEK).any()
    shown = np.sort(
        np.argsort(firsts - lasts, kind="stable")[: MOST_PERIODS if len(firsts) <= MOST_PERIODS else MOST_PERIODS - 1]
    )
    names = []
    for first, last in zip(firsts[shown] + (WEEK - 1 if weekly else 0), lasts[shown], strict=True):
        names.append(
            f"{dates[last]:%Y-%m-%d}" if first == last else f"{dates[first]:%Y-%m-%d} to {dates[last]:%Y-%m-%d}"
        )
    text = ", ".join(names)
    if others := len(firsts) - len(shown):
        text += f" and {others:,} other times"
    return f"the {'week' if lasts[-1] - firsts[0] < WEEK else 'weeks'} ending {text}" if weekly else text


class Fault(NamedTuple):
    """Some periods of one kind, each given by the positions in ``dates`` of its first and last day."""

    kind: str
    dates: pd.DatetimeIndex
    firsts: np.ndarray
    lasts: np.ndarray
    weekly: bool

    def notice(self) -> Notice:
        """Return one notice for all the periods."""
        finding, remedy = _WORDS[self.kind]
        periods = _periods(self.dates, self.firsts, self.lasts, self.weekly)
        first, last = self.dates[self.firsts[0]], self.dates[self.lasts[-1]]
        return Notice(self.kind, first, last, finding.format(dates=periods), remedy)
