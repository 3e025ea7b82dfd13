"""Read the New York Times counts and the populations that Johndrow et al. used."""

import pandas as pd

from sirdlib.data.sources import fetch
from sirdlib.deaths import Deaths


def _cumulative(column: str) -> pd.DataFrame:
    table = pd.read_csv(fetch("johndrow/us-states.csv"), parse_dates=["date"])
    wide = table.pivot(index="date", columns="state", values=column).rename_axis(index=None, columns=None)
    return wide.asfreq("D").ffill().fillna(0)


def populations() -> pd.DataFrame:
    """Return, by state, a 2020 estimate, ``Pop``, and the Census Bureau's for 2018, ``Pop2018``."""
    return pd.read_csv(fetch("johndrow/pop_data.csv"), index_col="State")[["Pop", "Pop2018"]]


def deaths() -> Deaths:
    """Return the states' deaths, with their populations in 2020."""
    return Deaths(_cumulative("deaths"), populations().Pop)


def cases() -> pd.DataFrame:
    """Return cumulative confirmed cases by date and state."""
    return _cumulative("cases")
