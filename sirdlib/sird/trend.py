"""Fit the SIRD model's path to one place's reports, by Gauss-Newton steps that each take one Kalman pass.

The states on day t are the logs of δγN I (deaths that the infectious will add a day), of δθN R (the
deaths expected on day t + 1) and of effective R, with the daily change in that last. A fifth adds
up the days of a report that covers several.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sirdlib.data.quality import Reports
from sirdlib.sird.kalman import STATES, smooth
from sirdlib.sird.model import Parameters

SUM, INFECTIOUS, DEATHS, LOG_R, SLOPE = range(STATES)

LEAD = 28  # days modelled before the first death, so that the starting state does not matter
REVERSION = 0.97  # of log R to zero
PERSISTENCE = 0.85  # of a change in log R
USUAL_SHOCK, USUAL_WEIGHT = 0.009, 3  # the prior on the shocks' size, and the degrees of freedom that it is worth
OUTLIER = 3.5  # standard deviations beyond which a report's weight falls
TOLERANCE, MOST_STEPS = 2e-3, 200


@dataclass(frozen=True, eq=False)
class Trend:
    """The most probable path from day ``first`` (which may precede the series) to the last usable report.

    Attributes
    ----------
    states, covariance
        By day; the second is the Laplace approximation.
    weekday
        Reported over actual deaths, by day modulo 7.
    shock
        σ, the standard deviation of the daily shock to the change in log R.
    dispersion
        κ: a day's count with mean m has variance m + κm².
    level
        All reported deaths over those of the path, which leaves out backlogs and revisions.
    """

    first: int
    states: np.ndarray
    covariance: np.ndarray
    weekday: np.ndarray
    shock: float
    dispersion: float
    level: float
    converged: bool

    @property
    def deaths(self) -> np.ndarray:
        """Expected deaths on each day, without the weekday pattern."""
        return np.exp(np.append(self.states[0, DEATHS], self.states[:-1, DEATHS]))

    def ahead(self, days: int, damping: float, parameters: Parameters) -> np.ndarray:
        """Expected deaths on the days that follow, if log R shrinks by the factor ``damping`` each day."""
        infectious, deaths, r = np.exp(self.states[-1, [INFECTIOUS, DEATHS, LOG_R]]).tolist()
        path = []
        for _ in range(days):
            path.append(deaths)
            deaths += parameters.theta * (infectious - deaths)
            infectious *= 1 + parameters.gamma * (r - 1)
            r **= damping
        return np.array(path)


def _linearise(states: np.ndarray, parameters: Parameters, transition: np.ndarray, offset: np.ndarray) -> None:
    """Fill in the model's derivatives along a path, and the amount by which the path misses each next day."""
    gamma, theta = parameters.gamma, parameters.theta
    new = gamma * np.exp(states[:, LOG_R])
    growth = 1 - gamma + new
    arriving = theta * np.exp(states[:, INFECTIOUS] - states[:, DEATHS])
    change = 1 - theta + arriving
    transition[:, INFECTIOUS, LOG_R] = new / growth
    transition[:, DEATHS, INFECTIOUS] = arriving / change
    transition[:, DEATHS, DEATHS] = (1 - theta) / change
    offset[:, INFECTIOUS] = states[:, INFECTIOUS] + np.log(growth)
    offset[:, DEATHS] = states[:, DEATHS] + np.log(change)
    offset[:, LOG_R] = REVERSION * states[:, LOG_R] + states[:, SLOPE]
    offset[:, SLOPE] = PERSISTENCE * states[:, SLOPE]
    offset[:-1] -= states[1:]


def _first_guess(days: int, report: np.ndarray, rates: np.ndarray, usable: np.ndarray) -> np.ndarray:
    known = np.flatnonzero(usable[report])
    daily = np.interp(np.arange(days), known, rates[report[known]])
    states = np.zeros((days, STATES))
    states[:, INFECTIOUS] = states[:, DEATHS] = np.log(gaussian_filter1d(daily, 5, mode="nearest") + 0.03)
    return states


