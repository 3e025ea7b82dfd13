"""Nine compartments set up from clinical durations and shares, integrated for many scenarios at once."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from sirdlib.errors import InputError, require_range

Values: TypeAlias = float | np.ndarray

# The appendix's S, E0, E1, I0, I1, I2, I3, R and D.
COMPARTMENTS = [
    "susceptible",
    "latent",
    "presymptomatic",
    "asymptomatic",
    "mild",
    "severe",
    "critical",
    "recovered",
    "dead",
]
START = "2020-04-13"
DAYS = 110  # to 1 August


@dataclass(frozen=True, eq=False)
class Scenario:
    """A set of assumptions. Any field may be an array, which makes a batch of scenarios.

    Defaults are the paper's. It reports no transmission rates: ``beta_mild`` has no default, and the
    two hospital rates are a nominal 0.01.

    Attributes
    ----------
    beta_mild, beta_asymptomatic, beta_presymptomatic, beta_severe, beta_critical
        People infected a day by one person in that stage, when everyone is susceptible.
    asymptomatic
        The share of infections that never have symptoms.
    severe, critical
        The shares of symptomatic cases that need a hospital bed at worst, and intensive care.
    icu_mortality
        The share of intensive-care patients who die.
    presymptomatic_days
        The infectious last part of ``incubation_days``.
    initial_cases, initial_deaths
        People with a mild infection, and deaths so far, on the first day.
    """

    beta_mild: Values
    beta_asymptomatic: Values = 0.0
    beta_presymptomatic: Values = 0.0
    beta_severe: Values = 0.01
    beta_critical: Values = 0.01
    asymptomatic: Values = 0.0
    severe: Values = 0.138
    critical: Values = 0.02
    icu_mortality: Values = 0.15
    incubation_days: Values = 5.1
    presymptomatic_days: Values = 0.0
    asymptomatic_days: Values = 14.0
    mild_days: Values = 14.0
    hospital_days: Values = 10.0
    icu_days: Values = 7.5
    population: Values = 328.2e6
    initial_cases: Values = 557_590.0
    initial_deaths: Values = 22_109.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            share = name in ("asymptomatic", "severe", "critical", "icu_mortality")
            positive = name == "population" or (name.endswith("_days") and name != "presymptomatic_days")
            require_range(name, value, 0, 1 if share else np.inf, above=positive)
            object.__setattr__(self, name, np.asarray(value, dtype=float)[()])
        try:
            np.broadcast(*vars(self).values())
        except ValueError:
            raise InputError("the arrays in a batch of scenarios must have the same length") from None
        if np.any(self.severe + self.critical > 1):
            raise InputError("the severe and critical shares sum to more than one")
        if np.any(self.presymptomatic_days >= self.incubation_days):
            raise InputError("presymptomatic_days must be less than incubation_days, of which they are part")
        if np.any(self.initial_cases > self.population):
            raise InputError("initial_cases exceeds the population")

    @property
    def r0(self) -> Values:
        """The sum over stages of the chance of reaching it, its duration and its transmission rate."""
        symptomatic = (
            self.beta_mild * self.mild_days
            + (self.severe + self.critical) * self.beta_severe * self.hospital_days
            + self.critical * self.beta_critical * self.icu_days
        )
        return (
            self.beta_presymptomatic * self.presymptomatic_days
            + self.asymptomatic * self.beta_asymptomatic * self.asymptomatic_days
            + (1 - self.asymptomatic) * symptomatic
        )

    def with_r0(self, r0: Values, rates: tuple[str, ...] = ("beta_mild", "beta_asymptomatic")) -> "Scenario":
        """This scenario with the named ``rates`` set to the one value that gives ``r0``."""
        require_range("r0", r0, 0)
        least, at_one = (replace(self, **dict.fromkeys(rates, value)).r0 for value in (0.0, 1.0))
        if np.any(at_one == least):
            raise InputError(f"R0 cannot be reached through {' and '.join(rates)}: nobody is in that stage")
        if np.any(r0 < least):
            raise InputError(f"R0 cannot be as low as {np.min(r0):g}: the other stages give {np.max(least):.3g}")
        return replace(self, **dict.fromkeys(rates, (r0 - least) / (at_one - least)))


def equations(scenario: Scenario) -> Callable[[np.ndarray], np.ndarray]:
    """The appendix's derivatives, with its two misprints corrected, as a function of population shares."""
    s = scenario
    has_presymptomatic = np.asarray(s.presymptomatic_days) > 0
    end_latent = 1 / (s.incubation_days - s.presymptomatic_days)
    end_presymptomatic = 1 / np.where(has_presymptomatic, s.presymptomatic_days, np.inf)
    to_hospital = s.severe + s.critical
    to_icu = s.critical / np.where(to_hospital > 0, to_hospital, 1)

    def slopes(state: np.ndarray) -> np.ndarray:
        susceptible, latent, presymptomatic, asymptomatic, mild, severe, critical = state[:7]
        infected = susceptible * (
            s.beta_presymptomatic * presymptomatic
            + s.beta_asymptomatic * asymptomatic
            + s.beta_mild * mild
            + s.beta_severe * severe
            + s.beta_critical * critical
        )
        from_latent = end_latent * latent
        to_presymptomatic = has_presymptomatic * from_latent  # a stage of no length is skipped
        from_presymptomatic = end_presymptomatic * presymptomatic
        incubated = from_latent - to_presymptomatic + from_presymptomatic
        silent = s.asymptomatic * incubated
        from_asymptomatic, from_mild = asymptomatic / s.asymptomatic_days, mild / s.mild_days
        from_severe, from_critical = severe / s.hospital_days, critical / s.icu_days
        admitted, worsened, died = to_hospital * from_mild, to_icu * from_severe, s.icu_mortality * from_critical
        return np.array(
            [
                -infected,
                infected - from_latent,
                to_presymptomatic - from_presymptomatic,
                silent - from_asymptomatic,
                incubated - silent - from_mild,
                admitted - from_severe,
                worsened - from_critical,
                from_asymptomatic + from_mild - admitted + from_severe - worsened + from_critical - died,
                died,
            ]
        )

    return slopes


