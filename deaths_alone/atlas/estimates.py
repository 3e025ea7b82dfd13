"""The renewal estimate and the paper's, and the projection from each, for every place on 9 October 2020."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from deaths_alone.rt.dispatch import Assumptions, Fit, fit_method
from deaths_alone.rt.fvj import invert_by_date_range
from deaths_alone.rt.projection import project_deaths
from sirdlib.data import jhu
from sirdlib.data.places import definitions, load_places
from sirdlib.deaths import MILLION, Deaths, on_rows
from sirdlib.sird.model import PAPER
from sirdlib.sird.projection import project

VINTAGE = "2020-10-09"
PROJECTED_DAYS = 60
TABLE_DAYS = 30  # ahead, for the last column of the paper's Table 1


@dataclass(frozen=True, eq=False)
class MethodResults:
    """One method's ``fit``, its ``table`` like the paper's Table 1, and ``projected`` daily deaths per million."""

    fit: Fit
    table: pd.DataFrame
    projected: pd.DataFrame


def _us_states() -> tuple[Deaths, pd.Series]:
    """Return the states, named like "Georgia, US" to tell them from countries, and their FIPS codes."""
    states = jhu.states(VINTAGE)
    names = {state: f"{state}, US" for state in states.places}
    one_county_each = jhu.county_names(VINTAGE).state.drop_duplicates().map(names)
    codes = pd.Series(one_county_each.index.str[:2], one_county_each.to_numpy())  # a county's begins with its state's
    return Deaths(states.cumulative.rename(columns=names), states.population.rename(names)), codes


def every_place() -> tuple[Deaths, pd.DataFrame]:
    """Return the deaths, and each place's ``kind`` and, in the US, ``fips`` code."""
    world = jhu.world(VINTAGE)
    states, state_codes = _us_states()
    counties, county_codes = jhu.localities(VINTAGE)
    composite = ~definitions().definition.str.fullmatch("(state|world):[^+]*")
    provinces = [name for name in world.places if ", " in name and name != "Korea, South"]
    kinds = {
        "Country": world[[name for name in world.places if name not in provinces]],
        "Province": world[provinces],
        "US state": states,
        "City or region": load_places(list(definitions().index[composite]), VINTAGE),
        "US county": counties,
    }
    kind = pd.concat(pd.Series(label, part.places) for label, part in kinds.items())
    return Deaths.concat(kinds.values()), pd.DataFrame({"kind": kind}).assign(
        fips=pd.concat([county_codes, state_codes])
    )


def _method_results(fit: Fit, today: pd.DataFrame, daily: pd.DataFrame, cumulative: pd.DataFrame) -> MethodResults:
    """Return one method's results, from its summary ``today`` and its projected deaths per million."""
    daily, cumulative = daily.reindex(columns=today.index), cumulative.reindex(columns=today.index)
    start = today.date.where(today.r0.notna()).to_numpy()
    days_ahead = (daily.index.to_numpy()[:, None] - start) / np.timedelta64(1, "D")
    table = pd.DataFrame(
        {
            "date": today.date,
            "deaths": MILLION * today.deaths / today.population,
            "r0_initial": today.r0_initial,
            "r0_today": today.r0,
            "r_effective_today": today.r_effective,
            "infectious_peak": 100 * today.infectious_peak,
            "infectious_today": 100 * today.infectious,
            "deaths_t30": cumulative.where(days_ahead == TABLE_DAYS).max(),
            "note": today.note,
        }
    )
    return MethodResults(fit, table, daily.where((days_ahead >= 0) & (days_ahead <= PROJECTED_DAYS)))


def by_both_methods(deaths: Deaths) -> dict[str, MethodResults]:
    """Return the results for one batch of places, by method."""
    renewal, paper = fit_method(Assumptions("renewal"), deaths), fit_method(Assumptions("paper"), deaths)
    today = renewal.summary
    daily = project_deaths(renewal, today, PROJECTED_DAYS)
    # The reported total on the summary's date already holds that day's deaths.
    so_far = on_rows(deaths.per_million.ffill(), daily.index.get_indexer(today.date))
    cumulative = so_far + daily.cumsum() - daily.bfill().iloc[0]

    runs = [project(inversion, PROJECTED_DAYS) for inversion in invert_by_date_range(deaths, PAPER).inversions]
    paper_daily = pd.concat([run.daily for run in runs], axis=1, sort=True)
    paper_cumulative = pd.concat([run.cumulative for run in runs], axis=1, sort=True)
    return {
        "renewal": _method_results(renewal, today, daily, cumulative),
        "paper": _method_results(paper, paper.summary, paper_daily, paper_cumulative),
    }
