"""What the robust and the renewal fit share: screen each place, fit it, and withhold what its deaths cannot tell."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
from scipy.special import ndtri

from deaths_alone._cores import on_all_cores
from deaths_alone.quality.checks import Counts, screen
from deaths_alone.quality.notices import Notice
from deaths_alone.rt.optimize import Hyperparameters
from deaths_alone.rt.results import RtEstimate
from sirdlib.deaths import Deaths
from sirdlib.errors import TOO_FEW

FEWEST_DEATHS = 12  # for any fit, and for R on a day, among the deaths that tell most about that day
WINDOW_DAYS = 21  # over which those are counted
FEWEST_DAYS, FEWEST_REPORTS = 14, 3  # less cannot tell a trend from a weekday pattern or from noise
BAND_DEVIATIONS = ndtri(0.95)  # either side of the estimate, for a 90% band
SHARES = ("infectious", "ever_infected", "ever_infected_low", "ever_infected_high")  # of the population

BATCH_PLACE_DAYS = 4_000  # few enough that the cores finish together
SECONDS_A_PLACE_DAY = 2e-5  # roughly


Result = TypeVar("Result", bound=RtEstimate)


class PlaceFit(NamedTuple):
    """One place's column of each table but ``r0``, from its first report to its last."""

    paths: dict[str, np.ndarray]
    learned: Hyperparameters


Fitter = Callable[[Counts, str, float], PlaceFit]  # of a place's counts, name and population


def why_no_fit(counts: Counts) -> str | None:
    """Return the reason that these counts cannot be fitted, if there is one."""
    reports = counts.timely.sum()
    deaths, days = counts.deaths[counts.timely].sum(), counts.lengths[counts.timely].sum()
    if days < FEWEST_DAYS or reports < FEWEST_REPORTS:
        return (
            f"the series is too short: {reports} usable reports over {days} days, "
            f"and at least {FEWEST_REPORTS} over {FEWEST_DAYS} days are needed"
        )
    if not (np.abs(counts.deaths) > 0).any():
        return "there are no new deaths"
    if deaths < FEWEST_DEATHS:
        standing = min(deaths, max(np.nansum(counts.deaths), 0))  # some may have been revised away
        return f"{TOO_FEW}: {standing:g} usable, and at least {FEWEST_DEATHS} are needed to estimate R"
    return None


def on_days(counts: Counts, first: int, values: np.ndarray, before: float) -> np.ndarray:
    """Return ``values``, which begin on day ``first``, from the first report to the last; ``before`` pads them."""
    position = np.arange(counts.days[0], counts.days[-1] + 1) - first
    return np.where(position >= 0, values[np.maximum(position, 0)], before)


