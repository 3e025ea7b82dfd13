"""The compiled inner loop: the SIR integrator and the likelihood (section 3), and Metropolis steps (section 4).

These stay in one file because numba's cache notices only changes to the file of the function called.
Time t is the end of day t of the arrays.
"""

import math
from typing import NamedTuple

import numpy as np

from sirdlib.compiler import compiled

# Positions in a vector x of the paper's parameters. Each change point's φ and η follow the first three.
T0, R0, INFECTIOUS_DAYS = 0, 1, 2
LOG_SIZE = -1  # of the negative binomial, if there is one
# In a vector z of ridge coordinates, these take the same three positions.
LOG_LEVEL, LOG_GROWTH, LOG_DAYS = 0, 1, 2

LARGEST_STEP = 0.11  # times the fastest rate; Runge-Kutta's error is then below 1e-4 over the paper's prior
TINY = 1e-300  # keeps a logarithm finite where no deaths are expected


class Problem(NamedTuple):
    """One fit's data and constants, in a form that compiled code can take."""

    deaths: np.ndarray  # by day; NaN where not observed
    lethality: np.ndarray  # the chance of death at each lag after infection
    population: float
    changes: np.ndarray  # times of the interventions, ascending
    low: np.ndarray  # the uniform prior's bounds
    high: np.ndarray
    overdispersed: bool


@compiled()
def phi_at(change: int) -> int:
    """The position of φ for a change point, counted from zero."""
    return INFECTIOUS_DAYS + 1 + 2 * change


@compiled()
def eta_at(change: int) -> int:
    """The position of η for a change point."""
    return phi_at(change) + 1


@compiled(fastmath={"contract"}, inline="always")
def _slopes(s: float, i: float, beta: float, gamma: float) -> tuple[float, float]:
    """Equation (3.4): the rate of new infections, -S' = β S I, and I' = β S I - γ I."""
    new = beta * s * i
    return new, new - gamma * i


@compiled(fastmath={"contract"})
def _advance(s: float, i: float, beta: float, gamma: float, span: float) -> tuple[float, float]:
    """The share newly infected over ``span`` days, and the share infectious after, by fourth-order Runge-Kutta."""
    fastest_rate = abs(beta * s - gamma) + beta * (i + math.sqrt(s * i))  # bounds the Jacobian's eigenvalues
    steps = int(span * fastest_rate / LARGEST_STEP) + 1
    h = span / steps
    total = 0.0
    for _ in range(steps):
        new1, rise1 = _slopes(s, i, beta, gamma)
        new2, rise2 = _slopes(s - h / 2 * new1, i + h / 2 * rise1, beta, gamma)
        new3, rise3 = _slopes(s - h / 2 * new2, i + h / 2 * rise2, beta, gamma)
        new4, rise4 = _slopes(s - h * new3, i + h * rise3, beta, gamma)
        infected = h / 6 * (new1 + 2 * new2 + 2 * new3 + new4)
        s -= infected
        i += h / 6 * (rise1 + 2 * rise2 + 2 * rise3 + rise4)
        total += infected
    return total, i


@compiled()
def infections(x: np.ndarray, population: float, changes: np.ndarray, days: int) -> np.ndarray:
    """ν, the share of the population newly infected on each day, from one person at time T0.

    The SIR model has the rates (β, γ) before the first change point, and (φ β, η γ) after each.
    """
    new = np.zeros(days)
    time = x[T0]
    s, i = 1 - 1 / population, 1 / population
    beta, gamma = x[R0] / x[INFECTIOUS_DAYS], 1 / x[INFECTIOUS_DAYS]
    change = 0
    for day in range(int(time) + 1, days):
        while change < len(changes) and changes[change] <= time:
            beta = x[phi_at(change)] * x[R0] / x[INFECTIOUS_DAYS]
            gamma = x[eta_at(change)] / x[INFECTIOUS_DAYS]
            change += 1
        new[day], i = _advance(s, i, beta, gamma, day - time)
        s -= new[day]
        time = day
    return new


@compiled(fastmath={"contract"})
def expected_deaths(x: np.ndarray, problem: Problem, days: int) -> np.ndarray:
    """The mean of equation (3.3): μ(t) = p Σ θ(lag) N ν(t - lag)."""
    new = infections(x, problem.population, problem.changes, days)
    deaths = np.zeros(days + len(problem.lethality))
    for day in range(int(x[T0]), days):
        people = new[day] * problem.population
        later = deaths[day:]
        for lag in range(len(problem.lethality)):
            later[lag] += people * problem.lethality[lag]
    return deaths[:days]


