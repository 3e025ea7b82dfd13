"""Whether chains have converged. Draws are arrays of chain by draw by parameter."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from scipy.linalg import eigh
from scipy.stats import f

MAX_R_HAT = 1.01
MIN_ESS = 400


def convergence(draws: np.ndarray, names: Sequence[str]) -> pd.DataFrame:
    """Rank-normalised split R-hat and bulk effective sample size, by parameter."""
    return pd.DataFrame(
        {
            "r_hat": array_stats.rhat(draws, chain_axis=0, draw_axis=1),
            "ess_bulk": array_stats.ess(draws, chain_axis=0, draw_axis=1, method="bulk"),
        },
        names,
    )


def gelman_rubin(draws: np.ndarray, names: Sequence[str]) -> pd.DataFrame:
    """The classic potential scale reduction factor and its upper 95% limit, as in Table A1."""
    chains, n, _ = draws.shape
    means, variances = draws.mean(axis=1), draws.var(axis=1, ddof=1)
    within, between = variances.mean(axis=0), n * means.var(axis=0, ddof=1)
    within_error = variances.var(axis=0, ddof=1) / chains
    spread = (means - means.mean(axis=0)) ** 2
    covariance = ((variances - within) * (spread - spread.mean(axis=0))).sum(axis=0) / (chains - 1) * n / chains

    inflation = 1 + 1 / chains
    pooled = ((n - 1) * within + inflation * between) / n
    pooled_error = (
        (n - 1) ** 2 * within_error
        + inflation**2 * 2 * between**2 / (chains - 1)
        + 2 * (n - 1) * inflation * covariance
    ) / n**2
    freedom = 2 * pooled**2 / pooled_error
    worst = f.ppf(0.975, chains - 1, 2 * within**2 / within_error)

    def factor(scale: np.ndarray | float) -> np.ndarray:
        return np.sqrt((freedom + 3) / (freedom + 1) * (n - 1 + scale * inflation * between / within) / n)

    return pd.DataFrame({"estimate": factor(1), "upper": factor(worst)}, names)


def multivariate_gelman_rubin(draws: np.ndarray) -> float:
    """The same factor for the worst linear combination of parameters, as in Table A2."""
    chains, n, _ = draws.shape
    within = np.mean([np.cov(chain.T) for chain in draws], axis=0)
    largest = eigh(np.cov(draws.mean(axis=1).T), within, eigvals_only=True)[-1]
    return float(np.sqrt((n - 1) / n + (1 + 1 / chains) * largest))