def fit_trend(reports: Reports, parameters: Parameters) -> Trend:
    """Needs a timely report with a death in it. Smoothness, dispersion and weekdays are learned on the way."""
    with_deaths = np.flatnonzero(reports.timely & (reports.counts > 0))[0]
    first = int(reports.days[with_deaths]) - LEAD
    kept = reports.days[:-1] >= first
    # Unobserved spans before and after the reports put every day in exactly one span.
    edges = np.concatenate([[0], reports.days[:-1][kept] - first, reports.days[-1] - first + np.arange(2)])
    usable = np.concatenate([[False], reports.timely[kept], [False]])
    reported = np.concatenate([[np.nan], reports.counts[kept], [np.nan]])
    if edges[1] == 0:
        edges, usable, reported = edges[1:], usable[1:], reported[1:]
    counts, spans, starts, ends, days = np.where(usable, reported, 0), np.diff(edges), edges[:-1], edges[1:] - 1, edges[-1]
    report = np.repeat(np.arange(len(spans)), spans)
    day_of_week = (first + 1 + np.arange(days)) % 7
    continues = np.ones(days)
    continues[ends] = 0

    transition = np.zeros((days, STATES, STATES))
    transition[:, SUM, SUM] = continues
    transition[:, INFECTIOUS, INFECTIOUS] = transition[:, LOG_R, SLOPE] = 1
    transition[:, LOG_R, LOG_R], transition[:, SLOPE, SLOPE] = REVERSION, PERSISTENCE
    offset, loading, step = np.zeros((3, days, STATES))
    loading[:, SUM] = 1
    observed, precision = np.zeros((2, days))
    covariance = np.zeros((days, STATES, STATES))
    prior = np.diag([0, 0.25, 0, 0.6**2, 0.02**2])
    prior[INFECTIOUS : DEATHS + 1, INFECTIOUS : DEATHS + 1] += 5**2

    states = _first_guess(days, report, counts / spans, usable)
    prior_mean = states[0].copy()
    weekday, shock, dispersion, freedom = np.ones(7), USUAL_SHOCK, 0.1, 0.0
    pace, last_step = 1.0, np.zeros(days)
    for iteration in range(MOST_STEPS):
        daily = np.exp(states[:, DEATHS]) * weekday[day_of_week]
        expected, squares = np.add.reduceat(daily, starts), np.add.reduceat(daily**2, starts)
        share = daily / expected[report]
        variance, error = expected + dispersion * squares, counts - expected
        # Scaled like a deviance residual, so that one death where few are expected is no outlier.
        surprise = error**2 / (variance * np.maximum((counts + 1) / (expected + 1), 1) ** (2 / 3) + 0.5)
        trust = usable / np.maximum(np.sqrt(surprise) / OUTLIER, 1) if iteration > 2 else usable

        _linearise(states, parameters, transition, offset)
        transition[:, SUM, DEATHS], loading[:, DEATHS] = share * continues, share
        # Curvature at the larger of count and mean keeps a step from overshooting; the optimum is the same.
        curvature = expected * np.maximum(expected, (expected + counts) / 2 * (iteration < 4))
        observed[ends], precision[ends] = error * expected / curvature, trust * curvature / variance
        step[0], covariance[0] = prior_mean - states[0], prior
        freedom = smooth(transition, offset, shock**2, loading, observed, precision, step, covariance)
        step[:, SUM] = 0
        if step[:, LOG_R] @ last_step < -0.5 * (last_step @ last_step):
            pace = max(0.7 * pace, 0.1)
        last_step = step[:, LOG_R].copy()
        states += pace * np.clip(step, -1, 1)
        if iteration < 2:
            continue

        shocks = states[1:, SLOPE] - PERSISTENCE * states[:-1, SLOPE]
        new_shock = np.sqrt((shocks @ shocks + USUAL_WEIGHT * USUAL_SHOCK**2) / (freedom + USUAL_WEIGHT))
        pull = (trust * expected / variance)[report]
        ratio = (np.bincount(day_of_week, pull * share * counts[report], 7) + 5) / (
            np.bincount(day_of_week, pull * daily, 7) + 5 * weekday
        )
        weekday = weekday * ratio / np.mean(weekday * ratio)
        single = np.count_nonzero(usable & (spans < 7))
        residual_share = max(1 - (freedom + 2 + 6 * single / (single + 35)) / np.count_nonzero(usable), 0.3)
        sway = usable * squares / variance**2
        excess = sway @ ((trust * error) ** 2 / residual_share - expected)
        new_dispersion = min(max((excess + 25 * 0.05) / (sway @ squares + 25), 1e-5), 10)
        moved = max(
            np.abs(last_step).max(),
            np.abs(ratio - 1).max(),
            abs(new_shock / shock - 1) / 5,
            abs(new_dispersion - dispersion) / (dispersion + 0.01) / 5,
        )
        shock += pace * (new_shock - shock)
        dispersion += pace * (new_dispersion - dispersion)
        if moved < TOLERANCE:
            break

    set_aside = np.nansum((reported - expected)[~usable])
    level = max(1 + set_aside / expected[np.isfinite(reported)].sum(), 0.1)
    return Trend(first, states, covariance, weekday, float(shock), float(dispersion), level, bool(moved < TOLERANCE))
