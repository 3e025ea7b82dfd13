"""``forecast``: from a user's deaths to quantiles of the next four weeks, and the file that holds them."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sirdlib.app.inputs import lateness_from, read_checked, remarks_on, split_keywords, warn_once, with_the_readers
from sirdlib.app.reading.reader import Reading, Source
from sirdlib.errors import InputError, unknown_name
from sirdlib.methods.distributions import Wait
from sirdlib.methods.forecasting import FORECAST_METHODS, Forecast, forecast_weeks
from sirdlib.methods.late_reports import allow_for_late_reports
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
    incomplete: int | None = None,
    reporting_delay: Wait | None = None,
    **options: Any,
) -> ForecastResult:
    """Forecast weekly deaths one to four weeks ahead.

    Places given together, with their populations, inform each other. A single place needs no population.

    Parameters
    ----------
    source, parameters, death_multiplier, **options
        As in :func:`estimate`.
    method
        ``"robust"``, or ``"paper"`` for a median that is the paper's projection.
    incomplete, reporting_delay
        As in :func:`estimate`. Days that are set aside do not move the weeks that are forecast, but widen their ranges.

    Returns
    -------
    ForecastResult
        With a ``DataWarning``, if the data look wrong or a place has no forecast.
    """
    if method not in FORECAST_METHODS:
        raise unknown_name("method", method, FORECAST_METHODS)
    of_file, of_model = split_keywords(options)
    reading = read_checked(source, of_file, needs_population=method == "paper")
    settled = allow_for_late_reports(reading.deaths, lateness_from(reading, incomplete, reporting_delay))
    deaths = settled.deaths
    try:
        made = forecast_weeks(deaths, method, replace(parameters, **of_model), death_multiplier, settled.set_aside)
    except InputError as error:
        if not settled.notices:
            raise
        raise InputError(f"{error}. {next(iter(settled.notices.values())).message}") from None
    found = paper_notices(deaths, death_multiplier) if method == "paper" else notices_by_place(deaths)
    notices, problems = with_the_readers(reading, settled.with_notices(found), made.problems)
    warn_once(remarks_on(reading, notices, problems))
    return ForecastResult(made.quantiles, problems, reading, notices)
