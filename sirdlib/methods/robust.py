"""The robust inversion: the SIRD model fitted to the counts, with uncertainty, for each place."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from sirdlib.deaths import Deaths
from sirdlib.errors import TOO_FEW, require_range
from sirdlib.methods.notices import Notice
from sirdlib.methods.screening import Counts, screen
from sirdlib.methods.trend import DEATHS, INFECTIOUS, LOG_R, Trend, fit_trend
from sirdlib.sird.model import PAPER, Parameters

FEWEST_DEATHS = 12  # for any fit, and for R on a day, within a window around it
WINDOW_DAYS, WINDOW_AFTER = 21, 14  # that window's length, and how much of it follows the day
FEWEST_DAYS, FEWEST_REPORTS = 14, 3  # less cannot tell a trend from a weekday pattern or from noise
BAND_DEVIATIONS = ndtri(0.95)  # either side of the estimate, for a 90% band


@dataclass(frozen=True, eq=False)
class RobustInversion:
    """What deaths imply. Each table has dates down the side and a column for each place.

    Attributes
    ----------
    r0, r_effective, r_effective_low, r_effective_high
        The last two are a 90% band. NaN where deaths are too few.
    infectious, ever_infected
        Shares of the population; NaN if that is unknown.
    fitted
        Expected deaths a day, without the weekday pattern.
    learned
        By place: the ``shock`` (σ) that sets the smoothness, and the ``dispersion`` (1/k) of the counts.
    notices
        Warnings about the data and the fit, by place.
    problems
        Why a place has no estimate, by place.
    """

    r0: pd.DataFrame
    r_effective: pd.DataFrame
    r_effective_low: pd.DataFrame
    r_effective_high: pd.DataFrame
    infectious: pd.DataFrame
    ever_infected: pd.DataFrame
    fitted: pd.DataFrame
    learned: pd.DataFrame
    notices: dict[str, list[Notice]]
    problems: dict[str, str]


class _Paths(NamedTuple):
    """One place's column of each of those tables."""

    r0: np.ndarray
    r_effective: np.ndarray
    r_effective_low: np.ndarray
    r_effective_high: np.ndarray
    infectious: np.ndarray
    ever_infected: np.ndarray
    fitted: np.ndarray


def why_no_fit(counts: Counts) -> str | None:
    """The reason that these counts cannot be fitted, if there is one."""
    reports = counts.timely.sum()
    deaths, days = counts.deaths[counts.timely].sum(), counts.lengths[counts.timely].sum()
    if days < FEWEST_DAYS or reports < FEWEST_REPORTS:
        return (
            f"the series is too short: {reports} usable reports over {days} days, "
            f"and at least {FEWEST_REPORTS} over {FEWEST_DAYS} days are needed"
        )
    if not np.nan_to_num(counts.deaths).any():
        return "there are no new deaths"
    if deaths < FEWEST_DEATHS:
        return f"{TOO_FEW}: {deaths:g} usable, and at least {FEWEST_DEATHS} are needed to estimate R"
    return None


def _enough_deaths_around(days: np.ndarray, counts: Counts) -> np.ndarray:
    """Near the end the window keeps its length, so the last days are judged by the latest deaths."""
    until = np.minimum(days + WINDOW_AFTER, counts.days[-1])
    return counts.timely_between(counts.deaths, until - WINDOW_DAYS, until) >= FEWEST_DEATHS


