"""Whether chains have converged (Appendix A). Draws are arrays of chain by draw by parameter."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from scipy import stats
from scipy.linalg import eigh

# The usual thresholds for the rank-normalised statistics, which ArviZ also applies.
MAX_R_HAT = 1.01
MIN_ESS = 400
UPPER_LIMIT = 0.975  # the upper end of a 95% interval


def convergence(draws: np.ndarray, names: Sequence[str]) -> pd.DataFrame:
    """Return rank-normalised split R-hat and bulk effective sample size, by parameter."""
    return pd.DataFrame(
        {
            "r_hat": array_stats.rhat(draws, chain_axis=0, draw_axis=1),
            "ess_bulk": array_stats.ess(draws, chain_axis=0, draw_axis=1, method="bulk"),
        },
        names,
    )


def gelman_rubin(draws: np.ndarray, names: Sequence[str]) -> pd.DataFrame:
    """Return the classic potential scale reduction factor and its upper limit, as in the paper's Table A1.

    For m chains of n draws, with W the variance within a chain and B / n that between the chains' means::

        V       = (n - 1) W / n + (1 + 1/m) B / n
        factor² = (ν + 3) / (ν + 1) × V / W

    where ν is the degrees of freedom of V. The upper limit multiplies B by a quantile of the F distribution.
    """
    chains, n, _ = draws.shape
    means, variances = draws.mean(axis=1), draws.var(axis=1, ddof=1)
    within = variances.mean(axis=0)
    between = n * means.var(axis=0, ddof=1)
    inflation = 1 + 1 / chains
    pooled = ((n - 1) * within + inflation * between) / n

    # ν comes from the sampling variance of V, which has a term for W, one for B, and one for their covariance.
    variance_of_within = variances.var(axis=0, ddof=1) / chains
    variance_of_between = 2 * between**2 / (chains - 1)
    distances = (means - means.mean(axis=0)) ** 2
    products = (variances - within) * (distances - distances.mean(axis=0))
    covariance = n / chains * products.sum(axis=0) / (chains - 1)
    variance_of_pooled = (
        (n - 1) ** 2 * variance_of_within + inflation**2 * variance_of_between + 2 * (n - 1) * inflation * covariance
    ) / n**2
    freedom = 2 * pooled**2 / variance_of_pooled

    def factor(between: np.ndarray) -> np.ndarray:
        return np.sqrt((freedom + 3) / (freedom + 1) * (n - 1 + inflation * between / within) / n)

    quantile = stats.f.ppf(UPPER_LIMIT, chains - 1, 2 * within**2 / variance_of_within)
    return pd.DataFrame({"estimate": factor(between), "upper": factor(quantile * between)}, names)


def multivariate_gelman_rubin(draws: np.ndarray) -> float:
    """Return the same factor for the worst linear combination of parameters, as in the paper's Table A2.

    With λ the largest eigenvalue of W⁻¹ B / n, where both are now matrices::

        factor² = (n - 1) / n + (1 + 1/m) λ
    """
    chains, n, _ = draws.shape
    within = np.mean([np.cov(chain.T) for chain in draws], axis=0)
    between_means = np.cov(draws.mean(axis=1).T)
    largest = eigh(between_means, within, eigvals_only=True).max()
    return float(np.sqrt((n - 1) / n + (1 + 1 / chains) * largest))
