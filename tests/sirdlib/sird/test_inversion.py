import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.filters.hp_filter import hpfilter

from deaths_alone import estimate, read_deaths
from sirdlib import (
    DataWarning,
    Deaths,
    InputError,
    InversionSettings,
    Parameters,
    invert,
    load_places,
    project,
    simulate,
)
from sirdlib.deaths import bridged
from sirdlib.sird.smoothing import centred_mean, hp_filter, rescale_before
from sirdlib.studies.fvj2022 import spread_revisions
from tests.helpers import AWKWARD, from_daily, lockdown_deaths


@given(st.integers(3, 200), st.floats(0, 1e4), st.integers(0, 100))
def test_the_hp_filter_agrees_with_statsmodels(days, smoothing, seed):
    values = np.random.default_rng(seed).normal(size=(days, 3))
    expected = np.column_stack([hpfilter(column, smoothing)[1] for column in values.T])
    np.testing.assert_allclose(hp_filter(values, smoothing), expected, atol=1e-8)


def test_the_centred_mean_agrees_with_pandas():
    values = np.random.default_rng(0).random((30, 2))
    expected = pd.DataFrame(values).rolling(5, center=True, min_periods=1).mean()[:-2]
    np.testing.assert_allclose(centred_mean(values, 5), expected)


@given(
    st.lists(st.floats(0.1, 0.45), min_size=10, max_size=50),
    st.floats(0.1, 0.3),
    st.floats(0.05, 0.5),
    st.floats(0.001, 0.1),
)
@pytest.mark.filterwarnings("ignore:.*starts late")
def test_inverting_simulated_deaths_returns_beta(beta, gamma, theta, delta):
    parameters = Parameters(gamma, theta, delta)
    truth = simulate(beta, infectious=1e-4, parameters=parameters)
    raw = InversionSettings(1, 0, 0, 0, 0, 1 - 1e-4)
    fit = invert(Deaths.of("A", truth.dead * 1e6, 1e6), parameters, raw)
    np.testing.assert_allclose(fit.beta["A"], beta[:-3], atol=1e-8, rtol=0)
    np.testing.assert_allclose(fit.infectious["A"], truth.infectious[:-3], rtol=1e-8)


@given(st.floats(0.002, 0.5))
def test_effective_r_does_not_depend_on_delta(delta):
    deaths = lockdown_deaths()
    expected = invert(deaths).r_effective
    assert expected.count().item() > 60
    pd.testing.assert_frame_equal(invert(deaths, Parameters(delta=delta)).r_effective, expected, rtol=1e-9)


def test_many_places_give_what_each_gives_alone_and_failures_are_listed():
    good = [lockdown_deaths("A"), lockdown_deaths("B", 2e6, 0.22)]
    empty = from_daily(np.zeros(120), name="Empty", start="2020-01-22")
    together = invert(Deaths.concat([*good, empty]))
    for one in good:
        pd.testing.assert_frame_equal(together.r0[one.places], invert(one).r0, check_names=False)
    assert together.problems == {"Empty": "there are no deaths"}
    assert together.summary().loc["Empty"].drop("deaths").isna().all()


def test_estimates_end_ten_days_early_or_before_negative_infections():
    smooth = lockdown_deaths()
    assert invert(smooth).today.item() == smooth.cumulative.index[-11]
    cut_off = invert(from_daily([0] * 20 + list(range(60)) + [0] * 40))
    assert cut_off.today.item() < pd.Timestamp("2020-05-20")
    assert cut_off.r_effective.min().item() >= 0
    assert cut_off.r0.min().item() >= 0.2


def test_the_floor_raises_r0_alone_and_does_not_stop_the_estimates():
    fit = invert(lockdown_deaths(), settings=InversionSettings(floor=1))
    assert fit.r0.iloc[-1].item() == 1
    assert fit.r_effective.iloc[-1].item() < 0.9


def test_days_without_a_count_are_filled_aloud_as_estimate_fills_them():
    awkward = AWKWARD
    gappy, whole = (read_deaths(awkward / name, population=5e6).deaths for name in ("gaps.csv", "clean.csv"))
    assert gappy.daily.All["2020-05-20":"2020-05-28"].isna().all()
    with pytest.warns(DataWarning, match="missing for 'All' on 30 of the days"):
        fit = invert(gappy)
    with pytest.warns(DataWarning):
        np.testing.assert_array_equal(fit.r0.All.dropna(), estimate(gappy, method="paper").estimates.r0.dropna())
    as_zeros, truth = invert(Deaths(gappy.cumulative, gappy.population)), invert(whole).r_effective
    assert (fit.r_effective - truth).abs().max().item() < (as_zeros.r_effective - truth).abs().max().item() / 2


@given(st.sets(st.integers(2, 58), min_size=1, max_size=30), st.booleans())
def test_gaps_in_steady_deaths_are_filled_exactly(days, in_next_total):
    whole = from_daily(np.full(60, 40.0))
    absent = whole.cumulative.index.isin(whole.cumulative.index[sorted(days)])[:, None]
    if in_next_total:
        gappy = Deaths(whole.cumulative.mask(absent), whole.population)
    else:
        gappy = Deaths(
            whole.cumulative - 40 * absent.cumsum(axis=0), whole.population, whole.cumulative.notna() & absent
        )
    np.testing.assert_array_equal(gappy.gaps, absent)
    np.testing.assert_allclose(gappy.filled().cumulative, whole.cumulative)


