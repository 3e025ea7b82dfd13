"""Turn one place's totals into reports that a model can be fitted to, and say what looked wrong."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from sirdlib.data.deaths import Deaths

NEARBY = 14  # days on either side that show what a report should look like
UNLIKELY = 6  # expected deaths at which "none" is more likely a pause in reporting than the truth
SUSPECT = 12  # and at which the pause deserves a warning

_TEXTS = {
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


@dataclass(frozen=True, eq=False)
class Reports:
    """Deaths over consecutive spans of days. Days are positions in the dates of the series.

    Attributes
    ----------
    days
        The days with a usable total. Report ``i`` covers those after ``days[i]``, up to ``days[i + 1]``.
    counts
        Each report's deaths; NaN if they are in no total.
    timely
        False where a count says nothing about its own days: a backlog, a revision, or NaN.
    earlier
        The total on ``days[0]``.
    """

    days: np.ndarray
    counts: np.ndarray
    timely: np.ndarray
    earlier: float
    notices: list[Notice]

    def timely_between(self, amounts: np.ndarray, after: np.ndarray | int, until: np.ndarray | int) -> np.ndarray:
        """The sum of the timely reports' ``amounts`` between two days, each spread evenly over its span."""
        running = np.append(0, np.cumsum(np.where(self.timely, amounts, 0)))
        return np.interp(until, self.days, running) - np.interp(after, self.days, running)

    def rate(self, after: np.ndarray | int, until: np.ndarray | int) -> np.ndarray:
        """Timely deaths a day between two days; NaN where there are none to go by."""
        covered = self.timely_between(np.diff(self.days), after, until)
        return self.timely_between(self.counts, after, until) / np.where(covered > 0.5, covered, np.nan)


