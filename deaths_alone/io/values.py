"""Step 7: decide which values are counts. Codes for hidden ones are not, nor is a total merely carried on."""

import re

import numpy as np
import pandas as pd

from deaths_alone.io.account import Account, Doubt, Remedy
from deaths_alone.io.entries import Entries, as_days, first_in_each_place, without_places
from deaths_alone.io.grid import UNSTORED_FORMULA
from deaths_alone.quality.notices import Notice
from sirdlib.errors import InputError, listed

LARGEST_COUNT = 1e12
NEGATIVE_CODES = [-int(digit * length) for digit in "789" for length in range(3, 8)]  # such as -999
POSITIVE_CODES = [int("9" * length) for length in range(3, 10)]
OUT_OF_RANGE = 3  # times the greatest other count, for a row of nines to be a code
REPEATS = 3  # of one small negative number, for it to be a code and not a revision
SMALL_COUNTS = [1, 2, 3, 4]  # which publishers hide
MOST_TEXT_CODES = 3  # with more distinct texts, a column is not one of counts and a few codes


def _codes_in(entries: Entries) -> list[float]:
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


def _without_codes(entries: Entries, account: Account) -> Entries:
    rows = entries.rows
    if not (codes := _codes_in(entries)):
        return entries
    coded = rows.value.isin(codes)
    account.warnings.append(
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
    remedy = Remedy({"missing": texts}, "if it stands for a hidden or missing count")
    return Doubt(f"{cell} is not a count", [remedy], "Correct it, or leave it blank")


def _not_whole(entries: Entries, entry: int, fractions: np.ndarray) -> InputError:
    cell = entries.cell(entry)
    problem = f"{cell} is not a whole number; counts of deaths are needed, not rates or averages"
    sevenths = np.abs(7 * fractions - np.round(7 * fractions)).max() < 0.01
    if sevenths:
        return InputError(f"{problem}. These look like means of seven days")
    if marked := re.match(r"'\d+([.,])\d{3}'", cell):
        other = "," if marked[1] == "." else "."
        return Doubt(problem, [Remedy({"decimal": other}, "if that mark groups thousands")])
    return InputError(problem)


def _only_whole_numbers(entries: Entries, account: Account) -> Entries:
    rows, table = entries.rows, entries.table
    no_number = np.abs(entries.values) > LARGEST_COUNT
    if no_number.any():
        cells = table.grid.cells[table.rows[rows.row[no_number]], rows.column[no_number]]
        texts = list(table.grid.texts[pd.unique(cells)])
        wrong = first_in_each_place(entries, no_number)
        entries = without_places(
            entries, {place: _not_a_count(entries, at, texts) for at, place in wrong.items()}, account
        )
        if len(texts) <= MOST_TEXT_CODES and UNSTORED_FORMULA not in texts:
            account.warnings.append(f"If {listed(texts)} is a hidden count, --missing keeps the places that have it.")
    values = entries.values
    excess = np.abs(values - values.round())
    if not (excess > 0).any():
        return entries
    fractional = excess > 1e-6
    if fractional.any():
        fractions, wrong = values[fractional][:1000], first_in_each_place(entries, fractional)
        entries = without_places(
            entries, {place: _not_whole(entries, at, fractions) for at, place in wrong.items()}, account
        )
    return entries.having(entries.rows.assign(value=entries.rows.value.round()))


def _until_reporting_stopped(entries: Entries, account: Account) -> Entries:
    """At the end of a series, blank new deaths beside a total that stands still mean no report, and not no deaths."""
    if entries.twin is None:
        return entries
    rows = entries.rows
    blank = np.isnan(entries.table.numbers(entries.twin))[rows.row]
    carried = blank & (rows.value.groupby(rows.series).ffill().diff() == 0) & entries.follows
    stopped = carried[::-1].groupby(rows.series).cummin()[::-1].astype(bool)
    for place, days in rows[stopped & (rows.value > 0)].groupby("place").day:
        first, last = (pd.Timestamp(day) for day in as_days(days.agg(["min", "max"])))
        end = as_days(rows.day[days.index[0] - 1])
        finding = f"After {end} the new deaths are blank and the total is only carried forward."
        notice = Notice(
            "stopped", first, last, finding, "Reporting is taken to have stopped, and the series ends there."
        )
        account.notices.setdefault(entries.names[place], []).append(notice)
    return entries.having(rows[~(stopped & (rows.value > 0))])


def only_counts(entries: Entries, account: Account) -> Entries:
    """Entries without a count are kept, as NaN."""
    entries = _without_codes(_only_whole_numbers(entries, account), account)
    if np.isnan(entries.values).all():
        raise InputError(f"there are no counts in {entries.header!r}")
    return _until_reporting_stopped(entries, account)
