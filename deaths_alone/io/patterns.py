"""What the numbers alone show of their meaning, whatever the header says."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtr, ndtr

from deaths_alone.io.entries import Entries, continues
from sirdlib.deaths import WEEK

# New deaths fall often. Running totals fall only when they are revised.
OFTEN, SELDOM, HARDLY_EVER = 0.3, 0.15, 0.02  # shares of the moves
FEWEST_FALLS = 3
LONGEST_RISE_DAILY, LONGEST_RISE = 45, 100  # moves; no epidemic's new deaths rise for longer, day by day or at all
FALLS_MISSED = 6  # that chance alone would have given new deaths, for their absence to be telling
NEAR_PEAK = 0.9  # a running total ends at least this near its highest value

STRETCH, CUBIC_TERMS, LEAST_IN_STRETCH = 8, 4, 20  # smoothness is judged by a cubic through each 8 values of 20 or more
SMALL_CHANCE = 1e-3
ROUNDING_NOISE = 3 / 12  # three times the variance that rounding alone gives

WINDOWS, USUAL_WINDOWS = range(3, 32), (WEEK, 2 * WEEK, 4 * WEEK)
FEWEST_WINDOWS = 3
RUNS_JUDGED, LONGEST_HOLE, PIECE = 5, 4, 10 * WEEK  # a run of days may skip a long weekend
REVISED = 0.1  # the negative deaths that a true window may need, as a share of what a wrong one does
# Wrong windows must need negative deaths worth some of the series' steps; more, where a rolling sum is unlikely.
FEW_STEPS, MANY_STEPS = 2, 200
ZIGZAG = -0.55  # the correlation of neighbouring steps of daily counts, less their weekly trend
LEAST_ZIGZAG = -0.38  # about midway from that to a rolling sum's
ZIGZAG_DEVIATIONS = 2.5  # in units of 1/√n, which overstates its error
MOST_BEND = 0.1  # the correlation of steps two days apart; above it, what is left is a sharp wave and not noise
ECHO, ECHO_DEVIATIONS = -0.25, 3.5  # of steps a window apart: a rolling sum drops the very count that it took in
LEAST_NOISE = 4  # deaths, in a typical fourth difference; a model's rounded curve has under 2


class Run(NamedTuple):
    """A stretch of one series without a long hole."""

    days: np.ndarray
    values: np.ndarray


def _each_series(entries: Entries) -> list[np.ndarray]:
    return np.split(entries.values, np.flatnonzero(~entries.follows))[1:]


class Trend(NamedTuple):
    """How often the values change from one entry to the next, and whether they end near their highest."""

    moves: int
    falls: int
    ends_high: bool

    @classmethod
    def of(cls, entries: Entries) -> "Trend":
        steps, series = np.diff(entries.values)[entries.follows[1:]], _each_series(entries)
        ends_high = sum(values[-1] for values in series) >= NEAR_PEAK * sum(values.max() for values in series)
        return cls(int((steps != 0).sum()), int((steps < 0).sum()), bool(ends_high))

    @property
    def looks_new(self) -> bool:
        return self.falls >= max(OFTEN * self.moves, FEWEST_FALLS)

    @property
    def looks_total(self) -> bool:
        return self.moves > 0 and self.falls <= SELDOM * self.moves and self.ends_high

    @property
    def is_surely_total(self) -> bool:
        """So plainly that it outweighs a header."""
        return self.ends_high and self.moves >= LONGEST_RISE_DAILY and self.falls <= HARDLY_EVER * self.moves


def _too_smooth(series: list[np.ndarray]) -> bool:
    """Whether the values have less noise than Poisson counts would, yet more than a model's rounded curve."""
    stretches = np.concatenate([values[len(values) % STRETCH :] for values in series]).reshape(-1, STRETCH)
    stretches = stretches[stretches.min(axis=1) >= LEAST_IN_STRETCH]
    if not len(stretches):
        return False
    steadied = 2 * np.sqrt(stretches.T)  # which has a variance of one, for Poisson counts
    _, misfits, *_ = np.linalg.lstsq(np.vander(np.arange(STRETCH), CUBIC_TERMS), steadied)
    freedom = (STRETCH - CUBIC_TERMS) * len(stretches)
    variance_in_deaths = (misfits * stretches.mean(axis=1)).sum() / freedom
    return bool(chdtr(freedom, misfits.sum()) < SMALL_CHANCE and variance_in_deaths > ROUNDING_NOISE)


def repeats_each_week(entries: Entries) -> bool:
    """Whether daily rows change only on one day of the week."""
    changed = entries.follows & (entries.values != np.roll(entries.values, 1))
    weekdays = entries.days[changed] % WEEK
    return entries.spacing == 1 and len(weekdays) >= FEWEST_WINDOWS and len(np.unique(weekdays)) == 1


def rules_out_new_deaths(entries: Entries, trend: Trend) -> str | None:
    """Why values that seldom fall cannot be rising new deaths, which would have Poisson noise at least."""
    if repeats_each_week(entries):  # their level days say nothing
        rows = entries.rows
        entries = entries.having(rows[rows.day % WEEK == rows.day.iloc[-1] % WEEK])
    longest_rise = LONGEST_RISE_DAILY if entries.spacing == 1 else LONGEST_RISE
    if trend.moves >= longest_rise and trend.falls <= SELDOM * trend.moves / 2:
        return f"they rise {trend.moves - trend.falls:,} times and fall {trend.falls:,}"

    values, follows = entries.values, entries.follows
    steps, before = np.diff(values)[follows[1:]], values[:-1][follows[1:]]
    slope = pd.Series(steps).rolling(5, center=True, min_periods=1).mean().to_numpy()
    expected_falls = ndtr(-(slope + 0.5)[before > 0] / np.sqrt(2 * before[before > 0])).sum()
    if expected_falls >= FALLS_MISSED and trend.falls <= expected_falls / 4:
        return "they creep up or stay level, where new deaths would often fall"
    if _too_smooth(_each_series(entries)):
        return "they are too smooth to be new deaths"
    return None


