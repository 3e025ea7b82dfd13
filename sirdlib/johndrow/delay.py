"""The days from infection to death, as probabilities for lags 0, 1, 2, ... (sections 3.1 and 6.1).

The paper samples these distributions. Its Poisson-Gamma mixtures are negative binomials, so here they
are computed exactly.
"""

import numpy as np
from scipy.special import binom

INCUBATION_SHAPE, INCUBATION_RATE = 5.5, 1.1  # a mean of 5 days
ILLNESS_SHAPE, ILLNESS_RATE = 27.75, 1.5  # from symptoms to death: a mean of 18.5 days
FASTER_ILLNESS_RATE = 1.8
KEPT_SHARE = 0.99  # the paper cuts off the longest delays
_LAGS = np.arange(150)  # far past that cut


def _poisson_gamma(shape: float, rate: float) -> np.ndarray:
    """Return the distribution of a Poisson count whose mean is drawn from a Gamma."""
    # Written out, since importing scipy.stats for it would slow the start of every command.
    chance = rate / (1 + rate)
    return binom(_LAGS + shape - 1, _LAGS) * chance**shape * (1 - chance) ** _LAGS


def truncated(probabilities: np.ndarray) -> np.ndarray:
    """Return the probabilities, cut just below the 99th percentile, and rescaled to sum to one."""
    kept = probabilities[np.cumsum(probabilities) < KEPT_SHARE]
    return kept / kept.sum()


def paper_delay() -> np.ndarray:
    """Return the paper's θ: incubation, plus an independent time from symptoms to death::

        incubation ~ Poisson(Gamma(5.5, 1.1))
        illness    ~ Poisson(Gamma(27.75, 1.5))

    Each Gamma has a shape and a rate. The sum is cut off below its 99th percentile.

    Returns
    -------
    ndarray
        For those who die, the chance of doing so 0, 1, 2, ... days after infection.
    """
    incubation = _poisson_gamma(INCUBATION_SHAPE, INCUBATION_RATE)
    illness = _poisson_gamma(ILLNESS_SHAPE, ILLNESS_RATE)
    return truncated(np.convolve(incubation, illness))


def alternative_delay() -> np.ndarray:
    """Return section 6.1's shorter delay, in which a quick incubation goes with a quick death::

        illness ~ Poisson(Gamma(27.75 + incubation - mean incubation, 1.8))

    These numbers are from the authors' analysis. Their text prints 5.5 and 1.1, which cannot give its stated mean.

    Returns
    -------
    ndarray
        As for :func:`paper_delay`.
    """
    incubation = _poisson_gamma(INCUBATION_SHAPE, INCUBATION_RATE)
    mean_incubation = _LAGS @ incubation
    total = np.zeros(2 * len(_LAGS))
    for days, chance in zip(_LAGS, incubation, strict=True):
        illness = _poisson_gamma(days - mean_incubation + ILLNESS_SHAPE, FASTER_ILLNESS_RATE)
        total[days : days + len(illness)] += chance * illness
    return truncated(total)
