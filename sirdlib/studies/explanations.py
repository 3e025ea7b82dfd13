"""Tests of our explanations for the matches and misses in Fernández-Villaverde and Jones (2022).

Some of these feed a published number into the model, so none of them enters the scorecard.
"""

from dataclasses import replace

import pandas as pd

from sirdlib.data import jhu
from sirdlib.data.places import PAPER_VINTAGE, full_name
from sirdlib.deaths import MILLION, Deaths
from sirdlib.sird.inversion import PAPER_SETTINGS, InversionSettings, implied_flows, invert
from sirdlib.sird.model import PAPER
from sirdlib.sird.smoothing import hp_filter
from sirdlib.studies import fvj2022
from sirdlib.studies.fair_count import fair_count
from sirdlib.studies.reproduction import compare, published

STUDY = "fvj2022"
WAYNE_COUNTY = "26163"


def count_with(data: Deaths, settings: InversionSettings = PAPER_SETTINGS) -> pd.Series:
    """Return the fair count of the paper's Tables 1 to 4 under other ``settings``."""
    return fair_count(compare(STUDY, fvj2022.numbered_tables(data, settings))).loc[STUDY]


def implied_populations(data: Deaths) -> pd.Series:
    """Return the calibrated populations with which our deaths give the deaths per million of the paper's Table 1."""
    cells = published(STUDY).query("table == '1' and column == 'deaths'")
    printed = cells.published.astype(float).set_axis(cells.row.map(full_name))
    return (data.population * invert(data).summary().deaths / printed).dropna()


def early_populations() -> pd.Series:
    """Return, by state, the people in counties with a case by 31 March; for Michigan, without Wayne County."""
    people = fvj2022.population_with_early_cases()
    people["Michigan"] -= jhu.counties(PAPER_VINTAGE).population[WAYNE_COUNTY]
    return people


def cells_with(data: Deaths, populations: pd.Series) -> pd.DataFrame:
    """Return the scorecard of the paper's Tables 1 to 4 for the places in ``populations``, given those populations.

    It leaves out deaths per million, from which an implied population is taken.
    """
    changed = replace(data, population=populations.reindex(data.places).fillna(data.population))
    card = compare(STUDY, fvj2022.numbered_tables(changed))
    card["row"] = card.row.map(full_name)
    return card[card.row.isin(populations.index) & (card.column != "deaths")]


def initial_r0_without(place: Deaths, days: int) -> float:
    """Return one place's initial R0, if the first ``days`` of its daily deaths are left out of the HP filter."""
    smoothed = hp_filter(invert(place).daily.to_numpy()[days:], PAPER_SETTINGS.smoothing)
    flows = implied_flows(smoothed / MILLION, PAPER)
    start = (smoothed >= PAPER_SETTINGS.start_per_million).argmax()
    r_effective = flows.infections[start] / (PAPER.gamma * flows.infectious[start])
    return r_effective.item() / PAPER_SETTINGS.initial_susceptible
