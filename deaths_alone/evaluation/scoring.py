"""Score forecasts of weekly deaths as the Forecast Hub does, against its baseline."""

import numpy as np
import pandas as pd

from deaths_alone.forecasting.hubverse import HORIZONS
from sirdlib.deaths import WEEK, Deaths

SCORED = [0.025, 0.25, 0.5, 0.75, 0.975]
STEP_QUANTILES, WALKS = 1001, 2000  # how finely the baseline draws its steps, and how many walks it takes
RESAMPLES = 10_000


def weekly(deaths: Deaths) -> pd.DataFrame:
    """Return deaths in each whole week, dated by the Saturday that ends it."""
    return deaths.cumulative.asfreq("W-SAT").diff().iloc[1:]


def baseline(deaths: Deaths, seed: int = 0) -> pd.DataFrame:
    """Return the hub's baseline quantiles: last week's deaths, plus a random walk of past changes of either sign."""
    past, random = weekly(deaths), np.random.default_rng(seed)
    changes = past.diff().iloc[1:].to_numpy()
    steps = np.quantile(np.vstack([changes, -changes]), np.linspace(0, 1, STEP_QUANTILES), axis=0)
    walks = steps[random.integers(len(steps), size=(WALKS, len(HORIZONS)))].cumsum(axis=1)
    either_way = np.sort(np.vstack([walks, -walks]).T.copy())  # sorted first, as np.quantile is slow otherwise
    values = past.iloc[-1].to_numpy() + np.quantile(either_way.T, SCORED, axis=0)  # level, week, place
    weeks = past.index[-1] + pd.to_timedelta(WEEK * HORIZONS, "D")
    index = pd.MultiIndex.from_product([deaths.places, weeks], names=["location", "target_end_date"])
    return pd.DataFrame(np.maximum(values.T, 0).reshape(-1, len(SCORED)), index, SCORED)


def score(quantiles: pd.DataFrame, truth: Deaths) -> pd.DataFrame:
    """Return a row for each forecast: its weighted interval score, its median's error, and whether intervals held."""
    observed = weekly(truth).unstack()
    actual = observed.loc[quantiles.index.droplevel(0)].to_numpy()
    rows, predicted = quantiles.index.to_frame(index=False), quantiles[SCORED].reset_index(drop=True)
    levels, miss = np.array(SCORED), actual[:, None] - predicted.to_numpy()
    pinball_loss = np.maximum(levels * miss, (levels - 1) * miss)

    def percent_inside(low: float, high: float) -> np.ndarray:
        return np.where((predicted[low] <= actual) & (actual <= predicted[high]), 100.0, 0.0)

    return rows.assign(
        horizon=(rows.target_end_date - rows.forecast_date).dt.days // WEEK + 1,
        actual=actual,
        wis=2 * pinball_loss.mean(axis=1),
        absolute_error=(actual - predicted[0.5]).abs(),
        cover_50=percent_inside(0.25, 0.75),
        cover_95=percent_inside(0.025, 0.975),
    )


def interval_of_difference(one: pd.Series, other: pd.Series, baseline: pd.Series, seed: int = 0) -> np.ndarray:
    """Return a 95% interval for the difference of two relative scores, from each one's mean score by date.

    Forecasts up to four weeks apart share their outcomes, so dates are resampled in blocks of four, in a circle.
    """
    dates, block = len(baseline), len(HORIZONS)
    starts = np.random.default_rng(seed).integers(dates, size=(RESAMPLES, -(-dates // block), 1))
    picked = ((starts + np.arange(block)) % dates).reshape(RESAMPLES, -1)[:, :dates]
    differences = (one - other)[baseline.index].to_numpy()[picked].sum(axis=1) / baseline.to_numpy()[picked].sum(axis=1)
    return np.quantile(differences, [0.025, 0.975])
