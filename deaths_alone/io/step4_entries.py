"""Step 4: from a long or a wide table to one entry for each count, which is what the later steps work on."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from deaths_alone._flags import option, typed
from deaths_alone.io import _header_words as words
from deaths_alone.io import _parsing as parsing
from deaths_alone.io._log import AmbiguousInputError, ReadLog, Suggestion
from deaths_alone.io.options import MOST_DAYS, MOST_PLACE_DAYS, MOST_PLACES
from deaths_alone.io.step1_formats import UNSTORED_FORMULA
from deaths_alone.io.step2_table import Table, keep_rows_of_deaths
from deaths_alone.io.step3_columns import (
    Dates,
    choose_deaths_column,
    count_repeats,
    date_headers,
    date_rows,
    deaths_candidates,
    find_locations,
    find_strata,
    groups_by,
    numeric_columns,
    require_one_date_column,
)
from deaths_alone.quality.notices import Notice
from sirdlib.errors import InputError, listed

# The entries.


@dataclass(frozen=True, eq=False)
class Entries:
    """The counts, with all that has been decided about them so far.

    Attributes
    ----------
    rows
        In order of ``place``, ``series`` and ``day``, with each count's ``value`` and its ``row`` and ``column``
        in the table. A place has several series if it has strata, or vintages, whose days are then
        in ``reported``. Days are numbered from 1970.
    names
        Of the places, by number.
    header
        The words that describe the counts.
    cumulative
        Whether they are running totals; None until that is known.
    absent_is_zero
        Whether a day without an entry had no deaths.
    """

    table: Table
    rows: pd.DataFrame
    names: list[str]
    header: str
    dates: Dates
    strata: list[int] = field(default_factory=list)
    incident_column: int | None = None  # the column of new deaths beside a total
    cumulative: bool | None = None
    absent_is_zero: bool = False

    @cached_property
    def days(self) -> np.ndarray:
        """Each entry's day. This and ``values`` are arrays, since pandas takes far longer over a short column."""
        return self.rows["day"].to_numpy()

    @cached_property
    def values(self) -> np.ndarray:
        """Each entry's count, or NaN."""
        return self.rows["value"].to_numpy()

    @cached_property
    def follows(self) -> np.ndarray:
        """A mask of the entries that continue the series of the one before."""
        return continues(self.rows["series"].to_numpy())

    @property
    def keys(self) -> list[str]:
        """The columns of ``rows`` that are the same for the parts of one count."""
        return ["place", "day", "reported"] if "reported" in self.rows else ["place", "day"]

    @cached_property
    def spacing(self) -> int:
        """The usual days from one entry to the next."""
        gaps = np.diff(self.days)[self.follows[1:]]
        return int(np.median(gaps)) if len(gaps) else 1

    def having(self, rows: pd.DataFrame) -> "Entries":
        """Return the entries with these rows in place of their own."""
        return replace(self, rows=rows.reset_index(drop=True))

    def without_blanks(self) -> "Entries":
        """Return only the entries that have a value."""
        blank = np.isnan(self.values)
        return self.having(self.rows[~blank]) if blank.any() else self

    def cell(self, entry: int) -> str:
        """Return what an entry's cell holds, and where it is, for a message."""
        return self.table.cell(self.rows.row[entry], self.rows.column[entry])


def continues(series: np.ndarray) -> np.ndarray:
    """Return True where a number is the same as the one before."""
    return np.diff(series, prepend=-1) == 0


def day_numbers(days: np.ndarray) -> np.ndarray:
    """Return dates as numbers of days from 1970."""
    return days.astype("datetime64[D]").astype(np.int64)


def as_days(numbers: np.ndarray | pd.Series | int) -> np.ndarray:
    """Return numbers of days from 1970 as dates."""
    return np.asarray(numbers).astype("datetime64[D]")


def require_few_places_and_days(places: int, days: np.ndarray) -> None:
    """Raise if the places, the span of the days, or their product is past its limit."""
    span = int(days.max() - days.min()) + 1
    if span > MOST_DAYS:
        first, last = as_days(days.min()), as_days(days.max())
        raise InputError(f"the dates run from {first} to {last}, over the limit of {MOST_DAYS:,} days")
    if places > MOST_PLACES or places * span > MOST_PLACE_DAYS:
        raise InputError(
            f"{places:,} places over {span:,} days is past the limit of {MOST_PLACES:,} places, or of "
            f"{MOST_PLACE_DAYS:,} places times days; choose some with {option('location')} or {option('where')}"
        )


