"""Decide which columns hold the dates, the deaths and the population, and whether the deaths are totals."""

import re
from typing import Any

import numpy as np

from sirdlib.app.reading import spelling, words
from sirdlib.app.reading.table import Table
from sirdlib.errors import InputError


def date_column(table: Table) -> int:
    options, headers = table.options, table.headers
    if options.date_column is not None:
        return table.named(options.date_column)
    columns = [column for column in table.columns if not words.has(headers[column], words.POPULATION)]
    found = [c for c in columns if table.mostly(c, lambda text: spelling.date_readings(text, options.date_format))]
    if not any(np.ptp(table.codes(column)) for column in found):
        says_date = table.headed(words.DATE, unless=words.DEATHS)
        found += [c for c in says_date if table.mostly(c, lambda text: spelling.date_readings(text, serial=True))]
    found = list(dict.fromkeys(found))
    found = [column for column in found if np.ptp(table.codes(column))] or found
    # A time of last update stands in only where no other column claims to be the date.
    claimed = [
        column for column in table.headed(words.DATE, words.BOOKKEEPING) if words.only(headers[column], words.DATE)
    ]
    found = [column for column in found if not words.has(headers[column], words.BOOKKEEPING)] or claimed or found
    found = [column for column in found if words.has(headers[column], words.DATE)] or found
    found = [column for column in found if not words.has(headers[column], words.WEEK_START)] or found
    if not found:
        raise InputError(f"none of {table.listed(columns)} holds dates; give --date-column and --date-format")
    if any(not np.array_equal(table.dates(found[0]), table.dates(other), equal_nan=True) for other in found[1:]):
        raise InputError(f"several columns hold dates: {table.listed(found)}. Choose one with --date-column")
    return found[0]


def says_total(table: Table) -> np.ndarray:
    """By row: whether a cell calls it a total."""

    def test(texts: Any) -> list[bool]:
        return [bool(re.fullmatch(rf"(?:{words.TOTAL_ROW})\W*", spelling.folded(text))) for text in texts]

    return np.asarray(table.read(table.columns, test).any(axis=1))


def dated_rows(table: Table, dates: int, deaths: list[int]) -> tuple[Table, np.ndarray]:
    """Without notes, units and totals. A count with a bad date is an error, never dropped."""
    days = table.dates(dates)
    undated = table.keeping(np.isnat(days))
    if len(undated.rows):
        footer = (undated.codes(dates) == 0) & (undated.rows == table.rows[-1])
        lost = np.isfinite(undated.numbers(deaths)).any(axis=1) & ~says_total(undated) & ~footer
        for position in np.flatnonzero(lost)[:1]:
            raise InputError(f"{undated.cell(position, dates)} is not a date like the others; see --date-format")
    if np.isnat(days).all():
        raise InputError(f"column {table.headers[dates]!r} holds no dates; see --date-column and --date-format")
    return table.keeping(~np.isnat(days)), days[~np.isnat(days)]


def numeric_columns(table: Table, besides: list[int]) -> list[int]:
    taken = {*besides, *table.headed(words.POPULATION)}
    return [column for column in table.columns if column not in taken and table.mostly(column, spelling.is_number)]


def death_columns(table: Table, dates: int) -> list[int]:
    """The candidates, of which ``deaths_column`` chooses one once the rows are in order."""
    if table.options.deaths_column is not None:
        return [table.named(table.options.deaths_column)]
    taken = [dates] if table.options.delta_column is None else [dates, table.named(table.options.delta_column)]
    numeric = numeric_columns(table, taken)
    about_deaths = [column for column in table.headed(words.DEATHS) if column not in taken]
    about_deaths = [column for column in about_deaths if column in numeric] or about_deaths
    found = [column for column in about_deaths if not words.has(table.headers[column], words.DERIVED)]
    if about_deaths and not found:
        raise InputError(f"{table.listed(about_deaths)} seems to be a rate or an average; counts of deaths are needed")
    unnamed = words.COUNT, words.CUMULATIVE, words.NEW, r"column|\d+"
    if not found and len(numeric) == 1 and words.only(table.headers[numeric[0]], *unnamed):
        return numeric
    if not found:
        raise InputError(
            f"no column with counts is headed as deaths. Choose among {table.listed(numeric or table.columns)} with "
            '--deaths-column, or give --deaths-column "*" if each column is a place'
        )
    return found


def deaths_column(table: Table, candidates: list[int], follows: np.ndarray) -> tuple[int, bool]:
    """The one column of deaths, and whether another shows it to be a running total.

    Of several, it is the total whose steps are another's daily counts. Among more than two, those with a
    qualifier such as "probable" are passed over. ``follows`` marks the rows that continue the place of the row before.
    """
    if len(candidates) == 1:
        return candidates[0], False
    plain = words.DEATHS, words.CUMULATIVE, words.NEW, words.COUNT
    values = {
        column: np.nan_to_num(table.numbers(column), nan=np.nan, posinf=np.nan)
        for column in candidates
        if len(candidates) == 2 or words.only(table.headers[column], *plain)
    }
    for total, new in (list(values), list(values)[::-1]) if len(values) == 2 else ():
        steps, counts = np.diff(values[total])[follows[1:]], values[new][1:][follows[1:]]
        telling = np.isfinite(steps + counts) & ((steps != 0) | (counts != 0))
        if (steps == counts)[telling].sum() > 0.75 * telling.sum():
            return total, True
    raise InputError(f"several columns hold deaths: {table.listed(candidates)}. Choose one with --deaths-column")


def population_column(table: Table) -> int | None:
    found = table.headed(words.POPULATION, unless=f"{words.NOT_POPULATION}|{words.DEATHS}")
    found = [column for column in found if spelling.folded(table.headers[column]) == "population"] or found
    if len(found) > 1:
        raise InputError(f"several columns could be the population: {table.listed(found)}. Give --population")
    if found and words.has(table.headers[found[0]], words.SCALED):
        raise InputError(f"{table.listed(found)} is not in single people; convert it, or give --population")
    return found[0] if found else None


def is_cumulative(header: str, values: np.ndarray, follows: np.ndarray) -> bool:
    """Judge by the header and by how often the values fall. They are in order of place and date, none missing."""
    steps, ends = np.diff(values)[follows[1:]], np.append(~follows[1:], True)
    falls, moves = (steps < 0).sum(), (steps != 0).sum()
    peaks = np.maximum.reduceat(values, np.flatnonzero(~follows))
    evidence = (values[:-1][follows[1:]] > 0).sum()
    looks_new = falls >= max(0.3 * moves, 3)
    looks_total = falls <= 0.15 * moves and moves and evidence >= 14 and values[ends].sum() >= 0.9 * peaks.sum()
    says_total, says_new = words.has(header, words.CUMULATIVE), words.has(header, words.NEW)
    if says_total and not says_new and not looks_new:
        return True
    if says_new and not says_total and not (looks_total and moves >= 60 and falls <= 0.02 * moves):
        return False
    if says_total == says_new and (looks_new or looks_total or not values.any()):
        return not looks_new
    raise InputError(
        f"cannot tell whether {header!r} holds new deaths or running totals: it falls in {falls:,} of its "
        f"{moves:,} changes. Give --daily or --cumulative"
    )
