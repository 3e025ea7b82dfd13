"""Effective samples a second for California: our sampler against the paper's recipe, written plainly."""

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp
from scipy.special import xlogy

from benchmarks.harness import record, timed
from sirdlib import johndrow
from sirdlib.johndrow.diagnostics import convergence
from sirdlib.johndrow.kernel import Problem
from sirdlib.johndrow.layout import prepare
from sirdlib.studies import johndrow as study

ITERATIONS, ADAPT_FROM, BURN_IN = 100_000, 20_000, 50_000  # section 4 of the paper


def swap(x: np.ndarray) -> np.ndarray:
    """From (T0, R0, 1/γ, φ, η) to the paper's (T0, β, γ, φ, η), or back: the map is its own inverse."""
    return np.stack([x[..., 0], x[..., 1] / x[..., 2], 1 / x[..., 2], x[..., 3], x[..., 4]], axis=-1)


def log_posterior(point: np.ndarray, problem: Problem) -> float:
    if (swap(point) < problem.low).any() or (swap(point) > problem.high).any():
        return -np.inf
    (t0, beta, gamma, phi, eta), people, days = point, problem.population, np.arange(len(problem.deaths))

    def slopes(time: float, state: np.ndarray) -> list[float]:
        infected, infectious = state
        contact, removal = (phi, eta) if time >= problem.changes[0] else (1, 1)
        new = contact * beta * (1 - infected / people) * infectious
        return [new, new - removal * gamma * infectious]

    infected = np.ones(len(days))
    infected[days > t0] = solve_ivp(slopes, (t0, days[-1]), [1, 1], "RK45", days[days > t0], rtol=1e-5).y[0]
    means = np.convolve(np.diff(infected, prepend=1), problem.lethality)[: len(days)].clip(1e-300)
    return float((xlogy(problem.deaths, means) - means).sum() - 3 * np.log(gamma))


def plain_recipe(job: dict) -> np.ndarray:
    arguments = job["deaths"], job["interventions"], job["model"]
    problem, random = prepare(*arguments).problem, np.random.default_rng(0)
    fits = swap(johndrow.maximum_likelihood(*arguments, bootstrap=100).to_numpy())
    point = fits[0]
    shape: np.ndarray = 0.05 * np.linalg.cholesky(np.cov(fits[1:].T))
    density, path = log_posterior(point, problem), np.empty((ITERATIONS, 5))
    for n in range(ITERATIONS):
        if n >= ADAPT_FROM and n % 100 == 0:
            shape = 0.3 * np.linalg.cholesky(np.cov(path[:n].T))
        proposal = point + shape @ random.standard_normal(5)
        proposed = log_posterior(proposal, problem)
        if proposed - density > np.log(random.random()):
            point, density = proposal, proposed
        path[n] = point
    return swap(path[BURN_IN:])


def main() -> None:
    job = study.job("California", study.deaths())
    johndrow.fit(**job, progress=False)  # compile
    ours, our_seconds = timed(lambda: johndrow.fit(**job, progress=False))
    plain, plain_seconds = timed(lambda: plain_recipe(job))
    plain_size = convergence(np.stack(np.split(plain, 2)), ours.setup.names).ess_bulk.min()
    table = pd.DataFrame(
        {
            "Seconds": [plain_seconds, our_seconds],
            "Least effective sample size": [plain_size, ours.convergence.ess_bulk.min()],
            "Acceptance": [np.diff(plain[:, 0]).astype(bool).mean(), ours.acceptance],
            "Mean R0": [plain[:, 1].mean(), ours.samples.r0.mean()],
        },
        ["solve_ivp and adaptive Metropolis", "sirdlib"],
    )
    rate = table["Least effective sample size"] / table["Seconds"]
    record("sampler", table.assign(**{"Effective samples a second": rate, "Ratio": rate / rate.iloc[0]}))


if __name__ == "__main__":
    main()