def first_in_each_place(entries: Entries, wrong: np.ndarray | pd.Series) -> pd.Series:
    """Return the places that have a wrong entry, indexed by the first such entry."""
    return entries.rows.place[np.asarray(wrong)].drop_duplicates()


def without_places(entries: Entries, problems: dict[int, InputError], log: ReadLog) -> Entries:
    """Return the entries without the places that have a problem. If most have one, it is the file's: raise it."""
    if not problems:
        return entries
    if len(problems) > entries.rows.place.nunique() / 2:
        raise next(iter(problems.values()))
    log.problems |= {entries.names[place]: str(error) for place, error in problems.items()}
    return entries.having(entries.rows[~entries.rows.place.isin(problems)])


# From each layout to entries, by step 3's choice of columns.

MOST_ANSWERS = 4  # such as yes, no, unknown and blank
MOST_UNDATED, FEW_ROWS = 0.25, 5  # past this share and number of rows, they have more likely lost their dates


def _says_total(table: Table) -> np.ndarray:
    """Return True for each row in which some cell calls it a total."""
    pattern = re.compile(rf"(?:{words.TOTAL_ROW})\W*")
    return np.any(table.where(table.columns, lambda text: pattern.fullmatch(parsing.folded(text))), axis=1)


def _rows_with_counts(table: Table, counts: list[int]) -> np.ndarray:
    """Return True for the rows that are not notes or totals. In a line list, they have more than one cell."""
    if table.options.line_list:
        filled = (table.codes(table.columns) > 0).sum(axis=1) >= min(2, len(table.columns))
    else:
        filled = np.isfinite(table.numbers(counts)).any(axis=1)
    return filled & ~_says_total(table)


def _is_footer(undated: Table, table: Table, column: int) -> bool:
    """Return whether the one row without a date is the last, and holds the sum or the greatest of the others."""
    if undated.rows.tolist() != [table.rows[-1]]:
        return False
    *others, last = np.nan_to_num(table.numbers(column), posinf=0)
    return bool(others) and last in (sum(others), max(others))


def _set_undated_aside(undated: Table, table: Table, counts: list[int], log: ReadLog) -> None:
    wanted = table.options.location
    if wanted is not None and any(table.equals(column, wanted).any() for column in table.columns):
        undated = undated.keeping(np.any([undated.equals(column, wanted) for column in table.columns], axis=0))
    if not len(undated.rows) or (counts and _is_footer(undated, table, counts[0])):
        return
    which = (
        f"row {undated.rows[0] + 1}"
        if len(undated.rows) == 1
        else f"{len(undated.rows):,} rows, from row {undated.rows[0] + 1}"
    )
    if counts and len(undated.rows) > max(MOST_UNDATED * len(table.rows), FEW_ROWS):
        raise InputError(f"there is no date in {which}; write it on every row, without merged cells")
    deaths = np.nan_to_num(undated.numbers(counts), posinf=0).sum(axis=0) if counts else [len(undated.rows)]
    total = (
        sum(deaths) if table.options.deaths_column == "*" else min(deaths)
    )  # of a cumulative and incident pair, the latter
    if total:
        log.warnings.append(f"There is no date for {total:,.0f} deaths, in {which}. They are set aside.")


def _dated_rows(table: Table, dated: Dates, counts: list[int], log: ReadLog) -> np.ndarray:
    """Return True for the rows to go on with: those with a date, and those with a count and a mistyped date."""
    keep = ~np.isnat(dated.days)
    positions = np.flatnonzero(~keep)
    positions = positions[_rows_with_counts(table.keeping(positions), counts)] if len(positions) else positions
    if len(positions):
        attempted = table.keeping(positions).where(
            dated.columns,
            lambda text: (re.search(r"\d", text) and not parsing.is_missing(text)) or text == UNSTORED_FORMULA,
        )
        keep[positions[attempted.all(axis=1)]] = True
        _set_undated_aside(table.keeping(positions[~attempted.all(axis=1)]), table, counts, log)
    if (notes := int((~keep).sum())) and table.options.location is None:
        log.decisions.append(f"left out {notes:,} of {len(keep):,} rows as notes, totals or undated")
    return keep


def _not_a_date(table: Table, position: int, dated: Dates) -> InputError:
    cell = table.cell(position, dated.columns[-1])
    if dated.unit:
        return InputError(f"{cell} is not a {dated.unit} that its year has; correct the year or the {dated.unit}")
    return InputError(f"{cell} is not a date like the others; see {option('date_format')}")


