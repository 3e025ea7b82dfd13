import numpy as np
import pandas as pd

import sirdlib

WORLDS = ["SIRD epidemic", "Two-period epidemic"]


def test_each_method_does_better_on_its_own_epidemic_and_misdates_the_others(chapter):
    gradual, abrupt = chapter.gradual, chapter.abrupt
    assert 3 * gradual.error.Inversion < gradual.error.Bayesian and 3 * abrupt.error.Bayesian < abrupt.error.Inversion
    assert gradual.late.Bayesian < -5 and abrupt.late.Inversion > 14


def test_both_find_the_size_of_a_wave_that_has_passed(chapter):
    assert chapter.worst < 0.06
    assert all(chapter.of(chapter.worlds[world], "r_effective").Truth[chapter.today] < 0.8 for world in WORLDS)


def test_the_inversions_last_estimate_is_too_low_even_without_noise(chapter):
    own = chapter.own
    exact = sirdlib.Deaths.of("Exact", 2e7 * chapter.worlds[WORLDS[0]]["Truth"].daily_deaths.cumsum(), 2e7)
    assert own.Inversion < own.Truth - 0.2
    assert own.Inversion < sirdlib.invert(exact).r_effective.Exact[chapter.today] < own.Truth - 0.1


def test_the_figure_of_the_two_epidemics_is_as_described(chapter):
    sliding, stepping = (chapter.of(chapter.worlds[world], "r_effective") for world in WORLDS)
    astray = (sliding.Inversion - sliding.Truth).dropna().abs()
    assert astray.iloc[15:-3].max() < 0.12 and 0.2 < astray.iloc[:15].max() < 0.35
    assert np.ptp(sliding.Bayesian) < 0.7 * np.ptp(sliding.Truth)
    order = pd.Timestamp("2020-03-18")
    assert stepping.Inversion.first_valid_index() > order
    assert (stepping.Bayesian / stepping.Truth)[stepping.index < order].between(0.75, 0.99).all()
