"""The report's charts, read back from their SVG by the labels on their axes."""

import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import deaths_alone
from deaths_alone.report import svg
from deaths_alone.report.charts import report_charts
from sirdlib._chart import Band, Chart, Line

pytestmark = pytest.mark.filterwarnings("ignore::sirdlib.DataWarning")
PLACE = "Simulated epidemic"


def parts(chart, group, tag):
    return ElementTree.fromstring(svg.as_svg(chart)).findall(f"*[@id='{group}']//{{*}}{tag}")


def paths(chart):
    """The points of each mark, as days of 2020 and values."""
    labels = parts(chart, "axes", "text")[:-1]
    values = [
        (float(label.get("y")), float(label.text.replace(",", "")))
        for label in labels
        if label.get("text-anchor") == "end"
    ]
    dates = [
        (float(label.get("x")), pd.Timestamp(f"{label.text} 2020").day_of_year)
        for label in labels
        if label.get("text-anchor") == "middle"
    ]
    day_at, value_at = (np.poly1d(np.polyfit(*zip(*ticks, strict=True), 1)) for ticks in (dates, values))
    for path in parts(chart, "marks", "path"):
        x, y = np.array(re.findall(r"([-\d.]+),([-\d.]+)", path.get("d")), dtype=float).T
        yield day_at(x), value_at(y)


@pytest.fixture(scope="module")
def charts():
    result = deaths_alone.estimate(deaths_alone.EXAMPLE, incomplete=5)
    weeks = deaths_alone.forecast(deaths_alone.EXAMPLE, incomplete=5).quantiles.loc[PLACE]
    return report_charts(result, PLACE, result.summary.date[PLACE], weeks)


@pytest.mark.parametrize("name", ["deaths", "r", "infections", "infectious", "ever", "forecast"])
def test_every_series_stands_where_the_axes_say(name, charts):
    chart, expected = charts[name], []
    if chart.reported is not None:
        tops = chart.reported.dropna().repeat(2)
        sides = tops.index.day_of_year + np.resize([-0.5, 0.5], len(tops))
        expected.append((np.r_[sides, sides[::-1]], np.r_[tops, 0 * tops]))
    for band in chart.bands:
        outline = pd.concat([band.high.dropna(), band.low.dropna()[::-1]])
        expected.append((outline.index.day_of_year, outline))
    expected += [(line.values.dropna().index.day_of_year, line.values.dropna()) for line in chart.lines]
    for (days, values), (true_days, true_values) in zip(paths(chart), expected, strict=True):
        np.testing.assert_allclose(days, true_days, atol=0.05)
        np.testing.assert_allclose(values, true_values, atol=1e-3 * svg.frame_of(chart).top)


@pytest.mark.parametrize(
    ("name", "legend"),
    [
        ("deaths", ["Reported", "Set aside", "Fitted"]),
        ("r", ["Estimate", "Extrapolated", "90% band"]),
        ("forecast", ["Past", "Median", "50% and 95%"]),
    ],
)
def test_the_legend_names_each_series(name, legend, charts):
    assert [text.text for text in parts(charts[name], "legend", "text")] == legend


def test_r_has_a_line_at_one_and_is_dashed_where_it_is_extrapolated(charts):
    (level,) = parts(charts["r"], "marks", "line")
    assert level.get("y1") == next(text.get("y") for text in parts(charts["r"], "axes", "text") if text.text == "1")
    assert [bool(path.get("stroke-dasharray")) for path in parts(charts["r"], "marks", "path")] == [False, False, True]


def test_a_gap_is_not_drawn_across():
    values = pd.Series([1, 2, np.nan, 2, 1], pd.date_range("2020-03-01", periods=5))
    chart = Chart("A", [Line("B", values)], [Band("C", values, 2 * values)], reported=values)
    assert [path.get("d").count("M") for path in parts(chart, "marks", "path")] == [2, 2, 2]


@given(st.dates(pd.Timestamp("1600").date(), pd.Timestamp("2100").date()), st.floats(0.31, 4.3), st.floats(-9, 12))
def test_any_span_and_size_has_a_few_labels_on_each_axis(first, log_days, log_size):
    values = pd.Series(10**log_size, pd.date_range(first, periods=int(10**log_days)))
    frame = svg.frame_of(Chart("A", [Line("B", values)]))
    assert 2 <= len(svg.date_ticks(frame)) <= 11 and 3 <= len(svg.value_ticks(frame.top)) <= 8


def test_a_single_day_without_deaths_can_be_drawn():
    chart = Chart("A", [], reported=pd.Series(0.0, pd.date_range("2020-03-01", periods=1)))
    assert "nan" not in svg.as_svg(chart) and "01 Mar" in svg.as_svg(chart)
