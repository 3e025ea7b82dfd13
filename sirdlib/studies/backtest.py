"""Forecasts of the 50 states' weekly deaths, each from the data as they stood on its day, and their scores."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from sirdlib.data import jhu
from sirdlib.data.sources import PROJECT_DATA
from sirdlib.deaths import DAY, WEEK, Deaths
from sirdlib.methods.forecasting import HORIZONS, forecast_weeks
from sirdlib.sird.model import PAPER
from sirdlib.studies.run_cache import once_per_run

MONDAYS = pd.date_range("2020-06-08", "2020-10-12", freq="7D")
TUNING_DATES = 10
TRUTH_VINTAGE = "2020-11-15"
SCORED = [0.025, 0.25, 0.5, 0.75, 0.975]
HUB_SCORES = PROJECT_DATA / "hub-scores.csv"
KEYS = ["forecast_date", "location", "target_end_date"]
STEP_QUANTILES, WALKS = 1001, 2000  # how finely the baseline draws its steps, and how many walks it takes
LARGE_TOLL = 10_000  # deaths by May 2021, for a country to be scored


def weekly(deaths: Deaths) -> pd.DataFrame:
    """Deaths in each whole week, dated by the Saturday that ends it."""
    return deaths.cumulative.asfreq("W-SAT").diff().iloc[1:]


def baseline(deaths: Deaths, seed: int = 0) -> pd.DataFrame:
    """The hub's baseline: last week's deaths, plus a random walk of past weekly changes taken with either sign."""
    past, random = weekly(deaths), np.random.default_rng(seed)
    changes = past.diff().iloc[1:].to_numpy()
    steps = np.quantile(np.vstack([changes, -changes]), np.linspace(0, 1, STEP_QUANTILES), axis=0)
    walks = steps[random.integers(len(steps), size=(WALKS, len(HORIZONS)))].cumsum(axis=1)
    values = past.iloc[-1].to_numpy() + np.quantile(np.vstack([walks, -walks]), SCORED, axis=0)  # level, week, place
    weeks = past.index[-1] + pd.to_timedelta(WEEK * HORIZONS, "D")
    index = pd.MultiIndex.from_product([deaths.places, weeks], names=["location", "target_end_date"])
    return pd.DataFrame(np.maximum(values.T, 0).reshape(-1, len(SCORED)), index, SCORED)


MODELS: dict[str, Callable[[Deaths], pd.DataFrame]] = {
    "Ours": lambda deaths: forecast_weeks(deaths).quantiles,
    "Ours, each state alone": lambda deaths: pd.concat(
        forecast_weeks(deaths[name]).quantiles for name in deaths.places
    ),
    "Baseline": baseline,
    "Paper, α = 0.05": lambda deaths: forecast_weeks(deaths, "paper").quantiles,
    "Paper, α = 0": lambda deaths: forecast_weeks(deaths, "paper", replace(PAPER, alpha=0)).quantiles,
}


def known_on(monday: pd.Timestamp) -> Deaths:
    """The states' deaths as published on the day before."""
    return jhu.fifty_states(f"{monday - DAY:%Y-%m-%d}", own_populations=True)


def run(model: Callable[[Deaths], pd.DataFrame], data: dict[pd.Timestamp, Deaths] | None = None) -> pd.DataFrame:
    """A model's quantiles on each date, from the data given for that date: the states' vintages by default."""
    data = data or {monday: known_on(monday) for monday in MONDAYS}
    made = Parallel(n_jobs=-1)(delayed(model)(deaths) for deaths in data.values())
    return pd.concat(dict(zip(data, made, strict=True)), names=["forecast_date"])[SCORED]


def score(quantiles: pd.DataFrame, truth: Deaths | None = None) -> pd.DataFrame:
    """For each forecast: the weighted interval score, the median's error, and whether each interval held."""
    observed = weekly(truth or jhu.fifty_states(TRUTH_VINTAGE)).unstack()
    actual = observed.loc[quantiles.index.droplevel(0)].to_numpy()
    rows, predicted = quantiles.index.to_frame(index=False), quantiles[SCORED].reset_index(drop=True)
    levels, miss = np.array(SCORED), actual[:, None] - predicted.to_numpy()
    pinball_loss = np.maximum(levels * miss, (levels - 1) * miss)

    def percent_inside(low: float, high: float) -> np.ndarray:
        return np.where((predicted[low] <= actual) & (actual <= predicted[high]), 100.0, 0.0)

    return rows.assign(
        horizon=(rows.target_end_date - rows.forecast_date).dt.days // WEEK + 1,
        actual=actual,
        wis=2 * pinball_loss.mean(axis=1),
        absolute_error=(actual - predicted[0.5]).abs(),
        cover_50=percent_inside(0.25, 0.75),
        cover_95=percent_inside(0.025, 0.975),
    )


def summarise(scores: pd.DataFrame) -> pd.DataFrame:
    """Mean scores over all forecasts, and by period, horizon and state."""
    later = scores.forecast_date >= MONDAYS[TUNING_DATES]
    groups = {
        "all": pd.Series("all", scores.index),
        "period": later.map({False: "first ten", True: "last nine"}),
        "horizon": scores.horizon.astype(str),
        "state": scores.location,
    }
    measures = scores[["wis", "absolute_error", "cover_50", "cover_95"]]
    return pd.concat({by: measures.groupby(key).mean() for by, key in groups.items()}, names=["by", "group"])


@once_per_run
def forecasts(name: str) -> pd.DataFrame:
    """The quantiles of one of ``MODELS``, for every state and Monday."""
    return run(MODELS[name])


def results() -> pd.DataFrame:
    """The summary of each of ``MODELS``."""
    return pd.concat({name: summarise(score(forecasts(name))) for name in MODELS}, names=["model"])


def hub_scores() -> pd.DataFrame:
    """The same summary of the Forecast Hub's models, as ``benchmarks/hub.py`` computed it."""
    return pd.read_csv(HUB_SCORES, index_col=["model", "by", "group"])


def countries() -> pd.DataFrame:
    """Ours and the baseline, scored each fortnight to April 2021 in countries of over 10,000 deaths by May.

    The series are cut from one late vintage, so unlike the states' they already hold later revisions.
    """
    world = jhu.world("2021-05-30")
    tolls = world.cumulative.iloc[-1]
    large = world[[name for name in world.places if ", " not in name and tolls[name] > LARGE_TOLL]]  # no provinces
    mondays = pd.date_range(MONDAYS[0], "2021-04-30", freq="14D")
    data = {monday: large.between(last=monday - DAY) for monday in mondays}
    return pd.concat({name: score(run(MODELS[name], data), large) for name in ("Ours", "Baseline")}, names=["model"])
