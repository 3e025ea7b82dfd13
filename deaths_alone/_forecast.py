"""``forecast``: from a user's deaths to quantiles of the next four weeks, and the file that holds them."""

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from deaths_alone._arguments import (
    closing_notes,
    read_checked,
    split_keywords,
    truncation_from,
    warn_once,
    warning_lines,
    with_the_readers,
)
from deaths_alone._output import as_path, csv_parts, write_all
from deaths_alone.forecasting.hubverse import TARGET, as_reference_date, hub_table
from deaths_alone.forecasting.pipeline import FORECAST_METHODS, forecast_weeks
from deaths_alone.forecasting.results import Forecast
from deaths_alone.io.options import ReadOptions
from deaths_alone.io.reader import Reading, Source
from deaths_alone.quality.checks import REJECTIONS, notices_by_place
from deaths_alone.quality.notices import Notice, merged
from deaths_alone.quality.truncation import adjust_cases_for_truncation, adjust_for_truncation, as_of_earlier_days
from deaths_alone.rt.delays import DelayLike
from deaths_alone.rt.fvj import paper_notices
from sirdlib._result import Finding
from sirdlib.deaths import DAY, WEEK, Date
from sirdlib.errors import InputError, listed, require_type, unknown_name
from sirdlib.sird.model import PAPER, Parameters

FIRST_HORIZONS = (1, 0)