def _require_no_counts(table: Table, taken: list[int]) -> None:
    """Raise if a line list has a column of deaths that is not all ones, since its rows are then not single deaths."""
    for column in table.headed(words.DEATHS, unless=words.NOT_A_COUNT):
        if column not in taken and table.mostly(column, parsing.is_number) and (table.numbers(column) != 1).any():
            header = table.headers[column]
            suggestions = [Suggestion({"line_list": False, "sum": True}, "in its place, if they are counts")]
            if len(table.distinct(column)) <= MOST_ANSWERS:
                suggestions.insert(0, Suggestion({"where": {header: "1"}}, "if 1 stands for yes"))
            raise AmbiguousInputError(
                f"{typed(line_list=True)} counts each row as one death, but {header!r} gives other numbers", suggestions
            )


def _count_columns(table: Table, dated: Dates, taken: list[int]) -> list[int]:
    if table.options.line_list:
        _require_no_counts(table, taken)
        return []
    if table.options.deaths_column != "*":
        known = dated.days[~np.isnat(dated.days)]
        return deaths_candidates(table, taken, days_repeat=len(np.unique(known)) < len(known))
    if table.options.location is not None:
        return [table.named(table.options.location)]
    if not (found := numeric_columns(table, taken)):
        raise InputError("no column holds numbers")
    return found


def _from_columns_of_places(table: Table, dated: Dates, counts: list[int], strata: list[int]) -> Entries:
    """Return the entries of a long table in which each column is a place."""
    days, stratum = day_numbers(dated.days), groups_by(table, strata)
    order = np.lexsort((days, stratum))
    place = np.arange(len(counts)).repeat(len(days))
    rows = {
        "place": place,
        "series": place * len(days) + np.tile(stratum[order], len(counts)),
        "day": np.tile(days[order], len(counts)),
        "value": table.keeping(order).numbers(counts).T.ravel(),
        "row": np.tile(order, len(counts)),
        "column": np.repeat(counts, len(days)),
    }
    return Entries(
        table, pd.DataFrame(rows), [table.headers[column] for column in counts], "each column", dated, strata
    )


def _from_long_table(table: Table, log: ReadLog) -> Entries:
    dated = date_rows(table, log)
    taken = [*dated.columns, *([] if dated.reported is None else [dated.reported])]
    if table.options.ifr_column is not None:
        taken.append(table.named(table.options.ifr_column))
    if table.options.cases_column is not None:
        taken.append(table.named(table.options.cases_column))
    counts = _count_columns(table, dated, taken)
    keep = _dated_rows(table, dated, counts, log)
    table, dated = table.keeping(keep), dated._replace(days=dated.days[keep])
    failed = np.isnat(dated.days)
    if table.options.deaths_column == "*":
        if failed.any():
            raise _not_a_date(table, int(failed.argmax()), dated)
        log.columns.append("a place from each column")
        return _from_columns_of_places(
            table, dated, counts, find_strata(table, day_numbers(dated.days), [], [*taken, *counts])
        )

    days = np.where(failed, np.iinfo(np.int32).min - np.arange(len(failed)), day_numbers(dated.days))  # never repeated
    places = find_locations(table, days, [*taken, *counts])
    table, days, failed = table.keeping(places.positions), days[places.positions], failed[places.positions]
    apart = places.columns
    if dated.reported is not None and count_repeats(table, apart, days):
        apart = [*apart, dated.reported]
    elif dated.reported is not None:  # each place has one row a day after all
        require_one_date_column(table, dated)
        dated = dated._replace(reported=None)
    strata = [] if table.options.line_list else find_strata(table, days, apart, [*taken, *counts])

    series = groups_by(table, [*apart, *strata])
    order = np.lexsort((days, series, places.number))
    table, dated = table.keeping(order), dated._replace(days=dated.days[places.positions][order])
    rows = {"place": places.number[order], "series": series[order], "day": days[order], "row": np.arange(len(order))}
    if dated.reported is not None:
        rows["reported"] = day_numbers(np.fmax(table.dates(dated.reported), dated.days))

    if counts:
        column, incident_column = choose_deaths_column(
            table, counts, [*taken, *apart, *strata], continues(rows["series"])
        )
        header, values = table.headers[column], table.numbers(column)
        log.columns.append(f"deaths from {header!r}")
    else:
        column, incident_column, header, values = dated.columns[0], None, "each row", np.ones(len(order))
        if words.has(dated.header, words.ONSET) and not words.has(dated.header, words.DEATHS):
            log.warnings.append(f"Deaths are dated by {dated.header!r}, which comes before them, so R is too early.")
    rows |= {"value": values, "column": np.full(len(order), column)}
    entries = Entries(table, pd.DataFrame(rows), places.names, header, dated, strata, incident_column)
    if places.columns:
        log.columns.append(f"places from {table.listed(places.columns)}")
    if not failed.any():
        return entries
    problems = first_in_each_place(entries, failed[order])
    return without_places(entries, {place: _not_a_date(table, row, dated) for row, place in problems.items()}, log)


