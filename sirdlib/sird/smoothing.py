"""The paper's adjustments and filters (section 5). Days run down the first axis and places along the second."""

import numpy as np
import pandas as pd
from scipy.linalg import solveh_banded

from sirdlib.errors import InputError, require_range


def centred_mean(values: np.ndarray, window: int) -> np.ndarray:
    """Return the mean of the days from t - h to t + h, where ``window`` is 2h + 1.

    At the start the window shrinks to the days that exist. The last h days, which it does not cover, are left out.
    """
    if window == 1:
        return values
    half = window // 2
    centre = np.arange(len(values) - half)
    first, stop = np.maximum(centre - half, 0), centre + half + 1
    sum_before = np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])
    sums = sum_before[stop] - sum_before[first]
    return (sums.T / (stop - first)).T


def hp_filter(values: np.ndarray, smoothing: float) -> np.ndarray:
    """Return the Hodrick-Prescott trend of every column, from one banded solve.

    With D the matrix that takes second differences and κ the ``smoothing``, the trend x is::

        minimise |values - x|² + κ |D x|²,  so that  (I + κ DᵀD) x = values
    """
    require_range("smoothing", smoothing, 0)
    if len(values) < 3:
        raise InputError(f"the HP filter needs at least 3 days, not {len(values)}")
    # Each row (1, -2, 1) of D adds its squares to the diagonal of DᵀD, and its cross products to the two below.
    rows = np.ones(len(values) - 2)
    bands = np.zeros((3, len(values)))
    bands[0] = 1 + smoothing * np.convolve(rows, [1, 4, 1])
    bands[1, :-1] = smoothing * np.convolve(rows, [-2, -2])
    bands[2, :-2] = smoothing * rows
    return solveh_banded(bands, values, lower=True, check_finite=False)


def rescale_before(cumulative: pd.Series, date: str | pd.Timestamp, factor: float) -> pd.Series:
    """Return the totals, with those before ``date`` multiplied by ``factor``, as the paper does for New York City."""
    return cumulative.where(cumulative.index >= date, cumulative * factor)
