"""Turn one place's totals into counts that a model can be fitted to, and say what looked wrong.

A *report* is the step from one usable total to the next, and may cover several days. Five checks run in
order: gaps, slips, collapses, pauses, and revisions with backlogs. Each may merge reports or set them aside.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from sirdlib.deaths import WEEK, Deaths
from sirdlib.methods.notices import Fault, Notice

NEARBY = 2 * WEEK  # days on either side that show what a report should look like
MONTH_SLACK = 3  # days by which months differ
REJECTIONS = ("mistyped", "not totals", "restart")  # the notices on totals that cannot stand as they are

# Slips
SLIP_STEPS, SLIP_DEATHS = 5, 20  # a mistyped total is out of order by this many usual steps, and this many deaths

# Collapses
COLLAPSED = 1 / 2  # of the total before
JUMP_BACK = 1 / 4  # of that total, in one step, shows that the old count has resumed
SMALLEST_TOTAL = 10  # below this, an ordinary correction can halve a total
RESTART_STEPS = 7  # a new count shows itself by this many steps,
RESTART_FALLS = 0.1  # of which under this share are falls

# Pauses
UNLIKELY = 6  # expected deaths at which "none" is more likely a pause in reporting than the truth
SUSPECT = 12  # and at which the pause deserves a warning
DECLINE_POWER = 3  # over a long silence, the last week's decline is taken to repeat this many times
WEEKLY_PAUSES = 3  # six-day pauses that make a habit
TINY = 1e-9  # keeps a ratio finite where there were no deaths

# Backlogs
MOST_GROWTH = 4  # the greatest rise from one week to the next that is extrapolated
BACKLOG_RATIO = 3  # a backlog is this many times the expected count,
BACKLOG_DEVIATIONS = 4  # plus this many Poisson standard deviations,
BACKLOG_DEATHS = 5  # plus this many deaths, so that small counts are never suspected
NEIGHBOUR_RATIO = 2  # and it is this many times the rate of all its neighbours but one


@dataclass(frozen=True, eq=False)
class Counts:
    """One place's reports. Days are positions in the dates of the series.

    Attributes
    ----------
    days
        The days with a usable total. Report ``i`` covers those after ``days[i]``, up to ``days[i + 1]``.
    deaths
        Each report's deaths; NaN if they are in no total.
    timely
        False where a report says nothing about its own days: a backlog, a revision, or NaN.
    earlier
        The total on ``days[0]``.
    faults
        What the checks found.
    """

    days: np.ndarray
    deaths: np.ndarray
    timely: np.ndarray
    earlier: float
    faults: list[Fault]

    @cached_property
    def notices(self) -> list[Notice]:
        """The faults in words. That takes longer than finding them, and a forecast's rehearsals never ask."""
        return [fault.notice() for fault in self.faults]

    @cached_property
    def lengths(self) -> np.ndarray:
        """The number of days that each report covers."""
        return self.days[1:] - self.days[:-1]

    def setting_aside(self, reports: np.ndarray) -> "Counts":
        """The same counts, in which the flagged ``reports`` are not timely."""
        return replace(self, timely=self.timely & ~reports)

    def _running_total(self, amounts: np.ndarray) -> np.ndarray:
        """Of the timely reports' ``amounts``, on each of the ``days``."""
        return np.concatenate([[0.0], np.where(self.timely, amounts, 0).cumsum()])

    @cached_property
    def _running_days_and_deaths(self) -> tuple[np.ndarray, np.ndarray]:
        return self._running_total(self.lengths), self._running_total(self.deaths)

    def _rise(self, running_total: np.ndarray, after: np.ndarray | int, until: np.ndarray | int) -> np.ndarray:
        return np.interp(until, self.days, running_total) - np.interp(after, self.days, running_total)

    def timely_between(self, amounts: np.ndarray, after: np.ndarray | int, until: np.ndarray | int) -> np.ndarray:
        """The sum of the timely reports' ``amounts`` between two days, each spread evenly over its span."""
        return self._rise(self._running_total(amounts), after, until)

    def rate(self, after: np.ndarray | int, until: np.ndarray | int) -> np.ndarray:
        """Timely deaths a day between two days; NaN where there are none to go by."""
        running_days, running_deaths = self._running_days_and_deaths
        days_covered = self._rise(running_days, after, until)
        days_covered = np.where(days_covered.round() > 0, days_covered, np.nan)
        return self._rise(running_deaths, after, until) / days_covered


