"""Recover the contact rate from deaths (section 4), for many places at once."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from sirdlib.data.deaths import Deaths, first_and_last
from sirdlib.errors import TOO_FEW, InputError, require_range
from sirdlib.sird.model import PAPER, Parameters
from sirdlib.sird.smoothing import centred_mean, hp_filter

LOOK_AHEAD = 3  # β on a day needs the deaths of the three days after it


@dataclass(frozen=True)
class InversionSettings:
    """How deaths are smoothed and which days are used.

    Attributes
    ----------
    window
        Days in the centred mean of cumulative deaths. Odd; 1 turns it off.
    smoothing
        The HP filter's penalty. 0 turns it off.
    trim
        Days dropped from the end, where the filter is least reliable.
    floor
        The least R0 reported.
    start_per_million
        Smoothed daily deaths per million at which a place's estimates begin. Inferred.
    initial_susceptible
        The share susceptible on that day. Inferred.
    """

    window: int = 5
    smoothing: float = 200
    trim: int = 5
    floor: float = 0.2
    start_per_million: float = 0.5
    initial_susceptible: float = 0.99

    def __post_init__(self) -> None:
        for name in ("smoothing", "trim", "floor", "start_per_million"):
            require_range(name, getattr(self, name), 0)
        require_range("initial_susceptible", self.initial_susceptible, 0, 1, above=True)
        if not isinstance(self.window, int) or self.window < 1 or self.window % 2 == 0:
            raise InputError(f"window must be an odd, positive number of days, not {self.window}")
        if not isinstance(self.trim, int):
            raise InputError(f"trim must be a whole number of days, not {self.trim}")

    @property
    def days_lost(self) -> int:
        """Days between the last estimate and the last report."""
        return self.window // 2 + LOOK_AHEAD + self.trim


PAPER_SETTINGS = InversionSettings()


@dataclass(frozen=True, eq=False)
class Inversion:
    """What deaths imply. Each table has dates down the side and a column for each place.

    Attributes
    ----------
    r0, r_effective, infectious, susceptible
        NaN outside a place's ``start`` to ``today``. The last two are shares of the population.
    cumulative, daily, smoothed
        Deaths per million: after the moving average, differenced, and then HP-filtered.
    start, today
        The first and last day with an estimate, by place.
    problems
        Why a place has no estimate, by place.
    """

    r0: pd.DataFrame
    r_effective: pd.DataFrame
    infectious: pd.DataFrame
    susceptible: pd.DataFrame
    cumulative: pd.DataFrame
    daily: pd.DataFrame
    smoothed: pd.DataFrame
    start: pd.Series
    today: pd.Series
    parameters: Parameters
    problems: dict[str, str] = field(default_factory=dict)

    @property
    def beta(self) -> pd.DataFrame:
        return self.r0 * self.parameters.gamma

    @property
    def ever_infected(self) -> pd.DataFrame:
        return 1 - self.susceptible

    def summary(self) -> pd.DataFrame:
        """The first six columns of Table 1: deaths per million, and the infectious in percent."""
        return pd.DataFrame(
            {
                "deaths": self.cumulative.iloc[-1],
                "r0_initial": self.r0.bfill().iloc[0],
                "r0_today": self.r0.ffill().iloc[-1],
                "r_effective_today": self.r_effective.ffill().iloc[-1],
                "infectious_peak": 100 * self.infectious.max(),
                "infectious_today": 100 * self.infectious.ffill().iloc[-1],
            }
        )


class Flows(NamedTuple):
    infectious: np.ndarray
    infections: np.ndarray  # new ones, between this day and the next


def implied_flows(daily: np.ndarray, parameters: Parameters) -> Flows:
    """Equations (8) and (2) solved from daily deaths, for all but their last three days."""
    gamma, theta, delta = parameters.gamma, parameters.theta, parameters.delta
    infectious = (np.diff(daily[1:], axis=0) / theta + daily[1:-1]) / (delta * gamma)
    return Flows(infectious[:-1], infectious[1:] - (1 - gamma) * infectious[:-1])


def invert(deaths: Deaths, parameters: Parameters = PAPER, settings: InversionSettings = PAPER_SETTINGS) -> Inversion:
    """The paper's estimate of R0, effective R and infections, by date and place.

    A place's estimates end on the day before its deaths first imply something impossible, such as
    negative new infections. A place with no estimate is named in ``problems``; if that is every
    place, the reason is raised as an ``InputError``.
    """
    inversion = invert_each(deaths, parameters, settings)
    if len(inversion.problems) == len(deaths.places):
        raise InputError(f"cannot estimate {deaths.places[0]}: {inversion.problems[deaths.places[0]]}")
    return inversion


def invert_each(deaths: Deaths, parameters: Parameters, settings: InversionSettings = PAPER_SETTINGS) -> Inversion:
    """As ``invert``, even if no place has an estimate."""
    dates, places = deaths.cumulative.index, deaths.cumulative.columns
    if len(dates) < settings.days_lost + 2:
        raise InputError(
            f"the series is too short: {len(dates)} days, and the inversion needs {settings.days_lost + 2}"
        )
    per_million = deaths.cumulative.to_numpy(dtype=float) * (1e6 / deaths.population.to_numpy())
    cumulative = centred_mean(per_million, settings.window)
    daily = np.diff(cumulative, axis=0, prepend=cumulative[:1])
    smoothed = hp_filter(daily, settings.smoothing)

    days = len(dates) - settings.days_lost
    infectious, infections = (flow[:days] for flow in implied_flows(smoothed / 1e6, parameters))
    begun = np.logical_or.accumulate(smoothed[:days] >= settings.start_per_million)
    counted = infections * begun
    susceptible = settings.initial_susceptible - (np.cumsum(counted, axis=0) - counted)
    possible = (infectious > 0) & (infections >= 0) & (susceptible > infections)
    valid = begun & ~np.logical_or.accumulate(begun & ~possible)
    infectious, susceptible = np.where(valid, infectious, np.nan), np.where(valid, susceptible, np.nan)
    r_effective = infections / (parameters.gamma * infectious)

    found, (first, last) = valid.any(axis=0), first_and_last(valid)
    problems = {
        places[i]: _why_not(per_million[:, i], deaths.population.iloc[i], begun[-1, i], settings)
        for i in np.flatnonzero(~found)
    }

    def table(values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, dates[: len(values)], places, copy=False)

    return Inversion(
        r0=table(np.maximum(r_effective / susceptible, settings.floor)),
        r_effective=table(r_effective),
        infectious=table(infectious),
        susceptible=table(susceptible),
        cumulative=table(cumulative),
        daily=table(daily),
        smoothed=table(smoothed),
        start=pd.Series(dates[first], places).where(found),
        today=pd.Series(dates[last], places).where(found),
        parameters=parameters,
        problems=problems,
    )


def _why_not(per_million: np.ndarray, population: float, begun: bool, settings: InversionSettings) -> str:
    if np.isnan(population):
        return "its population is not known"
    if np.isnan(per_million).any():
        return "some days have no report, and the paper's method needs them all"
    if not per_million.any():
        return "there are no deaths"
    if not begun:
        return (
            f"{TOO_FEW}: smoothed, they do not reach {settings.start_per_million:g} per million a day "
            f"before the last {settings.days_lost} days"
        )
    return "from the first day, its deaths imply negative infections or more than the population"
