"""Step 2: find the table, below any titles and among any other sheets, and keep its rows of deaths."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd

from deaths_alone._flags import option
from deaths_alone.io import _header_words as words
from deaths_alone.io import _parsing as parsing
from deaths_alone.io._log import AmbiguousInputError, ReadLog, Suggestion
from deaths_alone.io.options import HEADER_KEYWORDS, ReadOptions
from deaths_alone.io.step1_formats import Grid
from sirdlib.deaths import WEEK
from sirdlib.errors import InputError, listed, unknown_name

# The rows under a grid's headers, and how to read their columns.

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
        """The columns that are not days."""
        return sorted(set(range(len(self.headers))) - set(self.across))

    def named(self, name: str) -> int:
        """Return the column with this header, exactly or else in any case."""
        for same in (str, parsing.folded):
            found = [column for column in self.columns if same(self.headers[column]) == same(str(name))]
            if len(found) > 1:
                raise InputError(f"{len(found)} columns are headed {name!r}; rename all but one")
            if found:
                return found[0]
        for keyword in HEADER_KEYWORDS:  # such as a position, given in the belief that it would do
            if getattr(self.options, keyword) is name and not isinstance(name, str):
                raise InputError(f"{keyword} must be a header, among {self.listed(self.columns)}; not {name!r}")
        raise unknown_name("column", name, [self.headers[column] for column in self.columns])

    def headed(self, pattern: str, unless: str = "") -> list[int]:
        """Return the columns, not all blank, with a word of ``pattern`` in the header and none of ``unless``."""
        return [
            column
            for column in self.columns
            if words.has(self.headers[column], pattern)
            and not words.has(self.headers[column], unless)
            and self.codes(column).any()
        ]

    def listed(self, columns: Sequence[int]) -> str:
        """Return the headers of these columns, for a message."""
        headers = ", ".join(repr(self.headers[column]) for column in columns[:MOST_LISTED])
        return f"{headers}, …" if len(columns) > MOST_LISTED else headers

    def keeping(self, wanted: np.ndarray) -> "Table":
        """Return the table with only these rows, given by position or as a mask."""
        return replace(self, rows=self.rows[wanted])

    def codes(self, column: int | list[int]) -> np.ndarray:
        """Return a number for each cell, the same for the same text, and 0 for a blank."""
        return self.grid.cells[self.rows[:, None] if isinstance(column, list) else self.rows, column]

    def varies(self, column: int) -> bool:
        """Return whether a column holds more than one text."""
        return bool(len(self.rows) and np.ptp(self.codes(column)))

    def distinct(self, column: int) -> np.ndarray:
        """Return the column's texts, each once, in order of appearance."""
        return self.grid.texts[pd.unique(self.codes(column))]

    def read(self, column: int | list[int], reader: Callable[[Sequence[str]], Sequence | np.ndarray]) -> np.ndarray:
        """Return the answer of ``reader`` for every cell, having applied it to the distinct texts only."""
        codes = self.codes(column)
        which, distinct = pd.factorize(codes.ravel())
        return np.asarray(reader(self.grid.texts[distinct]))[which].reshape(codes.shape)

    def where(self, column: int | list[int], test: Callable[[str], object]) -> np.ndarray:
        """Return True for each cell whose text passes the test."""
        return self.read(column, lambda texts: np.array([bool(test(text)) for text in texts], dtype=bool))

    def equals(self, column: int, value: object) -> np.ndarray:
        """Return True for each cell that holds the value, whatever its case or accents."""
        wanted = parsing.folded(str(value))
        return self.where(column, lambda text: parsing.folded(text) == wanted)

    def numbers(self, column: int | list[int]) -> np.ndarray:
        """Return each cell's number, with NaN for a missing value and infinity for text that is no number."""
        missing = {parsing.folded(str(code)) for code in self.options.missing}

        def read(texts: Sequence[str]) -> np.ndarray:
            known = ["" if missing and parsing.folded(text) in missing else text for text in texts]
            return parsing.parse_numbers(known, self.options.decimal, self.grid.decimal)

        return self.read(column, read)

    def dates(self, column: int) -> np.ndarray:
        """Return each cell's day, with NaT for text that is no date."""
        return self.read(column, self.dates_of)

    def dates_of(self, texts: Sequence[str]) -> np.ndarray:
        """Return the day of each text, as this table and its options spell dates."""
        return parsing.parse_dates(texts, self.options.date_format, self.options.century, epoch=self.grid.epoch)

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        """Return whether over half of a sample of the cells that are not missing pass the test."""
        codes = self.codes(column)
        codes = codes[codes > 0]
        sample = Counter(self.grid.texts[codes[:: len(codes) // SAMPLE_CELLS + 1]])
        cells = {text: count for text, count in sample.items() if not parsing.is_missing(text)}
        return sum(count for text, count in cells.items() if test(text)) > sum(cells.values()) / 2

    def holds_dates(self, column: int, *, serial: bool = False) -> bool:
        """Return whether most of a column's cells are dates. With ``serial``, days' numbers count too."""
        return self.mostly(column, lambda text: parsing.date_readings(text, self.options.date_format, serial=serial))

    def text(self, position: int, column: int) -> str:
        """Return the text of one cell, by its position among the table's rows."""
        return str(self.grid.texts[self.grid.cells[self.rows[position], column]])

    def cell(self, position: int, column: int) -> str:
        """Return what a cell holds, and where it is, for a message."""
        return f"{self.text(position, column)[:60]!r} in row {self.rows[position] + 1}, column {self.headers[column]!r}"


# Finding the row of headers.

HEAD_ROWS, HEAD_CELLS, FEWEST_HEAD_ROWS = 200, 200_000, 5  # searched for the header
FEWEST_DATES = 3  # one or two may belong to a title
MOST_NOTE_ROWS = 5  # a sheet of notes may hold a date too


def _cells_passing(head: np.ndarray, test: Callable[[str], object]) -> np.ndarray:
    return np.vectorize(cache(lambda text: bool(test(text))), otypes=[bool])(head)


def _under(head: np.ndarray, test: Callable[[str], object]) -> np.ndarray:
    """Return True for the cells at or below one that passes the test."""
    return np.logical_or.accumulate(_cells_passing(head, test))


def _dated_cells(head: np.ndarray, options: ReadOptions) -> np.ndarray:
    """Return True for the cells that hold a date; or, if hardly any do, something that a header shows to be one."""
    dated = _cells_passing(head, lambda text: parsing.date_readings(text, options.date_format))
    if dated.sum() >= min(FEWEST_DATES, len(head) / 2):
        return dated
    says_date = _under(
        head, lambda text: text == options.date_column or words.has(text, f"{words.DATE}|{words.PERIOD}")
    )
    serial = _cells_passing(head, lambda text: parsing.date_readings(text, options.date_format, serial=True))
    period = _cells_passing(head, parsing.is_period)
    year = _cells_passing(head, parsing.is_year) & _under(head, lambda text: words.has(text, words.YEAR))
    year |= _cells_passing(head, parsing.season_start) & _under(head, lambda text: words.has(text, words.SEASON))
    dated |= (says_date & (serial | period)) | (period & ~_cells_passing(head, parsing.is_number)) | year

    row = serial.sum(axis=1).argmax()  # it may be a wide table's header, if it steps by days or weeks
    numbers = [int(text[:5]) for text in head[row, serial[row]] if text[:5].isdigit()]
    if len(numbers) >= WEEK and {later - earlier for earlier, later in pairwise(numbers)} in ({1}, {WEEK}):
        dated[row] |= serial[row]
    return dated


def _row_of_dates(dated: np.ndarray) -> int | None:
    """Return the header of a wide table, which is the one row with many dates; or None."""
    per_row = dated.sum(axis=1)
    is_wide = per_row.max() >= FEWEST_DATES and (per_row >= per_row.max() / 2).sum() == 1
    return int(per_row.argmax()) if is_wide else None


def _row_above_dates(head: np.ndarray, dated: np.ndarray, options: ReadOptions) -> int:
    """Return the header of a long table, the row above the data with words over most of their columns; or -1."""
    numeric = _cells_passing(head, parsing.is_number)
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
    """Raise if there is a number beyond the last header, which means that a comma has split some cell."""
    beyond = max(np.flatnonzero(names != ""), default=len(names)) + 1
    spilled = np.argwhere(table.grid.cells[table.rows, beyond:])
    if len(spilled) and parsing.is_number(table.text(spilled[0, 0], beyond + spilled[0, 1])):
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
        return InputError(f"no date matches {option('date_format', repr(options.date_format))}; one row is {sample!r}")
    return InputError(
        f"found no rows with dates; one row is {sample!r}. For unusual dates, give {option('date_format')}"
    )


def table_in(grid: Grid, options: ReadOptions) -> Table:
    """Return the table in one grid, with only the rows that the option ``where`` keeps."""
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
    """Return the one table of deaths among the sheets, or raise if there is none or several."""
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
        raise AmbiguousInputError(
            f"{' and '.join(table.grid.form for table in tables)} hold tables",
            [Suggestion({"sheet": table.grid.name}) for table in reversed(tables)],
            f"Choose one with {option('sheet')}",
        )
    return tables[0]


# Keeping the rows of deaths, where one column holds several measures, such as cases and deaths.

MOST_LABELS = 200  # a column with more distinct texts is not one of indicators


def _label_columns(table: Table) -> list[int]:
    places = table.headed(words.PLACE, unless=words.INDICATOR)
    return [
        column
        for column in table.columns
        if column not in places
        and 1 < len(table.distinct(column)) <= MOST_LABELS
        and not table.mostly(column, parsing.is_number)
    ]


def _choose_among(table: Table, column: int, labels: list[str], what: str) -> AmbiguousInputError:
    header = table.headers[column]
    suggestions = [Suggestion({"where": {header: label}}) for label in labels]
    return AmbiguousInputError(f"{header!r} tells apart {what}", suggestions, f"Keep one with {option('where')}")


def _require_one_kind_of_period(table: Table, column: int, labels: list[str]) -> None:
    """Raise if the labels give the same deaths twice over, such as "By Week" and "By Month"."""
    periods = words.DAY, "daily", words.WEEK, words.WEEKLY, words.MONTH, "monthly", words.YEAR
    kinds = [label for label in labels if words.has(label, "|".join(periods)) and words.only(label, "by", *periods)]
    whole_period = any(words.split(label) == ["by", "total"] for label in labels)
    if len(kinds) > 1 or (kinds and whole_period):
        finest_first = sorted(kinds, key=lambda label: -table.equals(column, label).sum())
        raise _choose_among(table, column, finest_first, "periods of different lengths")


def _labels_of_the_dead(header: str, labels: list[str]) -> list[str] | None:
    """Return the labels that mean that someone died, or None if the column does not tell who did."""
    if words.asks_if_dead(header) or words.only(header, "mortality"):
        return [label for label in labels if words.has(label, words.YES) or words.says_dead(label)]
    if words.has(header, words.ALIVE) and words.only(header, words.ALIVE, "is|yn|patient"):
        return [label for label in labels if words.has(label, words.NO)]
    dead = [label for label in labels if words.says_dead(label)]
    names_places = words.has(header, words.PLACE) and not dead  # "estado" is a state of either kind
    return dead if words.has(header, words.OUTCOME) and not names_places else None


def _only_the_dead(table: Table, log: ReadLog) -> Table:
    """Return the rows of those who died, since a line list may be of cases with a column for the outcome."""
    for column in table.columns:
        header, labels = table.headers[column], list(table.distinct(column))
        if not 1 < len(labels) <= MOST_LABELS or table.holds_dates(column):
            continue
        if words.has(header, words.DEATHS) and table.mostly(column, parsing.is_number):
            continue  # these may be counts, which a later step asks about
        if dead := _labels_of_the_dead(header, labels):
            log.columns.append(f"only the rows whose {header!r} is {' or '.join(map(repr, dead))}")
            table = table.keeping(table.where(column, dead.__contains__))
            understood = "|".join([words.OTHER_MEASURE, words.ALIVE, words.YES, words.NO, words.UNKNOWN])
            if unclear := [
                label for label in labels if label and label not in dead and not words.has(label, understood)
            ]:
                log.warnings.append(f"Rows whose {header!r} is {listed(unclear)} are not counted as deaths.")
        elif dead is not None:
            log.warnings.append(
                f"Every row is counted as a death, whatever its {header!r}. {option('where')} keeps some."
            )
    return table


def _is_added_over(table: Table, column: int) -> bool:
    """Return whether rows that differ in this column go into one count."""
    options = table.options
    names_places = options.location_column is not None and table.named(options.location_column) == column
    return (options.sum or options.line_list) and not names_places


def _warn_if_diseases_are_added(table: Table, column: int, labels: list[str], log: ReadLog) -> None:
    header = table.headers[column]
    if len(labels) > 1 and _is_added_over(table, column) and words.names_several_diseases(header, labels):
        log.warnings.append(
            f"Deaths are added up over {header!r}: {listed(labels)}. {option('where')} keeps one disease."
        )


def keep_rows_of_deaths(table: Table, log: ReadLog) -> tuple[Table, str]:
    """Return the rows of deaths, and the words that label them, which may show their count type."""
    said = [str(value) for value in table.options.where.values() if words.has(str(value), words.DEATHS)]
    if table.options.line_list:
        table = _only_the_dead(table, log)
    for column in _label_columns(table):
        labels, header = list(filter(None, table.distinct(column))), table.headers[column]
        _require_one_kind_of_period(table, column, labels)
        of_deaths = [label for label in labels if words.has(label, words.DEATHS) and not words.says_derived(label)]
        others = [label for label in labels if label not in of_deaths]
        of_a_disease = [label for label in labels if words.has(label, words.DISEASE)]
        if any(words.says_all_causes(label) for label in labels) or (of_a_disease and words.has(header, words.CAUSE)):
            own = [label for label in of_a_disease or labels if not words.says_all_causes(label)]
            raise _choose_among(table, column, own, "several causes of death")
        _warn_if_diseases_are_added(table, column, labels, log)
        if of_deaths and any(words.has(label, words.OTHER_MEASURE) or words.says_derived(label) for label in others):
            if len(of_deaths) > 1:
                raise _choose_among(table, column, of_deaths, "several counts of deaths")
            log.columns.append(f"only the rows whose {header!r} is {of_deaths[0]!r}")
            table, said = table.keeping(table.equals(column, of_deaths[0])), [*said, of_deaths[0]]
    for column in table.headed(words.INDICATOR):
        labels = list(table.distinct(column))
        if not said and len(labels) == 1 and words.says_derived(labels[0]):  # so that a later step warns of it
            said = labels
    return table, " ".join(said)
