"""Text whose cells are separated by commas, semicolons, tabs or bars.

pandas' reader is not used here, because it wants to be told the width of a file that begins with a title.
"""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from deaths_alone.io.grid import Grid, from_rows
from deaths_alone.io.spelling import date_readings, is_number
from sirdlib.errors import InputError

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
SAMPLE_LINES, SAMPLE_CELLS, SAMPLE_LETTERS = 100, 60, 5000  # of each line
DATE_WORTH = 3  # numbers; splitting at a decimal comma also makes numbers, but never a date


def _separator(lines: list[str]) -> str:
    """The one that a first line "sep=;" declares, or else the one that yields the most dates and numbers."""
    if lines and (declared := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE)):
        return declared[1]

    def worth(cell: str) -> int:
        text = cell.strip('" \n')
        if is_number(text):
            return 1
        return DATE_WORTH if date_readings(text) else 0

    def yield_of(separator: str) -> int:
        return sum(worth(cell) for line in lines for cell in line[:SAMPLE_LETTERS].split(separator)[:SAMPLE_CELLS])

    present = [separator for separator in _SEPARATORS if any(separator in line for line in lines)]
    return max(present, key=yield_of, default=",")


def _rows(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """A quotation mark that is never closed would silently make the following rows one cell."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    lines_before, width = 0, 2
    for row in reader:
        if reader.line_num == lines_before + 1:
            width = max(len(row), 2)
        else:
            for cell in row:
                if "\n" in cell and cell.count(separator) >= (width - 1) * max(cell.count("\n") - 1, 2):
                    raise InputError(f"a quotation mark is never closed, before {cell[:30]!r}")
        lines_before = reader.line_num
        yield row


def from_text(text: str, guessed_encoding: str | None) -> Grid:
    data = text.replace("\0", "").removeprefix("\ufeff").rstrip("\x1a").encode(errors="replace")
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8")  # far smaller than a StringIO
    head = list(itertools.islice(lines, SAMPLE_LINES))
    separator = _separator(head)
    form = f"text separated by {_SEPARATORS.get(separator, repr(separator))}"
    if guessed_encoding:
        form += f", taken to be {guessed_encoding} (give --encoding if names look wrong)"
    try:
        grid = from_rows(_rows(itertools.chain(head, lines), separator), form)
    except csv.Error as error:
        raise InputError(f"the file is not a table, or a quotation mark is never closed ({error})") from None
    return replace(grid, decimal="," if separator == ";" else ".")
