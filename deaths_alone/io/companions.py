"""Read the columns that may stand beside the deaths for a forecast: cases, and each place's code."""

from dataclasses import replace

import numpy as np
import pandas as pd

from deaths_alone.io import meaning, merging, patterns, spelling, totals, values, versions, words
from deaths_alone.io.account import Account, Doubt
from deaths_alone.io.entries import Entries
from deaths_alone.io.table import Table
from sirdlib.deaths import Deaths
from sirdlib.errors import InputError, listed

LONG_RISE = 18  # reports


def _has_a_row_for_each_count(table: Table) -> bool:
    return not (table.across or table.options.deaths_column == "*" or table.options.line_list)


def unused_cases(table: Table) -> str | None:
    """The header of a column that ``--cases-column`` could name, if that was not given."""
    if table.options.cases_column is not None or not _has_a_row_for_each_count(table):
        return None
    plain = words.CASES, words.CUMULATIVE, words.NEW, words.COUNT
    for column in table.headed(words.CASES):
        if words.only(table.headers[column], *plain) and table.mostly(column, spelling.is_number):
            numbers = np.nan_to_num(table.numbers(column), posinf=0)
            if numbers.any() and (numbers == numbers.round()).all():
                return table.headers[column]
    return None


def _as_counts(entries: Entries, cumulative: bool | None, account: Account) -> Deaths:
    """By the steps that the deaths took. A blank is no row, so that a figure on each Sunday alone is its week's."""
    options = replace(entries.table.options, cumulative=cumulative, rolling=None)
    entries = values.only_counts(replace(entries, table=replace(entries.table, options=options)), account)
    entries, _ = merging.one_a_day(entries.without_blanks(), account)
    entries, _ = versions.latest(entries, account)
    entries = replace(meaning.interpreted(entries, account), absent_is_zero=False)
    account.columns.append("running totals" if entries.cumulative else "new cases")
    return totals.as_deaths(entries, pd.Series(dtype=float), account)


def _cases_in(entries: Entries, deaths: Entries) -> tuple[Deaths, Account]:
    """Cases that only rise are taken for totals, unless that is brief and new deaths have as bare a header."""
    account = Account()
    try:
        return _as_counts(entries, entries.table.options.cases_cumulative, account), account
    except Doubt as doubt:
        if not any("cumulative" in remedy.options for remedy in doubt.remedies):
            raise
    trend = patterns.Trend.of(entries.without_blanks())
    given_alike = not deaths.cumulative and not words.has(deaths.header, words.NEW)
    cumulative = trend.looks_total and (trend.moves >= LONG_RISE or not given_alike)
    kind, other = ("running totals", "--cases-daily") if cumulative else ("new cases", "--cases-cumulative")
    account = Account(warnings=[f"the numbers leave doubt. They are read as {kind}; {other} overrules that."])
    return _as_counts(entries, cumulative, account), account


def cases_of(entries: Entries, deaths: Entries, account: Account) -> Deaths | None:
    """The running totals in ``--cases-column``, from the entries as the table gave them, and as ``deaths``."""
    table = entries.table
    if table.options.cases_column is None:
        return None
    if not _has_a_row_for_each_count(table):
        raise InputError("--cases-column needs a row for each place and date, with its deaths and its cases")
    column = table.named(table.options.cases_column)
    header = table.headers[column]
    if column == entries.rows.column[0]:
        raise InputError(f"{header!r} holds the deaths; --cases-column names the column of cases")
    rows = entries.rows.assign(value=table.numbers(column)[entries.rows.row], column=column)
    if rows.value.isna().all():
        account.warnings.append(f"{header!r} is blank, so every forecast is from deaths alone.")
        return None
    try:
        cases, own = _cases_in(replace(entries, rows=rows, header=header, twin=None), deaths)
    except InputError as error:
        error.args = (str(error).replace("counts of deaths", "counts of cases"),)
        raise
    account.decisions.append(f"cases from {header!r}, as {own.columns[0]}")
    account.warnings += [f"In the cases, {warning}" for warning in own.warnings]
    account.warnings += [f"The cases of {place} are not read: {fault}." for place, fault in own.faults.items()]
    return cases


def codes_of(entries: Entries) -> dict[str, str] | None:
    """Each place's text in ``--code-column``."""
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
