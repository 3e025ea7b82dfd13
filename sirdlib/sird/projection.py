"""Run the model with the recovered contact rate, then on into the future with feedback (sections 5.2 and 5.3)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from sirdlib._chart import Axes, chart_of_table
from sirdlib._result import Finding, Result, brief
from sirdlib.deaths import MILLION, Deaths, check_deaths, first_true, on_rows
from sirdlib.errors import InputError, require_range, require_type, require_whole, unknown_name
from sirdlib.sird._irregular import warn_of_gaps, warn_of_late_start
from sirdlib.sird.inversion import Inversion, invert_or_raise
from sirdlib.sird.model import PAPER, Parameters, State, state_from, step

LARGEST_EXPONENT = 50  # keeps the feedback finite; by then everyone is infected in a day anyway
FROM_INVERT = "it is what sirdlib.invert(deaths) returns"
FEWEST_DAYS_FOR_ALPHA = 3  # a line passes through any two


@dataclass(frozen=True, eq=False, repr=False)
class Projection(Result):
    """Simulated paths, with dates down the side and a column for each place or scenario.

    Attributes
    ----------
    cumulative, daily
        Deaths per million.
    susceptible, infectious
        Shares of the population.
    r0
        The basic reproduction number on each day.
    """

    cumulative: pd.DataFrame
    daily: pd.DataFrame
    susceptible: pd.DataFrame
    infectious: pd.DataFrame
    r0: pd.DataFrame

    @property
    def ever_infected(self) -> pd.DataFrame:
        """The share no longer susceptible."""
        return 1 - self.susceptible

    def summary(self) -> pd.DataFrame:
        """Return ``deaths_per_million``, the share ``ever_infected`` and ``r0`` on the last day, for each column."""
        tables = {"deaths_per_million": self.cumulative, "ever_infected": self.ever_infected, "r0": self.r0}
        return pd.DataFrame({name: table.iloc[-1] for name, table in tables.items()})

    def _finding(self) -> Finding:
        table, last = self.summary() * [1, 100, 1], brief(self.cumulative.index[-1])
        tolls = table.deaths_per_million
        if tolls.count() == 1:
            table, tolls = table.dropna(), tolls.dropna()
            infected = table.ever_infected.iloc[0]
            return Finding(
                f"Projected by {last}: {tolls.iloc[0]:,.0f} deaths per million, and {infected:.2g}% infected."
            )
        sentence = f"Projected by {last}: {tolls.min():,.0f} to {tolls.max():,.0f} deaths per million."
        return Finding(sentence, table.set_axis(["Deaths per million", "% ever infected", "R0"], axis=1))

    def plot(self, quantity: str = "daily", place: Any = None, *, ax: Axes | None = None) -> Axes:
        """Draw one table, and return the axes, as :meth:`Inversion.plot` does. ``place`` is a column's label."""
        return chart_of_table(self, quantity, place)(ax)

    @classmethod
    def side_by_side(cls, runs: Mapping[Any, Projection]) -> Projection:
        """Return projections of one column each, as the labelled columns of one."""
        tables = {}
        for path in fields(cls):
            columns = {label: getattr(run, path.name).iloc[:, 0] for label, run in runs.items()}
            tables[path.name] = pd.DataFrame(columns)
        return cls(**tables)


def with_feedback(r0_today: np.ndarray, daily_today: np.ndarray, daily: np.ndarray, alpha: float) -> np.ndarray:
    """Return R0 under Cochrane's (2020) rule, by which people take more care as deaths rise::

        R0(t) = R0(today) exp(-α [d(t) - d(today)])

    where d is daily deaths per million.
    """
    return r0_today * np.exp(np.minimum(-alpha * (daily - daily_today), LARGEST_EXPONENT))


def project(inversion: Inversion, days: int = 90, *, alpha: float | None = None, r0: float | None = None) -> Projection:
    """Return each place's simulated epidemic, from its first estimate onwards and NaN before.

    Up to a place's "today" the model uses the recovered R0. After it, R0 follows the simulated deaths by
    :func:`~sirdlib.sird.projection.with_feedback`.

    Parameters
    ----------
    inversion
        What :func:`~sirdlib.invert` found.
    days
        How far to run after the inversion's last date.
    alpha
        α, if not the inversion's own. 0 holds R0 constant.
    r0
        A level of R0 to use after today in place of today's, to ask what reopening would do. Feedback then acts
        on it, unless α is 0.

    Examples
    --------
    >>> epidemic = sirdlib.simulate([0.5] * 30 + [0.15] * 50)  # a lockdown takes R0 from 2.5 to 0.75
    >>> deaths = sirdlib.Deaths.of("Somewhere", 5e6 * epidemic.dead, population=5e6)
    >>> sirdlib.project(sirdlib.invert(deaths), days=60)
    Projected by 30 May 2020: 1,019 deaths per million, and 10% infected.
    """
    require_type("inversion", inversion, Inversion, FROM_INVERT)
    parameters = inversion.parameters if alpha is None else replace(inversion.parameters, alpha=alpha)
    days = require_whole("days", days, 0)
    if r0 is not None:
        require_range("r0", r0, 0)
    start = first_true(inversion.r0.notna().to_numpy())
    # As in the paper, nobody has yet died or recovered on the first day, unless the series starts late.
    dead = inversion.deaths_before.reindex(inversion.r0.columns, fill_value=0).to_numpy() / MILLION
    initial = state_from(
        infectious=on_rows(inversion.infectious, start),
        resolving=on_rows(inversion.smoothed, start + 1) / MILLION / (parameters.delta * parameters.theta),
        resolved=dead / parameters.delta,
        delta=parameters.delta,
    )
    return run_forward(initial, on_rows(inversion.smoothed, start), inversion.r0, days, parameters, r0)


