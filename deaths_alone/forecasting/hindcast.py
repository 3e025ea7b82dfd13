"""Step 2: make the point forecast for today and for each earlier week, and set it beside the deaths that followed."""

from dataclasses import dataclass, fields, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from deaths_alone._cores import on_all_cores
from deaths_alone.forecasting.hubverse import HORIZONS
from deaths_alone.forecasting.point import DAYS_FORECAST, Forecaster, PointForecast
from deaths_alone.quality.checks import without_rejected_totals
from deaths_alone.rt.batch import FEWEST_DAYS
from sirdlib.deaths import DAY, WEEK, Deaths, first_true

REHEARSALS = 8  # earlier weeks
SECONDS_A_FIT = 2e-3  # roughly
MEMORY = 0.75  # the weight of each against the one after
FEWEST_A_WEEK = 4  # deaths; a place with fewer has no say in any other's forecast
HALF_SAY = 30  # the further deaths a week that give a place half the say of a very large one

SHIFT = 3  # added to counts before taking logs
POISSON_EXCESS = 1.5  # the variance of a small count's error over its mean: its own, and half as much from the level
FIRST_DRIFT, DRIFT = 0.1, 0.05  # the standard deviation of a log error without counting noise, and its rise each week


@dataclass(frozen=True, eq=False)
class Hindcasts:
    """Arrays by origin, place and horizon. Origin 0 is today, and origin r is r weeks earlier.

    Attributes
    ----------
    weeks
        The deaths expected in each whole week. Later steps replace these.
    level, dispersion, last
        As in ``PointForecast``, with one column that serves every horizon.
    so_far, to_come
        The deaths already reported in each week, and the share of its reports that is not.
    followed
        The rest of the week's deaths, as they turned out. NaN where that is not known by today.
    up_to_date
        False for a place whose reports ended over a week before the others'.
    """

    weeks: np.ndarray
    level: np.ndarray
    dispersion: np.ndarray
    last: np.ndarray
    so_far: np.ndarray
    to_come: np.ndarray
    followed: np.ndarray
    up_to_date: np.ndarray

    def of(self, places: np.ndarray | list[int]) -> "Hindcasts":
        """Return the hindcasts of some places, by position or by flags."""
        return Hindcasts(**{field.name: getattr(self, field.name)[:, places] for field in fields(self)})

    def moved(self, logs: np.ndarray) -> "Hindcasts":
        """Return the hindcasts with ``logs`` added to the log of each week's expected deaths."""
        return replace(self, weeks=self.weeks * np.exp(logs))

    @cached_property
    def median(self) -> np.ndarray:
        """The median of the deaths still to come in each week."""
        return self.to_come * self.weeks

    @cached_property
    def spread(self) -> np.ndarray:
        """The scale to expect of ``error``: from counting noise, and from the epidemic's own turns."""
        days = WEEK * self.to_come + 0.5
        counting = POISSON_EXCESS * (self.median + 0.5) + self.dispersion * self.median**2 / days
        weeks_ahead = HORIZONS - (self.last - 1) / WEEK  # counted from a Sunday, as the hub's were
        turning = FIRST_DRIFT + DRIFT * weeks_ahead
        return np.sqrt(counting / (self.median + SHIFT) ** 2 + turning**2)

    @cached_property
    def error(self) -> np.ndarray:
        """The log of the deaths that followed over the median, with ``SHIFT`` added to both."""
        return np.log((np.maximum(self.followed, 0) + SHIFT) / (self.median + SHIFT))

    @cached_property
    def seen(self) -> np.ndarray:
        """The weight of each error: less for older ones, and zero where there is none."""
        return np.isfinite(self.error) * MEMORY ** np.arange(len(self.weeks))[:, None, None]

    @cached_property
    def has_say(self) -> np.ndarray:
        """Whether a place may bear on the others. Empty, tiny and stale ones may not."""
        return self.up_to_date & (self.level >= FEWEST_A_WEEK) & (self.level[0] >= FEWEST_A_WEEK)

    @cached_property
    def say(self) -> np.ndarray:
        """A place's weight in an average over places."""
        excess = np.where(self.has_say, self.level - FEWEST_A_WEEK, 0)
        return excess / (excess + HALF_SAY)


def _split_weeks(outlook: PointForecast, daily: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return ``so_far``, ``to_come`` and ``followed``, from the deaths by place on each day of the four weeks.

    A day is in if it has a usable count. One that is missing, or on which the total fell, is still to come.
    """
    first_week = daily[:, :WEEK]
    is_in = (np.arange(1, WEEK + 1) <= outlook.last[:, None]) & (first_week >= 0)
    so_far, to_come = np.zeros_like(outlook.weeks), np.ones_like(outlook.weeks)
    so_far[:, 0] = np.where(is_in, first_week, 0).sum(axis=1)
    to_come[:, 0] = np.where(is_in, 0, outlook.weekday).sum(axis=1) / WEEK
    return so_far, to_come, daily.reshape(len(daily), -1, WEEK).sum(axis=2) - so_far


def _outlook_on(when: tuple[pd.Timestamp, pd.Timestamp], deaths: Deaths, forecaster: Forecaster) -> PointForecast:
    last_day, saturday = when
    return forecaster(deaths.between(last=last_day), saturday)


def run_hindcasts(
    deaths: Deaths, saturday: pd.Timestamp, forecaster: Forecaster, up_to_date: np.ndarray, *, share: bool = False
) -> Hindcasts:
    """Return the point forecasts of today and of each earlier week, beside the deaths that followed.

    Today is the last date of ``deaths``, and the first week begins after ``saturday``. ``share`` lets other cores help.
    That suits a forecaster that fits each place and keeps nothing between calls.
    """
    deaths, without_pauses = without_rejected_totals(deaths)
    dates, daily = deaths.cumulative.index, without_pauses.daily_spread
    first = first_true(deaths.cumulative.notna().to_numpy())
    made = []
    origins = range(len(dates) - 1, FEWEST_DAYS - 1, -WEEK)[: REHEARSALS + 1]
    seconds = SECONDS_A_FIT * len(deaths.places) * len(origins) if share else 0
    saturdays = [saturday - (dates[-1] - dates[origin]) for origin in origins]
    tasks = list(zip(dates[origins], saturdays, strict=True))
    outlooks = on_all_cores(partial(_outlook_on, deaths=deaths, forecaster=forecaster), tasks, "Forecasting", seconds)
    for origin, then, outlook in zip(origins, saturdays, outlooks, strict=True):
        days = daily.reindex(pd.date_range(then + DAY, periods=DAYS_FORECAST)).to_numpy().T
        weeks = np.where((origin - first >= FEWEST_DAYS)[:, None], outlook.weeks, np.nan)
        level = np.where(np.isnan(weeks[:, 0]), np.nan, outlook.level)
        by_place = (values[:, None] for values in (level, outlook.dispersion, outlook.last))
        made.append((weeks, *by_place, *_split_weeks(outlook, days), up_to_date[:, None]))
    return Hindcasts(*(np.array(part) for part in zip(*made, strict=True)))
