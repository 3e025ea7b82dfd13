"""Adaptive Metropolis (section 4): chains that learn their proposal, and run until they agree."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from tqdm import tqdm

from sirdlib import _aliases
from sirdlib._parallel import in_workers, worker_count
from sirdlib.deaths import Date, Deaths
from sirdlib.errors import ConvergenceWarning, require_range, require_whole
from sirdlib.johndrow import diagnostics, kernel
from sirdlib.johndrow.mle import most_likely
from sirdlib.johndrow.model import Model
from sirdlib.johndrow.model_setup import Setup, prepare
from sirdlib.johndrow.posterior import Posterior

__getattr__ = _aliases.attributes_of(__name__)

Key = TypeVar("Key")


class _Phase(NamedTuple):
    """Part of the warm-up: some ``blocks`` of ``steps``, after each of which the proposal adapts."""

    blocks: int
    steps: int
    heat: float


# The hot phases scatter the chains away from their common start.
WARM_UP = [_Phase(4, 200, heat=8.0), _Phase(2, 300, heat=2.0), _Phase(3, 500, heat=1.0), _Phase(2, 1500, heat=1.0)]
CHAINS, LEAST_STEPS, FIRST_STEPS, MOST_STEPS = 4, 10, 20_000, 640_000
KEPT_DRAWS = 1000  # a chain, after thinning
TARGET_ACCEPTANCE = 0.2  # near the best rate for a random walk in several dimensions
FIRST_JUMP = 1e-3  # in each ridge coordinate; short enough to be accepted before anything is learned
JUMP_LENGTHS = [0.3, 1, 1, 2]  # a mix copes with posteriors that narrow against the prior's bounds
JITTER = 1e-10  # keeps a covariance positive definite when a chain has hardly moved
STEPS_BETWEEN_UPDATES = 20_000  # of the progress bar
MOST_THREADED_FITS = 12  # threads can share only the compiled part of a fit, but processes take seconds to start

# The start and the proposal are rounded, so that a processor's last digits do not send the chains another way.
START_DIGITS, PROPOSAL_DIGITS = 3, 7


class _Chain:
    """A random walk in ridge coordinates, whose proposal learns from its own past (Haario et al. 2001).

    As in equation (4.2), a jump is normal, with a multiple of the covariance of the earlier draws.
    """

    def __init__(self, start: np.ndarray, problem: kernel.Problem, random: np.random.Generator) -> None:
        self.random = random
        self.position = kernel.to_ridge(start, problem.changes)
        self.shape: np.ndarray = FIRST_JUMP * np.eye(len(start))  # the Cholesky factor of that covariance
        self.scale = 1.0
        self.history: list[np.ndarray] = []
        self.acceptance = 0.0

    def draw(self, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """Return jumps from the present proposal, and for each the log u that decides whether it is taken."""
        lengths = self.scale * self.random.choice(JUMP_LENGTHS, (steps, 1))
        jumps = lengths * self.random.standard_normal((steps, len(self.position))) @ self.shape.T
        return jumps, -self.random.standard_exponential(steps)

    def follow(self, jumps: np.ndarray, taken: np.ndarray) -> np.ndarray:
        """Make the jumps that were ``taken``, and return the path."""
        visited = np.cumsum(np.vstack([self.position, jumps[taken]]), axis=0)
        self.position, self.acceptance = visited[-1], float(taken.mean())
        return visited[np.cumsum(taken)]

    def adapt(self, path: np.ndarray) -> None:
        """Shape the proposal like the later half of the paths so far, and steer its size by the acceptance rate."""
        self.history.append(path)
        recent = np.concatenate(self.history[len(self.history) // 2 :])
        covariance = np.cov(recent.T) + JITTER * np.eye(len(self.position))
        self.shape = np.linalg.cholesky(covariance).round(PROPOSAL_DIGITS)
        self.scale *= np.exp(self.acceptance - TARGET_ACCEPTANCE)


def _start(problem: kernel.Problem, random: np.random.Generator) -> np.ndarray:
    """Return the maximum-likelihood fit, rounded to a grid that lies strictly inside the prior."""
    width = problem.high - problem.low
    share = (most_likely(problem, random) - problem.low) / width
    unit = 10.0**-START_DIGITS
    return problem.low + width * share.round(START_DIGITS).clip(unit, 1 - unit)


def _walk(walkers: list[_Chain], problem: kernel.Problem, steps: int, heat: float, bar: tqdm) -> Iterator[np.ndarray]:
    """Take Metropolis steps in all the chains side by side, and give each one's path in turn."""
    zs = np.array([chain.position for chain in walkers])
    densities = np.array([kernel.log_posterior(z, problem, heat) for z in zs])
    jumps, log_uniforms = np.empty((steps, *zs.shape)), np.empty((steps, len(walkers)))
    for k, chain in enumerate(walkers):
        jumps[:, k], log_uniforms[:, k] = chain.draw(steps)
    taken = np.empty(log_uniforms.shape, bool)
    for first in range(0, steps, STEPS_BETWEEN_UPDATES):
        part = slice(first, first + STEPS_BETWEEN_UPDATES)
        taken[part] = kernel.metropolis(zs, densities, jumps[part], log_uniforms[part], problem, heat)
        bar.update(taken[part].size)
    for k, chain in enumerate(walkers):
        yield chain.follow(jumps[:, k], taken[:, k])


def _warm_up(walkers: list[_Chain], problem: kernel.Problem, bar: tqdm) -> None:
    for phase in WARM_UP:
        for _ in range(phase.blocks):
            for chain, path in zip(walkers, _walk(walkers, problem, phase.steps, phase.heat, bar), strict=True):
                chain.adapt(path)


