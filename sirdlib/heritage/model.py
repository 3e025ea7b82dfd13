"""The appendix's nine equations, integrated for many scenarios at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

from sirdlib.deaths import as_date
from sirdlib.errors import InputError, require_range, require_type, require_whole
from sirdlib.heritage.scenario import Scenario

START = "2020-04-13"
DAYS = 110  # to 1 August

RELATIVE_TOLERANCE = 2e-6  # gives the paper's tolls to better than one part in a million
ABSOLUTE_TOLERANCE = 0.01  # people
LONGEST_STEP = 1.5  # times the time scale of the fastest change
FASTEST_RATE = 500  # a day; anything faster would take the integrator minutes


class Compartments(NamedTuple):
    """Shares of the population, with the appendix's symbols."""

    susceptible: np.ndarray  # S
    latent: np.ndarray  # E0
    presymptomatic: np.ndarray  # E1
    asymptomatic: np.ndarray  # I0
    mild: np.ndarray  # I1
    severe: np.ndarray  # I2
    critical: np.ndarray  # I3
    recovered: np.ndarray  # R
    dead: np.ndarray  # D


COMPARTMENTS = list(Compartments._fields)


def equations(scenario: Scenario) -> Callable[[Compartments], Compartments]:
    """Return the function that gives the appendix's derivatives in time::

        S'  = -(βe E1 + β0 I0 + β1 I1 + β2 I2 + β3 I3) S
        E0' = -S' - a0 E0
        E1' = a0 E0 - a1 E1
        I0' = f a1 E1 - γ0 I0
        I1' = (1 - f) a1 E1 - (γ1 + p1) I1
        I2' = p1 I1 - (γ2 + p2) I2
        I3' = p2 I2 - (γ3 + μ) I3
        R'  = γ0 I0 + γ1 I1 + γ2 I2 + γ3 I3
        D'  = μ I3

    Each stage's rates of leaving sum to one over its duration. Two misprints are corrected: the sign of the
    new infections in E0', and E for E1 in E1'.
    """
    has_presymptomatic = np.asarray(scenario.presymptomatic_days) > 0  # a stage of no length is skipped
    latent_days = scenario.incubation_days - scenario.presymptomatic_days
    presymptomatic_days = np.where(has_presymptomatic, scenario.presymptomatic_days, np.inf)
    share_admitted = scenario.severe + scenario.critical
    share_worsening = scenario.critical / np.where(share_admitted > 0, share_admitted, 1)

    def slopes(now: Compartments) -> Compartments:
        infected = now.susceptible * (
            scenario.beta_presymptomatic * now.presymptomatic
            + scenario.beta_asymptomatic * now.asymptomatic
            + scenario.beta_mild * now.mild
            + scenario.beta_severe * now.severe
            + scenario.beta_critical * now.critical
        )
        from_latent = now.latent / latent_days
        from_presymptomatic = now.presymptomatic / presymptomatic_days
        from_asymptomatic = now.asymptomatic / scenario.asymptomatic_days
        from_mild = now.mild / scenario.mild_days
        from_severe = now.severe / scenario.hospital_days
        from_critical = now.critical / scenario.icu_days

        to_presymptomatic = np.where(has_presymptomatic, from_latent, 0)
        incubated = np.where(has_presymptomatic, from_presymptomatic, from_latent)
        to_asymptomatic = scenario.asymptomatic * incubated
        to_severe = share_admitted * from_mild
        to_critical = share_worsening * from_severe
        died = scenario.icu_mortality * from_critical
        return Compartments(
            susceptible=-infected,
            latent=infected - from_latent,
            presymptomatic=to_presymptomatic - from_presymptomatic,
            asymptomatic=to_asymptomatic - from_asymptomatic,
            mild=incubated - to_asymptomatic - from_mild,
            severe=to_severe - from_severe,
            critical=to_critical - from_critical,
            recovered=from_asymptomatic
            + (from_mild - to_severe)
            + (from_severe - to_critical)
            + (from_critical - died),
            dead=died,
        )

    return slopes


