"""Figures plot the data that they are given, and their outlines tell when they do not."""

import base64
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import deaths_alone
import sirdlib
from deaths_alone.atlas.estimates import by_both_methods
from deaths_alone.atlas.site import details
from deaths_alone.report import page
from deaths_alone.report.charts import report_charts
from sirdlib.display import plot
from tests.helpers import lockdown_deaths, same_outline
from tools import outline

pytestmark = pytest.mark.filterwarnings("ignore::sirdlib.DataWarning")

DAYS = np.arange(120)
WAVE = pd.Series(50 * np.exp(-(((DAYS - 40) / 20) ** 2)) + 1, pd.date_range("2020-03-01", periods=120))
PLACE = "Simulated epidemic"


def drawn(draw):
    draw(ax := Figure().subplots())
    return ax


def outline_of(series, **how):
    return outline.describe(drawn(lambda ax: plot.lines(series, "Deaths", ax=ax, **how)).figure)


def test_a_line_is_its_series():
    (line,) = drawn(lambda ax: plot.lines(WAVE, ax=ax)).lines
    assert WAVE.equals(pd.Series(line.get_ydata(), line.get_xdata()))


@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize(
    "wrong",
    [
        WAVE[::-1].set_axis(WAVE.index),
        WAVE.shift(1, "D"),
        1.1 * WAVE,
        WAVE.cumsum(),
        WAVE[:-1],
    ],
)
def test_an_outline_tells_a_wrong_series(wrong, sampled):
    assert not same_outline(outline_of(wrong), outline_of(WAVE), sampled=sampled)


def test_an_outline_allows_rounding_and_holds_labels_and_scales():
    assert not same_outline(outline_of(WAVE.where(DAYS != 9, 20)), outline_of(WAVE))
    assert same_outline(outline_of(WAVE * (1 + 1e-4)), outline_of(WAVE))
    assert not same_outline(outline_of(WAVE, log=True), outline_of(WAVE), sampled=True)
    assert not same_outline(outline_of(WAVE, label="at 100 days"), outline_of(WAVE, label="at 101 days"), sampled=True)


@pytest.fixture(scope="module")
def result():
    return deaths_alone.estimate(deaths_alone.EXAMPLE, death_multiplier=2)


def test_each_chart_of_the_report_draws_what_it_says(result):
    days, today = result.estimates.set_index("date"), result.summary.date[PLACE]
    weeks = deaths_alone.forecast(deaths_alone.EXAMPLE, death_multiplier=2).quantiles.loc[PLACE]
    axes = {name: drawn(draw) for name, draw in report_charts(result, PLACE, today, weeks).items()}
    past = 2 * result.deaths.cumulative[PLACE].asfreq("W-SAT").diff()[-10:]
    expected = {
        "deaths": ("Deaths a day", [result.tables["fitted"][PLACE]]),
        "r": ("Effective R", [days.r_effective[:today], days.r_effective[today:]]),
        "infections": ("Infections a day", [days.infections[:today], days.infections[today:]]),
        "infectious": ("% infectious", [100 * days.infectious[:today], 100 * days.infectious[today:]]),
        "ever": ("% ever infected", [100 * days.ever_infected[:today], 100 * days.ever_infected[today:]]),
        "forecast": ("Deaths a week", [past, weeks[0.5]]),
    }
    for name, (label, series) in expected.items():
        assert axes[name].get_ylabel() == label
        for line, wanted in zip(axes[name].lines, series, strict=False):
            shown = pd.Series(line.get_ydata(), line.get_xdata()).dropna()
            assert shown.to_dict() == pytest.approx(wanted.dropna().to_dict()), name

    def heights(area):
        return np.unique(np.concatenate([path.vertices[:, 1] for path in area.get_paths()]))

    assert list(heights(axes["r"].collections[0])) == sorted(
        {*days.r_effective_low.dropna(), *days.r_effective_high.dropna()}
    )
    for area, levels in zip(axes["forecast"].collections, [[0.25, 0.75], [0.025, 0.975]], strict=True):
        assert list(heights(area)) == list(np.unique(weeks[levels]))


def test_each_chart_of_the_report_stands_over_its_own_caption(result):
    figures = re.findall(r'base64,([^"]*)"[^>]*><figcaption>(.*?)<', page.render(result, result.reading, {}))
    expected = [
        ("Deaths a day", "Reported deaths"),
        ("Effective R", "R over time"),
        ("Infections a day", "newly infected"),
        ("% infectious", "who are infectious"),
        ("% ever infected", "ever infected"),
        ("Deaths a week", "each week"),
    ]
    for (image, caption), (label, words) in zip(figures, expected, strict=True):
        assert f">{label}<" in base64.b64decode(image).decode() and words in caption


def test_the_atlas_draws_each_series_from_its_own_table():
    deaths = lockdown_deaths()
    (place,) = details(**by_both_methods(deaths))
    renewal, paper = deaths_alone.estimate_rt(deaths), sirdlib.invert(deaths)
    day = pd.Timestamp("2020-04-01")

    def shown(name, on=day):
        first, *values = place[name]
        return values[(on - deaths.cumulative.index[0]).days - first]

    expected = {
        "reported": deaths.daily / 5,
        "fitted": renewal.fitted / 5,
        "r": renewal.r_effective,
        "low": renewal.r_effective_low,
        "high": renewal.r_effective_high,
        "paperR": paper.r_effective,
        "infectious": 100 * renewal.infectious,
        "ever": 100 * renewal.ever_infected,
    }
    for name, table in expected.items():
        assert shown(name) == pytest.approx(table.Somewhere[day], rel=0.005), name
    last = deaths.cumulative.index[-1]
    assert shown("projected", last) == pytest.approx(deaths.daily.Somewhere[last] / 5, rel=0.05)
    assert shown("paperProjected", last) == pytest.approx(sirdlib.project(paper).daily.Somewhere[last], rel=0.005)
