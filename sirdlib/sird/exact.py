"""The paper's inversion on series as they come: places may differ in their dates, and have gaps."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sirdlib.data.deaths import Deaths, first_and_last
from sirdlib.errors import InputError
from sirdlib.sird.inversion import Inversion, invert_each
from sirdlib.sird.model import Parameters


def completed(deaths: Deaths) -> pd.DataFrame:
    """Totals with straight lines drawn through the gaps. A complete series is unchanged."""
    totals = deaths.cumulative.interpolate(limit_area="inside")
    if deaths.uncounted is None:
        return totals
    guessed = reported_daily(deaths).interpolate(limit_direction="both")
    return totals + guessed.where(deaths.uncounted).fillna(0).cumsum()


def reported_daily(deaths: Deaths) -> pd.DataFrame:
    """Deaths a day, with a report for several days spread over them, and NaN where nothing is known."""
    daily = deaths.cumulative.interpolate(limit_area="inside").diff()
    return daily if deaths.uncounted is None else daily.mask(deaths.uncounted)


def inversions(deaths: Deaths, parameters: Parameters, problems: dict[str, str]) -> Iterator[Inversion]:
    """One inversion for each set of places with the same dates. Failures are added to ``problems``."""
    totals = completed(deaths)
    firsts, lasts = first_and_last(totals.notna().to_numpy())
    ends = pd.DataFrame({"first": firsts, "stop": lasts + 1})
    for (first, stop), columns in ends.groupby(["first", "stop"]).indices.items():
        group = Deaths(totals.iloc[first:stop, np.asarray(columns)], deaths.population)
        try:
            inversion = invert_each(group, parameters)
        except InputError as error:
            problems.update(dict.fromkeys(group.places, str(error)))
        else:
            problems.update(inversion.problems)
            yield inversion
