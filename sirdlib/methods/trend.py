"""Fit the SIRD model's path to one place's counts, by Gauss-Newton steps that each take one Kalman pass.

The states on day t are the logs of J = δγN I (deaths that the infectious will add a day), of d = δθN R
(the deaths expected on day t + 1) and of effective R, and v, the daily change in that last:

    log J'  = log J + log(1 - γ + γ Re)
    log d'  = log d + log(1 - θ + θ J / d)
    log Re' = REVERSION log Re + v
    v'      = PERSISTENCE v + σ z

where z is a standard normal shock. A fifth state adds up the days of a report that covers several.
"""

from dataclasses import dataclass

import numpy as np

from sirdlib.methods.kalman import STATES, LinearModel, smooth
from sirdlib.methods.reporting import FIRST_NOISE, Comparison, Noise, Spans
from sirdlib.methods.screening import Counts
from sirdlib.sird.model import Parameters

SUM, INFECTIOUS, DEATHS, LOG_R, SLOPE = range(STATES)

LEAD = 28  # days modelled before the first death, so that the starting state does not matter
REVERSION = 0.97  # of log R to zero: a level lasts about a month
PERSISTENCE = 0.85  # of a change in log R: a trend lasts about a week
USUAL_SHOCK, USUAL_WEIGHT = 0.009, 3  # the prior on σ, and the degrees of freedom that it is worth

# The prior's standard deviations on the first day.
FIRST_LEVEL = 5  # of log J and log d together, which is all but unknown
FIRST_GAP = 0.5  # of log J beside log d
FIRST_LOG_R = 0.6  # R is likely between a third and three
FIRST_SLOPE = 0.02

# The first guess is rough, so each refinement waits for a few steps.
LEARN_FROM, DISTRUST_FROM, CAUTIOUS_UNTIL = 2, 3, 4
LONGEST_STEP = 1  # in any log, since the linearisation holds only nearby
SWING = -0.5  # a step that undoes this share of the one before is swinging to and fro
SLOWING, SLOWEST_PACE = 0.7, 0.1  # and then the steps are shortened
TOLERANCE, MOST_STEPS = 2e-3, 200
VARIANCE_LENIENCY = 5  # σ and 1/k may move by this many times the tolerance, since R hardly depends on them
NEGLIGIBLE_DISPERSION = 0.01


@dataclass(frozen=True, eq=False)
class Trend:
    """The most probable path from day ``first`` (which may precede the series) to the last usable report.

    Attributes
    ----------
    states, covariance
        By day; the second is the Laplace approximation.
    noise
        The weekday pattern and the dispersion of the counts.
    shock
        σ, the standard deviation of the daily shock to the change in log R.
    level
        All reported deaths over those of the path, which leaves out backlogs and revisions.
    """

    first: int
    states: np.ndarray
    covariance: np.ndarray
    noise: Noise
    shock: float
    level: float
    converged: bool

    @property
    def deaths(self) -> np.ndarray:
        """Expected deaths on each day, without the weekday pattern."""
        tomorrow = np.exp(self.states[:, DEATHS])
        return np.append(tomorrow[0], tomorrow[:-1])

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


def advance(states: np.ndarray, parameters: Parameters) -> tuple[np.ndarray, np.ndarray]:
    """The module's four equations, without the shock: each day's next states, and their derivatives by today's."""
    gamma, theta = parameters.gamma, parameters.theta
    new_infections = gamma * np.exp(states[:, LOG_R])
    infectious_growth = 1 - gamma + new_infections
    newly_resolving = theta * np.exp(states[:, INFECTIOUS] - states[:, DEATHS])
    deaths_growth = 1 - theta + newly_resolving

    following = np.zeros_like(states)
    following[:, INFECTIOUS] = states[:, INFECTIOUS] + np.log(infectious_growth)
    following[:, DEATHS] = states[:, DEATHS] + np.log(deaths_growth)
    following[:, LOG_R] = REVERSION * states[:, LOG_R] + states[:, SLOPE]
    following[:, SLOPE] = PERSISTENCE * states[:, SLOPE]

    derivatives = np.zeros((len(states), STATES, STATES))
    derivatives[:, INFECTIOUS, INFECTIOUS] = 1
    derivatives[:, INFECTIOUS, LOG_R] = new_infections / infectious_growth
    derivatives[:, DEATHS, INFECTIOUS] = newly_resolving / deaths_growth
    derivatives[:, DEATHS, DEATHS] = (1 - theta) / deaths_growth
    derivatives[:, LOG_R, LOG_R] = REVERSION
    derivatives[:, LOG_R, SLOPE] = 1
    derivatives[:, SLOPE, SLOPE] = PERSISTENCE
    return following, derivatives


