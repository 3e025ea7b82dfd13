"""Step 3, where cases are given: deaths follow them after a delay, at the ratio that each place has shown lately."""

from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from deaths_alone.forecasting.hindcast import FIRST_DRIFT, MEMORY, POISSON_EXCESS, SHIFT
from deaths_alone.forecasting.point import DAYS_FORECAST
from deaths_alone.quality.checks import Counts, screen
from sirdlib.deaths import WEEK, Deaths, bridged, first_true, last_true, on_rows

LONGEST_DELAY, DELAY_SHAPE = 60, 4  # days; and the gamma's shape, which makes its SD half of its mean
CLEARLY_BETTER = 1.25  # the usual delay's misfit over another's, at which the other is taken

FEW_CASES = 20  # a week; added before taking a ratio, so that growth is not read into fewer
MOST_GROWTH = 0.5  # in logs, a week
DAMPING = 0.9  # of that growth, each day

RATIO_WEEKS, RATIO_MEMORY = 8, 0.5  # over which deaths are set against cases; the weight of each against the next
FEWEST_DAYS = 3 * WEEK  # of cases, for them to be used


class Lead(NamedTuple):
    """What cases suggest, by origin, place and horizon; NaN where a place had too few days of them."""

    lagged: np.ndarray  # the cases whose deaths fall in each week
    recent_lagged: np.ndarray  # the same in the last weeks, weighted; one column serves every horizon
    recent_deaths: np.ndarray  # and the deaths in those

    @property
    def ratio(self) -> np.ndarray:
        """Deaths a case. Half of each is added, so that a place with no deaths lately has a logarithm."""
        return (self.recent_deaths + 0.5) / (self.recent_lagged + 0.5)

    @property
    def weeks(self) -> np.ndarray:
        return self.ratio * self.lagged

    def of(self, places: np.ndarray) -> "Lead":
        """Return the lead of some places, by position."""
        return Lead(*(part[:, places] for part in self))


def _lost_in_pauses(reports: Counts) -> np.ndarray:
    """Return, by report, whether it ends a long pause without catching up, so that those days were never counted."""
    if not len(reports.deaths):
        return np.zeros(0, bool)
    first, last = reports.days[:-1], reports.days[1:]
    around = np.fmin(reports.rate(first - WEEK, first), reports.rate(last, last + WEEK))
    is_pause = reports.lengths > max(WEEK, 2 * np.median(reports.lengths))
    return is_pause & (reports.deaths < around * reports.lengths / 2)


def daily_rates(counts: Deaths) -> np.ndarray:
    """Return counts by day and place, each report shared among its days; NaN outside a place's usable reports.

    A backlog, a revision or a missing day takes the rate of the fortnight around it.
    """
    dates = counts.cumulative.index
    rates = np.full(counts.cumulative.shape, np.nan)
    for column, place in enumerate(counts.each()):
        if np.isfinite(place.totals).any():
            reports = screen(dates, place.totals, place.uncounted)
            reports = reports.setting_aside(_lost_in_pauses(reports))
            days = np.arange(reports.days[0] + 1, reports.days[-1] + 1)
            own = reports.rate(days - 1, days)
            rates[days, column] = np.where(np.isnan(own), reports.rate(days - 1 - WEEK, days + WEEK), own)
    return bridged(rates)


def since_the_first(cases: np.ndarray) -> np.ndarray:
    """Return the cases with NaN before each place's first, since those zeros may only mean that nobody counted."""
    return np.where(np.logical_or.accumulate(cases > 0), cases, np.nan)


def extended(cases: np.ndarray, days: int) -> np.ndarray:
    """Return cases by day and place for ``days`` days: level before a place's first, damped growth after its last."""
    known = np.isfinite(cases)
    first, last = first_true(known), last_true(known)
    running = np.nancumsum(cases, axis=0)
    now, week_ago, fortnight_ago = (on_rows(running, np.maximum(last - weeks * WEEK, 0)) for weeks in range(3))
    this_week, week_before = now - week_ago, week_ago - fortnight_ago
    growth = MOST_GROWTH * np.tanh(np.log((this_week + FEW_CASES) / (week_before + FEW_CASES)) / MOST_GROWTH)

    day = np.arange(days)[:, None]
    since_midweek = np.maximum(day - last, 0) + WEEK // 2
    damped_days = DAMPING * (1 - DAMPING**since_midweek) / (1 - DAMPING)
    later = this_week / WEEK * np.exp(growth / WEEK * damped_days)
    first_week = on_rows(running, np.minimum(first + WEEK - 1, len(cases) - 1))
    given = cases[np.minimum(day[:, 0], len(cases) - 1)]
    whole = np.where(day > last, later, np.where(day < first, first_week / WEEK, given))
    return np.where(known.sum(axis=0) > 2 * WEEK, whole, np.nan)


