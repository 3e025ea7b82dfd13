"""The paper's adjustments and filters. Days run down the first axis and places along the second."""

import numpy as np
import pandas as pd
from scipy.linalg import solveh_banded

from sirdlib.errors import InputError, require_range


def centred_mean(values: np.ndarray, window: int) -> np.ndarray:
    """A centred moving average, without the last days, which the window does not cover.

    At the start the window shrinks to the days that exist.
    """
    half = window // 2
    sums = np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])
    centre = np.arange(len(values) - half)
    first, last = np.maximum(centre - half, 0), centre + half + 1
    return ((sums[last] - sums[first]).T / (last - first)).T if half else values


def hp_filter(values: np.ndarray, smoothing: float) -> np.ndarray:
    """The Hodrick-Prescott trend of every column, from one banded solve.

    The trend x minimises |values - x|² + smoothing |Δ²x|², so (I + smoothing Δ²ᵀΔ²) x = values.
    """
    require_range("smoothing", smoothing, 0)
    if len(values) < 3:
        raise InputError(f"the HP filter needs at least 3 days, not {len(values)}")
    rows = np.ones(len(values) - 2)
    bands = np.zeros((3, len(values)))
    bands[0] = np.convolve(rows, [1, 4, 1])
    bands[1, :-1] = np.convolve(rows, [-2, -2])
    bands[2, :-2] = rows
    bands *= smoothing
    bands[0] += 1
    return solveh_banded(bands, values, lower=True, check_finite=False)


def rescale_before(cumulative: pd.Series, date: str | pd.Timestamp, factor: float) -> pd.Series:
    """Multiply every total before ``date`` by ``factor``, as the paper does for New York City."""
    return cumulative.where(cumulative.index >= date, cumulative * factor)


def spread_revisions(cumulative: pd.DataFrame) -> pd.DataFrame:
    """Spread each large revision over the days before it, in proportion to their deaths.

    A large revision is a day that adds over a quarter to a total of at least 1,000 and over three
    times the deaths of the whole week before.
    """
    added, before = cumulative.diff(), cumulative.shift()
    revised = (before >= 1000) & (added > before / 4) & (added > 3 * before.diff(7))
    factors = (cumulative / before).where(revised, 1.0)
    return cumulative * factors[::-1].cumprod()[::-1].shift(-1, fill_value=1.0)
