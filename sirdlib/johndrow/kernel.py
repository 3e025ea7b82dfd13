"""The compiled inner loop: the SIR integrator and the likelihood (section 3), and Metropolis steps (section 4).

These stay in one file because numba's cache notices only changes to the file of the function called.
Time t is the end of day t of the arrays.
"""

import math
from typing import NamedTuple

import numpy as np

from sirdlib._compiler import compiled

# Positions in a vector x of the paper's parameters. Each change point's φ and η follow the first three.
T0, R0, INFECTIOUS_DAYS = 0, 1, 2
LOG_SIZE = -1  # of the negative binomial, if there is one
# In a vector z of ridge coordinates, these take the same three positions.
LOG_LEVEL, LOG_GROWTH, LOG_DAYS = 0, 1, 2

LARGEST_STEP = 0.11  # times the fastest rate; Runge-Kutta's error is then below 1e-4 over the paper's prior
TINY = 1e-300  # keeps a logarithm finite where no deaths are expected
BATCH = 16  # proposals integrated at once; this many take the processor only twice as long as one


class Problem(NamedTuple):
    """One fit's data and constants, in a form that compiled code can take."""

    deaths: np.ndarray  # by day; NaN where not observed
    death_by_lag: np.ndarray  # the chance of death at each lag after infection
    population: float
    changes: np.ndarray  # times of the interventions, ascending
    low: np.ndarray  # the uniform prior's bounds
    high: np.ndarray
    overdispersed: bool


@compiled()
def phi_at(change: int) -> int:
    """Return the position of φ for a change point, counted from zero."""
    return INFECTIOUS_DAYS + 1 + 2 * change


@compiled()
def eta_at(change: int) -> int:
    """Return the position of η for a change point."""
    return phi_at(change) + 1


@compiled(fastmath={"contract"}, inline="always")
def _slopes(s: float, i: float, beta: float, gamma: float) -> tuple[float, float]:
    """Return equation (3.4): the rate of new infections, -S' = β S I, and I' = β S I - γ I."""
    new = beta * s * i
    return new, new - gamma * i


@compiled(fastmath={"contract"}, inline="always")
def _runge_kutta(s: float, i: float, beta: float, gamma: float, h: float) -> tuple[float, float]:
    """Return the share newly infected in one fourth-order step of ``h`` days, and the share infectious after it."""
    new1, rise1 = _slopes(s, i, beta, gamma)
    new2, rise2 = _slopes(s - h / 2 * new1, i + h / 2 * rise1, beta, gamma)
    new3, rise3 = _slopes(s - h / 2 * new2, i + h / 2 * rise2, beta, gamma)
    new4, rise4 = _slopes(s - h * new3, i + h * rise3, beta, gamma)
    infected = h / 6 * (new1 + 2 * new2 + 2 * new3 + new4)
    return infected, i + h / 6 * (rise1 + 2 * rise2 + 2 * rise3 + rise4)


@compiled(fastmath={"contract"}, inline="always")
def _steps_needed(s: float, i: float, beta: float, gamma: float, span: float) -> float:
    """Return how many Runge-Kutta steps to take over ``span`` days."""
    fastest_rate = abs(beta * s - gamma) + beta * (i + math.sqrt(s * i))  # bounds the Jacobian's eigenvalues
    return np.floor(span * fastest_rate / LARGEST_STEP) + 1