def _paths(trend: Trend, counts: Counts, people: float, parameters: Parameters) -> _Paths:
    """The results on each day from the first report to the last."""
    days = np.arange(counts.days[0], counts.days[-1] + 1)

    def by_day(values: np.ndarray, before_the_trend: float) -> np.ndarray:
        return np.where(days >= trend.first, values[np.maximum(days - trend.first, 0)], before_the_trend)

    fitted = by_day(trend.deaths, 0)
    dead = counts.earlier + trend.level * np.cumsum(np.where(days > days[0], fitted, 0))
    infectious = trend.level * by_day(np.exp(trend.states[:, INFECTIOUS]), 0) / parameters.gamma
    resolving = trend.level * by_day(np.exp(trend.states[:, DEATHS]), 0) / parameters.theta
    # All three count people who die. Each stands for 1/δ infected.
    ever_infected = (dead + resolving + infectious) / (parameters.delta * people)
    possible = ever_infected < 1
    ever_infected = np.where(possible, ever_infected, np.nan)

    log_r = np.where(_enough_deaths_around(days, counts), by_day(trend.states[:, LOG_R], np.nan), np.nan)
    margin = BAND_DEVIATIONS * by_day(np.sqrt(trend.covariance[:, LOG_R, LOG_R]), np.nan)
    return _Paths(
        r0=np.exp(log_r) / (1 - ever_infected),
        r_effective=np.exp(log_r),
        r_effective_low=np.exp(log_r - margin),
        r_effective_high=np.exp(log_r + margin),
        infectious=np.where(possible, infectious / (parameters.delta * people), np.nan),
        ever_infected=ever_infected,
        fitted=fitted,
    )


def _notices_on_fit(trend: Trend, paths: _Paths, dates: pd.DatetimeIndex, people: float) -> list[Notice]:
    notices = []
    if not trend.converged:
        finding, remedy = "The fit did not converge.", "Its estimates cannot be trusted."
        notices.append(Notice("not converged", dates[0], dates[-1], finding, remedy))
    withheld = np.isnan(paths.ever_infected)
    if np.isfinite(people) and withheld[-1]:
        first = dates[withheld.argmax()]
        finding = f"From {first:%Y-%m-%d} the deaths imply more infections than people."
        remedy = "No shares are given; check the population and the death rate."
        notices.append(Notice("saturated", first, dates[-1], finding, remedy))
    return notices


def invert_robust(deaths: Deaths, parameters: Parameters = PAPER, *, death_multiplier: float = 1) -> RobustInversion:
    """Effective R with a 90% band, and infections, by date and place.

    Parameters
    ----------
    deaths
        One place or many. Gaps, weekly totals, backlogs and revisions are allowed.
    parameters
        γ, θ and δ.
    death_multiplier
        Actual over reported deaths. It scales infections, and leaves effective R and its band alone.

    Returns
    -------
    RobustInversion
        Faults in the data are in its ``notices``. A place that cannot be estimated is named in its
        ``problems``, and the rest go on.
    """
    require_range("the death multiplier", death_multiplier, 0, above=True)
    dates, places = deaths.cumulative.index, deaths.cumulative.columns
    arrays = {name: np.full((len(dates), len(places)), np.nan, order="F") for name in _Paths._fields}
    learned = np.full((len(places), 2), np.nan)
    notices, problems = {}, {}
    people = deaths.population.to_numpy() / death_multiplier  # those of whom the reported deaths are all the deaths

    for column, place in enumerate(deaths.each()):
        if np.isnan(place.totals).all():
            problems[place.name] = "it has no counts"
            continue
        counts = screen(dates, place.totals, place.uncounted)
        notices[place.name] = counts.notices
        if problem := why_no_fit(counts):
            problems[place.name] = problem
            continue

        trend = fit_trend(counts, parameters)
        paths = _paths(trend, counts, people[column], parameters)
        reported_days = slice(counts.days[0], counts.days[-1] + 1)
        for name, path in paths._asdict().items():
            arrays[name][reported_days, column] = path
        learned[column] = trend.shock, trend.noise.dispersion
        notices[place.name] += _notices_on_fit(trend, paths, dates[reported_days], people[column])
        if np.isnan(paths.r_effective).all():
            problems[place.name] = f"{TOO_FEW}: never {FEWEST_DEATHS} within three weeks, which R needs"

    return RobustInversion(
        **{name: pd.DataFrame(values, dates, places, copy=False) for name, values in arrays.items()},
        learned=pd.DataFrame(learned, places, ["shock", "dispersion"]),
        notices=notices,
        problems=problems,
    )
