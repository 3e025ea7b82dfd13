"""Step 6: decide whether the counts are cumulative, incident or rolling sums, and which days each covers."""

from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtr, ndtr

from deaths_alone._flags import typed
from deaths_alone.io import _header_words as words
from deaths_alone.io import _parsing as parsing
from deaths_alone.io._log import AmbiguousInputError, ReadLog, Suggestion
from deaths_alone.io.step4_entries import Entries, as_days, continues, day_numbers
from sirdlib.deaths import WEEK

# What the numbers alone show, whatever the header says.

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


class _Run(NamedTuple):
    """A stretch of one series without a long hole."""

    days: np.ndarray
    values: np.ndarray


def _each_series(entries: Entries) -> list[np.ndarray]:
    return np.split(entries.values, np.flatnonzero(~entries.follows))[1:]


class RisesAndFalls(NamedTuple):
    """How often the values change from one entry to the next, and whether they end near their highest."""

    moves: int
    falls: int
    ends_high: bool

    @classmethod
    def of(cls, entries: Entries) -> "RisesAndFalls":
        """Return the tally of the entries' changes, over all their series."""
        steps, series = np.diff(entries.values)[entries.follows[1:]], _each_series(entries)
        ends_high = sum(values[-1] for values in series) >= NEAR_PEAK * sum(values.max() for values in series)
        return cls(int((steps != 0).sum()), int((steps < 0).sum()), bool(ends_high))

    @property
    def looks_new(self) -> bool:
        """Whether the values fall as often as incident counts do."""
        return self.falls >= max(OFTEN * self.moves, FEWEST_FALLS)

    @property
    def looks_total(self) -> bool:
        """Whether the values seldom fall and end near their highest, as cumulative counts do."""
        return self.moves > 0 and self.falls <= SELDOM * self.moves and self.ends_high

    @property
    def is_surely_total(self) -> bool:
        """Whether the values are so plainly cumulative that this outweighs a header."""
        return self.ends_high and self.moves >= LONGEST_RISE_DAILY and self.falls <= HARDLY_EVER * self.moves


def _too_smooth(series: list[np.ndarray]) -> bool:
    """Return whether the values have less noise than Poisson counts would, yet more than a model's rounded curve."""
    stretches = np.concatenate([values[len(values) % STRETCH :] for values in series]).reshape(-1, STRETCH)
    stretches = stretches[stretches.min(axis=1) >= LEAST_IN_STRETCH]
    if not len(stretches):
        return False
    steadied = 2 * np.sqrt(stretches.T)  # which has a variance of one, for Poisson counts
    _, misfits, *_ = np.linalg.lstsq(np.vander(np.arange(STRETCH), CUBIC_TERMS), steadied)
    freedom = (STRETCH - CUBIC_TERMS) * len(stretches)
    variance_in_deaths = (misfits * stretches.mean(axis=1)).sum() / freedom
    return bool(chdtr(freedom, misfits.sum()) < SMALL_CHANCE and variance_in_deaths > ROUNDING_NOISE)


def _repeats_each_week(entries: Entries) -> bool:
    """Return whether daily rows change only on one day of the week."""
    changed = entries.follows & (entries.values != np.roll(entries.values, 1))
    weekdays = entries.days[changed] % WEEK
    return entries.spacing == 1 and len(weekdays) >= FEWEST_WINDOWS and len(np.unique(weekdays)) == 1


def _why_not_incident(entries: Entries, changes: RisesAndFalls) -> str | None:
    """Return why values that seldom fall cannot be rising new deaths, which have Poisson noise at least; or None."""
    if _repeats_each_week(entries):  # their level days say nothing
        rows = entries.rows
        entries = entries.having(rows[rows.day % WEEK == rows.day.iloc[-1] % WEEK])
    longest_rise = LONGEST_RISE_DAILY if entries.spacing == 1 else LONGEST_RISE
    if changes.moves >= longest_rise and changes.falls <= SELDOM * changes.moves / 2:
        return f"they rise {changes.moves - changes.falls:,} times and fall {changes.falls:,}"

    values, follows = entries.values, entries.follows
    steps, before = np.diff(values)[follows[1:]], values[:-1][follows[1:]]
    slope = pd.Series(steps).rolling(5, center=True, min_periods=1).mean().to_numpy()
    expected_falls = ndtr(-(slope + 0.5)[before > 0] / np.sqrt(2 * before[before > 0])).sum()
    if expected_falls >= FALLS_MISSED and changes.falls <= expected_falls / 4:
        return "they creep up or stay level, where new deaths would often fall"
    if _too_smooth(_each_series(entries)):
        return "they are too smooth to be new deaths"
    return None


