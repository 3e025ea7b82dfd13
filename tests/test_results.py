"""Every result, as someone in a notebook meets it: printed, shown and plotted."""

import pickle
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.axes import Axes

import deaths_alone
import sirdlib
from deaths_alone.evaluation.sird_epidemics import epidemics
from sirdlib import Deaths, InputError, johndrow
from tests.helpers import from_daily

pytestmark = pytest.mark.filterwarnings("ignore::sirdlib.DataWarning")

NAME = "_<b>Town</b> $a^$"
MANY = epidemics(12, 150).deaths
ONE = MANY["Simulated 1"].named(NAME)
CALLS = {
    "deaths": lambda deaths: deaths,
    "invert": sirdlib.invert,
    "project": lambda deaths: sirdlib.project(sirdlib.invert(deaths)),
    "read_deaths": deaths_alone.read_deaths,
    "estimate_rt": deaths_alone.estimate_rt,
    "estimate_rt_robust": deaths_alone.estimate_rt_robust,
    "estimate": deaths_alone.estimate,
    "by the paper": lambda deaths: deaths_alone.estimate(deaths, method="paper"),
    "forecast": deaths_alone.forecast,
}
OF_ONE_PLACE = {
    "fan": sirdlib.fan,
    "fit_decay": lambda deaths: sirdlib.fit_decay(deaths.between(last="2020-04-15")),
    "fit": lambda deaths: johndrow.fit(deaths.between(last="2020-04-30"), "2020-03-17", progress=False),
}


@cache
def result_of(call, deaths=ONE):
    return (CALLS | OF_ONE_PLACE)[call](deaths)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize(
    ("call", "deaths"), [(call, ONE) for call in CALLS | OF_ONE_PLACE] + [(call, MANY) for call in CALLS]
)
def test_a_result_prints_briefly_shows_names_as_text_and_plots(call, deaths):
    result, style = result_of(call, deaths), dict(plt.rcParams)
    text, html = repr(result), result._repr_html_()
    assert len(text.splitlines()) <= 20 and "nan" not in text.lower() and "array" not in text
    assert NAME not in html and ("&lt;b&gt;Town" in html) == (NAME in text)
    assert repr(pickle.loads(pickle.dumps(result))).splitlines()[0] == text.splitlines()[0]

    ax = result.plot()
    assert isinstance(ax, Axes) and ax.get_ylabel() and np.isfinite(ax.lines[0].get_ydata()).any()
    ax.figure.canvas.draw()
    assert {**plt.rcParams, "backend": None} == {**style, "backend": None}
    figure, (left, right) = plt.subplots(1, 2)
    own_legend = figure.legend(left.plot([0, 1]), ["mine"])
    assert result.plot(ax=right) is right and len(left.lines) == 1 and figure.legends == [own_legend]


def test_the_first_line_is_the_main_finding():
    def first_line(call):
        return repr(result_of(call)).splitlines()[0]

    row = result_of("estimate").summary.iloc[0]
    assert f"R was {row.r_effective:.2f} (90% band {row.r_effective_low:.2f} to" in first_line("estimate")
    assert first_line("estimate_rt") == first_line("estimate")
    row = result_of("invert").summary().iloc[0]
    assert f"R0 went from {row.r0_initial:.2f} to {row.r0_today:.2f}" in first_line("invert")
    assert f"{result_of('project').cumulative.iloc[-1, 0]:,.0f} deaths per million" in first_line("project")
    assert f"about {result_of('forecast').quantiles[0.5].iloc[-1]:,.0f} deaths" in first_line("forecast")
    assert f"R was {result_of('fit').samples.r_effective.mean():.2f}" in first_line("fit")


def test_many_places_are_counted_by_their_bands():
    days = np.arange(90)
    places = [from_daily((500 * growth**days).round(), 1e9, str(growth)) for growth in (1.03, 1.04, 0.97, 1)]
    text = repr(deaths_alone.estimate(Deaths.concat([*places, from_daily(days == 5, name="Quiet")])))
    assert text.startswith("Of 5 places, 2 had a growing epidemic, and 1 a shrinking one.")
    assert "about level" in text and "no estimate" in text


def test_a_plot_draws_the_table_that_is_asked_for():
    estimate = result_of("estimate", MANY)
    ax = estimate.plot("ever_infected", "Simulated 3")
    firm = estimate.ever_infected["Simulated 3"][: estimate.summary.date["Simulated 3"]]
    np.testing.assert_array_equal(ax.lines[0].get_ydata()[: len(firm)], 100 * firm)
    assert ax.get_ylabel() == "% ever infected" and ax.lines[1].get_linestyle() == "--"
    assert estimate.plot().get_title("left") == "Showing 7 of 12"
    with pytest.raises(InputError, match="unknown quantity 'rt'"):
        estimate.plot("rt")
    with pytest.raises(InputError, match="unknown place 'Simulated 33'"):
        result_of("invert", MANY).plot(place="Simulated 33")


def test_a_place_without_an_estimate_says_so_in_print_and_in_its_plot():
    result = deaths_alone.estimate(from_daily(np.arange(60) == 5))
    assert repr(result).count("too few deaths") == 1
    assert "no estimate" in result.plot().texts[0].get_text()


def test_the_estimates_share_their_attributes_and_their_summary():
    estimate, fit = result_of("estimate"), result_of("estimate_rt")
    pd.testing.assert_frame_equal(estimate.r_effective, fit.r_effective)
    shared = ["date", "r_effective", "ever_infected", "infections"]
    pd.testing.assert_frame_equal(estimate.summary[shared], fit.summary()[shared], check_names=False)
    assert "r_effective" in dir(estimate) and not hasattr(estimate, "nothing")


def test_what_is_returned_can_be_found_by_name():
    exported = [getattr(package, name) for package in (sirdlib, johndrow, deaths_alone) for name in dir(package)]
    assert all(type(result_of(call)) in exported for call in CALLS | OF_ONE_PLACE)
    assert {"fvj2022", "scorecard"} & set(dir(sirdlib.studies)) == {"fvj2022"}
    assert sirdlib.__version__ == deaths_alone.__version__
    model = deaths_alone.Renewal(delay=(4, 2))
    assert repr(model) == "Renewal(delay 4 ± 2 days, generation time 5 ± 2.5 days, ifr 0.01)"
