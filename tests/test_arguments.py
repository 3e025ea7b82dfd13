"""A wrong argument gets an error that names it, in a Python caller's own terms, and a natural one works."""

import inspect
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sirdlib
from deaths_alone import EXAMPLE, Renewal, estimate, estimate_rt, estimate_rt_robust, forecast, read_deaths
from deaths_alone.cli import main
from sirdlib import DataWarning, Deaths, InputError, Parameters, heritage, johndrow
from tests.helpers import AWKWARD, lockdown_deaths

DEATHS = lockdown_deaths()
SERIES = DEATHS.cumulative[DEATHS.place].round().rename("total_deaths")
INVERSION = sirdlib.invert(DEATHS)
NEW_DEATHS = read_deaths(EXAMPLE).deaths.daily.fillna(0)

WRONG = [
    (lambda: sirdlib.simulate(0.5, 30.5), "days must be a whole number"),
    (lambda: sirdlib.simulate(0.5, 30, start="soon"), "start='soon' is not a date"),
    (lambda: sirdlib.simulate(pd.Series(0.5, SERIES.index[::2])), "beta needs one value for each consecutive day"),
    (lambda: sirdlib.project(INVERSION, "30"), "days must be a number"),
    (lambda: sirdlib.fan(DEATHS, vintages=2.5), "vintages must be a whole number"),
    (lambda: sirdlib.sensitivity(DEATHS, "alpha", 0.1), "values must be a list"),
    (lambda: sirdlib.InversionSettings(window=4), "window must be an odd number"),
    (lambda: Parameters(gamma="0.2"), "gamma must be a number, not '0.2'"),
    (lambda: Parameters(ifr=2), "ifr or delta must be above 0"),
    (lambda: estimate(DEATHS, gamma=[0.1, 0.2]), "gamma must be one number"),
    (lambda: estimate(DEATHS, death_multiplier=[1, 2]), "death_multiplier must be one number"),
    (lambda: estimate(DEATHS, ifr_file=3), "ifr_file must be a path"),
    (lambda: DEATHS + 3, "what is added must be of type Deaths"),
    (lambda: forecast(DEATHS, horizon=6), "always for four weeks"),
    (lambda: sirdlib.invert(SERIES), "deaths must be of type Deaths, not Series; use Deaths.of"),
    (lambda: sirdlib.fit_decay(SERIES), "deaths must be of type Deaths"),
    (lambda: estimate_rt(SERIES), "deaths must be of type Deaths"),
    (lambda: johndrow.fit(SERIES, "2020-03-01"), "deaths must be of type Deaths"),
    (lambda: sirdlib.invert(read_deaths(SERIES)), "not Reading; pass its .deaths"),
    (lambda: sirdlib.invert(DEATHS, 0.01), "parameters must be of type Parameters"),
    (lambda: sirdlib.project(estimate(DEATHS)), "inversion must be of type Inversion, not Estimate"),
    (lambda: estimate_rt(DEATHS, Parameters()), "model must be of type Renewal, not Parameters"),
    (lambda: estimate_rt_robust(DEATHS, Renewal()), "parameters must be of type Parameters"),
    (lambda: heritage.simulate(heritage.Scenario(0.1), 1.5), "days must be a whole number"),
    (lambda: johndrow.Prior(r0=3), "r0 must be a pair"),
    (lambda: DEATHS.between("2020-13-01"), "first='2020-13-01' is not a date"),
    (lambda: Deaths.of("A", [1, 2], 100), "cumulative must be of type Series"),
    (lambda: DEATHS[0], "unknown place 0"),
    (lambda: estimate(SERIES), "the population is needed: give population=,"),
    (lambda: estimate(DEATHS, ifr=2), "ifr or delta must be above 0 and at most 1"),
    (lambda: estimate(DEATHS, ifr=0.01, delta=0.01), "ifr= and delta= are two names"),
    (lambda: estimate(DEATHS, serial_interval=(5, 2)), "generation_time="),
    (lambda: estimate(DEATHS, generation_tim=(5, 2)), "Did you mean 'generation_time'"),
    (lambda: estimate(DEATHS, delay=(4, 2), method="paper"), "delay= is for the renewal method only, not for method="),
    (lambda: estimate(DEATHS, delay=stats.gamma), "the delay lacks its parameters"),
    (lambda: estimate(DEATHS, delay=stats.norm(2, 5)), "the delay must lie between 0 and"),
    (lambda: estimate(DEATHS, incomplete=999), "incomplete=999 would set aside all"),
    (lambda: estimate(read_deaths(SERIES), cumulative=True), "give the options for reading it to read_deaths"),
    (lambda: forecast(DEATHS, delay=(4, 2)), "forecast has no keyword 'delay'. Only estimate takes it"),
]


