"""The days from infection to death, as probabilities for lags 0, 1, 2, ...

The paper samples these distributions. Its Poisson-Gamma mixtures are negative binomials, so here they
are computed exactly.
"""

import numpy as np
from scipy.stats import nbinom

_DAYS = np.arange(150)
_INCUBATION = (5.5, 1.1)  # shape and rate
_ONSET_TO_DEATH = (27.75, 1.5)
_FASTER_RATE = 1.8


def _poisson_gamma(shape: float, rate: float) -> np.ndarray:
    return nbinom.pmf(_DAYS, shape, rate / (1 + rate))


def truncated(probabilities: np.ndarray) -> np.ndarray:
    """Cut just below the 99th percentile, and rescaled to sum to one."""
    kept = probabilities[np.cumsum(probabilities) < 0.99]
    return kept / kept.sum()


def paper_delay() -> np.ndarray:
    """Incubation, plus an independent time from symptoms to death (the paper's θ)."""
    return truncated(np.convolve(_poisson_gamma(*_INCUBATION), _poisson_gamma(*_ONSET_TO_DEATH)))


def alternative_delay() -> np.ndarray:
    """Section 6.1's shorter delay, in which a quick incubation goes with a quick death."""
    incubation = _poisson_gamma(*_INCUBATION)
    shapes = _DAYS - _DAYS @ incubation + _ONSET_TO_DEATH[0]
    total = np.zeros(2 * len(_DAYS))
    for days, chance, shape in zip(_DAYS, incubation, shapes, strict=True):
        total[days : days + len(_DAYS)] += chance * _poisson_gamma(shape, _FASTER_RATE)
    return truncated(total)