@compiled(fastmath={"contract"}, error_model="numpy")
def infections_by_row(xs: np.ndarray, population: float, changes: np.ndarray, days: int) -> np.ndarray:
    """Return ν, the share newly infected on each day, for each row of parameters, from one person at time T0.

    The SIR model has the rates (β, γ) before the first change point, and (φ β, η γ) after each.
    The innermost loops run over the rows, so that the processor can work on several at once.
    """
    count = len(xs)
    new = np.zeros((count, days))
    t0, beta, gamma, s, i = np.empty(count), np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    steps, h, infected_today, s_yesterday = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    first_day = days
    for k in range(count):
        t0[k], s[k], i[k] = xs[k, T0], 1 - 1 / population, 1 / population
        beta[k], gamma[k] = xs[k, R0] / xs[k, INFECTIOUS_DAYS], 1 / xs[k, INFECTIOUS_DAYS]
        first_day = min(first_day, int(t0[k]) + 1)

    change = 0
    for day in range(first_day, days):
        while change < len(changes) and changes[change] <= day - 1:
            for k in range(count):
                beta[k] = xs[k, phi_at(change)] * xs[k, R0] / xs[k, INFECTIOUS_DAYS]
                gamma[k] = xs[k, eta_at(change)] / xs[k, INFECTIOUS_DAYS]
            change += 1
        for k in range(count):
            span = min(max(day - t0[k], 0.0), 1.0)  # the part of the day that follows T0
            steps[k] = _steps_needed(s[k], i[k], beta[k], gamma[k], span)
            h[k], infected_today[k], s_yesterday[k] = span / steps[k], 0.0, s[k]
        most_steps = 1
        for k in range(count):
            most_steps = max(most_steps, int(steps[k]))
        for step in range(most_steps):
            for k in range(count):
                length = h[k] if step < steps[k] else 0.0  # a row that has finished its day stands still
                infected, i[k] = _runge_kutta(s[k], i[k], beta[k], gamma[k], length)
                s[k] -= infected
                infected_today[k] += infected
        for k in range(count):
            new[k, day] = infected_today[k]
            s[k] = s_yesterday[k] - infected_today[k]  # rounds S once a day, and not once a step
    return new


def infections(x: np.ndarray, population: float, changes: np.ndarray, days: int) -> np.ndarray:
    """Return ν, the share newly infected on each day, for one vector of parameters."""
    return infections_by_row(x[None], population, changes, days)[0]


@compiled(fastmath={"contract"})
def deaths_from(new: np.ndarray, problem: Problem) -> np.ndarray:
    """Return the mean of equation (3.3), given ν: μ(t) = p Σ θ(lag) N ν(t - lag)."""
    people, deaths = np.zeros(len(new)), np.zeros(len(new))
    for day in range(len(new)):
        people[day] = new[day] * problem.population
    for lag in range(len(problem.death_by_lag) - 1, -1, -1):
        later, chance = deaths[lag:], problem.death_by_lag[lag]
        for day in range(len(later)):
            later[day] += people[day] * chance
    return deaths


def expected_deaths(x: np.ndarray, problem: Problem, days: int) -> np.ndarray:
    """Return μ, the deaths expected on each day, for one vector of parameters."""
    return deaths_from(infections(x, problem.population, problem.changes, days), problem)


@compiled()
def _log_likelihood(new: np.ndarray, log_size: float, problem: Problem) -> float:
    """Return the log likelihood given ν, for Poisson counts or negative-binomial ones of size k::

        y log μ - μ
        y log μ + log Γ(y + k) - log Γ(k) + k log k - (y + k) log(k + μ)

    A term in the counts y alone is left out.
    """
    means = deaths_from(new, problem)
    size = math.exp(log_size) if problem.overdispersed else 1.0
    log_gamma_of_size = math.lgamma(size)
    total = 0.0
    for day in range(len(means)):
        count, mean = problem.deaths[day], means[day] + TINY
        if math.isnan(count):
            continue
        if problem.overdispersed:
            if count > 0:
                total += math.lgamma(count + size) - log_gamma_of_size
            total += size * log_size - (count + size) * math.log(size + mean)
        else:
            total -= mean
        if count > 0:
            total += count * math.log(mean)
    return total


def log_likelihood_by_row(xs: np.ndarray, problem: Problem) -> np.ndarray:
    """Return the log of equation (3.3) for each row of parameters."""
    epidemics = infections_by_row(xs, problem.population, problem.changes, len(problem.deaths))
    return np.array([_log_likelihood(new, x[LOG_SIZE], problem) for x, new in zip(xs, epidemics, strict=True)])


def log_likelihood(x: np.ndarray, problem: Problem) -> float:
    """Return the log of the likelihood, up to a term in the counts alone, for one vector of parameters."""
    return float(log_likelihood_by_row(x[None], problem)[0])


