"""Step 6: decide which columns name the place, and which tell apart a place's several rows for one day."""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from deaths_alone.io import spelling, words
from deaths_alone.io.table import Table
from sirdlib.errors import InputError, unknown_name

UNNAMED, BLANK = "All", "(blank)"
SAMPLE_ROWS = 1000


class Places(NamedTuple):
    """The ``positions`` of the rows to read, each one's place's ``number``, the ``names``, and their ``columns``."""

    positions: np.ndarray
    number: np.ndarray
    names: list[str]
    columns: list[int]


def _same_names(table: Table, column: int) -> np.ndarray:
    """A number for each row, equal where the names differ at most in case, width or a final stop."""

    def numbered(texts: Sequence[str]) -> np.ndarray:
        keys = [unicodedata.normalize("NFKC", text).casefold().rstrip(".") for text in texts]
        return pd.factorize(np.array(keys, object))[0]

    return table.read(column, numbered)


def groups_by(table: Table, columns: Sequence[int]) -> np.ndarray:
    """A number for each row, equal where all these columns are."""
    groups = np.zeros(len(table.rows), np.int64)
    for column in columns:
        groups = pd.factorize(groups * len(table.rows) + _same_names(table, column))[0]
    return groups


def count_repeats(table: Table, columns: Sequence[int], days: np.ndarray) -> int:
    """The rows that have the same day, and the same in all these columns, as an earlier one."""
    keys = groups_by(table, columns) * len(table.rows) + pd.factorize(days)[0]
    return len(keys) - len(pd.unique(keys))


def _candidates(table: Table, taken: list[int]) -> list[int]:
    if table.options.location_column is not None:
        return [table.named(table.options.location_column)]
    others = "|".join([words.DEATHS, words.POPULATION, words.STRATUM, words.INDICATOR, "cases|type|level"])
    found = [column for column in table.headed(words.PLACE, unless=others) if column not in taken]
    found = [column for column in found if not words.says_derived(table.headers[column])]
    if table.options.line_list:  # where a bare "name" is a person's
        found = [
            column for column in found if not words.only(table.headers[column], "name|key|first|last|full|patient")
        ]
    if table.across and not found:  # a wide table's only label is its place, whatever the header
        labels = [column for column in table.columns if table.mostly(column, lambda text: not spelling.is_number(text))]
        strata = table.headed(f"{words.STRATUM}|{words.INDICATOR}")
        found = labels if len(labels) == 1 and labels[0] not in strata else []
    return found


def _repeats_within(table: Table, part: int, column: int) -> bool:
    """Whether one column's name is always a part of the other's, as "Hubei" is of "Hubei, China"."""
    sample = table.codes([part, column])[:: len(table.rows) // SAMPLE_ROWS + 1]
    return all(one in other or other in one for one, other in table.grid.texts[np.unique(sample, axis=0)])


def _place_columns(table: Table, days: np.ndarray, taken: list[int]) -> list[int]:
    """The choice that leaves the fewest repeated days: names before codes, and one column before several."""
    found = _candidates(table, taken)
    codes = [c for c in found if words.has(table.headers[c], words.CODE) or table.mostly(c, spelling.is_number)]
    names = [column for column in found if column not in codes]
    always_filled = [column for column in names if table.codes(column).all()]
    sometimes_blank = [column for column in names if column not in always_filled]

    choices = []
    for column in sorted(always_filled, key=lambda column: -_same_names(table, column).max()):
        # A column that is blank for some rows, such as the province, qualifies the name where it is filled.
        choices.append([*(part for part in sometimes_blank if not _repeats_within(table, part, column)), column])
    choices += [list(filter(table.varies, names)), names, *([column] for column in codes), found]
    return min(filter(None, choices), key=lambda choice: count_repeats(table, choice, days), default=[])


def _names(table: Table, columns: list[int], groups: np.ndarray) -> np.ndarray:
    """Each group's name, in its commonest spelling."""
    if not columns:
        return np.array([str(table.options.location or UNNAMED)], object)
    uses = sum(np.bincount(codes)[codes] for codes in map(table.codes, columns))
    commonest = pd.Series(uses).groupby(groups).idxmax().to_numpy()
    parts = table.grid.texts[table.codes(columns)[commonest]]
    return np.array([", ".join(filter(None, some)) or BLANK for some in parts], object)


def _rows_of(wanted: str, table: Table, names: np.ndarray, groups: np.ndarray, taken: list[int]) -> np.ndarray:
    """By its exact name, by its name in any case, or by what any column of places or codes has for it."""
    folded = np.array([spelling.folded(name) for name in names], object)
    ways = [(names == wanted)[groups], (folded == spelling.folded(str(wanted)))[groups]]
    ways += [table.equals(column, wanted) for column in [*_candidates(table, taken), *table.headed(words.CODE)]]
    for rows in ways:
        if rows.any():
            return rows
    raise unknown_name("place", wanted, names)


def _require_no_merged_cells(table: Table, columns: list[int], names: np.ndarray, groups: np.ndarray) -> None:
    """Merged cells leave each name on one row, and blanks below it."""
    named = names[groups] != BLANK
    if len(names) > 1 and named.sum() == len(names) - 1 < (~named).sum() and not table.options.line_list:
        where = table.cell(int(named.argmin()), columns[0]).removeprefix("'' ")
        raise InputError(f"there is no place {where}; write the name on every row, without merged cells")


def find_places(table: Table, days: np.ndarray, taken: list[int]) -> Places:
    """The place of each row, of all of them or of those that ``--location`` keeps."""
    columns = _place_columns(table, days, taken)
    groups = groups_by(table, columns)
    names = _names(table, columns, groups)
    _require_no_merged_cells(table, columns, names, groups)
    positions = np.arange(len(groups))
    if columns and table.options.location is not None:
        positions = np.flatnonzero(_rows_of(table.options.location, table, names, groups, taken))
    numbers, kept = pd.factorize(names[groups[positions]], sort=True)
    return Places(positions, numbers, list(kept), columns)


def find_strata(table: Table, days: np.ndarray, apart: list[int], taken: list[int]) -> list[int]:
    """The further columns, such as age and sex, that tell apart the rows that a day has for the columns ``apart``.

    A column of numbers counts only if its header says so, since any other count differs between rows too.
    """
    strata: list[int] = []
    repeats = count_repeats(table, apart, days)
    if not repeats:
        return strata
    named = table.headed(f"{words.STRATUM}|{words.PLACE}", unless=words.POPULATION)
    labels = [c for c in table.columns if not table.mostly(c, spelling.is_number) and not table.holds_dates(c)]
    for column in dict.fromkeys([*named, *sorted(labels, key=lambda column: len(table.distinct(column)))]):
        if repeats and column not in [*apart, *taken]:
            fewer = count_repeats(table, [*apart, *strata, column], days)
            if fewer < repeats:
                strata, repeats = [*strata, column], fewer
    return strata
