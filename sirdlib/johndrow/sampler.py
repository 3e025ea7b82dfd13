"""Maximum likelihood, the parametric bootstrap and adaptive Metropolis (section 4)."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.optimize import least_squares
from scipy.special import xlogy
from tqdm import tqdm

from sirdlib.data.deaths import Date, Deaths
from sirdlib.errors import ConvergenceWarning, require_range
from sirdlib.johndrow import diagnostics, kernel
from sirdlib.johndrow.model import Model, prepare
from sirdlib.johndrow.posterior import Posterior

Key = TypeVar("Key")

# Warm-up, as (steps, heat). The hot blocks scatter the chains away from their common start.
_WARM_UP = [(200, 8.0)] * 4 + [(300, 2.0)] * 2 + [(500, 1.0)] * 3 + [(1500, 1.0)] * 2
_KEPT = 1000  # draws a chain, after thinning
_TARGET_ACCEPTANCE = 0.2


def _climb(start: np.ndarray, problem: kernel.Problem) -> np.ndarray:
    """The nearest maximum of the Poisson likelihood within the prior: least squares on deviance residuals."""
    seen = ~np.isnan(problem.deaths)
    counts = problem.deaths[seen]

    def residuals(x: np.ndarray) -> np.ndarray:
        means = kernel.expected_deaths(x, problem, len(seen))[seen] + 1e-12
        return np.sign(counts - means) * np.sqrt(2 * np.abs(xlogy(counts, counts / means) - counts + means))

    width = problem.high - problem.low
    inside = problem.low + 1e-6 * width, problem.high - 1e-6 * width
    return least_squares(residuals, np.clip(start, *inside), bounds=inside, x_scale=width, ftol=1e-6).x


def _best_fit(problem: kernel.Problem, random: np.random.Generator) -> np.ndarray:
    def likelihood(x: np.ndarray) -> float:
        return kernel.log_likelihood(x, problem)

    candidates = sorted(random.uniform(problem.low, problem.high, (1000, len(problem.low))), key=likelihood)
    return max((_climb(start, problem) for start in candidates[-3:]), key=likelihood)


def maximum_likelihood(
    deaths: Deaths,
    interventions: Date | Sequence[Date],
    model: Model | None = None,
    *,
    bootstrap: int = 0,
    seed: int = 0,
) -> pd.DataFrame:
    """The Poisson maximum-likelihood parameters within the prior's bounds.

    The row ``estimate`` is the fit. Rows 1 to ``bootstrap`` are refits to deaths simulated from it.
    """
    require_range("bootstrap", bootstrap, 0)
    model = model or Model()
    setup = prepare(deaths, interventions, Model(model.delta, model.delay, False, model.prior))
    problem, random = setup.problem, np.random.default_rng(seed)
    best = _best_fit(problem, random)
    means = kernel.expected_deaths(best, problem, len(problem.deaths))
    unseen = 0 * problem.deaths
    refits = [_climb(best, problem._replace(deaths=random.poisson(means) + unseen)) for _ in range(bootstrap)]
    return pd.DataFrame([best, *refits], ["estimate", *range(1, bootstrap + 1)], setup.names)


class _Chain:
    """A random walk in ridge coordinates whose proposal learns from its own past (Haario et al. 2001)."""

    def __init__(self, start: np.ndarray, problem: kernel.Problem, random: np.random.Generator) -> None:
        self.problem, self.random = problem, random
        self.position = kernel.to_ridge(start, problem.changes)
        self.shape: np.ndarray = 1e-3 * np.eye(len(start))
        self.scale = 1.0
        self.history: list[np.ndarray] = []
        self.acceptance = 0.0

    def walk(self, steps: int, heat: float = 1.0) -> np.ndarray:
        # A mix of step lengths copes with posteriors that narrow against the prior's bounds.
        lengths = self.scale * self.random.choice([0.3, 1, 1, 2], (steps, 1))
        jumps = lengths * self.random.standard_normal((steps, len(self.position))) @ self.shape.T
        thresholds = -self.random.standard_exponential(steps)
        path, self.acceptance = kernel.metropolis(self.position, jumps, thresholds, self.problem, heat)
        self.position = path[-1].copy()
        return path

    def adapt(self, path: np.ndarray) -> None:
        self.history.append(path)
        recent = np.concatenate(self.history[len(self.history) // 2 :])
        self.shape = np.linalg.cholesky(np.cov(recent.T) + 1e-10 * np.eye(len(self.position))).round(7)
        self.scale *= np.exp(self.acceptance - _TARGET_ACCEPTANCE)


def _sample(
    deaths: Deaths,
    interventions: Date | Sequence[Date],
    model: Model | None = None,
    *,
    chains: int = 4,
    steps: int = 20_000,
    max_steps: int = 640_000,
    seed: int = 0,
    progress: bool = False,
) -> Posterior:
    require_range("chains", chains, 2)
    require_range("steps", steps, 10)
    model = model or Model()
    setup, random = prepare(deaths, interventions, model), np.random.default_rng(seed)
    # Rounding here and in `adapt` keeps a processor's last digits from sending the chains another way.
    low, width = setup.problem.low, setup.problem.high - setup.problem.low
    start = low + width * ((_best_fit(setup.problem, random) - low) / width).round(3).clip(1e-3, 1 - 1e-3)
    walkers = [_Chain(start, setup.problem, stream) for stream in random.spawn(chains)]
    with tqdm(total=0, desc=setup.place, unit=" steps", unit_scale=True, disable=not progress) as bar:
        bar.total = chains * sum(length for length, _ in _WARM_UP)
        for walker in walkers:
            for length, heat in _WARM_UP:
                walker.adapt(walker.walk(length, heat))
                bar.update(length)
        while True:
            bar.total += chains * steps
            kept = []
            for walker in walkers:
                kept.append(walker.walk(steps)[:: max(steps // _KEPT, 1)].copy())
                bar.update(steps)
            draws = np.array([[kernel.from_ridge(z, setup.problem.changes) for z in path] for path in kept])
            acceptance = float(np.mean([walker.acceptance for walker in walkers]))
            posterior = Posterior(setup, model, draws, diagnostics.convergence(draws, setup.names), acceptance)
            if posterior.converged or 2 * steps > max_steps:
                return posterior
            for walker in walkers:  # this round becomes warm-up for one twice as long
                walker.history.clear()
                walker.adapt(np.concatenate(kept))
            steps *= 2


def _checked(posterior: Posterior) -> Posterior:
    if not posterior.converged:
        table = posterior.convergence
        message = (
            f"the fit for {posterior.setup.place} has not converged: R-hat reaches {table.r_hat.max():.3f} and the "
            f"effective sample size falls to {table.ess_bulk.min():.0f}. Raise max_steps, or question the model."
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return posterior


def fit(
    deaths: Deaths,
    interventions: Date | Sequence[Date],
    model: Model | None = None,
    *,
    chains: int = 4,
    steps: int = 20_000,
    max_steps: int = 640_000,
    seed: int = 0,
    progress: bool = True,
) -> Posterior:
    """Sample the posterior for one place.

    Chains start at the maximum-likelihood fit, scatter and adapt during a warm-up, and then run with
    a fixed proposal. Until they converge, they adapt again and run twice as long; a fit that reaches
    ``max_steps`` without converging raises a ``ConvergenceWarning``.

    Parameters
    ----------
    deaths
        One place's daily deaths, with its population.
    interventions
        T1, the date on which behaviour changed; or several such dates.
    steps, max_steps
        The first and the longest run of each chain.
    """
    return _checked(
        _sample(
            deaths, interventions, model, chains=chains, steps=steps, max_steps=max_steps, seed=seed, progress=progress
        )
    )


def fit_many(
    jobs: Mapping[Key, Mapping[str, Any]], *, seed: int = 0, n_jobs: int = -1, progress: bool = True
) -> dict[Key, Posterior]:
    """Run ``fit`` for each named set of its arguments, spread over cores or a joblib back end.

    Job number k gets the seed ``seed + k`` unless it has its own, whichever worker runs it.
    """
    tasks = [delayed(_sample)(**{"seed": seed + k, **job}) for k, job in enumerate(jobs.values())]
    results = Parallel(n_jobs, return_as="generator")(tasks)
    return dict(
        zip(jobs, map(_checked, tqdm(results, total=len(tasks), unit=" fits", disable=not progress)), strict=True)
    )
