"""Interactive charts, drawn by Vega-Lite from results worked out beforehand, so that they need no kernel."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sirdlib.display import plot
from sirdlib.display.text import Output

MIME_TYPE = "application/vnd.vegalite.v5+json"  # which JupyterLab draws by itself
SETTING_DIGITS = 6  # of a slider's values, which the chart's filter must tell apart


def rounded(values: ArrayLike, digits: int = 3) -> list[float | None]:
    """Return a list for JSON: ``digits`` significant digits, whole numbers without a point, and None for NaN."""

    def short(value: float) -> float | None:
        if math.isnan(value):
            return None
        value = float(f"{value:.{digits}g}")
        return int(value) if value.is_integer() else value

    return [short(value) for value in np.asarray(values, dtype=float).tolist()]


def _slider(position: int, name: str, values: pd.Index, start: float) -> dict[str, Any]:
    least, most, step = rounded([values.min(), values.max(), np.diff(values.sort_values())[0]], SETTING_DIGITS)
    control = {"input": "range", "name": f"{name} ", "min": least, "max": most, "step": step}
    return {"name": f"slider{position}", "value": start, "bind": control}


def _time_axis(index: pd.Index) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """Return the transforms that give each value its date, or its numbered day, and the axis that shows them."""
    if not isinstance(index, pd.DatetimeIndex):
        numbering: list[dict[str, Any]] = [
            {"calculate": str(index.tolist()), "as": "day"},
            {"flatten": ["day", "value"]},
        ]
        return numbering, {"field": "day", "type": "quantitative", "title": index.name}
    dating: list[dict[str, Any]] = [
        {"calculate": str([f"{date:%Y-%m-%d}" for date in index]), "as": "date"},
        {"flatten": ["date", "value"]},
        {"calculate": "toDate(datum.date)", "as": "date"},
    ]
    months = {"format": "%b", "tickCount": "month"}
    return dating, {"field": "date", "type": "temporal", "title": None, "scale": {"type": "utc"}, "axis": months}


def sliders(
    paths: pd.DataFrame, ylabel: str, start: Mapping[str, float], description: str, *, log: bool = False
) -> Output:
    """Return a chart of lines over time, of which sliders choose the ones to show.

    The columns of ``paths`` have a level for each slider, named as in ``start`` and evenly spaced, and
    a last level that names the lines. Its index holds dates, or numbered days under the name of their
    axis. The axes stay still as the sliders move.
    """
    lines = list(paths.columns.unique(-1))
    rows = [
        {"at": rounded(settings, SETTING_DIGITS), "line": line, "value": rounded(column)}
        for (*settings, line), column in paths.items()
    ]
    timing, time_axis = _time_axis(paths.index)
    params = [_slider(position, name, paths.columns.unique(name), start[name]) for position, name in enumerate(start)]
    legend = {"title": None, "orient": "top", "columns": 2, "labelLimit": 150} if len(lines) > 1 else None
    least, most = rounded([paths.min(axis=None) if log else 0, 1.02 * paths.max(axis=None)])
    spec: dict[str, Any] = {
        "description": description,
        "width": 560,
        "height": 280,
        "autosize": {"type": "fit-x", "contains": "padding"},
        "data": {"values": rows},
        "params": params,
        "transform": [
            {"filter": " && ".join(f"abs(datum.at[{k}] - slider{k}) < 1e-6" for k in range(len(params)))},
            *timing,
        ],
        "mark": {"type": "line", "strokeWidth": 2.5, "tooltip": True},
        "encoding": {
            "x": time_axis,
            "y": {
                "field": "value",
                "type": "quantitative",
                "title": ylabel,
                "scale": {"type": "log" if log else "linear", "domain": [least, most]},
            },
            "color": {
                "field": "line",
                "type": "nominal",
                "scale": {"domain": lines, "range": plot.COLOURS},
                "legend": legend,
            },
            "strokeDash": {"field": "line", "type": "nominal", "scale": {"domain": lines}, "legend": legend},
        },
        "config": {
            "axis": {"labelFontSize": 12, "titleFontSize": 13, "titleFontWeight": "normal", "gridColor": "#E9ECEF"},
            "legend": {"labelFontSize": 12},
        },
    }
    return Output(MIME_TYPE, spec, description)
