"""Step 3: decide which columns hold the dates, the deaths, the locations and the strata."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd
from epiweeks import Week

from deaths_alone._flags import option, typed
from deaths_alone.io import _header_words as words
from deaths_alone.io import _parsing as parsing
from deaths_alone.io._log import AmbiguousInputError, ReadLog, Suggestion
from deaths_alone.io._parsing import Period
from deaths_alone.io.options import ReadOptions
from deaths_alone.io.step2_table import Table
from sirdlib.errors import InputError, unknown_name

# Weeks and months, each of which is dated by its last day.

WEEK_SYSTEMS = {"iso": "ISO weeks, Monday to Sunday", "cdc": "the CDC's weeks, Sunday to Saturday"}
MONTHS_A_YEAR = 12


class _PeriodEnds(NamedTuple):
    """The last day of each period, their ``unit``, and a sentence on how that was decided."""

    days: np.ndarray
    unit: str
    decision: str


def _week_or_month(periods: Sequence[Period], header: str, example: str, options: ReadOptions) -> str:
    stated = {period.unit for period in periods} - {None}
    if len(stated) == 1:
        return str(stated.pop())
    says_week, says_month = words.has(header, words.WEEK), words.has(header, words.MONTH)
    if says_week != says_month:
        return "week" if says_week else "month"
    if options.weeks or max(period.number for period in periods) > MONTHS_A_YEAR:
        return "week"
    if any(Period(year + 1, 1) in periods for year, number, _ in periods if number == MONTHS_A_YEAR):
        return "month"
    as_months = re.sub(r"\d\d?", "%m", re.sub(r"\d{4}", "%Y", example, count=1))
    raise AmbiguousInputError(
        f"cannot tell whether {example!r} in {header!r} is a week or a month",
        [Suggestion({"weeks": "iso"}, "for weeks"), Suggestion({"date_format": as_months}, "for months")],
    )


def _week_end(period: Period | None, system: str) -> date | None:
    try:
        return Week(period.year, period.number, system).enddate() if period else None
    except ValueError:  # the 53rd week of a year that has 52
        return None


def _week_system(periods: Sequence[Period], header: str, options: ReadOptions) -> tuple[str, str]:
    """Return the week system, ISO or MMWR, and the reason for choosing it."""
    if options.weeks:
        return options.weeks, "as asked"
    possible = [system for system in WEEK_SYSTEMS if all(_week_end(period, system) for period in periods)]
    if len(possible) == 1:
        return possible[0], "since only they have that year's 53rd"
    if words.has(header, words.CDC_WEEK):
        return "cdc", f"by the header ({typed(weeks='iso')} chooses ISO's)"
    return "iso", f"by default ({typed(weeks='cdc')} chooses the CDC's)"


def _period_ends(periods: Sequence[Period | None], header: str, example: str, options: ReadOptions) -> _PeriodEnds:
    """Return the last day of each week or month. NaT stands for None, and for a period that does not exist."""
    known = [period for period in periods if period]
    if _week_or_month(known, header, example, options) == "month":
        firsts = [date(p.year, p.number, 1) if p and p.number <= MONTHS_A_YEAR else None for p in periods]
        return _PeriodEnds(
            parsing.month_ends(np.array(firsts, "datetime64[D]")), "month", "months, each dated by its last day"
        )
    system, why = _week_system(known, header, options)
    days = np.array([_week_end(period, system) for period in periods], "datetime64[D]")
    return _PeriodEnds(days, "week", f"{WEEK_SYSTEMS[system]}, {why}")


def _period_ends_from_numbers(
    years: np.ndarray, numbers: np.ndarray, header: str, unit: str, options: ReadOptions
) -> _PeriodEnds:
    """Return the last day of each period, from a column of years and one of weeks or months, where NaN is unknown."""
    which, distinct = pd.factorize(100 * years + numbers, use_na_sentinel=False)
    periods = [Period(*divmod(int(both), 100), unit) if np.isfinite(both) else None for both in distinct]
    ends = _period_ends(periods, header, "", options)
    return ends._replace(days=ends.days[which])


# The dates.

MIDYEAR_WEEK, USUAL_SEASON_WEEK = 26, 40  # influenza's seasons start in October


class Dates(NamedTuple):
    """A day for each row of a long table, or each column of a wide one; NaT where there is none."""

    days: np.ndarray
    columns: list[int]
    header: str
    unit: str | None = None  # "week" or "month", if the days are already the ends of those
    reported: int | None = None  # a second column, of each count's vintage: the day on which it was published


def date_columns(table: Table) -> list[int]:
    """Return all the columns that hold whole dates."""
    found = [column for column in table.columns if table.holds_dates(column)]
    return [column for column in found if not words.has(table.headers[column], words.POPULATION)]


def says_as_of(header: str) -> bool:
    """Return whether a header, such as "Data as of", dates the report and not the deaths."""
    return "as of" in " ".join(words.split(header)) or words.has(header, "asof")


def _preferring(table: Table, columns: list[int], pattern: str, *, wanted: bool = True) -> list[int]:
    """Return the columns whose header has a word of the pattern, or lacks one; or all of them, if none does."""
    return [column for column in columns if words.has(table.headers[column], pattern) == wanted] or columns


def _date_candidates(table: Table) -> list[int]:
    """Return the columns that could date the rows, after passing over the unlikely ones."""
    found = date_columns(table)
    if not any(map(table.varies, found)):
        counts = "" if table.options.line_list else words.DEATHS  # "deaths to date" may look like days' numbers
        says_date = table.headed(f"{words.DATE}|{words.PERIOD}", unless=counts)
        found += [column for column in says_date if column not in found and table.holds_dates(column, serial=True)]
        for column in table.columns:
            plain = column in says_date or not table.mostly(column, parsing.is_number)
            if column not in found and plain and table.mostly(column, parsing.is_period):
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
    """Return the columns of a date spread over several: a year, with a week, a month, or a month and a day."""
    parts: dict[str, int] = {}
    for part, pattern in {"year": words.YEAR, "month": words.MONTH, "day": words.DAY, "week": words.WEEK}.items():
        for column in table.headed(pattern, unless=words.POPULATION):
            plain = words.only(table.headers[column], pattern, words.OF_PART)
            if plain and (part == "month" or table.mostly(column, lambda text: _whole_number(text) > 0)):
                parts.setdefault(part, column)
    if "week" in parts and (
        seasons := [c for c in table.headed(words.SEASON) if table.mostly(c, parsing.season_start)]
    ):
        return {"season": seasons[0], "week": parts["week"]}
    for needed in (("year", "month", "day"), ("year", "week"), ("year", "month")):
        if len({parts.get(part) for part in needed} - {None}) == len(needed):
            return {part: parts[part] for part in needed}
    return {}


def _whole_number(text: str) -> float:
    """Return the number in a text such as "7", "07", "W07" or "7.0", or NaN."""
    match = re.fullmatch(r"[a-z]* ?(\d{1,4})(?:\.0)?", parsing.folded(text))
    return int(match[1]) if match else np.nan


def _years_of_seasons(table: Table, column: int, weeks: np.ndarray, log: ReadLog) -> np.ndarray:
    """Return each row's year. A season such as 2018-19 starts in week 40, or an earlier one that is listed first."""
    starts = table.read(column, lambda texts: [parsing.season_start(text) or np.nan for text in texts])
    listed_first = pd.Series(weeks).groupby(starts).first()
    first_week = min([*listed_first[listed_first > MIDYEAR_WEEK], USUAL_SEASON_WEEK])
    log.decisions.append(f"each season is taken to start in week {first_week:.0f} of its first year")
    return starts + (weeks < first_week)


