"""The report's charts of one place. Users' text stays out of them, since Matplotlib would read it as markup."""

from collections.abc import Callable
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from sirdlib.deaths import WEEK
from sirdlib.display import plot
from sirdlib.methods.fitting import Fit

TALLEST_REPORT = 3  # times the fit's peak; a backlog is cut off there, or it would flatten the rest
TALLEST_BAND = 2  # times the estimate's peak, for the same reason
HEADROOM = 1.05
PAST_WEEKS = 10  # shown before the forecast


def _deaths(ax: Axes, reported: pd.Series, fitted: pd.Series, set_aside: int) -> None:
    plot.bars(reported, "Deaths a day", label="Reported", ax=ax)
    if set_aside:
        plot.lines(
            reported.dropna().tail(set_aside), label="Set aside", color=plot.RED, linewidth=1, linestyle="-", ax=ax
        )
    if fitted.notna().any():
        plot.lines(fitted, label="Fitted", color=plot.BLUE, linestyle="-", ax=ax)
        peak = max(fitted.max(), 1)
        ax.set_ylim(top=HEADROOM * min(max(reported.max(), peak), TALLEST_REPORT * peak))
    ax.set_ylim(bottom=0)


def _estimate(ax: Axes, days: pd.DataFrame, name: str, label: str, today: pd.Timestamp, scale: float = 1) -> None:
    """One column of the estimates: firm up to ``today``, dashed after it, and with its band if it has one."""
    values = scale * days[name]
    plot.lines(values.where(values.index <= today), label, label="Estimate", ax=ax)
    if values[values.index > today].notna().any():
        plot.lines(values.where(values.index >= today), label="Extrapolated", color=plot.BLUE, ax=ax)
    if f"{name}_low" in days and days[f"{name}_low"].notna().any():
        high = scale * days[f"{name}_high"]
        plot.band(scale * days[f"{name}_low"], high, label="90% band", ax=ax)
        ax.set_ylim(top=HEADROOM * min(high.max(), TALLEST_BAND * values.max()))
    ax.set_ylim(bottom=0)


def _reproduction(ax: Axes, days: pd.DataFrame, today: pd.Timestamp) -> None:
    _estimate(ax, days, "r_effective", "Effective R", today)
    plot.mark(y=1, ax=ax)
    ax.set_ylim(top=max(ax.get_ylim()[1], HEADROOM))


def _forecast(ax: Axes, daily: pd.Series, weeks: pd.DataFrame) -> None:
    weekly = daily.rolling(WEEK).sum().asfreq("W-SAT")
    past = weekly[: weeks.index[0]].dropna().tail(PAST_WEEKS)
    plot.lines(past, "Deaths a week", label="Past", color=plot.BLACK, marker="o", markersize=4, ax=ax)
    plot.lines(weeks[0.5], label="Median", color=plot.BLUE, marker="o", markersize=4, ax=ax)
    plot.band(weeks[0.25], weeks[0.75], ax=ax)
    plot.band(weeks[0.025], weeks[0.975], label="50% and 95%", ax=ax)
    ax.set_ylim(bottom=0)


def report_charts(
    fit: Fit, place: str, today: pd.Timestamp, weeks: pd.DataFrame | None = None
) -> dict[str, Callable[[Axes], None]]:
    """By name, a function that draws each chart for which there is something to show.

    ``today`` is the date of the place's summary, and ``weeks`` its forecast's quantiles.
    """
    days = pd.DataFrame({name: table[place] for name, table in fit.tables.items()})
    reported = fit.deaths[place].daily_spread[place]
    charts: dict[str, Callable[[Axes], None]] = {}
    if reported.notna().any():
        charts["deaths"] = partial(
            _deaths, reported=reported, fitted=days.fitted, set_aside=fit.settled.set_aside[place]
        )
    if days.r_effective.notna().any():
        charts["r"] = partial(_reproduction, days=days, today=today)
    if days.infections.notna().any():
        charts["infections"] = partial(_estimate, days=days, name="infections", label="Infections a day", today=today)
    if days.infectious.notna().any():
        share = partial(_estimate, days=days, today=today, scale=100)
        charts["infectious"] = partial(share, name="infectious", label="% infectious")
        charts["ever"] = partial(share, name="ever_infected", label="% ever infected")
    if weeks is not None:
        relied_on = fit.settled.deaths[place].daily_spread[place]
        charts["forecast"] = partial(_forecast, daily=fit.death_multiplier * relied_on, weeks=weeks)
    return charts
