"""The report's charts of one place. Users' text stays out of them, since Matplotlib would read it as markup."""

from collections.abc import Callable
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from sirdlib.deaths import WEEK
from sirdlib.display import plot
from sirdlib.methods.fitting import Fit

TALLEST_REPORT = 3  # times the fit's peak; a backlog is cut off there, or it would flatten the rest
HEADROOM = 1.05
PAST_WEEKS = 10  # shown before the forecast


def _deaths(ax: Axes, reported: pd.Series, fitted: pd.Series) -> None:
    plot.bars(reported, "Deaths a day", label="Reported", ax=ax)
    if fitted.notna().any():
        plot.lines(fitted, label="Fitted", ax=ax)
        peak = max(fitted.max(), 1)
        ax.set_ylim(top=HEADROOM * min(max(reported.max(), peak), TALLEST_REPORT * peak))
    ax.set_ylim(bottom=0)


def _reproduction(ax: Axes, days: pd.DataFrame, today: pd.Timestamp) -> None:
    r = days.r_effective
    plot.lines(r.where(r.index <= today), "Effective R", label="Estimate", ax=ax)
    if days.r_effective_low.notna().any():
        plot.lines(r.where(r.index >= today), label="Extrapolated", color=plot.BLUE, ax=ax)
        plot.band(days.r_effective_low, days.r_effective_high, label="90% band", ax=ax)
    plot.mark(y=1, ax=ax)
    ax.set_ylim(bottom=0)


def _share(ax: Axes, share: pd.Series, label: str) -> None:
    plot.lines(100 * share, label, ax=ax)
    ax.set_ylim(bottom=0)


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
        charts["deaths"] = partial(_deaths, reported=reported, fitted=days.fitted)
    if days.r_effective.notna().any():
        charts["r"] = partial(_reproduction, days=days, today=today)
    if days.infectious.notna().any():
        charts["infectious"] = partial(_share, share=days.infectious, label="% infectious")
        charts["ever"] = partial(_share, share=days.ever_infected, label="% ever infected")
    if weeks is not None:
        charts["forecast"] = partial(_forecast, daily=fit.death_multiplier * reported, weeks=weeks)
    return charts