def _dates_from_parts(table: Table, parts: dict[str, int], log: ReadLog) -> Dates:
    def number_in(text: str) -> float:
        return parsing.month_number(parsing.folded(text)) or _whole_number(text)

    values = {part: table.read(column, lambda texts: [*map(number_in, texts)]) for part, column in parts.items()}
    years = _years_of_seasons(table, parts["season"], values["week"], log) if "season" in parts else values["year"]
    columns = list(parts.values())
    if (years < 100).any():
        years = np.where(years < 100, parsing.full_years(years, table.options.century), years)
        log.decisions.append(_century_taken(int(np.nanmin(years)), table))
    header = " ".join(table.headers[column] for column in columns)
    log.columns.append(f"dates from {table.listed(columns)}")
    if "day" in parts:
        which, distinct = pd.factorize(10_000 * years + 100 * values["month"] + values["day"], use_na_sentinel=False)
        texts = [f"{day // 10_000:.0f}-{day // 100 % 100:.0f}-{day % 100:.0f}" for day in distinct]
        return Dates(parsing.parse_dates(texts, None)[which], columns, "")
    unit = "week" if "week" in parts else "month"
    ends = _period_ends_from_numbers(
        years, np.where(values[unit] < 100, values[unit], np.nan), header, unit, table.options
    )
    log.decisions.append(ends.decision)
    return Dates(ends.days, columns, header, unit)


