"""From deaths, and perhaps cases, to a forecast: the steps in order."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from deaths_alone.forecasting import cases as by_cases
from deaths_alone.forecasting import intervals, shrinkage
from deaths_alone.forecasting.hindcast import Hindcasts, run_hindcasts
from deaths_alone.forecasting.hubverse import HORIZONS, LEVELS, saturday_up_to
from deaths_alone.forecasting.point import DAYS_FORECAST, Forecaster, paper_forecast, sird_extension, trend_forecast
from deaths_alone.forecasting.results import Forecast
from deaths_alone.quality.notices import Notice, merged
from deaths_alone.rt.batch import FEWEST_DAYS
from sirdlib.deaths import DAY, WEEK, Deaths, first_true, last_true
from sirdlib.errors import InputError, require_range, unknown_name
from sirdlib.sird.model import PAPER, Parameters

FORECAST_METHODS = ("robust", "paper")
LONGEST_LAG = 4 * WEEK  # from a place's last report to the first week; any more, and it is left out
STALE_CASES = 2 * WEEK  # before the last date


@dataclass(frozen=True)
class Recipe:
    """The ingredients beyond a place's own deaths. The book leaves out each in turn, to show what it is worth.

    Attributes
    ----------
    pull
        Whether a place's gap from the others is expected to close.
    veto
        Whether a place drops the pooling where that would have spoiled its own hindcasts.
    drift
        Whether an error that all places' cases share is allowed for.
    case_weight
        Of the deaths that cases imply, against the trend in deaths, in logs.
    delays
        Mean days from a case's report to a death's: the usual one, and others to try.
    """

    pull: bool = True
    veto: bool = True
    drift: bool = True
    case_weight: float = 0.75
    delays: tuple[float, ...] = (20, 17, 14, 11, 8, 5)


OURS = Recipe()
UNPOOLED = Recipe(pull=False, drift=False)


@dataclass(frozen=True, eq=False)
class Prepared:
    """The slow part of a forecast, which owes nothing to the ``Recipe``.

    ``deaths`` holds the places that can be forecast, up to the last date, and ``ends`` each one's last report.
    """

    deaths: Deaths
    ends: pd.Series
    saturday: pd.Timestamp
    made: Hindcasts
    problems: dict[str, str]

    def of(self, places: list[str]) -> "Prepared":
        """Return the part that concerns these places, without any problems."""
        columns = self.deaths.cumulative.columns.get_indexer(places)
        return Prepared(self.deaths[places], self.ends[places], self.saturday, self.made.of(columns), {})

    @cached_property
    def _rows(self) -> pd.MultiIndex:
        weeks = self.saturday + pd.to_timedelta(WEEK * HORIZONS, "D")
        return pd.MultiIndex.from_product([self.deaths.places, weeks], names=["location", "target_end_date"])

    def table(self, values: np.ndarray) -> pd.DataFrame:
        """Return quantiles given by place, horizon and level as a table with a row for each place and week."""
        return pd.DataFrame(values.reshape(-1, len(LEVELS)), self._rows.copy(), LEVELS)


class Cases(NamedTuple):
    """The cases of the prepared places: their ``signal``, whether each is ``usable``, and a notice where it is not."""

    signal: by_cases.Signal
    usable: np.ndarray
    fallbacks: dict[str, list[Notice]]


@dataclass(frozen=True, eq=False, repr=False)
class PooledForecast(Forecast):
    """A forecast with its ``notices``, the places that it made ``with_cases``, and their mean ``delay`` in days."""

    notices: dict[str, list[Notice]]
    with_cases: list[str]
    delay: float | None


def forecaster_for(method: str, parameters: Parameters = PAPER) -> Forecaster:
    """Return the function that makes a method's point forecasts."""
    if method not in FORECAST_METHODS:
        raise unknown_name("method", method, FORECAST_METHODS)
    if method == "paper":
        return partial(paper_forecast, parameters=parameters)
    return partial(trend_forecast, extend=partial(sird_extension, parameters=parameters))


def _require_some(places: list[str], problems: dict[str, str]) -> None:
    if len(problems) == len(places):
        raise InputError(f"cannot forecast {places[0]}: {problems[places[0]]}")


