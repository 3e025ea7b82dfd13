"""What is lost by treating several places as one."""

from collections.abc import Sequence
from functools import reduce
from operator import add

import pandas as pd

from sirdlib.deaths import MILLION, Deaths
from sirdlib.sird.inversion import invert
from sirdlib.sird.projection import project


def _totals(deaths: Deaths, today: pd.Timestamp, horizons: Sequence[int]) -> pd.Series:
    """Return estimates made place by place and then combined. Each R is weighted by the number infectious."""
    inversion, people = invert(deaths), deaths.population
    infectious = inversion.infectious.iloc[-1] * people
    totals = {
        "Places": len(deaths.places),
        "Effective R today": (inversion.r_effective.iloc[-1] * infectious).sum() / infectious.sum(),
        "R0 today": (inversion.r0.iloc[-1] * infectious).sum() / infectious.sum(),
    }
    for alpha in (0, inversion.parameters.alpha):
        per_million = project(inversion, max(horizons), alpha=alpha).cumulative.loc[today:]
        toll = per_million @ people / MILLION
        for days in horizons:
            totals[f"Deaths in {days} days, α = {alpha:g}"] = round(toll.iloc[days] - toll.iloc[0])
    return pd.Series(totals, dtype=object)


def bias(parts: Deaths, horizons: Sequence[int] = (30, 90)) -> pd.DataFrame:
    """Return estimates for the sum of ``parts``, against the same estimates made part by part and then added.

    Parts whose estimates do not reach the last day are left out of both sides.
    """
    last_days = invert(parts).today
    today = last_days.max()
    parts = parts[list(last_days.index[last_days == today])]
    whole = reduce(add, (parts[name] for name in parts.places))
    as_one, part_by_part = _totals(whole, today, horizons), _totals(parts, today, horizons)
    percent = 100 * (as_one / part_by_part - 1).drop("Places").astype(float)
    return pd.DataFrame({"As one place": as_one, "Part by part": part_by_part}).assign(**{"Bias, %": percent})
