"""The weeks that are forecast, and the table in which the forecast hubs take them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sirdlib.deaths import DAY, WEEK, Date, as_date
from sirdlib.errors import InputError

LEVELS = np.array([0.01, 0.025, *np.arange(5, 100, 5) / 100, 0.975, 0.99])
HORIZONS = np.arange(1, 5)
SATURDAY = 5
TARGET = "wk inc death"


def saturday_up_to(day: pd.Timestamp) -> pd.Timestamp:
    """Return the last Saturday on or before ``day``."""
    return day - (day.day_of_week - SATURDAY) % WEEK * DAY


def as_reference_date(value: Date) -> pd.Timestamp:
    """Return ``value`` as a date, or raise an ``InputError`` unless it is a Saturday, on which a hub's weeks end."""
    day = as_date(value, "reference_date")
    if (before := saturday_up_to(day)) != day:
        raise InputError(
            f"the reference date must be a Saturday, since the weeks end on Saturdays; {day:%Y-%m-%d} is a "
            f"{day:%A}, between {before:%Y-%m-%d} and {before + WEEK * DAY:%Y-%m-%d}"
        )
    return day


def hub_table(
    quantiles: pd.DataFrame, first_horizon: int = 1, target: str = TARGET, codes: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """Return the quantiles in the hubverse's format, with a row for each place, week and level.

    The first week ends ``first_horizon`` weeks after the reference date. ``codes`` replace the places' names.
    """
    rows = quantiles.index.to_frame(index=False)
    reference = rows.target_end_date.min() - first_horizon * WEEK * DAY
    weeks = pd.DataFrame(
        {
            "reference_date": reference,
            "target": target,
            "horizon": (rows.target_end_date - reference).dt.days // WEEK,
            "target_end_date": rows.target_end_date,
            "location": rows.location if codes is None else rows.location.map(codes),
            "output_type": "quantile",
        }
    )
    table = weeks.loc[weeks.index.repeat(len(LEVELS))].reset_index(drop=True)
    return table.assign(output_type_id=np.tile(LEVELS, len(weeks)), value=quantiles.to_numpy().ravel())
