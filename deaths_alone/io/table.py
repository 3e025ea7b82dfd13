"""The rows under a grid's headers, and how to read their columns."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from deaths_alone.io import spelling, words
from deaths_alone.io.grid import Grid
from deaths_alone.io.options import ReadOptions
from sirdlib.errors import InputError, unknown_name

SAMPLE_CELLS = 100  # that show what a column holds
MOST_LISTED = 12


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
        """The column with this header, exactly or else in any case."""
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
        """Their headers, for a message."""
        headers = ", ".join(repr(self.headers[column]) for column in columns[:MOST_LISTED])
        return f"{headers}, …" if len(columns) > MOST_LISTED else headers

    def keeping(self, wanted: np.ndarray) -> "Table":
        """With only these rows, given by position or as flags."""
        return replace(self, rows=self.rows[wanted])

    def codes(self, column: int | list[int]) -> np.ndarray:
        """A number for each cell, the same for the same text, and 0 for a blank."""
        return self.grid.cells[self.rows[:, None] if isinstance(column, list) else self.rows, column]

    def varies(self, column: int) -> bool:
        return bool(len(self.rows) and np.ptp(self.codes(column)))

    def distinct(self, column: int) -> np.ndarray:
        """The column's texts, each once, in order of appearance."""
        return self.grid.texts[pd.unique(self.codes(column))]

    def read(self, column: int | list[int], reader: Callable[[Sequence[str]], Sequence | np.ndarray]) -> np.ndarray:
        """Apply ``reader`` to the distinct texts only, and give its answer for every cell."""
        codes = self.codes(column)
        which, distinct = pd.factorize(codes.ravel())
        return np.asarray(reader(self.grid.texts[distinct]))[which].reshape(codes.shape)

    def where(self, column: int | list[int], test: Callable[[str], object]) -> np.ndarray:
        """True for each cell whose text passes the test."""
        return self.read(column, lambda texts: np.array([bool(test(text)) for text in texts], dtype=bool))

    def equals(self, column: int, value: object) -> np.ndarray:
        wanted = spelling.folded(str(value))
        return self.where(column, lambda text: spelling.folded(text) == wanted)

    def numbers(self, column: int | list[int]) -> np.ndarray:
        """NaN for a missing value, and infinity for text that is no number."""
        missing = {spelling.folded(str(code)) for code in self.options.missing}

        def read(texts: Sequence[str]) -> np.ndarray:
            known = ["" if missing and spelling.folded(text) in missing else text for text in texts]
            return spelling.numbers(known, self.options.decimal, self.grid.decimal)

        return self.read(column, read)

    def dates(self, column: int) -> np.ndarray:
        """NaT for text that is no date."""
        return self.read(column, self.dates_of)

    def dates_of(self, texts: Sequence[str]) -> np.ndarray:
        return spelling.dates(texts, self.options.date_format, self.options.century, from_1904=self.grid.from_1904)

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        """Whether over half of a sample of the cells that are not missing pass the test."""
        codes = self.codes(column)
        codes = codes[codes > 0]
        sample = Counter(self.grid.texts[codes[:: len(codes) // SAMPLE_CELLS + 1]])
        cells = {text: count for text, count in sample.items() if not spelling.is_missing(text)}
        return sum(count for text, count in cells.items() if test(text)) > sum(cells.values()) / 2

    def holds_dates(self, column: int, *, serial: bool = False) -> bool:
        return self.mostly(column, lambda text: spelling.date_readings(text, self.options.date_format, serial=serial))

    def text(self, position: int, column: int) -> str:
        return str(self.grid.texts[self.grid.cells[self.rows[position], column]])

    def cell(self, position: int, column: int) -> str:
        """For messages: what a cell holds, and where it is."""
        return f"{self.text(position, column)[:60]!r} in row {self.rows[position] + 1}, column {self.headers[column]!r}"
