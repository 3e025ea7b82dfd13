"""Fit the SIRD model's path to one place's counts, by Gauss-Newton steps that each take one Kalman pass.

The states on day t are the logs of J = δγN I (deaths that the infectious will add a day), of d = δθN R
(the deaths expected on day t + 1) and of effective R, and v, the daily change in that last:

    log J' = log J + log(1 - γ + γ Re)
    log d' = log d + log(1 - θ + θ J / d)

Log Re and v follow the prior in ``optimize``. A fifth state adds up the days of a report that covers several.
"""

from dataclasses import dataclass

import numpy as np

from deaths_alone.quality.checks import Counts
from deaths_alone.rt._kalman import STATES, LinearModel, Smoothed, smooth
from deaths_alone.rt.observation import Observations, Spans
from deaths_alone.rt.optimize import (
    FIRST_LOG_R_SD,
    FIRST_SLOPE_SD,
    LONGEST_STEP,
    REVERSION,
    Hyperparameters,
    Step,
    fit_map,
)
from sirdlib._compiler import compiled
from sirdlib.sird.model import Parameters

SUM, INFECTIOUS, DEATHS, LOG_R, SLOPE = range(STATES)

LEAD = 28  # days modelled before the first death, so that the starting state does not matter
PERSISTENCE = 0.85  # of a change in log R: a trend lasts about a week
FIRST_LEVEL_SD = 5  # standard deviations on the first day: of log J and log d together, which is all but unknown,
FIRST_GAP_SD = 0.5  # and of log J beside log d


@dataclass(frozen=True, eq=False)
class SirdPath:
    """The most probable path from day ``first`` (which may precede the series) to the last usable report.

    Attributes
    ----------
    states, covariance
        By day; the second is the Laplace approximation.
    learned
        The noise of the reports, the innovation SD and the revision factor.
    """

    first: int
    states: np.ndarray
    covariance: np.ndarray
    learned: Hyperparameters

    @property
    def deaths(self) -> np.ndarray:
        """Expected deaths on each day, without the weekday pattern."""
        tomorrow = np.exp(self.states[:, DEATHS])
        return np.append(tomorrow[0], tomorrow[:-1])

    def project(self, days: int, damping: float, parameters: Parameters) -> np.ndarray:
        """Return the expected deaths on each of the next ``days``, if log R shrinks by ``damping`` each day."""
        infectious, deaths, r = np.exp(self.states[-1, [INFECTIOUS, DEATHS, LOG_R]]).tolist()
        path = []
        for _ in range(days):
            path.append(deaths)
            deaths += parameters.theta * (infectious - deaths)
            infectious *= 1 + parameters.gamma * (r - 1)
            r **= damping
        return np.array(path)


@compiled(error_model="numpy")
def advance(states: np.ndarray, gamma: float, theta: float, reversion: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each day's next states without the innovation, (days, 5), and their Jacobians, (days, 5, 5).

    ``reversion`` is an argument because numba's cache would not notice a change in another file's constant.
    """
    following, derivatives = np.zeros(states.shape), np.zeros((len(states), STATES, STATES))
    for t in range(len(states)):
        new_infections = gamma * np.exp(states[t, LOG_R])
        infectious_growth = 1 - gamma + new_infections
        newly_resolving = theta * np.exp(states[t, INFECTIOUS] - states[t, DEATHS])
        deaths_growth = 1 - theta + newly_resolving

        following[t, INFECTIOUS] = states[t, INFECTIOUS] + np.log(infectious_growth)
        following[t, DEATHS] = states[t, DEATHS] + np.log(deaths_growth)
        following[t, LOG_R] = reversion * states[t, LOG_R] + states[t, SLOPE]
        following[t, SLOPE] = PERSISTENCE * states[t, SLOPE]

        derivatives[t, INFECTIOUS, INFECTIOUS] = 1
        derivatives[t, INFECTIOUS, LOG_R] = new_infections / infectious_growth
        derivatives[t, DEATHS, INFECTIOUS] = newly_resolving / deaths_growth
        derivatives[t, DEATHS, DEATHS] = (1 - theta) / deaths_growth
        derivatives[t, LOG_R, LOG_R] = reversion
        derivatives[t, LOG_R, SLOPE] = 1
        derivatives[t, SLOPE, SLOPE] = PERSISTENCE
    return following, derivatives


def linearised(
    states: np.ndarray, spans: Spans, seen: Observations, innovation_sd: float, parameters: Parameters
) -> LinearModel:
    """Return the linear state-space model for a small step away from ``states``."""
    offset, transition = advance(states, parameters.gamma, parameters.theta, REVERSION)
    offset[:-1] -= states[1:]  # by how much the path misses each next day

    # A step in log d moves a report's log mean by that day's share of it. SUM carries the span's earlier days.
    transition[:, SUM, SUM] = 1
    transition[:, SUM, DEATHS] = seen.share
    transition[spans.ends, SUM] = 0
    loading = np.zeros(states.shape)
    loading[:, SUM] = 1
    loading[:, DEATHS] = seen.share

    observed, precision = np.zeros(spans.days), np.zeros(spans.days)
    observed[spans.ends], precision[spans.ends] = seen.relative_error, seen.precision
    return LinearModel(transition, offset, innovation_sd**2, loading, observed, precision)


def _first_covariance() -> np.ndarray:
    covariance = np.zeros((STATES, STATES))
    both = np.ix_([INFECTIOUS, DEATHS], [INFECTIOUS, DEATHS])
    covariance[both] = FIRST_LEVEL_SD**2
    covariance[INFECTIOUS, INFECTIOUS] += FIRST_GAP_SD**2
    covariance[LOG_R, LOG_R] = FIRST_LOG_R_SD**2
    covariance[SLOPE, SLOPE] = FIRST_SLOPE_SD**2
    return covariance


class _LatentStates:
    """The SIRD model's states, as a ``LatentPath``."""

    prior_df = 3.0
    tolerance = 2e-3

    def __init__(self, spans: Spans, parameters: Parameters) -> None:
        self.spans = spans
        self.parameters = parameters
        self.states = np.zeros((spans.days, STATES))
        self.states[:, INFECTIOUS] = self.states[:, DEATHS] = np.log(spans.first_guess())
        self.first_mean = self.states[0].copy()
        self.first_covariance = _first_covariance()
        self.solution: Smoothed  # of the latest step

    def deaths(self) -> np.ndarray:
        return np.exp(self.states[:, DEATHS])

    def innovations(self) -> np.ndarray:
        return self.states[1:, SLOPE] - PERSISTENCE * self.states[:-1, SLOPE]

    def propose(self, seen: Observations, innovation_sd: float) -> Step:
        model = linearised(self.states, self.spans, seen, innovation_sd, self.parameters)
        self.solution = smooth(model, self.first_mean - self.states[0], self.first_covariance)
        change = self.solution.mean
        change[:, SUM] = 0  # it served this pass only
        return Step(change, change[:, LOG_R])

    def effective_df(self) -> float:
        return self.solution.effective_df

    def move(self, step: Step, step_size: float) -> None:
        self.states += step_size * np.minimum(np.maximum(step.unknowns, -LONGEST_STEP), LONGEST_STEP)


def fit_sird_path(counts: Counts, parameters: Parameters) -> SirdPath:
    """Return the MAP path of one place's counts, which must hold a timely report with a death in it."""
    spans = Spans(counts, LEAD)
    path = _LatentStates(spans, parameters)
    learned = fit_map(path, spans)
    return SirdPath(spans.first, path.states, path.solution.covariance, learned)
