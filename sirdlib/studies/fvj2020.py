"""The fits and two tables of Fernández-Villaverde and Jones's slides of 13 April 2020."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from sirdlib.data import jhu
from sirdlib.data.places import load_places
from sirdlib.deaths import Deaths
from sirdlib.errors import ConvergenceWarning
from sirdlib.sird import herd
from sirdlib.sird.decay import DecayModel, fit_decay
from sirdlib.sird.projection import Projection

VINTAGE = "2020-04-12"
TODAY = pd.Timestamp("2020-04-11")  # inferred
MONTH_ON = TODAY + pd.Timedelta(days=30)
STATES = ["New York", "California", "Louisiana", "Florida", "Washington", "Michigan", "Massachusetts"]
ABROAD = ["Italy", "Spain", "United Kingdom", "France", "Sweden", "Hubei, China", "South Korea"]


def deaths(vintage: str = VINTAGE) -> Deaths:
    """Return the deaths in the 14 places, as reported."""
    return Deaths.concat([jhu.states(vintage)[STATES], load_places(ABROAD, vintage)])


def fit(place: Deaths, last: pd.Timestamp = TODAY, **assumptions: float) -> DecayModel:
    """Return the decay model fitted to the days through ``last``, leaving any ``problem`` for the caller to show."""
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return fit_decay(place.between(last=last), **assumptions)


def robustness(place: Deaths, name: str, values: Sequence[float], until: str) -> Projection:
    """Return projections side by side, refitted for each value of ``gamma``, ``delta`` or ``decay``."""
    return Projection.side_by_side({value: fit(place, TODAY, **{name: value}).project(until) for value in values})


def forecasts(place: Deaths, until: str) -> Projection:
    """Return the projections as fitted today and on the seven days before, oldest first. A * marks a problem."""
    fits = {last: fit(place, last) for last in pd.date_range(end=TODAY, periods=8)}
    return Projection.side_by_side(
        {f"{last:%d %b}{'*' if model.problem else ''}": model.project(until) for last, model in fits.items()}
    )


def ever_infected(data: Deaths, deltas: Sequence[float] = (0.001, 0.003, 0.005)) -> pd.DataFrame:
    """Return the first table: percent ever infected today."""

    def percent(place: str, delta: float) -> float:
        return 100 * fit(data[place], delta=delta).project(TODAY).ever_infected.iloc[-1].item()

    return pd.DataFrame({f"delta_{100 * d:.1f}": {place: percent(place, d) for place in data.places} for d in deltas})


def reopening(data: Deaths) -> pd.DataFrame:
    """Return the second table: the room to relax distancing 30 days on, measured from the final R0."""
    fits = pd.Series({place: fit(data[place]) for place in data.places})
    susceptible = fits.map(lambda model: model.project(MONTH_ON).susceptible.iloc[-1].item())
    table = herd.reopening(fits.map(lambda model: model.r0), fits.map(lambda model: model.r0_final), susceptible)
    return table.rename(columns={"r0_today": "r0_final"})


def rebuilt(place: Deaths, row: pd.Series) -> Projection:
    """Return the run calibrated to a printed row of the second table: its curve for R0, and its share susceptible."""
    model = replace(fit(place), r0=row.r0_initial, r0_final=row.r0_final)

    def run(log_first: float) -> Projection:
        return replace(model, infectious=np.exp(log_first)).project(MONTH_ON)

    return run(brentq(lambda x: 100 * run(x).susceptible[0].iloc[-1] - row.susceptible_t30, -25, -1, xtol=1e-6))


def reproduce() -> dict[str, pd.DataFrame]:
    """Return both tables, by number."""
    data = deaths()
    return {"1": ever_infected(data), "2": reopening(data)}
