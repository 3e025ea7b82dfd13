"""Vary every assumption at once, and share out the variance of the toll. Not in the study."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from sirdlib.errors import require_range, require_type, require_whole
from sirdlib.heritage.model import outcomes
from sirdlib.heritage.scenario import RANGES, Scenario, varied

GREATEST_POWER = 20  # a million scenarios a batch


def sobol(
    base: Scenario, ranges: Mapping[str, tuple[float, float]] = RANGES, *, power: int = 12, seed: int = 0
) -> pd.DataFrame:
    """Return Sobol indices of the death toll, for assumptions drawn uniformly and independently.

    Parameters
    ----------
    base
        The assumptions that stay fixed.
    ranges
        The least and greatest value of each one that varies: ``r0``, or a field of ``Scenario``.
    power, seed
        Each index rests on ``2**power`` quasi-random scenarios, drawn with this seed.

    Returns
    -------
    DataFrame
        Shares of the toll's variance, by assumption: ``alone`` (first order), ``total`` (with every
        interaction), and a column for each other assumption with the interaction of that pair.
    """
    require_type("base", base, Scenario)
    power = require_whole("power", power, 1, GREATEST_POWER)
    names = list(ranges)
    low, high = np.array(list(ranges.values())).T
    require_range("the width of each range", high - low, 0, above=True)
    # Saltelli's design: two independent samples, A and B, and copies of A with some columns taken from B.
    points = stats.qmc.Sobol(2 * len(names), rng=seed).random_base2(power)
    a, b = (low + (high - low) * half for half in np.hsplit(points, 2))

    def toll(from_b: Sequence[str]) -> np.ndarray:
        mixed = np.where(np.isin(names, from_b), b, a)
        scenarios = varied(base, **dict(zip(names, mixed.T, strict=True)))
        return outcomes(scenarios).deaths.to_numpy()[None]

    singles, pairs = list(combinations(names, 1)), list(combinations(names, 2))
    groups: list[tuple[str, ...]] = [*singles, *pairs]
    samples = {"f_A": toll([]), "f_B": toll(names), "f_AB": np.array([toll(group) for group in groups])}
    indices = stats.sobol_indices(func=samples, n=2**power)
    first_order = dict(zip(groups, np.atleast_1d(indices.first_order), strict=True))
    total = dict(zip(groups, np.atleast_1d(indices.total_order), strict=True))

    table = pd.DataFrame([(first_order[single], total[single]) for single in singles], names, ["alone", "total"])
    table[names] = np.nan
    for one, other in pairs:  # a pair's first-order index is both alone, plus their interaction
        interaction = first_order[one, other] - table.alone[one] - table.alone[other]
        table.loc[one, other] = table.loc[other, one] = interaction
    return table