def r_with_band(log_r: np.ndarray, log_r_sd: np.ndarray, counts: Counts, window_lag: int) -> dict[str, np.ndarray]:
    """Return R and its band by day; NaN without enough deaths in the window centred ``window_lag`` days later.

    Near the end the window keeps its length, so the last days are judged by the latest deaths.
    """
    days = np.arange(counts.days[0], counts.days[-1] + 1)
    until = np.minimum(days + window_lag + WINDOW_DAYS // 2, days[-1])
    log_r = np.where(counts.timely_between(counts.deaths, until - WINDOW_DAYS, until) >= FEWEST_DEATHS, log_r, np.nan)
    return {
        "r_effective": np.exp(log_r),
        "r_effective_low": np.exp(log_r - BAND_DEVIATIONS * log_r_sd),
        "r_effective_high": np.exp(log_r + BAND_DEVIATIONS * log_r_sd),
    }


def with_possible_shares(paths: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return the paths with R0 added, and with the shares blank once the whole population has been infected."""
    possible = paths["ever_infected"] < 1
    shares = {name: np.where(possible, np.minimum(paths[name], 1), np.nan) for name in SHARES if name in paths}
    return paths | shares | {"r0": paths["r_effective"] / (1 - shares["ever_infected"])}


def _notices_on_fit(ever_infected: np.ndarray, converged: bool, dates: pd.DatetimeIndex) -> list[Notice]:
    notices = []
    if not converged:
        finding, remedy = "The fit did not converge.", "Its estimates cannot be trusted."
        notices.append(Notice("not converged", dates[0], dates[-1], finding, remedy))
    if ever_infected[-1] >= 1:
        first = dates[(ever_infected >= 1).argmax()]
        finding = f"From {first:%Y-%m-%d} the fit has more infections than people."
        remedy = (
            "No shares are given from then on. The last weeks are extrapolated, and a few deaths can do this there. "
            "If it is earlier, check the population and the infection fatality ratio."
        )
        notices.append(Notice("saturated", first, dates[-1], finding, remedy))
    return notices


def _fit_batch(deaths: Deaths, fit_place: Fitter, kind: type[Result], longest_report: float) -> Result:
    dates, places = deaths.cumulative.index, deaths.cumulative.columns
    arrays = {name: np.full((len(dates), len(places)), np.nan, order="F") for name in kind._table_names()}
    learned = np.full((len(places), 2), np.nan)
    notices, problems = {}, {}
    for column, (place, people) in enumerate(zip(deaths.each(), deaths.population, strict=True)):
        if np.isnan(place.totals).all():
            problems[place.name] = "it has no counts"
            continue
        counts = screen(dates, place.totals, place.uncounted)
        too_long = counts.lengths > longest_report
        counts = replace(counts, timely=counts.timely & ~too_long)
        notices[place.name] = counts.notices
        if problem := why_no_fit(counts):
            if too_long.any():
                problem += f". This method cannot use a report for over {longest_report:g} days, but the robust one can"
            problems[place.name] = problem
            continue

        paths, hyperparameters = fit_place(counts, place.name, people)
        reported_days = slice(counts.days[0], counts.days[-1] + 1)
        for name, path in with_possible_shares(paths).items():
            arrays[name][reported_days, column] = path
        learned[column] = hyperparameters.innovation_sd, hyperparameters.noise.dispersion
        notices[place.name] += _notices_on_fit(paths["ever_infected"], hyperparameters.converged, dates[reported_days])
        if np.isnan(paths["r_effective"]).all():
            problems[place.name] = f"{TOO_FEW}: never {FEWEST_DEATHS} within three weeks, which R needs"

    return kind(
        **{name: pd.DataFrame(values, dates, places, copy=False) for name, values in arrays.items()},
        learned=pd.DataFrame(learned, places, ["shock", "dispersion"]),
        notices=notices,
        problems=problems,
    )


def fit_places(deaths: Deaths, fit_place: Fitter, kind: type[Result], longest_report: float = np.inf) -> Result:
    """Return every place's fit, as one result of the given ``kind``. Many places are shared among the cores.

    A report of more than ``longest_report`` days counts toward the total, and not toward the trend.
    """
    places = deaths.places
    size = max(BATCH_PLACE_DAYS // len(deaths.cumulative), 1)
    fit_batch = partial(_fit_batch, fit_place=fit_place, kind=kind, longest_report=longest_report)
    if len(places) <= size:
        return fit_batch(deaths)
    batches = [deaths[places[first : first + size]] for first in range(0, len(places), size)]
    parts = on_all_cores(fit_batch, batches, "Fitting", SECONDS_A_PLACE_DAY * deaths.cumulative.size)

    def joined(name: str) -> pd.DataFrame:
        """Return the batches' tables as one array, since ``concat`` would leave a slow block for each."""
        values = np.hstack([getattr(part, name).to_numpy() for part in parts])
        return pd.DataFrame(values, deaths.cumulative.index, deaths.cumulative.columns, copy=False)

    return kind(
        **{name: joined(name) for name in kind._table_names()},
        learned=pd.concat([part.learned for part in parts]),
        notices={place: found for part in parts for place, found in part.notices.items()},
        problems={place: problem for part in parts for place, problem in part.problems.items()},
    )
