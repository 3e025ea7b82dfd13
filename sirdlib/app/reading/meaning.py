"""Step 10: decide what each count covers: all deaths so far, the days since the last, or a longer window."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtr, ndtr

from sirdlib.app.reading import periods, words
from sirdlib.app.reading.account import Account, Doubt, Remedy
from sirdlib.app.reading.entries import Entries, as_days, day_numbers
from sirdlib.deaths import WEEK

# New deaths fall often. Running totals fall only when they are revised.
OFTEN, SELDOM, HARDLY_EVER = 0.3, 0.15, 0.02  # shares of the changes
FEWEST_FALLS = 3
LONGEST_RISE_DAILY, LONGEST_RISE = 45, 100  # changes; no epidemic's new deaths rise for longer, day by day or at all
FALLS_MISSED = 6  # that chance alone would have given new deaths, for their absence to be telling
STRETCH, CUBIC_TERMS, LEAST_IN_STRETCH = 8, 4, 20  # smoothness is judged by a cubic through each 8 values of 20 or more
SMALL_CHANCE = 1e-3
NEAR_PEAK = 0.9  # a running total ends at least this near its highest value

ROUNDING_NOISE = 3 / 12  # three times the variance that rounding alone gives

# A rolling sum drops today the very count that it took in a window ago, and hardly jumps about from day to day.
WINDOWS = (WEEK, 2 * WEEK, 4 * WEEK)
ECHO, ECHO_DEVIATIONS = -0.25, 3.5  # a correlation of steps a window apart; and that over its error of 1/√n
MOST_ZIGZAG = -0.35  # that of neighbouring steps, less their trend: about -0.55 for a day's counts, and -0.2 for sums
FEWEST_WEEKS = 3
SHORTEST_MONTH = 28
MONDAY = 4  # as a day number modulo 7, since 1970 began on a Thursday


def _too_smooth(rows: pd.DataFrame) -> bool:
    """Whether the values have less noise than Poisson counts would, yet more than a model's rounded curve."""
    by_series = rows.groupby("series")
    whole = by_series.cumcount(ascending=False) < by_series.value.transform("size") // STRETCH * STRETCH
    stretches = rows.value[whole].to_numpy().reshape(-1, STRETCH)
    stretches = stretches[stretches.min(axis=1) >= LEAST_IN_STRETCH]
    if not len(stretches):
        return False
    steadied = 2 * np.sqrt(stretches.T)  # which has a variance of one, for Poisson counts
    _, misfits, *_ = np.linalg.lstsq(np.vander(np.arange(STRETCH), CUBIC_TERMS), steadied)
    freedom = (STRETCH - CUBIC_TERMS) * len(stretches)
    variance_in_deaths = (misfits * stretches.mean(axis=1)).sum() / freedom
    return bool(chdtr(freedom, misfits.sum()) < SMALL_CHANCE and variance_in_deaths > ROUNDING_NOISE)


def _rules_out_new_deaths(entries: Entries) -> str | None:
    """Why values that seldom fall cannot be rising new deaths, which would have Poisson noise at least."""
    values, follows = entries.rows.value.to_numpy(), entries.follows
    steps, before = np.diff(values)[follows[1:]], values[:-1][follows[1:]]
    falls, moves = (steps < 0).sum(), (steps != 0).sum()
    if moves >= (LONGEST_RISE_DAILY if entries.spacing == 1 else LONGEST_RISE) and falls <= SELDOM * moves / 2:
        return f"they rise {moves - falls:,} times and fall {falls:,}"

    trend = pd.Series(steps).rolling(5, center=True, min_periods=1).mean().to_numpy()
    expected_falls = ndtr(-(trend + 0.5)[before > 0] / np.sqrt(2 * before[before > 0])).sum()
    if expected_falls >= FALLS_MISSED and falls <= expected_falls / 4:
        return "they creep up or stay level, where new deaths would often fall"
    if _too_smooth(entries.rows):
        return "they are too smooth to be new deaths"
    return None


