"""Read a death rate that varies by date: from a column beside the deaths, or from a file of its own."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from sirdlib.app.reading import columns, grid, spelling, words
from sirdlib.app.reading.options import ReadOptions
from sirdlib.app.reading.table import Table, find_table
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


def _from_table(table: Table) -> pd.Series:
    dates = columns.date_column(table)
    others = [column for column in table.columns if column != dates and table.codes(column).any()]
    found = others if len(others) == 1 else table.headed(words.DEATH_RATE)
    if len(found) != 1:
        raise InputError("it needs a column of dates and one of death rates, headed 'delta' if there are others")
    if any(np.ptp(table.codes(column)) for column in table.headed(words.PLACE)):
        raise InputError(
            "it has several places, and gives one rate to all; put theirs beside the deaths, with --delta-column"
        )
    table, days = columns.dated_rows(table, dates, found)
    return pd.Series(shares_in(table, found[0]), pd.DatetimeIndex(days))


def read_death_rates(path: Path, options: ReadOptions) -> pd.Series:
    """δ by date, from the first sheet of a file. Its dates and numbers may be spelled as the deaths' are."""
    spelled_alike = ReadOptions(date_format=options.date_format, decimal=options.decimal)
    try:
        sheet = grid.from_bytes(grid.read_bytes(path), spelled_alike)[0]
        return _from_table(find_table(sheet, spelled_alike))
    except InputError as error:
        raise InputError(f"--delta-file {path.name}: {error}") from None
