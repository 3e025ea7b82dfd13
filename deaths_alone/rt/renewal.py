"""The renewal estimate: an R that changes every day, seen through any generation time and any delay to death."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from deaths_alone.quality.checks import Counts
from deaths_alone.rt.batch import BAND_DEVIATIONS, PlaceFit, fit_places, on_days, r_with_band
from deaths_alone.rt.delays import LONGEST_DAYS, DelayDistribution, DelayLike, as_distribution, as_generation_time
from deaths_alone.rt.observation import Spans
from deaths_alone.rt.optimize import fit_map
from deaths_alone.rt.renewal_path import LEAD, Infections, log_r_rows
from deaths_alone.rt.results import RenewalEstimate
from sirdlib.deaths import DAY, Date, Deaths, as_date, check_deaths
from sirdlib.errors import InputError, accepts_ifr, listed, require_range, require_type
from sirdlib.johndrow.delay import paper_delay
from sirdlib.sird.model import PAPER, Parameters

IfrLike: TypeAlias = float | pd.Series | pd.DataFrame

# COVID-19 in 2020. The generation has the mean of Fernández-Villaverde and Jones's, and half its standard deviation.
COVID_GENERATION = as_generation_time((5, 2.5))
COVID_DELAY = DelayDistribution(paper_delay())
LARGEST_LOG_SD = 2  # a band that spans more than 700-fold says only that the deaths cannot tell
LONGEST_REPORT = 62  # days; a longer one says little about R, and would slow the whole fit


@accepts_ifr
@dataclass(frozen=True, eq=False, init=False)
class Renewal:
    """The assumptions of the renewal model. The defaults describe COVID-19 in 2020.

    With ν the infections on a day and d the deaths::

        ν(t) = R(t) Σ a(s) ν(t - s)
        d(t) = Σ w(s) δ(t - s) ν(t - s)

    Parameters
    ----------
    delay, generation_time
        w and a. Each is a gamma distribution's ``(mean, standard deviation)`` in days, a list of the chances
        of 0, 1, 2, ... days, or a distribution from ``scipy.stats``. By default, Johndrow et al.'s delay and a
        generation of 5 ± 2.5 days.
    change
        A date, or several, on which R may step.
    ifr, delta
        Two names for δ, the infection fatality ratio: one number, a Series by date of infection, or a DataFrame
        with a column for each place. Straight lines join the dates given, and the ends are held.
    """

    delay: DelayDistribution
    generation_time: DelayDistribution
    change: tuple[pd.Timestamp, ...]
    delta: IfrLike

    def __init__(
        self,
        delay: DelayLike = COVID_DELAY,
        generation_time: DelayLike = COVID_GENERATION,
        change: Date | Sequence[Date] = (),
        delta: IfrLike = PAPER.delta,
    ) -> None:
        dates = change if np.ndim(change) else [change]
        object.__setattr__(self, "delay", as_distribution("delay", delay))
        object.__setattr__(self, "generation_time", as_generation_time(generation_time))
        object.__setattr__(self, "change", tuple(sorted(set(map(_change_date, dates)))))
        object.__setattr__(self, "delta", _checked_ifr(delta))

    @property
    def ifr(self) -> IfrLike:
        """The infection fatality ratio, δ."""
        return self.delta

    def __repr__(self) -> str:
        ifr = self.ifr if isinstance(self.ifr, float) else "by date"
        changes = "".join(f", change on {day:%Y-%m-%d}" for day in self.change)
        return f"Renewal(delay {self.delay}, generation time {self.generation_time}, ifr {ifr}{changes})"


def _change_date(value: Date) -> pd.Timestamp:
    if isinstance(value, str) and re.match(r"\s*\d\d?[-/. ]\d", value):  # the day or the month could come first
        raise InputError(f"the change date {value!r} could be read in two ways; write it like '2020-03-18'")
    return as_date(value, "change")


def _checked_ifr(ifr: IfrLike) -> IfrLike:
    name = "ifr or delta"
    if not isinstance(ifr, pd.Series | pd.DataFrame):
        if np.ndim(ifr):
            raise InputError(f"{name} must be one number, or a Series or DataFrame indexed by date")
        require_range(name, ifr, 0, 1, above=True)
        return float(ifr)
    values = ifr.to_numpy()
    require_range(name, values[pd.notna(values)], 0, 1, above=True)
    dated = ifr.set_axis(pd.DatetimeIndex([as_date(day) for day in ifr.index])).sort_index().astype(float)
    if dated.index.has_duplicates:
        raise InputError(f"{name} is given twice for {dated.index[dated.index.duplicated()][0]:%Y-%m-%d}")
    return dated


def _ifr_by_day(ifr: IfrLike, place: str, dates: pd.DatetimeIndex) -> np.ndarray:
    if isinstance(ifr, float):
        return np.full(len(dates), ifr)
    given = (ifr[place] if isinstance(ifr, pd.DataFrame) else ifr).dropna()
    return np.interp(np.arange(len(dates)), (given.index - dates[0]).days, given)


def _require_match(model: Renewal, deaths: Deaths) -> None:
    first, last = deaths.cumulative.index[[0, -1]]
    span = f"{first:%Y-%m-%d} to {last:%Y-%m-%d}"
    for change in model.change:
        if not first <= change <= last:
            raise InputError(f"the change on {change:%Y-%m-%d} is outside the data, which run from {span}")
    if isinstance(model.ifr, pd.Series | pd.DataFrame):
        dated = model.ifr.dropna(how="all").index
        if dated.empty or dated[0] > last or dated[-1] < first - LONGEST_DAYS * DAY:
            raise InputError(f"no infection fatality ratio is dated within the data, which run from {span}")
    if isinstance(model.ifr, pd.DataFrame):
        with_ifr = model.ifr.dropna(axis=1, how="all")
        if lacking := [place for place in deaths.places if place not in with_ifr]:
            raise InputError(f"there is no infection fatality ratio for {listed(lacking)}")


def _ever_infected(
    path: Infections, counts: Counts, delay: DelayDistribution, revision_factor: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the people ever infected on each day of the path, and the standard deviation of the log of that.

    The deaths in the first total stand for their own infections. The path supplies those that would die later.
    """
    days_until_first_total = counts.days[0] - path.days
    would_have_died = np.interp(days_until_first_total, delay.lags, delay.cdf, left=0, right=1)
    later = revision_factor * path.infections * (1 - would_have_died)
    ifr_then = np.interp(counts.days[0] - delay.median, path.days, path.ifr)
    ever = counts.earlier / ifr_then + np.cumsum(later)
    sd = np.sqrt(np.maximum(path.solution.running_variances(later), 0))
    return ever, np.divide(sd, ever, out=np.zeros_like(ever), where=ever > 0)


