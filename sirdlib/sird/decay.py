"""The model of the April 2020 slides: four states, and a contact rate that decays to a new level."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy.optimize import OptimizeResult, least_squares

from sirdlib._chart import Axes
from sirdlib._result import Finding, Result, brief
from sirdlib.deaths import DAY, MILLION, Deaths, as_date, check_deaths
from sirdlib.errors import ConvergenceWarning, DataWarning, InputError, accepts_ifr, require_range, require_whole
from sirdlib.sird._irregular import warn_of_gaps
from sirdlib.sird.projection import Projection

Values: TypeAlias = float | np.ndarray

LATE_DEATHS = 20  # a series that starts with so many has lost its first days; the slides' Hubei starts with 17
FIRST_DEATHS = 2  # inferred: the data start on the day of the second death, and the model a day earlier
SLIDES_DELTA = 0.003
PLOTTED_DAYS = 120
FEWEST_DAYS = 5  # with a death; there are three numbers to fit

# The fit moves the two values of R0 and the log of the share infectious, within bounds too wide to matter.
BOUNDS = {"r0": (0, 15), "r0_final": (0, 15), "infectious": (np.log(1e-12), np.log(0.5))}
R0_GUESS, R0_FINAL_GUESS = 3, 1
GUESS_MARGIN = 0.1  # the search starts at least this far inside the bounds
ON_BOUND = 1e-4  # and is stuck if it ends this near one
TINY = 1e-300  # keeps a logarithm finite where the model has no deaths


class _Paths(NamedTuple):
    """Shares of the population, and R0. Each has a row for each day and a column for each version."""

    deaths: np.ndarray
    susceptible: np.ndarray
    infectious: np.ndarray
    r0: np.ndarray


def _run(
    days: int, r0: Values, r0_final: Values, infectious: Values, gamma: Values, delta: Values, decay: Values
) -> _Paths:
    """Return :class:`DecayModel`'s paths. It stands apart so that a fit need not check its numbers at every try."""
    versions = np.broadcast(r0, r0_final, infectious, gamma, delta, decay)
    day_numbers = np.arange(days).reshape(days, *[1] * versions.ndim)
    paths = _Paths(*np.empty((len(_Paths._fields), days, *versions.shape)))
    paths.r0[:] = r0_final + (r0 - r0_final) * np.exp(-decay * day_numbers)
    lesser: Callable = np.minimum if versions.ndim else min  # on single numbers, NumPy's takes most of a fit's time
    susceptible = 1 - infectious
    for day, beta in enumerate(gamma * paths.r0):
        paths.susceptible[day] = susceptible
        paths.infectious[day] = infectious
        infected = lesser(beta * infectious, 1) * susceptible
        susceptible = susceptible - infected
        infectious = (1 - gamma) * infectious + infected
    paths.deaths[:] = delta * gamma * paths.infectious
    return _Paths(*(path.reshape(days, versions.size) for path in paths))


