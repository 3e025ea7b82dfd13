"""Steps 3 to 6 together: from a long or a wide table to entries."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from deaths_alone.io import columns, dating, indicators, naming, spelling, words
from deaths_alone.io.account import Account, Doubt, Remedy
from deaths_alone.io.dating import Dating
from deaths_alone.io.entries import Entries, continues, day_numbers, first_in_each_place, require_size, without_places
from deaths_alone.io.grid import UNSTORED_FORMULA
from deaths_alone.io.table import Table
from sirdlib.errors import InputError

MOST_ANSWERS = 4  # such as yes, no, unknown and blank
MOST_UNDATED, FEW_ROWS = 0.25, 5  # past this share and number of rows, they have more likely lost their dates


def _says_total(table: Table) -> np.ndarray:
    """By row: whether any cell calls it a total."""
    pattern = re.compile(rf"(?:{words.TOTAL_ROW})\W*")
    return np.any(table.where(table.columns, lambda text: pattern.fullmatch(spelling.folded(text))), axis=1)


def _rows_with_counts(table: Table, counts: list[int]) -> np.ndarray:
    """Unlike notes and totals. In a line list, that is any row with more than a note's one cell."""
    if table.options.line_list:
        filled = (table.codes(table.columns) > 0).sum(axis=1) >= min(2, len(table.columns))
    else:
        filled = np.isfinite(table.numbers(counts)).any(axis=1)
    return filled & ~_says_total(table)


def _is_footer(undated: Table, table: Table, column: int) -> bool:
    """Whether the one row without a date is the last, and holds the sum or the last of the others."""
    if undated.rows.tolist() != [table.rows[-1]]:
        return False
    *others, last = np.nan_to_num(table.numbers(column), posinf=0)
    return bool(others) and last in (sum(others), max(others))


def _set_undated_aside(undated: Table, table: Table, counts: list[int], account: Account) -> None:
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
    total = sum(deaths) if table.options.deaths_column == "*" else min(deaths)  # of twins, the new deaths
    if total:
        account.warnings.append(f"There is no date for {total:,.0f} deaths, in {which}. They are set aside.")


def _dated_rows(table: Table, dated: Dating, counts: list[int], account: Account) -> np.ndarray:
    """The rows to go on with: those with a date, and those with a count and something that fails to be one."""
    keep = ~np.isnat(dated.days)
    positions = np.flatnonzero(~keep)
    positions = positions[_rows_with_counts(table.keeping(positions), counts)] if len(positions) else positions
    if len(positions):
        attempted = table.keeping(positions).where(
            dated.columns,
            lambda text: (re.search(r"\d", text) and not spelling.is_missing(text)) or text == UNSTORED_FORMULA,
        )
        keep[positions[attempted.all(axis=1)]] = True
        _set_undated_aside(table.keeping(positions[~attempted.all(axis=1)]), table, counts, account)
    if (notes := int((~keep).sum())) and table.options.location is None:
        account.decisions.append(f"left out {notes:,} of {len(keep):,} rows as notes, totals or undated")
    return keep


def _not_a_date(table: Table, position: int, dated: Dating) -> InputError:
    cell = table.cell(position, dated.columns[-1])
    if dated.unit:
        return InputError(f"{cell} is not a {dated.unit} that its year has; correct the year or the {dated.unit}")
    return InputError(f"{cell} is not a date like the others; see --date-format")


def _require_no_counts(table: Table, taken: list[int]) -> None:
    """In a line list, a column of deaths that is not all ones shows that rows are not single deaths."""
    for column in table.headed(words.DEATHS, unless=words.NOT_A_COUNT):
        if column not in taken and table.mostly(column, spelling.is_number) and (table.numbers(column) != 1).any():
            header = table.headers[column]
            remedies = [Remedy({"line_list": False, "sum": True}, "in its place, if they are counts")]
            if len(table.distinct(column)) <= MOST_ANSWERS:
                remedies.insert(0, Remedy({"where": {header: "1"}}, "if 1 stands for yes"))
            raise Doubt(f"--line-list counts each row as one death, but {header!r} gives other numbers", remedies)


def _count_columns(table: Table, dated: Dating, taken: list[int]) -> list[int]:
    if table.options.line_list:
        _require_no_counts(table, taken)
        return []
    if table.options.deaths_column != "*":
        known = dated.days[~np.isnat(dated.days)]
        return columns.candidates(table, taken, days_repeat=len(np.unique(known)) < len(known))
    if table.options.location is not None:
        return [table.named(table.options.location)]
    if not (found := columns.numeric_columns(table, taken)):
        raise InputError("no column holds numbers")
    return found


