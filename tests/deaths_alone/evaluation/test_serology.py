import pandas as pd
import pytest

import deaths_alone
import sirdlib
from deaths_alone.evaluation import datasets, serology
from sirdlib.data import jhu

pytestmark = pytest.mark.data


def test_surveys_are_dated_by_their_middle_even_across_the_new_year():
    new_york = datasets.us_seroprevalence().query("place == 'New York'").set_index("round")
    assert new_york.date[11] == pd.Timestamp("2020-12-30") and new_york.date.is_monotonic_increasing
    assert datasets.us_seroprevalence().surveyed.between(0, 1).all()


def test_the_implied_death_rate_makes_the_estimate_equal_the_survey():
    spain = serology.populations().loc["Spain"]
    refit = deaths_alone.estimate_rt_robust(
        jhu.world("2020-10-09")["Spain"], sirdlib.Parameters(delta=spain.implied_delta)
    )
    assert refit.ever_infected.Spain[spain.date - pd.Timedelta(days=14)] == pytest.approx(spain.surveyed)
