import numpy as np
import pandas as pd
import pytest
import scoringrules
from hypothesis import given, settings
from hypothesis import strategies as st

import deaths_alone
import sirdlib
from deaths_alone.cli import main
from deaths_alone.evaluation import backtest, datasets, scoring, sird_epidemics
from deaths_alone.forecasting.pipeline import finish, forecast_weeks, forecaster_for
from deaths_alone.forecasting.point import sird_extension
from deaths_alone.quality.truncation import Truncation, adjust_cases_for_truncation
from sirdlib.data import jhu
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
    steady = deaths_alone.forecast(from_daily(np.full(100, 100), people=1e8), death_multiplier=1.5)
    np.testing.assert_allclose(steady.quantiles[0.5], 1050, rtol=0.03)
    deaths = lockdown_deaths()
    pd.testing.assert_frame_equal(
        deaths_alone.forecast(deaths, method="paper", death_multiplier=1.5).quantiles,
        deaths_alone.forecast(deaths.scaled(1.5), method="paper").quantiles,
    )


@pytest.mark.parametrize("method", ["robust", "paper"])
def test_a_death_rate_by_date_is_refused(method):
    for keywords in ({"delta": pd.Series(0.01, pd.date_range("2020-03-01", periods=2))}, {"delta_column": "ifr"}):
        with pytest.raises(sirdlib.InputError, match="for estimate only"):
            deaths_alone.forecast(lockdown_deaths(), method=method, **keywords)


def test_the_papers_forecast_says_that_it_drops_a_last_backlog():
    with pytest.warns(sirdlib.DataWarning):
        made, larger = (deaths_alone.forecast(from_daily([30] * 99 + [last]), method="paper") for last in (300, 3000))
    pd.testing.assert_series_equal(made.quantiles[0.5], larger.quantiles[0.5])
    assert made.notices["Somewhere"][-1].remedy.endswith("unless it is the last count.")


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


def test_every_place_has_the_same_weeks_or_is_left_out():
    lengths = {"A": 100, "B": 80, "C": 6, "D": 40}
    places = [from_daily(np.full(days, 100), name=name, people=1e8) for name, days in lengths.items()]
    with pytest.warns(sirdlib.DataWarning, match="B: Its counts end on 2020-05-19"):
        made = deaths_alone.forecast(sirdlib.Deaths.concat(places))
    assert made.hubverse().reference_date.unique().tolist() == [pd.Timestamp("2020-06-06")]
    assert "too short" in made.problems["C"] and "over four weeks before" in made.problems["D"]
    np.testing.assert_allclose(made.quantiles[0.5], 700, rtol=0.03)
    assert (made.quantiles.loc["B", 0.975] > made.quantiles.loc["A", 0.975]).all()


@pytest.mark.parametrize(
    "neighbour", [np.zeros(100), np.arange(100) % 4 == 0, 300 * 0.97 ** np.arange(85)], ids=["empty", "tiny", "stale"]
)
@pytest.mark.parametrize("growth", [1, 1.02])
def test_empty_tiny_and_stale_places_change_nothing_beside_them(neighbour, growth):
    own = from_daily(np.random.default_rng(0).poisson(100 * growth ** np.arange(100)))
    others = [from_daily(neighbour, name=f"Other {number}") for number in range(9)]
    together = forecast_weeks(sirdlib.Deaths.concat([own, *others])).quantiles
    pd.testing.assert_frame_equal(together.loc[["Somewhere"]], forecast_weeks(own).quantiles)


@pytest.mark.parametrize("people", [1e5, 1e7, 1e10])
@pytest.mark.parametrize("days", [16, 30, 120])
def test_a_steady_place_stays_steady_among_epidemics(people, days):
    waves = sird_epidemics.epidemics(8).deaths
    waves = waves.between(last=waves.cumulative.index[119])
    totals = pd.Series(100.0 * np.arange(days), waves.cumulative.index[-days:])
    made = forecast_weeks(sirdlib.Deaths.concat([waves, sirdlib.Deaths.of("Steady", totals, people)]))
    np.testing.assert_allclose(made.quantiles.loc["Steady", 0.5], 700, rtol=0.02)