def run_forward(
    initial: State,
    initial_daily: np.ndarray,
    known_r0: pd.DataFrame,
    days: int,
    parameters: Parameters,
    later_r0: float | None = None,
) -> Projection:
    """Return each place's run from its first day in ``known_r0``, with feedback after its last."""
    places = known_r0.columns
    dates = pd.date_range(known_r0.index[0], periods=len(known_r0) + days)
    recovered_r0 = known_r0.reindex(dates).to_numpy()
    has_estimate = np.isfinite(recovered_r0)
    start = first_true(has_estimate)
    first_days = set(start.tolist())
    start = np.where(has_estimate.any(axis=0), start, -1)  # a place with no estimate never starts
    paths = {path.name: np.full(recovered_r0.shape, np.nan) for path in fields(Projection)}

    # All places move together, one day at a time. Each is NaN until its own first day.
    state = State(*np.full_like(initial, np.nan))
    daily = daily_today = r0_today = np.full(len(places), np.nan)
    for day in range(min(first_days), len(dates)):
        if day in first_days:
            state = State._make(np.where(day == start, initial, state))
            daily = np.where(day == start, initial_daily, daily)

        recovered, known = recovered_r0[day], has_estimate[day]
        if day < len(known_r0):  # "today" moves on for as long as there are estimates
            r0_today = np.where(known, recovered if later_r0 is None else later_r0, r0_today)
            daily_today = np.where(known, daily, daily_today)
        r0 = np.where(known, recovered, with_feedback(r0_today, daily_today, daily, parameters.alpha))

        paths["cumulative"][day] = MILLION * state.dead
        paths["daily"][day] = daily
        paths["susceptible"][day] = state.susceptible
        paths["infectious"][day] = state.infectious
        paths["r0"][day] = r0

        tomorrow = step(state, parameters.gamma * r0, parameters)
        daily = MILLION * (tomorrow.dead - state.dead)
        state = tomorrow
    return Projection(**{name: pd.DataFrame(path, dates, places) for name, path in paths.items()})


def fan(deaths: Deaths, days: int = 90, *, vintages: int = 7, parameters: Parameters = PAPER) -> Projection:
    """Return one place's projection as it would have been made on each of its last days (section 5.3).

    There is a column for each of the last ``vintages`` days of data, oldest first. The newest runs for ``days``, as in
    :func:`~sirdlib.project`, and the others end on the same date.
    """
    check_deaths(deaths)
    require_type("parameters", parameters, Parameters)
    days, vintages = require_whole("days", days, 0), require_whole("vintages", vintages, 1, len(deaths.cumulative))
    place, last_days = deaths[deaths.place], deaths.cumulative.index[-vintages:]
    warn_of_gaps(place)
    warn_of_late_start(place)
    runs = {}
    for last in last_days:
        days_older = (last_days[-1] - last).days
        known_then = place.filled().between(last=last)
        runs[last] = project(invert_or_raise(known_then, parameters), days + days_older)
    return Projection.side_by_side(runs)


def sensitivity(
    deaths: Deaths, name: str, values: Sequence[float], days: int = 90, *, parameters: Parameters = PAPER
) -> Projection:
    """Return one place's projection, from a fresh inversion for each value of one parameter (section 5.2).

    ``name`` is a field of :class:`~sirdlib.Parameters`, and there is a column for each of its ``values``.
    ``days`` is as in :func:`~sirdlib.project`.
    """
    check_deaths(deaths)
    require_type("parameters", parameters, Parameters)
    name = "delta" if name == "ifr" else name
    if not pd.api.types.is_list_like(values):
        raise InputError(f"values must be a list of the values to try, not {values!r}")
    if name not in vars(parameters):
        raise unknown_name("parameter", name, vars(parameters))
    place = deaths[deaths.place]
    warn_of_gaps(place)
    warn_of_late_start(place)
    runs = {value: project(invert_or_raise(place, replace(parameters, **{name: value})), days) for value in values}
    return Projection.side_by_side(runs)


def estimate_alpha(inversion: Inversion) -> pd.Series:
    """Return α, the strength of the feedback, by place: by least squares on smoothed daily deaths per million, d::

        log R0(t) = constant - α d(t) + error

    It is NaN for a place with fewer than three estimates.
    """
    require_type("inversion", inversion, Inversion, FROM_INVERT)
    log_r0 = np.log(inversion.r0)
    daily = inversion.smoothed.reindex(log_r0.index).where(log_r0.notna())
    centred = daily - daily.mean()
    slope = (centred * log_r0).sum(min_count=FEWEST_DAYS_FOR_ALPHA) / (centred**2).sum()
    return (-slope).rename("alpha")
