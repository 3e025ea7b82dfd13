"""Read Spain's serosurvey, the UN's demographic tables and the dates of US distancing orders."""

import numpy as np
import pandas as pd

from sirdlib import _aliases
from sirdlib.data.sources import fetch

__getattr__ = _aliases.attributes_of(__name__)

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


def policies() -> pd.DataFrame:
    """Return every US state's distancing measures, one a row."""
    return pd.read_csv(fetch("policy/us-state-distancing.csv"), encoding_errors="replace")


def distancing_orders() -> pd.DataFrame:
    """Return the first day of each statewide measure, by state."""
    table = policies()
    table = table[(table.StateWide == 1) & table.DateEnacted.notna()]
    enacted = pd.to_datetime(table.DateEnacted.astype(int).astype(str))
    binding = (table.Mandate == 1) | (table.StatePolicy == "SchoolClose")
    return enacted[binding].groupby([table.StateName, table.StatePolicy]).min().unstack()
