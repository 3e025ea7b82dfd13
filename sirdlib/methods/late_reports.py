"""Counts that are still coming in: suspect them, set them aside, or allow for the reports still to come.

Deaths listed by the date on which they happened always end low, and so does a week that is not yet over.
Taken at face value, either looks like a sudden decline.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betainc

from sirdlib.deaths import DAY, WEEK, Deaths, last_true
from sirdlib.errors import InputError
from sirdlib.methods.notices import Notice
from sirdlib.methods.screening import Counts, screen

SUSPECT_DAYS = 3 * WEEK  # set aside on suspicion; where reports take a week on average, 95% are in by then
LEAST_REPORTED = 0.5  # a count with a smaller share of its reports in is set aside, not scaled up

# The last days are suspect if their deaths are under a share of the usual, and chance would hardly do that.
TAIL_DAYS, EARLIER_WEEKS = 3, 4
LOW_SHARE, SMALL_CHANCE = 0.6, 0.01
NOISE_SIZE = 20  # k of the negative binomial that judges chance
MOST_GROWTH = 1.15  # growth may stop at any time, so the usual never exceeds the week before by more

ADVICE = "Give --incomplete DAYS (0 if the counts are complete) or --reporting-delay MEAN,SD."
OVERRULE = "--incomplete or --reporting-delay overrules that."


@dataclass(frozen=True, eq=False)
class Lateness:
    """What is known of the last counts, apart from their size.

    Attributes
    ----------
    incomplete
        How many of the last days to set aside; 0 if they are complete, and None if nobody has said.
    reported
        The share of a day's deaths that is in, for the last day, the one before, and so on.
    evidence
        What the file itself shows: the words that make it suspect, or how ``reported`` was learned from it.
    """

    incomplete: int | None = None
    reported: np.ndarray | None = None
    evidence: str | None = None


COMPLETE = Lateness(incomplete=0)


class Settled(NamedTuple):
    """The deaths that can be relied on, the number of last days ``set_aside`` by place, and the warnings."""

    deaths: Deaths
    set_aside: pd.Series
    notices: dict[str, Notice]

    def with_notices(self, others: dict[str, list[Notice]]) -> dict[str, list[Notice]]:
        """Each place's other warnings, with this one first."""
        return others | {place: [notice, *others.get(place, [])] for place, notice in self.notices.items()}


def why_low(counts: Counts) -> str | None:
    """How the last counts fall short, if they do.

    Their ratio to the week before them is set against the same ratio in earlier weeks, which allows for
    both the trend and the day of the week.
    """
    if not len(counts.deaths):
        return None
    tail = max(TAIL_DAYS, int(counts.lengths[-1]))
    period = max(WEEK, tail)
    ends = counts.days[-1] - period * np.arange(EARLIER_WEEKS + 1)
    last_rates, rates_before = counts.rate(ends - tail, ends), counts.rate(ends - tail - period, ends - tail)
    with np.errstate(divide="ignore", invalid="ignore"):
        earlier = (last_rates / rates_before)[1:]
    if not np.isfinite(earlier).any():
        return None
    seen = tail * last_rates[0]
    usual = tail * rates_before[0] * min(np.median(earlier[np.isfinite(earlier)]), MOST_GROWTH)
    chance = betainc(NOISE_SIZE, seen + 1, NOISE_SIZE / (NOISE_SIZE + usual))  # of so few, or fewer
    if seen < LOW_SHARE * usual and chance < SMALL_CHANCE:
        return f"the last {tail} days have {seen:,.0f} deaths, where about {usual:,.0f} were to be expected"
    return None


def _scaled_up(deaths: Deaths, reported: np.ndarray) -> Deaths:
    """Each report over the share of it that is in, and without those that have too little."""
    days = len(deaths.cumulative)
    share_by_day = np.pad(reported, (0, days), constant_values=1)[:days][::-1]
    running_share = np.cumsum(share_by_day)
    totals = deaths.cumulative.to_numpy(dtype=float, copy=True)
    for column in totals.T:
        known = np.flatnonzero(np.isfinite(column))
        share = np.diff(running_share[known]) / np.diff(known)
        still_to_come = np.maximum(np.diff(column[known]), 0) * (1 / np.maximum(share, LEAST_REPORTED) - 1)
        column[known[1:]] += np.cumsum(np.where(share >= LEAST_REPORTED, still_to_come, np.nan))
    return replace(deaths, cumulative=pd.DataFrame(totals, deaths.cumulative.index, deaths.cumulative.columns))


def _ending_before(deaths: Deaths, stops: np.ndarray) -> Deaths:
    """Each place's days before its own entry in ``stops``."""
    kept = np.arange(len(deaths.cumulative))[:, None] < stops
    kept = np.broadcast_to(kept, deaths.cumulative.shape)
    uncounted = None if deaths.uncounted is None else deaths.uncounted & kept
    return Deaths(deaths.cumulative.where(kept), deaths.population, uncounted)


def _low_endings(deaths: Deaths) -> dict[str, str]:
    reasons = {}
    for place in deaths.each():
        known = np.flatnonzero(np.isfinite(place.totals))
        if len(known):
            counts = screen(deaths.cumulative.index, place.totals, place.uncounted)
            frozen_long_ago = known[-1] - counts.days[-1] > WEEK
            if not frozen_long_ago and (reason := why_low(counts)):
                reasons[place.name] = reason
    return reasons


def allow_for_late_reports(deaths: Deaths, lateness: Lateness) -> Settled:
    """Do as ``lateness`` says. Where it says nothing, judge by the file's words and then by the counts."""
    dates, places = deaths.cumulative.index, deaths.cumulative.columns
    last = last_true(deaths.cumulative.notna().to_numpy())
    if (lateness.incomplete or 0) >= len(dates):
        raise InputError(f"--incomplete {lateness.incomplete} would set aside all {len(dates)} days of the data")

    settled, reasons = deaths, {}
    if lateness.reported is not None:
        settled = _scaled_up(settled, lateness.reported)
    if lateness.incomplete:
        settled = _ending_before(settled, np.array(len(dates) - lateness.incomplete))
    if lateness.incomplete is None and lateness.reported is None:
        if lateness.evidence:
            stops = np.full(len(places), len(dates) - SUSPECT_DAYS)
            reasons = dict.fromkeys(places[last >= stops], lateness.evidence)
        else:
            reasons = _low_endings(deaths)
            stops = np.where(places.isin(reasons), last + 1 - SUSPECT_DAYS, len(dates))
        settled = _ending_before(settled, stops) if reasons else settled

    known = settled.cumulative.notna().to_numpy()
    last_kept = np.where(known.any(axis=0), last_true(known), -1)
    set_aside = pd.Series(np.where(deaths.cumulative.notna().any(), last - last_kept, 0), places)
    notices = {}
    for place, end in zip(places, dates[last], strict=True):
        start = end - (set_aside[place] - 1) * DAY
        if place in reasons:
            finding = f"The last counts may be incomplete: {reasons[place]}."
            remedy = f"The days from {start:%Y-%m-%d} are set aside. {ADVICE}"
            notices[place] = Notice("incomplete", start, end, finding, remedy)
        elif lateness.reported is not None and lateness.evidence:
            finding = f"The last counts are incomplete: {lateness.evidence}."
            remedy = f"They are scaled up, or set aside where under half is in. {OVERRULE}"
            notices[place] = Notice("incomplete", min(start, end), end, finding, remedy)
    return Settled(settled, set_aside, notices)