def initial_state(scenario: Scenario) -> Compartments:
    """Return day 0's shares: the initial cases are mild, and everyone else is susceptible."""
    nobody = np.zeros(np.broadcast(*vars(scenario).values()).shape)
    mild = nobody + scenario.initial_cases / scenario.population
    return Compartments(**dict.fromkeys(COMPARTMENTS, nobody) | {"susceptible": 1 - mild, "mild": mild})


def _fastest_rate(scenario: Scenario) -> float:
    """Return a bound on how quickly anything in the batch changes: its shortest stage, and its highest transmission."""
    stages = [
        scenario.incubation_days - scenario.presymptomatic_days,
        scenario.presymptomatic_days,
        scenario.asymptomatic_days,
        scenario.mild_days,
        scenario.hospital_days,
        scenario.icu_days,
    ]
    rates = [
        scenario.beta_presymptomatic,
        scenario.beta_asymptomatic,
        scenario.beta_mild,
        scenario.beta_severe,
        scenario.beta_critical,
    ]
    durations = np.concatenate([np.ravel(stage) for stage in stages])
    transmission = max(np.max(rate) for rate in rates)
    return 1 / durations[durations > 0].min() + transmission


def _integrate(scenario: Scenario, days: np.ndarray) -> Compartments:
    """Return each compartment on the given days, as day by scenario. The whole batch is one system of equations."""
    fastest = _fastest_rate(scenario)
    if fastest > FASTEST_RATE:
        raise InputError("a stage of a few minutes, or hundreds of infections a day, is too fast to integrate")
    slopes, initial = equations(scenario), np.array(initial_state(scenario))
    if days[-1] == 0:
        return Compartments(*initial[:, None])
    solution = solve_ivp(
        lambda _, flat: np.ravel(slopes(Compartments(*flat.reshape(initial.shape)))),
        t_span=(0, days[-1]),
        y0=initial.ravel(),
        t_eval=days,
        rtol=RELATIVE_TOLERANCE,
        atol=ABSOLUTE_TOLERANCE / np.max(scenario.population),
        # The solver controls the batch's mean error, in which one fast scenario among thousands would be lost.
        max_step=LONGEST_STEP / fastest,
    )
    by_compartment = solution.y.reshape(*initial.shape, len(days))
    return Compartments._make(np.moveaxis(path, -1, 0) for path in by_compartment)


def _measures(scenario: Scenario, state: Compartments) -> dict[str, np.ndarray]:
    infected_or_recovered = state.asymptomatic + state.mild + state.severe + state.critical + state.recovered
    return {
        "deaths": scenario.initial_deaths + scenario.population * state.dead,
        "percent_infected": 100 * infected_or_recovered,
    }


def outcomes(scenario: Scenario, days: int = DAYS) -> pd.DataFrame:
    """Return where a scenario, or each of a batch, stands after some ``days``.

    Returns
    -------
    DataFrame
        A row for each scenario: total ``deaths``, and ``percent_infected``, who are past incubation and alive,
        recovered or not.

    Examples
    --------
    >>> scenarios = sirdlib.heritage.Scenario(beta_mild=0.1).with_r0(np.array([1.5, 2.5]))
    >>> sirdlib.heritage.outcomes(scenarios).deaths.round(-3).tolist()
    [50000.0, 304000.0]
    """
    require_type("scenario", scenario, Scenario)
    require_range("days", days, 0)
    last = _integrate(scenario, np.array([days]))
    return pd.DataFrame({name: np.ravel(value) for name, value in _measures(scenario, last).items()})


def simulate(scenario: Scenario, days: int = DAYS, start: str = START) -> pd.DataFrame:
    """Return the path of a scenario, or of each of a batch, for some ``days`` after the date ``start``.

    The columns have two levels: an outcome or a compartment, and the scenario's number.
    """
    require_type("scenario", scenario, Scenario)
    days = require_whole("days", days, 0)
    state = _integrate(scenario, np.arange(days + 1))
    paths = _measures(scenario, state) | state._asdict()
    dates = pd.date_range(as_date(start, "start"), periods=days + 1)
    return pd.concat({name: pd.DataFrame(path.reshape(len(dates), -1), dates) for name, path in paths.items()}, axis=1)