def _repeats_each_week(entries: Entries) -> bool:
    """Whether daily rows change only on one day of the week."""
    changed = entries.follows & (entries.rows.value.diff() != 0)
    weekdays = entries.rows.day[changed] % WEEK
    return entries.spacing == 1 and len(weekdays) >= FEWEST_WEEKS and weekdays.nunique() == 1


def _by_header_and_numbers(entries: Entries) -> tuple[bool, str]:
    """Whether the values are running totals, and why. The header is believed unless the numbers contradict it."""
    rows, header = entries.rows, entries.header
    steps = rows.value.diff()[entries.follows]
    falls, moves = int((steps < 0).sum()), int((steps != 0).sum())
    looks_new = falls >= max(OFTEN * moves, FEWEST_FALLS)
    by_series = rows.value.groupby(rows.series)
    looks_total = moves > 0 and falls <= SELDOM * moves and by_series.last().sum() >= NEAR_PEAK * by_series.max().sum()
    says_total, says_new = words.has(header, words.CUMULATIVE), words.has(header, words.NEW)
    if entries.spacing >= WEEK and not words.has(header, words.RUNNING):
        says_total = False  # a week's "total deaths" are often those of all ages, in that week alone

    if says_total and not says_new and not looks_new:
        return True, "by the header"
    if (
        says_new
        and not says_total
        and not (looks_total and moves >= LONGEST_RISE_DAILY and falls <= HARDLY_EVER * moves)
    ):
        return False, "by the header"
    if says_total == says_new:
        if looks_new:
            return False, "since they often fall"
        if not rows.value.any():
            return True, "all zero"
        judged = (
            entries.having(rows[rows.day % WEEK == rows.day.iloc[-1] % WEEK])
            if _repeats_each_week(entries)
            else entries
        )
        if looks_total and (reason := _rules_out_new_deaths(judged)):
            return True, f"since {reason}"
    remedies = [
        *_as_sums(_windows_in_numbers(entries)[:2]),
        Remedy({"cumulative": False}, "for new deaths, by day or week"),
        Remedy({"cumulative": True}, "for running totals"),
    ]
    problem = f"cannot tell whether {header!r} holds new deaths or running totals"
    raise Doubt(f"{problem}: it falls in {falls:,} of its {moves:,} changes", remedies)


def is_cumulative(entries: Entries, account: Account) -> bool:
    """The entries must all have a value."""
    if entries.table.options.cumulative is not None:
        cumulative, why = entries.table.options.cumulative, "as asked"
    elif entries.table.options.rolling or words.rolling_days(entries.header):
        cumulative, why = False, "each for a window of days"
    elif entries.twin is not None:
        cumulative, why = True, f"since their steps are in {entries.table.headers[entries.twin]!r}"
    else:
        cumulative, why = _by_header_and_numbers(entries)
    account.decisions.append(f"{'cumulative totals' if cumulative else 'new deaths'}, {why}")
    return cumulative


def _correlation(values: pd.Series, series: pd.Series, lag: int) -> tuple[float, int]:
    """With their own values ``lag`` entries earlier; and the number of such pairs."""
    products = (values * values.groupby(series).shift(lag)).dropna()
    size = (values**2).mean()
    return (products.mean() / size if len(products) and size > 0 else 0), len(products)


def _windows_in_numbers(entries: Entries) -> list[int]:
    """The numbers of days that daily rows may be sums or means of, with the likeliest first."""
    rows = entries.rows
    values = rows.value.where(rows.value > 0)
    steps = values.diff().where(entries.follows & (rows.day.diff() == 1))
    if not steps.diff().abs().median() >= 2:  # with less noise than this, rounding makes patterns of its own
        return []
    noise = (steps - steps.rolling(WEEK, center=True).mean()) / np.sqrt(values.rolling(3).mean())
    noise = noise.clip(*noise.quantile([0.01, 0.99]))
    zigzag, _ = _correlation(noise, rows.series, 1)
    echoes = {window: _correlation(noise, rows.series, window) for window in WINDOWS}
    deviations = {window: -echo * np.sqrt(pairs) for window, (echo, pairs) in echoes.items()}
    echoing = sorted((window for window in WINDOWS if echoes[window][0] < ECHO), key=lambda window: -deviations[window])
    if echoing and zigzag > MOST_ZIGZAG and deviations[echoing[0]] > ECHO_DEVIATIONS:
        return echoing[:1]
    return echoing if _too_smooth(rows) else []  # smoothness alone is no sign: some countries' own reports have it


