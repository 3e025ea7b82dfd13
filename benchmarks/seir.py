"""10,000 Heritage scenarios: one batch against a loop over ``solve_ivp``."""

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

from benchmarks.harness import record, timed
from sirdlib.heritage import Scenario, outcomes
from sirdlib.heritage.model import DAYS
from sirdlib.heritage.scenario import RANGES, varied

SCENARIOS = 10_000


def one_toll(beta: float, silent: float, critical: float, mortality: float) -> float:
    """The appendix's equations in plain scalar Python, without the unused presymptomatic stage."""
    hospital, people = 0.138 + critical, 328.2e6

    def slopes(_: float, state: np.ndarray) -> list[float]:
        s, e, i0, i1, i2, i3, _ = state.tolist()
        new = s * (beta * (i0 + i1) + 0.01 * (i2 + i3))
        return [
            -new,
            new - e / 5.1,
            silent * e / 5.1 - i0 / 14,
            (1 - silent) * e / 5.1 - i1 / 14,
            hospital * i1 / 14 - i2 / 10,
            critical / hospital * i2 / 10 - i3 / 7.5,
            mortality * i3 / 7.5,
        ]

    cases = 557_590 / people
    solution = solve_ivp(slopes, (0, DAYS), [1 - cases, 0, 0, cases, 0, 0, 0], rtol=1e-5, atol=1e-10)
    return 22_109 + people * solution.y[-1, -1]


def main() -> None:
    random = np.random.default_rng(0)
    batch = varied(Scenario(0), **{name: random.uniform(*ends, SCENARIOS) for name, ends in RANGES.items()})
    rows = np.column_stack([batch.beta_mild, batch.asymptomatic, batch.critical, batch.icu_mortality]).tolist()
    looped, loop_seconds = timed(lambda: np.array([one_toll(*row) for row in rows]))
    ours, our_seconds = timed(lambda: outcomes(batch).deaths.to_numpy(), repeats=3)
    table = pd.DataFrame({"Seconds": [loop_seconds, our_seconds]}, ["solve_ivp loop", "sirdlib"])
    table["Ratio"] = loop_seconds / table.Seconds
    table["Largest relative difference"] = [np.nan, np.abs(ours / looped - 1).max()]
    record("seir", table)


if __name__ == "__main__":
    main()
