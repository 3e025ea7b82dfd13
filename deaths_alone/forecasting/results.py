"""What a forecast returns, and its chart."""

from dataclasses import dataclass, replace

import pandas as pd

from deaths_alone.forecasting.hubverse import hub_table
from sirdlib._chart import Axes, Band, Chart, Line
from sirdlib._colours import BLACK
from sirdlib._result import Finding, Result, brief
from sirdlib.deaths import WEEK
from sirdlib.errors import InputError, unknown_name

PAST_WEEKS = 10  # shown before the forecast


def forecast_chart(daily: pd.Series | None, weeks: pd.DataFrame) -> Chart:
    """Return the chart of one place's quantiles by week, after the last weeks of its ``daily`` deaths."""
    lines = [Line("Median", weeks[0.5], dashed=True, marked=True)]
    if daily is not None:
        past = daily.rolling(WEEK).sum().asfreq("W-SAT")[: weeks.index[0]].dropna().tail(PAST_WEEKS)
        lines.insert(0, Line("Past", past, BLACK, marked=True))
    bands = [Band(None, weeks[0.25], weeks[0.75]), Band("50% and 95%", weeks[0.025], weeks[0.975])]
    return Chart("Deaths a week", lines, bands)


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """Weekly deaths, for the same four Sunday-to-Saturday weeks in every place.

    Attributes
    ----------
    quantiles
        A row for each ``location`` and ``target_end_date``, and a column for each of the hub's 23 levels.
    problems
        Why a place has no forecast, by place.
    """

    quantiles: pd.DataFrame
    problems: dict[str, str]

    def hubverse(self) -> pd.DataFrame:
        """Return the long table of the forecast hubs. ``reference_date`` is the Saturday before the first week.

        Returns
        -------
        DataFrame
            A row for each place, week and quantile level.
        """
        return hub_table(self.quantiles)

    def summary(self) -> pd.DataFrame:
        """Return the ``median`` and the 95% range from ``low`` to ``high``, for each place and week."""
        return self.quantiles[[0.5, 0.025, 0.975]].set_axis(["median", "low", "high"], axis=1)

    def _finding(self) -> Finding:
        table = self.summary().round().set_axis(["Median", "2.5%", "97.5%"], axis=1)
        places, week = table.index.unique("location"), table.index.unique("target_end_date")[-1]
        if len(places) > 1:
            sentence = f"Deaths expected in the week to {brief(week)}, the last of four, in {len(places):,} places:"
            return Finding(sentence, table.xs(week, level="target_end_date").sort_values("Median", ascending=False))
        median, low, high = map(brief, table.iloc[-1])
        sentence = f"about {median} deaths are expected in the week to {brief(week)} (95% range {low} to {high})."
        return Finding(f"{places[0]}: {sentence}", table.droplevel("location"))

    def _past(self, place: str) -> pd.Series | None:
        """Return the place's deaths by day before the forecast, if they are at hand."""
        return None

    def plot(self, place: str | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw one place's forecast, and return the axes.

        Parameters
        ----------
        place
            By default, the one with the most deaths forecast.
        ax
            Matplotlib's axes to draw on; by default, new ones.
        """
        tolls = self.quantiles[0.5].groupby(level="location").sum()
        place = tolls.idxmax() if place is None else place
        if place not in list(tolls.index):
            if place in list(self.problems):
                raise InputError(f"{place} has no forecast: {self.problems[place]}")
            raise unknown_name("place", place, tolls.index)
        return replace(forecast_chart(self._past(place), self.quantiles.loc[place]), title=place)(ax)
