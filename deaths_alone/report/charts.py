"""What the report's charts of one place show. ``svg`` draws them for the report, and Matplotlib in a notebook."""

import pandas as pd

from deaths_alone.forecasting.results import forecast_chart
from deaths_alone.rt.dispatch import Fit
from deaths_alone.rt.presentation import HEADROOM, place_chart
from sirdlib._chart import Chart, Line
from sirdlib._colours import RED

TALLEST_REPORT = 3  # times the fit's peak; a backlog is cut off there, or it would flatten the rest


def _deaths_chart(reported: pd.Series, fitted: pd.Series, set_aside: int) -> Chart:
    lines, top = [], None
    if set_aside:
        lines.append(Line("Set aside", reported.dropna().tail(set_aside), RED, width=1))
    if fitted.notna().any():
        lines.append(Line("Fitted", fitted))
        peak = max(fitted.max(), 1)
        top = HEADROOM * min(max(reported.max(), peak), TALLEST_REPORT * peak)
    return Chart("Deaths a day", lines, reported=reported, top=top)


def report_charts(fit: Fit, place: str, today: pd.Timestamp, weeks: pd.DataFrame | None = None) -> dict[str, Chart]:
    """Return, by name, each chart for which there is something to show.

    ``today`` is the date of the place's summary, and ``weeks`` its forecast's quantiles.
    """
    days = pd.DataFrame({name: table[place] for name, table in fit.tables.items()})
    reported = fit.deaths[place].daily_spread[place]
    charts = {}
    if reported.notna().any():
        charts["deaths"] = _deaths_chart(reported, days.fitted, fit.adjusted.set_aside[place])
    if days.r_effective.notna().any():
        charts["r"] = place_chart(days, "r_effective", today)
    if days.infections.notna().any():
        charts["infections"] = place_chart(days, "infections", today)
    if days.infectious.notna().any():
        charts["infectious"] = place_chart(days, "infectious", today)
        charts["ever"] = place_chart(days, "ever_infected", today)
    if weeks is not None:
        relied_on = fit.adjusted.deaths[place].daily_spread[place]
        charts["forecast"] = forecast_chart(fit.death_multiplier * relied_on, weeks)
    return charts
