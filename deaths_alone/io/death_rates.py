"""Read a death rate that varies by date: from a column beside the deaths, or from a file of its own."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from deaths_alone.io import dating, formats, headers, spelling, words
from deaths_alone.io.account import Account, Doubt
from deaths_alone.io.entries import Entries, as_days
from deaths_alone.io.options import ReadOptions
from deaths_alone.io.table import Table
from sirdlib.errors import InputError


def shares_in(table: Table, column: int) -> np.ndarray:
    """A column of shares such as 0.005 or 0.5%, with NaN for a blank."""
    header = table.headers[column]

    def read(texts: Sequence[str]) -> np.ndarray:
        in_percent = np.array([text.endswith("%") or words.has(header, words.PERCENT) for text in texts])
        bare = [text.removesuffix("%").strip() for text in texts]
        mark = table.options.decimal or ("," if any("," in text for text in bare) else ".")  # a share has no thousands
        return spelling.numbers(bare, mark, mark) / np.where(in_percent, 100, 1)

    shares = table.read(column, read)
    impossible = (shares <= 0) | (shares > 1)
    if impossible.any():
        cell = table.cell(int(impossible.argmax()), column)
        raise InputError(f"{cell} is not a death rate; write a share above 0 and at most 1, such as 0.005 or 0.5%")
    if np.isnan(shares).all():
        raise InputError(f"column {header!r} holds no death rates")
    return shares


def from_column(entries: Entries) -> pd.DataFrame | None:
    """δ by date and place, if ``--delta-column`` names a column."""
    table, rows = entries.table, entries.rows
    if table.options.delta_column is None:
        return None
    if table.across or table.options.deaths_column == "*":
        raise InputError("--delta-column needs a row for each place and date; give the rates with --delta-file")
    shares = pd.Series(shares_in(table, table.named(table.options.delta_column))[rows.row])
    return shares.groupby([as_days(rows.day), np.array(entries.names)[rows.place]]).last().unstack()


def _from_table(table: Table) -> pd.Series:
    dated = dating.date_rows(table, Account())
    others = [column for column in table.columns if column not in dated.columns and table.codes(column).any()]
    found = others if len(others) == 1 else table.headed(words.DEATH_RATE)
    if len(found) != 1:
        raise InputError("it needs a column of dates and one of death rates, headed 'delta' if there are others")
    if any(np.ptp(table.codes(column)) for column in table.headed(words.PLACE)):
        raise InputError(
            "it has several places, and gives one rate to all; put theirs beside the deaths, with --delta-column"
        )
    undated = np.isnat(dated.days)
    lost = undated & table.where(found[0], lambda text: spelling.is_number(text.removesuffix("%")))
    if lost.any():
        raise InputError(f"{table.cell(int(lost.argmax()), dated.columns[0])} is not a date like the others")
    return pd.Series(shares_in(table.keeping(~undated), found[0]), pd.DatetimeIndex(dated.days[~undated]))


def read_ifr(path: Path, options: ReadOptions) -> pd.Series:
    """δ by date, from the first sheet of a file. Its dates and numbers may be spelled as the deaths' are."""
    spelled_alike = ReadOptions(
        date_format=options.date_format, decimal=options.decimal, century=options.century, weeks=options.weeks
    )
    try:
        sheet = formats.from_bytes(formats.read_bytes(path), spelled_alike)[0]
        return _from_table(headers.table_in(sheet, spelled_alike))
    except Doubt as doubt:
        raise InputError(f"--delta-file {path.name}: {doubt}; write them like 2020-03-18") from None
    except InputError as error:
        raise InputError(f"--delta-file {path.name}: {error}") from None
