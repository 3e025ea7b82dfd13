"""Count the scorecard's matches without the numbers that test nothing."""

import numpy as np
import pandas as pd

from sirdlib.data.places import full_name
from sirdlib.studies.reproduction import STUDIES, agrees, decimals, printed_values

STUDY_NAMES = {
    "fvj2022": "Fernández-Villaverde and Jones (2022)",
    "fvj2020": "Their slides of April 2020",
    "johndrow": "Johndrow et al. (2020)",
    "heritage": "Dayaratna and Michel (2020)",
}
ROLES = ("distinct", "repeat", "input", "calibrated", "sampler")


def _repeats(card: pd.DataFrame) -> pd.Series:
    """Flag the numbers that the study has printed already, or that follow from one other printed number."""
    study, table, row, column = card.study, card.table, card.row, card.column
    reciprocal = column == "r0_no_outbreak"  # 1 / susceptible

    # Tables 3 and 4 restate the initial R0, and Table 3 today's. The text quotes the tables.
    restated = (column == "r0_initial") | ((column == "r0_today") & (table != "4"))
    seen = card.assign(row=row.map({name: full_name(name) for name in row.unique()}))[restated]
    again = seen.duplicated(["study", "row", "column"]).reindex(card.index, fill_value=False)
    quoted = (table == "text") & column.str.match(r"r0_|infectious_|susceptible_|way_back|ever_infected_(today|delta)")

    # Washington's multiplier is 1, so that variant is the main fit again.
    same_fit = (row == "multiplier") & column.str.startswith("WA:")

    # The first sweep rescales one calibrated run, and both ICU shares are given the same share infected.
    same_run = row.str.contains("ICU mortality") | (row.str.startswith("4.7%") & (column == "percent_infected"))

    return (
        reciprocal
        | ((study == "fvj2022") & (again | quoted))
        | ((study == "johndrow") & same_fit)
        | ((study == "heritage") & same_run)
    )


def _inputs(card: pd.DataFrame) -> pd.Series:
    """Flag the numbers that go into a model, and estimates that sit on a bound that it imposes."""
    study, table, column = card.study, card.table, card.column
    data = column.isin(["deaths", "population_millions"])
    floor = (column == "r0_today") & card.published.isin(["0.2", "0.20"])
    set_up = (column == "mean_days") | column.str.startswith("true_")
    prior_limit = (table.isin(["1", "5"]) | column.str.startswith("r0:")) & (card.published == "4.00")
    return ((study == "fvj2022") & (data | floor)) | ((study == "johndrow") & (set_up | prior_limit))


def _exact(printed: str, value: float) -> bool:
    """Return whether ``value`` rounds to the printed number, or into the printed range."""
    ends = printed_values(printed)
    half_unit = 0 if ends[-1] == np.inf else 0.5 * 10.0 ** -decimals(printed)
    return ends[0] - half_unit <= value <= ends[-1] + half_unit


def classify(card: pd.DataFrame) -> pd.DataFrame:
    """Return the scorecard with three more columns.

    ``role`` is one of ``ROLES``, and only a distinct number is a test. ``exact`` marks a match that rounds to
    the printed number. ``constant_guess`` marks a number that the median of its published column would match;
    a number alone in its column cannot be guessed in this way.
    """
    card = card.reset_index(drop=True)
    sampler = (card.study == "johndrow") & card.table.isin(["A1", "A2"])
    role = np.select(
        [sampler, card.status == "calibrated", _inputs(card), _repeats(card)],
        ["sampler", "calibrated", "input", "repeat"],
        "distinct",
    )
    values = card.published.map(lambda printed: printed_values(printed)[0])
    columns = values.groupby([card.study, card.table, card.column])
    guess = columns.transform("median").where(columns.transform("size") > 1)
    return card.assign(
        role=role,
        exact=(card.status == "match") & np.array(list(map(_exact, card.published, card.reproduced))),
        constant_guess=list(map(agrees, card.study, card.published, guess)),
    )


def fair_count(card: pd.DataFrame) -> pd.DataFrame:
    """Return how many of each study's numbers are a test, and how many of those pass it.

    Parameters
    ----------
    card
        From :func:`sirdlib.scorecard`.

    Returns
    -------
    DataFrame
        By study: the numbers ``printed``; those that are ``distinct``, which leaves out repeats, inputs, calibrated
        cells and another sampler's statistics; and, of those, how many ``match``, how many are ``exact`` to the
        printed digit, and how many a ``constant_guess`` of each column's published median would match.
    """
    cells = classify(card)
    distinct = cells.role == "distinct"
    counted = pd.DataFrame(
        {
            "printed": True,
            "distinct": distinct,
            "match": distinct & (cells.status == "match"),
            "exact": distinct & cells.exact,
            "constant_guess": distinct & cells.constant_guess,
        }
    )
    counts = counted.groupby(cells.study).sum()
    return counts.loc[[study for study in STUDIES if study in counts.index]].astype(int)