def delayed(cases: np.ndarray, mean: float) -> np.ndarray:
    """Return the cases convolved with a gamma delay to death of this ``mean``, by day and place."""
    days = np.arange(LONGEST_DELAY) + 0.5
    chances = days ** (DELAY_SHAPE - 1) * np.exp(-DELAY_SHAPE * days / mean)
    chances /= chances.sum()
    level_before = np.pad(cases, [(LONGEST_DELAY - 1, 0), (0, 0)], mode="edge")
    return np.column_stack([np.convolve(place, chances, "valid") for place in level_before.T])


def _last_weeks(lagged: np.ndarray, deaths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return both summed by week and place, latest week first, over the days on which deaths are known."""
    days = RATIO_WEEKS * WEEK
    latest_first = np.where(np.isfinite(deaths), [lagged[: len(deaths)], deaths], 0)[:, ::-1][:, :days]
    both = np.pad(latest_first, [(0, 0), (0, days - latest_first.shape[1]), (0, 0)])
    lagged_weeks, death_weeks = both.reshape(2, RATIO_WEEKS, WEEK, deaths.shape[1]).sum(axis=2)
    return lagged_weeks, death_weeks


def _misfit(cases: np.ndarray, deaths: np.ndarray, delay: float) -> np.ndarray:
    """Return, by place, how far the last weeks' deaths are from any fixed multiple of the lagged cases."""
    lagged, deaths = _last_weeks(delayed(extended(cases, len(cases)), delay), _once_cases_began(deaths, cases))
    weights = MEMORY ** np.arange(RATIO_WEEKS)
    expected = lagged * (weights @ deaths + 0.5) / (weights @ lagged + 0.5) + SHIFT
    errors = np.abs(np.log((deaths + SHIFT) / expected)) / np.sqrt(POISSON_EXCESS / expected + 2 * FIRST_DRIFT**2)
    return weights @ errors


def _once_cases_began(deaths: np.ndarray, cases: np.ndarray) -> np.ndarray:
    return np.where(np.logical_or.accumulate(np.isfinite(cases[: len(deaths)])), deaths, np.nan)


def _weeks_earlier(rates: np.ndarray, weeks: int) -> np.ndarray:
    """Return the rates as they stood then: each place's end is as far behind that day as it is behind today."""
    days = len(rates) - weeks * WEEK
    return np.where(np.arange(days)[:, None] <= last_true(np.isfinite(rates)) - weeks * WEEK, rates[:days], np.nan)


def lead(cases: np.ndarray, deaths: np.ndarray, saturday: int, origins: int, delay: float) -> Lead:
    """Return what cases suggest at each origin, from the ``daily_rates`` of cases and of deaths.

    ``saturday`` is the position of the day before the first week.
    """
    weights = RATIO_MEMORY ** np.arange(RATIO_WEEKS)
    deaths, made = _once_cases_began(deaths, cases), []
    for origin in range(origins):
        end = saturday - origin * WEEK + DAYS_FORECAST + 1
        lagged = delayed(extended(_weeks_earlier(cases, origin), end), delay)
        weeks = lagged[-DAYS_FORECAST:].reshape(-1, WEEK, cases.shape[1]).sum(axis=1).T
        lagged_weeks, death_weeks = _last_weeks(lagged, deaths[: len(deaths) - origin * WEEK])
        made.append((weeks, (weights @ lagged_weeks)[:, None], (weights @ death_weeks)[:, None]))
    return Lead(*(np.array(part) for part in zip(*made, strict=True)))


class Signal:
    """What every place's cases say of its deaths. The arguments are those of ``lead``.

    A place's lead and misfit owe nothing to the other places, so each delay is worked out once, for them all.
    """

    def __init__(self, cases: np.ndarray, deaths: np.ndarray, saturday: int, origins: int) -> None:
        self.lead = cache(partial(lead, cases, deaths, saturday, origins))
        self.misfit = cache(partial(_misfit, cases, deaths))

    def best_delay(self, places: np.ndarray, means: Sequence[float]) -> float:
        """Return the first of the ``means``, unless another fits clearly better, as a short one does with few tests."""
        misfits = np.array([np.nansum(self.misfit(mean)[places]) for mean in means])
        return means[int(misfits.argmin())] if misfits[0] > CLEARLY_BETTER * misfits.min() else means[0]
