"""Run the model with the recovered contact rate, then on into the future with feedback (section 5)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from sirdlib.data.deaths import Deaths
from sirdlib.errors import require_range, unknown_name
from sirdlib.sird.inversion import Inversion, invert
from sirdlib.sird.model import PAPER, Parameters, State, step


@dataclass(frozen=True, eq=False)
class Projection:
    """Simulated paths, with dates down the side and a column for each place or scenario.

    ``cumulative`` and ``daily`` are deaths per million; ``susceptible`` and ``infectious`` are shares.
    """

    cumulative: pd.DataFrame
    daily: pd.DataFrame
    susceptible: pd.DataFrame
    infectious: pd.DataFrame
    r0: pd.DataFrame

    @property
    def ever_infected(self) -> pd.DataFrame:
        return 1 - self.susceptible

    @classmethod
    def side_by_side(cls, runs: Mapping[Any, "Projection"]) -> "Projection":
        """Projections of one column each, as the labelled columns of one."""
        return cls(
            *(
                pd.DataFrame({label: getattr(run, path.name).iloc[:, 0] for label, run in runs.items()})
                for path in fields(cls)
            )
        )


def project(inversion: Inversion, days: int = 90, *, alpha: float | None = None, r0: float | None = None) -> Projection:
    """Simulate each place from its first estimate to ``days`` after the last date of the inversion.

    Up to a place's "today" the model uses the recovered R0. After it, R0 is today's value times
    exp(-α (d - d_today)), where d is simulated daily deaths per million (Cochrane 2020).

    Parameters
    ----------
    alpha
        α, if not the inversion's own. 0 holds R0 constant.
    r0
        A level of R0 to use after today in place of today's, to ask what reopening would do.
    """
    parameters = inversion.parameters if alpha is None else replace(inversion.parameters, alpha=alpha)
    require_range("days", days, 0)
    if r0 is not None:
        require_range("r0", r0, 0)
    start, column = inversion.r0.notna().to_numpy().argmax(axis=0), np.arange(inversion.r0.shape[1])
    # As in the paper, nobody has yet died or recovered on the first day.
    smoothed = inversion.smoothed.to_numpy()
    infectious = inversion.infectious.to_numpy()[start, column]
    resolving = smoothed[start + 1, column] / 1e6 / (parameters.delta * parameters.theta)
    initial = State(1 - infectious - resolving, infectious, resolving, 0 * infectious, 0 * infectious)
    return run_forward(initial, smoothed[start, column], inversion.r0, days, parameters, r0)


def run_forward(
    initial: State,
    initial_daily: np.ndarray,
    known_r0: pd.DataFrame,
    days: int,
    parameters: Parameters,
    later_r0: float | None = None,
) -> Projection:
    """Start each place on its first day in ``known_r0``, and let feedback take over after its last."""
    places, dates = known_r0.columns, pd.date_range(known_r0.index[0], periods=len(known_r0) + days)
    recovered = known_r0.reindex(dates).to_numpy()
    start = np.isfinite(recovered).argmax(axis=0)
    state, paths = State(*np.full_like(initial, np.nan)), np.empty((5, len(dates), len(places)))
    daily = anchor_daily = anchor_r0 = np.full(len(places), np.nan)
    for day, r0 in enumerate(recovered):
        state = State(*np.where(day == start, initial, state))
        daily = np.where(day == start, initial_daily, daily)
        known = np.isfinite(r0)
        anchor_r0 = np.where(known, r0 if later_r0 is None else later_r0, anchor_r0)
        anchor_daily = np.where(known, daily, anchor_daily)
        feedback = np.exp(np.minimum(-parameters.alpha * (daily - anchor_daily), 50))
        current_r0 = np.where(known, r0, anchor_r0 * feedback)
        paths[:, day] = 1e6 * state.dead, daily, state.susceptible, state.infectious, current_r0
        following = step(state, parameters.gamma * current_r0, parameters)
        state, daily = following, 1e6 * (following.dead - state.dead)
    return Projection(*(pd.DataFrame(path, dates, places) for path in paths))


def fan(deaths: Deaths, days: int = 90, *, vintages: int = 7, parameters: Parameters = PAPER) -> Projection:
    """One place's projection as made on each of its last ``vintages`` days, oldest first."""
    require_range("vintages", vintages, 1, len(deaths.cumulative))
    place, last_days = deaths[deaths.place], deaths.cumulative.index[-vintages:]
    return Projection.side_by_side(
        {
            last: project(invert(place.between(last=last), parameters), days + (last_days[-1] - last).days)
            for last in last_days
        }
    )


def sensitivity(
    deaths: Deaths, name: str, values: Sequence[float], days: int = 90, *, parameters: Parameters = PAPER
) -> Projection:
    """One place, inverted and projected afresh for each value of the parameter ``name``."""
    if name not in vars(parameters):
        raise unknown_name("parameter", name, vars(parameters))
    place = deaths[deaths.place]
    return Projection.side_by_side(
        {value: project(invert(place, replace(parameters, **{name: value})), days) for value in values}
    )


def estimate_alpha(inversion: Inversion) -> pd.Series:
    """α by place: minus the least-squares slope of log R0 on smoothed daily deaths per million."""
    log_r0 = np.log(inversion.r0)
    daily = inversion.smoothed.reindex(log_r0.index).where(log_r0.notna())
    centred = daily - daily.mean()
    return (-(centred * log_r0).sum(min_count=3) / (centred**2).sum()).rename("alpha")
