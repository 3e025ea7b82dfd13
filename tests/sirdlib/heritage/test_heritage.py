from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from benchmarks.seir import tolls as plain_tolls
from sirdlib import InputError, heritage
from sirdlib.heritage import Scenario
from sirdlib.heritage.model import COMPARTMENTS, Compartments, equations, initial_state
from sirdlib.studies.reproduction import printed_values
from tests.sirdlib.studies.test_published import card

rate, days = st.floats(0, 0.6), st.floats(2, 20)
scenarios = st.builds(
    Scenario,
    **dict.fromkeys(["beta_mild", "beta_asymptomatic", "beta_presymptomatic", "beta_severe", "beta_critical"], rate),
    **dict.fromkeys(["asymptomatic_days", "mild_days", "hospital_days", "icu_days"], days),
    asymptomatic=st.floats(0, 1),
    severe=st.floats(0, 0.5),
    critical=st.floats(0, 0.5),
    presymptomatic_days=st.just(0) | st.floats(1, 4),
)


@given(scenarios)
def test_r0_is_the_spectral_radius_of_the_next_generation_matrix(scenario):
    stages = [k for k in range(1, 7) if k != 2 or scenario.presymptomatic_days]

    def jacobian(susceptible):
        states = np.eye(9)[:, stages]
        states[0] = susceptible
        return np.array(equations(scenario)(Compartments(*states)))[stages]

    transitions = jacobian(0)
    generation = (jacobian(1) - transitions) @ np.linalg.inv(-transitions)
    assert np.abs(np.linalg.eigvals(generation)).max() == pytest.approx(scenario.r0, abs=1e-7)


@given(scenarios)
def test_the_batch_conserves_people_and_agrees_with_a_far_finer_solution(scenario):
    ours = heritage.simulate(scenario, 40)[COMPARTMENTS].to_numpy()
    slopes = equations(scenario)
    start = np.array(initial_state(scenario))
    exact = solve_ivp(lambda _, y: np.array(slopes(Compartments(*y))), (0, 40), start, "DOP853", rtol=1e-10, atol=1e-14)
    np.testing.assert_allclose(ours.sum(axis=1), 1, atol=1e-12)
    np.testing.assert_allclose(ours[-1], exact.y[:, -1], rtol=1e-4, atol=1e-5)


def test_a_batch_agrees_with_the_equations_written_out_separately():
    rows = np.array([[0.16, 0.35, 0.02, 0.15], [0.25, 0.15, 0.047, 0.3]])
    beta, silent, critical, mortality = rows.T
    batch = Scenario(beta, beta, asymptomatic=silent, critical=critical, icu_mortality=mortality)
    np.testing.assert_allclose(heritage.outcomes(batch).deaths, [plain_tolls(*row) for row in rows], rtol=1e-4)


def test_one_fast_scenario_among_many_slow_ones_is_as_accurate_as_alone():
    beta = np.append(np.full(2000, 0.01), 1.5)
    together = heritage.outcomes(Scenario(beta), 20).iloc[-1]
    np.testing.assert_allclose(together, heritage.outcomes(Scenario(1.5), 20).iloc[0], rtol=1e-4)


def test_the_outcomes_are_the_last_day_of_the_paths_and_day_zero_is_the_start():
    batch = Scenario(np.array([0.1, 0.2]), 0.1, asymptomatic=0.3)
    paths = heritage.simulate(batch)
    np.testing.assert_allclose(heritage.outcomes(batch).deaths, paths.deaths.iloc[-1])
    uncounted = paths.susceptible + paths.latent + paths.presymptomatic + paths.dead
    np.testing.assert_allclose(paths.percent_infected, 100 * (1 - uncounted))
    assert (
        heritage.outcomes(batch, 0).deaths.tolist()
        == heritage.simulate(batch, 0).deaths.iloc[0].tolist()
        == [22_109] * 2
    )


@given(scenarios, st.floats(0.01, 5))
def test_a_stated_r0_is_met(scenario, extra):
    target = replace(scenario, beta_mild=0, beta_asymptomatic=0).r0 + extra
    assert scenario.with_r0(target).r0 == pytest.approx(target)


def test_sobol_indices_match_a_case_solved_by_hand():
    """With no spread, deaths are a constant times the product of two uniform shares."""
    base = Scenario(0, beta_severe=0, beta_critical=0, severe=0.5)
    indices = heritage.sobol(base, {"icu_mortality": (0, 1), "critical": (0, 0.4), "asymptomatic_days": (5, 9)})
    np.testing.assert_allclose(indices.alone, [3 / 7, 3 / 7, 0], atol=0.01)
    np.testing.assert_allclose(indices.total, [4 / 7, 4 / 7, 0], atol=0.01)
    assert indices.critical.icu_mortality == pytest.approx(1 / 7, abs=0.01)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Scenario(0.1, severe=0.7, critical=0.4), "sum to more than one"),
        (lambda: Scenario(-0.1), "beta_mild must be at least 0"),
        (lambda: Scenario(0.1, mild_days=0), "mild_days must be above 0"),
        (lambda: Scenario(0.1, presymptomatic_days=6), "less than incubation_days"),
        (lambda: Scenario(np.ones(2), np.ones(3)), "same length"),
        (lambda: Scenario(0.1, beta_severe=2).with_r0(1.5), "cannot be as low as 1.5"),
        (lambda: Scenario(0.1).with_r0(3, ("beta_asymptomatic",)), "cannot be reached"),
        (lambda: heritage.sobol(Scenario(0.1), {"mortality": (0, 1)}), "Did you mean 'icu_mortality'"),
    ],
)
def test_impossible_scenarios_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.data
def test_the_sixteen_tolls_come_close_with_three_calibrated():
    tolls = card("heritage").query("column == 'deaths'")
    error = (tolls.reproduced / [printed_values(text)[0] for text in tolls.published] - 1).abs()
    assert len(tolls) == 16
    assert (tolls.status == "calibrated").sum() == 3  # two fix the rates, and one rests on moving both
    assert error.max() < 0.15
    assert error[tolls.row.str.contains("mortality")].max() < 0.01