@compiled()
def log_likelihood(x: np.ndarray, problem: Problem) -> float:
    """The sum over days, for Poisson counts or negative-binomial ones of size k::

        y log μ - μ
        y log μ + log Γ(y + k) - log Γ(k) + k log k - (y + k) log(k + μ)

    A term in the counts y alone is left out.
    """
    means = expected_deaths(x, problem, len(problem.deaths))
    size = math.exp(x[LOG_SIZE]) if problem.overdispersed else 0.0
    total = 0.0
    for day in range(len(means)):
        count, mean = problem.deaths[day], means[day] + TINY
        if math.isnan(count):
            continue
        if problem.overdispersed:
            total += math.lgamma(count + size) - math.lgamma(size)
            total += size * x[LOG_SIZE] - (count + size) * math.log(size + mean)
        else:
            total -= mean
        if count > 0:
            total += count * math.log(mean)
    return total


@compiled()
def to_ridge(x: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """Coordinates in which the posterior is nearly straight, because deaths measure them directly.

    With g = β - γ the growth rate before the first change point T1, they are::

        log(φ β) + g (T1 - T0)     the log of new infections just after T1
        log g
        log(1 / γ)
        log φ  and  φ β - η γ      for each change point; the second is the growth rate after it

    The paper samples its own parameters. This change of variables makes the same posterior quicker to sample.
    """
    beta = x[R0] / x[INFECTIOUS_DAYS]
    growth = (x[R0] - 1) / x[INFECTIOUS_DAYS]
    z = x.copy()
    z[LOG_LEVEL] = math.log(x[phi_at(0)] * beta) + growth * (changes[0] - x[T0])
    z[LOG_GROWTH] = math.log(growth)
    z[LOG_DAYS] = math.log(x[INFECTIOUS_DAYS])
    for change in range(len(changes)):
        phi, eta = x[phi_at(change)], x[eta_at(change)]
        z[phi_at(change)] = math.log(phi)
        z[eta_at(change)] = phi * beta - eta / x[INFECTIOUS_DAYS]
    return z


@compiled(error_model="numpy")
def from_ridge(z: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """The inverse of ``to_ridge``."""
    growth, infectious_days = math.exp(z[LOG_GROWTH]), math.exp(z[LOG_DAYS])
    beta = growth + 1 / infectious_days
    x = z.copy()
    x[T0] = changes[0] - (z[LOG_LEVEL] - z[phi_at(0)] - math.log(beta)) / growth
    x[R0] = beta * infectious_days
    x[INFECTIOUS_DAYS] = infectious_days
    for change in range(len(changes)):
        phi, later_growth = math.exp(z[phi_at(change)]), z[eta_at(change)]
        x[phi_at(change)] = phi
        x[eta_at(change)] = (phi * beta - later_growth) * infectious_days
    return x


@compiled()
def log_jacobian(z: np.ndarray, change_points: int) -> float:
    """The term that keeps the prior uniform in the paper's parameters::

        log |dx/dz| = 2 log(1 / γ) + Σ [log φ + log(1 / γ)]

    where the sum is over the change points.
    """
    total = 2 * z[LOG_DAYS]
    for change in range(change_points):
        total += z[phi_at(change)] + z[LOG_DAYS]
    return total


@compiled()
def log_posterior(z: np.ndarray, problem: Problem, heat: float) -> float:
    """Equation (4.3) in ridge coordinates: log likelihood / heat + log |dx/dz|, within the prior's bounds.

    A ``heat`` of one gives the posterior. More flattens it, which helps chains to scatter during warm-up.
    """
    x = from_ridge(z, problem.changes)
    for k in range(len(x)):
        if not problem.low[k] <= x[k] <= problem.high[k]:
            return -np.inf
    return log_likelihood(x, problem) / heat + log_jacobian(z, len(problem.changes))


@compiled()
def metropolis(
    start: np.ndarray, jumps: np.ndarray, log_uniforms: np.ndarray, problem: Problem, heat: float
) -> tuple[np.ndarray, float]:
    """A random walk that tries each of ``jumps``, and takes it if log u < log p(z + jump) - log p(z).

    Returns its path, and the share of the jumps that it took.
    """
    path = np.empty_like(jumps)
    z = start
    density = log_posterior(z, problem, heat)
    accepted = 0
    for n in range(len(jumps)):
        proposal = z + jumps[n]
        proposed_density = log_posterior(proposal, problem, heat)
        if proposed_density - density > log_uniforms[n]:
            z, density = proposal, proposed_density
            accepted += 1
        path[n] = z
    return path, accepted / len(jumps)
