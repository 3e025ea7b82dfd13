"""Step 1: what each place's own deaths suggest for the next four weeks, by our trend or the paper's projection."""

from collections.abc import Callable, Hashable
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from deaths_alone.forecasting.hubverse import HORIZONS
from deaths_alone.quality.checks import Counts, screen
from deaths_alone.rt.batch import why_no_fit
from deaths_alone.rt.fvj import InversionGroups, invert_by_date_range
from deaths_alone.rt.observation import FIRST_NOISE, Noise
from deaths_alone.rt.sird_state_space import fit_sird_path
from sirdlib.deaths import DAY, MILLION, WEEK, Deaths, PlaceTotals, first_true, last_true, on_rows
from sirdlib.sird.model import Parameters
from sirdlib.sird.projection import project

DAYS_FORECAST = WEEK * len(HORIZONS)
HISTORY = 16 * WEEK  # days fitted
DAMPING = 0.9  # of log R, each day
TRUST = 0.8  # the share of the model's log growth that is kept
QUIET_WEEKS = 4  # over which a place with too few deaths to fit is averaged


class PointForecast(NamedTuple):
    """Each field has a row for each place, which is NaN if it has no usable count."""

    weeks: np.ndarray  # deaths in each whole week
    level: np.ndarray  # deaths in the last seven days
    weekday: np.ndarray  # the factor by which each day of the first week is reported
    dispersion: np.ndarray  # 1/k of a day's count
    last: np.ndarray  # the last usable day, counted from the Saturday before the first week


Forecaster: TypeAlias = Callable[[Deaths, pd.Timestamp], PointForecast]  # of the deaths so far, and that Saturday
Extension: TypeAlias = Callable[[Counts, int], tuple[np.ndarray, Noise]]


def sird_extension(counts: Counts, days: int, parameters: Parameters) -> tuple[np.ndarray, Noise]:
    """Return the fitted daily deaths of the last week and of ``days`` more, and the noise of the reports."""
    trend = fit_sird_path(counts, parameters)
    return np.append(trend.deaths[-WEEK:], trend.project(days, DAMPING, parameters)), trend.learned.noise


class PlacePointForecast(NamedTuple):
    """One place's row of a ``PointForecast``."""

    weeks: np.ndarray
    level: float
    weekday: np.ndarray
    dispersion: float
    last: float


NO_FORECAST = PlacePointForecast(np.full(len(HORIZONS), np.nan), np.nan, np.full(WEEK, np.nan), np.nan, np.nan)


def _weeks_and_level(counts: Counts, saturday: int, extend: Extension) -> tuple[np.ndarray, float, Noise]:
    last = counts.days[-1]
    if why_no_fit(counts):  # half a death is added, so that a place with none lately is not certain to have none
        level = WEEK * float(counts.rate(last - QUIET_WEEKS * WEEK, last)) + 0.5 / QUIET_WEEKS
        return np.full(len(HORIZONS), level), level, FIRST_NOISE
    path, noise = extend(counts, saturday + DAYS_FORECAST - last)
    fitted, reported = path[:WEEK].sum(), WEEK * counts.rate(last - WEEK, last)
    level = fitted if np.isnan(reported) else (fitted + reported) / 2
    growth = np.log((path[-DAYS_FORECAST:].reshape(-1, WEEK).sum(axis=1) + 1) / (fitted + 1))
    return level * np.exp(TRUST * np.tanh(growth)), level, noise


def _of_one_place(dates: pd.DatetimeIndex, place: PlaceTotals, saturday: int, extend: Extension) -> PlacePointForecast:
    """Return one place's point forecast. ``saturday`` is a position in the ``dates``."""
    if not np.isfinite(place.totals).any():
        return NO_FORECAST
    counts = screen(dates, place.totals, place.uncounted)
    weeks, level, noise = _weeks_and_level(counts, saturday, extend)
    weekday = noise.weekday[(saturday + 1 + np.arange(WEEK)) % WEEK]
    return PlacePointForecast(weeks, level, weekday, noise.dispersion, counts.days[-1] - saturday)


def trend_forecast(
    deaths: Deaths, saturday: pd.Timestamp, extend: Extension, known: dict[Hashable, PlacePointForecast] | None = None
) -> PointForecast:
    """Return point forecasts in which last week's deaths grow as a damped model of the screened counts does.

    ``known`` keeps the point forecasts that this ``extend`` has given, by the counts that they came from. A backtest
    passes the same one on each date, since one week's forecast is a hindcast in the next eight, unless it is revised.
    """
    known = {} if known is None else known
    deaths = deaths.between(first=deaths.cumulative.index[-HISTORY:][0])
    dates = deaths.cumulative.index
    start = (saturday - dates[0]).days
    rows = []
    for place in deaths.each():
        key = start, place.totals.tobytes(), None if place.uncounted is None else place.uncounted.tobytes()
        if key not in known:
            known[key] = _of_one_place(dates, place, start, extend)
        rows.append(known[key])
    return PointForecast(*(np.array(field, dtype=float) for field in zip(*rows, strict=True)))


def flat_forecast(deaths: Deaths, saturday: pd.Timestamp) -> PointForecast:
    """Return point forecasts that repeat last week's deaths in every week to come."""
    totals = deaths.filled().cumulative
    reported = totals.notna().to_numpy()
    last = last_true(reported)
    week_before = np.maximum(last - WEEK, first_true(reported))
    level = np.maximum(on_rows(totals, last) - on_rows(totals, week_before), 0.0)
    return PointForecast(
        weeks=np.repeat(level[:, None], len(HORIZONS), axis=1),
        level=level,
        weekday=np.ones((len(level), WEEK)),
        dispersion=np.full(len(level), FIRST_NOISE.dispersion),
        last=last - (saturday - totals.index[0]).days,
    )


def paper_forecast(
    deaths: Deaths,
    saturday: pd.Timestamp,
    parameters: Parameters,
    known: dict[pd.Timestamp, InversionGroups] | None = None,
) -> PointForecast:
    """Return the paper's projection as point forecasts, or last week's deaths where it has none.

    ``known`` keeps the inversions of one series by its last date. They owe nothing to α, so forecasts that
    differ only in that may share them.
    """
    known = {} if known is None else known
    deaths = deaths.filled()
    totals = deaths.cumulative
    today = totals.index[-1]
    if today not in known:
        known[today] = invert_by_date_range(deaths, parameters)
    outlook = flat_forecast(deaths, saturday)
    saturdays = pd.date_range(saturday, saturday + DAYS_FORECAST * DAY, freq="7D")
    for inversion in known[today].inversions:
        days = max((saturdays[-1] - inversion.r0.index[-1]).days, 0)
        per_million = project(inversion, days, alpha=parameters.alpha).cumulative
        columns = totals.columns.get_indexer(per_million.columns)
        people = deaths.population.to_numpy()[columns]
        projected = (np.diff(per_million.reindex(saturdays), axis=0) * people / MILLION).T
        whole = ~np.isnan(projected).any(axis=1)
        outlook.weeks[columns[whole]] = projected[whole]
    return outlook
