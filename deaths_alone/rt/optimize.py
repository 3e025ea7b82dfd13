"""The prior on R that both of our fits use, and the Gauss-Newton loop that finds a path's MAP estimate.

Log R bends slowly, and drifts back toward zero. With v its daily change and z a standard normal variable:

    log R' = REVERSION log R + v
    v'     = PERSISTENCE v + σ z

Each fit has its own PERSISTENCE. Between steps, the SD σ of the innovations σ z is learned from those, and the noise
of the reports from the residuals.
"""

from typing import NamedTuple, Protocol

import numpy as np

from deaths_alone.rt.observation import FIRST_NOISE, Noise, Observations, Residuals, Spans

REVERSION = 0.97  # a level lasts about a month
USUAL_INNOVATION_SD = 0.009  # the centre of the prior on σ
FIRST_LOG_R_SD = 0.6  # standard deviations on a path's first day: R is likely between a third and three,
FIRST_SLOPE_SD = 0.02  # and moves by a few percent a day

# The first guess is rough, so each refinement waits for a few steps.
LEARN_FROM, DOWNWEIGHT_FROM, CAUTIOUS_UNTIL = 2, 3, 4
LONGEST_STEP = 1  # in any log, since the linearisation holds only nearby
SWING = -0.5  # a step that undoes this share of the one before is swinging to and fro
SLOWING, LEAST_STEP_SIZE = 0.7, 0.1  # and then the steps are shortened
MOST_STEPS = 200
VARIANCE_LENIENCY = 5  # σ and 1/k may move by this many times the tolerance, since R hardly depends on them
NEGLIGIBLE_DISPERSION = 0.01


class Step(NamedTuple):
    """A move toward the most probable path."""

    unknowns: np.ndarray  # the change in whatever describes the path
    log_r: np.ndarray  # and in log R, by day


class LatentPath(Protocol):
    """The unobserved course of an epidemic, in one model or another, as ``fit_map`` improves it."""

    prior_df: float  # the number of innovations that the prior on σ is worth
    tolerance: float  # a step in log R this small ends the fit

    def deaths(self) -> np.ndarray:
        """Return the expected deaths on each day of the spans."""

    def innovations(self) -> np.ndarray:
        """Return the innovations σ z, by day."""

    def propose(self, seen: Observations, innovation_sd: float) -> Step:
        """Return the step that solves the model linearised around this path, for the given σ."""

    def effective_df(self) -> float:
        """Return the effective degrees of freedom of the latest step's solution.

        They are the sum of the shares of each innovation's variance that the reports explain.
        """

    def move(self, step: Step, step_size: float) -> None:
        """Move the path by the share ``step_size`` of the step."""


class Hyperparameters(NamedTuple):
    """What was learned along with a path."""

    noise: Noise
    innovation_sd: float  # σ
    revision_factor: float  # all reported deaths over those of the path, which leaves out backlogs and revisions
    converged: bool


def _estimate_innovation_sd(path: LatentPath, effective_df: float) -> float:
    """Return σ, where σ² = Σ innovations² / effective degrees of freedom, with the prior added to both."""
    innovations = path.innovations()
    sum_of_squares = float(innovations @ innovations) + path.prior_df * USUAL_INNOVATION_SD**2
    return (sum_of_squares / (effective_df + path.prior_df)) ** 0.5


def _learn_noise(
    spans: Spans, residuals: Residuals, noise: Noise, effective_df: float, step_size: float
) -> tuple[Noise, float]:
    """Return better values for the weekday pattern and the dispersion, and how far they moved."""
    correction = spans.weekday_correction(residuals, noise)
    weekday = noise.weekday * correction
    change = spans.dispersion(residuals, effective_df) - noise.dispersion
    learned = Noise(weekday / (weekday.sum() / len(weekday)), noise.dispersion + step_size * change)
    relative_change = abs(change) / (learned.dispersion + NEGLIGIBLE_DISPERSION)
    return learned, max(np.abs(correction - 1).max(), relative_change / VARIANCE_LENIENCY)


def fit_map(path: LatentPath, spans: Spans) -> Hyperparameters:
    """Move ``path`` to its maximum a posteriori (MAP) estimate, and return the hyperparameters learned with it."""
    noise, innovation_sd, step_size = FIRST_NOISE, USUAL_INNOVATION_SD, 1.0
    previous = None
    for iteration in range(MOST_STEPS):
        residuals = spans.compare(path.deaths(), noise, downweight_outliers=iteration >= DOWNWEIGHT_FROM)
        step = path.propose(residuals.observations(cautious=iteration < CAUTIOUS_UNTIL), innovation_sd)
        if previous is not None and step.log_r @ previous < SWING * (previous @ previous):
            step_size = max(SLOWING * step_size, LEAST_STEP_SIZE)
        previous = step.log_r
        path.move(step, step_size)
        if iteration < LEARN_FROM:
            continue

        effective_df = path.effective_df()
        sd_change = _estimate_innovation_sd(path, effective_df) - innovation_sd
        innovation_sd += step_size * sd_change
        noise, noise_moved = _learn_noise(spans, residuals, noise, effective_df, step_size)
        sd_moved = abs(sd_change) / innovation_sd / VARIANCE_LENIENCY
        if max(np.abs(step.log_r).max(), noise_moved, sd_moved) < path.tolerance:
            return Hyperparameters(noise, innovation_sd, spans.revision_factor(residuals), converged=True)
    return Hyperparameters(noise, innovation_sd, spans.revision_factor(residuals), converged=False)
