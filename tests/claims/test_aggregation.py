import pandas as pd

import sirdlib
from sirdlib.studies import fvj2022

CITY, STATE, UPSTATE = "New York City (plus)", "New York", "New York excluding NYC"


def test_the_states_curve_is_the_citys_and_hides_a_later_lower_wave(chapter):
    trend = chapter.trend
    assert trend[CITY].corr(trend[STATE]) > 0.99
    assert trend[UPSTATE].idxmax() == trend.index[-1]
    assert trend[CITY].idxmax() == trend[STATE].idxmax()
    assert trend[CITY].idxmax().month == 4 and trend[UPSTATE].max() < trend[CITY].max() / 5
    assert (chapter.future.daily[UPSTATE]["2020-05-09":] / trend[UPSTATE].max()).between(0.8, 1.25).all()


def test_on_the_papers_data_the_city_has_room_and_upstate_is_just_past_its_limit(chapter):
    now, limit = chapter.room.r0_today, chapter.room.r0_no_outbreak
    assert limit[CITY] > now[CITY] + 0.5
    assert 0 < now[UPSTATE] - limit[UPSTATE] < 0.1
    assert chapter.revised.loc[STATE, "19 May"] < 1 < chapter.revised.loc[UPSTATE, "19 May"]


def test_by_later_data_upstate_had_just_stopped_growing(chapter):
    revised, august = chapter.revised, chapter.refits["16 August"]
    assert (revised.loc[UPSTATE, ["14 June", "16 August"]] < 0.8).all()
    assert abs(revised.loc[UPSTATE, "16 August"] - revised.loc[CITY, "16 August"]) < 0.15
    assert august.r_effective.loc["2020-05-02", UPSTATE] > 1
    assert abs(august.smoothed[UPSTATE].idxmax() - fvj2022.TODAY) <= pd.Timedelta(days=3)
    assert chapter.ahead > 1.5 * chapter.followed


def test_the_difference_in_immunity_survives(chapter):
    assert chapter.limits[CITY] > chapter.limits[UPSTATE] + 0.2


def test_upstate_is_why_the_finer_projection_of_the_state_is_too_high(chapter):
    people = chapter.new_york.population[UPSTATE] / 1e6
    for alpha in (0, 0.05):
        projected = sirdlib.project(chapter.fit, days=90, alpha=alpha).cumulative[UPSTATE]
        excess = people * (projected - chapter.by_august).diff(90)[projected.index[-1]]
        row = chapter.for_state.loc[f"Deaths in 90 days, α = {alpha}"]
        assert excess > (row["Part by part"] - row["Reported"]) / 2
