"""Step 5: decide which column holds the deaths."""

from typing import NamedTuple

import numpy as np

from deaths_alone.io import spelling, words
from deaths_alone.io.account import Doubt, Remedy
from deaths_alone.io.table import Table

TWIN_SHARE = 0.75  # of a total's steps that equal another column, if that holds its new deaths; revisions spoil some
NEARLY_ALWAYS = 0.95
STEADY_REPORTS, WAVE_HEIGHT = 20, 4  # all causes keep a floor for this long, while one disease rises this many-fold


class Chosen(NamedTuple):
    """The column of deaths. If it holds running totals beside their new deaths, ``twin`` is the other one."""

    column: int
    twin: int | None = None


def numeric_columns(table: Table, besides: list[int]) -> list[int]:
    taken = {*besides, *table.headed(words.POPULATION)}
    return [column for column in table.columns if column not in taken and table.mostly(column, spelling.is_number)]


def _remedies(table: Table, columns: list[int]) -> list[Remedy]:
    """A disease's own columns, if there are any."""
    own = [column for column in columns if words.has(table.headers[column], words.DISEASE)]
    own = own or [column for column in columns if not words.says_all_causes(table.headers[column])] or columns
    return [Remedy({"deaths_column": table.headers[column]}) for column in own]


def _none_headed_deaths(table: Table, numeric: list[int], days_repeat: bool) -> Doubt:
    problem = f"no column with counts is headed as deaths, among {table.listed(numeric or table.columns)}"
    counts = [
        column for column in numeric if not words.has(table.headers[column], f"{words.NOT_A_COUNT}|{words.PLACE}")
    ]
    instead = "in place of --sum " if table.options.sum else ""
    count_rows = Remedy({"line_list": True, "sum": False}, f"{instead}if each row is one person")
    if days_repeat and not counts:
        return Doubt(problem, [count_rows])
    remedies = _remedies(table, counts)[:2]
    if days_repeat:
        remedies.append(count_rows)
    elif len(counts) > 1:
        remedies.append(Remedy({"deaths_column": "*"}, "if each column is a place"))
    return Doubt(problem, remedies, "Choose one with --deaths-column")


def _holds_yes(table: Table, column: int) -> bool:
    """Such a column says who died, in a line list."""
    if table.mostly(column, spelling.is_number):
        return False
    return any(words.has(text, words.YES) for text in table.distinct(column))


def candidates(table: Table, taken: list[int], *, days_repeat: bool) -> list[int]:
    """The columns that could hold the deaths, by their headers. ``choose`` picks one once the rows are in order."""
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
        raise Doubt(problem, [Remedy({"deaths_column": table.headers[about_deaths[0]]}, "if it does hold counts")])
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


def _are_twins(total: np.ndarray, new: np.ndarray, follows: np.ndarray) -> bool:
    steps, counts = np.diff(total)[follows[1:]], new[1:][follows[1:]]
    telling = np.isfinite(steps + counts) & ((steps != 0) | (counts != 0))
    return bool((steps == counts)[telling].sum() > TWIN_SHARE * telling.sum())


def _is_part_of(table: Table, column: int, deaths: np.ndarray) -> bool:
    """Whether a column not headed as deaths may be one disease's share of ``deaths``, which are then of all causes."""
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


def _pair(table: Table, found: list[int], follows: np.ndarray) -> Chosen:
    """Among more than two, those with a qualifier such as "probable" are passed over."""
    plain = words.DEATHS, words.CUMULATIVE, words.NEW, words.COUNT
    pair = found if len(found) == 2 else [column for column in found if words.only(table.headers[column], *plain)]
    if len(pair) == 2:
        for total, new in (pair, pair[::-1]):
            if _are_twins(_finite(table, total), _finite(table, new), follows):
                return Chosen(total, twin=new)
    problem = f"several columns hold deaths: {table.listed(found)}"
    raise Doubt(problem, _remedies(table, found), "Choose one with --deaths-column")


def choose(table: Table, found: list[int], taken: list[int], follows: np.ndarray) -> Chosen:
    """The one column of deaths. ``follows`` marks the rows that continue the series of the row before."""
    if len(found) > 1:
        return _pair(table, found, follows)
    (column,) = found
    if table.options.deaths_column is None and not words.has(table.headers[column], words.DISEASE):
        deaths = _finite(table, column)
        parts = [other for other in numeric_columns(table, [*taken, column]) if _is_part_of(table, other, deaths)]
        if parts:
            header = table.headers[column]
            raise Doubt(
                f"{header!r} may count deaths from all causes, and {table.listed(parts)} those from one disease",
                [*_remedies(table, parts), Remedy({"deaths_column": header}, "if it does not")],
                "Choose one with --deaths-column",
            )
    return Chosen(column)