def initial_state(scenario: Scenario) -> np.ndarray:
    state = np.zeros((len(COMPARTMENTS), *np.broadcast(*vars(scenario).values()).shape))
    state[COMPARTMENTS.index("mild")] = scenario.initial_cases / scenario.population
    state[0] = 1 - state.sum(axis=0)
    return state


def _daily_states(scenario: Scenario, days: int) -> Iterator[np.ndarray]:
    """Fourth-order Runge-Kutta, with steps short enough for the batch's fastest rate."""
    require_range("days", days, 0)
    stages = [np.ravel(value) for name, value in vars(scenario).items() if name.endswith("_days")]
    lengths = np.concatenate([*stages, np.ravel(scenario.incubation_days - scenario.presymptomatic_days)])
    transmission = max(np.max(value) for name, value in vars(scenario).items() if name.startswith("beta_"))
    steps = int(np.ceil(2 * (1 / lengths[lengths > 0].min() + transmission)))
    if steps > 1000:
        raise InputError("a stage of a few minutes, or hundreds of infections a day, is too fast to integrate")
    slopes, state, h = equations(scenario), initial_state(scenario), 1 / steps
    yield state
    for _ in range(days):
        for _ in range(steps):
            k1 = slopes(state)
            k2 = slopes(state + h / 2 * k1)
            k3 = slopes(state + h / 2 * k2)
            state = state + h / 6 * (k1 + 2 * (k2 + k3) + slopes(state + h * k3))
        yield state


def _measures(scenario: Scenario, state: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "deaths": scenario.initial_deaths + scenario.population * state[-1],
        "percent_infected": 100 * state[COMPARTMENTS.index("asymptomatic") : -1].sum(axis=0),
    }


def outcomes(scenario: Scenario, days: int = DAYS) -> pd.DataFrame:
    """A row for each scenario: total ``deaths`` after ``days``, and ``percent_infected`` or recovered."""
    (state,) = deque(_daily_states(scenario, days), maxlen=1)
    return pd.DataFrame({name: np.ravel(value) for name, value in _measures(scenario, state).items()})


def simulate(scenario: Scenario, days: int = DAYS, start: str = START) -> pd.DataFrame:
    """Daily paths. Columns are the two outcomes and the compartments' shares, then the scenario's number."""
    states = np.stack(list(_daily_states(scenario, days)), axis=1)
    paths = _measures(scenario, states) | dict(zip(COMPARTMENTS, states, strict=True))
    dates = pd.date_range(start, periods=days + 1)
    return pd.concat({name: pd.DataFrame(path.reshape(days + 1, -1), dates) for name, path in paths.items()}, axis=1)
