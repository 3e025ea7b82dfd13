"""The share ever infected, as deaths imply it, against surveys of antibodies."""

from functools import cache
from typing import NamedTuple

import pandas as pd

from deaths_alone.evaluation import datasets
from deaths_alone.rt.renewal import estimate_rt
from deaths_alone.rt.robust import estimate_rt_robust
from sirdlib import johndrow
from sirdlib.data import jhu
from sirdlib.deaths import Deaths
from sirdlib.sird.inversion import invert
from sirdlib.sird.model import PAPER
from sirdlib.studies import johndrow as paper

ANTIBODY_LAG = 14  # days from infection until a test can tell; assumed
VINTAGE = "2020-11-15"
LATER_CHANGES = ["2020-05-15", "2020-07-01"]  # reopening and the summer's closures; assumed, the same in every state


def _on_survey_days(rows: pd.DataFrame, ever_infected: pd.DataFrame, lag: int) -> pd.Series:
    days = pd.MultiIndex.from_arrays([rows.place, rows.date - pd.Timedelta(days=lag)])
    return ever_infected.unstack().reindex(days).set_axis(rows.index)


class _Inverted(NamedTuple):
    """The surveys that the deaths reach, and the share ever infected in their places by each inversion."""

    rows: pd.DataFrame
    robust: pd.DataFrame
    paper: pd.DataFrame


def _inverted(rows: pd.DataFrame, deaths: Deaths) -> _Inverted:
    rows = rows[rows.place.isin(deaths.places) & (rows.date <= deaths.cumulative.index[-1])]
    deaths = deaths[list(rows.place.unique())]
    return _Inverted(rows, estimate_rt_robust(deaths).ever_infected, invert(deaths).ever_infected)


def _against(inverted: _Inverted, lag: int) -> pd.DataFrame:
    """Return the surveys with both inversions, and the infection fatality ratio at which the robust one would agree."""
    rows = inverted.rows
    robust = _on_survey_days(rows, inverted.robust, lag)
    return rows.assign(
        robust=robust,
        paper=_on_survey_days(rows, inverted.paper, lag),
        implied_delta=PAPER.delta * robust / rows.surveyed.where(rows.surveyed > 0),
    ).dropna(subset="robust")


@cache
def _inverted_states() -> _Inverted:
    """Return the states' surveys and inversions, which owe nothing to the lag, of which the book tries several."""
    return _inverted(datasets.us_seroprevalence(), jhu.fifty_states(VINTAGE))


def states(lag: int = ANTIBODY_LAG) -> pd.DataFrame:
    """Return a row for each state and round of the CDC's survey, to November 2020."""
    return _against(_inverted_states(), lag)


def populations(lag: int = ANTIBODY_LAG) -> pd.DataFrame:
    """Return a row for each country or US state with a survey of its general population, and the renewal estimate."""
    world = jhu.world("2020-10-09")
    us = jhu.fifty_states("2020-10-09")
    deaths = Deaths.concat([world[[name for name in world.places if name not in us.places]], us])
    rows = _against(_inverted(datasets.population_surveys(), deaths), lag)
    renewal = _on_survey_days(rows, estimate_rt(deaths[list(rows.place)]).ever_infected, lag)
    return rows.assign(renewal=renewal).set_index("place")


def bayesian(lag: int = ANTIBODY_LAG) -> pd.DataFrame:
    """Return the share ever infected in Johndrow et al.'s four states, at an infection fatality ratio of 1%.

    It stands beside New York's April survey and the CDC's first round. April uses the paper's own fit. August needs two
    more change points, and negative-binomial counts.
    """
    april = populations(lag).reset_index().query("place == 'New York'")
    august = states(lag).query("round == 1 and place in @paper.STATES.index")
    deaths = jhu.fifty_states(VINTAGE)[list(august.place)].between("2020-02-01", "2020-08-31")
    rising = Deaths(deaths.cumulative[::-1].cummin()[::-1], deaths.population)  # a fall is taken from earlier days
    jobs = {(april.date.iloc[0], "New York"): paper.job("New York", paper.deaths())}
    for row in august.itertuples():
        changes = [paper.STATES.intervention[row.place], *LATER_CHANGES]
        model = johndrow.Model(prior=paper.MODEL.prior, overdispersed=True)
        jobs[row.date, row.place] = {"deaths": rising[row.place], "interventions": changes, "model": model}
    fits = johndrow.fit_many(jobs, progress=False)
    shares = [fit.path("ever_infected").loc[date - pd.Timedelta(days=lag)] for (date, _), fit in fits.items()]
    rows = pd.concat([april, august], ignore_index=True)[["place", "date", "surveyed", "robust", "paper"]]
    return rows.join(pd.DataFrame(shares).reset_index(drop=True))
