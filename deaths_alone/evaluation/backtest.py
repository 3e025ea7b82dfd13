"""Forecasts of the 50 states' weekly deaths, each from the data as they stood on its day, and their scores."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache, lru_cache, partial
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from deaths_alone.evaluation import datasets, scoring
from deaths_alone.evaluation.scoring import SCORED, baseline
from deaths_alone.forecasting.pipeline import (
    OURS,
    UNPOOLED,
    Cases,
    Prepared,
    Recipe,
    cases_for,
    finish,
    prepare,
    quantiles_together,
)
from deaths_alone.forecasting.point import Forecaster, flat_forecast, paper_forecast, sird_extension, trend_forecast
from deaths_alone.quality.truncation import Truncation, adjust_cases_for_truncation, adjust_for_truncation
from deaths_alone.rt.fvj import InversionGroups
from sirdlib.data import jhu
from sirdlib.data.sources import PROJECT_DATA
from sirdlib.deaths import DAY, Deaths
from sirdlib.sird.model import PAPER
from sirdlib.studies._run_cache import once_per_run

MONDAYS = pd.date_range("2020-06-08", "2020-10-12", freq="7D")
SPRING_MONDAYS = pd.date_range("2020-04-13", "2020-06-01", freq="7D")
TUNING_DATES = 10
TRUTH_VINTAGE = "2020-11-15"
HUB_SCORES = PROJECT_DATA / "hub-scores.csv"
KEYS = ["forecast_date", "location", "target_end_date"]
LARGE_TOLL = 10_000  # deaths by May 2021, for a country to be scored


def prepared_from(deaths: Deaths, forecaster: Forecaster) -> Prepared:
    """Return the hindcasts as the command makes them by default, with its check for right truncation."""
    adjusted = adjust_for_truncation(deaths, Truncation())
    return prepare(adjusted.deaths, forecaster, adjusted.set_aside)


@lru_cache(maxsize=len(MONDAYS))
def _cases_known_to(prepared: Prepared) -> Cases:
    """Return the states' cases as published by the last date of the deaths. Every ``Variant`` shares them."""
    cases, _ = adjust_cases_for_truncation(datasets.state_cases_known_on(prepared.ends.max()), Truncation())
    assert cases is not None
    return cases_for(prepared, cases)


class Variant(NamedTuple):
    """A way to finish our forecast: with cases or without, and with the places together or each ``alone``."""

    cases: bool = False
    alone: bool = False
    recipe: Recipe = OURS

    def quantiles(self, prepared: Prepared) -> pd.DataFrame:
        """Return this variant's quantiles, with a row for each place and week."""
        cases = _cases_known_to(prepared) if self.cases else None
        places = np.arange(len(prepared.deaths.places))
        groups = np.split(places, len(places)) if self.alone else [places]
        values = [quantiles_together(prepared, group, cases, self.recipe)[0] for group in groups]
        return prepared.table(np.concatenate(values))


def _papers(deaths: Deaths, alpha: float, known: dict[pd.Timestamp, InversionGroups] | None = None) -> pd.DataFrame:
    """Return quantiles around the paper's projection, made as ours are. ``known`` is as in ``paper_forecast``."""
    forecaster = partial(paper_forecast, parameters=replace(PAPER, alpha=alpha), known=known)
    return finish(prepared_from(deaths, forecaster), recipe=UNPOOLED).quantiles


def without_trend(deaths: Deaths) -> pd.DataFrame:
    """Return quantiles around last week's deaths, made as ours are."""
    return finish(prepared_from(deaths, flat_forecast), recipe=UNPOOLED).quantiles


PAPERS = {"Paper, α = 0.05": partial(_papers, alpha=0.05), "Paper, α = 0": partial(_papers, alpha=0)}
RIVALS: dict[str, Callable[[Deaths], pd.DataFrame]] = {"Baseline": baseline, **PAPERS}
FROM_DEATHS = {"Ours": Variant(), "Ours, each state alone": Variant(alone=True)}
WITH_CASES = "Ours, with cases"
LEFT_OUT = {
    "the delay": Variant(cases=True, recipe=replace(OURS, delays=(0.1,))),
    "the other states": Variant(cases=True, alone=True),
    "the pull": Variant(cases=True, recipe=replace(OURS, pull=False)),
    "the common drift": Variant(cases=True, recipe=replace(OURS, drift=False)),
    "the trend in deaths": Variant(cases=True, recipe=replace(OURS, case_weight=1)),
    "the veto": Variant(cases=True, recipe=replace(OURS, veto=False)),
    "the shorter delays": Variant(cases=True, recipe=replace(OURS, delays=OURS.delays[:1])),
}
VARIANTS = {**FROM_DEATHS, WITH_CASES: Variant(cases=True), **LEFT_OUT}


def known_on(monday: pd.Timestamp) -> Deaths:
    """Return the states' deaths as published on the day before."""
    return jhu.fifty_states(f"{monday - DAY:%Y-%m-%d}", own_populations=True)


@cache
def _vintages() -> dict[pd.Timestamp, Deaths]:
    return {monday: known_on(monday) for monday in MONDAYS}


