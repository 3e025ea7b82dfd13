import numpy as np
import pandas as pd

from deaths_alone.evaluation import backtest

UNCHECKED = "Paper, α = 0.05, unchecked"


def test_cases_and_their_delay_are_the_most_useful_ingredients(chapter):
    cost = chapter.without.wis - chapter.led
    assert list(cost.index[:3]) == ["the cases", "the delay", "the other states"]
    assert cost[["the veto", "the shorter delays"]].abs().max() < 0.005
    assert cost["the delay"] > 0.85 * cost["the cases"]
    assert 0 < chapter.gain_without_drift < chapter.gain_from_cases


def test_a_team_forecast_well_from_deaths_alone_and_we_could_not_match_it(chapter):
    assert 0 < chapter.yyg_behind < 0.15
    assert chapter.yyg["YYG-ParamSearch"] < chapter.yyg["Ours"] < 1
    sird, renewal = (chapter.tried[name]["Relative WIS"] for name in ("SIRD model", "Renewal model"))
    assert abs(sird - chapter.ours) < 0.002 < renewal - chapter.ours


def test_the_projection_loses_in_the_first_wave_and_our_check_makes_it_worse(chapter):
    wis = chapter.spring.wis
    assert 1.2 < wis[UNCHECKED] < wis["Paper, α = 0.05"] < wis["Paper, α = 0"]


def test_it_wins_in_new_york_but_not_after_the_peaks_in_general(chapter):
    since_peak = pd.concat({day: (day - cut.cumulative.diff(7).idxmax()).dt.days for day, cut in chapter.cuts.items()})
    wis = pd.DataFrame(
        {name: rows.groupby(["forecast_date", "location"]).wis.sum() for name, rows in chapter.first_wave.items()}
    )
    new_york = wis.xs("New York", level="location").sum()
    assert new_york[UNCHECKED] < new_york["Baseline"]
    past = wis.loc[since_peak.index[since_peak > 14]].sum()
    assert past[UNCHECKED] > 1.2 * past["Baseline"]


def test_cases_mislead_in_the_spring_unless_their_delay_is_learned(chapter):
    wis = chapter.spring.wis
    assert wis[backtest.WITH_CASES] < wis["Ours"] < 1 < wis["the shorter delays"]


def test_the_robust_method_ties_with_division_and_barely_beats_a_constant(chapter):
    robust, ratio, constant = (chapter.on_all.loc[name] for name in ("robust", "ratio", "constant"))
    assert np.allclose(robust, ratio, atol=0.02) and robust.within > 0.6
    for guess in (robust, ratio):
        assert 0 < guess.within - constant.within < 0.05 and 0 < constant.error - guess.error < 0.1
    assert chapter.on_shared.within["constant"] > chapter.on_shared.within[["robust", "ratio"]].max()


def test_the_papers_method_owes_its_lead_to_starting_at_one_percent(chapter):
    scores, shared = chapter.on_shared, chapter.shared
    assert scores.within["paper"] > scores.within["ratio"] + 0.05
    assert np.allclose(scores.loc["paper"], scores.loc["plus_one"], atol=0.02)
    less_its_start = chapter.accuracy(shared.assign(paper=shared.paper - 0.01), ["paper"])
    assert less_its_start.within["paper"] <= scores.within["ratio"]
    assert (shared.ratio < shared.surveyed).mean() > 0.6


def test_each_step_of_our_forecast_gains_and_the_projection_loses(chapter):
    score = chapter.score
    assert chapter.led < chapter.ours < score["Ours, each state alone"] < chapter.flat < 1 < score["Paper, α = 0.05"]
