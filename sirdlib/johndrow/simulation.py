"""An epidemic drawn from the model, as in Appendix B."""

import numpy as np
import pandas as pd

from sirdlib.errors import require_range, require_type, require_whole
from sirdlib.johndrow import kernel
from sirdlib.johndrow.model import Model
from sirdlib.johndrow.model_setup import Setup

DAY_ZERO = "2019-12-31"


def simulate(
    population: float,
    *,
    t0: float = 35,
    r0: float = 3.8,
    infectious_days: float = 9,
    phi: float = 0.3,
    eta: float = 1.4,
    t1: int = 78,
    days: int = 121,
    model: Model | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Return one epidemic from equations (3.3) and (3.4). The defaults are Appendix B's.

    Parameters
    ----------
    population
        The number of people.
    t0, t1, days
        The first infection, the intervention and the last day, counting 1 January 2020 as day 1.
    r0, infectious_days, phi, eta
        As in :class:`Prior`.
    model
        For the fatality ratio and the delay; by default the paper's.
    seed
        Of the Poisson counts.

    Returns
    -------
    DataFrame
        By date: ``infections``, ``expected_deaths``, Poisson ``deaths``, the shares ``susceptible``,
        ``infectious`` and ``ever_infected``, and ``r_effective``.
    """
    model = model or Model()
    require_type("model", model, Model)
    days = require_whole("days", days, 0)
    require_range("t0", t0, 0, days)
    require_range("population", population, 1, above=True)
    require_range("infectious_days", infectious_days, 0, above=True)
    require_range("eta", eta, 0, above=True)
    require_range("r0 and phi", [r0, phi], 0)
    parameters = {"t0": t0, "r0": r0, "infectious_days": infectious_days, "phi": phi, "eta": eta}
    x = np.array(list(parameters.values()), dtype=float)
    problem = kernel.Problem(
        deaths=np.zeros(0),
        death_by_lag=model.delta * model.delay,
        population=float(population),
        changes=np.array([t1], dtype=float),
        low=x,
        high=x,
        overdispersed=False,
    )
    setup = Setup("Simulated", pd.date_range(DAY_ZERO, periods=days + 1), list(parameters), problem)
    paths = setup.paths(x[None], days + 1)
    run = pd.DataFrame({name: path.squeeze(axis=1) for name, path in paths.items()})
    run = run.rename(columns={"deaths": "expected_deaths"})
    run["susceptible"] = 1 - run.ever_infected
    run["infectious"] = run.ever_infected - _removed(run, population)
    run["deaths"] = np.random.default_rng(seed).poisson(run.expected_deaths)
    return run.iloc[1:]


def _removed(run: pd.DataFrame, population: float) -> pd.Series:
    """Return the share no longer infectious. In an SIR model, a day's removals are the fall in log S over its R0."""
    r0_during_the_day = (run.r_effective / run.susceptible).shift()
    fall_in_log_s = np.log1p(run.infections / population / run.susceptible)
    return (fall_in_log_s / r0_during_the_day).fillna(0).cumsum()
