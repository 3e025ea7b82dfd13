"""What follows from R and its band: the growth rate, the doubling time, and the chance that R is above one."""

import numpy as np
import pandas as pd
from scipy.special import logsumexp, ndtr

from deaths_alone.rt.batch import BAND_DEVIATIONS
from deaths_alone.rt.delays import DelayDistribution

# Growth rates a day: a grid to interpolate on, finest near zero and reaching far past any epidemic's.
GROWTH_RATES = np.sinh(np.linspace(-2.5, 2.5, 4001))


def renewal_growth(r: np.ndarray, generation: DelayDistribution) -> np.ndarray:
    """Return the daily growth rate g that each R implies, by the Euler-Lotka equation 1 / R = Σ a(s) exp(-g s)."""
    log_r = -logsumexp(-GROWTH_RATES[:, None] * generation.lags, b=generation.pmf, axis=1)
    with np.errstate(divide="ignore"):
        return np.interp(np.log(r), log_r, GROWTH_RATES)


def sird_growth(r: np.ndarray, gamma: float) -> np.ndarray:
    """Return the daily growth rate g that each R implies in the SIRD model: exp(g) = 1 - γ + γ R."""
    with np.errstate(divide="ignore"):
        return np.log(1 - gamma + gamma * r)


def doubling_times(low: pd.DataFrame, rate: pd.DataFrame, high: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return tables of the doubling time, log 2 / g in days, and its band. A negative one is a halving time.

    Where the band of the rate reaches zero, the change may take for ever, so that end of the band is infinite.
    """
    growing, level_is_possible = rate > 0, (low <= 0) & (high >= 0)
    return {
        "doubling_time": np.log(2) / rate,
        "doubling_time_low": (np.log(2) / high).mask(level_is_possible & ~growing, -np.inf),
        "doubling_time_high": (np.log(2) / low).mask(level_is_possible & growing, np.inf),
    }


def chance_above_one(low: pd.DataFrame, r: pd.DataFrame, high: pd.DataFrame) -> pd.DataFrame:
    """Return the probability that R exceeds one, if log R is normal with the SD that its band implies."""
    log_r_sd = np.log(high / low) / (2 * BAND_DEVIATIONS)
    return ndtr(np.log(r.where(log_r_sd.notna())) / log_r_sd)
