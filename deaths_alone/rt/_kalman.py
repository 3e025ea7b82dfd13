"""A compiled Kalman smoother for five states, one innovation and at most one observation a day.

    x[t+1] = T[t] x[t] + offset[t] + innovation on the last state
    y[t]   = Z[t] . x[t] + noise

The symbols and the backward pass, which inverts no matrix, are those of Durbin and Koopman (2012, sections
4.3 and 4.4). The loops are written out because, at this size, a call to BLAS costs more than the arithmetic.
"""

from typing import NamedTuple

import numpy as np

from sirdlib._compiler import compiled

STATES = 5  # a constant, so that the compiler unrolls the loops


class LinearModel(NamedTuple):
    """Every array has a first axis of days."""

    transition: np.ndarray  # T
    offset: np.ndarray
    innovation_variance: float
    loading: np.ndarray  # Z
    observed: np.ndarray  # y
    precision: np.ndarray  # of the noise; zero on a day without an observation


class Smoothed(NamedTuple):
    """The states given all the observations, by day, and the innovations' effective degrees of freedom."""

    mean: np.ndarray
    predicted: np.ndarray  # P
    information: np.ndarray  # N
    effective_df: float

    @property
    def covariance(self) -> np.ndarray:
        """P - P N P. A fit needs it of its last pass only."""
        return self.predicted - self.predicted @ self.information @ self.predicted


@compiled(fastmath=True, inline="always")
def _apply(matrix: np.ndarray, vector: np.ndarray, out: np.ndarray) -> None:
    """Set ``out`` to the product of ``matrix`` and ``vector``."""
    for i in range(STATES):
        total = 0.0
        for k in range(STATES):
            total += matrix[i, k] * vector[k]
        out[i] = total


@compiled(fastmath=True, inline="always")
def _sandwich(outer: np.ndarray, inner: np.ndarray, scratch: np.ndarray, out: np.ndarray) -> None:
    """Set ``out`` to outer inner outerᵀ, for a symmetric ``inner``."""
    for i in range(STATES):
        for j in range(STATES):
            total = 0.0
            for k in range(STATES):
                total += outer[i, k] * inner[j, k]
            scratch[i, j] = total
    for i in range(STATES):
        for j in range(i + 1):
            total = 0.0
            for k in range(STATES):
                total += scratch[i, k] * outer[j, k]
            out[i, j] = out[j, i] = total


@compiled(fastmath=True)
def _forward(model: LinearModel, mean: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fill in a and P, each day's mean and covariance given the days before it.

    The Kalman filter's step is::

        v = y - Z a        F = Z P Zᵀ + noise        G = T P Zᵀ
        a' = T a + offset + G v / F
        P' = T P Tᵀ + Q - G Gᵀ / F

    Q is the innovation's variance. Return, by day, the gain G, the prediction error v and its weight 1 / F.
    """
    transition, loading = model.transition, model.loading
    days = len(model.observed)
    gain, prediction_error, weight = np.zeros((days, STATES)), np.zeros(days), np.zeros(days)
    with_observation, scratch = np.zeros(STATES), np.zeros((STATES, STATES))
    for t in range(days):
        _apply(covariance[t], loading[t], with_observation)
        _apply(transition[t], with_observation, gain[t])
        variance = 0.0
        prediction_error[t] = model.observed[t]
        for i in range(STATES):
            variance += loading[t, i] * with_observation[i]
            prediction_error[t] -= loading[t, i] * mean[t, i]
        weight[t] = model.precision[t] / (1 + model.precision[t] * variance)
        if t + 1 == days:
            break
        _apply(transition[t], mean[t], mean[t + 1])
        _sandwich(transition[t], covariance[t], scratch, covariance[t + 1])
        covariance[t + 1, -1, -1] += model.innovation_variance
        for i in range(STATES):
            mean[t + 1, i] += model.offset[t, i] + gain[t, i] * weight[t] * prediction_error[t]
            for j in range(STATES):
                covariance[t + 1, i, j] -= gain[t, i] * gain[t, j] * weight[t]
    return gain, prediction_error, weight


@compiled(fastmath=True)
def _backward(
    model: LinearModel,
    mean: np.ndarray,
    covariance: np.ndarray,
    gain: np.ndarray,
    prediction_error: np.ndarray,
    weight: np.ndarray,
) -> Smoothed:
    """Return the smoothed states, overwriting ``mean``.

    Each day's a is corrected by the score r and the information N of the observations from then on::

        L = T - G Z / F
        r = Zᵀ v / F + Lᵀ r'        a + P r
        N = Zᵀ Z / F + Lᵀ N' L

    The effective degrees of freedom are the sum of the shares of each innovation's variance that the observations
    explain.
    """
    transition, loading = model.transition, model.loading
    days = len(prediction_error)
    score, information = np.zeros(STATES), np.zeros((days + 1, STATES, STATES))  # there is none after the last day
    later_score, shift = np.zeros(STATES), np.zeros(STATES)
    carry, scratch = np.zeros((STATES, STATES)), np.zeros((STATES, STATES))
    effective_df = 0.0
    for t in range(days - 1, -1, -1):
        effective_df += model.innovation_variance * information[t + 1, -1, -1]
        for i in range(STATES):
            for j in range(STATES):
                carry[i, j] = transition[t, j, i] - weight[t] * gain[t, j] * loading[t, i]  # Lᵀ
        _apply(carry, score, later_score)
        _sandwich(carry, information[t + 1], scratch, information[t])
        for i in range(STATES):
            score[i] = later_score[i] + weight[t] * prediction_error[t] * loading[t, i]
            for j in range(STATES):
                information[t, i, j] += weight[t] * loading[t, i] * loading[t, j]

        _apply(covariance[t], score, shift)
        for i in range(STATES):
            mean[t, i] += shift[i]
    return Smoothed(mean, covariance, information[:days], effective_df)


def smooth(model: LinearModel, first_mean: np.ndarray, first_covariance: np.ndarray) -> Smoothed:
    """Return the posterior of the states, from their prior on the first day."""
    days = len(model.observed)
    mean, covariance = np.empty((days, STATES)), np.empty((days, STATES, STATES))
    mean[0], covariance[0] = first_mean, first_covariance
    return _backward(model, mean, covariance, *_forward(model, mean, covariance))
