import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sirdlib import InputError, Parameters, herd, simulate

rates = st.floats(0.01, 1)


@given(st.lists(st.floats(0, 20), min_size=2, max_size=80), rates, rates, rates, st.floats(0, 1))
def test_the_population_is_conserved_and_no_state_is_negative(beta, gamma, theta, delta, infectious):
    states = simulate(beta, infectious=infectious, parameters=Parameters(gamma, theta, delta)).iloc[:, :5]
    np.testing.assert_allclose(states.sum(axis=1), 1, atol=1e-12)
    assert (states >= -1e-15).all(axis=None)


def test_two_days_by_hand():
    last = simulate([0.5, 0.25, 0], infectious=0.1).iloc[-1]
    assert last.susceptible == pytest.approx(0.855 * (1 - 0.25 * 0.125))
    assert last.resolving == pytest.approx(0.02 + 0.025 - 0.002)
    assert last.dead == last.daily_deaths == pytest.approx(0.01 * 0.1 * 0.02)


@given(st.floats(1.01, 15))
def test_the_final_size_solves_its_equation_and_passes_the_threshold(r0):
    size = herd.final_size(r0)
    assert size == pytest.approx(1 - np.exp(-r0 * size))
    assert herd.overshoot(r0) == pytest.approx(size - (1 - 1 / r0))
    assert herd.overshoot(r0) > 0


def test_nothing_spreads_up_to_one():
    assert not herd.final_size([0, 0.5, 1]).any()
    assert not herd.herd_immunity_threshold([0, 0.5, 1]).any()


def test_reopening_by_hand():
    row = herd.reopening(pd.Series([3.0]), pd.Series([0.5]), pd.Series([0.8])).iloc[0]
    assert row.tolist() == pytest.approx([3, 0.5, 80, 1.25, 30])


def test_a_slow_simulation_has_the_continuous_properties():
    slow = Parameters(gamma=0.01)
    run = simulate(0.025, 4000, parameters=slow)
    assert 1 - run.susceptible.iloc[-1] == pytest.approx(herd.final_size(2.5), abs=1e-3)
    assert 1 - run.susceptible[run.infectious.idxmax()] == pytest.approx(0.6, abs=3e-3)
    assert run.infectious.pct_change().iloc[1] == pytest.approx(herd.growth_rate(2.5, slow), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("gamma", 0),
        ("gamma", 1.5),
        ("theta", -1),
        ("delta", np.nan),
        ("delta", 2),
        ("alpha", -0.1),
        ("gamma", "x"),
    ],
)
def test_impossible_parameters_are_named(name, value):
    with pytest.raises(InputError, match=f"{name} must be"):
        Parameters(**{name: value})


@pytest.mark.parametrize(("beta", "days"), [(-0.1, 10), (0.3, None), ([0.3, 0.2], 5), ([], None)])
def test_impossible_simulations_are_refused(beta, days):
    with pytest.raises(InputError, match="beta"):
        simulate(beta, days)
