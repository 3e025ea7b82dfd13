import numpy as np
import pandas as pd
import pytest
import scoringrules
from hypothesis import given, settings
from hypothesis import strategies as st

import sirdlib
from sirdlib.app.cli import main
from sirdlib.data import jhu
from sirdlib.methods.forecasting import forecast_weeks
from sirdlib.studies import backtest, synthetic
from tests.helpers import from_daily, lockdown_deaths


def test_the_command_writes_the_hubs_format(tmp_path):
    assert main(["forecast", "--example", "--out", str(tmp_path / "f.csv")]) == 0
    table = pd.read_csv(tmp_path / "f.csv", parse_dates=["reference_date", "target_end_date"])
    assert ",".join(table) == "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value"
    assert table.output_type_id[:23].tolist() == [0.01, 0.025, *(n / 20 for n in range(1, 20)), 0.975, 0.99]
    assert table.horizon.tolist() == np.repeat([1, 2, 3, 4], 23).tolist()
    assert ((table.target_end_date - table.reference_date).dt.days == 7 * table.horizon).all()


@pytest.mark.parametrize("days", range(100, 107))
def test_steady_deaths_stay_steady_whatever_the_weekday(days):
    deaths = from_daily(np.full(days, 100), people=1e8)
    weeks = forecast_weeks(deaths).quantiles.loc["Somewhere"]
    assert (weeks.index.day_name() == "Saturday").all() and 1 <= (
        weeks.index[0] - deaths.cumulative.index[-1]
    ).days <= 7
    np.testing.assert_allclose(weeks[0.5], 700, rtol=0.03)
    assert weeks.iloc[0, 0] >= 100 * (7 - (weeks.index[0] - deaths.cumulative.index[-1]).days)


def test_the_papers_median_is_its_projection():
    deaths = lockdown_deaths(days=116)  # ends on a Saturday
    median = forecast_weeks(deaths, "paper").quantiles.loc["Somewhere", 0.5]
    projected = 5 * sirdlib.project(sirdlib.invert(deaths)).daily.Somewhere.rolling(7).sum()
    np.testing.assert_allclose(median, projected[median.index], atol=0.01)


def test_the_death_multiplier_scales_the_forecast():
    steady = sirdlib.forecast(from_daily(np.full(100, 100), people=1e8), death_multiplier=1.5)
    np.testing.assert_allclose(steady.quantiles[0.5], 1050, rtol=0.03)
    deaths = lockdown_deaths()
    pd.testing.assert_frame_equal(
        sirdlib.forecast(deaths, method="paper", death_multiplier=1.5).quantiles,
        sirdlib.forecast(deaths.scaled(1.5), method="paper").quantiles,
    )


def test_trends_continue_and_a_backlog_does_not():
    def last_week_and_next(counts):
        return forecast_weeks(from_daily(counts, people=1e8)).quantiles[0.5].iloc[1] / np.sum(counts[-14:-7])

    assert last_week_and_next(20 * 1.03 ** np.arange(70)) > 1.5
    assert last_week_and_next(200 * 0.97 ** np.arange(70)) < 0.7
    assert last_week_and_next(np.r_[np.full(68, 50), 2000, 50]) == pytest.approx(1, abs=0.05)


@settings(max_examples=25)
@given(st.lists(st.sampled_from([0, 0, 0, 1, 20, 25, 4000, -5]), min_size=15, max_size=60))
def test_quantiles_are_finite_ordered_and_not_negative(counts):
    values = forecast_weeks(from_daily(counts)).quantiles.to_numpy()
    assert values.shape == (4, 23) and np.isfinite(values).all() and (np.diff(values, prepend=0) >= 0).all()


def test_each_place_is_forecast_from_its_own_last_day():
    places = [from_daily(np.full(days, 9), name=name) for name, days in [("A", 70), ("B", 50), ("C", 6)]]
    with pytest.warns(sirdlib.DataWarning, match="too short"):
        made = sirdlib.forecast(sirdlib.Deaths.concat(places))
    assert made.hubverse().groupby("location").target_end_date.min().astype(str).tolist() == [
        "2020-05-16",
        "2020-04-25",
    ]
    assert list(made.problems) == ["C"]


def test_wis_agrees_with_scoringrules():
    deaths = synthetic.epidemics(4).deaths
    quantiles = backtest.run(backtest.baseline, {pd.Timestamp("2020-06-08"): deaths.between(last="2020-06-07")})
    ours = backtest.score(quantiles, deaths)
    # The WIS is the intervals' scores weighted by α/2, and half the median's error, over K + 1/2.
    parts = [
        alpha / 2 * scoringrules.interval_score(ours.actual.to_numpy(), *quantiles[ends].to_numpy().T, alpha)
        for alpha, ends in [(0.05, [0.025, 0.975]), (0.5, [0.25, 0.75])]
    ]
    np.testing.assert_allclose(ours.wis, (sum(parts) + ours.absolute_error / 2) / 2.5)
    crps = scoringrules.crps_quantile(ours.actual.to_numpy(), quantiles.to_numpy(), np.array(backtest.SCORED))
    np.testing.assert_allclose(ours.wis, crps)
    assert ours.horizon.tolist() == [1, 2, 3, 4] * 4


def test_coverage_counts_each_interval_by_its_own_ends():
    deaths, monday = from_daily(np.full(140, 10)), pd.Timestamp("2020-06-08")
    quantiles = backtest.run(backtest.baseline, {monday: deaths.between(last="2020-06-07")})
    quantiles[:] = np.add.outer([60, 70, 80, 100], [-20, -5, 0, 5, 20])  # 70 deaths followed in each week
    scores = backtest.score(quantiles, deaths)
    assert (scores.cover_50.tolist(), scores.cover_95.tolist()) == ([0, 100, 0, 0], [100, 100, 100, 0])


@pytest.mark.data
def test_no_forecast_can_see_later_data(monkeypatch):
    monday, fetch, opened = backtest.MONDAYS[3], jhu.fetch, []
    jhu._table.cache_clear()
    jhu._populations.cache_clear()
    monkeypatch.setattr(jhu, "fetch", lambda name: opened.append(name) or fetch(name))
    deaths = backtest.known_on(monday)
    for model in backtest.MODELS.values():
        model(deaths[["Ohio", "Texas"]])
    assert opened == ["jhu/2020-06-28/time_series_covid19_deaths_US.csv"]
    for monday in backtest.MONDAYS:
        assert backtest.known_on(monday).cumulative.index[-1] == monday - pd.Timedelta(days=1)


@pytest.mark.data
def test_the_forecast_earns_its_place():
    scores = backtest.results().loc[(slice(None), "all", "all")]
    ours, hub = scores.loc["Ours"], backtest.hub_scores().loc[("COVIDhub-baseline", "all", "all")]
    assert ours.wis / hub.wis <= 0.70 and abs(ours.cover_50 - 50) <= 7 and abs(ours.cover_95 - 95) <= 7
    assert scores.wis["Baseline"] == pytest.approx(hub.wis, rel=0.02)