def _from_wide_table(table: Table, log: ReadLog) -> Entries:
    if table.options.line_list:
        raise InputError(
            f"{typed(line_list=True)} needs a row for each death, and this table has a column for each date"
        )
    dated = date_headers(table, log)
    table = table.keeping(
        ~np.isnan(table.numbers(table.across)).all(axis=1) & table.where(table.across, parsing.is_number).any(axis=1)
    )
    if not len(table.rows):
        raise InputError("there are no counts under the dates")
    if len(table.rows) > 1 and _says_total(table.keeping(np.array([-1]))).all():
        table = table.keeping(np.arange(len(table.rows) - 1))
        log.decisions.append("left out the last row as a total")
    one_day = np.zeros(len(table.rows), int)
    places = find_locations(table, one_day, [])
    if places.columns:
        log.columns.append(f"places from {table.listed(places.columns)}")
    order = np.argsort(places.number, kind="stable")
    table = table.keeping(places.positions[order])
    strata = find_strata(table, one_day[: len(order)], places.columns, [])

    days = np.sort(day_numbers(dated.days))
    require_few_places_and_days(len(places.names), days)
    across = [table.across[position] for position in np.argsort(dated.days)]
    row = np.arange(len(order), dtype=np.int32).repeat(len(days))
    rows = {
        "place": places.number[order].astype(np.int32)[row],
        "series": row,
        "day": np.tile(days, len(order)),
        "value": table.numbers(across).ravel(),
        "row": row,
        "column": np.tile(np.array(across, np.int32), len(order)),
    }
    return Entries(table, pd.DataFrame(rows, copy=False), places.names, "each row", dated, strata)


def _warn_of_blank_formulas(entries: Entries, log: ReadLog) -> None:
    if not (blanks := entries.table.grid.blank_formulas):
        return
    if count := np.isin(blanks, [*entries.dates.columns, *entries.rows.column.unique()]).sum():
        log.warnings.append(
            f"The workbook has formulas without stored values, in {count:,} of the cells of dates or deaths. Unless "
            "they are meant to be blank, open it in a spreadsheet program and save it again."
        )


def entries_of(table: Table, log: ReadLog) -> Entries:
    """Return an entry for each count of deaths in a long or a wide table."""
    table, said = keep_rows_of_deaths(table, log)
    entries = _from_wide_table(table, log) if table.across else _from_long_table(table, log)
    _warn_of_blank_formulas(entries, log)
    return replace(entries, header=said) if said and not words.has(entries.header, words.DEATHS) else entries


# Which values are counts. Codes for hidden ones are not, nor is a total that is merely carried forward.

LARGEST_COUNT = 1e12
NEGATIVE_CODES = [-int(digit * length) for digit in "789" for length in range(3, 8)]  # such as -999
POSITIVE_CODES = [int("9" * length) for length in range(3, 10)]
OUT_OF_RANGE = 3  # times the greatest other count, for a row of nines to be a code
REPEATS = 3  # of one small negative number, for it to be a code and not a revision
SMALL_COUNTS = [1, 2, 3, 4]  # which publishers hide
MOST_TEXT_CODES = 3  # with more distinct texts, a column is not one of counts and a few codes


def _missing_value_codes(entries: Entries) -> list[float]:
    finite = np.isfinite(entries.values)
    values = entries.values[finite]
    found = set(values[np.isin(values, NEGATIVE_CODES)])
    nines = np.isin(values, POSITIVE_CODES)
    if (~nines).any():
        found |= set(values[nines & (values > OUT_OF_RANGE * values[~nines].max())])

    # One other negative number is a code too if it stands where the small counts should, or takes a total below zero.
    is_other = finite & ~np.isin(entries.values, list(found))
    others = entries.values[is_other]
    negative = others[others < 0]
    if len(np.unique(negative)) == 1:
        below_zero = (entries.rows[is_other].groupby("series").value.cumsum() < 0).any()
        stands_in = not np.isin(others, SMALL_COUNTS).any() and (others == 0).any()
        code = negative[0]
        repeated = len(negative) >= REPEATS and (below_zero or stands_in or code <= -9)
        if repeated or code == -99 or (code == -9 and below_zero):
            found.add(code)
    return sorted(found)


