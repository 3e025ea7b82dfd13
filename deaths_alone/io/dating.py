"""Step 4: decide which columns hold the dates, and give each row its day."""

import re
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from deaths_alone.io import periods, spelling, words
from deaths_alone.io.account import Account, Doubt, Remedy
from deaths_alone.io.table import Table
from sirdlib.errors import InputError

MIDYEAR_WEEK, USUAL_SEASON_WEEK = 26, 40  # influenza's seasons start in October


class Dating(NamedTuple):
    """A day for each row of a long table, or each column of a wide one; NaT where there is none."""

    days: np.ndarray
    columns: list[int]
    header: str
    unit: str | None = None  # "week" or "month", if the days are already the ends of those
    reported: int | None = None  # a second column, of the days on which each count was published


def date_columns(table: Table) -> list[int]:
    """All that hold whole dates."""
    found = [column for column in table.columns if table.holds_dates(column)]
    return [column for column in found if not words.has(table.headers[column], words.POPULATION)]


def says_as_of(header: str) -> bool:
    return "as of" in " ".join(words.words(header)) or words.has(header, "asof")


def _preferring(table: Table, columns: list[int], pattern: str, *, wanted: bool = True) -> list[int]:
    """Those whose header has a word of the pattern, or lacks one; or all of them, if none does."""
    return [column for column in columns if words.has(table.headers[column], pattern) == wanted] or columns


def _candidates(table: Table) -> list[int]:
    """The columns that could date the rows, after passing over the unlikely ones."""
    found = date_columns(table)
    if not any(map(table.varies, found)):
        counts = "" if table.options.line_list else words.DEATHS  # "deaths to date" may look like days' numbers
        says_date = table.headed(f"{words.DATE}|{words.PERIOD}", unless=counts)
        found += [column for column in says_date if column not in found and table.holds_dates(column, serial=True)]
        for column in table.columns:
            plain = column in says_date or not table.mostly(column, spelling.is_number)
            if column not in found and plain and table.mostly(column, periods.is_period):
                found.append(column)
    found = [column for column in found if table.varies(column)] or found

    # A time of last update stands in only where no other column claims to be the date.
    claimed = [c for c in table.headed(words.DATE, words.BOOKKEEPING) if words.only(table.headers[c], words.DATE)]
    found = [column for column in found if not words.has(table.headers[column], words.BOOKKEEPING)] or claimed or found
    found = _preferring(table, found, f"{words.DATE}|dod")
    if table.options.line_list:
        found = _preferring(table, found, words.DEATH_DATE)
    ends = _preferring(table, found, words.WEEK_START, wanted=False)
    return found if all(words.has(table.headers[column], words.REPORTED) for column in ends) else ends


def _part_columns(table: Table) -> dict[str, int]:
    """The columns of a date that is spread over several: a year, with a week, a month, or a month and a day."""
    parts: dict[str, int] = {}
    for part, pattern in {"year": words.YEAR, "month": words.MONTH, "day": words.DAY, "week": words.WEEK}.items():
        for column in table.headed(pattern, unless=words.POPULATION):
            plain = words.only(table.headers[column], pattern, words.OF_PART)
            if plain and (part == "month" or table.mostly(column, lambda text: _whole_number(text) > 0)):
                parts.setdefault(part, column)
    if "week" in parts and (
        seasons := [c for c in table.headed(words.SEASON) if table.mostly(c, periods.season_start)]
    ):
        return {"season": seasons[0], "week": parts["week"]}
    for needed in (("year", "month", "day"), ("year", "week"), ("year", "month")):
        if len({parts.get(part) for part in needed} - {None}) == len(needed):
            return {part: parts[part] for part in needed}
    return {}


def _whole_number(text: str) -> float:
    """As in "7", "07", "W07" or "7.0"."""
    match = re.fullmatch(r"[a-z]* ?(\d{1,4})(?:\.0)?", spelling.folded(text))
    return int(match[1]) if match else np.nan


def _years_of_seasons(table: Table, column: int, weeks: np.ndarray, account: Account) -> np.ndarray:
    """A season such as 2018-19 starts at the week that the file lists first, if that is late in the year."""
    starts = table.read(column, lambda texts: [periods.season_start(text) or np.nan for text in texts])
    listed_first = pd.Series(weeks).groupby(starts).first()
    first_week = min([*listed_first[listed_first > MIDYEAR_WEEK], USUAL_SEASON_WEEK])
    account.decisions.append(f"each season is taken to start in week {first_week:.0f} of its first year")
    return starts + (weeks < first_week)


