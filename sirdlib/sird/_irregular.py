"""Not in the paper, which takes each series as whole: gaps, and a late start."""

import warnings

import numpy as np
import pandas as pd

from sirdlib.deaths import MILLION, WEEK, Deaths, first_true, on_rows
from sirdlib.errors import DataWarning, listed

# A first total of this many deaths per million shows that the epidemic began before the series. The paper's
# only series to begin with any deaths, Hubei's, has about half as many.
LATE_FROM = 1
# So does a first week with that many a day; or with a few deaths, if they fail to double as a new epidemic's do.
FEW_DEATHS = 5

LATE_START = (
    "Its first total counts as earlier infections, if they exceed the share assumed anyway. "
    "If it lacks earlier deaths, the share ever infected is too low."
)


def late_starts(deaths: Deaths) -> pd.Series:
    """Return the first date of each place whose epidemic was by then already under way."""
    totals = deaths.filled().cumulative
    first = first_true(totals.notna().to_numpy())
    at_first, after_one_week, after_two_weeks = (
        on_rows(totals, np.minimum(first + days, len(totals) - 1)) for days in (0, WEEK, 2 * WEEK)
    )
    first_week, second_week = after_one_week - at_first, after_two_weeks - after_one_week
    noticeable = LATE_FROM * deaths.population.to_numpy() / MILLION
    late = (
        (at_first >= noticeable)
        | (first_week >= np.maximum(WEEK * noticeable, FEW_DEATHS))
        | ((first_week >= FEW_DEATHS) & (second_week < 2 * first_week))
    )
    return pd.Series(totals.index[first], totals.columns)[late]


def warn_of_late_start(deaths: Deaths) -> None:
    """Tell the caller of a function that inverts ``deaths`` which places start late."""
    starts = late_starts(deaths)
    if len(starts):
        message = f"The series for {listed(list(starts.index))} starts late, on {starts.min():%Y-%m-%d}. {LATE_START}"
        warnings.warn(message, DataWarning, stacklevel=3)


def warn_of_gaps(deaths: Deaths) -> None:
    """Tell the caller of a function that is about to use ``deaths.filled()`` what that will fill."""
    gaps = deaths.gaps
    if gaps.any(axis=None):
        days, places = gaps.index[gaps.any(axis=1)], list(gaps.columns[gaps.any()])
        message = (
            f"Counts are missing for {listed(places)} on {len(days)} of the days from {days[0]:%Y-%m-%d} to "
            f"{days[-1]:%Y-%m-%d}. A straight line fills each gap."
        )
        warnings.warn(message, DataWarning, stacklevel=3)