@accepts_ifr
@dataclass(frozen=True, eq=False, repr=False)
class DecayModel(Result):
    """An epidemic in which R0 moves from one level to another::

        R0(t)  = R0* + (R0 - R0*) exp(-λ t)
        S(t+1) = S(t) - γ R0(t) S(t) I(t)
        I(t+1) = I(t) + γ R0(t) S(t) I(t) - γ I(t)
        d(t)   = δ γ I(t)

    Any number may be an array, to run many versions at once.

    Attributes
    ----------
    r0, r0_final, decay
        R0, R0* and λ.
    infectious, start
        The share infectious on day 0, and its date.
    gamma, delta
        γ and δ, as in :class:`~sirdlib.Parameters`.
    problem
        Why a fit should not be trusted, if it should not.
    """

    r0: Values
    r0_final: Values
    infectious: Values
    start: pd.Timestamp
    gamma: Values = 0.2
    delta: Values = SLIDES_DELTA
    decay: Values = 0.07
    problem: str | None = None

    def __post_init__(self) -> None:
        for name in ("r0", "r0_final", "decay"):
            require_range(name, getattr(self, name), 0)
        for name in ("infectious", "gamma", "delta"):
            require_range(name, getattr(self, name), 0, 1, above=True)

    def _finding(self) -> Finding:
        versions = np.broadcast(self.r0, self.r0_final, self.infectious, self.gamma, self.delta, self.decay).size
        first, final = np.median(self.r0), np.median(self.r0_final)
        sentence = f"R0 moves from {first:.2f} on {brief(self.start)} toward {final:.2f}"
        sentence += f", at the median of {versions:,} versions." if versions > 1 else "."
        return Finding(sentence, notes=[f"Do not trust this fit: {self.problem}."] if self.problem else [])

    def plot(self, quantity: str = "r0", until: str | pd.Timestamp | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw one table of the model's projection ``until`` a date, by default for 120 days, and return the axes."""
        ax = self.project(until or as_date(self.start) + PLOTTED_DAYS * DAY).plot(quantity, ax=ax)
        ax.legend().remove()  # versions have no names
        return ax

    def project(self, until: str | pd.Timestamp) -> Projection:
        """Return the model's run from ``start`` ``until`` a date, with a column for each version."""
        dates = pd.date_range(self.start, as_date(until, "until"))
        if dates.empty:
            raise InputError(f"the model starts on {self.start:%Y-%m-%d}, after {until}")
        paths = _run(len(dates), self.r0, self.r0_final, self.infectious, self.gamma, self.delta, self.decay)
        deaths = pd.DataFrame(paths.deaths, dates)
        return Projection(
            cumulative=MILLION * deaths.cumsum(),
            daily=MILLION * deaths,
            susceptible=pd.DataFrame(paths.susceptible, dates),
            infectious=pd.DataFrame(paths.infectious, dates),
            r0=pd.DataFrame(paths.r0, dates),
        )

    def scaled(self, factor: Values) -> DecayModel:
        """Return this model with the whole path of R0 multiplied by ``factor``."""
        return replace(self, r0=self.r0 * factor, r0_final=self.r0_final * factor)

    def drawn(
        self, *, r0: float = 0, gamma: float = 0, delta: float = 0, draws: int = 200, seed: int = 0
    ) -> DecayModel:
        """Return versions drawn from log-normal priors centred on this model.

        ``r0``, ``gamma`` and ``delta`` are the standard deviations of their logarithms, and 0 holds one fixed.
        ``r0`` scales the whole path of R0. Each number of the result is an array of ``draws`` values.
        """
        spreads = [r0, gamma, delta]
        require_range("each prior's standard deviation", spreads, 0)
        draws = require_whole("draws", draws, 1)
        logs = np.random.default_rng(seed).normal(0, spreads, (draws, len(spreads)))
        r0_factor, gamma_factor, delta_factor = np.exp(logs).T
        return replace(
            self.scaled(r0_factor),
            gamma=np.minimum(self.gamma * gamma_factor, 1),
            delta=np.minimum(self.delta * delta_factor, 1),
        )


def fit_decay(
    deaths: Deaths, *, gamma: float = 0.2, delta: float = SLIDES_DELTA, decay: float = 0.07, ifr: float | None = None
) -> DecayModel:
    """Return the model whose initial and final R0 and first infections best fit one place's deaths.

    With D cumulative and d daily deaths, the fit minimises::

        Σ (log D - log D̂)² + Σ (log d - log d̂)²

    Days without deaths have no logarithm, and are left out of the second sum.

    Parameters
    ----------
    deaths
        One place, with its population, from before its second death. A later start changes the initial R0,
        and gives a ``DataWarning`` if the first total is 20 or more.
    gamma, delta, decay
        γ, δ and λ, which are assumed. The defaults are the slides'.
    ifr
        The infection fatality ratio, which is δ by another name and replaces it.

    Returns
    -------
    DecayModel
        A fit that fails or ends on a bound gives a ``ConvergenceWarning``, and keeps the reason in ``problem``.

    Examples
    --------
    >>> truth = sirdlib.DecayModel(r0=3, r0_final=0.8, infectious=1e-3, start=pd.Timestamp("2020-03-01"))
    >>> totals = 10 * truth.project("2020-04-12").cumulative[0]  # per million, for ten million people
    >>> sirdlib.fit_decay(sirdlib.Deaths.of("Somewhere", totals, population=1e7))
    R0 moves from 3.28 on 29 Feb 2020 toward 0.77.
    """
    check_deaths(deaths)
    delta = delta if ifr is None else ifr
    if deaths.uncounted is not None:  # or every later total would lack those days' deaths
        warn_of_gaps(deaths)
        deaths = deaths.filled()
    total = _share_dead(deaths)
    observed = np.concatenate([total, total.diff()])
    used = observed > 0

    def errors(point: np.ndarray) -> np.ndarray:
        r0, r0_final, log_infectious = point
        daily = _run(len(total) + 1, r0, r0_final, np.exp(log_infectious), gamma, delta, decay).deaths.ravel() + TINY
        fitted = np.concatenate([daily.cumsum()[1:], daily[1:]])  # the model's first day precedes the data
        return np.log(fitted[used] / observed[used])

    require_range("gamma", gamma, 0, 1, above=True)
    require_range("delta", delta, 0, 1, above=True)
    require_range("decay", decay, 0)
    low, high = np.array(list(BOUNDS.values())).T
    guess = [R0_GUESS, R0_FINAL_GUESS, np.log(total.iloc[0] / (delta * gamma))]
    result = least_squares(errors, np.clip(guess, low + GUESS_MARGIN, high - GUESS_MARGIN), bounds=(low, high))
    problem = _why_untrusted(result)
    if problem:
        warnings.warn(f"in the fit for {deaths.place}, {problem}", ConvergenceWarning, stacklevel=2)
    r0, r0_final, log_infectious = result.x
    return DecayModel(r0, r0_final, np.exp(log_infectious), total.index[0] - DAY, gamma, delta, decay, problem)


def _share_dead(deaths: Deaths) -> pd.Series:
    """Return the share of the population dead, on the days that are fitted."""
    place = deaths.place
    if np.isnan(deaths.population[place]):
        raise InputError(f"the population of {place} is not known")
    total = deaths.cumulative[place]
    total = total[total.cummax().ffill() >= FIRST_DEATHS]
    if (total.diff() > 0).sum() < FEWEST_DAYS:
        raise InputError(f"{place} has too few deaths: the fit needs {FEWEST_DAYS} days with some, after the second")
    starts_here = total.index[0] == deaths.cumulative[place].first_valid_index()
    if starts_here and total.iloc[0] >= LATE_DEATHS:
        message = (
            f"The series for {place} starts late, with {total.iloc[0]:,.0f} deaths, so its initial R0 is not known."
        )
        warnings.warn(message, DataWarning, stacklevel=3)
    return total / deaths.population[place]


def _why_untrusted(result: OptimizeResult) -> str | None:
    stuck = [
        name
        for value, (name, (low, high)) in zip(result.x, BOUNDS.items(), strict=True)
        if min(value - low, high - value) < ON_BOUND
    ]
    if stuck:
        return f"{' and '.join(stuck)} ended on a bound"
    return None if result.success else "the optimiser did not converge"
