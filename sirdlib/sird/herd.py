"""What a constant R0 implies, and how far distancing can be relaxed (sections 3.1 and 7).

Each function of ``r0`` takes one value or an array, and returns the same shape.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import lambertw

from sirdlib.errors import require_range
from sirdlib.sird.model import PAPER, Parameters

BARELY_ABOVE_ONE = 1 + 1e-7  # R0 = 1 is the branch point of Lambert's W, where it loses its accuracy


def growth_rate(r0: ArrayLike, parameters: Parameters = PAPER) -> np.ndarray:
    """Return the daily growth of infections while everyone is susceptible: γ (R0 - 1)."""
    require_range("R0", r0, 0)
    return parameters.gamma * (np.asarray(r0) - 1)


def final_size(r0: ArrayLike) -> np.ndarray:
    """Return the share ever infected in the long run: the largest root e of e = 1 - exp(-R0 e).

    With Lambert's W, that is 1 + W(-R0 exp(-R0)) / R0. It is zero up to R0 = 1.
    """
    require_range("R0", r0, 0)
    values = np.asarray(r0, dtype=float)
    spreads = values > BARELY_ABOVE_ONE
    spreading = values[spreads]
    size = np.zeros_like(values)
    size[spreads] = 1 + lambertw(-spreading * np.exp(-spreading)).real / spreading
    return size[()]  # one number in gives one number out


def herd_immunity_threshold(r0: ArrayLike) -> np.ndarray:
    """Return the share immune at which infections stop growing: 1 - 1/R0, or zero up to R0 = 1."""
    require_range("R0", r0, 0)
    return 1 - 1 / np.maximum(r0, 1)


def overshoot(r0: ArrayLike) -> np.ndarray:
    """Return the share infected after the threshold is passed, if nobody changes behaviour: e - (1 - 1/R0)."""
    return final_size(r0) - herd_immunity_threshold(r0)


def reopening(r0_initial: pd.Series, r0_today: pd.Series, susceptible: pd.Series) -> pd.DataFrame:
    """Return how far R0 can rise before infections grow again (section 7.1)::

        R0 with no outbreak = 1 / S
        way back            = (1 / S - R0 today) / (initial R0 - R0 today)

    The arguments are Series by place: R0 before any distancing and now, and S on the day of reopening. The result has
    the columns of the paper's Tables 3 and 4, in which ``susceptible_t30`` and ``way_back`` are in percent.
    """
    limit = 1 / susceptible
    return pd.DataFrame(
        {
            "r0_initial": r0_initial,
            "r0_today": r0_today,
            "susceptible_t30": 100 * susceptible,
            "r0_no_outbreak": limit,
            "way_back": 100 * (limit - r0_today) / (r0_initial - r0_today),
        }
    )
