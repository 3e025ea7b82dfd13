"""Fit the SIRD model's path to one place's reports, by Gauss-Newton steps that each take one Kalman pass.

The states on day t are the logs of δγN I (deaths that the infectious will add a day), of δθN R (the
deaths expected on day t + 1) and of effective R, with the daily change in that last. A fifth adds
up the days of a report that covers several.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sirdlib.data.quality import Reports
from sirdlib.sird.model import Parameters

SUM, INFECTIOUS, DEATHS, LOG_R, SLOPE = range(5)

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
        1/k: a day's count with mean μ has variance μ + μ²/k.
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


class _Counts:
    """One place's reports, laid over the days of the path so that each day lies in exactly one span."""

    def __init__(self, reports: Reports) -> None:
        with_deaths = np.flatnonzero(reports.timely & (reports.counts > 0))[0]
        self.first = int(reports.days[with_deaths]) - LEAD
        kept = reports.days[:-1] > self.first
        # The spans before and after the reports are unobserved.
        edges = np.concatenate([[self.first], reports.days[:-1][kept], reports.days[-1] + np.arange(2)]) - self.first
        self.usable = np.concatenate([[False], reports.timely[kept], [False]])
        self.reported = np.concatenate([[np.nan], reports.counts[kept], [np.nan]])
        self.observed = np.where(self.usable, self.reported, 0)
        self.lengths, self.starts, self.ends, self.days = np.diff(edges), edges[:-1], edges[1:] - 1, edges[-1]
        self.span = np.repeat(np.arange(len(self.lengths)), self.lengths)
        self.day_of_week = (self.first + 1 + np.arange(self.days)) % 7
        self.weekday, self.dispersion = np.ones(7), 0.1

    def first_guess(self) -> np.ndarray:
        known = np.flatnonzero(self.usable[self.span])
        daily = np.interp(np.arange(self.days), known, (self.observed / self.lengths)[self.span[known]])
        states = np.zeros((self.days, SLOPE + 1))
        states[:, INFECTIOUS] = states[:, DEATHS] = np.log(gaussian_filter1d(daily, 5, mode="nearest") + 0.03)
        return states

    def compare(self, states: np.ndarray, *, distrust: bool) -> None:
        """Work out each report's mean, variance and weight along a path."""
        self.daily = np.exp(states[:, DEATHS]) * self.weekday[self.day_of_week]
        self.expected = np.add.reduceat(self.daily, self.starts)
        self.squares = np.add.reduceat(self.daily**2, self.starts)
        self.share = self.daily / self.expected[self.span]
        self.variance, self.error = self.expected + self.dispersion * self.squares, self.observed - self.expected
        # Scaled like a deviance residual, so that one death where few are expected is no outlier.
        skew = np.maximum((self.observed + 1) / (self.expected + 1), 1) ** (2 / 3)
        surprise = np.abs(self.error) / np.sqrt(self.variance * skew + 0.5)
        self.trust = self.usable / np.maximum(distrust * surprise / OUTLIER, 1)

    def learn(self, freedom: float, pace: float) -> float:
        """Update the weekday pattern and the dispersion, each under a weak prior. Returns how far they moved."""
        weight = (self.trust * self.expected / self.variance)[self.span]
        seen = np.bincount(self.day_of_week, weight * self.share * self.observed[self.span], 7)
        ratio = (seen + 5) / (np.bincount(self.day_of_week, weight * self.daily, 7) + 5 * self.weekday)
        self.weekday = self.weekday * ratio / np.mean(self.weekday * ratio)

        # Residuals understate the noise by the degrees of freedom spent on the path and the weekdays.
        short = np.count_nonzero(self.usable & (self.lengths < 7))
        unspent = max(1 - (freedom + 2 + 6 * short / (short + 35)) / np.count_nonzero(self.usable), 0.3)
        sway = self.usable * self.squares / self.variance**2
        excess = sway @ ((self.trust * self.error) ** 2 / unspent - self.expected)
        change = min(max((excess + 25 * 0.05) / (sway @ self.squares + 25), 1e-5), 10) - self.dispersion
        self.dispersion += pace * change
        return max(np.abs(ratio - 1).max(), abs(change) / (self.dispersion + 0.01) / 5)

    def level(self) -> float:
        set_aside = np.nansum((self.reported - self.expected)[~self.usable])
        return max(1 + set_aside / self.expected[np.isfinite(self.reported)].sum(), 0.1)


def fit_trend(reports: Reports, parameters: Parameters) -> Trend:
    """Needs a timely report with a death in it. Smoothness, dispersion and weekdays are learned on the way."""
    from sirdlib.sird.kalman import STATES, smooth  # numba is slow to import, and only a fit needs it

    counts = _Counts(reports)
    days, ends = counts.days, counts.ends
    continues = np.append(np.diff(counts.span) == 0, False)
    transition, covariance = np.zeros((2, days, STATES, STATES))
    transition[:, SUM, SUM] = continues
    transition[:, INFECTIOUS, INFECTIOUS] = transition[:, LOG_R, SLOPE] = 1
    transition[:, LOG_R, LOG_R], transition[:, SLOPE, SLOPE] = REVERSION, PERSISTENCE
    offset, loading, step = np.zeros((3, days, STATES))
    loading[:, SUM] = 1
    observed, precision, last_step = np.zeros((3, days))
    prior = np.diag([0, 0.5, 0, 0.6, 0.02]) ** 2
    prior[INFECTIOUS : DEATHS + 1, INFECTIOUS : DEATHS + 1] += 5**2  # their common level is all but unknown

    states = counts.first_guess()
    prior_mean, shock, pace, moved = states[0].copy(), USUAL_SHOCK, 1.0, np.inf
    for iteration in range(MOST_STEPS):
        counts.compare(states, distrust=iteration > 2)
        _linearise(states, parameters, transition, offset)
        transition[:, SUM, DEATHS], loading[:, DEATHS] = counts.share * continues, counts.share
        # More curvature keeps the first steps from overshooting, and does not move the optimum.
        scale = counts.expected + np.maximum(counts.error, 0) / 2 * (iteration < 4)
        observed[ends], precision[ends] = counts.error / scale, counts.trust * counts.expected * scale / counts.variance
        step[0], covariance[0] = prior_mean - states[0], prior
        freedom = smooth(transition, offset, shock**2, loading, observed, precision, step, covariance)
        step[:, SUM] = 0
        if step[:, LOG_R] @ last_step < -0.5 * (last_step @ last_step):  # it is swinging to and fro
            pace = max(0.7 * pace, 0.1)
        last_step = step[:, LOG_R].copy()
        states += pace * np.clip(step, -1, 1)
        if iteration >= 2:
            shocks = states[1:, SLOPE] - PERSISTENCE * states[:-1, SLOPE]
            energy = float(shocks @ shocks) + USUAL_WEIGHT * USUAL_SHOCK**2
            change = (energy / (freedom + USUAL_WEIGHT)) ** 0.5 - shock
            shock += pace * change
            moved = max(counts.learn(freedom, pace), np.abs(last_step).max(), abs(change) / shock / 5)
            if moved < TOLERANCE:
                break
    learned = counts.weekday, shock, counts.dispersion, counts.level()
    return Trend(counts.first, states, covariance, *learned, converged=bool(moved < TOLERANCE))
