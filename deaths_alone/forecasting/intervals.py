"""Step 5: turn today's median into quantiles, as wide as the hindcasts' errors have been."""

import numpy as np
from scipy.special import stdtrit

from deaths_alone.forecasting.hindcast import SHIFT, Hindcasts
from deaths_alone.forecasting.hubverse import LEVELS

TAILS = 5  # degrees of freedom of Student's t
T_QUANTILES = stdtrit(TAILS, LEVELS)
LARGEST_ERROR, USUAL_ERROR = 3, 0.91  # in spreads: errors are capped at the first, where a t's have this mean size
PRIOR_ERRORS = 30  # the errors that a width of one is worth,
SHARED_ERRORS = 15  # and that all places' width is worth to each of them


def widths(made: Hindcasts) -> np.ndarray:
    """Return, by place, the factor on its ``spread`` that the hindcasts call for. Those without deaths are ignored."""
    sizes = np.nan_to_num(np.minimum(np.abs(made.error) / made.spread, LARGEST_ERROR) / USUAL_ERROR)
    shared, own = made.seen * made.has_say, made.seen * (made.level >= 1)
    of_all = ((shared * sizes).sum() + PRIOR_ERRORS) / (shared.sum() + PRIOR_ERRORS)
    return ((own * sizes).sum(axis=(0, 2)) + SHARED_ERRORS * of_all) / (own.sum(axis=(0, 2)) + SHARED_ERRORS)


def quantiles(made: Hindcasts) -> np.ndarray:
    """Return today's quantiles of weekly deaths, by place, horizon and level."""
    scale = widths(made)[:, None] * made.spread[0]
    to_come = (made.median[0, ..., None] + SHIFT) * np.exp(scale[..., None] * T_QUANTILES) - SHIFT
    return made.so_far[0, ..., None] + np.maximum(to_come, 0)
