import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sirdlib import ConvergenceWarning, DataWarning, Deaths, InputError, Parameters, fit_decay, simulate
from sirdlib.sird.decay import DecayModel
from tests.helpers import from_daily

START = pd.Timestamp("2020-03-01")
MODEL = DecayModel(3.5, 0.8, 1e-4, START)


def test_it_is_the_five_state_model_without_the_wait():
    run = MODEL.project("2020-05-01")
    five = simulate(0.2 * run.r0[0], infectious=1e-4, parameters=Parameters(theta=1, delta=0.003))
    np.testing.assert_allclose(run.susceptible[0], five.susceptible)
    np.testing.assert_allclose(run.daily[0][:-2], 1e6 * five.daily_deaths[2:])
    assert run.r0[0].iloc[10] == pytest.approx(0.8 + 2.7 * np.exp(-0.7))


@settings(max_examples=15)
@given(st.floats(2, 5), st.floats(0.3, 1.5))
def test_the_fit_recovers_known_parameters(r0, r0_final):
    total = DecayModel(r0, r0_final, 1e-4, START).project("2020-04-15").cumulative[0] * 20  # 20 million people
    fit = fit_decay(Deaths.of("A", total, 2e7))
    assert (fit.start, fit.problem) == (START, None)
    np.testing.assert_allclose([fit.r0, fit.r0_final, fit.infectious], [r0, r0_final, 1e-4], rtol=1e-4)


def test_days_without_a_count_are_not_read_as_zero():
    whole = Deaths.of("A", 20 * MODEL.project("2020-04-15").cumulative[0], 2e7)
    absent = whole.cumulative.notna() & whole.cumulative.index.day.isin([20, 21, 22])[:, None]
    gappy = Deaths(whole.cumulative - whole.daily.where(absent, 0).cumsum(), whole.population, absent)
    with pytest.warns(DataWarning, match="on 3 of the days"):
        assert fit_decay(gappy).r0 == pytest.approx(3.5, rel=0.005)


def test_a_series_that_starts_late_gives_a_warning():
    whole = Deaths.of("A", 20 * MODEL.project("2020-04-30").cumulative[0], 2e7)
    with pytest.warns(DataWarning, match="starts late"):
        fit_decay(whole.between("2020-03-15"))


def test_a_fit_on_a_bound_says_so():
    with pytest.warns(ConvergenceWarning, match="r0_final ended on a bound"):
        fit = fit_decay(from_daily([2, 10, 40, 90, 120, 90, 40, 10, 3, 1, 1], people=1e8))
    assert fit.problem == "r0_final ended on a bound"


def test_too_few_deaths_are_refused():
    with pytest.raises(InputError, match="too few deaths"):
        fit_decay(from_daily([0] * 30))


def test_draws_are_seeded_and_delta_only_rescales_deaths():
    drawn = MODEL.drawn(delta=0.2, draws=5)
    np.testing.assert_array_equal(drawn.delta, MODEL.drawn(delta=0.2, draws=5).delta)
    tolls = drawn.project("2020-05-01").cumulative.iloc[-1]
    np.testing.assert_allclose(tolls / drawn.delta, MODEL.project("2020-05-01").cumulative.iloc[-1].item() / 0.003)


def test_each_prior_has_its_own_spread():
    drawn = MODEL.drawn(r0=0.1, gamma=0.2, delta=0.3, draws=4000)
    logs = np.log([drawn.r0, drawn.gamma, drawn.delta])
    np.testing.assert_allclose(np.cov(logs), np.diag([0.1, 0.2, 0.3]) ** 2, atol=0.004)


def test_each_cut_in_r0_saves_less_than_the_last():
    saved = -MODEL.scaled(np.array([1, 0.9, 0.8, 0.7])).project("2020-12-31").cumulative.iloc[-1].diff().dropna()
    assert (saved > 0).all()
    assert saved.is_monotonic_decreasing
