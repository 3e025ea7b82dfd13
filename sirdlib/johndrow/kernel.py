"""The compiled inner loop: integrator, likelihood and Metropolis steps.

These stay in one file because numba's cache notices only changes to the file of the function called.

A parameter vector is (T0, R0, 1/γ), then (φ, η) for each change point, then the log of the negative
binomial's size if there is one. Time t is the end of day t of the arrays.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

# The largest step times rate. Runge-Kutta's error is then below 1e-4 over the paper's prior.
_STEP = 0.11


class Problem(NamedTuple):
    """One fit's data and constants, in a form that compiled code can take."""

    deaths: np.ndarray  # by day; NaN where not observed
    lethality: np.ndarray  # the chance of death at each lag after infection
    population: float
    changes: np.ndarray  # times of the interventions, ascending
    low: np.ndarray  # the uniform prior's bounds
    high: np.ndarray
    overdispersed: bool


@njit(cache=True, fastmath={"contract"})
def _advance(s: float, i: float, beta: float, gamma: float, span: float) -> tuple[float, float]:
    """The share newly infected over ``span`` days of SIR dynamics, and the share infectious after."""
    pace = abs(beta * s - gamma) + beta * (i + math.sqrt(s * i))
    steps = int(span * pace / _STEP) + 1
    h, new = span / steps, 0.0
    for _ in range(steps):
        a1 = beta * s * i
        b1 = a1 - gamma * i
        a2 = beta * (s - h / 2 * a1) * (i + h / 2 * b1)
        b2 = a2 - gamma * (i + h / 2 * b1)
        a3 = beta * (s - h / 2 * a2) * (i + h / 2 * b2)
        b3 = a3 - gamma * (i + h / 2 * b2)
        a4 = beta * (s - h * a3) * (i + h * b3)
        b4 = a4 - gamma * (i + h * b3)
        infected = h / 6 * (a1 + 2 * a2 + 2 * a3 + a4)
        s, i, new = s - infected, i + h / 6 * (b1 + 2 * b2 + 2 * b3 + b4), new + infected
    return new, i


@njit(cache=True)
def infections(x: np.ndarray, population: float, changes: np.ndarray, days: int) -> np.ndarray:
    """The share of the population newly infected on each day, from one person at time T0."""
    new = np.zeros(days)
    time, s, i = x[0], 1 - 1 / population, 1 / population
    beta, gamma, period = x[1] / x[2], 1 / x[2], 0
    for day in range(int(time) + 1, days):
        while period < len(changes) and changes[period] <= time:
            beta, gamma = x[3 + 2 * period] * x[1] / x[2], x[4 + 2 * period] / x[2]
            period += 1
        new[day], i = _advance(s, i, beta, gamma, day - time)
        s, time = s - new[day], day
    return new


@njit(cache=True, fastmath={"contract"})
def expected_deaths(x: np.ndarray, problem: Problem, days: int) -> np.ndarray:
    new = infections(x, problem.population, problem.changes, days)
    deaths = np.zeros(days + len(problem.lethality))
    for day in range(int(x[0]), days):
        people, later = new[day] * problem.population, deaths[day:]
        for lag in range(len(problem.lethality)):
            later[lag] += people * problem.lethality[lag]
    return deaths[:days]


@njit(cache=True)
def log_likelihood(x: np.ndarray, problem: Problem) -> float:
    """Up to the term in the counts alone."""
    means = expected_deaths(x, problem, len(problem.deaths))
    size, total = math.exp(x[-1]) if problem.overdispersed else 0.0, 0.0
    for day in range(len(means)):
        count, mean = problem.deaths[day], means[day] + 1e-300
        if math.isnan(count):
            continue
        if problem.overdispersed:
            total += math.lgamma(count + size) - math.lgamma(size)
            total += size * x[-1] - (count + size) * math.log(size + mean)
        else:
            total -= mean
        if count > 0:
            total += count * math.log(mean)
    return total


@njit(cache=True)
def to_ridge(x: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """Coordinates in which the posterior is nearly straight, because deaths measure them directly.

    They are the log of new infections just after the first change point, the log of the growth rate
    before it, log 1/γ, and for each change point log φ and the growth rate after it.
    """
    z, beta, growth = x.copy(), x[1] / x[2], (x[1] - 1) / x[2]
    z[0] = math.log(x[3] * beta) + growth * (changes[0] - x[0])
    z[1], z[2] = math.log(growth), math.log(x[2])
    for k in range(3, 3 + 2 * len(changes), 2):
        z[k], z[k + 1] = math.log(x[k]), x[k] * beta - x[k + 1] / x[2]
    return z


@njit(cache=True, error_model="numpy")
def from_ridge(z: np.ndarray, changes: np.ndarray) -> np.ndarray:
    x, growth, duration = z.copy(), math.exp(z[1]), math.exp(z[2])
    beta = growth + 1 / duration
    x[0] = changes[0] - (z[0] - z[3] - math.log(beta)) / growth
    x[1], x[2] = beta * duration, duration
    for k in range(3, 3 + 2 * len(changes), 2):
        x[k] = math.exp(z[k])
        x[k + 1] = (x[k] * beta - z[k + 1]) * duration
    return x


@njit(cache=True)
def log_jacobian(z: np.ndarray, change_points: int) -> float:
    """log |dx/dz|, which keeps the prior uniform in the paper's parameters."""
    return (2 + change_points) * z[2] + z[3 : 3 + 2 * change_points : 2].sum()


@njit(cache=True)
def log_posterior(z: np.ndarray, problem: Problem, heat: float) -> float:
    """The density of ridge coordinates, with the likelihood flattened by ``heat``."""
    x = from_ridge(z, problem.changes)
    for k in range(len(x)):
        if not problem.low[k] <= x[k] <= problem.high[k]:
            return -np.inf
    return log_likelihood(x, problem) / heat + log_jacobian(z, len(problem.changes))


@njit(cache=True)
def metropolis(
    start: np.ndarray, jumps: np.ndarray, log_uniforms: np.ndarray, problem: Problem, heat: float
) -> tuple[np.ndarray, float]:
    """A random walk that tries each of ``jumps``. Returns its path and the share that it accepted."""
    path, z, density, accepted = np.empty_like(jumps), start, log_posterior(start, problem, heat), 0
    for n in range(len(jumps)):
        proposal = z + jumps[n]
        proposed = log_posterior(proposal, problem, heat)
        if proposed - density > log_uniforms[n]:
            z, density, accepted = proposal, proposed, accepted + 1
        path[n] = z
    return path, accepted / len(jumps)
