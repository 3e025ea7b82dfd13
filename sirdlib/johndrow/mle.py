"""Maximum likelihood and the parametric bootstrap, from which the paper's sampler starts (section 4)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import xlogy

from sirdlib.deaths import Date, Deaths
from sirdlib.errors import require_type, require_whole
from sirdlib.johndrow import kernel
from sirdlib.johndrow.model import Model
from sirdlib.johndrow.model_setup import prepare

CANDIDATES, CLIMBS = 1000, 3  # the likelihood has local maxima, so we climb from the best few of many prior draws
MARGIN = 1e-6  # the share of each prior's width that is kept clear of its bounds
TOLERANCE = 1e-6  # the relative fall in deviance at which a climb stops
LEAST_MEAN = 1e-12  # keeps the deviance finite where no deaths are expected


def _climb(start: np.ndarray, problem: kernel.Problem) -> np.ndarray:
    """Return the nearest maximum of the Poisson likelihood within the prior.

    That is least squares on the deviance residuals, sign(y - μ) √(2 [y log(y / μ) - y + μ]).
    """
    seen = ~np.isnan(problem.deaths)
    counts = problem.deaths[seen]

    def residuals(x: np.ndarray) -> np.ndarray:
        means = kernel.expected_deaths(x, problem, len(seen))[seen] + LEAST_MEAN
        deviance = 2 * np.abs(xlogy(counts, counts / means) - counts + means)
        return np.sign(counts - means) * np.sqrt(deviance)

    width = problem.high - problem.low
    low, high = problem.low + MARGIN * width, problem.high - MARGIN * width
    return least_squares(residuals, np.clip(start, low, high), bounds=(low, high), x_scale=width, ftol=TOLERANCE).x


def most_likely(problem: kernel.Problem, random: np.random.Generator) -> np.ndarray:
    """Return the parameter vector with the highest likelihood that a few climbs find."""
    candidates = random.uniform(problem.low, problem.high, (CANDIDATES, len(problem.low)))
    ranking = np.argsort(kernel.log_likelihood_by_row(candidates, problem), kind="stable")
    summits = np.array([_climb(start, problem) for start in candidates[ranking[-CLIMBS:]]])
    return summits[kernel.log_likelihood_by_row(summits, problem).argmax()]


def maximum_likelihood(
    deaths: Deaths,
    interventions: Date | Sequence[Date],
    model: Model | None = None,
    *,
    bootstrap: int = 0,
    seed: int = 0,
) -> pd.DataFrame:
    """Return the parameters that maximise the Poisson likelihood (3.3) within the prior's bounds.

    The row ``estimate`` has a column for each. It is followed by ``bootstrap`` refits, to deaths simulated from that
    fit. The other arguments are as in :func:`fit`.
    """
    bootstrap, model = require_whole("bootstrap", bootstrap, 0), model or Model()
    require_type("model", model, Model)
    setup = prepare(deaths, interventions, replace(model, overdispersed=False))
    problem, random = setup.problem, np.random.default_rng(seed)
    best = most_likely(problem, random)
    means = kernel.expected_deaths(best, problem, len(problem.deaths))
    fits: dict[str | int, np.ndarray] = {"estimate": best}
    for number in range(1, bootstrap + 1):
        simulated = np.where(np.isnan(problem.deaths), np.nan, random.poisson(means))
        fits[number] = _climb(best, problem._replace(deaths=simulated))
    return pd.DataFrame.from_dict(fits, orient="index", columns=setup.names)
