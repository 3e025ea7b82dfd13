"""Read the Johns Hopkins CSSE time series, as they stood on a given day (a vintage)."""

from functools import lru_cache

import pandas as pd

from sirdlib import _aliases
from sirdlib.data.sources import fetch
from sirdlib.deaths import Deaths

__getattr__ = _aliases.attributes_of(__name__)

# JHU gives FIPS codes above this to deaths that belong to a state but to none of its counties.
_LAST_COUNTY_FIPS = 60000


@lru_cache(maxsize=8)
def _table(vintage: str, series: str) -> pd.DataFrame:
    return pd.read_csv(fetch(f"jhu/{vintage}/time_series_covid19_{series}.csv")).copy()


def _by_date(rows: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    """Return the date columns of ``rows``, summed by name, with dates down the side."""
    counts = rows.filter(regex=r"^\d+/\d+/\d+$").groupby(names).sum().T.astype(float)
    return counts.set_axis(pd.to_datetime(counts.index, format="%m/%d/%y")).rename_axis(columns=None)


@lru_cache(maxsize=8)
def _populations(vintage: str) -> pd.Series:
    lookup = "2020-05-19" if vintage <= "2020-05-19" else "2020-10-09"
    table = pd.read_csv(fetch(f"jhu/{lookup}/UID_ISO_FIPS_LookUp_Table.csv"))
    return table[table.Population > 0].groupby("Combined_Key").Population.first()


def _county_rows(vintage: str, series: str = "deaths_US") -> pd.DataFrame:
    table = _table(vintage, series)
    rows = table[table.FIPS.between(1000, _LAST_COUNTY_FIPS)]
    return rows.assign(FIPS=rows.FIPS.astype(int).astype(str).str.zfill(5))


def county_names(vintage: str) -> pd.DataFrame:
    """Return each county's name and state, by five-digit FIPS code."""
    rows = _county_rows(vintage).set_index("FIPS")
    return pd.DataFrame({"county": rows.Admin2, "state": rows.Province_State})


def counties(vintage: str) -> Deaths:
    """Return the deaths in US counties, named by FIPS code."""
    rows = _county_rows(vintage)
    population = rows.set_index("FIPS").Population
    return Deaths(_by_date(rows, rows.FIPS), population[population > 0])


def localities(vintage: str) -> tuple[Deaths, pd.Series]:
    """Return the deaths in every US row with residents, named like "Kings, New York"; and the FIPS codes by name."""
    table = _table(vintage, "deaths_US")
    rows = table[table.Admin2.notna() & (table.Population > 0)]
    rows = rows.set_axis(rows.Admin2 + ", " + rows.Province_State)
    codes = rows.FIPS.dropna().astype(int).astype(str).str.zfill(5)
    return Deaths(_by_date(rows, rows.index.to_series()), rows.Population), codes


def county_cases(vintage: str) -> pd.DataFrame:
    """Return cumulative confirmed cases by date and FIPS code."""
    rows = _county_rows(vintage, "confirmed_US")
    return _by_date(rows, rows.FIPS)


def state_cases(vintage: str) -> pd.DataFrame:
    """Return cumulative confirmed cases by date and state."""
    rows = _table(vintage, "confirmed_US")
    return _by_date(rows, rows.Province_State)


def states(vintage: str, *, counties_only: bool = False) -> Deaths:
    """Return the deaths in US states and territories. ``counties_only`` leaves out those assigned to no county."""
    rows = _county_rows(vintage) if counties_only else _table(vintage, "deaths_US")
    cumulative = _by_date(rows, rows.Province_State)
    population = _populations(vintage).reindex(cumulative.columns + ", US").set_axis(cumulative.columns)
    return Deaths(cumulative, population)


def fifty_states(vintage: str, *, own_populations: bool = False) -> Deaths:
    """Return the 50 states' deaths. ``own_populations`` sums the counties' people, so that no other file is read."""
    by_counties = _county_rows(vintage).groupby("Province_State").Population.sum()
    names = sorted(set(by_counties.index) - {"District of Columbia"})
    if not own_populations:
        return states(vintage)[names]
    rows = _table(vintage, "deaths_US")
    return Deaths(_by_date(rows, rows.Province_State), by_counties)[names]


def world(vintage: str) -> Deaths:
    """Return the deaths in countries, and in provinces named like "Hubei, China".

    A country is its row without a province (France without its overseas parts), or else the sum of its provinces.
    """
    rows = _table(vintage, "deaths_global")
    country, province = rows["Country/Region"], rows["Province/State"]
    only_in_parts = ~country.isin(country[province.isna()])
    own_rows = _by_date(rows, (province + ", " + country).fillna(country))
    sums = _by_date(rows[only_in_parts], country[only_in_parts])
    return Deaths(pd.concat([own_rows, sums], axis=1), _populations(vintage))