@cache
def _truth() -> Deaths:
    return jhu.fifty_states(TRUTH_VINTAGE)


def run(model: Callable[[Any], pd.DataFrame], data: Mapping[pd.Timestamp, Any] | None = None) -> pd.DataFrame:
    """Return a model's quantiles on each date, from that date's ``data``: the states' vintages by default."""
    made = {monday: model(known) for monday, known in (data or _vintages()).items()}
    return pd.concat(made, names=["forecast_date"])[SCORED]


def hindcasts_by_date(data: Mapping[pd.Timestamp, Deaths]) -> dict[pd.Timestamp, Prepared]:
    """Return the slow part of our forecast on each date, which every ``Variant`` shares."""
    forecaster = partial(trend_forecast, extend=partial(sird_extension, parameters=PAPER), known={})
    return {monday: prepared_from(deaths, forecaster) for monday, deaths in data.items()}


def score(quantiles: pd.DataFrame, truth: Deaths | None = None) -> pd.DataFrame:
    """Return each forecast's scores against ``truth``: by default, the states' deaths as they stood in November."""
    return scoring.score(quantiles, truth or _truth())


def summarise(scores: pd.DataFrame) -> pd.DataFrame:
    """Return mean scores over all forecasts, and by period, date, horizon and state."""
    later = scores.forecast_date >= MONDAYS[TUNING_DATES]
    groups = {
        "all": pd.Series("all", scores.index),
        "period": later.map({False: "first ten", True: "last nine"}),
        "date": scores.forecast_date.dt.strftime("%Y-%m-%d"),
        "horizon": scores.horizon.astype(str),
        "state": scores.location,
    }
    measures = scores[["wis", "absolute_error", "cover_50", "cover_95"]]
    return pd.concat({by: measures.groupby(key).mean() for by, key in groups.items()}, names=["by", "group"])


@cache
@once_per_run
def _summer() -> dict[pd.Timestamp, Prepared]:
    return hindcasts_by_date(_vintages())


@cache
@once_per_run
def _papers_by_monday() -> dict[pd.Timestamp, dict[str, pd.DataFrame]]:
    """Return the quantiles of each of the ``PAPERS`` by Monday, made together since they share their inversions."""
    made = {}
    for monday, deaths in _vintages().items():
        inversions: dict[pd.Timestamp, InversionGroups] = {}
        made[monday] = {name: model(deaths, known=inversions) for name, model in PAPERS.items()}
    return made


@once_per_run
def forecasts(name: str) -> pd.DataFrame:
    """Return the quantiles of one of ``VARIANTS`` or ``RIVALS``, for every state and Monday."""
    if name in PAPERS:
        return run(itemgetter(name), _papers_by_monday())
    return run(RIVALS[name]) if name in RIVALS else run(VARIANTS[name].quantiles, _summer())


def results(names: Iterable[str] = (*FROM_DEATHS, *RIVALS)) -> pd.DataFrame:
    """Return the summary of each of these; by default, of those that use deaths alone."""
    return pd.concat({name: summarise(score(forecasts(name))) for name in names}, names=["model"])


def hub_scores() -> pd.DataFrame:
    """Return the Forecast Hub's models' mean scores, which ``benchmarks/hub.py`` made with ``summarise``."""
    return pd.read_csv(HUB_SCORES, index_col=["model", "by", "group"])


def relative_scores(names: list[str]) -> pd.Series:
    """Return the mean score of each of these, and of the hub's ensemble, over that of the hub's baseline."""
    wis = pd.concat([results(names), hub_scores()]).wis.xs(("all", "all"), level=["by", "group"])
    return wis[[*names, "COVIDhub-ensemble"]] / wis["COVIDhub-baseline"]


def countries() -> pd.DataFrame:
    """Return our scores and the baseline's, each fortnight to April 2021, in countries of over 10,000 deaths by May.

    The series are cut from one late vintage, so unlike the states' they already hold later revisions.
    """
    world = jhu.world("2021-05-30")
    tolls = world.cumulative.iloc[-1]
    large = world[[name for name in world.places if ", " not in name and tolls[name] > LARGE_TOLL]]  # no provinces
    mondays = pd.date_range(MONDAYS[0], "2021-04-30", freq="14D")
    data = {monday: large.between(last=monday - DAY) for monday in mondays}
    made = {"Ours": run(VARIANTS["Ours"].quantiles, hindcasts_by_date(data)), "Baseline": run(baseline, data)}
    return pd.concat({name: score(quantiles, large) for name, quantiles in made.items()}, names=["model"])


def spring() -> pd.DataFrame:
    """Return the scores of three variants and the baseline, on the states in the eight weeks before ``MONDAYS``.

    The deaths are cut from that Monday's vintage. The cases are as first published.
    """
    deaths = known_on(MONDAYS[0])
    data = {monday: deaths.between(last=monday - DAY) for monday in SPRING_MONDAYS}
    prepared = hindcasts_by_date(data)
    made = {name: run(VARIANTS[name].quantiles, prepared) for name in ("Ours", WITH_CASES, "the shorter delays")}
    made["Baseline"] = run(baseline, data)
    return pd.concat({name: score(quantiles) for name, quantiles in made.items()}, names=["model"])