def _fit_place(
    counts: Counts, place: str, people: float, model: Renewal, dates: pd.DatetimeIndex, death_multiplier: float
) -> PlaceFit:
    spans = Spans(counts, LEAD)
    changes = np.array([(change - dates[0]).days for change in model.change], dtype=int)
    generation = model.generation_time
    path = Infections(spans, generation, model.delay, _ifr_by_day(model.ifr, place, dates), changes)
    learned = fit_map(path, spans)
    by_day, by_day_with_r = partial(on_days, counts, path.days[0]), partial(on_days, counts, path.days_with_r[0])

    def with_band(name: str, values: np.ndarray, log_sd: np.ndarray, before: float) -> dict[str, np.ndarray]:
        values, sd = by_day(values, before), by_day(log_sd, 0)
        factor = np.exp(BAND_DEVIATIONS * np.where(sd < LARGEST_LOG_SD, sd, np.nan))
        return {name: values, f"{name}_low": values / factor, f"{name}_high": values * factor}

    infections = death_multiplier * learned.revision_factor * path.infections
    ever, ever_log_sd = _ever_infected(path, counts, model.delay, learned.revision_factor)
    ever_share = death_multiplier * ever / people
    # Someone counts as infectious from the day after infection until, on average, they pass it on.
    infectious = np.convolve(infections, np.append(0, 1 - generation.cdf))[: len(infections)]
    log_r_sd = np.sqrt(path.solution.variances(log_r_rows(path.infections, path.generation)))
    paths = {
        **r_with_band(by_day_with_r(path.log_r, np.nan), by_day_with_r(log_r_sd, np.nan), counts, model.delay.median),
        **with_band("infections", infections, np.sqrt(path.solution.covariance[:, 0]), before=0),
        **with_band("ever_infected", ever_share, ever_log_sd, before=ever_share[0]),
        "infectious": by_day(infectious, 0) / people,
        "fitted": on_days(counts, spans.first + 1, path.deaths(), 0),
    }
    # A running total cannot fall, so a lower limit for one day holds for every later one.
    low = paths["ever_infected_low"]
    paths["ever_infected_low"] = np.where(np.isnan(low), np.nan, np.fmax.accumulate(low))
    return PlaceFit(paths, learned)


def fit_renewal(deaths: Deaths, model: Renewal, death_multiplier: float) -> RenewalEstimate:
    """Return what ``estimate_rt`` does, for deaths that have been checked already."""
    require_range("the death multiplier", death_multiplier, 0, above=True)
    _require_match(model, deaths)
    fit_place = partial(_fit_place, model=model, dates=deaths.cumulative.index, death_multiplier=death_multiplier)
    return replace(fit_places(deaths, fit_place, RenewalEstimate, LONGEST_REPORT), unseen_days=model.delay.median)


def estimate_rt(deaths: Deaths, model: Renewal | None = None, *, death_multiplier: float = 1) -> RenewalEstimate:
    """Return effective R and infections, each with a 90% band, by date of infection and place.

    Parameters
    ----------
    deaths
        One place or many. Gaps, weekly totals, backlogs and revisions are allowed. The last counts are taken
        as complete; :func:`estimate` checks that too.
    model
        The delay, the generation time, the infection fatality ratio and any dates of change; by default COVID-19's.
    death_multiplier
        Actual over reported deaths. It scales infections, and leaves effective R and its band alone.

    Returns
    -------
    RenewalEstimate
        Faults in the data are in its ``notices``. A place that cannot be estimated is named in its
        ``problems``, and the rest go on.

    Examples
    --------
    >>> deaths = deaths_alone.read_deaths(deaths_alone.EXAMPLE).deaths
    >>> deaths_alone.estimate_rt(deaths, deaths_alone.Renewal(delay=(20, 8), ifr=0.005))
    Simulated epidemic: On 8 Sep 2020 the epidemic was shrinking: R was 0.67 (90% band 0.50 to 0.91).
    Warnings in .notices: 1.
    """
    model = Renewal() if model is None else model
    check_deaths(deaths)
    require_type(
        "model", model, Renewal, "Parameters are for estimate_rt_robust" if isinstance(model, Parameters) else ""
    )
    return fit_renewal(deaths, model, death_multiplier)
