"""The fits and tables of Johndrow, Ball, Gargiulo and Lum (2020)."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from sirdlib import johndrow
from sirdlib.data import nyt
from sirdlib.deaths import Deaths
from sirdlib.johndrow import Model, Posterior, Prior
from sirdlib.johndrow.posterior import average_over_delta
from sirdlib.studies._run_cache import once_per_run

STATES = pd.DataFrame(
    {
        "code": ["CA", "FL", "NY", "WA"],
        "intervention": ["2020-03-15", "2020-03-22", "2020-03-18", "2020-03-17"],
        "multiplier": [4, 3, 2, 1],  # for excess mortality, section 6.2
    },
    ["California", "Florida", "New York", "Washington"],
)
LAST_DAY = "2020-04-30"
HELD_OUT = 13
MODEL = Model(prior=Prior(earliest="2020-01-01"))
DELTAS = [round(0.001 * k, 3) for k in range(2, 26)]
SHOWN_DELTAS = [0.002, 0.005, 0.01, 0.015, 0.025]
VARIANTS = ["multiplier", "alternative theta"]
CASES = {1: "Correct model", 2: "Wrong delay", 3: "Order a week early", 4: "Order a week late", 5: "SEIR epidemic"}
PRINTED_NAMES = {"t0": "T0", "r0": "R0", "infectious_days": "1/Gamma", "phi": "Phi", "eta": "Eta"}  # in Table A1

# Appendix B's epidemic, and the part of its generation that our SEIR version spends latent.
TRUE_R0, TRUE_PHI, TRUE_ETA, TRUE_T1, GENERATION_DAYS = 3.8, 0.3, 1.4, 78, 9
LATENT_DAYS = 3

Fits = dict[tuple[str, float | str], Posterior]


@once_per_run
def deaths() -> Deaths:
    """Return the four states' deaths through 13 May, the held-out days included."""
    return nyt.deaths()[list(STATES.index)]


def job(state: str, data: Deaths, multiplier: float = 1, **assumptions: Any) -> dict[str, Any]:
    """Return the arguments of one fit to the days through 30 April, with the paper's five chains."""
    return {
        "deaths": data[state].between(last=LAST_DAY).scaled(multiplier),
        "interventions": STATES.intervention[state],
        "model": replace(MODEL, **assumptions),
        "chains": 5,
    }


@once_per_run
def fits(seed: int = 0) -> Fits:
    """Return all 104 fits, by state and by infection fatality ratio or variant."""
    data = deaths()
    jobs: dict[tuple[str, float | str], dict[str, Any]] = {}
    for state in STATES.index:
        jobs |= {(state, delta): job(state, data, delta=delta) for delta in DELTAS}
        jobs[state, "multiplier"] = job(state, data, STATES.multiplier[state])
        jobs[state, "alternative theta"] = job(state, data, delay=johndrow.alternative_delay())
    return johndrow.fit_many(jobs, seed=seed, progress=False)


@once_per_run
def undercount_per_share() -> pd.DataFrame:
    """Return what turns a share ever infected into infections per confirmed case, by date and state."""
    cases = nyt.cases()[STATES.index]
    return nyt.populations().Pop2018[STATES.index] / cases.where(cases > 0)


def _flat(table: pd.DataFrame) -> pd.Series:
    """Return a table as one row, whose cells are named "row:column"."""
    cells = table.stack()
    return cells.set_axis([f"{row}:{column}" for row, column in cells.index])


def _printed(summary: pd.DataFrame, factor: float, infected: str = "undercount") -> pd.DataFrame:
    """Return the paper's three quantities from a posterior's summary. ``factor`` scales the share infected."""
    rows = {
        "r0": summary.loc["r0"],
        "rho": summary.loc["r_effective"],
        infected: factor * summary.loc["ever_infected"],
    }
    return pd.DataFrame(rows).T


def _convergence_tables(results: Fits) -> dict[str, pd.DataFrame]:
    factors = pd.concat({state: results[state, MODEL.delta].gelman_rubin() for state in STATES.index})
    rows = {label: _flat(factors.xs(name, level=1).rename(STATES.code)) for name, label in PRINTED_NAMES.items()}
    return {"A1": pd.DataFrame(rows).T, "A2": factors.xs("multivariate", level=1).estimate.to_frame("MPSRF")}


def tables(results: Fits) -> dict[str, pd.DataFrame]:
    """Return Tables 1 to 7, A1 and A2, by label."""
    scale = undercount_per_share().loc[LAST_DAY]

    def across_states(quantity: str, variant: Any) -> pd.Series:
        by_state = {
            code: _printed(results[state, variant].summary(), scale[state]).loc[quantity]
            for state, code in STATES.code.items()
        }
        return _flat(pd.DataFrame(by_state).T)

    def grid(quantity: str, variants: list[Any]) -> pd.DataFrame:
        return pd.DataFrame({str(variant): across_states(quantity, variant) for variant in variants}).T

    averaged = {}
    for state, code in STATES.code.items():
        summary = average_over_delta([results[state, delta] for delta in DELTAS])
        averaged[code] = _flat(_printed(summary, scale[state]))
    return {
        "1": grid("r0", SHOWN_DELTAS),
        "2": grid("undercount", SHOWN_DELTAS),
        "3": grid("rho", SHOWN_DELTAS),
        "4": pd.DataFrame(averaged).T,
        "5": grid("r0", VARIANTS),
        "6": grid("rho", VARIANTS),
        "7": grid("undercount", VARIANTS),
        **_convergence_tables(results),
    }


