"""Read the four European regions that Johns Hopkins does not carry, as cumulative deaths by date."""

from collections.abc import Callable

import pandas as pd

from sirdlib.data.sources import fetch


def _lombardy() -> pd.Series:
    table = pd.read_csv(fetch("regions/dpc-covid19-ita-regioni.csv"), parse_dates=["data"])
    rows = table[table.denominazione_regione == "Lombardia"]
    return rows.deceduti.set_axis(rows["data"].dt.normalize())


def _madrid() -> pd.Series:
    path = fetch("regions/ESP-Madrid.tsv")
    return pd.read_csv(path, sep="\t", comment="#", index_col="time", parse_dates=True).deaths


def _paris() -> pd.Series:
    """Return Paris's deaths, which are those in hospital only."""
    table = pd.read_csv(fetch("regions/chiffres-cles.csv"), index_col="date", parse_dates=True)
    return table[(table.maille_code == "DEP-75") & (table.source_type == "sante-publique-france-data")].deces


def _stockholm() -> pd.Series:
    table = pd.read_csv(fetch("regions/sweden-regions-deaths.csv"), index_col="Display_Name")
    daily = table.filter(regex=r"^\d{4}-").loc["Stockholm"]
    return daily.cumsum().set_axis(pd.to_datetime(daily.index))


READERS: dict[str, Callable[[], pd.Series]] = {
    "Lombardy": _lombardy,
    "Madrid": _madrid,
    "Paris": _paris,
    "Stockholm": _stockholm,
}


def region(name: str, dates: pd.DatetimeIndex) -> pd.Series:
    """Return cumulative deaths on ``dates``: zero before the first report, NaN after the last."""
    reported = READERS[name]().dropna()
    return reported.reindex(dates).ffill().fillna(0).where(dates <= reported.index.max())
