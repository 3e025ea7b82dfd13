"""The slider charts draw over dates, or over numbered days."""

import pandas as pd
import pytest
import vl_convert

from sirdlib.display import vega


@pytest.mark.parametrize(
    ("index", "label"),
    [(pd.RangeIndex(60, name="Day"), "Day"), (pd.date_range("2020-03-01", periods=60), "Apr")],
)
def test_the_horizontal_axis_follows_the_index(index, label):
    lines = {(level, "Line"): [level * day / 100 for day in range(60)] for level in (1, 2)}
    paths = pd.DataFrame(lines, index).rename_axis(columns=["Level", "line"])
    chart = vega.sliders(paths, "Height", {"Level": 1}, "A rising line.")
    assert f">{label}</text>" in vl_convert.vegalite_to_svg(chart.content)