@dataclass(frozen=True, eq=False, repr=False)
class ForecastResult(Forecast):
    """What :func:`forecast` found.

    Attributes
    ----------
    quantiles
        A row for each ``location`` and ``target_end_date``, and a column for each of the hub's 23 levels.
        Weeks run from Sunday to Saturday, and are the same for every place.
    reading
        The deaths as read, and how.
    notices, problems
        Warnings, and the reason that a place has no forecast, by place.
    with_cases, case_delay
        The places whose forecasts used cases, and the mean days by which deaths were taken to follow them.
    first_horizon, target, codes
        How the hubverse table names the first week, the quantity and the places.
    death_multiplier
        The deaths that are forecast, over those that will be reported.
    """

    reading: Reading
    notices: dict[str, list[Notice]]
    with_cases: list[str] = field(default_factory=list)
    case_delay: float | None = None
    first_horizon: int = 1
    target: str = TARGET
    codes: Mapping[str, str] | None = None
    death_multiplier: float = 1

    def _finding(self) -> Finding:
        return super()._finding()._replace(notes=closing_notes(self.reading, self.notices, self.problems))

    def _past(self, place: str) -> pd.Series:
        return self.death_multiplier * self.reading.deaths[place].daily_spread[place]

    def hubverse(self) -> pd.DataFrame:
        """Return the long table of the forecast hubs, with one ``reference_date``.

        Returns
        -------
        DataFrame
            A row for each place, week and quantile level.
        """
        return hub_table(self.quantiles, self.first_horizon, self.target, self.codes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the hubverse table as CSV.

        Parameters
        ----------
        path
            The file to write, which may not be the input.
        """
        write_all({as_path("path", path): csv_parts([self.hubverse()])}, self.reading.path)


def _saturday_before_first_week(reference_date: Date | None, first_horizon: int) -> pd.Timestamp | None:
    if first_horizon not in FIRST_HORIZONS:
        raise InputError(f"the first horizon must be 0 or 1, not {first_horizon!r}")
    return None if reference_date is None else as_reference_date(reference_date) + (first_horizon - 1) * WEEK * DAY


def _before_first_week(reading: Reading, saturday: pd.Timestamp | None) -> Reading:
    """Return the reading, cut short of the first week if its counts already cover that."""
    dates = reading.deaths.cumulative.index
    last = max(counts.cumulative.index[-1] for counts in (reading.deaths, reading.cases) if counts)
    if saturday is None or last < saturday + WEEK * DAY:
        return reading
    if saturday < dates[0]:
        raise InputError(f"the counts start on {dates[0]:%Y-%m-%d}, after the reference date")
    deaths = reading.deaths.between(last=saturday)
    cases = reading.cases and reading.cases.on(deaths.cumulative.index, reading.cases.places)
    account = [*reading.account, f"the forecast uses no count after {saturday:%Y-%m-%d}"]
    return replace(reading, deaths=deaths, cases=cases, account=account)


def _checked_codes(codes: Mapping[str, str] | None, places: list[str]) -> dict[str, str] | None:
    if codes is None:
        return None
    if not isinstance(codes, Mapping | pd.Series):
        raise InputError(f"codes must be a dictionary, such as {{'Ohio': '39'}}, not {codes!r}")
    if lacking := [place for place in places if place not in codes]:
        raise InputError(f"there is no code for {listed(lacking)}")
    used = {place: str(codes[place]) for place in places}
    code, uses = Counter(used.values()).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{listed([place for place in used if used[place] == code])} share the code {code!r}")
    return used


def forecast(
    source: Source | Reading,
    *,
    population: float | Mapping[str, float] | None = None,
    ifr: float | None = None,
    method: str = "robust",
    parameters: Parameters = PAPER,
    death_multiplier: float = 1,
    incomplete: int | None = None,
    reporting_delay: DelayLike | None = None,
    reference_date: Date | None = None,
    first_horizon: int = 1,
    target: str = TARGET,
    codes: Mapping[str, str] | None = None,
    **options: Any,
) -> ForecastResult:
    """Return a forecast of weekly deaths, one to four weeks ahead.

    With the default method, places given together with their populations inform each other, a single place needs
    no population, and ``cases_column="cases"`` uses that column as a leading signal.

    Parameters
    ----------
    source, population, ifr, parameters, death_multiplier, **options
        As in :func:`estimate`, except that the infection fatality ratio cannot vary by date. It and α matter only
        to the paper's method. The multiplier scales the deaths that are forecast.
    method
        ``"robust"``, or ``"paper"`` for a median that is the paper's projection. Days of the first week
        that are already reported keep their counts.
    incomplete, reporting_delay
        As in :func:`estimate`. Days that are set aside do not move the weeks that are forecast, but widen their ranges.
    reference_date, first_horizon
        A Saturday, and the weeks from it to the end of the first week: 1, or 0 for a hub whose horizons start
        there. By default the first week is the one that ends after the last count. If the counts already cover
        the first week, only those from before it are used.
    target, codes
        For the hubverse table: the target's name, and a code for each place. ``code_column`` reads them from the file.

    Returns
    -------
    ForecastResult
        With a ``DataWarning``, if the data look wrong or a place has no forecast.

    Examples
    --------
    >>> steady = pd.Series(10, pd.date_range("2020-03-01", periods=70), name="new_deaths")
    >>> result = deaths_alone.forecast(steady)
    >>> result.summary()["median"].round().tolist()
    [70.0, 70.0, 70.0, 70.0]
    >>> axes = result.plot()
    """
    require_type("parameters", parameters, Parameters)
    if method not in FORECAST_METHODS:
        raise unknown_name("method", method, FORECAST_METHODS)
    if not str(target).strip():
        raise InputError("the target needs a name")
    saturday = _saturday_before_first_week(reference_date, first_horizon)
    of_file, of_model = split_keywords(forecast, population, ifr, options)
    read_options = ReadOptions(**of_file)
    if np.ndim(of_model.get("delta", 0)) or read_options.ifr_column is not None:
        raise InputError("an infection fatality ratio by date is for estimate only; a forecast takes one number as ifr")
    whole = read_checked(source, read_options, method, needs_population=method == "paper")
    reading = _before_first_week(whole, saturday)
    lateness = as_of_earlier_days(truncation_from(whole, incomplete, reporting_delay), whole.deaths, reading.deaths)
    adjusted = adjust_for_truncation(reading.deaths, lateness)
    cases, late_cases = adjust_cases_for_truncation(reading.cases, lateness)
    deaths = adjusted.deaths
    try:
        parameters = replace(parameters, **of_model)
        made = forecast_weeks(
            deaths, method, parameters, death_multiplier, adjusted.set_aside, cases=cases, saturday=saturday
        )
    except InputError as error:
        if not adjusted.notices:
            raise
        raise InputError(f"{error}. {next(iter(adjusted.notices.values())).message}") from None
    codes = _checked_codes(reading.codes if codes is None else codes, list(made.quantiles.index.unique("location")))

    found = paper_notices(deaths, death_multiplier, REJECTIONS) if method == "paper" else notices_by_place(deaths)
    found = merged(made.notices, late_cases, found)
    notices, problems = with_the_readers(reading, adjusted.with_notices(found), made.problems)
    warn_once(warning_lines(reading, notices, problems))
    return ForecastResult(
        made.quantiles,
        problems,
        reading,
        notices,
        made.with_cases,
        made.delay,
        first_horizon,
        target,
        codes,
        death_multiplier,
    )
