"""The model of the April 2020 slides: four states, and a contact rate that decays to a new level."""

import warnings
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from sirdlib.data.deaths import Deaths
from sirdlib.errors import ConvergenceWarning, InputError, require_range
from sirdlib.sird.projection import Projection

Values: TypeAlias = float | np.ndarray

FIRST_DEATHS = 2  # inferred: the data start on the day of the second death, and the model a day earlier
_MIN_DAYS = 5
_BOUNDS = {"r0": (0, 15), "r0_final": (0, 15), "infectious": (np.log(1e-12), np.log(0.5))}


@dataclass(frozen=True, eq=False)
class DecayModel:
    """An epidemic in which R0 moves from ``r0`` to ``r0_final`` at the daily rate ``decay`` (λ).

    ``infectious`` is the share infectious on the day ``start``. Any number may be an array, to run
    many versions at once. ``problem`` says why a fit should not be trusted, if it should not.
    """

    r0: Values
    r0_final: Values
    infectious: Values
    start: pd.Timestamp
    gamma: Values = 0.2
    delta: Values = 0.003
    decay: Values = 0.07
    problem: str | None = None

    def __post_init__(self) -> None:
        for name in ("r0", "r0_final", "decay"):
            require_range(name, getattr(self, name), 0)
        for name in ("infectious", "gamma", "delta"):
            require_range(name, getattr(self, name), 0, 1, above=True)

    def _paths(self, days: int) -> np.ndarray:
        """Daily deaths, susceptible, infectious and R0, each as day by version."""
        shape = np.broadcast(self.r0, self.r0_final, self.infectious, self.gamma, self.delta, self.decay).shape
        paths = np.empty((4, days, *shape))
        infectious = np.broadcast_to(self.infectious, shape)
        susceptible = 1 - infectious
        for day in range(days):
            r0 = self.r0_final + (self.r0 - self.r0_final) * np.exp(-self.decay * day)
            deaths = self.delta * self.gamma * infectious
            paths[0, day], paths[1, day], paths[2, day], paths[3, day] = deaths, susceptible, infectious, r0
            infected = np.minimum(self.gamma * r0 * infectious, 1) * susceptible
            susceptible, infectious = susceptible - infected, (1 - self.gamma) * infectious + infected
        return paths.reshape(4, days, -1)

    def project(self, until: str | pd.Timestamp) -> Projection:
        """The paths from ``start`` to ``until``, with a column for each version."""
        dates = pd.date_range(self.start, until)
        if dates.empty:
            raise InputError(f"the model starts on {self.start:%Y-%m-%d}, after {until}")
        deaths, susceptible, infectious, r0 = (pd.DataFrame(path, dates) for path in self._paths(len(dates)))
        return Projection(1e6 * deaths.cumsum(), 1e6 * deaths, susceptible, infectious, r0)

    def scaled(self, factor: Values) -> "DecayModel":
        """With the whole path of R0 multiplied by ``factor``."""
        return replace(self, r0=self.r0 * factor, r0_final=self.r0_final * factor)

    def drawn(
        self, *, r0: float = 0, gamma: float = 0, delta: float = 0, draws: int = 200, seed: int = 0
    ) -> "DecayModel":
        """Versions drawn from log-normal priors centred here. Each argument is a standard deviation of the log."""
        require_range("each prior's standard deviation", [r0, gamma, delta], 0)
        require_range("draws", draws, 1)
        factors = np.exp(np.random.default_rng(seed).normal(0, [r0, gamma, delta], (draws, 3))).T
        rates = {"gamma": self.gamma * factors[1], "delta": self.delta * factors[2]}
        return replace(self.scaled(factors[0]), **{name: np.minimum(rate, 1) for name, rate in rates.items()})


def fit_decay(deaths: Deaths, *, gamma: float = 0.2, delta: float = 0.003, decay: float = 0.07) -> DecayModel:
    """Fit the initial and final R0 and the first infections to one place's deaths.

    The fit minimises the squared errors in log cumulative and log daily deaths, equally weighted. Days
    without deaths have no logarithm and are left out of the second part. A fit that fails or ends on
    a bound raises a ``ConvergenceWarning`` and keeps the reason in ``problem``.
    """
    place, people = deaths.place, deaths.population[deaths.place]
    total = deaths.cumulative[place]
    total = total[total.cummax().ffill() >= FIRST_DEATHS] / people
    daily = total.diff().to_numpy()
    if np.isnan(people):
        raise InputError(f"the population of {place} is not known")
    if (daily > 0).sum() < _MIN_DAYS:
        raise InputError(f"{place} has too few deaths: the fit needs {_MIN_DAYS} days with some, after the second")
    observed = np.concatenate([total, daily])
    used = observed > 0
    base = DecayModel(3, 1, 0.1, total.index[0] - pd.Timedelta(days=1), gamma, delta, decay)

    def model(x: np.ndarray) -> DecayModel:
        return replace(base, r0=x[0], r0_final=x[1], infectious=np.exp(x[2]))

    def errors(x: np.ndarray) -> np.ndarray:
        fitted = model(x)._paths(len(total) + 1)[0, :, 0] + 1e-300
        return np.log(np.concatenate([fitted.cumsum()[1:], fitted[1:]])[used] / observed[used])

    low, high = np.array(list(_BOUNDS.values())).T
    guess = np.clip([3, 1, np.log(total.iloc[0] / (delta * gamma))], low + 0.1, high - 0.1)
    result = least_squares(errors, guess, bounds=(low, high))
    stuck = [name for name, gap in zip(_BOUNDS, np.minimum(result.x - low, high - result.x), strict=True) if gap < 1e-4]
    problem = None
    if stuck or not result.success:
        problem = f"{' and '.join(stuck)} ended on a bound" if stuck else "the optimiser did not converge"
        warnings.warn(f"in the fit for {place}, {problem}", ConvergenceWarning, stacklevel=2)
    return replace(model(result.x), problem=problem)
