"""Set every published number beside its reproduction.

This is the only module that reads ``data/published``. A study's own module computes its tables
without those files, though some of its inputs were inferred from them. A number whose agreement was arranged,
as by a choice made for its own row, is marked ``calibrated``.
``fair_count`` also sets aside repeats and inputs.
"""

import re
from collections.abc import Iterable
from importlib import import_module

import numpy as np
import pandas as pd

from sirdlib.data.places import full_name
from sirdlib.data.sources import PROJECT_DATA
from sirdlib.errors import unknown_name
from sirdlib.studies._run_cache import once_per_run

PUBLISHED = PROJECT_DATA / "published"
STUDIES = ("fvj2022", "fvj2020", "johndrow", "heritage")
KEY = ["study", "table", "row", "column"]
TOLERANCE, SAMPLED_TOLERANCE = 0.02, 0.05  # shares of the printed number
SAMPLED_STUDY = "johndrow"


def published(study: str) -> pd.DataFrame:
    """Return a row for each number in a study, as text exactly as printed."""
    tables = []
    for path in sorted(PUBLISHED.glob(f"{study}-*.csv"), key=lambda path: path.stem):
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        if "published" not in table:
            table = table.set_index("row").rename_axis(columns="column").stack().reset_index(name="published")
        tables.append(table.assign(study=study, table=path.stem.split("-")[1]))
    return pd.concat(tables, ignore_index=True)[[*KEY, "published"]]


def notes() -> pd.DataFrame:
    """Return a row for each known miss or calibrated cell, with its cause and, as ``ours``, its value when listed."""
    cells = pd.read_csv(PUBLISHED / "cells.csv", dtype=str)
    causes = pd.read_csv(PUBLISHED / "causes.csv", index_col="cause")
    cells = cells.assign(column=cells.pop("columns").str.split(), ours=cells.ours.str.split())
    cells = cells.explode(["column", "ours"]).astype({"ours": float})
    return cells.join(causes.loc[cells.cause.unique()], on="cause").reset_index(drop=True)


def printed_values(printed: str) -> list[float]:
    """Return the number in a cell, or the ends of a range such as "1% to 1.1%" or "over 90%"."""
    text = printed.replace("two-thirds", str(200 / 3)).replace(" million", "e6").replace(",", "").replace("%", "")
    if text.startswith("over "):
        return [float(text.removeprefix("over ")), np.inf]
    return [float(end) for end in text.split(" to ")]


def decimals(printed: str) -> int:
    """Return how many digits follow the point."""
    digits = re.search(r"\.(\d+)%?$", printed)
    return len(digits[1]) if digits else 0


def tolerance(study: str, printed: str) -> float:
    """Return how far a reproduction may lie from the printed number and still match."""
    size = abs(printed_values(printed)[-1])
    if size == np.inf:
        return 0
    if study == SAMPLED_STUDY:
        return SAMPLED_TOLERANCE * size
    return max(TOLERANCE * size, 10.0 ** -decimals(printed))


def agrees(study: str, printed: str, value: float) -> bool:
    """Return whether ``value`` lies within the tolerance of the printed number or range."""
    ends, allowed = printed_values(printed), tolerance(study, printed)
    return bool(ends[0] - allowed <= value <= ends[-1] + allowed)


def compare(study: str, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Return the scorecard of a study's reproduced ``tables``. The status is match, miss or calibrated."""
    card = published(study)
    card = card[card.table.isin(tables)].reset_index(drop=True)
    names = {row: full_name(row) for row in card.row.unique()}
    card["reproduced"] = [float(tables[cell.table].loc[names[cell.row], cell.column]) for cell in card.itertuples()]
    matched = np.array([agrees(study, cell.published, cell.reproduced) for cell in card.itertuples()])
    listed = card[KEY].merge(notes(), how="left", on=KEY, validate="one_to_one")
    calibrated = (listed.kind == "calibrated").to_numpy()
    card["status"] = np.select([calibrated, matched], ["calibrated", "match"], "miss")
    card["note"] = listed.note.fillna("unexplained").where(card.status != "match", "")
    return card


@once_per_run
def _scored(study: str) -> pd.DataFrame:
    return compare(study, import_module(f"sirdlib.studies.{study}").reproduce())


def scorecard(studies: str | Iterable[str] = STUDIES) -> pd.DataFrame:
    """Recompute the studies from the pinned data, and score them.

    ``studies`` are any of ``"fvj2022"``, ``"fvj2020"``, ``"johndrow"`` and ``"heritage"``.

    Returns
    -------
    DataFrame
        A row for each printed number: ``study``, ``table``, ``row``, ``column``, ``published``, ``reproduced``,
        a ``status`` of match, miss or calibrated, and a ``note`` with the cause.
    """
    names = [studies] if isinstance(studies, str) else list(studies)
    for name in names:
        if name not in STUDIES:
            raise unknown_name("study", name, STUDIES)
    return pd.concat(map(_scored, names), ignore_index=True)


def tally(card: pd.DataFrame, by: str | list[str]) -> pd.DataFrame:
    """Return how many numbers have each status. ``percent`` is the share of them all that match."""
    counts = card.groupby(by, sort=False).status.value_counts().unstack(fill_value=0)
    counts = counts.reindex(columns=["match", "calibrated", "miss"], fill_value=0).rename_axis(columns=None)
    counts.insert(0, "numbers", counts.sum(axis=1))
    return counts.assign(percent=100 * counts.match / counts.numbers)