def _as_sums(windows: list[int]) -> list[Remedy]:
    return [Remedy({"rolling": window}, f"if each is the sum of {window} days") for window in windows]


def _without_overlap(entries: Entries, account: Account) -> Entries:
    """Of counts that each cover a window of days, keep one for each window."""
    options, rows, header = entries.table.options, entries.rows, entries.header
    repeats = _repeats_each_week(entries)
    window = options.rolling
    if window is None and options.cumulative is None:
        window = words.rolling_days(header) or (
            WEEK if entries.spacing == 1 and words.has(header, words.WEEKLY) else None
        )
        if not window and entries.spacing == 1 and (guesses := [WEEK] if repeats else _windows_in_numbers(entries)):
            looks = "a week's figure, repeated on each day" if repeats else "sums or means of several days"
            remedies = [*_as_sums(guesses), Remedy({"cumulative": False}, "if each is one day's, or a mean")]
            raise Doubt(f"the counts in {header!r} look like {looks}", remedies)
    if not window or window <= entries.spacing:
        return entries
    if repeats:  # each figure is kept on the last day that shows it
        last = rows.day[entries.follows & (rows.value.diff() != 0)].iloc[0] - 1
    else:
        last = rows.day.groupby(rows.series).transform("max")
    account.decisions.append(
        f"each count covers {window} days, so only one in {window} is used (--daily says otherwise)"
    )
    return replace(entries.having(rows[(rows.day - last) % window == 0]), absent_is_zero=False)


def _at_end_of_period(entries: Entries, account: Account) -> Entries:
    """Move weeks and months that are dated by their first day to their last."""
    days, header, asked = entries.rows.day.to_numpy(), entries.dating.header, entries.table.options.dated_by
    distinct = np.unique(days)
    if entries.dating.unit or asked == "end" or len(distinct) < 2:
        return entries
    dates, gaps = as_days(distinct), np.diff(distinct)
    says_start = asked == "start" or words.says_start(header)
    if gaps.min() >= SHORTEST_MONTH and (dates == dates.astype("datetime64[M]")).all():
        # A running total on the first of the month is the total on that day, unless the header says otherwise.
        if says_start or words.has(header, words.MONTH) or not entries.cumulative:
            account.decisions.append(
                "months dated by their first day are moved to their last (--dated-by end says otherwise)"
            )
            return entries.having(entries.rows.assign(day=day_numbers(periods.month_ends(as_days(days)))))
    elif not (gaps % WEEK).any():
        only_says_week = words.only(header, words.WEEK) and distinct[0] % WEEK == MONDAY and not entries.cumulative
        if says_start or only_says_week:
            account.decisions.append(
                "weeks dated by their first day are moved to their last (--dated-by end says otherwise)"
            )
            return entries.having(entries.rows.assign(day=days + WEEK - 1))
        if not words.has(header, words.WEEK_END):
            account.decisions.append("weekly, each taken to end on its date (--dated-by start says otherwise)")
            return entries
    if entries.spacing > 1:
        account.decisions.append(
            "weekly" if entries.spacing == WEEK else f"reported about every {entries.spacing} days"
        )
    return entries


def interpreted(entries: Entries, account: Account) -> Entries:
    """With ``cumulative`` decided, no overlap between counts, and each dated by the last day that it covers."""
    counted = entries.having(entries.rows.dropna(subset="value"))
    if entries.cumulative is None:
        entries = replace(entries, cumulative=is_cumulative(counted, account))
    if not entries.cumulative and not entries.table.options.line_list:
        thinned = _without_overlap(replace(counted, cumulative=False), account)
        entries = thinned if len(thinned.rows) < len(counted.rows) else entries
    return _at_end_of_period(entries, account)
