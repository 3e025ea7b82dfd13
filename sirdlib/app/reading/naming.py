"""Decide which columns name the place, such that each place has one row a day."""

import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sirdlib.app.reading import spelling, words
from sirdlib.app.reading.table import Table
from sirdlib.app.shell import quoted
from sirdlib.errors import InputError, unknown_name

UNNAMED, BLANK = "All", "(blank)"


def _same_names(table: Table, column: int) -> np.ndarray:
    """A number for each row, equal where the names differ at most in case, width or a final stop."""

    def numbered(texts: Sequence[str]) -> np.ndarray:
        keys = [unicodedata.normalize("NFKC", text).casefold().rstrip(".") for text in texts]
        return pd.factorize(np.array(keys, object))[0]

    return table.read(column, numbered)


def _groups(table: Table, columns: list[int]) -> np.ndarray:
    groups = np.zeros(len(table.rows), np.int64)
    for column in columns:
        groups = pd.factorize(groups * len(table.rows) + _same_names(table, column))[0]
    return groups


def _repeated(table: Table, columns: list[int], days: np.ndarray) -> np.ndarray:
    return pd.Index(_groups(table, columns) * 10**6 + days.astype(np.int64)).duplicated()


def _candidates(table: Table, taken: list[int]) -> list[int]:
    if table.options.location_column is not None:
        return [table.named(table.options.location_column)]
    others = "|".join([words.DEATHS, words.POPULATION, words.DERIVED, "age|sex|cases|type|level"])
    found = [column for column in table.headed(words.PLACE, unless=others) if column not in taken]
    if table.across and not found:  # a wide table's only label is its place, whatever the header
        labels = [column for column in table.columns if table.mostly(column, lambda text: not spelling.is_number(text))]
        found = labels if len(labels) == 1 else []
    return found


def place_columns(table: Table, days: np.ndarray, taken: list[int], apart_by: Sequence[int] = ()) -> list[int]:
    """Names before codes, and one column before several. None, if the table is of one unnamed place."""
    found = _candidates(table, taken)
    codes = [c for c in found if words.has(table.headers[c], words.CODE) or table.mostly(c, spelling.is_number)]
    names = [column for column in found if column not in codes]
    whole = sorted((c for c in names if table.codes(c).all()), key=lambda c: -_same_names(table, c).max())

    def within(part: int, column: int) -> bool:
        pairs = np.unique(table.codes([part, column])[:: len(table.rows) // 1000 + 1], axis=0)
        return all(inner in outer or outer in inner for inner, outer in table.grid.texts[pairs])

    # A column that is blank for some rows, such as the province, qualifies the name where it is filled.
    choices = [[*(c for c in names if c not in whole and not within(c, column)), column] for column in whole]
    varying = [column for column in names if np.ptp(table.codes(column))]
    choices += [choice for choice in (varying, names, *([column] for column in codes), found) if choice]
    return min(choices, key=lambda choice: _repeated(table, [*choice, *apart_by], days).sum(), default=[])


def _several_rows(twins: Table, what: str, taken: list[int]) -> InputError:
    differing = [column for column in twins.columns if column not in taken and np.ptp(twins.codes(column))]
    advice = "Remove the repeat or add them up; --where and --location-column need a column that tells them apart"
    if differing:
        column = min(differing, key=lambda column: twins.mostly(column, spelling.is_number))
        header, value = twins.headers[column], twins.grid.texts[twins.codes(column)[0]]
        advice = f"Keep one kind with --where {quoted(f'{header}={value}')}, or give --location-column {quoted(header)}"
    rows = " and ".join(str(row + 1) for row in twins.rows[:2])
    return InputError(f"there are several rows for {what} (rows {rows}). {advice}")


def select(
    table: Table, days: np.ndarray, taken: list[int], apart_by: Sequence[int] = ()
) -> tuple[np.ndarray, np.ndarray, list[str], list[int]]:
    """The positions of the rows to read, the number of each one's place, the places' names, and their columns.

    A place has one row a day, or one for each value in the columns ``apart_by``.
    """
    wanted, columns = table.options.location, place_columns(table, days, taken, apart_by)
    groups = _groups(table, columns)
    uses = sum((np.bincount(codes)[codes] for codes in map(table.codes, columns)), 0 * groups)
    firsts = pd.Series(uses).groupby(groups).idxmax().to_numpy()  # each place's commonest spelling
    labels = table.grid.texts[table.codes(columns)[firsts]] if columns else [[str(wanted or UNNAMED)]]
    names = np.array([", ".join(filter(None, parts)) or BLANK for parts in labels], object)
    keep = np.ones(len(groups), bool)
    if wanted is not None and columns:
        exact = names == wanted
        keep = (exact if exact.any() else np.array([*map(spelling.folded, names)]) == spelling.folded(str(wanted)))[
            groups
        ]
        for column in _candidates(table, taken):
            keep = keep if keep.any() else table.equals(column, wanted)
        if not keep.any():
            raise unknown_name("place", wanted, names)

    named = names[groups] != BLANK
    if len(names) > 1 and named.sum() == len(names) - 1 < (~named).sum():
        where = table.cell(int(named.argmin()), columns[0]).removeprefix("'' ")
        raise InputError(f"there is no place {where}; write the name on every row, without merged cells")
    for again in np.flatnonzero(_repeated(table, [*columns, *apart_by], days) & keep)[:1]:
        twins = table.keeping(keep & (groups == groups[again]) & (days == days[again]))
        what = ([names[groups[again]]] if columns else []) + ([] if table.across else [str(days[again])])
        raise _several_rows(twins, " on ".join(what) or "one place", taken)
    positions = np.flatnonzero(keep)
    numbers, kept = pd.factorize(names[groups[positions]], sort=True)
    return positions, numbers, list(kept), columns
