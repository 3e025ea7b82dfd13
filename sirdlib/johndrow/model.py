"""The model's assumptions and prior, and the paths that a set of parameters implies."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sirdlib.data.deaths import Date, Deaths, as_date
from sirdlib.errors import InputError, require_range
from sirdlib.johndrow import kernel
from sirdlib.johndrow.delay import paper_delay

DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Prior:
    """The bounds of independent uniform priors (section 3.2).

    Attributes
    ----------
    r0, infectious_days
        R0 and 1/γ before any intervention.
    phi, eta
        φ and η, the factors on the initial contact and removal rates after each intervention.
    earliest
        The earliest first infection, T0; the latest is the day before the first death. The paper has
        1 January 2020. By default, 60 days before the first death or intervention.
    size
        The negative binomial's size, uniform in its logarithm. Not in the paper.
    """

    r0: tuple[float, float] = (1, 4)
    infectious_days: tuple[float, float] = (1, 15)
    phi: tuple[float, float] = (0.2, 0.9)
    eta: tuple[float, float] = (1, 4)
    earliest: Date | None = None
    size: tuple[float, float] = (0.5, 1000)

    def __post_init__(self) -> None:
        for name, least in {"r0": 1, "infectious_days": 0.1, "phi": 1e-3, "eta": 1e-3, "size": 1e-3}.items():
            low, high = getattr(self, name)
            require_range(f"the prior's least {name}", low, least)
            require_range(f"the prior's greatest {name}", high, low, above=True)


@dataclass(frozen=True, eq=False)
class Model:
    """What is assumed and not estimated.

    Attributes
    ----------
    delta
        Deaths per infection, the paper's p.
    delay
        For those who die, the chance of doing so 0, 1, 2, ... days after infection; the paper's θ.
    overdispersed
        Use a negative-binomial likelihood in place of the paper's Poisson.
    """

    delta: float = 0.01
    delay: np.ndarray = field(default_factory=paper_delay, repr=False)
    overdispersed: bool = False
    prior: Prior = Prior()

    def __post_init__(self) -> None:
        require_range("delta", self.delta, 0, 1, above=True)
        require_range("each delay probability", self.delay, 0, 1)
        if np.ndim(self.delay) != 1 or not np.isclose(np.sum(self.delay), 1):
            raise InputError("the delay must be a list of probabilities that sum to one")


@dataclass(frozen=True, eq=False)
class Setup:
    """A series and a model, laid out for the compiled code. ``dates[t]`` is day t."""

    place: str
    dates: pd.DatetimeIndex
    names: list[str]
    problem: kernel.Problem

    def paths(self, draws: np.ndarray, days: int) -> dict[str, pd.DataFrame]:
        """For each row of ``draws``, a column of daily values over the first ``days`` days."""
        problem, dates = self.problem, pd.date_range(self.dates[0], periods=days)
        new = np.array([kernel.infections(x, problem.population, problem.changes, days) for x in draws])
        deaths = np.array([kernel.expected_deaths(x, problem, days) for x in draws])
        begun = np.arange(days) >= draws[:, :1]
        ever = np.cumsum(new, axis=1) + begun / problem.population
        factors = draws[:, 3 : 3 + 2 * len(problem.changes)]
        damping = np.column_stack([np.ones(len(draws)), factors[:, ::2] / factors[:, 1::2]])
        period = np.searchsorted(problem.changes, np.arange(days), side="right")
        values = {
            "infections": new * problem.population,
            "deaths": deaths,
            "ever_infected": ever,
            "r_effective": draws[:, 1:2] * damping[:, period] * (1 - ever),
        }
        return {name: pd.DataFrame(value.T, dates) for name, value in values.items()}


def _daily_counts(deaths: Deaths) -> pd.Series:
    place = deaths.place
    if np.isnan(deaths.population[place]):
        raise InputError(f"the population of {place} is not known")
    total = deaths.cumulative[place]
    daily = total.diff().mask(total == 0, 0)
    if deaths.uncounted is not None:
        daily = daily.mask(deaths.uncounted[place])
    if (daily < 0).any():
        raise InputError(
            f"{place} has negative daily deaths on {daily.index[daily < 0][0]:%Y-%m-%d}; "
            "correct the total, or set that day's to NaN to leave it out"
        )
    if not (daily > 0).any():
        raise InputError(f"{place} has no daily deaths to fit")
    return daily


def prepare(deaths: Deaths, interventions: Date | Sequence[Date], model: Model) -> Setup:
    """Check one place's deaths and intervention dates, and lay them out."""
    daily, place, prior = _daily_counts(deaths), deaths.place, model.prior
    changes = sorted(map(as_date, interventions if np.ndim(interventions) else [interventions]))
    if not changes or len(set(changes)) < len(changes):
        raise InputError("give at least one intervention date, and each only once")
    for change in changes:
        if not daily.index[0] <= change < daily.index[-1]:
            raise InputError(
                f"the intervention on {change:%Y-%m-%d} is outside the data, "
                f"which run from {daily.index[0]:%Y-%m-%d} to {daily.index[-1]:%Y-%m-%d}"
            )
    total = deaths.cumulative[place]
    first_death = total.index[total > 0][0]
    earliest = as_date(prior.earliest) if prior.earliest else min(first_death, changes[0]) - 60 * DAY
    if earliest >= first_death - DAY:
        raise InputError(f"the prior's earliest infection must precede the first death, {first_death:%Y-%m-%d}")

    dates = pd.date_range(earliest - DAY, daily.index[-1])  # as in the paper, the earliest day is day 1
    counts = daily.reindex(dates, fill_value=0 if total.iloc[0] == 0 else np.nan)
    bounds = {"t0": (1, (first_death - earliest).days), "r0": prior.r0, "infectious_days": prior.infectious_days}
    for number in range(1, len(changes) + 1):
        suffix = "" if number == 1 else f"_{number}"
        bounds |= {f"phi{suffix}": prior.phi, f"eta{suffix}": prior.eta}
    if model.overdispersed:
        bounds["log_size"] = tuple(np.log(prior.size))
    low, high = np.array(list(bounds.values()), dtype=float).T.copy()
    problem = kernel.Problem(
        deaths=np.array(counts, dtype=float),
        lethality=model.delta * np.asarray(model.delay, dtype=float),
        population=float(deaths.population[place]),
        changes=np.array([(change - dates[0]).days for change in changes], dtype=float),
        low=low,
        high=high,
        overdispersed=bool(model.overdispersed),
    )
    return Setup(place, dates, list(bounds), problem)


