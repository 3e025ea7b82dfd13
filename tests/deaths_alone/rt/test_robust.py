from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

import deaths_alone
import sirdlib
from deaths_alone.evaluation import sird_epidemics
from deaths_alone.quality.checks import screen
from deaths_alone.rt import sird_state_space
from deaths_alone.rt._kalman import LinearModel, smooth
from deaths_alone.rt.observation import Noise, Spans
from deaths_alone.rt.optimize import REVERSION
from tests.helpers import from_daily, lockdown_deaths


@given(st.integers(0, 1000))
def test_the_smoother_equals_conditioning_the_joint_normal(seed):
    random, days = np.random.default_rng(seed), 8
    transition, (offset, loading) = 0.4 * random.normal(size=(days, 5, 5)), random.normal(size=(2, days, 5))
    observed, precision = random.normal(size=days), random.uniform(0, 3, days) * (random.random(days) < 0.7)
    model = LinearModel(transition, offset, 0.3, loading, observed, precision)
    smoothed = smooth(model, np.ones(5), np.eye(5))

    recursion = np.eye(5 * days)
    recursion[5:, :-5] -= block_diag(*transition[:-1])
    forward, seen = np.linalg.inv(recursion), block_diag(*loading) * np.sqrt(precision)[:, None]
    prior_mean = forward @ np.r_[np.ones(5), offset[:-1].ravel()]
    prior = forward @ np.diag([1] * 5 + [0, 0, 0, 0, 0.3] * (days - 1)) @ forward.T
    gain = prior @ seen.T @ np.linalg.inv(seen @ prior @ seen.T + np.eye(days))
    expected = prior_mean + gain @ (observed * np.sqrt(precision) - seen @ prior_mean)
    np.testing.assert_allclose(smoothed.mean.ravel(), expected, atol=1e-8)
    np.testing.assert_allclose(smoothed.covariance[3], (prior - gain @ seen @ prior)[15:20, 15:20], atol=1e-8)


@given(st.integers(0, 1000), st.floats(0.05, 0.9), st.floats(0.05, 0.9))
def test_the_sird_paths_derivatives_are_the_numerical_ones(seed, gamma, theta):
    states = np.random.default_rng(seed).normal(size=(4, 5))
    advance = partial(sird_state_space.advance, gamma=gamma, theta=theta, reversion=REVERSION)
    slopes = [(advance(states + h)[0] - advance(states - h)[0]) / 2e-6 for h in 1e-6 * np.eye(5)]
    np.testing.assert_allclose(advance(states)[1], np.stack(slopes, axis=-1), atol=1e-7)


def test_a_small_step_moves_each_report_as_the_linear_model_says():
    random, dates = np.random.default_rng(0), pd.date_range("2020-03-01", periods=40)
    totals = np.where(np.isin(np.arange(40), [9, 10, 11, 20, 30, 31]), np.nan, 50.0 * np.arange(40))
    spans, noise = Spans(screen(dates, totals), lead=5), Noise(random.uniform(0.5, 1.5, 7), 0.1)
    states, step = random.normal(size=(spans.days, 5)), 1e-6 * random.normal(size=spans.days)
    before, after = (
        spans.compare(np.exp(states[:, sird_state_space.DEATHS] + moved), noise, downweight_outliers=False)
        for moved in (0, step)
    )
    model = sird_state_space.linearised(states, spans, before.observations(cautious=False), 0.01, sirdlib.Parameters())
    state, seen = np.zeros(5), []
    for day in range(spans.days):
        state[sird_state_space.DEATHS] = step[day]
        seen.append(model.loading[day] @ state)
        state = model.transition[day] @ state
    np.testing.assert_allclose(np.array(seen)[spans.ends], np.log(after.expected / before.expected), atol=1e-11)


def test_the_weekday_pattern_and_the_dispersion_are_learned():
    pattern = np.array([0.5, 1, 1.3, 1.2, 1.1, 1.1, 0.8])
    mean = 400 * pattern[np.arange(420) % 7]
    counts = np.random.default_rng(0).negative_binomial(40, 40 / (40 + mean))
    found = sird_state_space.fit_sird_path(
        screen(pd.date_range("2020-03-01", periods=420), counts.cumsum() + 0.0), sirdlib.Parameters()
    )
    np.testing.assert_allclose(found.learned.noise.weekday, pattern, rtol=0.06)
    assert found.learned.noise.dispersion == pytest.approx(1 / 40, rel=0.2)


