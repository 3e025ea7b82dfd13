"""Read the serosurveys, England's swab survey, the UN's demographic tables and the dates of US distancing orders."""

import numpy as np
import pandas as pd

from sirdlib.data.sources import fetch

_SPAIN = "ESP1-2"
_OLDEST_BAND = 90


def _decade(age: pd.Series) -> pd.Series:
    return np.minimum(age // 10 * 10, _OLDEST_BAND).rename("age")


def _spanish_rows(name: str) -> pd.DataFrame:
    table = pd.read_csv(fetch(f"serology/{name}.tsv"), sep="\t")
    return table[table.study_id == _SPAIN]


def spain_by_age() -> pd.DataFrame:
    """Return seroprevalence in the first round of ENE-COVID, and each decade of age's share of deaths."""
    survey = _spanish_rows("seroprevalence_final_raw").query("age_breakdown == 1 and region == 'all'")
    survey = survey[survey.date_start_survey == survey.date_start_survey.min()]
    tested = survey.n_tested.groupby(_decade(survey.age_low)).sum()
    positive = (survey.seroprevalence_unadjusted * survey.n_tested).groupby(_decade(survey.age_low)).sum()
    deaths = _spanish_rows("cumulative_deaths").query("age_breakdown == 1 and region == 'all'")
    by_decade = deaths.n_deaths.groupby(_decade(deaths.age_low)).sum()
    return pd.DataFrame({"seroprevalence": positive / tested, "share_of_deaths": by_decade / by_decade.sum()})


def spain_test_accuracy() -> pd.Series:
    """Return the sensitivity and specificity of ENE-COVID's antibody test."""
    row = _spanish_rows("serovalidation_final_raw").iloc[0]
    return pd.Series(
        {
            "sensitivity": row.n_test_pos_out_of_true_pos / row.n_samples_true_pos,
            "specificity": row.n_test_neg_out_of_true_neg / row.n_samples_true_neg,
        }
    )


def _un_tables(prefix: str) -> pd.DataFrame:
    table = pd.concat(pd.read_csv(fetch(f"demography/{prefix}{sex}.txt"), sep="\t") for sex in "FM")
    return table[table.country_code < 900]  # higher codes are groups of countries


def population_by_age() -> pd.DataFrame:
    """Return the people in 2020, by decade of age and country."""
    table = _un_tables("pop").reset_index(drop=True)
    decade = _decade(table.age.str.extract(r"(\d+)")[0].astype(int))
    return table.groupby([decade, "name"])["2020"].sum().unstack() * 1000


def life_expectancy() -> pd.Series:
    """Return life expectancy at birth in 2015-2020, the mean of the two sexes, by country."""
    return _un_tables("e0").groupby("name")["2015-2020"].mean()


def _policies() -> pd.DataFrame:
    return pd.read_csv(fetch("policy/us-state-distancing.csv"), encoding_errors="replace")


def distancing_orders() -> pd.DataFrame:
    """Return the first day of each statewide measure, by state."""
    table = _policies()
    table = table[(table.StateWide == 1) & table.DateEnacted.notna()]
    enacted = pd.to_datetime(table.DateEnacted.astype(int).astype(str))
    binding = (table.Mandate == 1) | (table.StatePolicy == "SchoolClose")
    return enacted[binding].groupby([table.StateName, table.StatePolicy]).min().unstack()


def _survey_table(place: pd.Series, first: pd.Series, last: pd.Series, **columns: pd.Series) -> pd.DataFrame:
    return pd.DataFrame({"place": place, "date": (first + (last - first) / 2).dt.floor("D"), **columns}).dropna()


def us_seroprevalence() -> pd.DataFrame:
    """Return the share with antibodies in the CDC's survey of laboratories, by state and round, at its mid-date."""
    table = pd.read_csv(fetch("serology/cdc-commercial-labs.csv"))
    ends = table["Date Range of Specimen Collection"].str.extract(r"(\w+ +\d+)(?:, *\d+)? *- *(\w+ +\d+), *(\d+)")
    first, last = (pd.to_datetime(ends[end] + " " + ends[2], format="mixed") for end in (0, 1))
    first = first.where(first <= last, first - pd.DateOffset(years=1))
    percent = table["Rate (%) [Cumulative Prevalence]"]
    place = table.Site.map(_policies().groupby("StatePostal").StateName.first())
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
