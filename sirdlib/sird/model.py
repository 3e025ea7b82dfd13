"""The five-state model: susceptible, infectious, resolving, dead, recovered, as population shares."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sirdlib.errors import InputError, require_range


@dataclass(frozen=True)
class Parameters:
    """The constants of Fernández-Villaverde and Jones (2022), section 5.

    Attributes
    ----------
    gamma
        γ, the share of the infectious who stop being so each day.
    theta
        θ, the share of resolving cases that end each day.
    delta
        δ, the share of infections that end in death.
    alpha
        α, the fall in log R0 when daily deaths rise by one per million. Used only in projections.
    """

    gamma: float = 0.2
    theta: float = 0.1
    delta: float = 0.01
    alpha: float = 0.05

    def __post_init__(self) -> None:
        for name in ("gamma", "theta", "delta"):
            require_range(name, getattr(self, name), 0, 1, above=True)
        require_range("alpha", self.alpha, 0)


PAPER = Parameters()


class State(NamedTuple):
    """Shares of the population, for one place or an array of them."""

    susceptible: np.ndarray
    infectious: np.ndarray
    resolving: np.ndarray
    dead: np.ndarray
    recovered: np.ndarray


def step(state: State, beta: np.ndarray, parameters: Parameters) -> State:
    """One day of equations (1) to (5). No more people can be infected than are susceptible."""
    infected = np.minimum(beta * state.infectious, 1) * state.susceptible
    no_longer_infectious = parameters.gamma * state.infectious
    resolved = parameters.theta * state.resolving
    return State(
        state.susceptible - infected,
        state.infectious + infected - no_longer_infectious,
        state.resolving + no_longer_infectious - resolved,
        state.dead + parameters.delta * resolved,
        state.recovered + (1 - parameters.delta) * resolved,
    )


def simulate(
    beta: ArrayLike,
    days: int | None = None,
    *,
    infectious: float = 1e-5,
    parameters: Parameters = PAPER,
    start: str = "2020-01-22",
) -> pd.DataFrame:
    """Run the model forward from a population in which nobody is immune.

    Returns the five shares by date, with ``daily_deaths`` (a share), ``beta`` and ``r_effective``.

    Parameters
    ----------
    beta
        β, contacts a day that would infect a susceptible person: one number, or one for each day.
    days
        How long to run. Needed only when ``beta`` is one number.
    infectious
        The share infectious on the first day.
    """
    require_range("beta", beta, 0)
    require_range("the share infectious", infectious, 0, 1)
    path = np.asarray(beta, dtype=float)
    if path.ndim == 0 and days is not None:
        require_range("days", days, 1)
        path = np.full(days, path)
    if path.ndim != 1 or path.size == 0 or days not in (None, len(path)):
        raise InputError("give one beta and a number of days, or one beta for each day")
    states = [State(*np.array([1 - infectious, infectious, 0, 0, 0]))]
    for rate in path[:-1]:
        states.append(step(states[-1], rate, parameters))
    table = pd.DataFrame(states, index=pd.date_range(start, periods=len(path), name="date"))
    return table.assign(
        daily_deaths=parameters.delta * parameters.theta * table.resolving.shift(fill_value=0),
        beta=path,
        r_effective=path / parameters.gamma * table.susceptible,
    )
