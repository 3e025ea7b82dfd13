"""Step 12: look in the file's own words for signs that its last counts are still coming in."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from deaths_alone.io import dating, spelling, words
from deaths_alone.io.entries import Entries
from deaths_alone.io.table import Table
from deaths_alone.io.versions import SETTLED_DAYS
from sirdlib.errors import InputError

HISTORY_BEFORE = pd.Timestamp("2000-01-01")  # a file that ends earlier was typed up long after its last report
FOOT_ROWS = 50  # searched for notes that commas or cells have split
SAYS_NO = ("no", "n", "false", "0", "final", "")
_PROVISIONAL = re.compile(rf"(?<![^\W_])(?<!not )(?:{words.PROVISIONAL})(?![^\W\d_])")


def _provisional_in(texts: Iterable[str]) -> str | None:
    found = _PROVISIONAL.search(spelling.folded(" | ".join(texts)))
    return found[0] if found else None


def _telling_texts(table: Table, last_rows: Table) -> list[str]:
    """Titles, headers, notes and the last day's rows. A column headed "provisional" may deny it in those rows."""
    cells = table.grid.cells
    notes = np.flatnonzero((cells > 0).sum(axis=1) <= 1)
    foot = range(len(cells))[-FOOT_ROWS:]
    footnotes = [row for row in foot if not any(text[:1].isdigit() for text in table.grid.texts[cells[row]])]
    read = [*range(table.header_row + 1), *notes, *footnotes, *last_rows.rows]
    denied = {
        table.headers[column]
        for column in table.columns
        if all(spelling.folded(text) in SAYS_NO for text in last_rows.distinct(column))
    }
    return [text for text in table.grid.texts[np.unique(cells[read])] if text not in denied]


def _days_taken(table: Table, column: int, last_day: pd.Timestamp) -> pd.Series:
    """A lone stamp such as 12/01/2021 has two readings. The earlier that is possible claims the least."""
    try:
        return pd.Series(table.dates(column))
    except InputError:
        readings = [day for text in table.distinct(column) for day in spelling.date_readings(text, None).values()]
        days = pd.to_datetime(pd.Series(readings))
        return days[days >= last_day].nsmallest(1)


def suspect_words(entries: Entries, file_name: str) -> str | None:
    table, rows, header = entries.table, entries.rows, entries.dating.header
    last_day = pd.Timestamp(entries.days.max(), unit="D")
    if last_day < HISTORY_BEFORE:
        return None
    for column in dating.date_columns(table):
        if column not in entries.dating.columns and dating.says_as_of(table.headers[column]):
            taken = _days_taken(table, column, last_day)
            if taken.nunique() == 1 or taken.min() >= last_day:  # or else it is a log, with each row as of its own day
                has_settled = (taken.min() - last_day).days >= SETTLED_DAYS  # whatever the file is called
                return None if has_settled else f"the file has a column {table.headers[column]!r}"
    if word := _provisional_in(" ".join(words.words(name)) for name in (file_name, table.grid.name)):
        return f"the file's name says {word!r}"
    if word := _provisional_in(
        _telling_texts(table, table.keeping(pd.unique(rows.row.to_numpy()[entries.days == entries.days.max()])))
    ):
        return f"the file says {word!r}"
    if words.has(header, f"{words.DEATHS}|{words.OCCURRENCE}") and not words.has(header, words.REPORTED):
        return f"they are listed by {header!r}"
    return None