@pytest.mark.filterwarnings("ignore::sirdlib.DataWarning")
@pytest.mark.parametrize(("call", "message"), WRONG, ids=[message for _, message in WRONG])
def test_a_wrong_argument_is_named(call, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        call()
    assert "--" not in str(caught.value)


@pytest.mark.filterwarnings("ignore::sirdlib.ConvergenceWarning")
@pytest.mark.parametrize("model", [sirdlib.invert, sirdlib.fan, sirdlib.fit_decay, estimate_rt, estimate])
def test_new_deaths_given_as_totals_are_never_fitted_in_silence(model):
    with pytest.warns(DataWarning) as caught:
        model(Deaths(NEW_DEATHS, pd.Series(5e6, NEW_DEATHS.columns)))
    assert any("give their .cumsum()" in str(warning.message) for warning in caught)


def test_so_are_those_of_a_growing_epidemic_and_of_a_series_said_to_be_cumulative():
    growing = NEW_DEATHS.iloc[:45, 0].rename("deaths")
    with pytest.warns(DataWarning, match="rise and fall"):
        Deaths.of("A", growing, 5e6)
    with pytest.warns(DataWarning, match="If they are, give cumulative=False"):
        estimate(growing, population=5e6, cumulative=True)


@pytest.mark.filterwarnings("error")
def test_one_places_totals_are_checked_as_they_are_given_and_revisions_pass():
    new = NEW_DEATHS.iloc[:, 0]
    with pytest.warns(DataWarning, match="rise and fall as new deaths do") as caught:
        Deaths.of("A", new, 5e6)
    assert caught[0].filename == __file__
    revised_every_tenth_day = new.where(np.arange(len(new)) % 10 > 0, -1).cumsum()
    assert Deaths.of("A", revised_every_tenth_day, 5e6).places == ["A"]


def test_whole_numbers_may_be_floats_or_numpys():
    assert len(sirdlib.simulate(0.5, 30.0)) == 30
    assert sirdlib.project(INVERSION, 30.0).daily.equals(sirdlib.project(INVERSION, 30).daily)
    assert sirdlib.InversionSettings(window=np.int64(5)) == sirdlib.InversionSettings()


def test_a_contact_rate_by_date_keeps_its_dates_unless_a_start_is_given():
    beta = pd.Series(0.3, pd.date_range("2021-06-01", periods=9))
    assert sirdlib.simulate(beta).index.equals(beta.index)
    assert sirdlib.simulate(beta, start="2020-05-05").index[0] == pd.Timestamp("2020-05-05")


def test_deaths_hold_their_places_names():
    both = Deaths.concat([DEATHS, DEATHS.named("Italy")])
    assert (len(both), list(both), "Italy" in both, "Spain" in both) == (2, ["Somewhere", "Italy"], True, False)


def test_scipys_distributions_are_delays():
    by_scipy = Renewal(stats.gamma(4, scale=5), stats.gamma(4, scale=1.25))
    by_moments = Renewal((20, 10), (5, 2.5))
    np.testing.assert_allclose(by_scipy.delay.pmf, by_moments.delay.pmf)
    np.testing.assert_allclose(by_scipy.generation_time.pmf, by_moments.generation_time.pmf)


@pytest.mark.filterwarnings("ignore::sirdlib.DataWarning")
def test_what_was_read_can_be_estimated():
    reading = read_deaths(SERIES)
    assert estimate(reading, population=5e6).summary.equals(estimate(SERIES, population=5e6).summary)
    assert all("population" in inspect.signature(call).parameters for call in (estimate, forecast))


@pytest.mark.filterwarnings("ignore::sirdlib.DataWarning")
def test_ifr_is_delta_by_another_name(tmp_path):
    assert Parameters(ifr=0.005) == Parameters(delta=0.005) == replace(Parameters(), ifr=0.005)
    assert johndrow.Model(ifr=0.005).ifr == Renewal(ifr=0.005).delta == Parameters(delta=0.005).ifr == 0.005
    halved = estimate(DEATHS, ifr=0.005).summary
    assert halved.equals(estimate(DEATHS, delta="0.005").summary)
    assert halved.ever_infected.item() == pytest.approx(2 * estimate(DEATHS).summary.ever_infected.item())

    SERIES.to_frame().assign(ifr=0.005).to_csv(tmp_path / "deaths.csv")
    SERIES.to_frame().assign(ifr=0.005).ifr.to_csv(tmp_path / "ratios.csv")
    written, command = set(), ["estimate", str(tmp_path / "deaths.csv"), "--population=5e6"]
    for name in ("ifr", "delta"):
        for flag in (f"--{name}=0.5%", f"--{name}-column=ifr", f"--{name}-file={tmp_path / 'ratios.csv'}"):
            assert main([*command, flag, f"--out={tmp_path}/o"]) == 0
            written.add((tmp_path / "o" / "summary.csv").read_text(encoding="utf-8"))
    assert len(written) == 1


def test_a_warning_names_keywords_in_python_and_flags_on_the_command_line(tmp_path, capsys):
    path = AWKWARD / "incomplete_days.csv"
    with pytest.warns(DataWarning, match=re.escape("incomplete=DAYS (0 if none) or reporting_delay=(MEAN,SD)")):
        estimate(path, population=1e8)
    main(["estimate", str(path), "--population", "1e8", "--out", str(tmp_path)])
    assert "--incomplete DAYS (0 if none) or --reporting-delay MEAN,SD" in capsys.readouterr().err
