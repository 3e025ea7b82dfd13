"""Tables 1 to 4 of Fernández-Villaverde and Jones (2022), and the numbers in its text."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from sirdlib.data import jhu
from sirdlib.data.places import PAPER_VINTAGE, definitions, load_places
from sirdlib.deaths import WEEK, Deaths
from sirdlib.sird import herd
from sirdlib.sird.inversion import PAPER_SETTINGS, InversionSettings, invert
from sirdlib.sird.model import PAPER, Parameters
from sirdlib.sird.projection import estimate_alpha, project
from sirdlib.studies import fatality

NYC = "New York City (only)"
MULTIPLIER = 1.33
BACKLOG_DAY = pd.Timestamp("2020-04-16")  # when New York City's probable deaths entered JHU's file

# Inferred: Table 1 counts its 30 days from the last estimate, Tables 2 to 4 from the last smoothed total.
TODAY = pd.Timestamp("2020-05-09")
SAMPLE_END = pd.Timestamp("2020-05-17")
MONTH = pd.Timedelta(days=30)

# Inferred from Hubei's row: a large revision adds over a quarter to a total of at least 1,000, and over three
# times the deaths of the whole week before.
REVISION_SHARE, REVISION_LEAST_TOTAL, REVISION_WEEKS = 1 / 4, 1000, 3


def spread_revisions(cumulative: pd.DataFrame) -> pd.DataFrame:
    """Return the totals with each large revision spread over the days before it, in proportion to their deaths."""
    added, before = cumulative.diff(), cumulative.shift()
    revised = (
        (before >= REVISION_LEAST_TOTAL)
        & (added > REVISION_SHARE * before)
        & (added > REVISION_WEEKS * before.diff(WEEK))
    )
    factors = (cumulative / before).where(revised, 1.0)
    from_each_day_on = factors[::-1].cumprod()[::-1]
    return cumulative * from_each_day_on.shift(-1, fill_value=1.0)


def deaths(names: str | Sequence[str] | None = None, vintage: str = PAPER_VINTAGE) -> Deaths:
    """Return the paper's places with its adjustments: revisions spread, and scaled for excess deaths."""
    reported = load_places(names, vintage)
    spread = replace(reported, cumulative=spread_revisions(reported.cumulative))
    return spread.scaled(definitions().multiplier)


def states() -> Deaths:
    """Return all 50 states with every death counted, and one multiplier, so that they add up."""
    return jhu.fifty_states(PAPER_VINTAGE).scaled(MULTIPLIER)


def table_1(data: Deaths, parameters: Parameters = PAPER, settings: InversionSettings = PAPER_SETTINGS) -> pd.DataFrame:
    """Return Table 1: the inversion's summary by place, and deaths per million 30 days on."""
    inversion = invert(data, parameters, settings)
    projected = project(inversion).cumulative
    month_on = {place: projected.loc[day + MONTH, place] for place, day in inversion.today.dropna().items()}
    return inversion.summary().assign(deaths_t30=pd.Series(month_on))


def table_2(
    data: Deaths, deltas: Sequence[float] = (0.005, 0.01, 0.012), settings: InversionSettings = PAPER_SETTINGS
) -> pd.DataFrame:
    """Return Table 2: the percent ever infected at the end of the sample, for each infection fatality ratio."""
    runs = {delta: project(invert(data, replace(PAPER, delta=delta), settings)) for delta in deltas}
    return pd.DataFrame(
        {f"delta_{100 * delta:.1f}": 100 * run.ever_infected.loc[SAMPLE_END] for delta, run in runs.items()}
    )


def reopening_table(data: Deaths, parameters: Parameters, settings: InversionSettings = PAPER_SETTINGS) -> pd.DataFrame:
    """Return the room to relax distancing 30 days after the end of the sample."""
    inversion = invert(data, parameters, settings)
    run = project(inversion)
    return herd.reopening(
        inversion.summary().r0_initial, run.r0.loc[SAMPLE_END], run.susceptible.loc[SAMPLE_END + MONTH]
    )


def table_3(data: Deaths, settings: InversionSettings = PAPER_SETTINGS) -> pd.DataFrame:
    """Return Table 3: the room to relax distancing. We infer that, unlike Table 4, it was made without feedback."""
    return reopening_table(data, replace(PAPER, alpha=0), settings)


def table_4(data: Deaths, settings: InversionSettings = PAPER_SETTINGS) -> pd.DataFrame:
    """Return Table 4: the room to relax distancing, at an infection fatality ratio of 0.5%."""
    return reopening_table(data, replace(PAPER, delta=0.005), settings)


def numbered_tables(data: Deaths, settings: InversionSettings = PAPER_SETTINGS) -> dict[str, pd.DataFrame]:
    """Return Tables 1 to 4, by the paper's label."""
    return {
        "1": table_1(data, settings=settings),
        "2": table_2(data, settings=settings),
        "3": table_3(data, settings),
        "4": table_4(data, settings),
    }


def population_with_early_cases(date: str = "2020-03-31") -> pd.Series:
    """Return, by state, the people in counties that had confirmed a case by ``date``."""
    cases, names = jhu.county_cases("2020-04-12").loc[date], jhu.county_names(PAPER_VINTAGE)
    return jhu.counties(PAPER_VINTAGE).population.where(cases > 0).groupby(names.state).sum()


def _text(data: Deaths, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    inversion = invert(data)
    infected, alpha = 100 * project(inversion).ever_infected, estimate_alpha(inversion)
    rows = tables["3"].combine_first(tables["1"])
    rows["ever_infected_1_april"] = infected.loc["2020-04-01"]
    rows["ever_infected_today"] = infected.loc[TODAY]
    rows["ever_infected_t30"] = infected.loc[TODAY + MONTH]
    rows["ever_infected_delta_0.5"] = tables["2"]["delta_0.5"]
    rows["population_millions"] = data.population / 1e6
    city = load_places(NYC, "2020-04-21").cumulative[NYC]
    rows.loc[NYC, "backlog_factor"] = (city / city.shift())[BACKLOG_DAY]
    rows.loc["alpha", ["mean", "median", "sd"]] = alpha.mean(), alpha.median(), alpha.std()
    spain = fatality.spain_by_age(correct_test=True).sum()  # the paper's range allows for the test's errors
    rows.loc["Spain", "death_rate"] = 100 * spain.deaths / spain.infected
    for column, rate in fatality.by_country(["United States of America"]).iloc[0].items():
        rows.loc["United States", f"death_rate_{column}"] = rate
    rows.loc["Herd immunity at 60%", "final_size"] = 100 * herd.final_size(1 / (1 - 0.6))
    return rows


def reproduce() -> dict[str, pd.DataFrame]:
    """Return every table, by the paper's label, in the printed units."""
    data = deaths()
    tables = numbered_tables(data)
    return tables | {"text": _text(data, tables)}