def prepare(
    deaths: Deaths,
    forecaster: Forecaster,
    set_aside: pd.Series | None = None,
    saturday: pd.Timestamp | None = None,
    *,
    share: bool = False,
) -> Prepared:
    """Return the weeks, the places and their hindcasts. ``share`` is as in ``run_hindcasts``."""
    known, dates = deaths.cumulative.notna().to_numpy(), deaths.cumulative.index
    unused = 0 if set_aside is None else set_aside[deaths.places].to_numpy()
    first, last = first_true(known), np.minimum(last_true(known) + unused, len(dates) - 1)
    ends = pd.Series(dates[last], deaths.places)
    too_short = ~known.any(axis=0) | (last - first < FEWEST_DAYS)
    reason = f"the series is too short: a forecast needs counts over at least {FEWEST_DAYS + 1} days"
    problems = dict.fromkeys(ends.index[too_short], reason)
    _require_some(deaths.places, problems)

    today = ends[~too_short].max()
    saturday = saturday or saturday_up_to(today)
    for place, end in ends[~too_short & (ends < saturday - LONGEST_LAG * DAY)].items():
        problems[place] = f"its counts end on {end:%Y-%m-%d}, over four weeks before the weeks that are forecast"
    _require_some(deaths.places, problems)

    ends = ends.drop(list(problems))
    usable = deaths[list(ends.index)].between(last=today)
    made = run_hindcasts(usable, saturday, forecaster, (ends >= today - WEEK * DAY).to_numpy(), share=share)
    silent = np.isnan(made.weeks[0]).any(axis=1)
    problems |= dict.fromkeys(ends.index[silent], "it has no usable count in its last four weeks")
    _require_some(deaths.places, problems)
    return replace(Prepared(usable, ends, saturday, made, {}).of(list(ends.index[~silent])), problems=problems)


def _why_no_cases(cases: np.ndarray, deaths: np.ndarray, dates: pd.DatetimeIndex, today: pd.Timestamp) -> str | None:
    """Return the reason that one place's daily cases cannot be used, if there is one."""
    days = np.flatnonzero(np.isfinite(cases))
    if not len(days):
        return "There are no cases"
    if dates[days[-1]] < today - STALE_CASES * DAY:
        return f"The last usable count of cases is from {dates[days[-1]]:%Y-%m-%d}"
    recent = days[days < len(deaths)][-by_cases.RATIO_WEEKS * WEEK :]
    if np.isfinite(deaths[recent]).sum() < by_cases.FEWEST_DAYS:
        return "There are under three weeks with both cases and deaths"
    if cases[recent].sum() < max(np.nansum(deaths[recent]), by_cases.FEW_CASES):
        return "The cases are too few"
    return None


def cases_for(prepared: Prepared, cases: Deaths) -> Cases:
    """Return the cases, screened and laid beside the deaths. This too owes nothing to the ``Recipe``."""
    deaths, today = prepared.deaths, prepared.deaths.cumulative.index[-1]
    last = min(max(today, cases.cumulative.index[-1]), prepared.saturday + DAYS_FORECAST * DAY)  # cases may run on
    dates = pd.date_range(deaths.cumulative.index[0], last)
    case_rates = by_cases.since_the_first(by_cases.daily_rates(cases.on(dates, deaths.places)))
    death_rates = by_cases.daily_rates(deaths)
    fallbacks = {}
    for column, place in enumerate(deaths.places):
        if reason := _why_no_cases(case_rates[:, column], death_rates[:, column], dates, today):
            fallbacks[place] = [Notice("no cases", today, today, f"{reason}.", "The forecast is from deaths alone.")]
    signal = by_cases.Signal(case_rates, death_rates, (prepared.saturday - dates[0]).days, len(prepared.made.weeks))
    return Cases(signal, np.array([place not in fallbacks for place in deaths.places]), fallbacks)


def _from_deaths(prepared: Prepared, places: np.ndarray, recipe: Recipe) -> Hindcasts:
    """Return the pooled hindcasts of some places, from deaths alone."""
    made = prepared.made.of(places)
    gaps = shrinkage.gaps_in_death_rate(made, prepared.deaths.population.to_numpy()[places])
    return shrinkage.pooled(made, gaps * recipe.pull, veto=recipe.veto)


