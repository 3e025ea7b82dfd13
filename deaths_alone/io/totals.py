"""Step 11: lay the entries out as ``Deaths``, with each place's population."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from deaths_alone._options import number_from_text
from deaths_alone.io import periods, spelling, words
from deaths_alone.io.account import Account
from deaths_alone.io.entries import Entries, as_days, day_numbers, first_in_each_place, require_size, without_places
from deaths_alone.io.table import Table
from sirdlib.deaths import WEEK, Deaths
from sirdlib.errors import InputError, listed, near_names, require_range

FIRST_DAYS = 14  # if these have deaths, the days before them probably did too
SLIP_DAYS = 3  # by which a weekly or monthly report may come late and still be the next
WEEKS_IN_A_ROW = 3  # that show that daily rows have turned weekly


def _with_zeros(entries: Entries) -> Entries:
    """An entry for every place on every day of the file's range, or on every week or month if that is its unit."""
    days = np.unique(entries.days)
    every = np.arange(days[0], days[-1] + 1)
    if len(days) >= WEEKS_IN_A_ROW and not (np.diff(days) % WEEK).any():
        every = every[::WEEK]
    elif len(days) >= WEEKS_IN_A_ROW and (periods.month_ends(as_days(days)) == as_days(days)).all():
        every = np.unique(day_numbers(periods.month_ends(as_days(every))))
    which, places = pd.factorize(entries.rows.place.to_numpy())
    values = np.zeros((len(places), len(every)))
    values[which, np.searchsorted(every, entries.days)] = entries.values
    place = places.repeat(len(every))
    filled = {"place": place, "series": place, "day": np.tile(every, len(places)), "value": values.ravel()}
    return entries.having(pd.DataFrame(filled))


def _days_covered(entries: Entries) -> np.ndarray:
    """By each count of new deaths: one, or the days since the last where rows come weekly or more rarely."""
    gaps = np.where(entries.follows, np.diff(entries.days, prepend=0), np.nan)
    if not (gaps >= WEEK).any():
        return np.ones(len(gaps), int)
    usual = pd.Series(gaps).groupby(entries.rows.place).transform("median").to_numpy()
    regular = np.where(gaps <= usual + SLIP_DAYS, gaps, usual)
    run = (gaps != np.roll(gaps, 1)).cumsum()
    turned_weekly = (gaps == WEEK) & (np.bincount(run)[run] >= WEEKS_IN_A_ROW)
    return np.where(usual >= WEEK, regular, np.where(turned_weekly, WEEK, 1)).astype(int)


def _without_negative_totals(entries: Entries, account: Account) -> Entries:
    wrong = first_in_each_place(entries, entries.values < 0)
    faults = {place: InputError(f"the total {entries.cell(entry)} is negative") for entry, place in wrong.items()}
    return without_places(entries, faults, account)


def as_deaths(entries: Entries, population: pd.Series, account: Account) -> Deaths:
    if np.isnan(entries.values).all():
        causes = [f"{place} is not read, since {fault}" for place, fault in account.faults.items()]
        raise InputError(f"no counts are left: {causes[0] if causes else 'every row that is used is blank'}")
    require_size(len(entries.names), entries.days)
    if entries.cumulative:
        entries = _without_negative_totals(entries, account)
    elif entries.absent_is_zero:
        entries = _with_zeros(entries)
    covered = None if entries.cumulative else _days_covered(entries)  # blank rows show the spacing too
    known = ~np.isnan(entries.values)
    entries = entries.without_blanks()
    first, last = entries.days.min(), entries.days.max()
    dates = pd.DatetimeIndex(as_days(np.arange(first, last + 1)).astype("datetime64[us]"), freq="D")
    day, place = entries.days - first, entries.rows.place.to_numpy()
    totals = np.full((len(dates), len(entries.names)), np.nan)
    if covered is None:
        totals[day, place] = entries.values
        return Deaths(pd.DataFrame(totals, dates, entries.names, copy=False), population)

    if entries.values[day < FIRST_DAYS].any():
        account.decisions.append(
            f"any deaths before those dated {dates[0]:%Y-%m-%d} are left out of the totals and shares"
        )
    totals[day, place] = entries.values
    totals[day, place] = running = np.nancumsum(totals, axis=0)[day, place]
    first_covered = day - covered[known] + 1
    after_gap = np.flatnonzero(entries.follows & (first_covered > np.roll(day, 1) + 1))
    uncounted = np.zeros(totals.shape, bool)
    for entry in after_gap:
        gap = slice(day[entry - 1] + 1, first_covered[entry]), place[entry]
        totals[gap], uncounted[gap] = running[entry - 1], True
    mask = pd.DataFrame(uncounted, dates, entries.names) if len(after_gap) else None
    return Deaths(pd.DataFrame(totals, dates, entries.names, copy=False), population, mask)


def given_population(given: Any, names: list[str], account: Account) -> pd.Series:
    """Populations given by name may name other places too, but a place that they lack may be a slip."""
    if not isinstance(given, Mapping | pd.Series):
        given = number_from_text(given)
        require_range("population", given, 1)
        if len(names) > 1:
            account.columns.append("the same population for every place")
        return pd.Series(float(given), names)
    people = pd.Series(dict(given), dtype=float)
    if lacking := [name for name in names if name not in people]:
        message = f"population has no entry for {listed(lacking)}"
        if near := near_names(lacking[0], people.index.difference(names)):
            message += f", though it has one for {near[0]!r}"
        account.warnings.append(f"{message}. Without one, a place has no shares infected.")
    return people


def _population_column(table: Table) -> int | None:
    found = table.headed(words.POPULATION, unless=f"{words.NOT_POPULATION}|{words.DEATHS}")
    found = [column for column in found if spelling.folded(table.headers[column]) == "population"] or found
    if len(found) > 1:
        raise InputError(f"several columns could be the population: {table.listed(found)}. Give --population")
    if found and words.has(table.headers[found[0]], words.SCALED):
        raise InputError(f"{table.listed(found)} is not in single people; convert it, or give --population")
    return found[0] if found else None


def population_of(entries: Entries, parts: pd.DataFrame, account: Account) -> pd.Series:
    """``parts`` are the entries to take it from. A place's strata are added, unless each has the same figure."""
    table = entries.table
    if table.options.population is not None:
        return given_population(table.options.population, entries.names, account)
    column = None if table.options.deaths_column == "*" else _population_column(table)
    if column is None:
        return pd.Series(np.nan, entries.names)
    account.columns.append(f"population from {table.headers[column]!r}")
    people = pd.Series(table.numbers(column)[parts.row], parts.index)
    wrong = parts[np.isinf(people) | (people < 0)].drop_duplicates("place")
    for place, row in zip(wrong.place, wrong.row, strict=True):
        problem = f"{table.cell(row, column)} is not a population"
        if len(wrong) > len(entries.names) / 2:
            raise InputError(f"{problem}; correct it, or give --population")
        account.warnings.append(f"{problem}. {entries.names[place]} has no shares infected.")
    people = people.where((people > 0) & ~parts.place.isin(wrong.place))
    by_series = people.groupby([parts.place, parts.series]).last().groupby(level="place")
    added = by_series.sum(min_count=1).where((by_series.nunique() > 1) & bool(entries.strata), by_series.last())
    return added.set_axis([entries.names[place] for place in added.index])