def _century_taken(year: int, table: Table) -> str:
    earlier = typed(century=year // 100 * 100 - 100)
    advice = "" if table.options.century else f" (for another century, give {earlier})"
    return f"years have two digits, and the first is taken to be {year}{advice}"


def _dates_from_texts(table: Table, texts: Sequence[str], header: str, log: ReadLog) -> tuple[np.ndarray, str | None]:
    """Return the days of some distinct texts, and their unit if they are numbered weeks or months."""
    numbered = [parsing.parse_period(text) for text in texts]
    with_digits = [text for text in texts if any(map(str.isdigit, text))]
    if table.options.date_format is None and sum(map(bool, numbered)) > len(with_digits) / 2:
        ends = _period_ends(numbered, header, with_digits[0], table.options)
        log.decisions.append(ends.decision)
        return ends.days, ends.unit

    days = table.dates_of(texts)
    dated = list(compress(texts, ~np.isnat(days)))
    if any(map(parsing.lacks_century, dated)):
        log.decisions.append(_century_taken(days[~np.isnat(days)].min().item().year, table))
    if (epoch := parsing.epoch_of(dated, table.grid.epoch)) != 1900:
        log.decisions.append(
            f"days are numbered from {epoch}, as {'Stata' if epoch == 1960 else 'this workbook'} has it"
        )
    return days, None


def _vintage_column(table: Table, dates: list[int]) -> int | None:
    """Return the other column that holds the days of publication, if some days were published more than once."""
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


def _several_dates(table: Table, columns: list[int]) -> AmbiguousInputError:
    return AmbiguousInputError(
        f"several columns hold dates: {table.listed(columns)}",
        [
            Suggestion({"date_column": table.headers[column]})
            for column in _preferring(table, columns, words.DEATH_DATE)
        ],
        f"Choose one with {option('date_column')}",
    )


def _only_date_column(table: Table, found: list[int]) -> int:
    if not found:
        raise InputError(
            f"none of {table.listed(table.columns)} holds dates; "
            f"give {option('date_column')} and {option('date_format')}"
        )
    if all(np.array_equal(table.dates(found[0]), table.dates(other), equal_nan=True) for other in found[1:]):
        return found[0]
    for column in found:
        if [other for other in found if other != column] == [_vintage_column(table, [column])]:
            return column
    raise _several_dates(table, found)


def require_one_date_column(table: Table, dated: Dates) -> None:
    """Raise if the dates were chosen over those of the reports only because days seemed to be reported repeatedly."""
    if table.options.date_column is None and len(found := _date_candidates(table)) > 1 and dated.reported in found:
        raise _several_dates(table, found)


def date_rows(table: Table, log: ReadLog) -> Dates:
    """Return the day of each row of a long table, and the columns that gave it."""
    parts = _part_columns(table)
    found = _date_candidates(table) if table.options.date_column is None else [table.named(table.options.date_column)]
    whole_dates = [column for column in found if column not in parts.values() and table.varies(column)]
    whole_dates = [c for c in whole_dates if table.options.date_column or not says_as_of(table.headers[c])]
    if parts and not whole_dates:
        dated = _dates_from_parts(table, parts, log)
    else:
        column = _only_date_column(table, found)
        header = table.headers[column]
        log.columns.append(f"dates from {header!r}")
        which, distinct = pd.factorize(table.codes(column))
        days, unit = _dates_from_texts(table, table.grid.texts[distinct], header, log)
        dated = Dates(days[which], [column], header, unit)
    if np.isnat(dated.days).all():
        raise InputError(
            f"column {table.listed(dated.columns)} holds no dates; "
            f"see {option('date_column')} and {option('date_format')}"
        )
    return dated._replace(reported=_vintage_column(table, dated.columns))


def date_headers(table: Table, log: ReadLog) -> Dates:
    """Return the day of each of a wide table's columns."""
    headers = [table.headers[column] for column in table.across]
    days, unit = _dates_from_texts(table, headers, "the headers", log)
    wrong = np.isnat(days) | pd.Index(days.astype(np.int64)).duplicated()
    if wrong.any():
        raise InputError(f"the header {headers[wrong.argmax()]!r} repeats a date, or is not one")
    log.columns.append("a column for each date")
    return Dates(days, [], "", unit)


# The deaths.

MATCHING_SHARE = (
    0.75  # of a total's steps that equal another column, if that holds its new deaths; revisions spoil some
)
NEARLY_ALWAYS = 0.95
STEADY_REPORTS, WAVE_HEIGHT = 20, 4  # all causes keep a floor for this long, while one disease rises this many-fold


class _DeathsColumn(NamedTuple):
    """The column of deaths; and, if it is cumulative, any ``incident_column`` of its new deaths."""

    column: int
    incident_column: int | None = None


def numeric_columns(table: Table, besides: list[int]) -> list[int]:
    """Return the columns that mostly hold numbers, apart from populations and those in ``besides``."""
    taken = {*besides, *table.headed(words.POPULATION)}
    return [column for column in table.columns if column not in taken and table.mostly(column, parsing.is_number)]


def _column_suggestions(table: Table, columns: list[int]) -> list[Suggestion]:
    """Return a suggestion for each column that may be the deaths: only a disease's own, if there are any."""
    own = [column for column in columns if words.has(table.headers[column], words.DISEASE)]
    own = own or [column for column in columns if not words.says_all_causes(table.headers[column])] or columns
    return [Suggestion({"deaths_column": table.headers[column]}) for column in own]


def _none_headed_deaths(table: Table, numeric: list[int], days_repeat: bool) -> AmbiguousInputError:
    problem = f"no column with counts is headed as deaths, among {table.listed(numeric or table.columns)}"
    counts = [
        column for column in numeric if not words.has(table.headers[column], f"{words.NOT_A_COUNT}|{words.PLACE}")
    ]
    count_rows = Suggestion({"line_list": True}, "if each row is one person")
    if table.options.sum:
        count_rows = Suggestion({"line_list": True, "sum": False}, f"in place of {typed(sum=True)} {count_rows.when}")
    if days_repeat and not counts:
        return AmbiguousInputError(problem, [count_rows])
    suggestions = _column_suggestions(table, counts)[:2]
    if days_repeat:
        suggestions.append(count_rows)
    elif len(counts) > 1:
        suggestions.append(Suggestion({"deaths_column": "*"}, "if each column is a place"))
    return AmbiguousInputError(problem, suggestions, f"Choose one with {option('deaths_column')}")


def _holds_yes(table: Table, column: int) -> bool:
    """Return whether a column of words holds a yes, and so says who died in a line list."""
    if table.mostly(column, parsing.is_number):
        return False
    return any(words.has(text, words.YES) for text in table.distinct(column))


def deaths_candidates(table: Table, taken: list[int], *, days_repeat: bool) -> list[int]:
    """Return the columns that could hold the deaths, by their headers. One is chosen once the rows are in order."""
    if table.options.deaths_column is not None:
        return [table.named(table.options.deaths_column)]
    numeric = numeric_columns(table, taken)
    about_deaths = [column for column in table.headed(words.DEATHS, unless=words.NOT_A_COUNT) if column not in taken]
    about_deaths = [column for column in about_deaths if column in numeric] or about_deaths
    about_deaths = [
        column for column in about_deaths if not table.holds_dates(column) and not _holds_yes(table, column)
    ]
    found = [column for column in about_deaths if not words.says_derived(table.headers[column])]
    if about_deaths and not found:
        problem = f"{table.listed(about_deaths)} seems to be a rate or an average; counts of deaths are needed"
        raise AmbiguousInputError(
            problem, [Suggestion({"deaths_column": table.headers[about_deaths[0]]}, "if it does hold counts")]
        )
    if found:
        return [column for column in found if not words.rolling_days(table.headers[column])] or found
    plain = [
        c for c in numeric if words.only(table.headers[c], words.COUNT, words.CUMULATIVE, words.NEW, r"column|\d+")
    ]
    if len(plain) == 1 and (len(numeric) == 1 or words.has(table.headers[plain[0]], "values?|counts?")):
        others = [
            c
            for c in numeric
            if c not in plain and not words.has(table.headers[c], f"{words.NOT_A_COUNT}|{words.PLACE}")
        ]
        if not others:
            return plain
    raise _none_headed_deaths(table, numeric, days_repeat)


def _finite(table: Table, column: int) -> np.ndarray:
    values = table.numbers(column)
    return np.where(np.isfinite(values), values, np.nan)


def _are_cumulative_and_incident(total: np.ndarray, new: np.ndarray, follows: np.ndarray) -> bool:
    steps, counts = np.diff(total)[follows[1:]], new[1:][follows[1:]]
    telling = np.isfinite(steps + counts) & ((steps != 0) | (counts != 0))
    return bool((steps == counts)[telling].sum() > MATCHING_SHARE * telling.sum())


def _is_part_of(table: Table, column: int, deaths: np.ndarray) -> bool:
    """Return whether a column not headed as deaths may be one disease's share of all-cause ``deaths``."""
    header, values = table.headers[column], _finite(table, column)
    others = "|".join([words.OTHER_MEASURE, words.NOT_A_COUNT, words.PLACE, words.DEATHS])
    if words.has(header, others) or words.says_derived(header):
        return False
    known = np.isfinite(values + deaths)
    values, deaths = values[known], deaths[known]
    if not values.any() or (values <= deaths).mean() < NEARLY_ALWAYS or (values == deaths).all():
        return False
    has_floor = len(deaths) >= STEADY_REPORTS and deaths.min() >= np.median(deaths) / 2
    is_wave = values.max() >= WAVE_HEIGHT * (values.min() + 1) and (np.diff(values) < 0).any()
    return words.has(header, words.DISEASE) or bool(has_floor and is_wave and (values % 1 == 0).all())


def _cumulative_of_pair(table: Table, found: list[int], follows: np.ndarray) -> _DeathsColumn:
    """Return the cumulative column of a pair whose other holds its steps, or raise if there is no such pair.

    Among more than two columns, those with a qualifier such as "probable" are passed over.
    """
    plain = words.DEATHS, words.CUMULATIVE, words.NEW, words.COUNT
    pair = found if len(found) == 2 else [column for column in found if words.only(table.headers[column], *plain)]
    if len(pair) == 2:
        for total, new in (pair, pair[::-1]):
            if _are_cumulative_and_incident(_finite(table, total), _finite(table, new), follows):
                return _DeathsColumn(total, incident_column=new)
    problem = f"several columns hold deaths: {table.listed(found)}"
    raise AmbiguousInputError(problem, _column_suggestions(table, found), f"Choose one with {option('deaths_column')}")


def choose_deaths_column(table: Table, found: list[int], taken: list[int], follows: np.ndarray) -> _DeathsColumn:
    """Return the one column of deaths. ``follows`` marks the rows that continue the series of the row before."""
    if len(found) > 1:
        return _cumulative_of_pair(table, found, follows)
    (column,) = found
    if table.options.deaths_column is None and not words.has(table.headers[column], words.DISEASE):
        deaths = _finite(table, column)
        parts = [other for other in numeric_columns(table, [*taken, column]) if _is_part_of(table, other, deaths)]
        if parts:
            header = table.headers[column]
            raise AmbiguousInputError(
                f"{header!r} may count deaths from all causes, and {table.listed(parts)} those from one disease",
                [*_column_suggestions(table, parts), Suggestion({"deaths_column": header}, "if it does not")],
                f"Choose one with {option('deaths_column')}",
            )
    return _DeathsColumn(column)


# The locations, and the strata that tell apart a location's several rows for one day.

UNNAMED, BLANK = "All", "(blank)"
SAMPLE_ROWS = 1000


class _Locations(NamedTuple):
    """The ``positions`` of the rows to read, each one's place's ``number``, the ``names``, and their ``columns``."""

    positions: np.ndarray
    number: np.ndarray
    names: list[str]
    columns: list[int]


def _same_names(table: Table, column: int) -> np.ndarray:
    """Return a number for each row, equal where the names differ at most in case, width or a final stop."""

    def numbered(texts: Sequence[str]) -> np.ndarray:
        keys = [unicodedata.normalize("NFKC", text).casefold().rstrip(".") for text in texts]
        return pd.factorize(np.array(keys, object))[0]

    return table.read(column, numbered)


def groups_by(table: Table, columns: Sequence[int]) -> np.ndarray:
    """Return a number for each row, equal where all these columns are."""
    groups = np.zeros(len(table.rows), np.int64)
    for column in columns:
        groups = pd.factorize(groups * len(table.rows) + _same_names(table, column))[0]
    return groups


def count_repeats(table: Table, columns: Sequence[int], days: np.ndarray) -> int:
    """Return how many rows have the same day, and the same in all these columns, as an earlier one."""
    keys = groups_by(table, columns) * len(table.rows) + pd.factorize(days)[0]
    return len(keys) - len(pd.unique(keys))


def _location_candidates(table: Table, taken: list[int]) -> list[int]:
    if table.options.location_column is not None:
        return [table.named(table.options.location_column)]
    others = "|".join([words.DEATHS, words.POPULATION, words.STRATUM, words.INDICATOR, "cases|type|level"])
    found = [column for column in table.headed(words.PLACE, unless=others) if column not in taken]
    found = [column for column in found if not words.says_derived(table.headers[column])]
    if table.options.line_list:  # where a bare "name" is a person's
        found = [
            column for column in found if not words.only(table.headers[column], "name|key|first|last|full|patient")
        ]
    if table.across and not found:  # a wide table's only label is its place, whatever the header
        labels = [column for column in table.columns if table.mostly(column, lambda text: not parsing.is_number(text))]
        strata = table.headed(f"{words.STRATUM}|{words.INDICATOR}")
        found = labels if len(labels) == 1 and labels[0] not in strata else []
    return found


def _repeats_within(table: Table, part: int, column: int) -> bool:
    """Return whether one column's name is always a part of the other's, as "Hubei" is of "Hubei, China"."""
    sample = table.codes([part, column])[:: len(table.rows) // SAMPLE_ROWS + 1]
    return all(one in other or other in one for one, other in table.grid.texts[np.unique(sample, axis=0)])


def _location_columns(table: Table, days: np.ndarray, taken: list[int]) -> list[int]:
    """Return the columns that leave the fewest repeated days: names before codes, and one column before several."""
    found = _location_candidates(table, taken)
    codes = [c for c in found if words.has(table.headers[c], words.CODE) or table.mostly(c, parsing.is_number)]
    names = [column for column in found if column not in codes]
    always_filled = [column for column in names if table.codes(column).all()]
    sometimes_blank = [column for column in names if column not in always_filled]

    choices = []
    for column in sorted(always_filled, key=lambda column: -_same_names(table, column).max()):
        # A column that is blank for some rows, such as the province, qualifies the name where it is filled.
        choices.append([*(part for part in sometimes_blank if not _repeats_within(table, part, column)), column])
    choices += [list(filter(table.varies, names)), names, *([column] for column in codes), found]
    return min(filter(None, choices), key=lambda choice: count_repeats(table, choice, days), default=[])


def _location_names(table: Table, columns: list[int], groups: np.ndarray) -> np.ndarray:
    """Return each group's name, in its commonest spelling."""
    if not columns:
        return np.array([str(table.options.location or UNNAMED)], object)
    uses = sum(np.bincount(codes)[codes] for codes in map(table.codes, columns))
    commonest = pd.Series(uses).groupby(groups).idxmax().to_numpy()
    parts = table.grid.texts[table.codes(columns)[commonest]]
    return np.array([", ".join(filter(None, some)) or BLANK for some in parts], object)


def _rows_of_location(wanted: str, table: Table, names: np.ndarray, groups: np.ndarray, taken: list[int]) -> np.ndarray:
    """Return True for a place's rows: by its exact name, its name in any case, or any column of places or codes."""
    if pd.api.types.is_list_like(wanted) and len(wanted) != 1 and list(wanted) != list(names):
        raise InputError(f"location must be one name, not {wanted!r}; choose several with .deaths[names]")
    folded = np.array([parsing.folded(name) for name in names], object)
    ways = [(names == wanted)[groups], (folded == parsing.folded(str(wanted)))[groups]]
    ways += [
        table.equals(column, wanted) for column in [*_location_candidates(table, taken), *table.headed(words.CODE)]
    ]
    for rows in ways:
        if rows.any():
            return rows
    raise unknown_name("place", wanted, names)


def _require_no_merged_cells(table: Table, columns: list[int], names: np.ndarray, groups: np.ndarray) -> None:
    """Raise if each name is on one row with blanks below it, as merged cells leave them."""
    named = names[groups] != BLANK
    if len(names) > 1 and named.sum() == len(names) - 1 < (~named).sum() and not table.options.line_list:
        where = table.cell(int(named.argmin()), columns[0]).removeprefix("'' ")
        raise InputError(f"there is no place {where}; write the name on every row, without merged cells")


def find_locations(table: Table, days: np.ndarray, taken: list[int]) -> _Locations:
    """Return the place of each row: of all of them, or of those that the option ``location`` keeps."""
    columns = _location_columns(table, days, taken)
    groups = groups_by(table, columns)
    names = _location_names(table, columns, groups)
    _require_no_merged_cells(table, columns, names, groups)
    positions = np.arange(len(groups))
    if columns and table.options.location is not None:
        positions = np.flatnonzero(_rows_of_location(table.options.location, table, names, groups, taken))
    numbers, kept = pd.factorize(names[groups[positions]], sort=True)
    return _Locations(positions, numbers, list(kept), columns)


def find_strata(table: Table, days: np.ndarray, apart: list[int], taken: list[int]) -> list[int]:
    """Return the further columns, such as age and sex, that tell apart a day's rows that are alike in ``apart``.

    A column of numbers counts only if its header says so, since any other count differs between rows too.
    """
    strata: list[int] = []
    repeats = count_repeats(table, apart, days)
    if not repeats:
        return strata
    named = table.headed(f"{words.STRATUM}|{words.PLACE}", unless=words.POPULATION)
    labels = [c for c in table.columns if not table.mostly(c, parsing.is_number) and not table.holds_dates(c)]
    for column in dict.fromkeys([*named, *sorted(labels, key=lambda column: len(table.distinct(column)))]):
        if repeats and column not in [*apart, *taken]:
            fewer = count_repeats(table, [*apart, *strata, column], days)
            if fewer < repeats:
                strata, repeats = [*strata, column], fewer
    return strata