def _runs(flags: np.ndarray) -> np.ndarray:
    """A row of (start, stop) for each run of True."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _listed(dates: pd.DatetimeIndex, firsts: np.ndarray, lasts: np.ndarray) -> str:
    ends = (np.datetime_as_string(dates.to_numpy()[days], "D") for days in (firsts, lasts))
    return ", ".join(first if first == last else f"{first} to {last}" for first, last in zip(*ends, strict=True))


class _Screen:
    """The checks, in the order in which they run. Each may merge reports or set them aside."""

    def __init__(self, dates: pd.DatetimeIndex, totals: np.ndarray, uncounted: np.ndarray) -> None:
        self.dates, self.totals, self.uncounted = dates, totals, uncounted.copy()
        self.days = np.flatnonzero(np.isfinite(totals))
        self.notices: list[Notice] = []

    def note(self, kind: str, firsts: np.ndarray, lasts: np.ndarray) -> None:
        if len(firsts):
            finding, remedy = (text.format(dates=_listed(self.dates, firsts, lasts)) for text in _TEXTS[kind])
            self.notices.append(Notice(kind, self.dates[firsts[0]], self.dates[lasts[-1]], finding, remedy))

    def reports(self) -> Reports:
        counts = np.diff(self.totals[self.days])
        counts[np.diff(np.cumsum(self.uncounted)[self.days]) > 0] = np.nan
        return Reports(self.days, counts, counts >= 0, float(self.totals[self.days[0]]), self.notices)

    def gaps(self) -> None:
        starts, stops = _runs(self.uncounted).T
        self.note("missing", starts, stops - 1)
        spans = np.diff(self.days)
        if len(spans):
            long = (spans > np.median(spans)) & (np.diff(np.cumsum(self.uncounted)[self.days]) == 0)
            self.note("gap", self.days[:-1][long] + 1, self.days[1:][long] - 1)

    def collapses(self) -> None:
        """Totals under half of an earlier one are not totals, unless the count has started again."""
        totals = self.totals[self.days]
        keep, restarts, resume = np.ones(len(totals), bool), [], 0
        for start in 1 + np.flatnonzero((totals[1:] < totals[:-1] / 2) & (totals[:-1] >= 10)):
            if start < resume:
                continue
            back = np.flatnonzero(totals[start:] >= totals[start - 1] / 2)
            stop = start + back[0] if len(back) else len(totals)
            jumps_back = len(back) and totals[stop] - totals[stop - 1] > totals[start - 1] / 4
            steps = np.diff(totals[start:stop])
            if not jumps_back and len(steps) >= 7 and (steps < 0).mean() < 0.1 and totals[stop - 1] > 0:
                restarts.append(self.days[start])
            else:
                keep[start:stop], resume = False, stop
        starts, stops = _runs(~keep).T
        self.note("not totals", self.days[starts], self.days[stops - 1])
        again = np.array(restarts, int)
        self.note("restart", again, again)
        self.days, self.uncounted[again] = self.days[keep], True

    def pauses(self) -> None:
        """Days of no deaths amid many were not reported: their deaths come with the next report."""
        reports = self.reports()
        starts, stops = _runs(reports.counts == 0).T
        first, last = self.days[starts], self.days[stops]
        caught_up = self.days[np.minimum(stops + 1, len(self.days) - 1)]
        before = reports.rate(first - NEARBY, first)
        decline = np.fmin(reports.rate(first - 7, first) / (before + 1e-9), 1)
        before *= np.where(last - first > 7, decline**3, 1)  # a long silence may be the end of a falling wave
        later = np.fmax(reports.rate(first, caught_up), reports.rate(caught_up, caught_up + NEARBY))
        at_end = last == self.days[-1]
        expected = np.where(at_end, before, np.minimum(before, later)) * np.minimum(last - first, NEARBY)
        # Deaths at the end of a small outbreak do stop, so a final silence needs stronger evidence.
        paused, suspect = expected >= np.where(at_end, SUSPECT, UNLIKELY), expected >= SUSPECT

        weekly = paused & ~at_end & (caught_up - first == 7)
        weekly &= weekly.sum() >= 3
        self.note("weekly", first[weekly][:1] + 1, caught_up[weekly][-1:])
        frozen = paused & at_end & (last - first >= 7 * weekly.any())
        self.note("frozen", first[frozen] + 1, last[frozen])
        other = suspect & ~at_end & ~weekly
        self.note("pause", first[other] + 1, last[other])
        keep = np.ones(len(self.days), bool)
        for start, stop in zip(starts[paused], stops[paused], strict=True):
            keep[start + 1 : stop + 1] = False
        self.days = self.days[keep]

    def revisions(self) -> Reports:
        """Set aside falls, and reports far above both the local rate and all but one of their neighbours."""
        reports = self.reports()
        first, last, counts = self.days[:-1], self.days[1:], reports.counts
        fell = last[counts < 0]
        self.note("revised down", fell, fell)
        week = np.maximum(last - first, 7)
        before, earlier = reports.rate(first - week, first), reports.rate(first - 2 * week, first - week)
        growing = before * np.clip(np.nan_to_num((before + 1) / (earlier + 1), nan=4), 1, 4)
        after = reports.rate(last, last + week)
        expected = np.fmax(before, np.where(np.isnan(after), growing, after)) * (last - first)
        rates = np.where(reports.timely, counts, 0) / (last - first)
        for i in np.flatnonzero(reports.timely & (counts > 3 * expected + 4 * np.sqrt(expected) + 5)):
            near = np.sort(rates[slice(*np.searchsorted(last, [first[i] - NEARBY, last[i] + NEARBY + 1]))])
            reports.timely[i] = len(near) < 3 or rates[i] <= 2 * near[-3]
        added = last[~reports.timely & (counts > 0)]
        self.note("backlog", added, added)
        return reports


def screen(dates: pd.DatetimeIndex, totals: np.ndarray, uncounted: np.ndarray | None = None) -> Reports:
    """Check one place's totals, of which at least one must be known. The arguments are as in ``Deaths``."""
    checks = _Screen(dates, totals, np.zeros(len(totals), bool) if uncounted is None else uncounted)
    checks.gaps()
    checks.collapses()
    checks.pauses()
    return checks.revisions()


def notices_by_place(deaths: Deaths, *, repaired: bool) -> dict[str, list[Notice]]:
    """Every place's warnings. Without ``repaired``, they are worded for the paper's method."""
    dates = deaths.cumulative.index
    found = {
        name: screen(dates, totals, gaps).notices for name, totals, gaps in deaths.each() if np.isfinite(totals).any()
    }

    def reworded(notice: Notice) -> Notice:
        filled = notice.kind in ("missing", "gap")
        remedy = "A straight line fills the gap." if filled else "The paper's method takes this at face value."
        return notice._replace(remedy=remedy)

    return found if repaired else {name: [*map(reworded, some)] for name, some in found.items()}