def test_places_that_have_been_converging_are_pulled_together():
    gap = 0.99 ** np.arange(120)
    high, low = (from_daily(100 * np.exp(sign * gap), name=str(sign), people=1e7) for sign in (2, -2))
    together = forecast_weeks(sirdlib.Deaths.concat([high, low])).quantiles[0.5]
    assert together["2"].iloc[-1] < forecast_weeks(high).quantiles[0.5].iloc[-1]
    assert together["-2"].iloc[-1] > forecast_weeks(low).quantiles[0.5].iloc[-1]


@pytest.mark.filterwarnings("ignore::sirdlib.DataWarning")
@pytest.mark.parametrize("method", ["robust", "paper"])
@pytest.mark.parametrize("position", [-1, -3, -6])  # the last of these is the Saturday
def test_week_one_passes_over_a_bad_total(method, position):
    def first_week(factor):
        deaths = from_daily(np.full(103, 100), people=1e9)
        deaths.cumulative.iloc[position] *= factor
        return deaths_alone.forecast(deaths, method=method).quantiles[0.5].iloc[0]

    assert [first_week(factor) for factor in (0, 0.1, 0.9, 10)] == pytest.approx([first_week(1)] * 4, rel=0.03)


@pytest.mark.filterwarnings("ignore::sirdlib.DataWarning")
def test_week_one_does_not_count_absent_days_as_zero():
    rows = pd.DataFrame({"date": pd.date_range("2020-03-01", periods=103), "new_deaths": 100})
    assert deaths_alone.forecast(rows.drop([99, 100, 101])).quantiles[0.5].iloc[0] == pytest.approx(700, rel=0.03)


@pytest.mark.parametrize("days", range(100, 107))
@pytest.mark.parametrize("week", [[0, 700, 0, 0, 0, 0, 0], [0, 300, 100, 100, 100, 100, 0]], ids=["weekly", "weekdays"])
def test_week_one_counts_no_day_twice_where_reports_pause(week, days):
    first_week = forecast_weeks(from_daily(np.resize(week, days), people=1e8)).quantiles[0.5].iloc[0]
    assert first_week == pytest.approx(700, rel=0.12)  # counting a day twice would add 14%


@pytest.mark.parametrize(("own", "others"), [(100, [0.8] * 9), (10, [0.8] * 9), (10, [0.9]), (3, [300] * 9)])
def test_a_noisy_steady_place_is_not_pulled_toward_other_steady_ones(own, others):
    random, ratios = np.random.default_rng(0), []
    for _ in range(5):
        places = [
            from_daily(random.poisson(rate * random.gamma(10, 0.1, 100)), name=str(number))
            for number, rate in enumerate([own, *others])
        ]
        together, alone = (forecast_weeks(sirdlib.Deaths.concat(some)).quantiles for some in (places, places[:1]))
        ratios.append(together.loc["0", 0.5].iloc[-1] / alone[0.5].iloc[-1])
    assert np.median(ratios) == pytest.approx(1, abs=0.15 if own < min(others) else 0.02)


def test_the_papers_week_one_is_whole_for_a_place_that_ends_early():
    early, late = (from_daily(np.full(days, 100), name=str(days), people=1e9) for days in (99, 104))
    together = forecast_weeks(sirdlib.Deaths.concat([early, late]), "paper").quantiles.loc["99", 0.5]
    np.testing.assert_allclose(together, forecast_weeks(early, "paper").quantiles[0.5], rtol=0.01)


def test_a_backtest_fits_each_week_once_and_again_only_if_it_is_revised(monkeypatch):
    fits = []
    monkeypatch.setattr(backtest, "sird_extension", lambda *args, **kw: fits.append(1) or sird_extension(*args, **kw))
    counts = np.random.default_rng(0).poisson(100, 147)
    revised = counts + 30 * (np.arange(147) == 135)  # within the last two weeks
    data = dict(enumerate(map(from_daily, [counts[:140], counts, revised])))
    shared = backtest.hindcasts_by_date(data)
    assert len(fits) == 9 + 1 + 2
    for date, deaths in data.items():
        afresh = backtest.prepared_from(deaths, forecaster_for("robust"))
        pd.testing.assert_frame_equal(finish(shared[date]).quantiles, finish(afresh).quantiles, check_exact=True)