@given(st.integers(35, 90))
def test_a_late_start_gives_the_true_shares_from_noiseless_deaths(first):
    beta = 0.17 + 0.33 / (1 + np.exp((np.arange(120) - 25) / 4))
    truth = simulate(beta, infectious=1e-4)
    with pytest.warns(DataWarning, match="starts late"):
        fit = invert(Deaths.of("A", 1e6 * truth.dead[first:], 1e6), settings=InversionSettings(1, 0, 0, 0))
    days = truth.index[first + 1 : -3]
    np.testing.assert_allclose(fit.susceptible.A[days], truth.susceptible[days], rtol=1e-9)
    np.testing.assert_allclose(fit.beta.A[days], truth.beta[days], rtol=1e-6)
    run = project(fit, 0)
    np.testing.assert_allclose(run.susceptible.A[days], truth.susceptible[days], rtol=1e-9)
    np.testing.assert_allclose(run.cumulative.A[days], 1e6 * truth.dead[days], rtol=1e-9)


def test_a_late_start_shows_no_surge_and_estimate_warns_of_it():
    late = from_daily([3000] + [30] * 60, people=1e7)
    with pytest.warns(DataWarning, match="starts late, on 2020-03-01"):
        days = estimate(late, method="paper").estimates.dropna(subset="r_effective")
    np.testing.assert_allclose(days.r_effective, 1)
    assert days.ever_infected.iloc[0] == pytest.approx((3000 + 30 * (3 + 15)) / 0.01 / 1e7)


@pytest.mark.parametrize("daily", [2, 60])
def test_a_series_of_new_deaths_that_begins_mid_epidemic_is_never_silent(daily):
    deaths = from_daily([0] + [daily] * 60, people=3e6)
    with pytest.warns(DataWarning, match="starts late"):
        invert(deaths)
    assert "before those dated 2020-03-02 are left out" in str(read_deaths(deaths.daily.dropna(), cumulative=False))


def test_the_summary_reads_each_column_from_its_own_table():
    fit = invert(lockdown_deaths())
    start, today, row = fit.start.item(), fit.today.item(), fit.summary().iloc[0]
    assert (row.r0_initial, row.r0_today) == (fit.r0.Somewhere[start], fit.r0.Somewhere[today])
    assert row.r_effective_today == pytest.approx(row.r0_today * fit.susceptible.Somewhere[today])
    assert row.infectious_peak > row.infectious_today == 100 * fit.infectious.Somewhere[today]


def test_rescaling_stops_on_the_day_before():
    totals = pd.Series([1.0, 2, 6, 7], pd.date_range("2020-04-13", periods=4))
    assert rescale_before(totals, "2020-04-15", 2).tolist() == [2, 4, 6, 7]


def test_only_a_large_revision_is_spread():
    steady = np.arange(1.0, 41) * 10 + 2000
    table = pd.DataFrame({"revised": steady + 1200 * (np.arange(40) >= 30), "growing": 1000 * 1.3 ** np.arange(40)})
    spread = spread_revisions(table)
    np.testing.assert_allclose(spread.revised[:30], steady[:30] * 3510 / 2300)
    np.testing.assert_array_equal(spread.revised[30:], table.revised[30:])
    np.testing.assert_array_equal(spread.growing, table.growing)


@pytest.mark.parametrize(
    ("deaths", "message"),
    [
        (from_daily([5] * 8), "too short: 8 days"),
        (from_daily([500] * 13), "too short: 13 days"),
        (from_daily([0] * 60), "no deaths"),
        (from_daily([1] * 60, people=1e9), "do not reach 0.5 per million"),
        (from_daily([5] * 60, people=np.nan), "population is not known"),
        (from_daily([5] * 30 + [np.nan] * 30), "no report"),
    ],
)
def test_unusable_series_get_a_reason(deaths, message):
    with pytest.raises(InputError, match=message):
        invert(deaths)


@pytest.mark.parametrize("setting", [{"window": 4}, {"smoothing": -1}, {"trim": 1.5}, {"initial_susceptible": 0}])
def test_impossible_settings_are_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        InversionSettings(**setting)


@given(st.integers(0, 1000), st.floats(0, 1))
def test_gaps_are_bridged_as_pandas_would(seed, share_missing):
    random = np.random.default_rng(seed)
    table = pd.DataFrame(random.normal(size=(12, 5))).mask(random.random((12, 5)) < share_missing)
    np.testing.assert_array_equal(bridged(table), table.interpolate(limit_area="inside"))


@pytest.mark.data
def test_a_change_to_a_loaded_place_does_not_reach_the_next_caller():
    first = load_places("Italy")
    first.cumulative.iloc[-1] = first.population.iloc[0] = 1
    again = load_places("Italy")
    assert again.cumulative.Italy.iloc[-1] > 30_000 and again.population.Italy > 5e7
