"""Effective samples a CPU second for California: our sampler against two that are written in plain NumPy."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.linalg import convolution_matrix

from benchmarks.harness import record
from sirdlib import johndrow
from sirdlib.johndrow.diagnostics import convergence
from sirdlib.johndrow.kernel import Problem, to_ridge
from sirdlib.johndrow.model_setup import prepare
from sirdlib.studies import johndrow as study

NAMES = ["t0", "r0", "infectious_days", "phi", "eta"]
ITERATIONS, ADAPT_FROM, BURN_IN = 100_000, 20_000, 50_000  # section 4 of the paper
CHAINS, WARM_UP, STEPS, THINNING = 1024, 400, 3000, 10  # for the vectorised sampler
ADAPT_EVERY, TARGET_ACCEPTANCE = 10, 0.2
BOOTSTRAP = 30
SEEDS = 5  # the library's fit is so short that we take the mean of several


class PlainModel:
    """The posterior in NumPy alone. A point is a vector, or an array with a row for each chain."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.days = np.arange(len(problem.deaths))
        self.to_deaths = problem.population * convolution_matrix(problem.death_by_lag, len(self.days))[self.days]

    def allows(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(((self.problem.low <= x) & (x <= self.problem.high)).all(axis=-1))

    def log_likelihood(self, x: np.ndarray) -> np.ndarray:
        """Return the log likelihood at (T0, R0, 1/γ, φ, η). One Runge-Kutta step a day suffices for California."""
        one_point = x.ndim == 1  # for which Python's floats are quicker than NumPy's
        t0, r0, infectious_days, phi, eta = x.tolist() if one_point else x.T
        beta, gamma = r0 / infectious_days, 1 / infectious_days
        s, i = 1 - 1 / self.problem.population, 1 / self.problem.population
        spans = np.subtract.outer(self.days, t0).clip(0, 1)  # the part of each day after the first infection
        new, first_changed_day = np.zeros_like(spans), int(self.problem.changes[0]) + 1

        def slopes(s: float, i: float) -> tuple[float, float]:
            infected = beta * s * i
            return infected, infected - gamma * i

        for day in range(int(np.min(t0)) + 1, len(self.days)):
            if day == first_changed_day:
                beta, gamma = phi * beta, eta * gamma
            h = float(spans[day]) if one_point else spans[day]
            half, sixth = h / 2, h / 6
            new1, rise1 = slopes(s, i)
            new2, rise2 = slopes(s - half * new1, i + half * rise1)
            new3, rise3 = slopes(s - half * new2, i + half * rise2)
            new4, rise4 = slopes(s - h * new3, i + h * rise3)
            new[day] = infected = sixth * (new1 + 2 * (new2 + new3) + new4)
            s, i = s - infected, i + sixth * (rise1 + 2 * (rise2 + rise3) + rise4)
        means = (self.to_deaths @ new).clip(1e-300)
        return self.problem.deaths @ np.log(means) - means.sum(axis=0)


class _PaperCoordinates:
    """The coordinates in which the paper walks: (T0, β, γ, φ, η)."""

    def to_point(self, x: np.ndarray) -> np.ndarray:
        t0, r0, infectious_days, phi, eta = x.T
        return np.array([t0, r0 / infectious_days, 1 / infectious_days, phi, eta]).T

    to_parameters = to_point  # the map is its own inverse

    def log_jacobian(self, x: np.ndarray) -> np.ndarray:
        return 3 * np.log(x[..., 2])


class RidgeCoordinates:
    """The coordinates in which the library walks."""

    def __init__(self, changes: np.ndarray) -> None:
        self.changes = changes

    def to_point(self, x: np.ndarray) -> np.ndarray:
        return np.array([to_ridge(row, self.changes) for row in x])

    def to_parameters(self, point: np.ndarray) -> np.ndarray:
        level, log_growth, log_days, log_phi, later_growth = point.T
        growth, days, phi = np.exp([log_growth, log_days, log_phi])
        beta = growth + 1 / days
        t0 = self.changes[0] - (level - np.log(phi * beta)) / growth
        return np.array([t0, beta * days, days, phi, (phi * beta - later_growth) * days]).T

    def log_jacobian(self, x: np.ndarray) -> np.ndarray:
        return 3 * np.log(x[..., 2]) + np.log(x[..., 3])


def _papers_recipe(job: dict, model: PlainModel) -> np.ndarray:
    """Return the draws of one long chain by half, step and parameter, so that its halves serve as two chains."""
    coordinates, random = _PaperCoordinates(), np.random.default_rng(0)

    def log_posterior(point: np.ndarray) -> float:
        x = coordinates.to_parameters(point)
        return float(model.log_likelihood(x) + coordinates.log_jacobian(x)) if model.allows(x) else -np.inf

    fits = coordinates.to_point(_bootstrap_fits(job))
    point = fits[0]
    shape: np.ndarray = 0.05 * np.linalg.cholesky(np.cov(fits[1:].T))
    density, path = log_posterior(point), np.empty((ITERATIONS, len(point)))
    for n in range(ITERATIONS):
        if n >= ADAPT_FROM and n % 100 == 0:
            shape = 0.3 * np.linalg.cholesky(np.cov(path[:n].T))
        proposal = point + shape @ random.standard_normal(len(point))
        proposed = log_posterior(proposal)
        if proposed - density > np.log(random.random()):
            point, density = proposal, proposed
        path[n] = point
    return np.stack(np.split(coordinates.to_parameters(path[BURN_IN:]), 2))


def _vectorised(job: dict, model: PlainModel) -> np.ndarray:
    """Return the draws of many chains run at once, by chain, step and parameter.

    During the warm-up their covariance shapes the proposal, and their acceptance sizes it.
    """
    coordinates, random = RidgeCoordinates(model.problem.changes), np.random.default_rng(0)

    def log_posterior(points: np.ndarray) -> np.ndarray:
        x = coordinates.to_parameters(points)
        allowed, densities = model.allows(x), np.full(len(x), -np.inf)
        densities[allowed] = model.log_likelihood(x[allowed]) + coordinates.log_jacobian(x[allowed])
        return densities

    points = coordinates.to_point(random.choice(_bootstrap_fits(job), CHAINS))
    densities, scale, path = log_posterior(points), 0.1, []
    for n in range(WARM_UP + STEPS):
        if n < WARM_UP and n % ADAPT_EVERY == 0:
            shape = scale * np.linalg.cholesky(np.cov(points.T))
        proposals = points + random.standard_normal(points.shape) @ shape.T
        proposed = log_posterior(proposals)
        accepted = proposed - densities > np.log(random.random(CHAINS))
        points[accepted], densities[accepted] = proposals[accepted], proposed[accepted]
        if n < WARM_UP:
            scale *= np.exp((accepted.mean() - TARGET_ACCEPTANCE) / ADAPT_EVERY)
        elif n % THINNING == 0:
            path.append(coordinates.to_parameters(points))
    return np.stack(path, axis=1)


def _bootstrap_fits(job: dict) -> np.ndarray:
    """Return the library's maximum-likelihood and bootstrap fits, one a row, from which the plain samplers start."""
    return johndrow.maximum_likelihood(
        job["deaths"], job["interventions"], job["model"], bootstrap=BOOTSTRAP
    ).to_numpy()


def _library(job: dict, seed: int) -> np.ndarray:
    return johndrow.fit(**job, seed=seed, progress=False).chains


def _measured(sample: Callable[[], np.ndarray]) -> pd.Series:
    began = time.process_time()
    draws = sample()
    seconds = time.process_time() - began
    table = convergence(draws, NAMES)
    return pd.Series(
        {
            "CPU seconds": seconds,
            "Least effective sample size": table.ess_bulk.min(),
            "Greatest R-hat": table.r_hat.max(),
            "Mean R0": draws[..., NAMES.index("r0")].mean(),
        }
    )


def main() -> None:
    """Measure the three samplers, and record the table."""
    job = study.job("California", study.deaths())
    model = PlainModel(prepare(job["deaths"], job["interventions"], job["model"]).problem)
    _library(job, seed=0)  # compile
    rows = {
        "The paper's recipe": _measured(partial(_papers_recipe, job, model)),
        "Vectorised NumPy": _measured(partial(_vectorised, job, model)),
        "sirdlib": pd.DataFrame(_measured(partial(_library, job, seed)) for seed in range(SEEDS)).mean(),
    }
    table = pd.DataFrame(rows).T
    rate = table["Least effective sample size"] / table["CPU seconds"]
    record("sampler", table.assign(**{"Effective samples a second": rate, "Ratio": rate / rate.drop("sirdlib").max()}))


if __name__ == "__main__":
    main()
