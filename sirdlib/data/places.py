"""The places of the papers, built from their definitions in ``data/places.csv``.

A definition is terms joined by `` + `` or `` - ``. A term is ``county:FIPS``, ``state:NAME`` (the
sum of its counties), ``world:NAME``, ``region:NAME`` or ``place:NAME`` (an earlier row).
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np
import pandas as pd

from sirdlib.data import jhu
from sirdlib.data.regions import region
from sirdlib.data.sources import PROJECT_DATA
from sirdlib.deaths import Deaths
from sirdlib.errors import unknown_name

PAPER_VINTAGE = "2020-05-19"


@cache
def definitions() -> pd.DataFrame:
    """Return the table ``data/places.csv``, by place."""
    return pd.read_csv(PROJECT_DATA / "places.csv", index_col="name")


def full_name(printed: str) -> str:
    """Return the project's name for a place that a table abbreviates."""
    matches = definitions().index[definitions().also_printed_as == printed]
    return matches[0] if len(matches) else printed


@lru_cache(maxsize=8)
def _source(kind: str, vintage: str) -> Deaths:
    if kind == "state":
        return jhu.states(vintage, counties_only=True)
    return jhu.counties(vintage) if kind == "county" else jhu.world(vintage)


def _term(text: str, vintage: str) -> Deaths:
    kind, key = text.split(":")
    if kind == "region":
        return Deaths.of(key, region(key, _source("world", vintage).cumulative.index), np.nan)
    return _place(key, vintage) if kind == "place" else _source(kind, vintage)[key]


@cache
def _place(name: str, vintage: str) -> Deaths:
    """Return one place's deaths. They are cached, so ``load_places`` hands out copies."""
    table = definitions()
    first, *rest = re.split(r" ([+-]) ", table.definition[name])
    total = _term(first, vintage)
    for sign, text in zip(rest[::2], rest[1::2], strict=True):
        total = total + _term(text, vintage) if sign == "+" else total - _term(text, vintage)
    total = total.named(name)
    return replace(total, population=table.population[[name]].fillna(total.population))


def load_places(names: str | Sequence[str] | None = None, vintage: str = PAPER_VINTAGE) -> Deaths:
    """Return the reported deaths, unadjusted, and the populations of the places in the papers' tables.

    A European region counts as having none before its first report.

    Parameters
    ----------
    names
        Names from ``data/places.csv``; all of them by default.
    vintage
        The day on which the Johns Hopkins files were taken. Both the US and the world file are pinned for
        2020-04-12, 2020-05-19 and 2020-10-09; ``data/sources.csv`` has one of them for some other days.
    """
    table = definitions()
    if names is None:
        names = list(table.index)
    wanted = [full_name(name) for name in ([names] if isinstance(names, str) else names)]
    for name in wanted:
        if name not in table.index:
            raise unknown_name("place", name, table.index)
    return Deaths.concat(_place(name, vintage) for name in wanted)
