"""``forecast``: from a user's deaths to quantiles of the next four weeks, and the file that holds them."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sirdlib.app.inputs import read_arguments, remarks_on, warn_once
from sirdlib.app.reading.reader import Reading, Source
from sirdlib.methods.forecasting import Forecast, forecast_weeks
from sirdlib.methods.notices import Notice
from sirdlib.methods.paper import paper_notices
from sirdlib.methods.screening import notices_by_place
from sirdlib.output import csv_parts, write_all
from sirdlib.sird.model import PAPER, Parameters


@dataclass(frozen=True, eq=False)
class ForecastResult(Forecast):
    """What :func:`~sirdlib.forecast` found.

    Attributes
    ----------
    quantiles
        A row for each ``location`` and ``target_end_date``, and a column for each of the hub's 23 levels.
        Weeks run from Sunday to Saturday, and the first is the one that ends after the place's last day.
    reading
        The deaths as read, and how.
    notices, problems
        Warnings, and the reason that a place has no forecast, by place.
    """

    reading: Reading
    notices: dict[str, list[Notice]]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the hubverse table as CSV.

        Parameters
        ----------
        path
            The file to write, which may not be the input.
        """
        write_all({Path(path): csv_parts([self.hubverse()])}, self.reading.path)


def forecast(
    source: Source,
    *,
    method: str = "robust",
    parameters: Parameters = PAPER,
    death_multiplier: float = 1,
    **options: Any,
) -> ForecastResult:
    """Forecast weekly deaths one to four weeks ahead.

    Places given together, with their populations, inform each other. A single place needs no population.

    Parameters
    ----------
    source, method, parameters, death_multiplier, **options
        As in :func:`estimate`.

    Returns
    -------
    ForecastResult
        With a ``DataWarning``, if the data look wrong or a place has no forecast.
    """
    reading, parameters = read_arguments(source, method, parameters, options, needs_population=method == "paper")
    deaths = reading.deaths
    made = forecast_weeks(deaths, method, parameters, death_multiplier)
    notices = paper_notices(deaths, death_multiplier) if method == "paper" else notices_by_place(deaths)
    warn_once(remarks_on(notices, made.problems))
    return ForecastResult(made.quantiles, made.problems, reading, notices)