def _from_parts(table: Table, parts: dict[str, int], account: Account) -> Dating:
    def number_in(text: str) -> float:
        return spelling.month_number(spelling.folded(text)) or _whole_number(text)

    values = {part: table.read(column, lambda texts: [*map(number_in, texts)]) for part, column in parts.items()}
    years = _years_of_seasons(table, parts["season"], values["week"], account) if "season" in parts else values["year"]
    columns = list(parts.values())
    if (years < 100).any():
        years = np.where(years < 100, spelling.full_years(years, table.options.century), years)
        account.decisions.append(_century_taken(int(np.nanmin(years)), table))
    header = " ".join(table.headers[column] for column in columns)
    account.columns.append(f"dates from {table.listed(columns)}")
    if "day" in parts:
        which, distinct = pd.factorize(10_000 * years + 100 * values["month"] + values["day"], use_na_sentinel=False)
        texts = [f"{day // 10_000:.0f}-{day // 100 % 100:.0f}-{day % 100:.0f}" for day in distinct]
        return Dating(spelling.dates(texts, None)[which], columns, "")
    unit = "week" if "week" in parts else "month"
    ends = periods.from_numbers(years, np.where(values[unit] < 100, values[unit], np.nan), header, unit, table.options)
    account.decisions.append(ends.decision)
    return Dating(ends.days, columns, header, unit)


def _century_taken(year: int, table: Table) -> str:
    advice = "" if table.options.century else f" (for another century, give --century {year // 100 * 100 - 100})"
    return f"years have two digits, and the first is taken to be {year}{advice}"


def _from_texts(table: Table, texts: Sequence[str], header: str, account: Account) -> tuple[np.ndarray, str | None]:
    """The days of some distinct texts, and their unit if they are numbered weeks or months."""
    numbered = [periods.parse(text) for text in texts]
    with_digits = [text for text in texts if any(map(str.isdigit, text))]
    if table.options.date_format is None and sum(map(bool, numbered)) > len(with_digits) / 2:
        ends = periods.last_days(numbered, header, with_digits[0], table.options)
        account.decisions.append(ends.decision)
        return ends.days, ends.unit

    days = table.dates_of(texts)
    dated = list(compress(texts, ~np.isnat(days)))
    if any(map(spelling.lacks_century, dated)):
        account.decisions.append(_century_taken(days[~np.isnat(days)].min().item().year, table))
    if table.grid.from_1904 and any(map(spelling.is_number, dated)):
        account.decisions.append("days are numbered from 1904, as this workbook has it")
    return days, None


def _report_column(table: Table, dates: list[int]) -> int | None:
    """Another column, of the days of publication, if some days were published more than once."""
    found = [
        column
        for column in date_columns(table)
        if column not in dates
        and table.varies(column)
        and (words.has(table.headers[column], words.REPORTED) or says_as_of(table.headers[column]))
    ]
    if len(found) != 1:
        return None
    rows = pd.DataFrame(table.codes([*dates, *found]))
    return found[0] if len(rows.drop_duplicates()) > len(rows.iloc[:, :-1].drop_duplicates()) else None


def _several_dates(table: Table, columns: list[int]) -> Doubt:
    return Doubt(
        f"several columns hold dates: {table.listed(columns)}",
        [Remedy({"date_column": table.headers[column]}) for column in _preferring(table, columns, words.DEATH_DATE)],
        "Choose one with --date-column",
    )


def _only_one(table: Table, found: list[int]) -> int:
    if not found:
        raise InputError(f"none of {table.listed(table.columns)} holds dates; give --date-column and --date-format")
    if all(np.array_equal(table.dates(found[0]), table.dates(other), equal_nan=True) for other in found[1:]):
        return found[0]
    for column in found:
        if [other for other in found if other != column] == [_report_column(table, [column])]:
            return column
    raise _several_dates(table, found)


def require_one_column(table: Table, dated: Dating) -> None:
    """Raise if the dates were chosen over those of the reports only because days seemed to be reported repeatedly."""
    if table.options.date_column is None and len(found := _candidates(table)) > 1 and dated.reported in found:
        raise _several_dates(table, found)


def date_rows(table: Table, account: Account) -> Dating:
    """The day of each row of a long table."""
    parts = _part_columns(table)
    found = _candidates(table) if table.options.date_column is None else [table.named(table.options.date_column)]
    whole_dates = [column for column in found if column not in parts.values() and table.varies(column)]
    whole_dates = [c for c in whole_dates if table.options.date_column or not says_as_of(table.headers[c])]
    if parts and not whole_dates:
        dating = _from_parts(table, parts, account)
    else:
        column = _only_one(table, found)
        header = table.headers[column]
        account.columns.append(f"dates from {header!r}")
        which, distinct = pd.factorize(table.codes(column))
        days, unit = _from_texts(table, table.grid.texts[distinct], header, account)
        dating = Dating(days[which], [column], header, unit)
    if np.isnat(dating.days).all():
        raise InputError(f"column {table.listed(dating.columns)} holds no dates; see --date-column and --date-format")
    return dating._replace(reported=_report_column(table, dating.columns))


def date_headers(table: Table, account: Account) -> Dating:
    """The day of each of a wide table's columns."""
    headers = [table.headers[column] for column in table.across]
    days, unit = _from_texts(table, headers, "the headers", account)
    wrong = np.isnat(days) | pd.Index(days.astype(np.int64)).duplicated()
    if wrong.any():
        raise InputError(f"the header {headers[wrong.argmax()]!r} repeats a date, or is not one")
    account.columns.append("a column for each date")
    return Dating(days, [], "", unit)