def to_ridge(x: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """Return coordinates in which the posterior is nearly straight, because deaths measure them directly.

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
    """Return the paper's parameters: the inverse of ``to_ridge``."""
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
    """Return the term that keeps the prior uniform in the paper's parameters::

        log |dx/dz| = 2 log(1 / γ) + Σ [log φ + log(1 / γ)]

    where the sum is over the change points.
    """
    total = 2 * z[LOG_DAYS]
    for change in range(change_points):
        total += z[phi_at(change)] + z[LOG_DAYS]
    return total


@compiled()
def _within_prior(x: np.ndarray, problem: Problem) -> bool:
    for k in range(len(x)):  # noqa: SIM110 (numba cannot compile a generator expression)
        if not problem.low[k] <= x[k] <= problem.high[k]:
            return False
    return True


def log_posterior(z: np.ndarray, problem: Problem, heat: float) -> float:
    """Return equation (4.3) in ridge coordinates: log likelihood / heat + log |dx/dz|, within the prior's bounds.

    A ``heat`` of one gives the posterior. More flattens it, which helps chains to scatter during warm-up.
    """
    x = from_ridge(z, problem.changes)
    if not _within_prior(x, problem):
        return -np.inf
    return log_likelihood(x, problem) / heat + log_jacobian(z, len(problem.changes))


@compiled()
def _next_proposals(
    zs: np.ndarray, jumps: np.ndarray, next_step: np.ndarray, problem: Problem, xs: np.ndarray, tries: np.ndarray
) -> int:
    """Find each chain's next few proposals within the prior, supposing that it stays put, and return how many.

    Their parameters go into the rows of ``xs``, and their steps and chains into those of ``tries``.
    """
    found = 0
    for chain in range(len(zs)):
        enough = found + max((BATCH + chain) // len(zs), 1)  # shares the batch out evenly
        for step in range(next_step[chain], len(jumps)):
            x = from_ridge(zs[chain] + jumps[step, chain], problem.changes)
            if _within_prior(x, problem):
                _copy(x, xs[found])
                tries[found, 0], tries[found, 1] = step, chain
                found += 1
                if found == enough:
                    break
    return found


@compiled()
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """Do ``target[:] = source``, which numba takes seconds to compile."""
    for k in range(len(source)):
        target[k] = source[k]


@compiled(nogil=True)
def metropolis(
    zs: np.ndarray, densities: np.ndarray, jumps: np.ndarray, log_uniforms: np.ndarray, problem: Problem, heat: float
) -> np.ndarray:
    """Try each of the random walks' ``jumps``, and take it if log u < log p(z + jump) - log p(z).

    ``zs`` and ``densities`` hold each chain's point and its ``log_posterior``, and are updated in place.
    Returns whether each jump was taken, by step and chain.

    Most jumps are refused, so several of each chain's are integrated together. The walks are the same as if they
    were made one step at a time.
    """
    chains, parameters = zs.shape
    taken = np.zeros(log_uniforms.shape, np.bool_)
    next_step = np.zeros(chains, np.int64)
    xs, tries = np.empty((max(BATCH, chains), parameters)), np.empty((max(BATCH, chains), 2), np.int64)
    while True:
        found = _next_proposals(zs, jumps, next_step, problem, xs, tries)
        if found == 0:
            return taken
        new = infections_by_row(xs[:found], problem.population, problem.changes, len(problem.deaths))
        just_moved = -1
        for row in range(found):
            step, chain = tries[row, 0], tries[row, 1]
            if chain == just_moved:  # this proposal was from the point that it has left
                continue
            next_step[chain] = step + 1
            z = zs[chain] + jumps[step, chain]
            density = _log_likelihood(new[row], z[LOG_SIZE], problem) / heat + log_jacobian(z, len(problem.changes))
            if density - densities[chain] > log_uniforms[step, chain]:
                _copy(z, zs[chain])
                densities[chain], taken[step, chain], just_moved = density, True, chain