def negative_deaths_needed(sums: np.ndarray, window: int) -> float:
    """The fewest negative deaths in any daily counts that have these rolling sums.

    A step of the sums is a day's count less that of a window earlier. So the sums fix every count but those of
    the first window, which are best chosen to give each day of the window as many negative counts as the others.
    """
    days = (len(sums) - 1) // window * window
    steps = np.concatenate([np.zeros(window), sums[1 : days + 1] - sums[:days]])
    since_first_window = steps.reshape(-1, window).cumsum(axis=0)
    lowest_first = sums[0] + np.sort(since_first_window, axis=0).sum(axis=1)
    return float(np.maximum(-lowest_first, 0).sum())


def _noise(values: np.ndarray, given: np.ndarray) -> np.ndarray:
    """The steps of the square roots less their weekly trend, between days that are both ``given``."""
    steps = np.diff(np.sqrt(np.maximum(values, 0)), prepend=np.nan)
    ends = np.full(WEEK // 2, np.nan)
    trend = np.concatenate([ends, np.convolve(steps, np.ones(WEEK), "valid") / WEEK, ends])
    noise = np.where(given & np.roll(given, 1), steps - trend, np.nan)
    known = noise[~np.isnan(noise)]
    return noise.clip(*np.quantile(known, [0.01, 0.99])) if len(known) else noise


def _correlation(noise: np.ndarray, lag: int) -> tuple[float, float]:
    """With itself ``lag`` days earlier, and the standard error of that. NaN if there is no noise to go by."""
    products = noise[lag:] * noise[:-lag]
    products = products[~np.isnan(products)]
    size = np.mean(noise[~np.isnan(noise)] ** 2) if len(products) else 0
    return (products.mean() / size, len(products) ** -0.5) if size > 0 else (np.nan, np.nan)


def _lacks_zigzag(noise: np.ndarray) -> bool:
    """A day's count that is high by chance makes a step up and then one down. A rolling sum stays up."""
    (zigzag, error), (bend, _) = _correlation(noise, 1), _correlation(noise, 2)
    return zigzag > ZIGZAG + ZIGZAG_DEVIATIONS * error and bend < MOST_BEND


def _echoes(noise: np.ndarray, window: int) -> bool:
    echo, error = _correlation(noise, window)
    return echo < ECHO and echo < -ECHO_DEVIATIONS * error


def _windows_of(run: Run) -> list[int]:
    """The windows that a run of days can be the sums of, if there is also a sign that it is not of single days."""
    days = np.arange(run.days[0], run.days[-1] + 1)
    values = np.interp(days, run.days, run.values)
    noise, step = _noise(values, np.isin(days, run.days)), np.abs(np.diff(values)).mean()
    zigzags = _correlation(noise, 1)[0] < LEAST_ZIGZAG
    needed = cache(partial(negative_deaths_needed, values))  # each window is also its neighbours' wrong one
    exact, usual = [], []
    for window in (window for window in WINDOWS if window < len(values)):
        if_wrong = min(needed(window + error) for error in (-1, 1, 2))
        fits = needed(window) <= REVISED * if_wrong
        if window in USUAL_WINDOWS and (fits or _echoes(noise, window)):
            usual.append(window)
        is_likely = window in USUAL_WINDOWS and not zigzags
        if fits and if_wrong > step * (FEW_STEPS if is_likely else MANY_STEPS):
            exact.append(window)
    if exact:  # a fortnight's sums are also weekly sums of something, so the longest is the likeliest
        return [exact[-1], *(window for window in usual if window != exact[-1])]
    is_noisy = np.median(np.abs(np.diff(run.values, CUBIC_TERMS))) >= LEAST_NOISE
    return usual if usual and is_noisy and (_too_smooth([run.values]) or _lacks_zigzag(noise)) else []


def _verdict(runs: list[Run]) -> list[int]:
    """The windows of the first run that has any, if most of the runs do."""
    found = [windows for windows in map(_windows_of, runs) if windows]
    return found[0] if len(found) > len(runs) / 2 else []


def _largest(entries: Entries, starts: np.ndarray) -> list[Run]:
    """Of the runs that begin where ``starts`` is true."""
    group = starts.cumsum()
    deaths, sizes = np.bincount(group, entries.values), np.bincount(group)
    largest_first = np.argsort(-deaths, kind="stable")
    can_be_judged = (deaths > 0) & (sizes >= FEWEST_WINDOWS * WEEK)
    judged = largest_first[can_be_judged[largest_first]][:RUNS_JUDGED]
    return [Run(entries.days[group == chosen], entries.values[group == chosen]) for chosen in judged]


def rolling_windows(entries: Entries) -> list[int]:
    """The numbers of days that daily rows may be sums of, likeliest first, by the runs of days with most deaths.

    One revised value spoils all that follows it in a run, so pieces of the runs are judged too.
    """
    if entries.spacing > 1:
        return []
    days = entries.days
    starts = ~entries.follows | (days - np.roll(days, 1) > LONGEST_HOLE + 1)
    first_of_run = days[starts][starts.cumsum() - 1]
    piece = (days - first_of_run) // PIECE
    return _verdict(_largest(entries, starts)) or _verdict(_largest(entries, starts | ~continues(piece)))
