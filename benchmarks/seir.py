"""10,000 Heritage scenarios: the library against ``solve_ivp``, called for each and once for all."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

from benchmarks.harness import record, timed
from sirdlib.heritage import Scenario, outcomes
from sirdlib.heritage.model import DAYS
from sirdlib.heritage.scenario import RANGES, varied

SCENARIOS = 10_000


def tolls(beta: Any, silent: Any, critical: Any, mortality: Any) -> Any:
    """Return the final deaths by the appendix's equations, less the presymptomatic stage, for numbers or arrays."""
    hospital, people, shape = 0.138 + critical, 328.2e6, (7, *np.shape(beta))

    def slopes(_: float, state: np.ndarray) -> list[float] | np.ndarray:
        s, e, i0, i1, i2, i3, _ = state.tolist() if len(shape) == 1 else state.reshape(shape)
        new = s * (beta * (i0 + i1) + 0.01 * (i2 + i3))
        changes = [
            -new,
            new - e / 5.1,
            silent * e / 5.1 - i0 / 14,
            (1 - silent) * e / 5.1 - i1 / 14,
            hospital * i1 / 14 - i2 / 10,
            critical / hospital * i2 / 10 - i3 / 7.5,
            mortality * i3 / 7.5,
        ]
        return changes if len(shape) == 1 else np.concatenate(changes)

    cases = 557_590 / people
    start = np.repeat([1 - cases, 0, 0, cases, 0, 0, 0], np.size(beta))
    solution = solve_ivp(slopes, (0, DAYS), start, rtol=1e-5, atol=1e-10)
    return 22_109 + people * solution.y[:, -1].reshape(shape)[-1]


def main() -> None:
    """Time the three ways, and record the table."""
    random = np.random.default_rng(0)
    batch = varied(Scenario(0), **{name: random.uniform(*ends, SCENARIOS) for name, ends in RANGES.items()})
    columns = np.array([batch.beta_mild, batch.asymptomatic, batch.critical, batch.icu_mortality])
    runs = {
        "solve_ivp for each": timed(lambda: np.array([tolls(*row) for row in columns.T.tolist()])),
        "solve_ivp once for all": timed(lambda: tolls(*columns), repeats=3),
        "sirdlib": timed(lambda: outcomes(batch).deaths.to_numpy(), repeats=3),
    }
    looped, _ = runs["solve_ivp for each"]
    table = pd.DataFrame({"Seconds": {name: seconds for name, (_, seconds) in runs.items()}})
    table["Time over one call's"] = table.Seconds / table.Seconds["solve_ivp once for all"]
    table["Largest relative difference"] = [np.abs(deaths / looped - 1).max() for deaths, _ in runs.values()]
    record("seir", table)


if __name__ == "__main__":
    main()
