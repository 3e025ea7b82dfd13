"""Quantiles of weekly deaths, one to four weeks ahead.

The forecast is made at the last day, and again as it would have been in each of the weeks before.
The errors of those earlier ones, as far as they can be seen by now, set the widths and the pooling.
The book's "How well did it work?" says how the constants were chosen.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from sirdlib.deaths import Deaths, first_true, last_true, on_rows
from sirdlib.errors import InputError, require_range, unknown_name
from sirdlib.methods.each_place import FEWEST_DAYS, why_no_fit
from sirdlib.methods.paper import invert_as_they_come
from sirdlib.methods.screening import screen
from sirdlib.methods.trend import fit_trend
from sirdlib.sird.model import PAPER, Parameters
from sirdlib.sird.projection import project

FORECAST_METHODS = ("robust", "paper")
LEVELS = np.array([0.01, 0.025, *np.arange(5, 100, 5) / 100, 0.975, 0.99])
HORIZONS = np.arange(1, 5)
SATURDAY = 5

HISTORY = 16 * 7  # days fitted
DAMPING = 0.9  # of log R, each day
TRUST = 0.8  # the share of the model's log growth that is kept
PULL, PULL_WEIGHT = 0.08, 40  # toward the places' mean log death rate, each week; and that prior's precision
DRIFT = 0.1  # the standard deviation of the log error that each week ahead adds
TAILS = 5  # degrees of freedom of Student's t
REHEARSALS, MEMORY = 8, 0.75  # earlier weeks, and the weight of each against the one after
WIDTH_WEIGHT = 30  # the errors that the prior width is worth
SHIFT = 3  # added to counts before taking logs


@dataclass(frozen=True, eq=False)
class Forecast:
    """Weekly deaths, for the four Sunday-to-Saturday weeks that end after each place's last day.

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
        """The long table of the forecast hubs. ``reference_date`` is the Saturday before the first week.

        Returns
        -------
        DataFrame
            A row for each place, week and quantile level.
        """
        rows = self.quantiles.index.to_frame(index=False)
        horizon = np.tile(HORIZONS, len(rows) // len(HORIZONS))
        weeks = pd.DataFrame(
            {
                "reference_date": rows.target_end_date - pd.to_timedelta(7 * horizon, "D"),
                "target": "wk inc death",
                "horizon": horizon,
                "target_end_date": rows.target_end_date,
                "location": rows.location,
                "output_type": "quantile",
            }
        )
        table = weeks.loc[weeks.index.repeat(len(LEVELS))].reset_index(drop=True)
        return table.assign(output_type_id=np.tile(LEVELS, len(weeks)), value=self.quantiles.to_numpy().ravel())


class _Outlook(NamedTuple):
    """What one day's data suggest, with a row for each place; NaN for a place with no recent report."""

    weeks: np.ndarray  # deaths in each whole week
    to_come: np.ndarray  # the share of the first week's reports that is still to come
    level: np.ndarray  # deaths in the last seven days
    dispersion: np.ndarray


def _robust_outlook(deaths: Deaths, elapsed: int, parameters: Parameters) -> _Outlook:
    dates, count = deaths.cumulative.index, len(deaths.places)
    weeks, (to_come, level, dispersion) = np.full((count, 4), np.nan), np.full((3, count), np.nan)
    today = len(dates) - 1
    for row, (_, totals, uncounted) in enumerate(deaths.each()):
        if np.isnan(totals).all():
            continue
        counts = screen(dates, totals, uncounted)
        last = counts.days[-1]
        waiting = np.arange(max(last + 1, today - elapsed + 1), today - elapsed + 8)
        if why_no_fit(counts):
            # Half a death is added, so that a place with none lately is not certain to have none.
            weeks[row] = level[row] = 7 * counts.rate(last - 28, last) + 0.5 / 4
            to_come[row], dispersion[row] = len(waiting) / 7, 0.1
            continue
        trend = fit_trend(counts, parameters)
        fitted, noise = trend.deaths[-7:].sum(), trend.learned.noise
        level[row] = np.nanmean([fitted, 7 * counts.rate(last - 7, last)])
        path = np.append(trend.deaths[-7:], trend.ahead(today - last + 28, DAMPING, parameters))
        growth = np.log((path[today - elapsed - last + 7 :][:28].reshape(4, 7).sum(axis=1) + 1) / (fitted + 1))
        weeks[row] = level[row] * np.exp(TRUST * np.tanh(growth))
        to_come[row], dispersion[row] = noise.weekday[waiting % 7].sum() / 7, noise.dispersion
    return _Outlook(weeks, to_come, level, dispersion)


def _paper_outlook(deaths: Deaths, elapsed: int, parameters: Parameters) -> _Outlook:
    """The paper's projection, or last week's deaths where it has none."""
    totals = deaths.cumulative.interpolate(limit_area="inside")
    known = totals.notna().to_numpy()
    last = last_true(known)
    week_before = np.maximum(last - 7, first_true(known))
    level = pd.Series(on_rows(totals, last) - on_rows(totals, week_before), deaths.places).clip(lower=0)
    weeks = pd.DataFrame(dict.fromkeys(HORIZONS, level))
    saturdays = pd.date_range(totals.index[-1 - elapsed], periods=5, freq="7D")
    for inversion in invert_as_they_come(deaths, parameters).inversions:
        per_million = project(inversion, max((saturdays[-1] - inversion.r0.index[-1]).days, 0)).cumulative
        projected = (per_million.reindex(saturdays).diff().iloc[1:] * deaths.population / 1e6).T.dropna()
        weeks.loc[projected.index] = projected.to_numpy()
    days_to_come = np.minimum(7 - elapsed + len(totals) - 1 - last, 7)
    return _Outlook(weeks.to_numpy(), days_to_come / 7, level.to_numpy(), np.full(len(level), 0.1))


def _quantiles(deaths: Deaths, method: str, parameters: Parameters, set_aside: np.ndarray) -> np.ndarray:
    """By place, horizon and level, for places whose last reports fall in the same week."""
    days = len(deaths.cumulative)
    dates = deaths.cumulative.index
    elapsed = (dates[-1].day_of_week - SATURDAY) % 7
    origins = np.arange(days - 1, FEWEST_DAYS - 1, -7)[: REHEARSALS + 1]
    outlook = _robust_outlook if method == "robust" else _paper_outlook
    firsts = np.maximum(origins - HISTORY + 1, 0) if method == "robust" else 0 * origins
    made = [outlook(deaths.between(*dates[[*ends]]), elapsed, parameters) for ends in zip(firsts, origins, strict=True)]
    weeks, to_come, level, dispersion = (np.array(part) for part in zip(*made, strict=True))  # by origin and place

    # The deaths that followed each origin, where they are known by now. Week one counts from the origin.
    totals = deaths.cumulative.interpolate(limit_area="inside").to_numpy()
    missing = 0 * totals if deaths.uncounted is None else deaths.uncounted.cumsum().to_numpy()
    edges = np.column_stack([origins, (origins - elapsed)[:, None] + 7 * HORIZONS])
    followed, gaps = (np.diff(part[np.minimum(edges, days - 1)], axis=1) for part in (totals, missing))
    followed = np.where((edges[:, 1:, None] < days) & (gaps == 0), followed, np.nan).swapaxes(1, 2)
    part = np.ones_like(weeks)
    part[..., 0] = to_come
    seen = np.isfinite(followed + weeks) * MEMORY ** np.arange(len(origins))[:, None, None]

    rate = np.ma.masked_invalid(np.log((level + 1) / deaths.population.to_numpy()))
    pull = PULL * HORIZONS * (rate.mean(axis=1, keepdims=True) - rate).filled(0)[..., None] * (method == "robust")
    weeks_ahead = np.broadcast_to(HORIZONS, weeks.shape).astype(float)
    weeks_ahead[0] += set_aside[:, None] / 7  # today's forecast starts from before the days that are set aside
    strength = 1.0
    for _ in range(4):  # a robust regression of the errors on the pull
        median = part * weeks * np.exp(strength * pull)
        counting = 1.5 * (median + 0.5) + dispersion[..., None] / (7 * part + 0.5) * median**2
        spread = np.sqrt(counting / (median + SHIFT) ** 2 + (DRIFT * weeks_ahead) ** 2)
        error = np.log((np.maximum(followed, 0) + SHIFT) / (median + SHIFT))
        weight = seen / (spread**2 + error**2 / TAILS)
        evidence = np.nansum(weight * pull * (error + strength * pull)) + PULL_WEIGHT
        strength = np.clip(evidence / (np.nansum(weight * pull**2) + PULL_WEIGHT), 0, 1.5)
    # Errors are capped at three, where a t's have a mean size of 0.91. A silent place says nothing about widths.
    seen *= (level >= 1)[..., None]
    width = (np.nansum(seen * np.minimum(np.abs(error) / spread, 3)) / 0.91 + WIDTH_WEIGHT) / (
        seen.sum() + WIDTH_WEIGHT
    )

    factors = np.exp(width * spread[0, ..., None] * stdtrit(TAILS, LEVELS))
    quantiles = np.maximum((median[0, ..., None] + SHIFT) * factors - SHIFT, 0)
    so_far = deaths.cumulative.ffill().to_numpy()[-1] - totals[-1 - elapsed]
    quantiles[:, 0] += np.nan_to_num(so_far)[:, None]
    return np.maximum(quantiles, 0)


def forecast_weeks(
    deaths: Deaths,
    method: str = "robust",
    parameters: Parameters = PAPER,
    death_multiplier: float = 1,
    set_aside: pd.Series | None = None,
) -> Forecast:
    """Forecast every place. With ``method="paper"`` the median is the paper's projection.

    ``set_aside`` gives, by place, the last days whose counts were removed. The weeks forecast are those after them.
    """
    if method not in FORECAST_METHODS:
        raise unknown_name("method", method, FORECAST_METHODS)
    require_range("the death multiplier", death_multiplier, 0, above=True)
    if method == "paper":  # its feedback and its shares depend on actual deaths
        deaths, death_multiplier = deaths.scaled(death_multiplier), 1
    known, dates = deaths.cumulative.notna().to_numpy(), deaths.cumulative.index
    set_aside = pd.Series(0, deaths.places) if set_aside is None else set_aside[deaths.places]
    first, last = first_true(known), np.minimum(last_true(known) + set_aside.to_numpy(), len(dates) - 1)
    long_enough = known.any(axis=0) & (last - first >= FEWEST_DAYS)
    ends = pd.Series(dates[last], deaths.places)[long_enough]
    parts = []
    for saturday, group in ends.groupby(ends - pd.to_timedelta((ends.dt.day_of_week - SATURDAY) % 7, "D")):
        together = deaths[list(group.index)].between(last=group.max())
        values = _quantiles(together, method, parameters, set_aside[group.index].to_numpy())
        weeks = pd.date_range(saturday, periods=5, freq="7D")[1:]
        index = pd.MultiIndex.from_product([group.index, weeks], names=["location", "target_end_date"])
        parts.append(
            pd.DataFrame((death_multiplier * values).round(2).reshape(-1, len(LEVELS)), index, LEVELS).dropna()
        )
    done = {place for part in parts for place in part.index.unique(0)}
    reason = f"the series is too short: a forecast needs counts over at least {FEWEST_DAYS + 1} days"
    problems = {
        place: "it has no usable count in its last four weeks" if place in ends.index else reason
        for place in deaths.places
        if place not in done
    }
    if not done:
        raise InputError(f"cannot forecast {deaths.places[0]}: {problems[deaths.places[0]]}")
    return Forecast(pd.concat(parts), problems)
