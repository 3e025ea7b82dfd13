"""What the report's charts of one place show. ``svg`` draws them for the report, and Matplotlib in a notebook."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from sirdlib.deaths import WEEK
from sirdlib.display.colours import BLACK, BLUE, RED
from sirdlib.methods.fitting import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TALLEST_REPORT = 3  # times the fit's peak; a backlog is cut off there, or it would flatten the rest
TALLEST_BAND = 2  # times the estimate's peak, for the same reason
HEADROOM = 1.05
PAST_WEEKS = 10  # shown before the forecast


class Line(NamedTuple):
    label: str
    values: pd.Series
    colour: str = BLUE
    width: float = 1.8
    dashed: bool = False
    marked: bool = False  # with a dot at each value


class Band(NamedTuple):
    label: str | None
    low: pd.Series
    high: pd.Series


@dataclass(frozen=True, eq=False)
class Chart:
    """Series by date, on an axis from zero to ``top``, or as high as they reach.

    ``reported`` counts are drawn as bars behind the rest, and ``level`` as a thin line across it.
    """

    label: str
    lines: Sequence[Line]
    bands: Sequence[Band] = ()
    reported: pd.Series | None = None
    level: float | None = None
    top: float | None = None

    def __call__(self, ax: Axes) -> None:
        """Draw it on Matplotlib's axes."""
        from sirdlib.display import plot  # slow to import, and the report does without it

        if self.reported is not None:
            plot.bars(self.reported, label="Reported", ax=ax)
        for line in self.lines:
            look: dict[str, Any] = {"marker": "o", "markersize": 4} if line.marked else {}
            look["linestyle"] = "--" if line.dashed else "-"
            plot.lines(line.values, label=line.label, color=line.colour, linewidth=line.width, ax=ax, **look)
        for band in self.bands:
            plot.band(band.low, band.high, label=band.label, ax=ax)
        plot.mark(y=self.level, ax=ax)
        ax.set_ylabel(self.label)
        ax.set_ylim(0, self.top)


def _deaths(reported: pd.Series, fitted: pd.Series, set_aside: int) -> Chart:
    lines, top = [], None
    if set_aside:
        lines.append(Line("Set aside", reported.dropna().tail(set_aside), RED, width=1))
    if fitted.notna().any():
        lines.append(Line("Fitted", fitted))
        peak = max(fitted.max(), 1)
        top = HEADROOM * min(max(reported.max(), peak), TALLEST_REPORT * peak)
    return Chart("Deaths a day", lines, reported=reported, top=top)


def _estimate(days: pd.DataFrame, name: str, label: str, today: pd.Timestamp, scale: float = 1) -> Chart:
    """One column of the estimates: firm up to ``today``, dashed after it, and with its band if it has one."""
    values = scale * days[name]
    lines, bands, top = [Line("Estimate", values.where(values.index <= today))], [], None
    if values[values.index > today].notna().any():
        lines.append(Line("Extrapolated", values.where(values.index >= today), dashed=True))
    if f"{name}_low" in days and days[f"{name}_low"].notna().any():
        high = scale * days[f"{name}_high"]
        bands.append(Band("90% band", scale * days[f"{name}_low"], high))
        top = HEADROOM * min(high.max(), TALLEST_BAND * values.max())
    return Chart(label, lines, bands, top=top)


def _reproduction(days: pd.DataFrame, today: pd.Timestamp) -> Chart:
    chart = _estimate(days, "r_effective", "Effective R", today)
    top = chart.top or HEADROOM * days.r_effective.max()
    return replace(chart, level=1, top=max(top, HEADROOM))


def _forecast(daily: pd.Series, weeks: pd.DataFrame) -> Chart:
    weekly = daily.rolling(WEEK).sum().asfreq("W-SAT")
    past = weekly[: weeks.index[0]].dropna().tail(PAST_WEEKS)
    lines = [Line("Past", past, BLACK, marked=True), Line("Median", weeks[0.5], dashed=True, marked=True)]
    bands = [Band(None, weeks[0.25], weeks[0.75]), Band("50% and 95%", weeks[0.025], weeks[0.975])]
    return Chart("Deaths a week", lines, bands)


def report_charts(fit: Fit, place: str, today: pd.Timestamp, weeks: pd.DataFrame | None = None) -> dict[str, Chart]:
    """By name, each chart for which there is something to show.

    ``today`` is the date of the place's summary, and ``weeks`` its forecast's quantiles.
    """
    days = pd.DataFrame({name: table[place] for name, table in fit.tables.items()})
    reported = fit.deaths[place].daily_spread[place]
    charts = {}
    if reported.notna().any():
        charts["deaths"] = _deaths(reported, days.fitted, fit.settled.set_aside[place])
    if days.r_effective.notna().any():
        charts["r"] = _reproduction(days, today)
    if days.infections.notna().any():
        charts["infections"] = _estimate(days, "infections", "Infections a day", today)
    if days.infectious.notna().any():
        charts["infectious"] = _estimate(days, "infectious", "% infectious", today, scale=100)
        charts["ever"] = _estimate(days, "ever_infected", "% ever infected", today, scale=100)
    if weeks is not None:
        relied_on = fit.settled.deaths[place].daily_spread[place]
        charts["forecast"] = _forecast(fit.death_multiplier * relied_on, weeks)
    return charts
