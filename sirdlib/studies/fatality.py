"""The infection fatality ratio by age from Spain's serosurvey, carried to other countries."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sirdlib.data import jhu, surveys
from sirdlib.data.places import PAPER_VINTAGE
from sirdlib.errors import unknown_name

SURVEY_END = "2020-05-11"


def spain_by_age(*, correct_test: bool = False) -> pd.DataFrame:
    """Return people, infections, deaths and the infection fatality ratio (``death_rate``), by decade of age.

    The deaths reported by age cover only part of Spain's total, so they are used as shares of the
    total on the survey's last day. ``correct_test`` allows for the test's errors (Rogan-Gladen).
    """
    survey, people = surveys.spain_by_age(), surveys.population_by_age()["Spain"]
    prevalence = survey.seroprevalence
    if correct_test:
        test = surveys.spain_test_accuracy()
        prevalence = (prevalence + test.specificity - 1) / (test.sensitivity + test.specificity - 1)
    deaths = survey.share_of_deaths * jhu.world(PAPER_VINTAGE).cumulative.loc[SURVEY_END, "Spain"]
    table = pd.DataFrame({"people": people, "infected": prevalence * people, "deaths": deaths})
    return table.assign(death_rate=table.deaths / table.infected)


def by_country(countries: Sequence[str], *, correct_test: bool = False) -> pd.DataFrame:
    """Return each country's infection fatality ratio (IFR) in percent, if all ages were equally often infected.

    ``life_expectancy_corrected`` treats a person as older by the ratio of Spain's life expectancy to their own
    country's, interpolating the log IFR between the middles of the decades.
    """
    spain, people = spain_by_age(correct_test=correct_test), surveys.population_by_age()
    expectancy, middle = surveys.life_expectancy(), spain.index.to_numpy() + 5
    rows = {}
    for country in countries:
        if country not in people:
            raise unknown_name("country", country, people.columns)
        equivalent_age = middle * expectancy["Spain"] / expectancy[country]
        older = np.exp(np.interp(equivalent_age, middle, np.log(spain.death_rate)))
        rows[country] = {
            "age_adjusted": 100 * np.average(spain.death_rate, weights=people[country]),
            "life_expectancy_corrected": 100 * np.average(older, weights=people[country]),
        }
    return pd.DataFrame(rows).T
