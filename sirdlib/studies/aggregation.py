"""What is lost by treating several places as one."""

from collections.abc import Sequence
from functools import reduce
from operator import add

import pandas as pd

from sirdlib.data.deaths import Deaths
from sirdlib.sird.inversion import invert
from sirdlib.sird.projection import project


def bias(parts: Deaths, horizons: Sequence[int] = (30, 90)) -> pd.DataFrame:
    """Estimates for the sum of ``parts``, against the same estimates made part by part and then added.

    Parts whose estimates do not reach the last day are left out of both sides.
    """
    today = invert(parts).today
    parts = parts[list(today.index[today == today.max()])]
    whole = reduce(add, (parts[name] for name in parts.places))
    columns = {}
    for label, deaths in {"As one place": whole, "Part by part": parts}.items():
        inversion, people = invert(deaths), deaths.population
        infectious = inversion.infectious.iloc[-1] * people
        column = {
            "Places": len(deaths.places),
            "Effective R today": (inversion.r_effective.iloc[-1] * infectious).sum() / infectious.sum(),
            "R0 today": (inversion.r0.iloc[-1] * infectious).sum() / infectious.sum(),
        }
        for alpha in (0, inversion.parameters.alpha):
            toll = project(inversion, max(horizons), alpha=alpha).cumulative.loc[today.max() :] @ people / 1e6
            for days in horizons:
                column[f"Deaths in {days} days, α = {alpha:g}"] = round(toll.iloc[days] - toll.iloc[0])
        columns[label] = pd.Series(column, dtype=object)
    table = pd.DataFrame(columns)
    return table.assign(**{"Bias, %": 100 * (table.iloc[1:, 0] / table.iloc[1:, 1] - 1).astype(float)})