def _negative_deaths_needed(sums: np.ndarray, window: int) -> float:
    """Return the fewest negative deaths in any daily counts that have these rolling sums.

    A step of the sums is a day's count less that of a window earlier. So the sums fix every count but those of
    the first window, which are best chosen to give each day of the window as many negative counts as the others.
    """
    days = (len(sums) - 1) // window * window
    steps = np.concatenate([np.zeros(window), sums[1 : days + 1] - sums[:days]])
    since_first_window = steps.reshape(-1, window).cumsum(axis=0)
    lowest_first = sums[0] + np.sort(since_first_window, axis=0).sum(axis=1)
    return float(np.maximum(-lowest_first, 0).sum())


def _noise(values: np.ndarray, given: np.ndarray) -> np.ndarray:
    """Return the steps of the square roots less their weekly trend, between days that are both ``given``."""
    steps = np.diff(np.sqrt(np.maximum(values, 0)), prepend=np.nan)
    ends = np.full(WEEK // 2, np.nan)
    trend = np.concatenate([ends, np.convolve(steps, np.ones(WEEK), "valid") / WEEK, ends])
    noise = np.where(given & np.roll(given, 1), steps - trend, np.nan)
    known = noise[~np.isnan(noise)]
    return noise.clip(*np.quantile(known, [0.01, 0.99])) if len(known) else noise


def _correlation(noise: np.ndarray, lag: int) -> tuple[float, float]:
    """Return the autocorrelation at a lag and its standard error, or NaN for both if there is no noise to go by."""
    products = noise[lag:] * noise[:-lag]
    products = products[~np.isnan(products)]
    size = np.mean(noise[~np.isnan(noise)] ** 2) if len(products) else 0
    return (products.mean() / size, len(products) ** -0.5) if size > 0 else (np.nan, np.nan)


def _lacks_zigzag(noise: np.ndarray) -> bool:
    """Return whether the noise lacks the zigzag of daily counts, where a high day makes a step up and one down."""
    (zigzag, error), (bend, _) = _correlation(noise, 1), _correlation(noise, 2)
    return zigzag > ZIGZAG + ZIGZAG_DEVIATIONS * error and bend < MOST_BEND


def _echoes(noise: np.ndarray, window: int) -> bool:
    echo, error = _correlation(noise, window)
    return echo < ECHO and echo < -ECHO_DEVIATIONS * error


def _windows_of(run: _Run) -> list[int]:
    """Return the windows that a run can be the sums of, if there is also a sign that it is not of single days."""
    days = np.arange(run.days[0], run.days[-1] + 1)
    values = np.interp(days, run.days, run.values)
    noise, step = _noise(values, np.isin(days, run.days)), np.abs(np.diff(values)).mean()
    zigzags = _correlation(noise, 1)[0] < LEAST_ZIGZAG
    needed = cache(partial(_negative_deaths_needed, values))  # each window is also its neighbours' wrong one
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


def _windows_of_most(runs: list[_Run]) -> list[int]:
    """Return the windows of the first run that has any, if most of the runs do."""
    found = [windows for windows in map(_windows_of, runs) if windows]
    return found[0] if len(found) > len(runs) / 2 else []


def _largest_runs(entries: Entries, starts: np.ndarray) -> list[_Run]:
    """Return the runs with the most deaths, of those that begin where ``starts`` is true and are long enough."""
    group = starts.cumsum()
    deaths, sizes = np.bincount(group, entries.values), np.bincount(group)
    largest_first = np.argsort(-deaths, kind="stable")
    can_be_judged = (deaths > 0) & (sizes >= FEWEST_WINDOWS * WEEK)
    judged = largest_first[can_be_judged[largest_first]][:RUNS_JUDGED]
    return [_Run(entries.days[group == chosen], entries.values[group == chosen]) for chosen in judged]


def _rolling_windows(entries: Entries) -> list[int]:
    """Return the numbers of days that daily rows may be sums of, likeliest first, by the runs with most deaths.

    One revised value spoils all that follows it in a run, so pieces of the runs are judged too.
    """
    if entries.spacing > 1:
        return []
    days = entries.days
    starts = ~entries.follows | (days - np.roll(days, 1) > LONGEST_HOLE + 1)
    first_of_run = days[starts][starts.cumsum() - 1]
    piece = (days - first_of_run) // PIECE
    return _windows_of_most(_largest_runs(entries, starts)) or _windows_of_most(
        _largest_runs(entries, starts | ~continues(piece))
    )


# The decision, from the options, the header and the numbers.

SHORTEST_MONTH = 28
MONDAY = 4  # as a day number modulo 7, since 1970 began on a Thursday


def _rolling_suggestions(windows: list[int]) -> list[Suggestion]:
    return [Suggestion({"rolling": window}, f"if each is the sum of {window} days") for window in windows]


def _by_header_and_numbers(entries: Entries) -> tuple[bool, str]:
    """Return whether the counts are cumulative, and why. The header is believed unless the numbers contradict it."""
    header, changes = entries.header, RisesAndFalls.of(entries)
    says_total, says_new = words.has(header, words.CUMULATIVE), words.has(header, words.NEW)
    if entries.spacing >= WEEK and not words.has(header, words.RUNNING):
        says_total = False  # a week's "total deaths" are often those of all ages, in that week alone

    if says_total and not says_new and not changes.looks_new:
        return True, "by the header"
    if says_new and not says_total and not changes.is_surely_total:
        return False, "by the header"
    if says_total == says_new:
        if words.says_average(header) and not changes.looks_total:  # being smooth, averages fall less often than counts
            return False, "as averages"
        if changes.looks_new:
            return False, "since they often fall"
        if not entries.values.any():
            return True, "all zero"
        if changes.looks_total and (reason := _why_not_incident(entries, changes)):
            return True, f"since {reason}"
    suggestions = [
        *_rolling_suggestions(_rolling_windows(entries)[:2]),
        Suggestion({"cumulative": False}, "for new deaths, by day or week"),
        Suggestion({"cumulative": True}, "for running totals"),
    ]
    problem = f"cannot tell whether {header!r} holds new deaths or running totals"
    raise AmbiguousInputError(f"{problem}: it falls in {changes.falls:,} of its {changes.moves:,} changes", suggestions)


def is_cumulative(entries: Entries, log: ReadLog) -> bool:
    """Return whether the counts are cumulative, and log the reason. The entries must all have a value."""
    if entries.table.options.cumulative is not None:
        cumulative, why = entries.table.options.cumulative, "as asked"
    elif entries.table.options.rolling or words.rolling_days(entries.header):
        cumulative, why = False, "each for a window of days"
    elif entries.incident_column is not None:
        cumulative, why = True, f"since their steps are in {entries.table.headers[entries.incident_column]!r}"
    else:
        cumulative, why = _by_header_and_numbers(entries)
    log.decisions.append(f"{'cumulative totals' if cumulative else 'new deaths'}, {why}")
    return cumulative


def _without_overlap(entries: Entries, log: ReadLog) -> Entries:
    """Return one entry for each window, if each count covers a window of days; and otherwise all of them."""
    options, rows, header = entries.table.options, entries.rows, entries.header
    repeats = _repeats_each_week(entries)
    window = options.rolling
    if window is None and options.cumulative is None and not words.says_average(header):
        window = words.rolling_days(header) or (
            WEEK if entries.spacing == 1 and words.has(header, words.WEEKLY) else None
        )
        if window and window > entries.spacing and not words.has(header, words.SUM):
            log.warnings.append(
                f"{header!r} is read as sums of {window} days. If it holds averages a day, "
                f"give {typed(cumulative=False)}; {typed(rolling=window)} says that it does not."
            )
        if not window and (guesses := [WEEK] if repeats else _rolling_windows(entries)):
            looks = "a week's figure, repeated on each day" if repeats else "sums or means of several days"
            suggestions = [
                *_rolling_suggestions(guesses),
                Suggestion({"cumulative": False}, "if each is one day's, or a mean"),
            ]
            raise AmbiguousInputError(f"the counts in {header!r} look like {looks}", suggestions)
    if not window or window <= entries.spacing:
        return entries
    if repeats:  # each figure is kept on the last day that shows it
        last = (rows.day.shift()[entries.follows & (rows.value.diff() != 0)] % WEEK).mode()[0]
    else:
        last = rows.day.groupby(rows.series).transform("max").to_numpy()
    log.decisions.append(
        f"each count covers {window} days, so only one in {window} is used ({typed(cumulative=False)} says otherwise)"
    )
    return replace(entries.having(rows[(entries.days - last) % window == 0]), absent_is_zero=False)


def _at_end_of_period(entries: Entries, log: ReadLog) -> Entries:
    """Return the entries with any weeks or months that are dated by their first day moved to their last."""
    days, header, asked = entries.days, entries.dates.header, entries.table.options.dated_by
    distinct = np.unique(days)
    if entries.dates.unit or asked == "end" or len(distinct) < 2:
        return entries
    dates, gaps = as_days(distinct), np.diff(distinct)
    says_start = asked == "start" or words.says_start(header)
    if gaps.min() >= SHORTEST_MONTH and (dates == dates.astype("datetime64[M]")).all():
        # A running total on the first of the month is the total on that day, unless the header says otherwise.
        if says_start or words.has(header, words.MONTH) or not entries.cumulative:
            log.decisions.append(
                f"months dated by their first day are moved to their last ({typed(dated_by='end')} says otherwise)"
            )
            return entries.having(entries.rows.assign(day=day_numbers(parsing.month_ends(as_days(days)))))
    elif not (gaps % WEEK).any():
        only_says_week = words.only(header, words.WEEK) and distinct[0] % WEEK == MONDAY and not entries.cumulative
        if says_start or only_says_week:
            log.decisions.append(
                f"weeks dated by their first day are moved to their last ({typed(dated_by='end')} says otherwise)"
            )
            return entries.having(entries.rows.assign(day=days + WEEK - 1))
        if not words.has(header, words.WEEK_END):
            log.decisions.append(f"weekly, each taken to end on its date ({typed(dated_by='start')} says otherwise)")
            return entries
    if entries.spacing == WEEK or (entries.spacing > 1 and not entries.absent_is_zero):
        log.decisions.append("weekly" if entries.spacing == WEEK else f"reported about every {entries.spacing} days")
    return entries


def _warn_if_not_counts(entries: Entries, log: ReadLog) -> None:
    """Warn if the header names a rate or an average, since rounded ones pass for counts."""
    header = entries.header
    if words.says_rate(header):
        log.warnings.append(f"{header!r} seems to be a rate, but is read as counts, so the totals may be wrong.")
    elif words.says_average(header) and entries.spacing > 1 and not entries.cumulative:
        log.warnings.append(
            f"{header!r} seems to be an average, but each is read as the whole count since the row before. "
            "If they are averages a day, the totals are far too low."
        )
    elif words.says_average(header):
        log.warnings.append(
            f"{header!r} seems to be an average, but is read as counts. An average lags, and hides the noise, "
            "so results may be late and their bands too narrow. Give the counts themselves if you can."
        )


def with_count_type(entries: Entries, log: ReadLog) -> Entries:
    """Return the entries with ``cumulative`` decided, no overlap, and each dated by the last day that it covers."""
    counted = entries.without_blanks()
    if blank_dates := len(np.unique(entries.days[entries.days > counted.rows.day.max()])):
        log.decisions.append(f"left out the last {blank_dates:,} of the dates, which have no deaths given")
    if entries.spacing == 1 and (counted.spacing >= WEEK or not entries.absent_is_zero):
        entries = counted  # so that a figure on every seventh row is its week's
    if entries.cumulative is None:
        entries = replace(entries, cumulative=is_cumulative(counted, log))
    _warn_if_not_counts(entries, log)
    if not entries.cumulative and not entries.table.options.line_list:
        thinned = _without_overlap(replace(counted, cumulative=False), log)
        entries = thinned if len(thinned.rows) < len(counted.rows) else entries
    return _at_end_of_period(entries, log)
