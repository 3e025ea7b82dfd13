"""Simulated epidemics of several waves, reported with noise, for which the truth is known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sirdlib.deaths import WEEK, Deaths
from sirdlib.sird.model import PAPER, State, state_from, step

START = "2020-02-01"
LOCKDOWN_DAY = 45  # the middle of the first fall in R

# Each epidemic draws these uniformly, and the last two uniformly in their logarithm.
INITIAL_R, LOW_R, HIGH_R = (1.8, 2.4), (0.65, 0.9), (1.1, 1.4)
HALF_FALL_DAYS = (8, 15)
DAYS_BETWEEN_TURNS = (20, 45)
WEEKDAY_SWING = (0, 0.4)
DISPERSION = (0.01, 0.1)  # 1/k
FIRST_PEAK = (0.003, 0.02)  # the share infectious
PEOPLE = (1e6, 30e6)

# Contacts rise to offset immunity, so that effective R follows its path, until this few are susceptible.
LEAST_OFFSET_SUSCEPTIBLE = 0.8


@dataclass(frozen=True, eq=False)
class Epidemics:
    """Reported deaths, and the true effective R and share ever infected, with a column for each epidemic."""

    deaths: Deaths
    r_effective: pd.DataFrame
    ever_infected: pd.DataFrame


def log_uniform(random: np.random.Generator, ends: tuple[float, float], count: int) -> np.ndarray:
    """Return ``count`` draws between the two ``ends``, uniform in their logarithm."""
    low, high = np.log(ends)
    return np.exp(random.uniform(low, high, count))


def waves(random: np.random.Generator, days: int, sudden: bool, slowness: float = 1) -> np.ndarray:
    """Return effective R by day: high at first, brought below one, then rising and falling in straight lines.

    ``slowness`` stretches the days between the turns.
    """
    initial, low = random.uniform(*INITIAL_R), random.uniform(*LOW_R)
    half_fall = 0.5 if sudden else random.uniform(*HALF_FALL_DAYS)
    count = days // min(DAYS_BETWEEN_TURNS) + 1
    turns = LOCKDOWN_DAY + half_fall + slowness * np.cumsum(random.uniform(*DAYS_BETWEEN_TURNS, count))
    troughs, peaks = random.uniform(*LOW_R, count), random.uniform(*HIGH_R, count)
    levels = np.where(np.arange(count) % 2 == 0, peaks, troughs)
    knots = [0, LOCKDOWN_DAY - half_fall, LOCKDOWN_DAY + half_fall, *turns]
    return np.interp(np.arange(days), knots, [initial, initial, low, *levels])


def _follow(random: np.random.Generator, target: np.ndarray) -> State:
    """Return the SIRD model's states, by day and epidemic, as effective R follows ``target``."""
    first_wave = target[: LOCKDOWN_DAY + max(HALF_FALL_DAYS)]
    rise_to_peak = np.cumprod(1 + PAPER.gamma * (first_wave - 1), axis=0).max(axis=0)
    states = [state_from(log_uniform(random, FIRST_PEAK, target.shape[1]) / rise_to_peak)]
    for wanted in target[:-1]:
        beta = PAPER.gamma * wanted / np.maximum(states[-1].susceptible, LEAST_OFFSET_SUSCEPTIBLE)
        states.append(step(states[-1], beta, PAPER))
    return State(*np.stack(states, axis=1))


def reported(random: np.random.Generator, expected: np.ndarray) -> np.ndarray:
    """Return negative-binomial counts with a weekday pattern, from expected deaths by day and epidemic."""
    days, count = expected.shape
    phase = 2 * np.pi * (np.arange(days)[:, None] + random.integers(WEEK, size=count)) / WEEK
    mean = expected * (1 + random.uniform(*WEEKDAY_SWING, count) * np.sin(phase))
    dispersion = random.uniform(*DISPERSION, count)
    return random.poisson(random.gamma(1 / dispersion, dispersion * mean))


def epidemics(count: int, days: int = 240, *, seed: int = 0, sudden: bool = False) -> Epidemics:
    """Return epidemics from the SIRD model, each with its own draw of the ranges above.

    With ``sudden``, the first fall in R takes one day.
    """
    random = np.random.default_rng(seed)
    target = np.column_stack([waves(random, days, sudden) for _ in range(count)])
    states = _follow(random, target)
    people = log_uniform(random, PEOPLE, count).round(-3)
    counts = reported(random, people * np.diff(states.dead, axis=0, prepend=0))
    names = [f"Simulated {number + 1}" for number in range(count)]

    def table(values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, pd.date_range(START, periods=days), names, dtype=float)

    return Epidemics(
        deaths=Deaths(table(counts.cumsum(axis=0)), pd.Series(people, names)),
        r_effective=table(target * np.minimum(states.susceptible / LEAST_OFFSET_SUSCEPTIBLE, 1)),
        ever_infected=table(1 - states.susceptible),
    )


def accuracy(
    truth: pd.DataFrame, estimate: pd.DataFrame, low: pd.DataFrame | None = None, high: pd.DataFrame | None = None
) -> pd.Series:
    """Return the percent of ``truth``'s days ``estimated``, and on those the mean ``error`` and band ``coverage``."""
    error = (estimate.reindex_like(truth) - truth).abs()
    days, coverage = error.count().sum(), np.nan
    if low is not None and high is not None:
        inside = (low.reindex_like(truth) <= truth) & (truth <= high.reindex_like(truth))
        coverage = 100 * inside.sum().sum() / days
    return pd.Series(
        {"estimated": 100 * days / truth.count().sum(), "error": error.mean(axis=None), "coverage": coverage}
    )
