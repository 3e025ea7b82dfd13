"""Delays in whole days: from infection to death, from one infection to the next, and from death to report."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.special import gammainc, gammaincinv

from sirdlib.errors import InputError, require_range

LONGEST_DAYS = 365
NEGLIGIBLE = 0.003  # the share of the longest delays that is cut off, since time grows with the square of the length
SUM_TOLERANCE = 0.01  # probabilities that were rounded, or cut short, need not sum to exactly one
MOST_ON_DAY_ZERO = 0.05  # of a generation time given by day; more suggests that the list was meant to start at day 1


@dataclass(frozen=True, eq=False, repr=False)
class DelayDistribution:
    """The distribution of a delay, in whole days.

    Attributes
    ----------
    pmf
        The probabilities of 0, 1, 2, ... days.
    gamma
        The mean and standard deviation, if it was given as a gamma distribution.
    """

    pmf: np.ndarray
    gamma: tuple[float, float] | None = None

    @property
    def lags(self) -> np.ndarray:
        return np.arange(len(self.pmf))

    @property
    def mean(self) -> float:
        return float(self.lags @ self.pmf)

    @property
    def sd(self) -> float:
        """The standard deviation."""
        return float(np.sqrt((self.lags - self.mean) ** 2 @ self.pmf))

    @property
    def median(self) -> int:
        return int(np.searchsorted(self.cdf, 0.5))

    @property
    def shortest(self) -> int:
        """The first lag that is not negligible."""
        return int(np.searchsorted(self.cdf, NEGLIGIBLE))

    @property
    def cdf(self) -> np.ndarray:
        """By lag, the probability of a delay no longer than that."""
        return np.cumsum(self.pmf)

    # The released names.
    chances = property(lambda self: self.pmf)
    spread, so_far = sd, cdf

    def __repr__(self) -> str:
        mean, sd = self.gamma or (self.mean, self.sd)
        return f"{round(mean, 1):g} ± {round(sd, 1):g} days"


# A mean and standard deviation, as a pair or as "MEAN,SD"; probabilities by day, from day 0; or one of
# scipy.stats' distributions.
DelayLike: TypeAlias = DelayDistribution | str | Sequence[float] | np.ndarray | pd.Series


def _without_tail(pmf: np.ndarray) -> np.ndarray:
    kept = pmf[: np.searchsorted(np.cumsum(pmf) / pmf.sum(), 1 - NEGLIGIBLE) + 1]
    return kept / kept.sum()


def _from_gamma(name: str, mean: float, sd: float) -> DelayDistribution:
    """Return a gamma distribution with each delay rounded to the nearest day, which keeps the mean."""
    require_range(f"the mean of the {name}", mean, 0, LONGEST_DAYS, above=True)
    require_range(f"the standard deviation of the {name}", sd, 0, LONGEST_DAYS, above=True)
    shape, scale = (mean / sd) ** 2, sd**2 / mean
    if not scale * gammaincinv(shape, 1 - NEGLIGIBLE) <= LONGEST_DAYS:
        raise InputError(f"the {name} of {mean:g} ± {sd:g} days has delays of over {LONGEST_DAYS} days, the limit")
    cdf = gammainc(shape, (np.arange(LONGEST_DAYS + 1) + 0.5) / scale)
    return DelayDistribution(_without_tail(np.diff(cdf, prepend=0)), (mean, sd))


def _from_pmf(name: str, pmf: np.ndarray) -> DelayDistribution:
    require_range(f"each probability of the {name}", pmf, 0, 1)
    if abs(pmf.sum() - 1) > SUM_TOLERANCE:
        raise InputError(f"the probabilities of the {name} must sum to one, not {pmf.sum():.4g}")
    kept = _without_tail(pmf)
    if len(kept) > LONGEST_DAYS + 1:
        raise InputError(f"the {name} has delays of over {LONGEST_DAYS} days, the limit")
    return DelayDistribution(kept)


def as_distribution(name: str, delay: DelayLike) -> DelayDistribution:
    """Return ``delay`` as a distribution, or raise an ``InputError`` that calls it ``name``.

    Two numbers are a mean and standard deviation, unless they are a list or array that sums to one.
    """
    if isinstance(delay, DelayDistribution):
        return delay
    if callable(cdf := getattr(delay, "cdf", None)):
        try:
            by_day = np.diff(cdf(np.arange(LONGEST_DAYS + 1) + 0.5), prepend=cdf(-0.5))
        except TypeError:
            raise InputError(f"the {name} lacks its parameters, as in scipy.stats.gamma(4, scale=5)") from None
        if not by_day.sum() >= 1 - SUM_TOLERANCE:
            raise InputError(f"the {name} must lie between 0 and {LONGEST_DAYS} days")
        return _from_pmf(name, by_day)
    if isinstance(delay, pd.Series) and delay.index.dtype.kind in "iu":  # its index gives the days
        require_range(f"each day of the {name}", delay.index, 0, LONGEST_DAYS)
        return _from_pmf(name, np.bincount(delay.index, delay.to_numpy(dtype=float)))
    try:
        numbers = np.array(delay.split(",") if isinstance(delay, str) else delay, dtype=float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.shape == (2,) and (isinstance(delay, str | tuple) or not np.isclose(numbers.sum(), 1)):
        return _from_gamma(name, *numbers.tolist())
    if isinstance(delay, str) or numbers.ndim != 1 or not len(numbers):
        raise InputError(f"the {name} must be a mean and a standard deviation in days, such as 5,2.5; not {delay!r}")
    return _from_pmf(name, numbers)


def as_generation_time(delay: DelayLike) -> DelayDistribution:
    """Return ``delay`` as a distribution with day 0 moved to day 1, since the model moves a day at a time."""
    given = as_distribution("generation time", delay)
    if given is delay and given.pmf[0] == 0:
        return given
    if given.gamma:
        require_range("the mean of the generation time", given.gamma[0], 1)
    elif given.pmf[0] > MOST_ON_DAY_ZERO and not callable(getattr(delay, "cdf", None)):
        raise InputError("the probabilities of the generation time start at day 0, and the first must be 0")
    pmf = np.pad(given.pmf, (0, max(2 - len(given.pmf), 0)))
    pmf[:2] = 0, pmf[:2].sum()
    return DelayDistribution(pmf, given.gamma)
