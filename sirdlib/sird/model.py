"""The five-state model: susceptible, infectious, resolving, dead, recovered, as population shares (section 3)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sirdlib.deaths import as_date
from sirdlib.errors import InputError, accepts_ifr, require_range, require_type, require_whole

START = "2020-01-22"


@accepts_ifr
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
        δ, the infection fatality ratio: the share of infections that end in death. The keyword ``ifr`` replaces it.
    alpha
        α, the fall in log R0 when daily deaths rise by one per million. Used only in projections.
    """

    gamma: float = 0.2
    theta: float = 0.1
    delta: float = 0.01
    alpha: float = 0.05

    def __post_init__(self) -> None:
        for name, value in {"gamma": self.gamma, "theta": self.theta, "ifr or delta": self.delta}.items():
            require_range(name, value, 0, 1, above=True)
        require_range("alpha", self.alpha, 0)

    ifr = property(lambda self: self.delta, doc="δ, by the field's name for it.")


PAPER = Parameters()


class State(NamedTuple):
    """Shares of the population, for one place or an array of them."""

    susceptible: np.ndarray
    infectious: np.ndarray
    resolving: np.ndarray
    dead: np.ndarray
    recovered: np.ndarray


def step(state: State, beta: np.ndarray, parameters: Parameters) -> State:
    """Return the next day's state, by the paper's equations (1) to (5)::

        S(t+1) = S - β S I
        I(t+1) = I + β S I - γ I
        R(t+1) = R + γ I - θ R
        D(t+1) = D + δ θ R
        C(t+1) = C + (1 - δ) θ R

    Here R is resolving and C recovered. β I is capped at one, so that no more people are infected than are susceptible.
    """
    infected = np.minimum(beta * state.infectious, 1) * state.susceptible
    no_longer_infectious = parameters.gamma * state.infectious
    resolved = parameters.theta * state.resolving
    return State(
        susceptible=state.susceptible - infected,
        infectious=state.infectious + infected - no_longer_infectious,
        resolving=state.resolving + no_longer_infectious - resolved,
        dead=state.dead + parameters.delta * resolved,
        recovered=state.recovered + (1 - parameters.delta) * resolved,
    )


def state_from(infectious: ArrayLike, resolving: ArrayLike = 0, resolved: ArrayLike = 0, delta: float = 0) -> State:
    """Return the state with these shares, in which everyone else is susceptible and δ of the ``resolved`` have died."""
    infectious, resolving, resolved = np.broadcast_arrays(infectious, resolving, resolved)
    return State(
        susceptible=1 - infectious - resolving - resolved,
        infectious=infectious,
        resolving=resolving,
        dead=delta * resolved,
        recovered=(1 - delta) * resolved,
    )


def _beta_by_day(beta: ArrayLike, days: int | None) -> np.ndarray:
    require_range("beta", beta, 0)
    path = np.asarray(beta, dtype=float)
    if path.ndim == 0 and days is not None:
        return np.full(require_whole("days", days, 1), path)
    if path.ndim != 1 or path.size == 0 or days not in (None, len(path)):
        raise InputError("give one beta and a number of days, or one beta for each day")
    return path


def _dates(beta: ArrayLike, start: str, days: int) -> pd.DatetimeIndex:
    if isinstance(beta, pd.Series) and isinstance(beta.index, pd.DatetimeIndex) and start == START:
        if not beta.index.equals(pd.date_range(beta.index[0], periods=days)):
            raise InputError("beta needs one value for each consecutive day")
        return beta.index.rename("date")
    return pd.date_range(as_date(start, "start"), periods=days, name="date")


def simulate(
    beta: ArrayLike,
    days: int | None = None,
    *,
    infectious: float = 1e-5,
    parameters: Parameters = PAPER,
    start: str = START,
) -> pd.DataFrame:
    """Return an epidemic, by repeating :func:`~sirdlib.sird.model.step` from a population in which nobody is immune.

    Parameters
    ----------
    beta
        β, contacts a day that would infect a susceptible person: one number, or one for each day.
    days
        How long to run. Needed only when ``beta`` is one number.
    infectious
        The share infectious on the first day.
    parameters
        γ, θ and δ.
    start
        The date of the first day. By default, a ``beta`` that is a Series by date keeps its own.

    Returns
    -------
    DataFrame
        By date: the five shares, ``daily_deaths`` (a share), ``beta``, and ``r_effective``, which is β S / γ.

    Examples
    --------
    >>> epidemic = sirdlib.simulate(beta=0.4, days=300)  # R0 is 0.4 / γ = 2
    >>> print(f"{1 - epidemic.susceptible.iloc[-1]:.0%} were infected")
    81% were infected
    """
    require_type("parameters", parameters, Parameters)
    path = _beta_by_day(beta, days)
    require_range("the share infectious", infectious, 0, 1)
    states = [state_from(infectious)]
    for rate in path[:-1]:
        states.append(step(states[-1], rate, parameters))
    table = pd.DataFrame(np.array(states, dtype=float), _dates(beta, start, len(path)), State._fields)
    return table.assign(
        daily_deaths=parameters.delta * parameters.theta * table.resolving.shift(fill_value=0),
        beta=path,
        r_effective=path / parameters.gamma * table.susceptible,
    )
