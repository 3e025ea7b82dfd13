"""The robust inversion: the SIRD model fitted to the counts, with uncertainty, for each place."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from sirdlib.data.deaths import Deaths
from sirdlib.data.quality import Notice, Reports, screen
from sirdlib.errors import TOO_FEW, require_range
from sirdlib.sird.model import PAPER, Parameters
from sirdlib.sird.trend import DEATHS, INFECTIOUS, LOG_R, Trend, fit_trend

FEWEST_DEATHS = 12  # for any fit, and for R on a day, within WINDOW of it
WINDOW = (-7, 14)
FEWEST_DAYS, FEWEST_REPORTS = 14, 3
_Z = ndtri(0.95)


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


def why_no_fit(reports: Reports) -> str | None:
    deaths, days = reports.counts[reports.timely].sum(), np.diff(reports.days)[reports.timely].sum()
    if days < FEWEST_DAYS or reports.timely.sum() < FEWEST_REPORTS:
        return (
            f"the series is too short: {reports.timely.sum()} usable reports over {days} days, "
            f"and at least {FEWEST_REPORTS} over {FEWEST_DAYS} days are needed"
        )
    if not np.nan_to_num(reports.counts).any():
        return "there are no new deaths"
    if deaths < FEWEST_DEATHS:
        return f"{TOO_FEW}: {deaths:g} usable, and at least {FEWEST_DEATHS} are needed to estimate R"
    return None


def _paths(trend: Trend, reports: Reports, people: float, parameters: Parameters) -> np.ndarray:
    """The first seven tables of ``RobustInversion``, for each day of the trend."""
    day = trend.first + np.arange(len(trend.states))
    per_death = 1 / (parameters.delta * people)
    infectious = trend.level * per_death * np.exp(trend.states[:, INFECTIOUS]) / parameters.gamma
    resolving = trend.level * per_death * np.exp(trend.states[:, DEATHS]) / parameters.theta
    dead = reports.earlier + trend.level * np.cumsum(trend.deaths * (day > reports.days[0]))
    ever = per_death * dead + resolving + infectious

    # Near the end the window keeps its length, so the last days are judged by the latest deaths.
    until = np.minimum(day + WINDOW[1], reports.days[-1])
    nearby = reports.timely_between(reports.counts, until - np.ptp(WINDOW), until)
    log_r = np.where(nearby >= FEWEST_DEATHS, trend.states[:, LOG_R], np.nan)
    margin = _Z * np.sqrt(trend.covariance[:, LOG_R, LOG_R])
    r, low, high = np.exp([log_r, log_r - margin, log_r + margin])
    ever, infectious = np.where(ever < 1, [ever, infectious], np.nan)
    return np.array([r / (1 - ever), r, low, high, infectious, ever, trend.deaths])


def invert_robust(deaths: Deaths, parameters: Parameters = PAPER, *, death_multiplier: float = 1) -> RobustInversion:
    """Effective R with a 90% band, and infections, by date and place.

    Gaps, weekly totals, backlogs and revisions are allowed, and reported in ``notices``. A place that
    cannot be estimated is named in ``problems``, and the rest go on.

    Parameters
    ----------
    death_multiplier
        Actual over reported deaths. It scales infections, and leaves effective R and its band alone.
    """
    require_range("the death multiplier", death_multiplier, 0, above=True)
    dates, places = deaths.cumulative.index, deaths.cumulative.columns
    tables, learned = np.full((7, len(places), len(dates)), np.nan), np.full((len(places), 2), np.nan)
    notices, problems = {}, {}
    people = deaths.population.to_numpy() / death_multiplier
    for column, (place, totals, uncounted) in enumerate(deaths.each()):
        if np.isnan(totals).all():
            problems[place] = "it has no counts"
            continue
        reports = screen(dates, totals, uncounted)
        found = notices[place] = reports.notices
        if problem := why_no_fit(reports):
            problems[place] = problem
            continue
        trend = fit_trend(reports, parameters)
        start, stop = max(trend.first, reports.days[0]), reports.days[-1] + 1
        paths = tables[:, column]
        paths[:, start:stop] = _paths(trend, reports, people[column], parameters)[:, start - trend.first :]
        before = np.array([0, reports.earlier / parameters.delta]) / people[column]
        paths[4:, reports.days[0] : start] = np.append(np.where(before < 1, before, np.nan), 0)[:, None]
        learned[column] = trend.shock, trend.dispersion

        if np.isnan(paths[1]).all():
            problems[place] = f"{TOO_FEW}: never {FEWEST_DEATHS} within three weeks, which R needs"
        if not trend.converged:
            message = "The fit did not converge.", "Its estimates cannot be trusted."
            found.append(Notice("not converged", dates[start], dates[stop - 1], *message))
        if np.isfinite(people[column]) and np.isnan(paths[5, stop - 1]):
            first = dates[start + np.isnan(paths[5, start:]).argmax()]
            message = (
                f"From {first:%Y-%m-%d} the deaths imply more infections than people.",
                "No shares are given; check the population and the death rate.",
            )
            found.append(Notice("saturated", first, dates[stop - 1], *message))
    r0, r, low, high, infectious, ever, fitted = (pd.DataFrame(table.T, dates, places, copy=False) for table in tables)
    constants = pd.DataFrame(learned, places, ["shock", "dispersion"])
    return RobustInversion(r0, r, low, high, infectious, ever, fitted, constants, notices, problems)
