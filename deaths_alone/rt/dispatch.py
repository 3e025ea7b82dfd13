"""Fit any of the methods, and give its results in one form."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from deaths_alone.quality.notices import Notice
from deaths_alone.quality.truncation import COMPLETE, Truncation, TruncationAdjusted, adjust_for_truncation
from deaths_alone.rt import growth
from deaths_alone.rt.fvj import invert_by_date_range, paper_notices
from deaths_alone.rt.renewal import Renewal, fit_renewal
from deaths_alone.rt.results import RtEstimate, latest_informed_day
from deaths_alone.rt.robust import UNSEEN_DAYS, fit_robust
from sirdlib.deaths import MILLION, Deaths, on_rows
from sirdlib.errors import TOO_FEW
from sirdlib.sird.model import PAPER, Parameters

METHODS = ("renewal", "robust", "paper")
# In the order of the output files. The summary has other columns between the two lists.
FIRST_COLUMNS = ["r0", "r_effective", "r_effective_low", "r_effective_high", "infectious", "ever_infected"]
LATER_COLUMNS = [
    *("ever_infected_low", "ever_infected_high"),
    *("infections", "infections_low", "infections_high"),
    *("growth_rate", "growth_rate_low", "growth_rate_high"),
    *("doubling_time", "doubling_time_low", "doubling_time_high"),
    "chance_r_above_one",
]
COLUMNS = FIRST_COLUMNS + LATER_COLUMNS

INITIAL_DAYS = 28
DEATHS_FOR_INITIAL_R0 = 50  # fewer give a growth rate that chance alone can halve or double


@dataclass(frozen=True, eq=False)
class Assumptions:
    """A method, with all that it takes as known. ``renewal`` is for that method only."""

    method: str = "renewal"
    parameters: Parameters = PAPER
    death_multiplier: float = 1
    renewal: Renewal = Renewal()  # noqa: RUF009 (it is frozen)

    @property
    def ifr(self) -> float | pd.Series | pd.DataFrame:
        """The infection fatality ratio."""
        return self.renewal.ifr if self.method == "renewal" else self.parameters.delta

    death_rate = ifr  # its released name

    @property
    def unseen_days(self) -> int:
        """The last days, of whose fatal infections most have not yet died."""
        return self.renewal.delay.median if self.method == "renewal" else UNSEEN_DAYS

    def with_ifr_times(self, factor: float) -> "Assumptions":
        """Return the same assumptions, with the infection fatality ratio multiplied by ``factor``."""
        if self.method == "renewal":
            return replace(self, renewal=replace(self.renewal, delta=factor * self.renewal.delta))
        return replace(self, parameters=replace(self.parameters, delta=factor * self.parameters.delta))


def _from_then_on(flags: np.ndarray) -> np.ndarray:
    """Return flags that are True from each column's first True on."""
    return np.logical_or.accumulate(flags)


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """What one method found in some deaths.

    Attributes
    ----------
    deaths, assumptions
        What was fitted, and how.
    adjusted
        Those deaths, adjusted for right truncation.
    tables
        Each column of ``estimates``, and ``fitted`` daily deaths, with dates down the side and places across.
    notices, problems
        Warnings, and the reason that a place has no estimate, by place.
    """

    deaths: Deaths
    assumptions: Assumptions
    adjusted: TruncationAdjusted
    tables: dict[str, pd.DataFrame]
    notices: dict[str, list[Notice]]
    problems: dict[str, str]

    settled = property(lambda self: self.adjusted)  # its released name

    @property
    def method(self) -> str:
        """The name of the method."""
        return self.assumptions.method

    @property
    def parameters(self) -> Parameters:
        """The SIRD model's, which the renewal method uses for its forecast, and for its default fatality ratio."""
        return self.assumptions.parameters

    @property
    def death_multiplier(self) -> float:
        """Actual over reported deaths."""
        return self.assumptions.death_multiplier

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each location, on the latest ``date`` that its deaths tell much about.

        Its columns are those of the guide's ``summary.csv``. Shares are out of one, and not in percent.
        """
        if self.method == "paper":  # its estimates already stop short of the data
            known, unseen = self.tables["r_effective"].notna().to_numpy(), 0
        else:
            known, unseen = self.tables["fitted"].notna().to_numpy(), self.assumptions.unseen_days
        day = latest_informed_day(known, unseen)
        so_far = np.arange(len(known))[:, None] <= day
        on_day = {name: on_rows(self.tables[name], day) for name in COLUMNS}
        places = self.deaths.places
        return pd.DataFrame(
            {
                "population": self.deaths.population,
                "deaths": self.deaths.cumulative.ffill().iloc[-1],
                "date": self.deaths.cumulative.index[day].where(known.any(axis=0)),
                **{name: on_day[name] for name in FIRST_COLUMNS},
                "r0_initial": self._initial_r0(so_far),
                "infectious_peak": self.tables["infectious"].where(so_far).max(),
                "warnings": [len(self.notices.get(place, [])) for place in places],
                "note": [self._note(place, r) for place, r in zip(places, on_day["r_effective"], strict=True)],
                **{name: on_day[name] for name in LATER_COLUMNS},
                "days_set_aside": self.adjusted.set_aside,
            },
            pd.Index(places, name="location"),
        )

    def _initial_r0(self, so_far: np.ndarray) -> pd.Series:
        """Return each place's highest R0 early in its first clear rise, or its first R0 if none precedes a fall.

        A day counts only if enough people have died by the time that most of its own deaths are in.
        """
        r0, low, high = (self.tables[name].to_numpy() for name in ("r0", "r_effective_low", "r_effective_high"))
        known = so_far & ~np.isnan(r0)
        has_fallen = _from_then_on(known & (high < 1))
        rising = known & (low > 1) & ~has_fallen
        first_rise = rising & ~_from_then_on(_from_then_on(rising) & ~rising)
        first_day = known & (known.cumsum(axis=0) == 1)
        candidates = first_rise | (first_day & ~rising.any(axis=0))

        totals = self.deaths.cumulative.ffill().to_numpy()
        one_delay_later = np.minimum(np.arange(len(totals)) + self.assumptions.unseen_days, len(totals) - 1)
        candidates &= totals[one_delay_later] >= DEATHS_FOR_INITIAL_R0
        return self.tables["r0"].where(candidates & (candidates.cumsum(axis=0) <= INITIAL_DAYS)).max()

    def _note(self, place: str, r_effective: float) -> str:
        if place in self.problems:
            return self.problems[place]
        return f"{TOO_FEW} around this date to estimate R" if np.isnan(r_effective) else ""


class _MethodOutput(NamedTuple):
    """The tables that a method gives by itself, with its warnings and failures by place."""

    tables: dict[str, pd.DataFrame]
    notices: dict[str, list[Notice]]
    problems: dict[str, str]


def _by_map_fit(deaths: Deaths, assumed: Assumptions) -> _MethodOutput:
    if assumed.method == "renewal":
        found: RtEstimate = fit_renewal(deaths, assumed.renewal, assumed.death_multiplier)
    else:
        found = fit_robust(deaths, assumed.parameters, assumed.death_multiplier)
    tables = {name: table for name, table in vars(found).items() if name in [*COLUMNS, "fitted"]}
    return _MethodOutput(tables, found.notices, found.problems)


def _by_inversion(deaths: Deaths, assumed: Assumptions) -> _MethodOutput:
    dates, places = deaths.cumulative.index, deaths.cumulative.columns
    names = ["r0", "r_effective", "infectious", "ever_infected", "fitted"]
    arrays = {name: np.full((len(dates), len(places)), np.nan) for name in names}
    groups = invert_by_date_range(deaths.scaled(assumed.death_multiplier), assumed.parameters)
    for inversion in groups.inversions:
        columns = places.get_indexer(inversion.r0.columns)
        fitted = inversion.smoothed * deaths.population.iloc[columns] / MILLION / assumed.death_multiplier
        for name, values in arrays.items():
            table = fitted if name == "fitted" else getattr(inversion, name)
            values[np.ix_(dates.get_indexer(table.index), columns)] = table.to_numpy()
    tables = {name: pd.DataFrame(values, dates, places, copy=False) for name, values in arrays.items()}
    return _MethodOutput(tables, paper_notices(deaths, assumed.death_multiplier), groups.problems)


def _all_tables(found: dict[str, pd.DataFrame], assumed: Assumptions, people: pd.Series) -> dict[str, pd.DataFrame]:
    """Return a method's own tables, those that follow from them, and blanks for the bands that it lacks."""
    blank = found["fitted"] * np.nan
    tables = dict.fromkeys(COLUMNS, blank) | found
    if assumed.method == "renewal":
        growth_of = partial(growth.renewal_growth, generation=assumed.renewal.generation_time)
    else:
        growth_of = partial(growth.sird_growth, gamma=assumed.parameters.gamma)
        tables["infections"] = assumed.parameters.gamma * found["r_effective"] * found["infectious"] * people
    ends = ["_low", "", "_high"]
    for end, rates in zip(ends, growth_of(np.array([tables[f"r_effective{end}"] for end in ends])), strict=True):
        tables[f"growth_rate{end}"] = pd.DataFrame(rates, blank.index, blank.columns, copy=False)
    tables |= growth.doubling_times(*(tables[f"growth_rate{end}"] for end in ends))
    tables["chance_r_above_one"] = growth.chance_above_one(*(tables[f"r_effective{end}"] for end in ends))
    return tables


def fit_method(assumed: Assumptions, deaths: Deaths, lateness: Truncation = COMPLETE) -> Fit:
    """Return one method's fit to deaths already read, adjusted for right truncation as ``lateness`` says.

    This is ``estimate`` without its checks and warnings.
    """
    adjusted = adjust_for_truncation(deaths, lateness, assumed.renewal.delay.sd)
    found = (_by_inversion if assumed.method == "paper" else _by_map_fit)(adjusted.deaths, assumed)
    notices, problems = adjusted.with_notices(found.notices), found.problems
    for place in problems:
        if adjusted.set_aside[place]:
            problems[place] += f", once its last {adjusted.set_aside[place]} days are set aside"
    return Fit(deaths, assumed, adjusted, _all_tables(found.tables, assumed, deaths.population), notices, problems)
