"""The robust inversion: the SIRD model fitted to the counts, with uncertainty, for each place."""

from dataclasses import replace
from functools import partial

import numpy as np

from deaths_alone.quality.checks import Counts
from deaths_alone.rt.batch import PlaceFit, fit_places, on_days, r_with_band
from deaths_alone.rt.results import RtEstimate
from deaths_alone.rt.sird_state_space import DEATHS, INFECTIOUS, LOG_R, fit_sird_path
from sirdlib.deaths import Deaths, check_deaths
from sirdlib.errors import require_range, require_type
from sirdlib.sird.model import PAPER, Parameters

UNSEEN_DAYS = 14  # about the SIRD model's delay to death
WINDOW_LAG = 4  # days from an infection to the middle of the three weeks of deaths that tell most about it


def _fit_place(counts: Counts, _: str, people: float, parameters: Parameters, death_multiplier: float) -> PlaceFit:
    path = fit_sird_path(counts, parameters)
    revision_factor = path.learned.revision_factor
    by_day = partial(on_days, counts, path.first)

    fitted = by_day(path.deaths, 0)
    dead = counts.earlier + revision_factor * np.append(0, np.cumsum(fitted[1:]))
    infectious = revision_factor * by_day(np.exp(path.states[:, INFECTIOUS]), 0) / parameters.gamma
    resolving = revision_factor * by_day(np.exp(path.states[:, DEATHS]), 0) / parameters.theta
    # All three count people whose deaths are reported. Each stands for this share of the population.
    share = death_multiplier / (parameters.delta * people)
    log_r = by_day(path.states[:, LOG_R], np.nan)
    log_r_sd = by_day(np.sqrt(path.covariance[:, LOG_R, LOG_R]), np.nan)
    paths = {
        **r_with_band(log_r, log_r_sd, counts, WINDOW_LAG),
        "infectious": share * infectious,
        "ever_infected": share * (dead + resolving + infectious),
        "fitted": fitted,
    }
    return PlaceFit(paths, path.learned)


def fit_robust(deaths: Deaths, parameters: Parameters, death_multiplier: float) -> RtEstimate:
    """Return what ``estimate_rt_robust`` does, for deaths that have been checked already."""
    require_range("the death multiplier", death_multiplier, 0, above=True)
    fit_place = partial(_fit_place, parameters=parameters, death_multiplier=death_multiplier)
    return replace(fit_places(deaths, fit_place, RtEstimate), unseen_days=UNSEEN_DAYS)


def estimate_rt_robust(deaths: Deaths, parameters: Parameters = PAPER, *, death_multiplier: float = 1) -> RtEstimate:
    """Return effective R with a 90% band, and the shares infected, by date and place, under the SIRD model's delay.

    Parameters
    ----------
    deaths
        One place or many. Gaps, weekly totals, backlogs and revisions are allowed.
    parameters
        γ, θ and δ.
    death_multiplier
        Actual over reported deaths. It scales infections, and leaves effective R and its band alone.

    Returns
    -------
    RtEstimate
        Faults in the data are in its ``notices``. A place that cannot be estimated is named in its
        ``problems``, and the rest go on.
    """
    check_deaths(deaths)
    require_type("parameters", parameters, Parameters)
    return fit_robust(deaths, parameters, death_multiplier)
