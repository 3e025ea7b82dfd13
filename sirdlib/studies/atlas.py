"""Both inversions, and the projection from each, for every place in the data of 9 October 2020."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from sirdlib.analysis import Estimate, analyse
from sirdlib.data import jhu
from sirdlib.data.deaths import Deaths
from sirdlib.data.places import definitions, load_places
from sirdlib.data.reading.reader import read_deaths
from sirdlib.sird.exact import inversions
from sirdlib.sird.model import PAPER, State
from sirdlib.sird.projection import Projection, project, run_forward

VINTAGE = "2020-10-09"
PROJECTED_DAYS = 60
BATCH = 200


@dataclass(frozen=True, eq=False)
class Findings:
    """One method's ``estimate``, its ``table`` like the paper's Table 1, and ``projected`` daily deaths per million."""

    estimate: Estimate
    table: pd.DataFrame
    projected: pd.DataFrame


def every_place() -> tuple[Deaths, pd.DataFrame]:
    """The deaths, and each place's ``kind`` and, in the US, ``fips`` code."""
    world, states, (counties, codes) = jhu.world(VINTAGE), jhu.states(VINTAGE), jhu.localities(VINTAGE)
    names = {state: f"{state}, US" for state in states.places}
    states = Deaths(states.cumulative.rename(columns=names), states.population.rename(names))
    in_state = jhu.county_names(VINTAGE).state.drop_duplicates().map(names)
    codes = pd.concat([codes, pd.Series(in_state.index.str[:2], in_state.to_numpy())])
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
    return Deaths.concat(kinds.values()), pd.DataFrame({"kind": kind}).assign(fips=codes)


def _from_robust_state(estimate: Estimate) -> Projection:
    """The paper's feedback rule, started from the robust fit on its summary's date."""
    today, fitted = estimate.summary, estimate.tables["fitted"]
    row = fitted.index.get_indexer(today.date)
    daily, next_daily = (fitted.to_numpy()[row + lead, np.arange(len(row))] / today.population for lead in (0, 1))
    resolving = next_daily / (PAPER.delta * PAPER.theta)
    resolved = today.ever_infected - today.infectious - resolving
    shares = 1 - today.ever_infected, today.infectious, resolving, PAPER.delta * resolved, (1 - PAPER.delta) * resolved
    r0 = estimate.tables["r0"].where(np.arange(len(fitted))[:, None] == row)
    return run_forward(State(*np.array(shares)), 1e6 * daily.to_numpy(), r0, PROJECTED_DAYS, PAPER)


def _findings(estimate: Estimate, projections: list[Projection]) -> Findings:
    today = estimate.summary
    daily, cumulative = (
        pd.concat([getattr(run, path) for run in projections], axis=1, sort=True).reindex(columns=today.index)
        for path in ("daily", "cumulative")
    )
    ahead = (daily.index.to_numpy()[:, None] - today.date.where(today.r0.notna()).to_numpy()) / np.timedelta64(1, "D")
    table = pd.DataFrame(
        {
            "date": today.date,
            "deaths": 1e6 * today.deaths / today.population,
            "r0_initial": today.r0_initial,
            "r0_today": today.r0,
            "r_effective_today": today.r_effective,
            "infectious_peak": 100 * today.infectious_peak,
            "infectious_today": 100 * today.infectious,
            "deaths_t30": cumulative.where(ahead == 30).max(),
            "note": today.note,
        }
    )
    return Findings(estimate, table, daily.where((ahead >= 0) & (ahead <= PROJECTED_DAYS)))


def _both(deaths: Deaths) -> dict[str, Findings]:
    reading = read_deaths(deaths)
    robust = analyse(reading, "robust", PAPER, 1)
    exact = [project(fit, PROJECTED_DAYS) for fit in inversions(deaths, PAPER, {})]
    paper = analyse(reading, "paper", PAPER, 1)
    return {"robust": _findings(robust, [_from_robust_state(robust)]), "paper": _findings(paper, exact)}


def survey(deaths: Deaths) -> list[dict[str, Findings]]:
    """The findings by method, for each batch of places in order."""
    batches = (deaths[deaths.places[first : first + BATCH]] for first in range(0, len(deaths.places), BATCH))
    return Parallel(n_jobs=-1)(map(delayed(_both), batches))
