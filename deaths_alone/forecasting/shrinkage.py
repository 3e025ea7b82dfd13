"""Step 4: let the places inform each other, as far as the hindcasts show that it helps."""

import numpy as np

from deaths_alone.forecasting.cases import Lead
from deaths_alone.forecasting.hindcast import Hindcasts
from deaths_alone.forecasting.hubverse import HORIZONS
from deaths_alone.forecasting.intervals import TAILS

# Priors on the weekly effects, each a mean and a standard deviation.
PULL, PULL_WITH_CASES, DRIFT = (0, 0.05), (0.1, 0.02), (0, 0.007)
MOST_PULL = 0.12
HALF_COMPANY = 10  # the places' total say at which half of the prior's pull is expected; a few are a poor yardstick
ROUNDS = 3  # of the robust regression
TOLERATED, FADING = 1.3, 3  # a place drops the pooling, by this power, as its errors grow past this multiple
TINY = 1e-9


def gaps_in_death_rate(made: Hindcasts, population: np.ndarray) -> np.ndarray:
    """Return how far log deaths a head lie below the average, by origin and place; zero without a population.

    The average leaves out the places with hardly any deaths, so it is no yardstick by which to raise them.
    """
    rate = np.log((made.level + 1) / population[:, None])
    say = np.where(np.isfinite(rate), made.say, 0)
    total_say = say.sum(axis=1, keepdims=True)
    average = np.nansum(say * rate, axis=1, keepdims=True) / np.where(total_say > 0, total_say, np.nan)
    gaps = np.nan_to_num(average - rate)
    return np.where(made.has_say, gaps, np.minimum(gaps, 0))


def gaps_in_ratio(made: Hindcasts, lead: Lead) -> np.ndarray:
    """Return how far log deaths a case lie below those of all places together, by origin and place."""
    speaks = made.has_say & np.isfinite(lead.recent_lagged)
    deaths = np.where(speaks, lead.recent_deaths, 0).sum(axis=1, keepdims=True)
    cases = np.where(speaks, lead.recent_lagged, 0).sum(axis=1, keepdims=True)
    ratio_of_all = np.where(cases > 0, (deaths + 0.5) / (cases + 0.5), np.nan)
    return np.nan_to_num(np.log(ratio_of_all / lead.ratio))


def common_effects(made: Hindcasts, terms: np.ndarray, prior: np.ndarray, doubt: np.ndarray) -> np.ndarray:
    """Return the coefficients of a robust regression of all errors on ``terms``, stacked along the last axis.

    ``prior`` and ``doubt`` are their prior means and standard deviations.
    """
    precision, effects = np.diag(doubt**-2.0), prior
    rows = terms.reshape(-1, len(prior))
    for _ in range(ROUNDS):
        moved = made.moved(terms @ effects)
        weight = np.nan_to_num(made.has_say * moved.seen / (moved.spread**2 + moved.error**2 / TAILS)).ravel()
        unexplained = np.nan_to_num(moved.error).ravel() + rows @ effects
        effects = np.linalg.solve(rows.T * weight @ rows + precision, rows.T * weight @ unexplained + precision @ prior)
    return effects


def share_kept(made: Hindcasts, move: np.ndarray) -> np.ndarray:
    """Return, by place, the share of the move to keep: all, unless it would spoil its hindcasts or it has none."""
    alone, pooled = (
        np.nansum(made.seen * np.abs(version.error) / made.spread, axis=(0, 2)) for version in (made, made.moved(move))
    )
    return np.minimum(TOLERATED * alone / (pooled + TINY), 1)[:, None] ** FADING


def pooled(
    made: Hindcasts, gaps: np.ndarray, pull: tuple[float, float] = PULL, *, drift: bool = False, veto: bool = True
) -> Hindcasts:
    """Return the hindcasts with some of each gap closed a week.

    ``pull`` is the prior on that shrinkage, and ``drift`` allows for an error that all places share.
    """
    weeks_ahead = np.broadcast_to(HORIZONS, made.weeks.shape)
    terms = np.stack([gaps * weeks_ahead, weeks_ahead * drift], axis=-1)
    prior, doubt = np.array([pull, DRIFT], dtype=float).T
    company = made.say[0].sum()
    learned_pull, learned_drift = common_effects(made, terms, prior * company / (company + HALF_COMPANY), doubt)
    move = terms @ [np.clip(learned_pull, 0, MOST_PULL), learned_drift]
    return made.moved(move * share_kept(made, move) if veto else move)
