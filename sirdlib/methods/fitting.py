"""Fit any of the methods, and give its results in one form."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sirdlib.deaths import MILLION, Deaths, first_true, last_true, on_rows
from sirdlib.errors import TOO_FEW
from sirdlib.methods.notices import Notice
from sirdlib.methods.paper import invert_as_they_come, paper_notices
from sirdlib.methods.robust import invert_robust
from sirdlib.sird.model import Parameters

COLUMNS = ["r0", "r_effective", "r_effective_low", "r_effective_high", "infectious", "ever_infected"]
UNSEEN_DAYS = 14  # the last days, about whose infections deaths say little yet


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """What one method found in some deaths.

    Attributes
    ----------
    deaths, method, parameters, death_multiplier
        What was fitted, and how.
    tables
        Each column of ``estimates``, and ``fitted`` daily deaths, with dates down the side and places across.
    notices, problems
        Warnings, and the reason that a place has no estimate, by place.
    """

    deaths: Deaths
    method: str
    parameters: Parameters
    death_multiplier: float
    tables: dict[str, pd.DataFrame]
    notices: dict[str, list[Notice]]
    problems: dict[str, str]

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each location, on the latest ``date`` that its deaths tell much about."""
        if self.method == "robust":
            known, unseen = self.tables["fitted"].notna().to_numpy(), UNSEEN_DAYS
        else:  # the paper's estimates already stop short of the data
            known, unseen = self.tables["r_effective"].notna().to_numpy(), 0
        day = np.maximum(last_true(known) - unseen, first_true(known))
        on_day = {name: on_rows(self.tables[name], day) for name in COLUMNS}
        places = self.deaths.places
        return pd.DataFrame(
            {
                "population": self.deaths.population,
                "deaths": self.deaths.cumulative.ffill().iloc[-1],
                "date": self.deaths.cumulative.index[day].where(known.any(axis=0)),
                **on_day,
                "r0_initial": self.tables["r0"].bfill().iloc[0],
                "infectious_peak": self.tables["infectious"].max(),
                "warnings": [len(self.notices.get(place, [])) for place in places],
                "note": [self._note(place, r) for place, r in zip(places, on_day["r_effective"], strict=True)],
            },
            pd.Index(places, name="location"),
        )

    def _note(self, place: str, r_effective: float) -> str:
        if place in self.problems:
            return self.problems[place]
        return f"{TOO_FEW} around this date to estimate R" if np.isnan(r_effective) else ""


def _fit_robust(deaths: Deaths, parameters: Parameters, death_multiplier: float) -> Fit:
    found = invert_robust(deaths, parameters, death_multiplier=death_multiplier)
    tables = {name: getattr(found, name) for name in [*COLUMNS, "fitted"]}
    return Fit(deaths, "robust", parameters, death_multiplier, tables, found.notices, found.problems)


def _fit_paper(deaths: Deaths, parameters: Parameters, death_multiplier: float) -> Fit:
    dates, places = deaths.cumulative.index, deaths.cumulative.columns
    arrays = {name: np.full((len(dates), len(places)), np.nan) for name in [*COLUMNS, "fitted"]}
    groups = invert_as_they_come(deaths.scaled(death_multiplier), parameters)
    for inversion in groups.inversions:
        columns = places.get_indexer(inversion.r0.columns)
        found = {
            "r0": inversion.r0,
            "r_effective": inversion.r_effective,
            "infectious": inversion.infectious,
            "ever_infected": inversion.ever_infected,
            "fitted": inversion.smoothed * deaths.population.iloc[columns] / MILLION / death_multiplier,
        }
        for name, table in found.items():
            arrays[name][np.ix_(dates.get_indexer(table.index), columns)] = table.to_numpy()
    tables = {name: pd.DataFrame(values, dates, places, copy=False) for name, values in arrays.items()}
    notices = paper_notices(deaths, death_multiplier)
    return Fit(deaths, "paper", parameters, death_multiplier, tables, notices, groups.problems)


def fit_by(method: str, deaths: Deaths, parameters: Parameters, death_multiplier: float = 1) -> Fit:
    """``estimate`` for deaths already read, without its checks and warnings."""
    fit = {"robust": _fit_robust, "paper": _fit_paper}[method]
    return fit(deaths, parameters, death_multiplier)
