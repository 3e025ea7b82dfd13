"""Right truncation: suspect counts that are still coming in, set them aside, or allow for the reports to come.

Deaths listed by the date on which they happened always end low, and so does a week that is not yet over.
Taken at face value, either looks like a sudden decline.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from statistics import median
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betainc

from deaths_alone._flags import option, typed
from deaths_alone.quality.checks import Counts, screen
from deaths_alone.quality.notices import Notice
from sirdlib.deaths import DAY, WEEK, Deaths, last_true
from sirdlib.errors import InputError

SUSPECT_DAYS = 3 * WEEK  # set aside on suspicion; where reports take a week on average, 95% are in by then
SUSPECT_CASE_DAYS = WEEK  # cases are reported sooner
LEAST_REPORTED = 0.5  # a count with a smaller share of its reports in is set aside, not scaled up
NEARLY_ALL = 0.99  # and one with a larger share than this needs no warning

# The last days are suspect if their deaths are under a share of the usual, and chance would hardly do that.
TAIL_DAYS, EARLIER_WEEKS = 3, 4
LOW_SHARE, SMALL_CHANCE = 0.6, 0.01
COVID_SPREAD = 6  # days; a delay to death with a smaller SD than this lets deaths truly fall faster
LONGEST_TAIL = 2 * WEEK  # from one month to the next, complete counts often halve
NOISE_SIZE = 20  # k of the negative binomial that judges chance
MOST_GROWTH = 1.15  # growth may stop at any time, so the usual never exceeds the week before by more


@dataclass(frozen=True, eq=False)
class Truncation:
    """What is known of the last counts, apart from their size.

    Attributes
    ----------
    incomplete
        How many of the last days to set aside; 0 if they are complete, and None if nobody has said.
    reported
        The share of a day's deaths that is in, for a place's last day, the one before, and so on.
    learned
        By place, the same for whole counts, by the date of each, as the file's successive reports show it.
    evidence
        The words in the file that make it suspect.
    days_cut
        By place, the last days that were cut from the series. They count toward whatever is still coming in.
    """

    incomplete: int | None = None
    reported: np.ndarray | None = None
    learned: Mapping[str, np.ndarray] | None = None
    evidence: str | None = None
    days_cut: Mapping[str, int] = field(default_factory=dict)

    def left_of(self, days: int, place: str) -> int:
        """Return how many of a place's last ``days`` the cut has left."""
        return max(days - self.days_cut.get(place, 0), 0)

    def shares_by_age(self, place: str) -> np.ndarray:
        """Return the shares reported, from the last day that is left backward, and then a one."""
        shares = self.reported if self.learned is None else self.learned[place]
        assert shares is not None
        return np.append(shares[self.days_cut.get(place, 0) :], 1)


COMPLETE = Truncation(incomplete=0)


class TruncationAdjusted(NamedTuple):
    """The deaths that can be relied on, the number of last days ``set_aside`` by place, and the warnings."""

    deaths: Deaths
    set_aside: pd.Series
    notices: dict[str, Notice]

    def with_notices(self, others: dict[str, list[Notice]]) -> dict[str, list[Notice]]:
        """Return each place's other warnings, with its warning of right truncation first."""
        return others | {place: [notice, *others.get(place, [])] for place, notice in self.notices.items()}


def why_low(counts: Counts, delay_spread: float = COVID_SPREAD) -> str | None:
    """Return in words how the last counts fall short, or None if they show no sign of right truncation.

    Their ratio to the week before them is set against the same ratio in earlier weeks, which allows for
    both the trend and the day of the week.
    """
    if not len(counts.deaths) or counts.lengths[-1] > LONGEST_TAIL:
        return None
    tail = max(TAIL_DAYS, int(counts.lengths[-1]))
    period = max(WEEK, tail)
    ends = counts.days[-1] - period * np.arange(EARLIER_WEEKS + 1)
    last_rates, rates_before = counts.rate(ends - tail, ends), counts.rate(ends - tail - period, ends - tail)
    with np.errstate(divide="ignore", invalid="ignore"):
        earlier = (last_rates / rates_before)[1:]
    earlier = earlier[np.isfinite(earlier)]
    if not len(earlier):
        return None
    seen = tail * last_rates[0]
    usual = tail * rates_before[0] * min(median(earlier.tolist()), MOST_GROWTH)
    chance = betainc(NOISE_SIZE, seen + 1, NOISE_SIZE / (NOISE_SIZE + usual))  # of so few, or fewer
    low_share = LOW_SHARE ** max(COVID_SPREAD / max(delay_spread, 1), 1)
    if seen < low_share * usual and chance < SMALL_CHANCE:
        return f"the last {tail} days have {seen:,.0f} deaths, not the usual {usual:,.0f}"
    return None


def _shares_in(known: np.ndarray, place: str, lateness: Truncation) -> np.ndarray:
    """Return the share that has come in of each report between the ``known`` days."""
    by_day = np.pad(lateness.shares_by_age(place), (0, known[-1] + 1), constant_values=1)[known[-1] :: -1]
    if lateness.learned is not None:
        return by_day[known[1:]]
    return np.diff(np.cumsum(by_day)[known]) / np.diff(known)


def _scaled_up(deaths: Deaths, lateness: Truncation) -> Deaths:
    """Return the deaths with each report divided by the share of it that is in; NaN where too little is."""
    totals = deaths.cumulative.to_numpy(dtype=float, copy=True)
    for place, column in zip(deaths.places, totals.T, strict=True):
        known = np.flatnonzero(np.isfinite(column))
        if len(known):
            share = _shares_in(known, place, lateness)
            still_to_come = np.maximum(np.diff(column[known]), 0) * (1 / np.maximum(share, LEAST_REPORTED) - 1)
            column[known[1:]] += np.cumsum(np.where(share >= LEAST_REPORTED, still_to_come, np.nan))
    return replace(deaths, cumulative=pd.DataFrame(totals, deaths.cumulative.index, deaths.cumulative.columns))


