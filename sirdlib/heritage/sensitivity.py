"""Vary every assumption at once, and share out the variance of the death toll."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from sirdlib.errors import require_range, unknown_name
from sirdlib.heritage.model import Scenario, Values, outcomes

# The ranges that the paper explores one at a time.
RANGES = {"r0": (1.5, 3.5), "icu_mortality": (0.05, 0.3), "asymptomatic": (0.15, 0.55), "critical": (0.02, 0.047)}


def varied(base: Scenario, **assumptions: Values) -> Scenario:
    """``base`` with other assumptions. ``r0`` is met last, through the mild and asymptomatic rates."""
    r0 = assumptions.pop("r0", None)
    for name in assumptions.keys() - vars(base).keys():
        raise unknown_name("assumption", name, ["r0", *vars(base)])
    scenario = replace(base, **assumptions)
    return scenario if r0 is None else scenario.with_r0(r0)


def sobol(
    base: Scenario, ranges: Mapping[str, tuple[float, float]] = RANGES, *, power: int = 12, seed: int = 0
) -> pd.DataFrame:
    """Sobol indices of the death toll, for assumptions drawn uniformly and independently from ``ranges``.

    Returns shares of the toll's variance, by assumption: ``alone`` (first order), ``total`` (with every
    interaction), and a column for each other assumption with the interaction of that pair. Each index rests
    on ``2**power`` quasi-random scenarios.
    """
    require_range("power", power, 1, 20)
    names, (low, high) = list(ranges), np.array(list(ranges.values())).T
    require_range("the width of each range", high - low, 0, above=True)
    points = stats.qmc.Sobol(2 * len(names), rng=seed).random_base2(power)
    a, b = (low + (high - low) * half for half in np.hsplit(points, 2))

    def toll(from_b: tuple[str, ...] | list[str]) -> np.ndarray:
        mixed = np.where(np.isin(names, from_b), b, a)
        return outcomes(varied(base, **dict(zip(names, mixed.T, strict=True)))).deaths.to_numpy()[None]

    # Swapping a pair of columns gives the pair's joint first-order index: both alone, plus their interaction.
    pairs = list(combinations(names, 2))
    groups: list[tuple[str, ...]] = [*((name,) for name in names), *pairs]
    samples = {"f_A": toll([]), "f_B": toll(names), "f_AB": np.array([toll(group) for group in groups])}
    indices = stats.sobol_indices(func=samples, n=2**power)
    first, total = np.atleast_1d(indices.first_order), np.atleast_1d(indices.total_order)
    table = pd.DataFrame({"alone": first[: len(names)], "total": total[: len(names)]}, names)
    table[names] = np.nan
    for (one, other), joint in zip(pairs, first[len(names) :], strict=True):
        table.loc[one, other] = table.loc[other, one] = joint - table.alone[one] - table.alone[other]
    return table
