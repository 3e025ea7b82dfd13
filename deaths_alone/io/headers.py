"""Step 2: find the table, below any titles and among any other sheets."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

from deaths_alone.io import periods, spelling, words
from deaths_alone.io.account import Doubt, Remedy
from deaths_alone.io.grid import Grid
from deaths_alone.io.options import ReadOptions
from deaths_alone.io.table import Table
from sirdlib.deaths import WEEK
from sirdlib.errors import InputError, unknown_name

HEAD_ROWS, HEAD_CELLS, FEWEST_HEAD_ROWS = 200, 200_000, 5  # searched for the header
FEWEST_DATES = 3  # one or two may belong to a title
MOST_NOTE_ROWS = 5  # a sheet of notes may hold a date too


def _cells(head: np.ndarray, test: Callable[[str], object]) -> np.ndarray:
    return np.vectorize(cache(lambda text: bool(test(text))), otypes=[bool])(head)


def _under(head: np.ndarray, test: Callable[[str], object]) -> np.ndarray:
    """True for the cells at or below one that passes the test."""
    return np.logical_or.accumulate(_cells(head, test))


def _dated_cells(head: np.ndarray, options: ReadOptions) -> np.ndarray:
    """Those that hold a date; or, if hardly any do, something that a header shows to be one."""
    dated = _cells(head, lambda text: spelling.date_readings(text, options.date_format))
    if dated.sum() >= min(FEWEST_DATES, len(head) / 2):
        return dated
    says_date = _under(
        head, lambda text: text == options.date_column or words.has(text, f"{words.DATE}|{words.PERIOD}")
    )
    serial = _cells(head, lambda text: spelling.date_readings(text, options.date_format, serial=True))
    period = _cells(head, periods.is_period)
    year = _cells(head, periods.is_year) & _under(head, lambda text: words.has(text, words.YEAR))
    year |= _cells(head, periods.season_start) & _under(head, lambda text: words.has(text, words.SEASON))
    dated |= (says_date & (serial | period)) | (period & ~_cells(head, spelling.is_number)) | year

    row = serial.sum(axis=1).argmax()  # it may be a wide table's header, if it steps by days or weeks
    numbers = [int(text[:5]) for text in head[row, serial[row]] if text[:5].isdigit()]
    if len(numbers) >= WEEK and {later - earlier for earlier, later in pairwise(numbers)} in ({1}, {WEEK}):
        dated[row] |= serial[row]
    return dated


def _row_of_dates(dated: np.ndarray) -> int | None:
    """The header of a wide table: the one row with many dates."""
    per_row = dated.sum(axis=1)
    is_wide = per_row.max() >= FEWEST_DATES and (per_row >= per_row.max() / 2).sum() == 1
    return int(per_row.argmax()) if is_wide else None


def _row_above_dates(head: np.ndarray, dated: np.ndarray, options: ReadOptions) -> int:
    """The header of a long table: the row above the data that has words over most of their columns; or -1."""
    numeric = _cells(head, spelling.is_number)
    day = dated.sum(axis=0).argmax()
    is_data = dated[:, day] & (numeric & ~dated).any(axis=1) & np.append(dated[1:, day], True)
    first = int((is_data if is_data.any() else dated[:, day]).argmax())
    used = (head[first:] != "").any(axis=0)
    if used.sum() > 1:
        used[day] = False

    def words_over_data(row: int) -> int:
        return int(((head[row] != "") & ~numeric[row] & used).sum())

    def names_deaths(row: int) -> bool:
        return any(text == options.deaths_column or words.has(text, words.DEATHS) for text in head[row])

    above = [row for row in range(first) if not dated[row, day] and words_over_data(row)]
    return max(above, key=lambda row: (words_over_data(row), names_deaths(row), row), default=-1)


def _require_no_spill(table: Table, names: np.ndarray) -> None:
    """A number beyond the last header means that a comma has split some cell."""
    beyond = max(np.flatnonzero(names != ""), default=len(names)) + 1
    spilled = np.argwhere(table.grid.cells[table.rows, beyond:])
    if len(spilled) and spelling.is_number(table.text(spilled[0, 0], beyond + spilled[0, 1])):
        raise InputError(
            f"row {table.rows[spilled[0, 0]] + 1} has more values than there are headers; "
            "a number or name with a comma in it needs quotation marks"
        )


def _require_only_dates_across(table: Table, names: np.ndarray) -> None:
    for column in set(range(table.across[0], table.across[-1])) - set(table.across):
        if any(map(str.isdigit, names[column])):
            raise InputError(f"the header {names[column]!r} stands among dates, but is not one")


def _no_dates(head: np.ndarray, options: ReadOptions) -> InputError:
    sample = ", ".join(head[min(1, len(head) - 1)])[:80]
    if options.date_format:
        return InputError(f"no date matches --date-format {options.date_format!r}; one row is {sample!r}")
    return InputError(f"found no rows with dates; one row is {sample!r}. For unusual dates, give --date-format")


def table_in(grid: Grid, options: ReadOptions) -> Table:
    """The table in one grid, with only the rows that ``--where`` keeps."""
    filled = np.flatnonzero(grid.cells.any(axis=1))
    if not len(filled):
        raise InputError("the file is empty")
    head_rows = np.clip(HEAD_CELLS // grid.cells.shape[1], FEWEST_HEAD_ROWS, HEAD_ROWS)
    head = grid.texts[grid.cells[filled[:head_rows]]]
    dated = _dated_cells(head, options)
    if not dated.any():
        raise _no_dates(head, options)

    wide = _row_of_dates(dated)
    row = _row_above_dates(head, dated, options) if wide is None else wide
    names = head[row] if row >= 0 else np.full(head.shape[1], "")
    table = Table(
        grid,
        options,
        headers=[str(name) or f"column {position + 1}" for position, name in enumerate(names)],
        rows=filled[row + 1 :],
        across=[] if wide is None else np.flatnonzero(dated[row]).tolist(),
        header_row=int(filled[row]) if row >= 0 else -1,
    )
    _require_no_spill(table, names)
    if table.across:
        _require_only_dates_across(table, names)
    if not len(table.rows):
        raise InputError("there are no rows under the headers")
    for name, value in options.where.items():
        column = table.named(name)
        wanted = table.equals(column, value)
        if not wanted.any():
            raise unknown_name(f"value of {name}", value, table.distinct(column)[:5000])
        table = table.keeping(wanted)
    return table


def find_table(grids: list[Grid], options: ReadOptions) -> Table:
    """The one table of deaths among the sheets."""
    tables, errors = [], [InputError("the file is empty")]
    for grid in sorted(grids, key=lambda grid: grid.cells.size):
        if len(grids) > 1 and options.sheet not in (None, grid.name):
            continue
        try:
            tables.append(table_in(grid, options))
        except InputError as error:
            errors.append(error)
    if not tables:
        raise errors[-1]  # that of the largest sheet
    tables = [table for table in tables if table.across or len(table.rows) > MOST_NOTE_ROWS] or tables
    tables = [table for table in tables if table.across or table.headed(words.DEATHS)] or tables
    if len(tables) > 1:
        raise Doubt(
            f"{' and '.join(table.grid.form for table in tables)} hold tables",
            [Remedy({"sheet": table.grid.name}) for table in reversed(tables)],
            "Choose one with --sheet",
        )
    return tables[0]