def _without_missing_value_codes(entries: Entries, log: ReadLog) -> Entries:
    rows = entries.rows
    if not (codes := _missing_value_codes(entries)):
        return entries
    coded = rows.value.isin(codes)
    log.warnings.append(
        f"{listed([int(code) for code in codes])} looks like a code for a hidden or missing count, in {coded.sum():,} "
        "of the cells. It is read as missing, so the total may be too low."
    )
    return entries.having(rows.assign(value=rows.value.mask(coded)))


def _not_a_count(entries: Entries, entry: int, texts: list[str]) -> InputError:
    cell = entries.cell(entry)
    if UNSTORED_FORMULA in texts:
        return InputError(f"{cell} is not a count")
    if len(texts) > MOST_TEXT_CODES:
        return InputError(f"{cell} is not a count; correct it, or leave it blank")
    suggestion = Suggestion({"missing": texts}, "if it stands for a hidden or missing count")
    return AmbiguousInputError(f"{cell} is not a count", [suggestion], "Correct it, or leave it blank")


def _not_whole(entries: Entries, entry: int, fractions: np.ndarray) -> InputError:
    cell = entries.cell(entry)
    problem = f"{cell} is not a whole number; counts of deaths are needed, not rates or averages"
    sevenths = np.abs(7 * fractions - np.round(7 * fractions)).max() < 0.01
    if sevenths:
        return InputError(f"{problem}. These look like means of seven days")
    if marked := re.match(r"'\d+([.,])\d{3}'", cell):
        other = "," if marked[1] == "." else "."
        return AmbiguousInputError(problem, [Suggestion({"decimal": other}, "if that mark groups thousands")])
    return InputError(problem)


def _only_whole_numbers(entries: Entries, log: ReadLog) -> Entries:
    rows, table = entries.rows, entries.table
    no_number = np.abs(entries.values) > LARGEST_COUNT
    if no_number.any():
        cells = table.grid.cells[table.rows[rows.row[no_number]], rows.column[no_number]]
        texts = list(table.grid.texts[pd.unique(cells)])
        wrong = first_in_each_place(entries, no_number)
        entries = without_places(entries, {place: _not_a_count(entries, at, texts) for at, place in wrong.items()}, log)
        if len(texts) <= MOST_TEXT_CODES and UNSTORED_FORMULA not in texts:
            log.warnings.append(
                f"If {listed(texts)} is a hidden count, {option('missing')} keeps the places that have it."
            )
    values = entries.values
    excess = np.abs(values - values.round())
    if not (excess > 0).any():
        return entries
    fractional = excess > 1e-6
    if fractional.any():
        fractions, wrong = values[fractional][:1000], first_in_each_place(entries, fractional)
        entries = without_places(
            entries, {place: _not_whole(entries, at, fractions) for at, place in wrong.items()}, log
        )
    return entries.having(entries.rows.assign(value=entries.rows.value.round()))


def _until_reporting_stopped(entries: Entries, log: ReadLog) -> Entries:
    """Return each series without its last rows of blank new deaths beside a level total, which are not reports."""
    if entries.incident_column is None:
        return entries
    rows = entries.rows
    blank = np.isnan(entries.table.numbers(entries.incident_column))[rows.row]
    carried = blank & (rows.value.groupby(rows.series).ffill().diff() == 0) & entries.follows
    stopped = carried[::-1].groupby(rows.series).cummin()[::-1].astype(bool)
    for place, days in rows[stopped & (rows.value > 0)].groupby("place").day:
        first, last = (pd.Timestamp(day) for day in as_days(days.agg(["min", "max"])))
        end = as_days(rows.day[days.index[0] - 1])
        finding = f"After {end} the new deaths are blank and the total is only carried forward."
        notice = Notice(
            "stopped", first, last, finding, "Reporting is taken to have stopped, and the series ends there."
        )
        log.notices.setdefault(entries.names[place], []).append(notice)
    return entries.having(rows[~(stopped & (rows.value > 0))])


def only_counts(entries: Entries, log: ReadLog) -> Entries:
    """Return the entries with whole counts, and NaN for missing ones. A place with any other value is left out."""
    entries = _without_missing_value_codes(_only_whole_numbers(entries, log), log)
    if np.isnan(entries.values).all():
        raise InputError(f"there are no counts in {entries.header!r}")
    return _until_reporting_stopped(entries, log)
