import numpy as np

from sirdlib import herd
from sirdlib.studies.reproduction import published

CITY = "New York City (only)"


def test_immunity_had_made_little_room(chapter):
    baseline = chapter.baseline
    assert baseline.r0_no_outbreak.max() < 1.5
    assert baseline.way_back["New York City (plus)"] > 30 and -5 < baseline.way_back["New York excluding NYC"] < 0


def test_a_long_way_back_can_come_from_the_floor(chapter):
    germany = chapter.baseline.loc["Germany"]
    assert np.isclose(germany.r0_today, 0.2) and germany.way_back > chapter.baseline.way_back[CITY]


def test_reopening_above_the_ceiling_overshoots(chapter):
    levels, second, final = chapter.levels, chapter.second, chapter.final
    assert round(chapter.fit.summary().r0_initial[CITY], 1) == levels[-1] == 2.7 and final[2.7] > 0.8
    assert second[1.2].is_monotonic_decreasing and second.max().is_monotonic_increasing
    assert second[levels[1:]].idxmax().is_monotonic_decreasing
    assert levels[0] < chapter.baseline.r0_no_outbreak[CITY]
    assert final[1.6] > herd.herd_immunity_threshold(1.6) + 0.05


def test_the_gradual_path_is_long_and_overshoots_little(chapter):
    assert chapter.wait > 365 and np.argmax(chapter.at_once >= chapter.threshold) < 42
    assert 0 < chapter.slow < chapter.fast / 3
    assert chapter.gradually.diff().iloc[-1] < 1e-5


def test_the_initial_r0_is_late_and_below_the_bayesian_one(chapter):
    assert f"{chapter.fit.start[CITY]:%d %B}" == "16 March"
    assert chapter.fit.r0[CITY].dropna().iloc[:7].is_monotonic_decreasing
    bayesian = published("johndrow").set_index(["table", "row", "column"]).published["1", "0.01", "NY:mean"]
    assert round(float(bayesian)) == 4


def test_a_higher_normal_shortens_the_way_back_and_lengthens_the_gradual_path(chapter):
    way_back = chapter.returns["Way back, %"]
    assert np.isclose(way_back.iloc[0], chapter.baseline.way_back[CITY]) and way_back.is_monotonic_decreasing
    assert (chapter.returns.drop(columns="Way back, %").diff().dropna() > 0).all(axis=None)
