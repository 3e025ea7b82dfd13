"""Find the table in a grid, below any titles, and read its columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from sirdlib.app.reading import spelling, words
from sirdlib.app.reading.grid import Grid
from sirdlib.app.reading.options import ReadOptions
from sirdlib.errors import InputError, unknown_name

_HEAD = 200  # rows searched for the header


@dataclass(frozen=True, eq=False)
class Table:
    """The ``rows`` of a grid that lie under its ``headers``. In a wide table, ``across`` are the columns of days."""

    grid: Grid
    options: ReadOptions
    headers: list[str]
    rows: np.ndarray
    across: list[int]
    header_row: int  # in the grid; -1 if there is none

    @property
    def columns(self) -> list[int]:
        """Those that are not days."""
        return sorted(set(range(len(self.headers))) - set(self.across))

    def named(self, name: str) -> int:
        for same in (str, spelling.folded):
            found = [column for column in self.columns if same(self.headers[column]) == same(str(name))]
            if len(found) > 1:
                raise InputError(f"{len(found)} columns are headed {name!r}; rename all but one")
            if found:
                return found[0]
        raise unknown_name("column", name, [self.headers[column] for column in self.columns])

    def headed(self, pattern: str, unless: str = "") -> list[int]:
        """The columns, not all blank, with a word of ``pattern`` in the header and none of ``unless``."""
        return [
            column
            for column in self.columns
            if words.has(self.headers[column], pattern)
            and not words.has(self.headers[column], unless)
            and self.codes(column).any()
        ]

    def listed(self, columns: Sequence[int]) -> str:
        return ", ".join(repr(self.headers[column]) for column in columns[:12]) + ", …" * (len(columns) > 12)

    def keeping(self, wanted: np.ndarray) -> "Table":
        return replace(self, rows=self.rows[wanted])

    def codes(self, column: int | list[int]) -> np.ndarray:
        return self.grid.cells[self.rows[:, None] if isinstance(column, list) else self.rows, column]

    def read(self, column: int | list[int], reader: Callable[[Sequence[str]], Sequence | np.ndarray]) -> np.ndarray:
        """Apply ``reader`` to the distinct texts only, and give its answer for every cell."""
        codes = self.codes(column)
        which, distinct = pd.factorize(codes.ravel())
        return np.asarray(reader(self.grid.texts[distinct]))[which].reshape(codes.shape)

    def numbers(self, column: int | list[int]) -> np.ndarray:
        return self.read(column, lambda texts: spelling.numbers(texts, self.options.decimal, self.grid.decimal))

    def dates(self, column: int) -> np.ndarray:
        return self.read(column, lambda texts: spelling.dates(texts, self.options.date_format))

    def equals(self, column: int, value: object) -> np.ndarray:
        wanted = spelling.folded(str(value))
        return self.read(column, lambda texts: [spelling.folded(text) == wanted for text in texts])

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        """Whether over half of a sample of the cells that are not missing pass the test."""
        codes = self.codes(column)
        codes = codes[codes > 0]
        texts = [text for text in self.grid.texts[codes[:: len(codes) // 100 + 1]] if not spelling.is_missing(text)]
        return sum(bool(test(text)) for text in texts) > len(texts) / 2

    def cell(self, position: int, column: int) -> str:
        """For messages: what a cell holds, and where it is."""
        row = self.rows[position]
        return (
            f"{self.grid.texts[self.grid.cells[row, column]][:60]!r} in row {row + 1}, column {self.headers[column]!r}"
        )


def _header_row(head: np.ndarray, dated: np.ndarray, numeric: np.ndarray, options: ReadOptions) -> tuple[int, bool]:
    """Its position, or -1 if the data have none; and whether the table is wide."""
    per_row = dated.sum(axis=1)
    widest = int(per_row.argmax())
    if per_row[widest] >= 3 and (per_row >= per_row[widest] / 2).sum() == 1:
        return widest, True
    day = dated.sum(axis=0).argmax()
    is_data = dated[:, day] & (numeric & ~dated).any(axis=1)
    settled = is_data & np.append(dated[1:, day], True)
    first = int((settled if settled.any() else dated[:, day]).argmax())
    used = (head[first:] != "").any(axis=0)
    used[day] = False

    def likeness(row: int) -> tuple[int, bool, int]:
        named = any(text == options.deaths_column or words.has(text, words.DEATHS) for text in head[row])
        return ((head[row] != "") & ~numeric[row] & used).sum(), named, row

    best = max((row for row in range(first) if not dated[row, day]), key=likeness, default=-1)
    return (best if best >= 0 and likeness(best)[0] else -1), False


def find_table(grid: Grid, options: ReadOptions) -> Table:
    filled = np.flatnonzero(grid.cells.any(axis=1))
    if not len(filled):
        raise InputError("the file is empty")
    head = grid.texts[grid.cells[filled[: max(5, min(_HEAD, 200_000 // grid.cells.shape[1]))]]]
    numeric = np.vectorize(cache(spelling.is_number))(head)
    dated = np.vectorize(cache(lambda text: bool(spelling.date_readings(text, options.date_format))))(head)
    if dated.sum() < min(3, len(head) / 2):  # spreadsheet day numbers count under a header that says "date"
        says_date = np.vectorize(lambda text: text == options.date_column or words.has(text, words.DATE))(head)
        serial = np.vectorize(lambda text: bool(spelling.date_readings(text, options.date_format, serial=True)))(head)
        dated |= serial & np.logical_or.accumulate(says_date)
        for row in np.flatnonzero(serial.sum(axis=1) >= 7)[:1]:  # or as a header that steps by days or weeks
            steps = set(np.diff([int(text[:5]) for text in head[row, serial[row]]]))
            dated[row] |= serial[row] & (steps in ({1}, {7}))
    if not dated.any():
        sample = ", ".join(head[min(1, len(head) - 1)])[:80]
        if options.date_format:
            raise InputError(f"no date matches --date-format {options.date_format!r}; one row is {sample!r}")
        raise InputError(f"found no rows with dates; one row is {sample!r}. For unusual dates, give --date-format")
    row, wide = _header_row(head, dated, numeric, options)
    names = head[row] if row >= 0 else [""] * head.shape[1]
    headers = [name or f"column {position + 1}" for position, name in enumerate(names)]
    table = Table(
        grid,
        options,
        headers,
        filled[row + 1 :],
        np.flatnonzero(dated[row]).tolist() if wide else [],
        int(filled[row]) if row >= 0 else -1,
    )

    last = max(np.flatnonzero(np.array(names) != ""), default=len(names))
    spilled = grid.cells[table.rows, last + 1 :]
    for position, column in np.argwhere(spilled)[:1] if last + 1 < len(names) else ():
        if spelling.is_number(grid.texts[spilled[position, column]]):
            raise InputError(
                f"row {table.rows[position] + 1} has more values than there are headers; "
                "a number or name with a comma in it needs quotation marks"
            )
    if wide:
        for column in range(table.across[0], table.across[-1]):
            if not dated[row, column] and any(char.isdigit() for char in names[column]):
                raise InputError(f"the header {names[column]!r} stands among dates, but is not one")
    for name, value in options.where.items():
        column = table.named(name)
        if not (wanted := table.equals(column, value)).any():
            raise unknown_name(f"value of {name}", value, grid.texts[np.unique(table.codes(column))][:5000])
        table = table.keeping(wanted)
    return table