def _runs(flags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of True starts, and the position after its end."""
    padded = np.concatenate([[False], flags, [False]])
    (edges,) = np.nonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]


def _counts_again(totals: np.ndarray, start: int, stop: int) -> bool:
    """Whether the low totals from ``start`` to ``stop`` are a new count: they rise steadily, and do not jump back."""
    if stop < len(totals) and totals[stop] - totals[stop - 1] > JUMP_BACK * totals[start - 1]:
        return False
    steps = np.diff(totals[start:stop])
    return bool(len(steps) >= RESTART_STEPS and (steps < 0).mean() < RESTART_FALLS and totals[stop - 1] > 0)


def _expected_in_silences(counts: Counts, first: np.ndarray, last: np.ndarray, caught_up: np.ndarray) -> np.ndarray:
    """The deaths to expect in silences that run from after ``first`` to ``last``, by the quieter of their two sides."""
    length = last - first
    before = counts.rate(first - NEARBY, first)
    decline = np.fmin(counts.rate(first - WEEK, first) / (before + TINY), 1)
    before = np.where(length > WEEK, before * decline**DECLINE_POWER, before)  # a long one may end a falling wave
    after = np.fmax(counts.rate(first, caught_up), counts.rate(caught_up, caught_up + NEARBY))
    at_end = last == counts.days[-1]
    return np.where(at_end, before, np.minimum(before, after)) * np.minimum(length, NEARBY)


def _expected_in_reports(counts: Counts) -> np.ndarray:
    """The deaths to expect in each report, by the busier of the weeks on either side."""
    first, last = counts.days[:-1], counts.days[1:]
    window = np.maximum(counts.lengths, WEEK)
    before = counts.rate(first - window, first)
    after = counts.rate(last, last + window)
    # The last report has no week after it, so allow for the growth that led up to it.
    growth = (before + 1) / (counts.rate(first - 2 * window, first - window) + 1)
    extrapolated = before * np.maximum(np.fmin(growth, MOST_GROWTH), 1)  # the most, if it is not known
    return np.fmax(before, np.where(np.isnan(after), extrapolated, after)) * counts.lengths


def _backlogs(counts: Counts) -> np.ndarray:
    """By report: whether it is far above the local rate, and is not one of a pattern of large reports."""
    first, last = counts.days[:-1], counts.days[1:]
    expected = _expected_in_reports(counts)
    limit = BACKLOG_RATIO * expected + BACKLOG_DEVIATIONS * np.sqrt(expected) + BACKLOG_DEATHS
    rates = np.where(counts.timely, counts.deaths, 0) / counts.lengths
    backlogs = np.zeros(len(rates), bool)
    for report in np.flatnonzero(counts.timely & (counts.deaths > limit)):
        start, stop = np.searchsorted(last, [first[report] - NEARBY, last[report] + NEARBY + 1])
        nearby = np.sort(rates[start:stop])[:-2]  # without the two largest, of which one is this report
        backlogs[report] = len(nearby) and rates[report] > NEIGHBOUR_RATIO * nearby[-1]
    return backlogs


class _Screen:
    """One place's totals on their way through the checks, which drop ``days`` and add ``faults``."""

    def __init__(self, dates: pd.DatetimeIndex, totals: np.ndarray, uncounted: np.ndarray | None) -> None:
        self.dates = dates
        self.totals = totals
        self.uncounted = np.zeros(len(totals), bool) if uncounted is None else uncounted.copy()
        self.days = np.flatnonzero(np.isfinite(totals))
        self.faults: list[Fault] = []

    def note(self, kind: str, firsts: np.ndarray, lasts: np.ndarray, *, weekly: bool = False) -> None:
        if len(firsts):
            self.faults.append(Fault(kind, self.dates, firsts, lasts, weekly))

    def holds_uncounted(self) -> np.ndarray:
        """By report: whether any of its days is uncounted."""
        return np.diff(np.cumsum(self.uncounted)[self.days]) > 0

    def counts(self) -> Counts:
        deaths = np.where(self.holds_uncounted(), np.nan, np.diff(self.totals[self.days]))
        earlier = float(self.totals[self.days[0]])
        return Counts(self.days, deaths, timely=deaths >= 0, earlier=earlier, faults=self.faults)

    def gaps(self) -> None:
        """Days in no total, and days whose total is absent though the place usually reports more often."""
        if len(self.days) == len(self.totals) and not self.uncounted.any():
            return
        lengths, counted = np.diff(self.days), ~self.holds_uncounted()
        usual = np.median(lengths[counted]) if counted.any() else 1
        starts, stops = _runs(self.uncounted)
        self.note("missing", starts, stops - 1, weekly=usual == WEEK)
        long = counted & (lengths > (usual + MONTH_SLACK if usual > 2 * WEEK else usual))
        self.note("gap", self.days[:-1][long] + 1, self.days[1:][long] - 1)

    def slips(self) -> None:
        """One total far out of order, after which the series goes on from where it was, was mistyped."""
        totals = self.totals[self.days]
        before, own, after = totals[:-2], totals[1:-1], totals[2:]
        out_by = np.maximum(own - after, np.where(own >= COLLAPSED * before, before - own, 0))  # a lower one collapses
        slipped = (after >= before) & (out_by > SLIP_DEATHS) & (out_by > SLIP_STEPS * (after - before) / 2)
        if slipped.any():
            days = self.days[1:-1][slipped]
            self.note("mistyped", days, days)
            self.days = np.setdiff1d(self.days, days)

    def collapses(self) -> None:
        """Totals under half of an earlier one are not totals, unless the count has started again."""
        totals = self.totals[self.days]
        halved = (totals[1:] < COLLAPSED * totals[:-1]) & (totals[:-1] >= SMALLEST_TOTAL)
        if not halved.any():
            return
        keep = np.ones(len(totals), bool)
        restarts = np.zeros(len(totals), bool)
        for start in (1 + np.flatnonzero(halved)).tolist():
            if not keep[start]:  # it lies inside an earlier collapse
                continue
            recovered = np.flatnonzero(totals[start:] >= COLLAPSED * totals[start - 1])
            stop = start + recovered[0] if len(recovered) else len(totals)
            if _counts_again(totals, start, stop):
                restarts[start] = True
            else:
                keep[start:stop] = False
        starts, stops = _runs(~keep)
        self.note("not totals", self.days[starts], self.days[stops - 1])
        self.note("restart", self.days[restarts], self.days[restarts])
        self.uncounted[self.days[restarts]] = True
        self.days = self.days[keep]

    def pauses(self) -> None:
        """Days of no deaths amid many were not reported: their deaths come with the next report."""
        counts = self.counts()
        starts, stops = _runs(counts.deaths == 0)
        if not len(starts):
            return
        first, last = self.days[starts], self.days[stops]
        caught_up = self.days[np.minimum(stops + 1, len(self.days) - 1)]
        at_end = last == self.days[-1]
        expected = _expected_in_silences(counts, first, last, caught_up)
        # Deaths at the end of a small outbreak do stop, so a final silence needs stronger evidence.
        paused = expected >= np.where(at_end, SUSPECT, UNLIKELY)

        weekly = paused & ~at_end & (caught_up - first == WEEK)
        frozen = paused & at_end
        if weekly.sum() >= WEEKLY_PAUSES:
            self.note("weekly", first[weekly][:1] + 1, caught_up[weekly][-1:])
            frozen &= last - first >= WEEK  # a shorter silence is only the wait for the next report
        else:
            weekly[:] = False
        self.note("frozen", first[frozen] + 1, last[frozen])
        other = (expected >= SUSPECT) & ~at_end & ~weekly
        self.note("pause", first[other] + 1, last[other])

        keep = np.ones(len(self.days), bool)
        for start, stop in zip(starts[paused], stops[paused], strict=True):
            keep[start + 1 : stop + 1] = False
        self.days = self.days[keep]

    def revisions(self) -> Counts:
        """Falls and backlogs count toward the total, but are not timely."""
        counts, report_days = self.counts(), self.days[1:]
        fell = report_days[counts.deaths < 0]
        self.note("revised down", fell, fell)
        backlogs = _backlogs(counts)
        self.note("backlog", report_days[backlogs], report_days[backlogs])
        return counts.setting_aside(backlogs)


def screen(dates: pd.DatetimeIndex, totals: np.ndarray, uncounted: np.ndarray | None = None) -> Counts:
    """Check one place's totals, of which at least one must be known. The arguments are as in ``Deaths``."""
    checks = _Screen(dates, totals, uncounted)
    checks.gaps()
    checks.slips()
    checks.collapses()
    checks.pauses()
    return checks.revisions()


def without_rejected_totals(deaths: Deaths) -> tuple[Deaths, Deaths]:
    """Without the totals that are slips or no totals at all, or a last one that is out of line and unconfirmed.

    The second result also lacks those that were only carried forward, so that the next report covers their days.
    """
    dates, places = deaths.cumulative.index, deaths.cumulative.columns
    accepted, reported, uncounted = np.zeros((3, *deaths.cumulative.shape), bool)
    for column, place in enumerate(deaths.each()):
        if np.isfinite(place.totals).any():
            checks = _Screen(dates, place.totals, place.uncounted)
            checks.slips()
            checks.collapses()
            accepted[checks.days, column], uncounted[:, column] = True, checks.uncounted
            checks.pauses()
            counts = checks.revisions()
            reported[counts.days, column] = True
            if len(counts.deaths) and np.isfinite(counts.deaths[-1]) and not counts.timely[-1]:
                accepted[counts.days[-2] + 1 :, column] = False

    def only(kept: np.ndarray) -> Deaths:
        totals = deaths.cumulative.astype(float).where(kept)
        return Deaths(totals, deaths.population, pd.DataFrame(uncounted, dates, places))

    return only(accepted), only(accepted & reported)


def notices_by_place(deaths: Deaths) -> dict[str, list[Notice]]:
    """What the checks find in every place that has a count."""
    dates = deaths.cumulative.index
    return {
        place.name: screen(dates, place.totals, place.uncounted).notices
        for place in deaths.each()
        if np.isfinite(place.totals).any()
    }
