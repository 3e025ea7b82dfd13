"""What a constant R0 implies, and how far distancing can be relaxed (sections 3.1 and 7)."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import lambertw

from sirdlib.errors import require_range
from sirdlib.sird.model import PAPER, Parameters


def growth_rate(r0: ArrayLike, parameters: Parameters = PAPER) -> np.ndarray:
    """The daily growth of infections while everyone is susceptible: γ(R0 - 1)."""
    require_range("R0", r0, 0)
    return parameters.gamma * (np.asarray(r0) - 1)


def final_size(r0: ArrayLike) -> np.ndarray:
    """The share ever infected in the long run: the largest root of e = 1 - exp(-R0 e)."""
    require_range("R0", r0, 0)
    # The root is zero up to R0 = 1, which is the branch point of Lambert's W.
    spreads = np.asarray(r0) > 1 + 1e-7
    safe = np.where(spreads, r0, 2)
    return np.where(spreads, 1 + lambertw(-safe * np.exp(-safe)).real / safe, 0)[()]


def herd_immunity_threshold(r0: ArrayLike) -> np.ndarray:
    """The share immune at which infections stop growing: 1 - 1/R0."""
    require_range("R0", r0, 0)
    return 1 - 1 / np.maximum(r0, 1)


def overshoot(r0: ArrayLike) -> np.ndarray:
    """The share infected after the threshold is passed, if nobody changes behaviour."""
    return final_size(r0) - herd_immunity_threshold(r0)


def reopening(r0_initial: pd.Series, r0_today: pd.Series, susceptible: pd.Series) -> pd.DataFrame:
    """The columns of Tables 3 and 4, by place.

    ``r0_no_outbreak`` is the highest R0 at which infections do not grow, and ``way_back`` is how much
    of the distance from today's R0 to the initial one that allows, in percent.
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
