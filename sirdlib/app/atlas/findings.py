"""Both inversions, and the projection from each, for every place in the data of 9 October 2020."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from sirdlib.data import jhu
from sirdlib.data.places import definitions, load_places
from sirdlib.deaths import MILLION, Deaths, on_rows
from sirdlib.methods.fitting import Fit, fit_by
from sirdlib.methods.paper import invert_as_they_come
from sirdlib.sird.model import PAPER, state_from
from sirdlib.sird.projection import Projection, project, run_forward

VINTAGE = "2020-10-09"
PROJECTED_DAYS = 60
TABLE_DAYS = 30  # ahead, for the last column of the paper's Table 1
BATCH = 200  # places that one worker fits at a time


@dataclass(frozen=True, eq=False)
class Findings:
    """One method's ``fit``, its ``table`` like the paper's Table 1, and ``projected`` daily deaths per million."""

    fit: Fit
    table: pd.DataFrame
    projected: pd.DataFrame


def _us_states() -> tuple[Deaths, pd.Series]:
    """The states, named like "Georgia, US" to tell them from countries, and their FIPS codes."""
    states = jhu.states(VINTAGE)
    names = {state: f"{state}, US" for state in states.places}
    one_county_each = jhu.county_names(VINTAGE).state.drop_duplicates().map(names)
    codes = pd.Series(one_county_each.index.str[:2], one_county_each.to_numpy())  # a county's begins with its state's
    return Deaths(states.cumulative.rename(columns=names), states.population.rename(names)), codes


def every_place() -> tuple[Deaths, pd.DataFrame]:
    """The deaths, and each place's ``kind`` and, in the US, ``fips`` code."""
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


def _project_from_summary(fit: Fit) -> Projection:
    """The paper's feedback rule, started from the fit's state on its summary's date."""
    today, fitted = fit.summary, fit.tables["fitted"]
    day = fitted.index.get_indexer(today.date)
    people = today.population.to_numpy()
    resolving = on_rows(fitted, day + 1) / people / (PAPER.delta * PAPER.theta)  # equation (6)
    resolved = today.ever_infected - today.infectious - resolving
    state = state_from(today.infectious, resolving, resolved, PAPER.delta)
    r0_today = fit.tables["r0"].where(np.arange(len(fitted))[:, None] == day)
    return run_forward(state, MILLION * on_rows(fitted, day) / people, r0_today, PROJECTED_DAYS, PAPER)


def _findings(fit: Fit, projections: list[Projection]) -> Findings:
    today = fit.summary
    daily = pd.concat([run.daily for run in projections], axis=1, sort=True).reindex(columns=today.index)
    cumulative = pd.concat([run.cumulative for run in projections], axis=1, sort=True).reindex(columns=today.index)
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
    return Findings(fit, table, daily.where((days_ahead >= 0) & (days_ahead <= PROJECTED_DAYS)))


def by_both_methods(deaths: Deaths) -> dict[str, Findings]:
    """The findings for one batch of places, by method."""
    robust, paper = fit_by("robust", deaths, PAPER), fit_by("paper", deaths, PAPER)
    inversions = invert_as_they_come(deaths, PAPER).inversions
    return {
        "robust": _findings(robust, [_project_from_summary(robust)]),
        "paper": _findings(paper, [project(inversion, PROJECTED_DAYS) for inversion in inversions]),
    }


def survey(deaths: Deaths) -> list[dict[str, Findings]]:
    """The findings by method, for each batch of places in order."""
    batches = (deaths[deaths.places[first : first + BATCH]] for first in range(0, len(deaths.places), BATCH))
    return Parallel(n_jobs=-1)(map(delayed(by_both_methods), batches))
