"""The inversion and the Bayesian model on the same deaths, and the steps that lead from one to the other."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sirdlib import johndrow
from sirdlib.deaths import MILLION, Deaths
from sirdlib.johndrow import Posterior
from sirdlib.johndrow.delay import truncated
from sirdlib.sird.inversion import PAPER_SETTINGS, InversionSettings, invert
from sirdlib.sird.model import simulate
from sirdlib.sird.projection import project
from sirdlib.studies import johndrow as study

UNSMOOTHED = replace(PAPER_SETTINGS, window=1, smoothing=0, trim=7)  # ends on the same day as the paper's
COMMON_DAY = pd.Timestamp(study.LAST_DAY) - pd.Timedelta(days=PAPER_SETTINGS.days_lost)


def sird_delay() -> np.ndarray:
    """Return the SIRD model's probabilities of death by day since infection, from a cohort that infects nobody."""
    deaths = simulate(beta=0, days=200).daily_deaths.to_numpy()
    return truncated(deaths / deaths.sum())


def _bayesian_paths(fit: Posterior) -> pd.DataFrame:
    """Return posterior means of R, the share ever infected and deaths, by date to the last held-out day."""
    names = ["r_effective", "ever_infected", "deaths"]
    return pd.DataFrame({name: fit.path(name, study.HELD_OUT)["mean"] for name in names})


def _inversion_paths(deaths: Deaths, settings: InversionSettings = PAPER_SETTINGS) -> pd.DataFrame:
    """Return the same columns by inversion. Like the Bayesian model, it holds behaviour fixed after the data."""
    inversion = invert(deaths, settings=settings)
    run = project(inversion, study.HELD_OUT + settings.days_lost, alpha=0)
    daily = run.daily * deaths.population / MILLION
    columns = {"r_effective": inversion.r_effective, "ever_infected": run.ever_infected, "deaths": daily}
    return pd.DataFrame({name: table.iloc[:, 0] for name, table in columns.items()})


def ladder(fits: dict[str, Posterior]) -> dict[str, dict[str, pd.DataFrame]]:
    """Return, by state, five estimates that go one ingredient at a time from the Bayesian ``fits`` to the inversion.

    The second is refitted with the SIRD model's delay. Its fitted deaths, free of noise and with one
    change point, are then inverted exactly (which imposes γ = 0.2) and with the paper's smoothing.
    Inverting the real deaths instead finally drops the change point.
    """
    data = study.deaths()
    jobs = {state: study.job(state, data, delay=sird_delay()) for state in fits}
    steps = {}
    for state, refit in johndrow.fit_many(jobs, progress=False).items():
        short = _bayesian_paths(refit)
        fitted = Deaths.of(state, short.deaths[: study.LAST_DAY].cumsum(), data.population[state])
        steps[state] = {
            "Bayesian": _bayesian_paths(fits[state]),
            "Shorter delay": short,
            "Five infectious days": _inversion_paths(fitted, UNSMOOTHED),
            "Smoothing": _inversion_paths(fitted),
            "No change point": _inversion_paths(data[state].between(last=study.LAST_DAY)),
        }
    return steps


def measures(state: str, paths: pd.DataFrame) -> pd.Series:
    """Return the figures on which estimates are compared. The error is the mean absolute one, in deaths a day."""
    held_out = study.deaths().daily[state].iloc[-study.HELD_OUT :]
    return pd.Series(
        {
            "Rₑ, 4 April": paths.r_effective["2020-04-04"],
            "Rₑ, 20 April": paths.r_effective[COMMON_DAY],
            "% ever infected": 100 * paths.ever_infected[COMMON_DAY],
            "Undercount": paths.ever_infected[COMMON_DAY] * study.undercount_per_share().loc[COMMON_DAY, state],
            "Held-out error": (paths.deaths[held_out.index] - held_out).abs().mean(),
        }
    )


def crossed(people: float = 2e7, seed: int = 0) -> dict[str, dict[str, pd.DataFrame]]:
    """Return the truth and both estimates, for an epidemic simulated by each of the two models."""
    order = pd.Timestamp("2020-03-18")
    days = (pd.date_range("2020-01-22", study.LAST_DAY) - order).days.to_numpy()
    beta = 0.15 + 0.35 / (1 + np.exp(days / 5))  # R0 slides from 2.5 to 0.75 in the weeks around the order
    sird = simulate(beta, infectious=5e-8)
    sird["ever_infected"] = 1 - sird.susceptible
    sird["deaths"] = np.random.default_rng(seed).poisson(people * sird.daily_deaths)
    results = {}
    for name, truth in {"SIRD epidemic": sird, "Two-period epidemic": johndrow.simulate(people, seed=seed)}.items():
        deaths = Deaths.of(name, truth.deaths.cumsum(), people)
        fit = johndrow.fit(deaths, order, study.MODEL, seed=seed, progress=False)
        results[name] = {"Bayesian": _bayesian_paths(fit), "Inversion": _inversion_paths(deaths), "Truth": truth}
    return results