def _with_cases(
    prepared: Prepared, places: np.ndarray, signal: by_cases.Signal, recipe: Recipe
) -> tuple[Hindcasts, float]:
    """Return the pooled hindcasts of places that all have cases, and the delay that was used."""
    made, weight = prepared.made.of(places), recipe.case_weight
    delay = signal.best_delay(places[made.has_say[0, :, 0]], recipe.delays)
    lead = signal.lead(delay).of(places)

    blend = (lead.weeks + 0.5) ** weight * (made.weeks + 0.5) ** (1 - weight) - 0.5
    gaps = shrinkage.gaps_in_ratio(made, lead)
    gaps += (1 - weight) * shrinkage.gaps_in_death_rate(made, prepared.deaths.population.to_numpy()[places])
    blended = replace(made, weeks=np.maximum(blend, 0))
    made = shrinkage.pooled(
        blended, gaps * recipe.pull, shrinkage.PULL_WITH_CASES, drift=recipe.drift, veto=recipe.veto
    )
    return made, delay


def quantiles_together(
    prepared: Prepared, places: np.ndarray, cases: Cases | None, recipe: Recipe
) -> tuple[np.ndarray, float | None]:
    """Return the quantiles at these positions by place, horizon and level; and the delay, if any place used cases."""
    led = np.zeros(len(places), bool) if cases is None else cases.usable[places]
    values, delay = np.empty((len(places), len(HORIZONS), len(LEVELS))), None
    if not led.all():
        values[:] = intervals.quantiles(_from_deaths(prepared, places, recipe))
    if cases is not None and led.any():
        made, delay = _with_cases(prepared, places[led], cases.signal, recipe)
        values[led] = intervals.quantiles(made)
    return values, delay


def _notices_on_ends(prepared: Prepared) -> dict[str, list[Notice]]:
    saturday, remedy = prepared.saturday, "It is forecast for the same weeks as the rest, with wider ranges."
    early = prepared.ends[(prepared.ends < saturday) & (prepared.ends < prepared.ends.max())]
    return {
        place: [Notice("ends early", end, saturday, f"Its counts end on {end:%Y-%m-%d}.", remedy)]
        for place, end in early.items()
    }


def finish(prepared: Prepared, cases: Deaths | None = None, recipe: Recipe = OURS) -> PooledForecast:
    """Return the forecast, after pooling the places, bringing in any cases and calibrating the intervals."""
    places, notices = prepared.deaths.cumulative.columns, _notices_on_ends(prepared)
    screened, with_cases = None, []
    if cases is not None:
        screened = cases_for(prepared, cases)
        notices, with_cases = merged(notices, screened.fallbacks), list(places[screened.usable])
    values, delay = quantiles_together(prepared, np.arange(len(places)), screened, recipe)
    return PooledForecast(prepared.table(values), prepared.problems, notices, with_cases, delay)


def forecast_weeks(
    deaths: Deaths,
    method: str = "robust",
    parameters: Parameters = PAPER,
    death_multiplier: float = 1,
    set_aside: pd.Series | None = None,
    *,
    cases: Deaths | None = None,
    saturday: pd.Timestamp | None = None,
) -> PooledForecast:
    """Return every place's forecast. With ``method="paper"`` the median is the paper's projection.

    ``set_aside`` gives, by place, the last days whose counts were removed. ``cases`` are running totals, like
    the deaths. The four weeks begin after ``saturday``: by default, the last one that any place's counts reach.
    """
    forecaster, recipe = forecaster_for(method, parameters), OURS
    require_range("the death multiplier", death_multiplier, 0, above=True)
    if method == "paper":  # its feedback and its shares depend on actual deaths
        deaths, death_multiplier, recipe = deaths.scaled(death_multiplier), 1, UNPOOLED
    prepared = prepare(deaths, forecaster, set_aside, saturday, share=method != "paper")  # which needs no fits
    made = finish(prepared, cases, recipe)
    return replace(made, quantiles=(death_multiplier * made.quantiles).round(2))
