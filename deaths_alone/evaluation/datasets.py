"""Read the pinned data that only our own methods use: surveys to score them against, and the states' cases."""

from functools import cache

import pandas as pd

from sirdlib.data.jhu import state_cases
from sirdlib.data.sources import fetch
from sirdlib.data.surveys import policies
from sirdlib.deaths import Deaths

_LAST_DAILY_CASES = "2020-04-12"  # after this Sunday, only each Sunday's report of cases is pinned


def _survey_table(place: pd.Series, first: pd.Series, last: pd.Series, **columns: pd.Series) -> pd.DataFrame:
    return pd.DataFrame({"place": place, "date": (first + (last - first) / 2).dt.floor("D"), **columns}).dropna()


def us_seroprevalence() -> pd.DataFrame:
    """Return the share with antibodies in the CDC's survey of laboratories, by state and round, at its mid-date."""
    table = pd.read_csv(fetch("serology/cdc-commercial-labs.csv"))
    ends = table["Date Range of Specimen Collection"].str.extract(r"(\w+ +\d+)(?:, *\d+)? *- *(\w+ +\d+), *(\d+)")
    first, last = (pd.to_datetime(ends[end] + " " + ends[2], format="mixed") for end in (0, 1))
    first = first.where(first <= last, first - pd.DateOffset(years=1))
    percent = table["Rate (%) [Cumulative Prevalence]"]
    place = table.Site.map(policies().groupby("StatePostal").StateName.first())
    # Figures above 100 are the CDC's codes for a withheld estimate.
    return _survey_table(place, first, last, round=table.Round, surveyed=percent.where(percent <= 100) / 100)


def england_r() -> pd.DataFrame:
    """Return R by date from household swabs (Abbott and Funk): ``median``, and 90% from ``low`` to ``high``."""
    table = pd.read_csv(fetch("england/estimates_national.csv"), index_col="date", parse_dates=True)
    rows = table[(table.name == "R") & (table.variable == "England")]
    return rows.rename(columns={"q5": "low", "q95": "high"})[["median", "low", "high"]]


def population_surveys() -> pd.DataFrame:
    """Return the largest survey of the general population in each region that O'Driscoll et al. (2021) list."""
    table = pd.read_csv(fetch("serology/serostudies.csv"), encoding_errors="replace")
    table = table[table.population == "general population"].sort_values("n").drop_duplicates("region", keep="last")
    first, last = (pd.to_datetime(table[end], format="%d/%m/%Y") for end in ("tmin", "tmax"))
    place = table.region.replace({"Czech Republic": "Czechia", "New York State": "New York"})
    return _survey_table(place, first, last, tested=table.n, surveyed=table.seroprev)


@cache
def _reported_cases(sunday: pd.Timestamp) -> pd.Series:
    columns = ["Country_Region", "Province_State", "Confirmed"]
    rows = pd.read_csv(fetch(f"jhu/{sunday:%Y-%m-%d}/{sunday:%m-%d-%Y}.csv"), usecols=columns)
    return rows[rows.Country_Region == "US"].groupby("Province_State").Confirmed.sum()


def state_cases_known_on(sunday: pd.Timestamp) -> Deaths:
    """Return the states' totals of cases, each as first published: daily to 12 April 2020, then on Sundays only."""
    sundays = pd.date_range(_LAST_DAILY_CASES, sunday, freq="7D")[1:]
    weekly = pd.DataFrame({day: _reported_cases(day) for day in sundays}).T
    return Deaths(pd.concat([state_cases(_LAST_DAILY_CASES), weekly]).asfreq("D"), pd.Series(dtype=float))
