"""A compiled Kalman smoother for five states, one shock and at most one observation a day.

    x[t+1] = transition[t] x[t] + offset[t] + shock on the last state
    y[t]   = loading[t] . x[t] + noise

The backward pass is that of Durbin and Koopman (2012, section 4.4), which inverts no matrix.
"""

import numpy as np
from numba import njit

STATES = 5  # a constant, so that the compiler unrolls the loops


@njit(cache=True, fastmath=True, inline="always")
def _sandwich(outer: np.ndarray, inner: np.ndarray, scratch: np.ndarray, out: np.ndarray) -> None:
    """out = outer inner outerᵀ, for a symmetric ``inner``, which may be ``out``."""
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


@njit(cache=True, fastmath=True, inline="always")
def _apply(matrix: np.ndarray, vector: np.ndarray, out: np.ndarray) -> None:
    for i in range(STATES):
        total = 0.0
        for k in range(STATES):
            total += matrix[i, k] * vector[k]
        out[i] = total


@njit(cache=True, fastmath=True)
def smooth(
    transition: np.ndarray,
    offset: np.ndarray,
    shock_variance: float,
    loading: np.ndarray,
    observed: np.ndarray,
    precision: np.ndarray,
    mean: np.ndarray,
    covariance: np.ndarray,
) -> float:
    """Overwrite ``mean`` and ``covariance``, whose first rows hold the prior, with the posterior by day.

    A day without an observation has zero ``precision``. Returns the shocks' effective degrees of freedom.
    """
    days = len(observed)
    gain, surprise, weight = np.zeros((days, STATES)), np.zeros(days), np.zeros(days)
    vector, other = np.zeros(STATES), np.zeros(STATES)
    matrix, scratch = np.zeros((STATES, STATES)), np.zeros((STATES, STATES))
    for t in range(days):
        _apply(covariance[t], loading[t], vector)
        variance, surprise[t] = 0.0, observed[t]
        for i in range(STATES):
            variance += loading[t, i] * vector[i]
            surprise[t] -= loading[t, i] * mean[t, i]
        weight[t] = precision[t] / (1 + precision[t] * variance)
        _apply(transition[t], vector, gain[t])
        if t + 1 < days:
            _apply(transition[t], mean[t], mean[t + 1])
            _sandwich(transition[t], covariance[t], scratch, covariance[t + 1])
            covariance[t + 1, -1, -1] += shock_variance
            for i in range(STATES):
                mean[t + 1, i] += offset[t, i] + gain[t, i] * weight[t] * surprise[t]
                for j in range(STATES):
                    covariance[t + 1, i, j] -= gain[t, i] * gain[t, j] * weight[t]

    score, information, freedom = np.zeros(STATES), np.zeros((STATES, STATES)), 0.0
    for t in range(days - 1, -1, -1):
        freedom += shock_variance * information[-1, -1]
        for i in range(STATES):
            for j in range(STATES):
                matrix[i, j] = transition[t, j, i] - weight[t] * gain[t, j] * loading[t, i]
        _apply(matrix, score, vector)
        _sandwich(matrix, information, scratch, information)
        for i in range(STATES):
            score[i] = vector[i] + weight[t] * surprise[t] * loading[t, i]
            for j in range(STATES):
                information[i, j] += weight[t] * loading[t, i] * loading[t, j]
        _apply(covariance[t], score, other)
        _sandwich(covariance[t], information, scratch, matrix)
        for i in range(STATES):
            mean[t, i] += other[i]
            for j in range(STATES):
                covariance[t, i, j] -= matrix[i, j]
    return freedom