def _thinned(path: np.ndarray) -> np.ndarray:
    return path[:: max(len(path) // KEPT_DRAWS, 1)].copy()


def _as_posterior(setup: Setup, model: Model, paths: list[np.ndarray], walkers: list[_Chain]) -> Posterior:
    draws = np.array([[kernel.from_ridge(z, setup.problem.changes) for z in path] for path in paths])
    acceptance = float(np.mean([chain.acceptance for chain in walkers]))
    return Posterior(setup, model, draws, diagnostics.convergence(draws, setup.names), acceptance)


def _sample(
    deaths: Deaths,
    interventions: Date | Sequence[Date],
    model: Model | None = None,
    chains: int = CHAINS,
    steps: int = FIRST_STEPS,
    max_steps: int = MOST_STEPS,
    seed: int = 0,
    progress: bool = False,
) -> Posterior:
    """Return what ``fit`` does, without its warning, which from a worker process would not reach the caller."""
    chains, steps = require_whole("chains", chains, 2), require_whole("steps", steps, LEAST_STEPS)
    require_range("max_steps", max_steps, 0)
    model = model or Model()
    setup = prepare(deaths, interventions, model)
    random = np.random.default_rng(seed)
    start = _start(setup.problem, random)
    walkers = [_Chain(start, setup.problem, stream) for stream in random.spawn(chains)]

    warm_up_steps = chains * sum(phase.blocks * phase.steps for phase in WARM_UP)
    with tqdm(total=warm_up_steps, desc=setup.place, unit=" steps", unit_scale=True, disable=not progress) as bar:
        _warm_up(walkers, setup.problem, bar)
        while True:
            bar.total += chains * steps
            paths = [_thinned(path) for path in _walk(walkers, setup.problem, steps, heat=1.0, bar=bar)]
            posterior = _as_posterior(setup, model, paths, walkers)
            if posterior.converged or 2 * steps > max_steps:
                return posterior
            for chain in walkers:  # this round becomes the warm-up for one twice as long
                chain.history.clear()
                chain.adapt(np.concatenate(paths))
            steps *= 2


def _warn_unless_converged(posterior: Posterior) -> None:
    if not posterior.converged:
        table = posterior.convergence
        message = (
            f"the fit for {posterior.setup.place} has not converged: R-hat reaches {table.r_hat.max():.3f} and the "
            f"effective sample size falls to {table.ess_bulk.min():.0f}. Raise max_steps, or question the model."
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=3)


def fit(
    deaths: Deaths,
    interventions: Date | Sequence[Date],
    model: Model | None = None,
    *,
    chains: int = CHAINS,
    steps: int = FIRST_STEPS,
    max_steps: int = MOST_STEPS,
    seed: int = 0,
    progress: bool = True,
) -> Posterior:
    """Return draws from one place's posterior: the likelihood (3.3) times the uniform prior.

    Chains start at the maximum-likelihood fit, scatter and adapt during a warm-up, and then run with
    a fixed proposal. Until they converge, they adapt again and run twice as long.

    Parameters
    ----------
    deaths
        A :class:`~sirdlib.Deaths` of one place, with its population and daily reports.
    interventions
        T1, the date on which behaviour changed; or, beyond the paper, several such dates. The series must
        include them, and a later day.
    model
        The assumptions and the prior; by default the paper's, but for the bounds on T0.
    chains
        How many to run, at least two.
    steps, max_steps
        The first run of each chain, and the length at which the runs stop doubling.
    seed
        Fixes the draws.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Posterior
        With a ``ConvergenceWarning``, if the chains reach ``max_steps`` without converging.

    Examples
    --------
    >>> epidemic = sirdlib.johndrow.simulate(2e7)  # R0 is 3.8 until the intervention on day 78
    >>> deaths = sirdlib.Deaths.of("Somewhere", epidemic.deaths.cumsum(), population=2e7)
    >>> posterior = sirdlib.johndrow.fit(deaths, "2020-03-18", progress=False)
    >>> posterior.converged
    True
    >>> axes = posterior.plot("infections")
    """
    posterior = _sample(deaths, interventions, model, chains, steps, max_steps, seed, progress)
    _warn_unless_converged(posterior)
    return posterior


def fit_many(
    jobs: Mapping[Key, Mapping[str, Any]], *, seed: int = 0, n_jobs: int = -1, progress: bool = True
) -> dict[Key, Posterior]:
    """Return each job's :class:`Posterior` under its name, with the fits spread over cores or a joblib back end.

    Parameters
    ----------
    jobs
        The arguments of :func:`fit` for each, under a name of your choice.
    seed
        Job number k gets the seed ``seed + k`` unless it has its own, whichever worker runs it.
    n_jobs
        The number of workers; -1 is one for each core, up to eight. They are threads for a few jobs, and
        processes for many.
    progress
        Whether to show a progress bar.
    """
    seeded = [{"seed": seed + k, **job} for k, job in enumerate(jobs.values())]
    many = len(seeded) > MOST_THREADED_FITS
    if many:  # a brief fit compiles the kernel and saves it, or every process would compile its own
        _sample(**seeded[0] | {"steps": LEAST_STEPS, "max_steps": LEAST_STEPS, "progress": False})
    workers = worker_count(len(seeded)) if n_jobs == -1 else n_jobs
    with warnings.catch_warnings():  # ArviZ silences warnings for a moment, and two threads can leave them silenced
        results = in_workers(lambda job: _sample(**job), seeded, workers, "processes" if many else "threads")
        posteriors = list(tqdm(results, total=len(seeded), unit=" fits", disable=not progress))
    for posterior in posteriors:
        _warn_unless_converged(posterior)
    return dict(zip(jobs, posteriors, strict=True))
