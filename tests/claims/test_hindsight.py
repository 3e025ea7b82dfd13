import numpy as np
import pandas as pd
import pytest

import sirdlib
from tests.helpers import run_chapter


def test_the_last_estimate_is_little_better_than_a_constant_and_a_week_earlier_is_firm(chapter):
    assert 0.75 * chapter.guess_error < chapter.revision[chapter.today] < chapter.guess_error
    assert chapter.revision["2020-05-02"] < chapter.revision[chapter.today] / 4
    assert chapter.revision["2020-04-18":].idxmax() == chapter.today == chapter.then.today.max()


def test_an_earlier_estimate_is_a_worse_guide_to_today_and_four_places_have_none(chapter):
    assert chapter.stale_error > chapter.guess_error and len(chapter.in_may) - len(chapter.r0) == 4


def test_the_revision_comes_from_later_days_and_not_from_corrected_counts(chapter):
    corrected = sirdlib.invert(chapter.in_june.between(last="2020-05-19")).r0.loc[chapter.today]
    assert (corrected - chapter.r0.then).abs().mean() < chapter.revision[chapter.today] / 8


def test_the_2022_projection_tied_with_no_change_and_only_spain_is_left_out(chapter):
    gain = chapter.miss["no change"]["paper"] - chapter.miss.study["paper"]
    assert abs(gain.mean()) < gain.sem() and chapter.closer["day_earlier"] < len(chapter.day_earlier) / 2
    assert set(chapter.r0.index) - set(chapter.paper.index) == {"Spain"}


def test_the_slides_lost_to_no_change_by_being_too_high(chapter):
    study, rival = chapter.typical.loc["slides"]
    ratios = chapter.ratios.study["slides"]
    assert study > 1.5 * rival and ratios.min() > 0.5 and ratios.max() > 5


def test_the_bayesian_forecast_missed_only_california_and_rightly_told_new_york_from_florida(chapter):
    lost = chapter.miss.loc["bayesian"].query("study > `no change`")
    assert (
        list(lost.index) == ["California"]
        and chapter.typical.study["bayesian"] < chapter.typical["no change"]["bayesian"]
    )
    change = chapter.bayesian.outcome / chapter.bayesian["no change"]
    assert change["New York"] < 0.7 and change["Florida"] == pytest.approx(1, abs=0.1)


def test_the_outcome_lay_in_the_lower_half_of_the_heritage_tolls(chapter):
    assert len(chapter.tolls) == 16 and chapter.tolls.min() < chapter.outcome.US["2020-08-01"] < chapter.tolls.median()


def test_the_hardest_hit_states_had_a_quiet_summer_and_an_ordinary_winter(chapter):
    so_far = chapter.ranks.loc["Deaths so far"]
    assert (
        so_far.summer < chapter.rank_of_others < 0 < min(so_far.winter, chapter.ranks.winter["Share with antibodies"])
    )
    assert abs(chapter.rank_of_others) < 1 / np.sqrt(45)  # one standard error
    spring, summer = chapter.before["summer"]["Deaths so far"], chapter.after["summer"]
    hardest, spared = ["New York", "New Jersey", "Connecticut", "Massachusetts"], ["Vermont", "Maine"]
    assert list(spring.nlargest(4).index) == hardest and (spring[spared] < spring.median()).all()
    assert (summer[hardest + spared] < summer.median() / 2).all()
    assert set(chapter.before["winter"]["Deaths so far"].nlargest(4).index) == set(hardest)
    toll, winter = chapter.before["winter"]["Deaths so far"], chapter.after["winter"]
    assert (winter[toll.nlargest(4).index] / winter.median()).between(0.65, 1).all()
    assert (toll[winter.nsmallest(5).index] < toll.quantile(1 / 3)).all()
    assert chapter.ranks.winter.abs().idxmax() == "Deaths in the last four weeks"


def test_room_to_reopen_brought_no_milder_wave_and_deaths_rank_the_shares_infected(chapter):
    assert (chapter.ranks.loc["Room to reopen"] > 0).all()
    infected = sirdlib.invert(chapter.fvj2022.states()).ever_infected.iloc[-1]
    assert infected.corr(chapter.before["summer"]["Deaths so far"], method="spearman") > 0.95


def test_one_percent_held_in_england_for_about_a_year(chapter):
    assert chapter.england[:"2021-02"].dropna().between(0.01 / 3, 0.03).all()
    assert chapter.england["2021-06":].max() < 0.0015 and chapter.england["2022-02":].max() < 0.0005


def test_the_american_ratio_stayed_near_one_percent_until_omicron(chapter):
    assert pd.concat(chapter.america.values()).sort_index()[:"2021"].between(0.0065, 0.014).all()
    assert chapter.in_omicron < 0.003 and list(chapter.omicron.index.strftime("%b %y")) == ["Dec 21", "Feb 22"]


def test_r_survives_in_every_year_by_either_method_but_its_band_does_not(chapter):
    errors = chapter.errors.groupby(chapter.errors.index.year).mean()
    assert (errors.renewal < 0.7 * errors.constant).all() and np.ptp(errors.renewal) < 0.01
    assert (errors.renewal - errors["shifted deaths"]).abs().max() < 0.01
    overall = chapter.errors.mean()
    assert overall.renewal < overall["inversion, moved"] < 0.9 * overall.inversion < 0.9 * overall.constant
    assert chapter.is_held.mean() < 0.5


def test_other_parameters_run_to_the_end_and_change_the_results(chapter):
    other = run_chapter("hindsight", ifr=0.005, days_to_death=18, winter=("2020-12-01", "2021-01-31"), seed=1)
    assert other.fit.infections.sum().item() == pytest.approx(2 * chapter.fit.infections.sum().item(), rel=0.01)
    assert not other.r0.equals(chapter.r0) and not other.ranks.winter.equals(chapter.ranks.winter)
