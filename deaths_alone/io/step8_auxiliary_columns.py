"""Step 8: read what may stand beside the deaths: cases, the places' codes, and infection fatality ratios."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from deaths_alone._flags import option, typed
from deaths_alone.io import _header_words as words
from deaths_alone.io import _parsing as parsing
from deaths_alone.io._log import AmbiguousInputError, ReadLog
from deaths_alone.io.options import ReadOptions
from deaths_alone.io.step1_formats import grids_from_bytes, read_bytes
from deaths_alone.io.step2_table import Table, table_in
from deaths_alone.io.step3_columns import date_rows
from deaths_alone.io.step4_entries import Entries, as_days, only_counts
from deaths_alone.io.step5_aggregation import latest_vintage, one_a_day
from deaths_alone.io.step6_count_type import RisesAndFalls, with_count_type
from deaths_alone.io.step7_totals import as_deaths
from sirdlib.deaths import Deaths
from sirdlib.errors import InputError, listed

# Cases and codes, for a forecast.

LONG_RISE = 18  # reports


def _has_a_row_for_each_count(table: Table) -> bool:
    return not (table.across or table.options.deaths_column == "*" or table.options.line_list)


def unused_cases(table: Table) -> str | None:
    """Return the header of a column that the option ``cases_column`` could name, if that was not given."""
    if table.options.cases_column is not None or not _has_a_row_for_each_count(table):
        return None
    plain = words.CASES, words.CUMULATIVE, words.NEW, words.COUNT
    for column in table.headed(words.CASES):
        if words.only(table.headers[column], *plain) and table.mostly(column, parsing.is_number):
            numbers = np.nan_to_num(table.numbers(column), posinf=0)
            if numbers.any() and (numbers == numbers.round()).all():
                return table.headers[column]
    return None


def _case_totals(entries: Entries, cumulative: bool | None, log: ReadLog) -> Deaths:
    """Return running totals of cases, by the steps that the deaths took.

    A blank is no row, so that a figure on each Sunday alone is its week's.
    """
    options = replace(entries.table.options, cumulative=cumulative, rolling=None)
    entries = only_counts(replace(entries, table=replace(entries.table, options=options)), log)
    entries, _ = one_a_day(entries.without_blanks(), log)
    entries, _ = latest_vintage(entries, log)
    entries = replace(with_count_type(entries, log), absent_is_zero=False)
    log.columns.append("running totals" if entries.cumulative else "new cases")
    return as_deaths(entries, pd.Series(dtype=float), log)


def _cases_in(entries: Entries, deaths: Entries) -> tuple[Deaths, ReadLog]:
    """Return running totals of cases, and their own log.

    Cases that only rise are taken for totals, unless that is brief and new deaths have as bare a header.
    """
    log = ReadLog()
    try:
        return _case_totals(entries, entries.table.options.cases_cumulative, log), log
    except AmbiguousInputError as ambiguity:
        if not any("cumulative" in suggestion.options for suggestion in ambiguity.suggestions):
            raise
    changes = RisesAndFalls.of(entries.without_blanks())
    given_alike = not deaths.cumulative and not words.has(deaths.header, words.NEW)
    cumulative = changes.looks_total and (changes.moves >= LONG_RISE or not given_alike)
    kind, other = "running totals" if cumulative else "new cases", typed(cases_cumulative=not cumulative)
    log = ReadLog(warnings=[f"the numbers leave doubt. They are read as {kind}; {other} overrules that."])
    return _case_totals(entries, cumulative, log), log


def read_cases(entries: Entries, deaths: Entries, log: ReadLog) -> Deaths | None:
    """Return the running totals in ``cases_column``, or None.

    ``entries`` are as the table gave them, and ``deaths`` are the same entries after step 6.
    """
    table = entries.table
    if table.options.cases_column is None:
        return None
    if not _has_a_row_for_each_count(table):
        raise InputError(f"{option('cases_column')} needs a row for each place and date, with its deaths and its cases")
    column = table.named(table.options.cases_column)
    header = table.headers[column]
    if column == entries.rows.column[0]:
        raise InputError(f"{header!r} holds the deaths; {option('cases_column')} names the column of cases")
    rows = entries.rows.assign(value=table.numbers(column)[entries.rows.row], column=column)
    if rows.value.isna().all():
        log.warnings.append(f"{header!r} is blank, so every forecast is from deaths alone.")
        return None
    try:
        cases, own = _cases_in(replace(entries, rows=rows, header=header, incident_column=None), deaths)
    except InputError as error:
        error.args = (str(error).replace("counts of deaths", "counts of cases"),)
        raise
    log.decisions.append(f"cases from {header!r}, as {own.columns[0]}")
    log.warnings += [f"In the cases, {warning}" for warning in own.warnings]
    log.warnings += [f"The cases of {place} are not read: {problem}." for place, problem in own.problems.items()]
    return cases


def read_codes(entries: Entries) -> dict[str, str] | None:
    """Return each place's text in ``code_column``, or None if that was not given."""
    table, rows = entries.table, entries.rows
    if table.options.code_column is None:
        return None
    column = table.named(table.options.code_column)
    pairs = pd.DataFrame({"place": rows.place, "code": table.codes(column)[rows.row]}).drop_duplicates()
    pairs = pairs[pairs.code > 0]
    names, codes = np.array(entries.names, object)[pairs.place], table.grid.texts[pairs.code]
    if (several := pairs.place.duplicated().to_numpy()).any():
        place, header = names[several][0], table.headers[column]
        raise InputError(f"{place} has several codes in {header!r}: {listed(list(codes[names == place]))}")
    return dict(zip(names, codes, strict=True))


