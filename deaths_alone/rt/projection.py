"""Run the renewal model forward from an estimate, under the feedback of Fernández-Villaverde and Jones."""

import numpy as np
import pandas as pd

from deaths_alone.rt.dispatch import Fit
from sirdlib.deaths import MILLION, on_rows
from sirdlib.sird.model import PAPER
from sirdlib.sird.projection import with_feedback


def project_deaths(fit: Fit, today: pd.DataFrame, days: int) -> pd.DataFrame:
    """Return daily deaths per million by date and place, from each place's date in ``today`` to ``days`` later.

    ``today`` is the fit's summary. The infection fatality ratio and the feedback α are the paper's, so the fit must
    have assumed the same ratio.
    """
    model = fit.assumptions.renewal
    generation, delay = model.generation_time.pmf, model.delay.pmf
    dates = pd.date_range(fit.deaths.cumulative.index[0], periods=len(fit.deaths.cumulative) + days)
    start = dates.get_indexer(today.date)
    known = (fit.tables["infections"] / today.population).reindex(dates).fillna(0).to_numpy()
    infected = np.array([on_rows(known, np.maximum(start - lag, 0)) for lag in range(len(delay))])  # newest first

    def daily_deaths() -> np.ndarray:
        return MILLION * PAPER.delta * delay @ infected

    projected = np.full((len(dates), len(start)), np.nan)
    r0_today, susceptible, daily_today = today.r0.to_numpy(), 1 - today.ever_infected.to_numpy(), daily_deaths()
    for ahead in range(days + 1):
        projected[start + ahead, np.arange(len(start))] = daily = daily_deaths()
        r0 = with_feedback(r0_today, daily_today, daily, PAPER.alpha)
        new = susceptible * np.minimum(r0 * (generation[1:] @ infected[: len(generation) - 1]), 1)
        susceptible = susceptible - new
        infected = np.vstack([new, infected[:-1]])
    return pd.DataFrame(projected, dates, today.index)