@pytest.mark.data
@pytest.mark.parametrize("with_cases", [False, True])
def test_each_state_alone_is_forecast_as_if_there_were_no_other(with_cases):
    monday = backtest.SPRING_MONDAYS[1]  # when the states differ in their delays
    deaths = backtest.known_on(backtest.MONDAYS[0]).between(last=monday - pd.Timedelta(days=1))
    prepared = backtest.prepared_from(deaths[["New York", "Ohio", "Texas", "Wyoming"]], forecaster_for("robust"))
    cases, _ = adjust_cases_for_truncation(datasets.state_cases_known_on(monday) if with_cases else None, Truncation())
    each = [finish(prepared.of([place]), cases) for place in prepared.deaths.places]
    assert not with_cases or len({made.delay for made in each}) > 1
    alone = backtest.Variant(with_cases, alone=True).quantiles(prepared)
    pd.testing.assert_frame_equal(alone, pd.concat(made.quantiles for made in each), rtol=1e-9)


def test_wis_agrees_with_scoringrules():
    deaths = sird_epidemics.epidemics(4).deaths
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


def test_the_interval_of_a_difference_allows_for_runs_of_dates():
    baseline = pd.Series(10.0, range(20))
    steady, in_runs, alternating = baseline - 1, np.repeat([1.0, -1], 10), np.tile([1.0, -1], 10)
    np.testing.assert_allclose(scoring.interval_of_difference(steady, baseline, baseline), -0.1)
    wide, narrow = (
        scoring.interval_of_difference(baseline + gap, baseline, baseline) for gap in (in_runs, alternating)
    )
    assert wide[0] < -0.05 and wide[1] > 0.05 and not narrow.any()


@pytest.mark.data
def test_no_forecast_can_see_later_data(monkeypatch):
    monday, fetch, opened = backtest.MONDAYS[3], jhu.fetch, []
    for cached in (jhu._table, jhu._populations, datasets._reported_cases):
        cached.cache_clear()
    for module in (jhu, datasets):
        monkeypatch.setattr(module, "fetch", lambda name: opened.append(name) or fetch(name))
    deaths = backtest.known_on(monday)[["Ohio", "Texas"]]
    for model in backtest.RIVALS.values():
        model(deaths)
    assert opened == ["jhu/2020-06-28/time_series_covid19_deaths_US.csv"]
    for entrant in backtest.VARIANTS.values():
        entrant.quantiles(backtest.prepared_from(deaths, forecaster_for("robust")))
    assert len(opened) > 10 and max(name.split("/")[1] for name in opened) == "2020-06-28"
    for monday in backtest.MONDAYS:
        assert backtest.known_on(monday).cumulative.index[-1] == monday - pd.Timedelta(days=1)


@pytest.mark.data
@pytest.mark.filterwarnings("ignore::sirdlib.DataWarning")
def test_the_command_gives_the_backtests_forecast(tmp_path):
    monday = backtest.MONDAYS[12]
    deaths = backtest.known_on(monday)
    cases = datasets.state_cases_known_on(monday).cumulative[deaths.places]
    table = pd.DataFrame({"deaths": deaths.cumulative.stack(), "cases": cases.stack()})
    table = table.rename_axis(["date", "state"]).reset_index()
    table.assign(population=table.state.map(deaths.population)).to_csv(tmp_path / "a.csv", index=False)
    for name, column in {"Ours": None, backtest.WITH_CASES: "cases"}.items():
        made = deaths_alone.forecast(tmp_path / "a.csv", cases_column=column).quantiles
        np.testing.assert_allclose(made[scoring.SCORED], backtest.forecasts(name).loc[monday], atol=0.01)


@pytest.mark.data
def test_the_forecast_earns_its_place():
    names = ["Ours", backtest.WITH_CASES, "Baseline"]
    assert all(len(backtest.forecasts(name)) == 19 * 50 * 4 for name in names)
    scores = backtest.results(names).xs(("all", "all"), level=["by", "group"])
    relative = scores.wis / backtest.hub_scores().wis["COVIDhub-baseline", "all", "all"]
    assert relative["Ours"] <= 0.69 and relative[backtest.WITH_CASES] <= 0.52
    assert scores.cover_50[:2].between(45, 58).all() and scores.cover_95[:2].between(92, 98).all()
    assert relative["Baseline"] == pytest.approx(1, rel=0.02)
