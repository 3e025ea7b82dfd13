"""Waiting times in whole days: from infection to death, from one infection to the next, and from death to report."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.special import gammainc, gammaincinv

from sirdlib.errors import InputError, require_range

LONGEST_DAYS = 365
NEGLIGIBLE = 0.003  # the share of the longest waits that is cut off, since time grows with the square of the length
SUM_TOLERANCE = 0.01  # probabilities that were rounded, or cut short, need not sum to exactly one
MOST_ON_DAY_ZERO = 0.05  # of a generation time given by day; more suggests that the list was meant to start at day 1


@dataclass(frozen=True, eq=False)
class Distribution:
    """A waiting time.

    Attributes
    ----------
    chances
        Of a wait of 0, 1, 2, ... days.
    gamma
        The mean and standard deviation, if it was given as a gamma distribution.
    """

    chances: np.ndarray
    gamma: tuple[float, float] | None = None

    @property
    def lags(self) -> np.ndarray:
        return np.arange(len(self.chances))

    @property
    def mean(self) -> float:
        return float(self.lags @ self.chances)

    @property
    def spread(self) -> float:
        """The standard deviation."""
        return float(np.sqrt((self.lags - self.mean) ** 2 @ self.chances))

    @property
    def median(self) -> int:
        return int(np.searchsorted(self.so_far, 0.5))

    @property
    def shortest(self) -> int:
        """The first lag that is not negligible."""
        return int(np.searchsorted(self.so_far, NEGLIGIBLE))

    @property
    def so_far(self) -> np.ndarray:
        """By lag, the chance of a wait no longer than that."""
        return np.cumsum(self.chances)

    def __str__(self) -> str:
        mean, spread = self.gamma or (self.mean, self.spread)
        return f"{round(mean, 1):g} ± {round(spread, 1):g} days"


# A mean and standard deviation, as a pair or as "MEAN,SD"; or probabilities by day, from day 0.
Wait: TypeAlias = Distribution | str | Sequence[float] | np.ndarray | pd.Series


def _without_tail(chances: np.ndarray) -> np.ndarray:
    kept = chances[: np.searchsorted(np.cumsum(chances) / chances.sum(), 1 - NEGLIGIBLE) + 1]
    return kept / kept.sum()


def _from_gamma(name: str, mean: float, spread: float) -> Distribution:
    """Each wait is rounded to the nearest day, which keeps the mean."""
    require_range(f"the mean of the {name}", mean, 0, LONGEST_DAYS, above=True)
    require_range(f"the standard deviation of the {name}", spread, 0, LONGEST_DAYS, above=True)
    shape, scale = (mean / spread) ** 2, spread**2 / mean
    if not scale * gammaincinv(shape, 1 - NEGLIGIBLE) <= LONGEST_DAYS:
        raise InputError(f"the {name} of {mean:g} ± {spread:g} days has waits of over {LONGEST_DAYS} days, the limit")
    so_far = gammainc(shape, (np.arange(LONGEST_DAYS + 1) + 0.5) / scale)
    return Distribution(_without_tail(np.diff(so_far, prepend=0)), (mean, spread))


def _from_chances(name: str, chances: np.ndarray) -> Distribution:
    require_range(f"each probability of the {name}", chances, 0, 1)
    if abs(chances.sum() - 1) > SUM_TOLERANCE:
        raise InputError(f"the probabilities of the {name} must sum to one, not {chances.sum():.4g}")
    kept = _without_tail(chances)
    if len(kept) > LONGEST_DAYS + 1:
        raise InputError(f"the {name} has waits of over {LONGEST_DAYS} days, the limit")
    return Distribution(kept)


def as_distribution(name: str, wait: Wait) -> Distribution:
    """Two numbers are a mean and standard deviation, unless they are a list or array that sums to one."""
    if isinstance(wait, Distribution):
        return wait
    if isinstance(wait, pd.Series) and wait.index.dtype.kind in "iu":  # its index gives the days
        require_range(f"each day of the {name}", wait.index, 0, LONGEST_DAYS)
        return _from_chances(name, np.bincount(wait.index, wait.to_numpy(dtype=float)))
    try:
        numbers = np.array(wait.split(",") if isinstance(wait, str) else wait, dtype=float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.shape == (2,) and (isinstance(wait, str | tuple) or not np.isclose(numbers.sum(), 1)):
        return _from_gamma(name, *numbers.tolist())
    if isinstance(wait, str) or numbers.ndim != 1 or not len(numbers):
        raise InputError(f"the {name} must be a mean and a standard deviation in days, such as 5,2.5; not {wait!r}")
    return _from_chances(name, numbers)


def as_generation_time(wait: Wait) -> Distribution:
    """The model moves a day at a time, so an infection passed on within the day counts as the next day's."""
    given = as_distribution("generation time", wait)
    if given is wait and given.chances[0] == 0:
        return given
    if given.gamma:
        require_range("the mean of the generation time", given.gamma[0], 1)
    elif given.chances[0] > MOST_ON_DAY_ZERO:
        raise InputError("the probabilities of the generation time start at day 0, and the first must be 0")
    chances = np.pad(given.chances, (0, max(2 - len(given.chances), 0)))
    chances[:2] = 0, chances[:2].sum()
    return Distribution(chances, given.gamma)
