from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sirdlib import DataWarning, Deaths, InputError, estimate_alpha, fan, invert, project, sensitivity
from tests.helpers import lockdown_deaths

PLACE = "Somewhere"


@pytest.fixture(scope="module")
def fit():
    return invert(lockdown_deaths())


def test_the_simulation_returns_the_deaths_that_were_inverted(fit):
    days = fit.r0[PLACE].dropna().index
    np.testing.assert_allclose(project(fit).daily.loc[days], fit.smoothed.loc[days], rtol=0.2)


def test_without_feedback_r0_stays_at_todays_value(fit):
    assert (project(fit, 30, alpha=0).r0[PLACE].iloc[-31:] == fit.r0[PLACE].iloc[-1]).all()


def test_feedback_follows_cochranes_rule(fit):
    run = project(fit, 30)
    r0, daily = run.r0[PLACE].iloc[-31:], run.daily[PLACE].iloc[-31:]
    np.testing.assert_allclose(r0, r0.iloc[0] * np.exp(-0.05 * (daily - daily.iloc[0])))
    assert r0.iloc[-1] > r0.iloc[0]


def test_reopening_changes_only_the_future(fit):
    opened, closed = project(fit, 30, alpha=0, r0=2), project(fit, 30, alpha=0)
    pd.testing.assert_frame_equal(opened.r0[:-30], closed.r0[:-30])
    assert (opened.r0[PLACE][-30:] == 2).all()


def test_the_regression_recovers_a_known_alpha(fit):
    exact = replace(fit, r0=2 * np.exp(-0.07 * fit.smoothed).reindex(fit.r0.index).where(fit.r0.notna()))
    assert estimate_alpha(exact)[PLACE] == pytest.approx(0.07)


def test_each_line_of_the_fan_uses_only_its_own_days():
    deaths = lockdown_deaths()
    lines = fan(deaths, 30).daily
    assert list(lines.columns) == list(deaths.cumulative.index[-7:])
    oldest = project(invert(deaths.between(last=lines.columns[0])), 36).daily[PLACE]
    np.testing.assert_array_equal(lines.iloc[:, 0], oldest)


def test_the_fan_fills_a_gap_in_its_last_week_and_says_so_once():
    deaths = lockdown_deaths()
    whole = fan(deaths, 30).daily
    deaths.cumulative.iloc[-4:-2] = np.nan
    with pytest.warns(DataWarning, match="on 2 of the days") as caught:
        np.testing.assert_allclose(fan(deaths, 30).daily, whole, rtol=0.05)
    assert len(caught) == 1


def test_halving_delta_doubles_the_infected():
    infected = sensitivity(lockdown_deaths(), "delta", [0.01, 0.005], 0).ever_infected.iloc[-1]
    assert infected[0.005] / infected[0.01] == pytest.approx(2, rel=0.1)
    with pytest.raises(InputError, match="Did you mean 'gamma'"):
        sensitivity(lockdown_deaths(), "gama", [0.1])


def test_a_place_without_an_estimate_has_no_projection():
    large = lockdown_deaths()
    tiny = Deaths.of("Tiny", large.cumulative.Somewhere / 1e5, 5e6)
    run = project(invert(Deaths.concat([large, tiny])))
    assert all(table.Tiny.isna().all() and table.Somewhere.notna().any() for table in vars(run).values())