def _ending_on(deaths: Deaths, last: np.ndarray) -> Deaths:
    """Return the deaths with each place's days blank after its own entry in ``last``."""
    kept = np.arange(len(deaths.cumulative))[:, None] <= last
    uncounted = None if deaths.uncounted is None else deaths.uncounted & kept
    return Deaths(deaths.cumulative.where(kept), deaths.population, uncounted)


def _last_reports(deaths: Deaths) -> np.ndarray:
    """Return each place's last day with a total, or -1."""
    known = deaths.cumulative.notna().to_numpy()
    return np.where(known.any(axis=0), last_true(known), -1)


def as_of_earlier_days(lateness: Truncation, whole: Deaths, cut: Deaths) -> Truncation:
    """Return the truncation of ``cut``, which is ``whole`` without its last days, and so has had longer to come in."""
    days = _last_reports(whole) - _last_reports(cut)
    return replace(lateness, days_cut=dict(zip(whole.places, days.tolist(), strict=True)))


def _last_complete_days(deaths: Deaths, lateness: Truncation) -> np.ndarray:
    """Return each place's last day before those that are said to be incomplete."""
    return _last_reports(deaths) - [lateness.left_of(lateness.incomplete or 0, place) for place in deaths.places]


def _without_suspect_days(
    deaths: Deaths, lateness: Truncation, delay_spread: float, days: int
) -> tuple[Deaths, dict[str, str]]:
    """Return the deaths without a suspect place's last ``days``, and the reason for suspecting each.

    Zeros that stand for no report do not count among the days.
    """
    last, reasons = _last_reports(deaths), {}
    for column, place in enumerate(deaths.each()):
        if last[column] >= 0:
            counts = screen(deaths.cumulative.index, place.totals, place.uncounted)
            if lateness.evidence and (left := lateness.left_of(days, place.name)):
                reasons[place.name], last[column] = lateness.evidence, counts.days[-1] - left
            elif reason := why_low(counts, delay_spread):
                reasons[place.name], last[column] = reason, counts.days[-1] - days
    return _ending_on(deaths, last) if reasons else deaths, reasons


def adjust_for_truncation(
    deaths: Deaths, lateness: Truncation, delay_spread: float = COVID_SPREAD
) -> TruncationAdjusted:
    """Return the deaths adjusted for right truncation, as ``lateness`` says.

    Where it says nothing, the file's words decide, and then the counts. Days are counted back from each place's own
    last report. ``delay_spread`` is the standard deviation of the delay to death.
    """
    dates, last = deaths.cumulative.index, _last_reports(deaths)
    if (lateness.incomplete or 0) >= len(dates):
        raise InputError(f"{typed(incomplete=lateness.incomplete)} would set aside all {len(dates)} days of the data")

    adjusted, reasons = deaths, dict[str, str]()
    if lateness.reported is not None or lateness.learned is not None:
        adjusted = _scaled_up(adjusted, lateness)
    elif lateness.incomplete is None:
        adjusted, reasons = _without_suspect_days(adjusted, lateness, delay_spread, SUSPECT_DAYS)
    if lateness.incomplete:
        adjusted = _ending_on(adjusted, _last_complete_days(deaths, lateness))
    set_aside = pd.Series(last - _last_reports(adjusted), deaths.cumulative.columns)

    notices = {}
    for place, end in zip(deaths.places, dates[last], strict=True):
        start = end - (max(set_aside[place], 1) - 1) * DAY
        if place in reasons:
            finding = f"The last counts may be incomplete: {reasons[place]}."
            advice = f"Give {option('incomplete', 'DAYS')} (0 if none) or {option('reporting_delay', 'MEAN,SD')}."
            remedy = f"The days from {start:%Y-%m-%d} are set aside. {advice}"
            notices[place] = Notice("incomplete", start, end, finding, remedy)
        elif lateness.learned is not None and (share := lateness.shares_by_age(place)[0]) < NEARLY_ALL:
            finding = (
                f"The last counts are incomplete: by the file's earlier reports, {share:.0%} of the last one is in."
            )
            advice = f"{typed(incomplete=0)} or {option('reporting_delay')} overrules that."
            remedy = f"They are scaled up, or set aside where under half is in. {advice}"
            notices[place] = Notice("incomplete", start, end, finding, remedy)
    return TruncationAdjusted(adjusted, set_aside, notices)


def adjust_cases_for_truncation(
    cases: Deaths | None, lateness: Truncation
) -> tuple[Deaths | None, dict[str, list[Notice]]]:
    """Return the cases without their right-truncated days, and the warnings by place.

    Days that are said to be incomplete are so for cases too. Otherwise the last week is set aside on suspicion.
    """
    if cases is None:
        return None, {}
    ends = pd.Series(cases.cumulative.index[_last_reports(cases)], cases.places)
    if lateness.incomplete is not None:
        return _ending_on(cases, _last_complete_days(cases, lateness)), {}
    if lateness.reported is not None or lateness.learned is not None:
        lateness = replace(lateness, evidence="the deaths are reported late")
    cases, suspects = _without_suspect_days(cases, lateness, COVID_SPREAD, SUSPECT_CASE_DAYS)
    words = "The last cases may be incomplete.", f"Their last week is set aside; {typed(incomplete=0)} overrules that."
    return cases, {place: [Notice("incomplete", ends[place], ends[place], *words)] for place in suspects}