def simulate(
    population: float,
    *,
    t0: float = 35,
    r0: float = 3.8,
    infectious_days: float = 9,
    phi: float = 0.3,
    eta: float = 1.4,
    t1: int = 78,
    days: int = 121,
    model: Model | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """One epidemic by date, with times counted from 1 January 2020 as day 1. Defaults are Appendix B's.

    The columns are ``infections``, ``expected_deaths``, Poisson ``deaths``, the shares ``susceptible``,
    ``infectious`` and ``ever_infected``, and ``r_effective``.
    """
    model = model or Model()
    require_range("t0", t0, 0, days)
    for name, value in {"population": population - 1, "infectious_days": infectious_days, "eta": eta}.items():
        require_range(name, value, 0, above=True)
    require_range("r0 and phi", [r0, phi], 0)
    x, changes = np.array([t0, r0, infectious_days, phi, eta], dtype=float), np.array([float(t1)])
    problem = kernel.Problem(np.zeros(0), model.delta * model.delay, float(population), changes, x, x, False)
    setup = Setup("Simulated", pd.date_range("2019-12-31", periods=days + 1), [], problem)
    run = pd.DataFrame({name: path[0] for name, path in setup.paths(x[None], days + 1).items()})
    run = run.rename(columns={"deaths": "expected_deaths"}).assign(susceptible=1 - run.ever_infected)
    # In an SIR model, removals over a day are the fall in log S divided by that day's R0.
    daily_r0 = (run.r_effective / run.susceptible).shift()
    removed = (np.log1p(run.infections / population / run.susceptible) / daily_r0).fillna(0).cumsum()
    counts = np.random.default_rng(seed).poisson(run.expected_deaths)
    return run.assign(infectious=run.ever_infected - removed, deaths=counts).iloc[1:]
