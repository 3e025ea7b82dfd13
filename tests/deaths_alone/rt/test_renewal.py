"""The renewal estimate. No seed here was used to choose its constants."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import sirdlib
from deaths_alone import Renewal, _cores, estimate_rt
from deaths_alone.evaluation import england, renewal_epidemics, sird_epidemics
from deaths_alone.quality.checks import screen
from deaths_alone.rt import batch, growth, renewal_path
from deaths_alone.rt.delays import as_distribution, as_generation_time
from deaths_alone.rt.observation import Noise, Spans
from sirdlib import InputError
from tests.helpers import dense, from_daily, renewal_deaths

pytestmark = pytest.mark.filterwarnings("ignore::sirdlib.DataWarning")
DAYS = np.arange(200)
WAVY = 1.05 + 0.25 * np.sin(DAYS / 18)


def scores(truth, model, days=slice(None)):
    fit = estimate_rt(truth.deaths, model)
    true_r = renewal_epidemics.once_deaths_are_seen(truth)[days]
    return sird_epidemics.accuracy(true_r, fit.r_effective, fit.r_effective_low, fit.r_effective_high)


def test_error_and_coverage_with_a_realistic_delay():
    truth = renewal_epidemics.covid_like(100, seed=201)
    found = scores(truth, Renewal(renewal_epidemics.DELAY))
    assert found.error <= 0.045 and 85 <= found.coverage <= 97 and found.estimated > 98
    fit = estimate_rt(truth.deaths, Renewal(renewal_epidemics.DELAY))
    for name in ("infections", "ever_infected"):
        bands = (getattr(fit, name + end) for end in ("", "_low", "_high"))
        assert 85 <= sird_epidemics.accuracy(getattr(truth, name).where(fit.r_effective.notna()), *bands).coverage <= 97


def test_a_lockdown_is_covered_only_if_its_date_is_given():
    truth, day = renewal_epidemics.covid_like(60, seed=202, sudden=True), renewal_epidemics.CHANGE_DATE
    week = slice(day, day + pd.Timedelta(days=6))
    assert scores(truth, Renewal(renewal_epidemics.DELAY, change=day), week).coverage >= 80
    assert scores(truth, Renewal(renewal_epidemics.DELAY), week).coverage < 50


def test_a_short_series_of_a_quick_disease():
    found = scores(
        renewal_epidemics.quick(150, seed=203),
        Renewal(renewal_epidemics.QUICK_DELAY, renewal_epidemics.QUICK_GENERATION),
    )
    assert found.error <= 0.065 and 85 <= found.coverage <= 97 and found.estimated == 100


@pytest.mark.data
def test_it_keeps_time_with_englands_survey():
    timing = england.agreement(england.estimates())
    assert abs(timing.lag["Renewal"]) <= 4 < timing.lag["Robust"]


@pytest.mark.parametrize("first", [0, 70])
def test_noiseless_deaths_give_the_true_path_on_the_true_days(first):
    deaths, infections = renewal_deaths(WAVY)
    fit, days = estimate_rt(deaths.between(infections.index[first])), infections.index[80:170]
    people = deaths.population.item()
    np.testing.assert_allclose(fit.r_effective.A[days], WAVY[80:170], atol=0.01)
    np.testing.assert_allclose(fit.infections.A[days], infections[days], rtol=0.01)
    np.testing.assert_allclose(fit.ever_infected.A[days], infections.cumsum()[days] / people, rtol=0.005)
    np.testing.assert_allclose(fit.fitted.A[days], deaths.daily.A[days], rtol=0.005)
    np.testing.assert_allclose(fit.r0.A[days] * (1 - fit.ever_infected.A[days]), fit.r_effective.A[days])


def test_with_the_sird_models_delays_it_recovers_the_sird_model():
    truth, lags = sirdlib.simulate(0.2 * WAVY, infectious=1e-3), np.arange(150)
    generation = stats.geom.pmf(lags, 0.2)
    delay = np.convolve(generation, stats.geom.pmf(lags, 0.1))[:150]
    fit = estimate_rt(sirdlib.Deaths.of("A", 1e9 * truth.dead, 1e9), Renewal(np.append(0, delay), generation))
    days = truth.index[70:170]
    np.testing.assert_allclose(fit.r_effective.A[days], truth.r_effective[days], atol=0.015)
    np.testing.assert_allclose(fit.infectious.A[days], truth.infectious[days], rtol=0.04)


def test_r_steps_on_the_very_day_of_each_change():
    r = np.select([DAYS < 80, DAYS < 130], [1.4, 0.8], 1.2)
    deaths, infections = renewal_deaths(r)
    fit = estimate_rt(deaths, Renewal(change=[infections.index[130], str(infections.index[80].date())]))
    np.testing.assert_allclose(fit.r_effective.A.iloc[[79, 80, 129, 130]], [1.4, 0.8, 0.8, 1.2], atol=0.02)


def test_after_a_very_steep_fall_the_prior_pulls_r_back_up_as_the_book_says():
    deaths, infections = renewal_deaths(np.where(DAYS < 40, 2, 0.2)[:110])
    fit = estimate_rt(deaths.scaled(1e-3), Renewal(change=infections.index[40]))
    assert fit.r_effective.A.dropna().iloc[-1] > fit.r_effective.A.iloc[42] > 0.1


def test_a_band_that_says_nothing_is_blank_and_the_least_ever_infected_never_falls():
    fit = estimate_rt(from_daily([0] * 20 + [1, 2, 4, 6, 5, 3, 1] + [0] * 300))
    assert (fit.infections_high / fit.infections_low).max().item() < 730 and fit.infections_high.iloc[-1].isna().all()
    assert fit.ever_infected_low.Somewhere.dropna().is_monotonic_increasing


def test_a_falling_ifr_that_is_given_is_not_falling_transmission():
    delta = np.interp(DAYS, [80, 140], [0.01, 0.002])
    deaths, infections = renewal_deaths(np.full(200, 1.02), delta)
    given = pd.Series([0.01, 0.002], infections.index[[80, 140]])
    told, untold = (estimate_rt(deaths, model) for model in (Renewal(delta=given), Renewal()))
    np.testing.assert_allclose(told.r_effective.A[70:170], 1.02, atol=0.01)
    np.testing.assert_allclose(told.infections.A[70:170], infections[70:170], rtol=0.01)
    assert untold.r_effective.A.iloc[120] < 0.9


def test_delta_and_the_multiplier_scale_infections_and_leave_r_alone():
    deaths, _ = renewal_deaths(WAVY)
    usual, other = estimate_rt(deaths), estimate_rt(deaths, Renewal(delta=0.02), death_multiplier=3)
    pd.testing.assert_frame_equal(other.r_effective_high, usual.r_effective_high)
    pd.testing.assert_frame_equal(other.fitted, usual.fitted)
    for name in ("infections_low", "infectious", "ever_infected_high"):
        pd.testing.assert_frame_equal(getattr(other, name), 1.5 * getattr(usual, name))


def test_the_derivatives_are_the_numerical_ones():
    random, dates = np.random.default_rng(0), pd.date_range("2020-03-01", periods=30)
    totals = np.where(np.isin(np.arange(30), [9, 10, 11, 20]), np.nan, 50.0 * np.arange(30))
    spans, noise = Spans(screen(dates, totals), lead=3), Noise(random.uniform(0.5, 1.5, 7), 0.1)
    delays = as_generation_time((3, 1)), as_distribution("delay", (8, 2))
    path = renewal_path.Infections(spans, *delays, random.uniform(0.01, 0.02, 30), np.array([12, 13, 25]))
    x = path.x + random.normal(0, 0.3, len(path.x))

    def outputs(x):
        path.go_to(x)
        expected = spans.compare(path.deaths(), noise, downweight_outliers=False).expected
        return np.concatenate([np.log(expected[spans.usable]), path.log_r, path.all_innovations])

    slopes = np.array([(outputs(x + h) - outputs(x - h)) / 2e-6 for h in 1e-6 * np.eye(len(x))]).T
    path.go_to(x)
    seen = spans.compare(path.deaths(), noise, downweight_outliers=False).observations(cautious=False)
    log_r = renewal_path.log_r_rows(path.infections, path.generation)
    rows = [path.report_equations(seen).rows, log_r, renewal_path.innovation_rows(log_r, path.prior)]
    np.testing.assert_allclose(np.vstack([dense(part, len(x)) for part in rows]), slopes, atol=1e-7)


@settings(max_examples=150)
@given(
    st.lists(st.sampled_from([0, 0, 0, 1, 3, 20, 25, 400, 90_000, -5, -300]), min_size=1, max_size=150),
    st.sampled_from([Renewal(), Renewal((4, 2), (3, 1.5)), Renewal([1], [0, 1]), Renewal((60, 30), (15, 9))]),
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_counts_give_possible_estimates_or_a_reason(counts, model):
    fit = estimate_rt(from_daily(counts, people=1e12), model)
    r, low, high = (getattr(fit, f"r_effective{end}").Somewhere for end in ("", "_low", "_high"))
    assert r.isna().all() == bool(fit.problems)
    assert ((low > 0) & (low <= r) & (r <= high) & np.isfinite(high))[r.notna()].all()
    assert (fit.ever_infected.Somewhere.diff().dropna() >= 0).all()


def test_a_very_long_gap_counts_toward_the_total_and_the_rest_is_fitted():
    deaths = from_daily(np.r_[0, np.full(399, 50)], people=1e8)
    deaths.cumulative.iloc[100:300] = np.nan
    fit = estimate_rt(deaths)
    np.testing.assert_allclose(fit.r_effective.iloc[[40, 340]], 1, atol=0.02)
    assert fit.ever_infected.iloc[360].item() == pytest.approx(50 * (360 + 23) / 0.01 / 1e8, rel=0.03)


def test_spreading_places_over_cores_changes_nothing(monkeypatch):
    deaths = sirdlib.Deaths.concat(
        [renewal_epidemics.covid_like(5).deaths, from_daily(np.zeros(50), start="2020-02-01")]
    )
    together = estimate_rt(deaths)
    monkeypatch.setattr(batch, "BATCH_PLACE_DAYS", 480)
    monkeypatch.setattr(_cores, "WORTH_SHARING", 0)
    for name, value in vars(estimate_rt(deaths)).items():
        if isinstance(value, pd.DataFrame):
            pd.testing.assert_frame_equal(value, getattr(together, name))
        else:
            assert value == getattr(together, name)


@given(st.floats(4, 60), st.floats(0.2, 0.8))
def test_a_gamma_delay_keeps_its_mean_and_sd(mean, variation):
    delay = as_distribution("delay", (mean, variation * mean))
    assert delay.pmf.sum() == pytest.approx(1) and delay.mean == pytest.approx(mean, rel=0.02)
    assert delay.sd == pytest.approx(np.hypot(variation * mean, 12**-0.5), rel=0.06)


def test_a_pair_is_a_gamma_unless_it_is_a_list_of_probabilities():
    assert Renewal(delay=[0.5, 0.5]).delay.pmf.tolist() == [0.5, 0.5]
    assert {Renewal(delay=pair).delay.gamma for pair in ((23, 9), [23, 9], "23, 9")} == {(23, 9)}
    assert Renewal(delay=pd.Series([0.2, 0.5, 0.3], [20, 21, 22])).delay.mean == pytest.approx(21.1)
    np.testing.assert_array_equal(Renewal().delay.pmf, sirdlib.johndrow.paper_delay())


@given(st.floats(0.2, 6))
def test_the_growth_rate_is_the_one_that_infections_settle_to(r):
    _, infections = renewal_deaths(np.full(200, r))
    eventual = np.log(infections.iloc[-1] / infections.iloc[-2])
    assert growth.renewal_growth(np.array(r), Renewal().generation_time) == pytest.approx(eventual, abs=1e-4)


@pytest.mark.parametrize(
    ("assumed", "message"),
    [
        ({"delay": (0, 5)}, "mean of the delay must be above 0"),
        ({"delay": (5, -1)}, "standard deviation of the delay must be above 0"),
        ({"delay": (np.nan, 1)}, "mean of the delay"),
        ({"delay": (200, 150)}, "over 365 days"),
        ({"delay": "23"}, "a mean and a standard deviation"),
        ({"delay": 23}, "a mean and a standard deviation"),
        ({"delay": [0.2, 0.2, 0.2]}, "must sum to one, not 0.6"),
        ({"delay": [1.2, -0.2, 0]}, "each probability"),
        ({"generation_time": (0.4, 0.1)}, "at least 1"),
        ({"generation_time": [0.3, 0.4, 0.3]}, "start at day 0"),
        ({"change": "soon"}, "not a date"),
        ({"change": "2021-01-01"}, "2021-01-01 is outside the data, which run from 2020-03-01"),
        ({"delta": pd.Series([0.01, 2], ["2020-03-01", "2020-04-01"])}, "ifr or delta must be above 0 and at most 1"),
        ({"delta": pd.Series([0.01], ["2012-03-01"])}, "no infection fatality ratio is dated within the data"),
        ({"delta": pd.Series([0.01, 0.02])}, "not a date"),
        ({"delta": pd.DataFrame({"Elsewhere": [0.01]}, ["2020-03-01"])}, "no infection fatality ratio for 'Somewhere'"),
    ],
)
def test_impossible_assumptions_are_named(assumed, message):
    with pytest.raises(InputError, match=message):
        estimate_rt(from_daily(np.full(60, 20)), Renewal(**assumed))
