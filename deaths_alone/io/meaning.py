"""Step 10: decide what each count covers: all deaths so far, the days since the last, or a longer window."""

from dataclasses import replace

import numpy as np

from deaths_alone.io import patterns, periods, words
from deaths_alone.io.account import Account, Doubt, Remedy
from deaths_alone.io.entries import Entries, as_days, day_numbers
from sirdlib.deaths import WEEK

SHORTEST_MONTH = 28
MONDAY = 4  # as a day number modulo 7, since 1970 began on a Thursday


def _as_sums(windows: list[int]) -> list[Remedy]:
    return [Remedy({"rolling": window}, f"if each is the sum of {window} days") for window in windows]


def _by_header_and_numbers(entries: Entries) -> tuple[bool, str]:
    """Whether the values are running totals, and why. The header is believed unless the numbers contradict it."""
    header, trend = entries.header, patterns.Trend.of(entries)
    says_total, says_new = words.has(header, words.CUMULATIVE), words.has(header, words.NEW)
    if entries.spacing >= WEEK and not words.has(header, words.RUNNING):
        says_total = False  # a week's "total deaths" are often those of all ages, in that week alone

    if says_total and not says_new and not trend.looks_new:
        return True, "by the header"
    if says_new and not says_total and not trend.is_surely_total:
        return False, "by the header"
    if says_total == says_new:
        if words.says_average(header) and not trend.looks_total:  # being smooth, averages fall less often than counts
            return False, "as averages"
        if trend.looks_new:
            return False, "since they often fall"
        if not entries.values.any():
            return True, "all zero"
        if trend.looks_total and (reason := patterns.rules_out_new_deaths(entries, trend)):
            return True, f"since {reason}"
    remedies = [
        *_as_sums(patterns.rolling_windows(entries)[:2]),
        Remedy({"cumulative": False}, "for new deaths, by day or week"),
        Remedy({"cumulative": True}, "for running totals"),
    ]
    problem = f"cannot tell whether {header!r} holds new deaths or running totals"
    raise Doubt(f"{problem}: it falls in {trend.falls:,} of its {trend.moves:,} changes", remedies)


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


def _without_overlap(entries: Entries, account: Account) -> Entries:
    """Of counts that each cover a window of days, keep one for each window."""
    options, rows, header = entries.table.options, entries.rows, entries.header
    repeats = patterns.repeats_each_week(entries)
    window = options.rolling
    if window is None and options.cumulative is None and not words.says_average(header):
        window = words.rolling_days(header) or (
            WEEK if entries.spacing == 1 and words.has(header, words.WEEKLY) else None
        )
        if window and window > entries.spacing and not words.has(header, words.SUM):
            account.warnings.append(
                f"{header!r} is read as sums of {window} days. If it holds averages a day, give --daily; "
                f"--rolling {window} says that it does not."
            )
        if not window and (guesses := [WEEK] if repeats else patterns.rolling_windows(entries)):
            looks = "a week's figure, repeated on each day" if repeats else "sums or means of several days"
            remedies = [*_as_sums(guesses), Remedy({"cumulative": False}, "if each is one day's, or a mean")]
            raise Doubt(f"the counts in {header!r} look like {looks}", remedies)
    if not window or window <= entries.spacing:
        return entries
    if repeats:  # each figure is kept on the last day that shows it
        last = (rows.day.shift()[entries.follows & (rows.value.diff() != 0)] % WEEK).mode()[0]
    else:
        last = rows.day.groupby(rows.series).transform("max").to_numpy()
    account.decisions.append(
        f"each count covers {window} days, so only one in {window} is used (--daily says otherwise)"
    )
    return replace(entries.having(rows[(entries.days - last) % window == 0]), absent_is_zero=False)


def _at_end_of_period(entries: Entries, account: Account) -> Entries:
    """Move weeks and months that are dated by their first day to their last."""
    days, header, asked = entries.days, entries.dating.header, entries.table.options.dated_by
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
    if entries.spacing == WEEK or (entries.spacing > 1 and not entries.absent_is_zero):
        account.decisions.append(
            "weekly" if entries.spacing == WEEK else f"reported about every {entries.spacing} days"
        )
    return entries


def _warn_if_not_counts(entries: Entries, account: Account) -> None:
    """Rounded rates and averages pass for counts, so that only their header gives them away."""
    header = entries.header
    if words.says_rate(header):
        account.warnings.append(f"{header!r} seems to be a rate, but is read as counts, so the totals may be wrong.")
    elif words.says_average(header) and entries.spacing > 1 and not entries.cumulative:
        account.warnings.append(
            f"{header!r} seems to be an average, but each is read as the whole count since the row before. "
            "If they are averages a day, the totals are far too low."
        )
    elif words.says_average(header):
        account.warnings.append(
            f"{header!r} seems to be an average, but is read as counts. An average lags, and hides the noise, "
            "so results may be late and their bands too narrow. Give the counts themselves if you can."
        )


def interpreted(entries: Entries, account: Account) -> Entries:
    """With ``cumulative`` decided, no overlap between counts, and each dated by the last day that it covers."""
    counted = entries.without_blanks()
    if blank_dates := len(np.unique(entries.days[entries.days > counted.rows.day.max()])):
        account.decisions.append(f"left out the last {blank_dates:,} of the dates, which have no deaths given")
    if entries.spacing == 1 and (counted.spacing >= WEEK or not entries.absent_is_zero):
        entries = counted  # so that a figure on every seventh row is its week's
    if entries.cumulative is None:
        entries = replace(entries, cumulative=is_cumulative(counted, account))
    _warn_if_not_counts(entries, account)
    if not entries.cumulative and not entries.table.options.line_list:
        thinned = _without_overlap(replace(counted, cumulative=False), account)
        entries = thinned if len(thinned.rows) < len(counted.rows) else entries
    return _at_end_of_period(entries, account)
