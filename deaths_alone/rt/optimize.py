"""The prior on R that both of our fits use, and the Gauss-Newton steps that settle a path between it and the reports.

Log R bends slowly, and drifts back toward zero. With v its daily change and z a standard normal shock:

    log R' = REVERSION log R + v
    v'     = PERSISTENCE v + σ z

Each fit has its own PERSISTENCE. Between steps, σ and the noise of the reports are learned from the shocks
and the residuals.
"""

from typing import NamedTuple, Protocol

import numpy as np

from deaths_alone.rt.observation import FIRST_NOISE, Noise, Observations, Residuals, Spans

REVERSION = 0.97  # a level lasts about a month
USUAL_SHOCK = 0.009  # the centre of the prior on σ
FIRST_LOG_R = 0.6  # standard deviations on a path's first day: R is likely between a third and three,
FIRST_SLOPE = 0.02  # and moves by a few percent a day

# The first guess is rough, so each refinement waits for a few steps.
LEARN_FROM, DISTRUST_FROM, CAUTIOUS_UNTIL = 2, 3, 4
LONGEST_STEP = 1  # in any log, since the linearisation holds only nearby
SWING = -0.5  # a step that undoes this share of the one before is swinging to and fro
SLOWING, SLOWEST_PACE = 0.7, 0.1  # and then the steps are shortened
MOST_STEPS = 200
VARIANCE_LENIENCY = 5  # σ and 1/k may move by this many times the tolerance, since R hardly depends on them
NEGLIGIBLE_DISPERSION = 0.01


class Step(NamedTuple):
    """A move toward the most probable path."""

    unknowns: np.ndarray  # the change in whatever describes the path
    log_r: np.ndarray  # and in log R, by day


class Path(Protocol):
    """A guess at an epidemic, in one model or another."""

    usual_weight: float  # the number of shocks that the prior on σ is worth
    tolerance: float  # a step in log R this small ends the fit

    def deaths(self) -> np.ndarray:
        """Expected deaths on each day of the spans."""

    def shocks(self) -> np.ndarray:
        """σ z, by day."""

    def propose(self, seen: Observations, shock: float) -> Step:
        """Solve the model linearised around this path, for the given σ."""

    def freedom(self) -> float:
        """The effective number of shocks in that solution: the shares of their variances that it explains, summed."""

    def move(self, step: Step, pace: float) -> None:
        """Take that share, ``pace``, of the step."""


class Hyperparameters(NamedTuple):
    """What was learned along with a path."""

    noise: Noise
    shock: float  # σ
    level: float  # all reported deaths over those of the path, which leaves out backlogs and revisions
    converged: bool


def _shock_size(path: Path, freedom: float) -> float:
    """σ² = Σ shocks² / their effective number, with the prior added to both."""
    shocks = path.shocks()
    energy = float(shocks @ shocks) + path.usual_weight * USUAL_SHOCK**2
    return (energy / (freedom + path.usual_weight)) ** 0.5


def _learn_noise(spans: Spans, residuals: Residuals, noise: Noise, freedom: float, pace: float) -> tuple[Noise, float]:
    """Better values for the weekday pattern and the dispersion, and how far they moved."""
    correction = spans.weekday_correction(residuals, noise)
    weekday = noise.weekday * correction
    change = spans.dispersion(residuals, freedom) - noise.dispersion
    learned = Noise(weekday / (weekday.sum() / len(weekday)), noise.dispersion + pace * change)
    relative_change = abs(change) / (learned.dispersion + NEGLIGIBLE_DISPERSION)
    return learned, max(np.abs(correction - 1).max(), relative_change / VARIANCE_LENIENCY)


def fit_map(path: Path, spans: Spans) -> Hyperparameters:
    """Improve ``path`` until neither it nor what is learned with it moves."""
    noise, shock, pace = FIRST_NOISE, USUAL_SHOCK, 1.0
    previous = None
    for iteration in range(MOST_STEPS):
        residuals = spans.compare(path.deaths(), noise, distrust_outliers=iteration >= DISTRUST_FROM)
        step = path.propose(residuals.observations(cautious=iteration < CAUTIOUS_UNTIL), shock)
        if previous is not None and step.log_r @ previous < SWING * (previous @ previous):
            pace = max(SLOWING * pace, SLOWEST_PACE)
        previous = step.log_r
        path.move(step, pace)
        if iteration < LEARN_FROM:
            continue

        freedom = path.freedom()
        shock_change = _shock_size(path, freedom) - shock
        shock += pace * shock_change
        noise, noise_moved = _learn_noise(spans, residuals, noise, freedom, pace)
        shock_moved = abs(shock_change) / shock / VARIANCE_LENIENCY
        if max(np.abs(step.log_r).max(), noise_moved, shock_moved) < path.tolerance:
            return Hyperparameters(noise, shock, spans.level(residuals), converged=True)
    return Hyperparameters(noise, shock, spans.level(residuals), converged=False)