def _by_column(table: Table, dated: Dating, counts: list[int], strata: list[int]) -> Entries:
    """A long table in which each column is a place."""
    days, stratum = day_numbers(dated.days), naming.groups_by(table, strata)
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


def _long(table: Table, account: Account) -> Entries:
    dated = dating.date_rows(table, account)
    taken = [*dated.columns, *([] if dated.reported is None else [dated.reported])]
    if table.options.delta_column is not None:
        taken.append(table.named(table.options.delta_column))
    if table.options.cases_column is not None:
        taken.append(table.named(table.options.cases_column))
    counts = _count_columns(table, dated, taken)
    keep = _dated_rows(table, dated, counts, account)
    table, dated = table.keeping(keep), dated._replace(days=dated.days[keep])
    failed = np.isnat(dated.days)
    if table.options.deaths_column == "*":
        if failed.any():
            raise _not_a_date(table, int(failed.argmax()), dated)
        account.columns.append("a place from each column")
        return _by_column(
            table, dated, counts, naming.find_strata(table, day_numbers(dated.days), [], [*taken, *counts])
        )

    days = np.where(failed, np.iinfo(np.int32).min - np.arange(len(failed)), day_numbers(dated.days))  # never repeated
    places = naming.find_places(table, days, [*taken, *counts])
    table, days, failed = table.keeping(places.positions), days[places.positions], failed[places.positions]
    apart = places.columns
    if dated.reported is not None and naming.count_repeats(table, apart, days):
        apart = [*apart, dated.reported]
    elif dated.reported is not None:  # each place has one row a day after all
        dating.require_one_column(table, dated)
        dated = dated._replace(reported=None)
    strata = [] if table.options.line_list else naming.find_strata(table, days, apart, [*taken, *counts])

    series = naming.groups_by(table, [*apart, *strata])
    order = np.lexsort((days, series, places.number))
    table, dated = table.keeping(order), dated._replace(days=dated.days[places.positions][order])
    rows = {"place": places.number[order], "series": series[order], "day": days[order], "row": np.arange(len(order))}
    if dated.reported is not None:
        rows["reported"] = day_numbers(np.fmax(table.dates(dated.reported), dated.days))

    if counts:
        column, twin = columns.choose(table, counts, [*taken, *apart, *strata], continues(rows["series"]))
        header, values = table.headers[column], table.numbers(column)
        account.columns.append(f"deaths from {header!r}")
    else:
        column, twin, header, values = dated.columns[0], None, "each row", np.ones(len(order))
        if words.has(dated.header, words.ONSET) and not words.has(dated.header, words.DEATHS):
            account.warnings.append(
                f"Deaths are dated by {dated.header!r}, which comes before them, so R is too early."
            )
    rows |= {"value": values, "column": np.full(len(order), column)}
    entries = Entries(table, pd.DataFrame(rows), places.names, header, dated, strata, twin)
    if places.columns:
        account.columns.append(f"places from {table.listed(places.columns)}")
    if not failed.any():
        return entries
    faults = first_in_each_place(entries, failed[order])
    return without_places(entries, {place: _not_a_date(table, row, dated) for row, place in faults.items()}, account)


def _wide(table: Table, account: Account) -> Entries:
    if table.options.line_list:
        raise InputError("--line-list needs a row for each death, and this table has a column for each date")
    dated = dating.date_headers(table, account)
    table = table.keeping(
        ~np.isnan(table.numbers(table.across)).all(axis=1) & table.where(table.across, spelling.is_number).any(axis=1)
    )
    if not len(table.rows):
        raise InputError("there are no counts under the dates")
    if len(table.rows) > 1 and _says_total(table.keeping(np.array([-1]))).all():
        table = table.keeping(np.arange(len(table.rows) - 1))
        account.decisions.append("left out the last row as a total")
    one_day = np.zeros(len(table.rows), int)
    places = naming.find_places(table, one_day, [])
    if places.columns:
        account.columns.append(f"places from {table.listed(places.columns)}")
    order = np.argsort(places.number, kind="stable")
    table = table.keeping(places.positions[order])
    strata = naming.find_strata(table, one_day[: len(order)], places.columns, [])

    days = np.sort(day_numbers(dated.days))
    require_size(len(places.names), days)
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


def entries_of(table: Table, account: Account) -> Entries:
    table, said = indicators.keep_deaths(table, account)
    entries = _wide(table, account) if table.across else _long(table, account)
    return replace(entries, header=said) if said and not words.has(entries.header, words.DEATHS) else entries
