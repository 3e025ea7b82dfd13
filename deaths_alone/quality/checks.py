"""Turn one place's totals into counts that a model can be fitted to, and say what looked wrong.

A *report* is the step from one usable total to the next, and may cover several days. Five checks run in
order: gaps, slips, collapses, pauses, and revisions with backlogs. Each may merge reports or set them aside.

A backtest screens thousands of series, so the loops that look at the days around each report are compiled.
"""

from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import TypeAlias

import numpy as np
import pandas as pd

from deaths_alone.quality.notices import Fault, Notice
from sirdlib._compiler import compiled
from sirdlib.deaths import WEEK, Deaths

Running: TypeAlias = tuple[np.ndarray, np.ndarray]  # by day, the days and the deaths so far in timely reports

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


def runs_of_true(flags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where each run of True starts, and the position after its end."""
    padded = np.concatenate([[False], flags, [False]])
    (edges,) = np.nonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]


@compiled(error_model="numpy")
def _running_total(days: np.ndarray, amounts: np.ndarray, timely: np.ndarray) -> np.ndarray:
    """Return the running total by day of the timely reports' ``amounts``, each shared evenly among its days."""
    running = np.empty(days[-1] + 1)
    running[: days[0] + 1] = 0
    for report in range(len(amounts)):
        first, last = days[report], days[report + 1]
        amount = amounts[report] if timely[report] else 0.0
        for day in range(first + 1, last):
            running[day] = running[first] + amount / (last - first) * (day - first)
        running[last] = running[first] + amount
    return running


@compiled(error_model="numpy")
def _rate(running: Running, after: int, until: int) -> float:
    """Return timely deaths a day between two days; NaN where there are none to go by."""
    days, deaths = running
    last = len(days) - 1
    after, until = min(max(after, 0), last), min(max(until, 0), last)
    days_covered = days[until] - days[after]
    return (deaths[until] - deaths[after]) / days_covered if days_covered > 0 else np.nan


@compiled()
def _rates(running: Running, after: np.ndarray, until: np.ndarray) -> np.ndarray:
    rates = np.empty(len(after))
    for i in range(len(rates)):
        rates[i] = _rate(running, after[i], until[i])
    return rates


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
        """The faults in words. That takes longer than finding them, and a forecast's hindcasts never ask."""
        return [fault.notice() for fault in self.faults]

    @cached_property
    def lengths(self) -> np.ndarray:
        """The number of days that each report covers."""
        return self.days[1:] - self.days[:-1]

    def setting_aside(self, reports: np.ndarray) -> "Counts":
        """Return the same counts, in which the flagged ``reports`` are not timely."""
        return Counts(self.days, self.deaths, self.timely & ~reports, self.earlier, self.faults)

    @cached_property
    def running(self) -> Running:
        days_covered = _running_total(self.days, self.lengths.astype(float), self.timely)
        return days_covered, _running_total(self.days, self.deaths, self.timely)

    def timely_between(self, amounts: np.ndarray, after: np.ndarray | int, until: np.ndarray | int) -> np.ndarray:
        """Return the sum of the timely reports' ``amounts`` between two days, each shared evenly among its days."""
        running = _running_total(self.days, amounts, self.timely)
        return running.take(until, mode="clip") - running.take(after, mode="clip")

    def rate(self, after: np.ndarray | int, until: np.ndarray | int) -> np.ndarray:
        """Return timely deaths a day between two days, or between each pair; NaN where there are none to go by."""
        after, until = np.asarray(after), np.asarray(until)
        return _rates(self.running, after.ravel(), until.ravel()).reshape(after.shape)


def _counts_again(totals: np.ndarray, start: int, stop: int) -> bool:
    """Return whether the low totals from ``start`` to ``stop`` are a new count: rising steadily, with no jump back."""
    if stop < len(totals) and totals[stop] - totals[stop - 1] > JUMP_BACK * totals[start - 1]:
        return False
    steps = np.diff(totals[start:stop])
    return bool(len(steps) >= RESTART_STEPS and (steps < 0).mean() < RESTART_FALLS and totals[stop - 1] > 0)


@compiled(error_model="numpy")
def _expected_in_silences(running: Running, days: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Return the deaths to expect in each run of empty reports, by the quieter of its two sides."""
    expected = np.empty(len(starts))
    for silence in range(len(starts)):
        first, last = days[starts[silence]], days[stops[silence]]
        rate = _rate(running, first - NEARBY, first)
        if last - first > WEEK:  # a long one may end a falling wave
            decline = np.fmin(_rate(running, first - WEEK, first) / (rate + TINY), 1)
            rate *= decline**DECLINE_POWER
        if last < days[-1]:
            caught_up = days[stops[silence] + 1]
            after = np.fmax(_rate(running, first, caught_up), _rate(running, caught_up, caught_up + NEARBY))
            rate = np.minimum(rate, after)
        expected[silence] = rate * min(last - first, NEARBY)
    return expected


@compiled(error_model="numpy")
def _backlog_limits(running: Running, days: np.ndarray) -> np.ndarray:
    """Return the most deaths that each report could well have, by the busier of the weeks on either side."""
    limits = np.empty(len(days) - 1)
    for report in range(len(limits)):
        first, last = days[report], days[report + 1]
        window = max(last - first, WEEK)
        before, after = _rate(running, first - window, first), _rate(running, last, last + window)
        if np.isnan(after):  # the last report has no week after it, so allow for the growth that led up to it
            growth = (before + 1) / (_rate(running, first - 2 * window, first - window) + 1)
            after = before * max(np.fmin(growth, MOST_GROWTH), 1)  # the most, if it is not known
        expected = np.fmax(before, after) * (last - first)
        limits[report] = BACKLOG_RATIO * expected + BACKLOG_DEVIATIONS * np.sqrt(expected) + BACKLOG_DEATHS
    return limits


def _backlogs(counts: Counts) -> np.ndarray:
    """Return, by report, whether it is far above the local rate, and is not one of a pattern of large reports."""
    backlogs = counts.timely & (counts.deaths > _backlog_limits(counts.running, counts.days))
    first, last = counts.days[:-1], counts.days[1:]
    rates = np.where(counts.timely, counts.deaths, 0) / counts.lengths
    for report in backlogs.nonzero()[0]:
        start, stop = last.searchsorted([first[report] - NEARBY, last[report] + NEARBY + 1])
        nearby = np.sort(rates[start:stop])[:-2]  # without the two largest, of which one is this report
        backlogs[report] = len(nearby) and rates[report] > NEIGHBOUR_RATIO * nearby[-1]
    return backlogs


class _Screen:
    """One place's totals on their way through the checks, which drop ``days`` and add ``faults``."""

    def __init__(self, dates: pd.DatetimeIndex, totals: np.ndarray, uncounted: np.ndarray | None) -> None:
        self.dates = dates
        self.totals = np.asarray(totals, float)
        self.uncounted = np.zeros(len(totals), bool) if uncounted is None else uncounted.copy()
        self.days = np.flatnonzero(np.isfinite(totals))
        self.faults: list[Fault] = []

    def note(self, kind: str, firsts: np.ndarray, lasts: np.ndarray, *, weekly: bool = False) -> None:
        if len(firsts):
            self.faults.append(Fault(kind, self.dates, firsts, lasts, weekly))

    def holds_uncounted(self) -> np.ndarray:
        """Return, by report, whether any of its days is uncounted."""
        so_far = self.uncounted.cumsum()[self.days]
        return so_far[1:] > so_far[:-1]

    def counts(self) -> Counts:
        totals = self.totals[self.days]
        deaths = np.where(self.holds_uncounted(), np.nan, totals[1:] - totals[:-1])
        return Counts(self.days, deaths, timely=deaths >= 0, earlier=float(totals[0]), faults=self.faults)

    def gaps(self) -> None:
        """Note days in no total, and days whose total is absent though the place usually reports more often."""
        if len(self.days) == len(self.totals) and not self.uncounted.any():
            return
        lengths, counted = np.diff(self.days), ~self.holds_uncounted()
        usual = median(lengths[counted].tolist()) if counted.any() else 1
        starts, stops = runs_of_true(self.uncounted)
        self.note("missing", starts, stops - 1, weekly=usual == WEEK)
        long = counted & (lengths > (usual + MONTH_SLACK if usual > 2 * WEEK else usual))
        self.note("gap", self.days[:-1][long] + 1, self.days[1:][long] - 1)

    def falls(self) -> None:
        """Check for slips and collapses, neither of which can be found in totals that never fall."""
        totals = self.totals[self.days]
        if (totals[1:] < totals[:-1]).any():
            self.slips()
            self.collapses()

    def slips(self) -> None:
        """Drop as mistyped any one total far out of order, after which the series goes on from where it was."""
        totals = self.totals[self.days]
        before, own, after = totals[:-2], totals[1:-1], totals[2:]
        out_by = np.maximum(own - after, np.where(own >= COLLAPSED * before, before - own, 0))  # a lower one collapses
        slipped = (after >= before) & (out_by > SLIP_DEATHS) & (out_by > SLIP_STEPS * (after - before) / 2)
        if slipped.any():
            days = self.days[1:-1][slipped]
            self.note("mistyped", days, days)
            self.days = np.setdiff1d(self.days, days)

    def collapses(self) -> None:
        """Drop totals under half of an earlier one, unless the count has started again."""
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
        starts, stops = runs_of_true(~keep)
        self.note("not totals", self.days[starts], self.days[stops - 1])
        self.note("restart", self.days[restarts], self.days[restarts])
        self.uncounted[self.days[restarts]] = True
        self.days = self.days[keep]

    def pauses(self) -> None:
        """Drop days of no deaths amid many as unreported, so that the next report covers them."""
        counts = self.counts()
        starts, stops = runs_of_true(counts.deaths == 0)
        if not len(starts):
            return
        expected = _expected_in_silences(counts.running, self.days, starts, stops)
        if not (expected >= UNLIKELY).any():
            return
        first, last = self.days[starts], self.days[stops]
        caught_up = self.days[np.minimum(stops + 1, len(self.days) - 1)]
        at_end = last == self.days[-1]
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
        """Return the counts, in which falls and backlogs count toward the total but are not timely."""
        counts, report_days = self.counts(), self.days[1:]
        fell = report_days[counts.deaths < 0]
        self.note("revised down", fell, fell)
        backlogs = _backlogs(counts)
        self.note("backlog", report_days[backlogs], report_days[backlogs])
        return counts.setting_aside(backlogs)


def screen(dates: pd.DatetimeIndex, totals: np.ndarray, uncounted: np.ndarray | None = None) -> Counts:
    """Return one place's checked counts. The arguments are as in ``Deaths``, and at least one total must be known."""
    checks = _Screen(dates, totals, uncounted)
    checks.gaps()
    checks.falls()
    checks.pauses()
    return checks.revisions()


def without_rejected_totals(deaths: Deaths) -> tuple[Deaths, Deaths]:
    """Return the deaths without slips, collapsed totals, or a last total that is out of line and unconfirmed.

    The second result also lacks those that were only carried forward, so that the next report covers their days.
    """
    dates, places = deaths.cumulative.index, deaths.cumulative.columns
    accepted, reported, uncounted = np.zeros((3, *deaths.cumulative.shape), bool)
    for column, place in enumerate(deaths.each()):
        if np.isfinite(place.totals).any():
            checks = _Screen(dates, place.totals, place.uncounted)
            checks.falls()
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
    """Return what the checks find in every place that has a count."""
    dates = deaths.cumulative.index
    return {
        place.name: screen(dates, place.totals, place.uncounted).notices
        for place in deaths.each()
        if np.isfinite(place.totals).any()
    }