def simulated_sir(seed: int = 0) -> pd.DataFrame:
    """Return Appendix B's epidemic by date. We infer that its population is New York's."""
    return johndrow.simulate(nyt.populations().Pop["New York"], seed=seed)


def simulated_seir(seed: int = 0) -> pd.DataFrame:
    """Return the epidemic of case 5 by date. The paper omits its parameters.

    Ours keeps the SIR epidemic's R0, φ, η and nine-day generation, spends three of those days latent,
    and starts early enough to infect as many people.
    """
    sir, people = simulated_sir(), nyt.populations().Pop["New York"]
    days, gamma = np.arange(1, len(sir) + 1), 1 / (GENERATION_DAYS - LATENT_DAYS)

    def slopes(time: float, state: np.ndarray) -> list[float]:
        susceptible, exposed, infectious = state
        contact, removal = (TRUE_PHI, TRUE_ETA) if time >= TRUE_T1 else (1, 1)
        new = contact * TRUE_R0 * gamma * susceptible * infectious
        return [-new, new - exposed / LATENT_DAYS, exposed / LATENT_DAYS - removal * gamma * infectious]

    def run_from(t0: float) -> pd.DataFrame:
        one_person = [1 - 1 / people, 0, 1 / people]
        solution = solve_ivp(slopes, (t0, days[-1]), one_person, dense_output=True, rtol=1e-8, atol=1e-14)
        return pd.DataFrame(solution.sol(np.maximum(days, t0)).T, sir.index, ["susceptible", "exposed", "infectious"])

    def more_spared(t0: float) -> float:
        return run_from(t0).susceptible.iloc[-1] - sir.susceptible.iloc[-1]

    run = run_from(brentq(more_spared, 1, 60, xtol=1e-6))  # the first infection falls in January or February
    infections = -people * run.susceptible.diff().fillna(0)
    expected = MODEL.delta * np.convolve(infections, MODEL.delay)[: len(days)]
    columns = {
        "infections": infections,
        "deaths": np.random.default_rng(seed).poisson(expected),
        "exposed": run.exposed,
        "infectious": run.infectious,
        "ever_infected": 1 - run.susceptible,
        "r_effective": TRUE_R0 * run.susceptible * np.where(days >= TRUE_T1, TRUE_PHI / TRUE_ETA, 1),
    }
    return pd.DataFrame(columns, sir.index)


@once_per_run
def simulation_fits(seed: int = 0) -> dict[int, Posterior]:
    """Return the fits of Appendix B's five cases, by number."""
    people, order = nyt.populations().Pop["New York"], pd.Timestamp("2020-03-18")
    sir, seir = (
        Deaths.of("Simulated", run.deaths.cumsum(), people) for run in (simulated_sir(seed), simulated_seir(seed))
    )
    correct = {"deaths": sir, "interventions": order, "model": MODEL}
    jobs = {
        1: correct,
        2: correct | {"model": replace(MODEL, delay=johndrow.alternative_delay())},
        3: correct | {"interventions": order - pd.Timedelta(weeks=1)},
        4: correct | {"interventions": order + pd.Timedelta(weeks=1)},
        5: correct | {"deaths": seir},
    }
    return johndrow.fit_many(jobs, seed=seed, progress=False)


def table_a3(cases: dict[int, Posterior]) -> pd.DataFrame:
    """Return what the fits of Appendix B find."""

    def row(fit: Posterior) -> pd.Series:
        return _flat(_printed(fit.summary(), 100, "percent_infected"))

    return pd.DataFrame({str(case): row(fit) for case, fit in cases.items()}).T


def _text(results: Fits) -> pd.DataFrame:
    delay, sir, seir = johndrow.alternative_delay(), simulated_sir().iloc[-1], simulated_seir().iloc[-1]
    scale, new_york = undercount_per_share(), nyt.populations().Pop2018["New York"] / 1e6

    def infected(state: str, delta: float, day: str = LAST_DAY) -> float:
        return results[state, delta].path("ever_infected")["mean"][day]

    def undercount(state: str, delta: float, day: str) -> float:
        return infected(state, delta, day) * scale.loc[day, state]

    rows = {
        "Alternative delay": {"mean_days": np.arange(len(delay)) @ delay},
        "Cases 1 to 4": {"true_rho": sir.r_effective, "true_percent_infected": 100 * sir.ever_infected},
        "Case 5": {"true_rho": seir.r_effective, "true_percent_infected": 100 * seir.ever_infected},
        "Washington at 2.5%": {"undercount_1_april": undercount("Washington", 0.025, "2020-04-01")},
        "New York at 0.2%": {
            "undercount_1_april": undercount("New York", 0.002, "2020-04-01"),
            "millions_infected": new_york * infected("New York", 0.002),
        },
        "New York at 1%": {"millions_infected": new_york * infected("New York", 0.01)},
    }
    return pd.DataFrame(rows).T


def reproduce() -> dict[str, pd.DataFrame]:
    """Return every table, by the paper's label, and the numbers in its text."""
    results = fits()
    return tables(results) | {"A3": table_a3(simulation_fits()), "text": _text(results)}
