"""Check one place's deaths and a model, and lay them out for the compiled code."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sirdlib.deaths import DAY, Date, Deaths, as_date, check_deaths
from sirdlib.errors import InputError, require_type
from sirdlib.johndrow import kernel
from sirdlib.johndrow.model import Model

EARLIEST_BEFORE = 60 * DAY  # about the paper's span from 1 January to its states' first deaths
QUANTITIES = ("infections", "deaths", "ever_infected", "r_effective")


@dataclass(frozen=True, eq=False)
class Setup:
    """A ``problem`` for the compiled code, with its ``place``, its days' ``dates`` and its parameters' ``names``."""

    place: str
    dates: pd.DatetimeIndex
    names: list[str]
    problem: kernel.Problem

    def paths(self, draws: np.ndarray, days: int, quantities: Sequence[str] = QUANTITIES) -> dict[str, pd.DataFrame]:
        """Return a table of the first ``days`` days for each quantity, with a column for each row of ``draws``.

        Effective R is R0 S before the first change point, and R0 S φ / η after each: the paper's ρ, equation (5.1).
        """
        problem = self.problem
        new = kernel.infections_by_row(draws, problem.population, problem.changes, days)
        first_person = np.where(np.arange(days) >= draws[:, [kernel.T0]], 1 / problem.population, 0)
        ever_infected = first_person + np.cumsum(new, axis=1)
        period = np.searchsorted(problem.changes, np.arange(days), side="right")
        formulas = {
            "infections": lambda: new * problem.population,
            "deaths": lambda: np.array([kernel.deaths_from(row, problem) for row in new]),
            "ever_infected": lambda: ever_infected,
            "r_effective": lambda: self.r0_by_period(draws)[:, period] * (1 - ever_infected),
        }
        dates = pd.date_range(self.dates[0], periods=days)
        return {name: pd.DataFrame(formulas[name]().T, dates, copy=False) for name in quantities}

    def r0_by_period(self, draws: np.ndarray) -> np.ndarray:
        """Return, for each row of ``draws``, R0 and then R0 φ / η for each change point."""
        r0 = draws[:, kernel.R0]
        changes = range(len(self.problem.changes))
        later = [r0 * draws[:, kernel.phi_at(change)] / draws[:, kernel.eta_at(change)] for change in changes]
        return np.column_stack([r0, *later])


def _daily_counts(deaths: Deaths) -> pd.Series:
    place = deaths.place
    if np.isnan(deaths.population[place]):
        raise InputError(f"the population of {place} is not known")
    daily = deaths.daily[place]
    none_so_far = (deaths.cumulative[place] == 0) & ~deaths.gaps[place]
    daily = daily.mask(none_so_far, 0)
    if (daily < 0).any():
        raise InputError(
            f"{place} has negative daily deaths on {daily.index[daily < 0][0]:%Y-%m-%d}; "
            "correct the total, or set that day's to NaN to leave it out"
        )
    if not (daily > 0).any():
        raise InputError(f"{place} has no daily deaths to fit")
    return daily


def _change_dates(interventions: Date | Sequence[Date], dates: pd.DatetimeIndex) -> list[pd.Timestamp]:
    given = interventions if np.ndim(interventions) else [interventions]
    changes = sorted(as_date(date, "interventions") for date in given)
    if not changes or len(set(changes)) < len(changes):
        raise InputError("give at least one intervention date, and each only once")
    for change in changes:
        if change == dates[-1]:
            raise InputError(f"the intervention on {change:%Y-%m-%d} must come before the last day of the data")
        if not dates[0] <= change < dates[-1]:
            raise InputError(
                f"the intervention on {change:%Y-%m-%d} is outside the data, "
                f"which run from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"
            )
    return changes


def _bounds(model: Model, latest_t0: int, change_points: int) -> dict[str, tuple[float, float]]:
    """Return the prior's bounds by name, in the order of the kernel's parameter vector."""
    prior = model.prior
    bounds = {"t0": (1, latest_t0), "r0": prior.r0, "infectious_days": prior.infectious_days}
    for number in range(1, change_points + 1):
        suffix = "" if number == 1 else f"_{number}"
        bounds[f"phi{suffix}"] = prior.phi
        bounds[f"eta{suffix}"] = prior.eta
    if model.overdispersed:
        bounds["log_size"] = tuple(np.log(prior.size))
    return bounds


def prepare(deaths: Deaths, interventions: Date | Sequence[Date], model: Model) -> Setup:
    """Return the setup for one fit. The arguments are those of ``fit``."""
    check_deaths(deaths)
    require_type("model", model, Model)
    daily = _daily_counts(deaths)
    changes = _change_dates(interventions, daily.index)
    total = deaths.cumulative[deaths.place]
    first_death = total.index[total > 0][0]
    earliest = as_date(model.prior.earliest or min(first_death, changes[0]) - EARLIEST_BEFORE)
    if earliest >= first_death - DAY:
        raise InputError(f"the prior's earliest infection must precede the first death, {first_death:%Y-%m-%d}")

    dates = pd.date_range(earliest - DAY, daily.index[-1])  # as in the paper, the earliest day is day 1
    before_the_series = 0 if total.iloc[0] == 0 else np.nan
    bounds = _bounds(model, (first_death - earliest).days, len(changes))
    problem = kernel.Problem(
        deaths=np.array(daily.reindex(dates, fill_value=before_the_series), dtype=float),
        death_by_lag=model.delta * model.delay,
        population=float(deaths.population[deaths.place]),
        changes=np.array([(change - dates[0]).days for change in changes], dtype=float),
        low=np.array([low for low, _ in bounds.values()], dtype=float),
        high=np.array([high for _, high in bounds.values()], dtype=float),
        overdispersed=bool(model.overdispersed),
    )
    return Setup(deaths.place, dates, list(bounds), problem)