def linearised(
    states: np.ndarray, spans: Spans, fit: Comparison, shock: float, parameters: Parameters, *, cautious: bool
) -> LinearModel:
    """The model for a small step away from ``states``, in which each report observes its own relative error."""
    offset, transition = advance(states, parameters)
    offset[:-1] -= states[1:]  # by how much the path misses each next day

    # A step in log d moves a report's log mean by that day's share of it. SUM carries the span's earlier days.
    transition[:, SUM, SUM] = 1
    transition[:, SUM, DEATHS] = fit.share
    transition[spans.ends, SUM] = 0
    loading = np.zeros_like(states)
    loading[:, SUM] = 1
    loading[:, DEATHS] = fit.share

    scale = fit.expected
    if cautious:  # more curvature keeps a step from overshooting, and does not move the optimum
        scale = scale + np.maximum(fit.error, 0) / 2
    observed, precision = np.zeros(spans.days), np.zeros(spans.days)
    observed[spans.ends] = fit.error / scale
    precision[spans.ends] = fit.trust * fit.expected * scale / fit.variance
    return LinearModel(transition, offset, shock**2, loading, observed, precision)


def _first_covariance() -> np.ndarray:
    covariance = np.zeros((STATES, STATES))
    both = np.ix_([INFECTIOUS, DEATHS], [INFECTIOUS, DEATHS])
    covariance[both] = FIRST_LEVEL**2
    covariance[INFECTIOUS, INFECTIOUS] += FIRST_GAP**2
    covariance[LOG_R, LOG_R] = FIRST_LOG_R**2
    covariance[SLOPE, SLOPE] = FIRST_SLOPE**2
    return covariance


def _shock_size(states: np.ndarray, freedom: float) -> float:
    """σ² = Σ shocks² / their effective degrees of freedom, with the prior added to both."""
    shocks = states[1:, SLOPE] - PERSISTENCE * states[:-1, SLOPE]
    return ((float(shocks @ shocks) + USUAL_WEIGHT * USUAL_SHOCK**2) / (freedom + USUAL_WEIGHT)) ** 0.5


def _learn_noise(spans: Spans, fit: Comparison, noise: Noise, freedom: float, pace: float) -> tuple[Noise, float]:
    """Better values for the weekday pattern and the dispersion, and how far they moved."""
    correction = spans.weekday_correction(fit, noise)
    weekday = noise.weekday * correction
    change = spans.dispersion(fit, freedom) - noise.dispersion
    learned = Noise(weekday / weekday.mean(), noise.dispersion + pace * change)
    relative_change = abs(change) / (learned.dispersion + NEGLIGIBLE_DISPERSION)
    return learned, max(np.abs(correction - 1).max(), relative_change / VARIANCE_LENIENCY)


def fit_trend(counts: Counts, parameters: Parameters) -> Trend:
    """Needs a timely report with a death in it. Smoothness, dispersion and weekdays are learned on the way."""
    spans = Spans(counts, LEAD)
    states = np.zeros((spans.days, STATES))
    states[:, INFECTIOUS] = states[:, DEATHS] = np.log(spans.first_guess())
    first_mean, first_covariance = states[0].copy(), _first_covariance()
    noise, shock = FIRST_NOISE, USUAL_SHOCK
    pace, last_step, converged = 1.0, np.zeros(spans.days), False

    for iteration in range(MOST_STEPS):
        fit = spans.compare(np.exp(states[:, DEATHS]), noise, distrust_outliers=iteration >= DISTRUST_FROM)
        model = linearised(states, spans, fit, shock, parameters, cautious=iteration < CAUTIOUS_UNTIL)
        step, covariance, freedom = smooth(model, first_mean - states[0], first_covariance)
        step[:, SUM] = 0  # it served this pass only
        if step[:, LOG_R] @ last_step < SWING * (last_step @ last_step):
            pace = max(SLOWING * pace, SLOWEST_PACE)
        last_step = step[:, LOG_R]
        states += pace * np.clip(step, -LONGEST_STEP, LONGEST_STEP)
        if iteration < LEARN_FROM:
            continue

        shock_change = _shock_size(states, freedom) - shock
        shock += pace * shock_change
        noise, noise_moved = _learn_noise(spans, fit, noise, freedom, pace)
        shock_moved = abs(shock_change) / shock / VARIANCE_LENIENCY
        if max(np.abs(last_step).max(), noise_moved, shock_moved) < TOLERANCE:
            converged = True
            break
    return Trend(spans.first, states, covariance, noise, shock, spans.level(fit), converged)
