"""Simulated epidemics with a realistic generation time and delay to death, for which the truth is known.

Nothing in them comes from the renewal fit's own assumptions but the renewal equation itself. R moves in straight
lines or waves, infections are random, and the delays are log-normal where the fit takes them to be gamma.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from deaths_alone.evaluation.sird_epidemics import LOCKDOWN_DAY, START, Epidemics, log_uniform, reported, waves
from sirdlib.deaths import Deaths
from sirdlib.sird.model import PAPER

GENERATION, DELAY = (5, 2.5), (23, 9)  # mean and standard deviation, in days
QUICK_GENERATION, QUICK_DELAY = (3, 1.5), (4, 2)
CHANGE_DATE = pd.Timestamp(START) + pd.Timedelta(days=LOCKDOWN_DAY + 1)  # the first whole day of a sudden lockdown
LAGS = np.arange(120)
WARM_UP = 60  # days of steady growth before the first that is reported
PEOPLE_PER_PEAK_DEATH = 2e5  # a first peak of five deaths per million a day, unless half would then be infected
SEEN_DEATHS = 12  # estimates are scored from the day by which this many have died
FIRST_PEAK_DEATHS = (30, 1000)  # a day; drawn uniformly in the logarithm


@dataclass(frozen=True, eq=False)
class Outbreaks(Epidemics):
    """Simulated epidemics that also hold the true ``infections`` a day."""

    infections: pd.DataFrame


def lognormal_pmf(mean: float, sd: float, *, first_day: int = 0) -> np.ndarray:
    """Return the probabilities by day of a log-normal delay, rounded to the nearest day from ``first_day`` on."""
    log_sd = np.sqrt(np.log1p((sd / mean) ** 2))
    median = mean * np.exp(-(log_sd**2) / 2)
    cdf = ndtr(np.log((LAGS + 0.5) / median) / log_sd)
    return np.diff(np.where(first_day <= LAGS, cdf, 0), prepend=0) / cdf[-1]


def _infections(
    r: np.ndarray, generation: np.ndarray, first: np.ndarray, random: np.random.Generator | None
) -> np.ndarray:
    """Return infections by day and epidemic: Poisson around R times the infectors, or that mean without ``random``."""
    infections = np.zeros_like(r)
    infections[0] = first
    for day in range(1, len(r)):
        lags = LAGS[1 : day + 1]
        mean = r[day] * (generation[lags] @ infections[day - lags])
        # A few infections could die out by chance, and leave nothing to estimate.
        infections[day] = mean if random is None else np.where(mean > 100, random.poisson(mean), mean)
    return infections


def _outbreaks(
    random: np.random.Generator,
    r: np.ndarray,
    generation: tuple[float, float],
    delay: tuple[float, float],
    peak_by: int,
) -> Outbreaks:
    """Return epidemics that follow ``r``, each sized by its greatest daily deaths up to the day ``peak_by``."""
    days, count = r.shape
    from_the_start = np.vstack([np.tile(r[0], (WARM_UP, 1)), r])
    passed_on, dying = lognormal_pmf(*generation, first_day=1), PAPER.delta * lognormal_pmf(*delay)

    def deaths_from(infections: np.ndarray) -> np.ndarray:
        return np.column_stack([np.convolve(one, dying)[WARM_UP : WARM_UP + days] for one in infections.T])

    from_one = deaths_from(_infections(from_the_start, passed_on, np.ones(count), None))
    peak = log_uniform(random, FIRST_PEAK_DEATHS, count)
    first = peak / from_one[:peak_by].max(axis=0)
    infections = _infections(from_the_start, passed_on, first, random)
    people = np.maximum(PEOPLE_PER_PEAK_DEATH * peak, 2 * infections.sum(axis=0)).round(-3)
    names = [f"Simulated {number + 1}" for number in range(count)]

    def table(values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values[-days:], pd.date_range(START, periods=days), names, dtype=float)

    return Outbreaks(
        deaths=Deaths(table(reported(random, deaths_from(infections)).cumsum(axis=0)), pd.Series(people, names)),
        r_effective=table(r),
        ever_infected=table(infections.cumsum(axis=0) / people),
        infections=table(infections),
    )


def once_deaths_are_seen(truth: Epidemics) -> pd.DataFrame:
    """Return the true R, without the first weeks, in which an observer would hardly know of the epidemic."""
    return truth.r_effective.where(truth.deaths.cumulative >= SEEN_DEATHS)


def covid_like(count: int, days: int = 240, *, seed: int = 0, sudden: bool = False, slowness: float = 2.5) -> Outbreaks:
    """Return epidemics of a first wave and slower ones. With ``sudden``, R falls in the day before ``CHANGE_DATE``."""
    random = np.random.default_rng(seed)
    r = np.column_stack([waves(random, days, sudden, slowness) for _ in range(count)])
    return _outbreaks(random, r, GENERATION, DELAY, peak_by=2 * LOCKDOWN_DAY)


def quick(count: int, days: int = 60, *, seed: int = 0) -> Outbreaks:
    """Return epidemics under way, with a short delay, whose R swings by 20 to 40% around one every 25 to 45 days."""
    random = np.random.default_rng(seed)
    period, phase = random.uniform(25, 45, count), random.uniform(0, 2 * np.pi, count)
    log_r = random.uniform(0.2, 0.4, count) * np.sin(2 * np.pi * np.arange(days)[:, None] / period + phase)
    return _outbreaks(random, np.exp(log_r), QUICK_GENERATION, QUICK_DELAY, peak_by=days)
