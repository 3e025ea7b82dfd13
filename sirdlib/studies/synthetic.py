"""Simulated epidemics of several waves, reported with noise, for which the truth is known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sirdlib.data.deaths import Deaths
from sirdlib.sird.model import PAPER, State, step

LOCKDOWN_DAY = 45


@dataclass(frozen=True, eq=False)
class Epidemics:
    """Reported deaths, and the true effective R and share ever infected, with a column for each epidemic."""

    deaths: Deaths
    r_effective: pd.DataFrame
    ever_infected: pd.DataFrame


def _waves(random: np.random.Generator, days: int, sudden: bool) -> np.ndarray:
    """Effective R: high at first, brought below one, then rising and falling in straight lines."""
    initial, low = random.uniform(1.8, 2.4), random.uniform(0.65, 0.9)
    fall = 0.5 if sudden else random.uniform(8, 15)
    turns = LOCKDOWN_DAY + fall + np.cumsum(random.uniform(20, 45, days // 20 + 1))
    levels = np.where(
        np.arange(len(turns)) % 2, *(random.uniform(*ends, len(turns)) for ends in [(0.65, 0.9), (1.1, 1.4)])
    )
    knots = [0, LOCKDOWN_DAY - fall, LOCKDOWN_DAY + fall, *turns]
    return np.interp(np.arange(days), knots, [initial, initial, low, *levels])


def epidemics(count: int, days: int = 240, *, seed: int = 0, sudden: bool = False) -> Epidemics:
    """Epidemics among 1 to 30 million people, with a first peak of 0.3 to 2% infectious.

    Counts are negative binomial, with k from 10 to 100 and a weekday swing of up to 40%. With
    ``sudden``, the first fall in R takes one day.
    """
    random = np.random.default_rng(seed)
    target = np.column_stack([_waves(random, days, sudden) for _ in range(count)])
    first_rise = np.cumprod(1 + PAPER.gamma * (target[: LOCKDOWN_DAY + 15] - 1), axis=0).max(axis=0)
    infectious = np.exp(random.uniform(np.log(0.003), np.log(0.02), count)) / first_rise
    states = [State(1 - infectious, infectious, *np.zeros((3, count)))]
    for wanted in target[:-1]:
        states.append(step(states[-1], PAPER.gamma * wanted / np.maximum(states[-1].susceptible, 0.8), PAPER))
    susceptible, _, _, dead, _ = np.swapaxes(states, 0, 1)

    people = np.exp(random.uniform(np.log(1e6), np.log(30e6), count)).round(-3)
    phase = 2 * np.pi * (np.arange(days)[:, None] + random.integers(7, size=count)) / 7
    mean = people * np.diff(dead, axis=0, prepend=0) * (1 + random.uniform(0, 0.4, count) * np.sin(phase))
    dispersion = random.uniform(0.01, 0.1, count)
    counts = random.poisson(random.gamma(1 / dispersion, dispersion * mean))

    def table(values: np.ndarray) -> pd.DataFrame:
        names = [f"Simulated {number + 1}" for number in range(count)]
        return pd.DataFrame(values, pd.date_range("2020-02-01", periods=days), names, dtype=float)

    totals = table(counts.cumsum(axis=0))
    r_effective = target * np.minimum(susceptible / 0.8, 1)
    return Epidemics(Deaths(totals, pd.Series(people, totals.columns)), table(r_effective), table(1 - susceptible))


def accuracy(
    truth: pd.DataFrame, estimate: pd.DataFrame, low: pd.DataFrame | None = None, high: pd.DataFrame | None = None
) -> pd.Series:
    """Over the days of ``truth``: the percent ``estimated``, and on those the mean ``error`` and band ``coverage``."""
    error = (estimate.reindex_like(truth) - truth).abs()
    days, coverage = error.count().sum(), np.nan
    if low is not None and high is not None:
        inside = (low.reindex_like(truth) <= truth) & (truth <= high.reindex_like(truth))
        coverage = 100 * inside.sum().sum() / days
    return pd.Series(
        {"estimated": 100 * days / truth.count().sum(), "error": error.mean(axis=None), "coverage": coverage}
    )