def test_error_and_coverage_on_simulated_waves():
    truth = sird_epidemics.epidemics(100, seed=1)
    fit = deaths_alone.estimate_rt_robust(truth.deaths)
    scores = sird_epidemics.accuracy(truth.r_effective, fit.r_effective, fit.r_effective_low, fit.r_effective_high)
    assert scores.error <= 0.06 and 85 <= scores.coverage <= 97 and scores.estimated > 85
    assert (fit.ever_infected.iloc[-15] / truth.ever_infected.iloc[-15]).between(0.85, 1.15).all()
    width = np.log(fit.r_effective_high / fit.r_effective_low).mean(axis=1)
    assert width.iloc[-1] > 2 * width.iloc[-40]
    assert sum(map(len, fit.notices.values())) <= 3  # clean data raise almost no alarms


def test_noiseless_deaths_give_the_true_path_on_the_true_days():
    beta = 0.2 * (1.05 + 0.3 * np.sin(np.arange(200) / 12))
    truth = sirdlib.simulate(beta, infectious=1e-3)
    fit = deaths_alone.estimate_rt_robust(sirdlib.Deaths.of("A", 1e9 * truth.dead, 1e9))
    days = truth.index[60:180]
    np.testing.assert_allclose(fit.r_effective.A[days], truth.r_effective[days], atol=0.006)
    np.testing.assert_allclose(fit.r0.A[days], beta[60:180] / 0.2, atol=0.01)
    np.testing.assert_allclose(fit.infectious.A[days], truth.infectious[days], rtol=0.01)
    np.testing.assert_allclose(fit.ever_infected.A[days], 1 - truth.susceptible[days], rtol=0.01)


@given(st.lists(st.sampled_from([0, 0, 0, 1, 3, 20, 25, 400, 90_000, -5, -300]), min_size=1, max_size=150))
def test_any_counts_give_possible_estimates_or_a_reason(counts):
    fit = deaths_alone.estimate_rt_robust(from_daily(counts, people=1e12))
    r, low, high, ever = (
        getattr(fit, name).Somewhere for name in ("r_effective", "r_effective_low", "r_effective_high", "ever_infected")
    )
    assert r.isna().all() == bool(fit.problems)
    assert ((low > 0) & (low <= r) & (r <= high) & np.isfinite(high))[r.notna()].all()
    if all(notice.kind != "not converged" for notice in fit.notices["Somewhere"]):
        assert (ever.diff().dropna() >= -1e-3 * ever.max()).all()


def test_delta_and_the_multiplier_scale_infections_and_leave_r_alone():
    deaths = lockdown_deaths()
    usual = deaths_alone.estimate_rt_robust(deaths)
    other = deaths_alone.estimate_rt_robust(deaths, sirdlib.Parameters(delta=0.02), death_multiplier=3)
    pd.testing.assert_frame_equal(other.r_effective_high, usual.r_effective_high)
    pd.testing.assert_frame_equal(other.ever_infected, 1.5 * usual.ever_infected)


def test_the_band_is_1_645_standard_deviations_either_side():
    deaths = lockdown_deaths()
    fit = deaths_alone.estimate_rt_robust(deaths)
    found = sird_state_space.fit_sird_path(
        screen(deaths.cumulative.index, deaths.cumulative.Somewhere.to_numpy()), sirdlib.Parameters()
    )
    margin = np.log(fit.r_effective_high / fit.r_effective).iloc[-1].item()
    assert margin == pytest.approx(
        1.645 * np.sqrt(found.covariance[-1, sird_state_space.LOG_R, sird_state_space.LOG_R]), rel=1e-3
    )


def test_a_backlog_adds_to_the_infected_in_proportion():
    steady = np.r_[0, np.full(100, 50)]
    usual, more = (
        deaths_alone.estimate_rt_robust(from_daily(steady + extra * (np.arange(101) == 50), people=1e7))
        for extra in (0, 1000)
    )
    assert (more.ever_infected / usual.ever_infected).iloc[-15].item() == pytest.approx(1.2, rel=0.01)


def test_a_series_that_starts_late_counts_the_earlier_deaths():
    deaths = lockdown_deaths()
    whole, late = (
        deaths_alone.estimate_rt_robust(part).ever_infected.iloc[-20, 0]
        for part in (deaths, deaths.between("2020-03-20"))
    )
    assert late == pytest.approx(whole, rel=0.02)


def test_r_is_withheld_between_waves_and_shares_beyond_the_population():
    wave = np.random.default_rng(0).poisson(40 * np.exp(-(((np.arange(80) - 35) / 14) ** 2)))
    fit = deaths_alone.estimate_rt_robust(from_daily(np.r_[wave, np.zeros(100), wave], people=150_000))
    assert fit.r_effective.Somewhere.iloc[[35, 130, 215]].notna().tolist() == [True, False, True]
    assert [notice.kind for notice in fit.notices["Somewhere"]] == ["saturated"]
    assert fit.ever_infected.max(axis=None) < 1