# Infection fatality ratios by date, from a column beside the deaths or from a file of their own.


def _ratios_in(table: Table, column: int) -> np.ndarray:
    """Return a column of ratios such as 0.005 or 0.5%, with NaN for a blank."""
    header = table.headers[column]

    def read(texts: Sequence[str]) -> np.ndarray:
        in_percent = np.array([text.endswith("%") or words.has(header, words.PERCENT) for text in texts])
        bare = [text.removesuffix("%").strip() for text in texts]
        mark = table.options.decimal or ("," if any("," in text for text in bare) else ".")  # a share has no thousands
        return parsing.parse_numbers(bare, mark, mark) / np.where(in_percent, 100, 1)

    shares = table.read(column, read)
    impossible = (shares <= 0) | (shares > 1)
    if impossible.any():
        cell = table.cell(int(impossible.argmax()), column)
        raise InputError(
            f"{cell} is not an infection fatality ratio; write a share above 0 and at most 1, such as 0.005 or 0.5%"
        )
    if np.isnan(shares).all():
        raise InputError(f"column {header!r} holds no infection fatality ratios")
    return shares


def read_ifr_column(entries: Entries) -> pd.DataFrame | None:
    """Return the infection fatality ratio by date and place, or None if ``ifr_column`` was not given."""
    table, rows = entries.table, entries.rows
    if table.options.ifr_column is None:
        return None
    if table.across or table.options.deaths_column == "*":
        raise InputError(
            f"{option('ifr_column')} needs a row for each place and date; give the ratios with {option('ifr_file')}"
        )
    shares = pd.Series(_ratios_in(table, table.named(table.options.ifr_column))[rows.row])
    return shares.groupby([as_days(rows.day), np.array(entries.names)[rows.place]]).last().unstack()


def _ifr_by_date(table: Table) -> pd.Series:
    dated = date_rows(table, ReadLog())
    others = [column for column in table.columns if column not in dated.columns and table.codes(column).any()]
    found = others if len(others) == 1 else table.headed(words.IFR)
    if len(found) != 1:
        raise InputError(
            "it needs a column of dates and one of infection fatality ratios, headed 'ifr' if there are others"
        )
    if any(np.ptp(table.codes(column)) for column in table.headed(words.PLACE)):
        raise InputError(
            "it has several places, and gives one ratio to all; "
            f"put theirs beside the deaths, with {option('ifr_column')}"
        )
    undated = np.isnat(dated.days)
    lost = undated & table.where(found[0], lambda text: parsing.is_number(text.removesuffix("%")))
    if lost.any():
        raise InputError(f"{table.cell(int(lost.argmax()), dated.columns[0])} is not a date like the others")
    return pd.Series(_ratios_in(table.keeping(~undated), found[0]), pd.DatetimeIndex(dated.days[~undated]))


def read_ifr(path: Path, options: ReadOptions) -> pd.Series:
    """Return the infection fatality ratio by date, from a file's first sheet, which is spelled as the deaths are."""
    spelled_alike = ReadOptions(
        date_format=options.date_format, decimal=options.decimal, century=options.century, weeks=options.weeks
    )
    given = typed(ifr_file=path.name)
    try:
        sheet = grids_from_bytes(read_bytes(path), spelled_alike)[0]
        return _ifr_by_date(table_in(sheet, spelled_alike))
    except AmbiguousInputError as ambiguity:
        raise InputError(f"{given}: {ambiguity}; write them like 2020-03-18") from None
    except InputError as error:
        raise InputError(f"{given}: {error}") from None
