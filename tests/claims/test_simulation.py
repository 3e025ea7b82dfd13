import numpy as np
import pytest

import sirdlib
from sirdlib.data.places import full_name
from sirdlib.studies.reproduction import published

MEDIAN, SLOPE, POSITIVE = "Median estimate", "Slope against the peak", "Estimates above zero, %"


def test_the_real_places_are_those_of_the_papers_tables_and_louisiana(chapter):
    assert set(chapter.real.index) - set(published("fvj2022").row.map(full_name)) == {"Louisiana"}
    assert chapter.real.alpha.median() == pytest.approx(0.045, abs=0.01) and chapter.real.alpha.mean() > 1.2 * 0.066


def test_epidemics_without_feedback_give_the_real_places_pattern(chapter):
    placebos, real = chapter.patterns.filter(like="None", axis=0), chapter.patterns.iloc[0]
    assert len(placebos) == 4 and placebos[MEDIAN].min() < real[MEDIAN] < placebos[MEDIAN].max()
    assert placebos[MEDIAN].min() > 0.02 and (placebos[POSITIVE] > 80).all()
    assert (placebos[SLOPE] < -0.5).all() and placebos[SLOPE].min() < real[SLOPE] < placebos[SLOPE].max()


def test_the_regression_recovers_a_feedback_that_acts_alone(chapter):
    common, varied = chapter.patterns.loc["0.05 everywhere"], chapter.patterns.loc["From 0.01 to 0.5"]
    assert common[MEDIAN] == pytest.approx(0.05, rel=0.1) and abs(common[SLOPE]) < 0.15
    estimates = chapter.found["From 0.01 to 0.5"].alpha
    assert np.median(estimates / np.geomspace(0.01, 0.5, chapter.count)[estimates.index]) == pytest.approx(1, abs=0.2)
    assert varied[SLOPE] < -0.5


def test_it_finds_none_where_contacts_never_change(chapter):
    unchanging = chapter.epidemics(np.linspace(1.3, 3, chapter.count), 1e-5)
    assert abs(chapter.regressions(sirdlib.invert(unchanging)).alpha.median()) < 0.005


def test_the_citys_forecast_was_good_for_june_and_failed_for_the_summer(chapter):
    spring, summer = chapter.spring, chapter.summer
    assert (
        spring["model"] == pytest.approx(spring["outcome"], rel=0.1) and spring["no change"] > 1.5 * spring["outcome"]
    )
    assert summer["model"] > 3 * summer["outcome"]


def test_before_the_peak_the_assumption_about_behaviour_decided_the_answer(chapter):
    without, with_feedback = (chapter.spreads.loc[f"Before the peak, {kind}"] for kind in ("no feedback", "feedback"))
    assert with_feedback.Highest < without.Outcome < without.Lowest
