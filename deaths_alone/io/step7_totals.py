"""Step 7: lay the entries out as ``Deaths``, with each place's population and any sign of right truncation."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from deaths_alone._flags import number_from_text, option
from deaths_alone.io import _header_words as words
from deaths_alone.io import _parsing as parsing
from deaths_alone.io._log import ReadLog
from deaths_alone.io.step2_table import Table
from deaths_alone.io.step3_columns import date_columns, says_as_of
from deaths_alone.io.step4_entries import (
    Entries,
    as_days,
    day_numbers,
    first_in_each_place,
    require_few_places_and_days,
    without_places,
)
from deaths_alone.io.step5_aggregation import FINAL_AFTER_DAYS
from deaths_alone.quality.truncation import Truncation
from sirdlib.deaths import WEEK, Deaths
from sirdlib.errors import InputError, listed, near_names, require_range

# Running totals by date and place.

FIRST_DAYS = 14  # if these have deaths, the days before them probably did too
GRACE_DAYS = 3  # by which a weekly or monthly report may come late and still be the next
WEEKS_IN_A_ROW = 3  # that show that daily rows have turned weekly


def _with_zeros(entries: Entries) -> Entries:
    """Return an entry for every place on every day of the file's range, or every week or month if that is its unit."""
    days = np.unique(entries.days)
    every = np.arange(days[0], days[-1] + 1)
    if len(days) >= WEEKS_IN_A_ROW and not (np.diff(days) % WEEK).any():
        every = every[::WEEK]
    elif len(days) >= WEEKS_IN_A_ROW and (parsing.month_ends(as_days(days)) == as_days(days)).all():
        every = np.unique(day_numbers(parsing.month_ends(as_days(every))))
    which, places = pd.factorize(entries.rows.place.to_numpy())
    values = np.zeros((len(places), len(every)))
    values[which, np.searchsorted(every, entries.days)] = entries.values
    place = places.repeat(len(every))
    filled = {"place": place, "series": place, "day": np.tile(every, len(places)), "value": values.ravel()}
    return entries.having(pd.DataFrame(filled))


def _days_covered(entries: Entries) -> np.ndarray:
    """Return the days that each incident count covers: one, or those since the last if rows are weekly or rarer."""
    gaps = np.where(entries.follows, np.diff(entries.days, prepend=0), np.nan)
    if not (gaps >= WEEK).any():
        return np.ones(len(gaps), int)
    usual = pd.Series(gaps).groupby(entries.rows.place).transform("median").to_numpy()
    regular = np.where(gaps <= usual + GRACE_DAYS, gaps, usual)
    run = (gaps != np.roll(gaps, 1)).cumsum()
    turned_weekly = (gaps == WEEK) & (np.bincount(run)[run] >= WEEKS_IN_A_ROW)
    return np.where(usual >= WEEK, regular, np.where(turned_weekly, WEEK, 1)).astype(int)


def _without_negative_totals(entries: Entries, log: ReadLog) -> Entries:
    wrong = first_in_each_place(entries, entries.values < 0)
    problems = {place: InputError(f"the total {entries.cell(entry)} is negative") for entry, place in wrong.items()}
    return without_places(entries, problems, log)


def as_deaths(entries: Entries, population: pd.Series, log: ReadLog) -> Deaths:
    """Return the entries as running totals by date and place, marking the days that no incident count covers."""
    if np.isnan(entries.values).all():
        causes = [f"{place} is not read, since {problem}" for place, problem in log.problems.items()]
        raise InputError(f"no counts are left: {causes[0] if causes else 'every row that is used is blank'}")
    require_few_places_and_days(len(entries.names), entries.days)
    if entries.cumulative:
        entries = _without_negative_totals(entries, log)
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
        log.decisions.append(f"any deaths before those dated {dates[0]:%Y-%m-%d} are left out of the totals and shares")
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


def given_population(given: Any, names: list[str], log: ReadLog) -> pd.Series:
    """Return the population by place, from one number or from a mapping, with a warning of places that it lacks."""
    if not isinstance(given, Mapping | pd.Series):
        given = number_from_text(given)
        require_range("population", given, 1)
        if len(names) > 1:
            log.columns.append("the same population for every place")
        return pd.Series(float(given), names)
    people = pd.Series(dict(given), dtype=float)
    if lacking := [name for name in names if name not in people]:
        message = f"population has no entry for {listed(lacking)}"
        if near := near_names(lacking[0], people.index.difference(names)):
            message += f", though it has one for {near[0]!r}"
        log.warnings.append(f"{message}. Without one, a place has no shares infected.")
    return people


def _population_column(table: Table) -> int | None:
    found = table.headed(words.POPULATION, unless=f"{words.NOT_POPULATION}|{words.DEATHS}")
    found = [column for column in found if parsing.folded(table.headers[column]) == "population"] or found
    if len(found) > 1:
        raise InputError(f"several columns could be the population: {table.listed(found)}. Give {option('population')}")
    if found and words.has(table.headers[found[0]], words.SCALED):
        raise InputError(f"{table.listed(found)} is not in single people; convert it, or give {option('population')}")
    return found[0] if found else None


def population_of(entries: Entries, parts: pd.DataFrame, log: ReadLog) -> pd.Series:
    """Return each place's population, as given or from the rows of ``parts``, with NaN where it is unknown.

    A place's strata are added, unless each has the same figure.
    """
    table = entries.table
    if table.options.population is not None:
        return given_population(table.options.population, entries.names, log)
    column = None if table.options.deaths_column == "*" else _population_column(table)
    if column is None:
        return pd.Series(np.nan, entries.names)
    log.columns.append(f"population from {table.headers[column]!r}")
    people = pd.Series(table.numbers(column)[parts.row], parts.index)
    wrong = parts[np.isinf(people) | (people < 0)].drop_duplicates("place")
    for place, row in zip(wrong.place, wrong.row, strict=True):
        problem = f"{table.cell(row, column)} is not a population"
        if len(wrong) > len(entries.names) / 2:
            raise InputError(f"{problem}; correct it, or give {option('population')}")
        log.warnings.append(f"{problem}. {entries.names[place]} has no shares infected.")
    people = people.where((people > 0) & ~parts.place.isin(wrong.place))
    by_series = people.groupby([parts.place, parts.series]).last().groupby(level="place")
    added = by_series.sum(min_count=1).where((by_series.nunique() > 1) & bool(entries.strata), by_series.last())
    return added.set_axis([entries.names[place] for place in added.index])


# Right truncation: what the vintages, or the file's own words, show of counts that are still coming in.

FEWEST_DEATHS = 20  # from which the share reported at one lag is learned; a place with that many is half its own guide
HISTORY_BEFORE = pd.Timestamp("2000-01-01")  # a file that ends earlier was typed up long after its last report
FOOT_ROWS = 50  # searched for notes that commas or cells have split
SAYS_NO = ("no", "n", "false", "0", "final", "")
_SAYS_PROVISIONAL = re.compile(rf"(?<![^\W_])(?<!not )(?:{words.PROVISIONAL})(?![^\W\d_])")


def truncation_from_triangle(triangle: pd.DataFrame, entries: Entries) -> Truncation:
    """Return the share reported by each lag, by the actuaries' chain ladder.

    From the longest lag down: the deaths known at a lag, over those known at the same days' next report,
    each of which is first scaled up by the share already found for its own lag. Each place's share is shrunk
    toward that of all places, the more so the fewer its deaths.
    """
    known = triangle[["place", "day", "reported", "value"]].assign(lag=triangle.reported - triangle.day)
    if entries.cumulative:
        known["value"] = known.groupby(["place", "reported"]).value.diff()
    following = known.groupby(["place", "day"])[["lag", "value"]].shift(-1)
    pairs = known.join(following.add_prefix("next_")).dropna()
    count = len(entries.names)
    shares, learned = np.ones((count, FINAL_AFTER_DAYS + 1)), False
    for lag, rows in reversed(list(pairs[pairs.lag < FINAL_AFTER_DAYS].groupby("lag"))):
        next_share = shares[rows.place, rows.next_lag.clip(upper=FINAL_AFTER_DAYS).astype(int)]
        so_far = np.bincount(rows.place, rows.value, count)
        final = np.bincount(rows.place, rows.next_value / next_share, count)
        if final.sum() >= FEWEST_DEATHS:
            everywhere = so_far.sum() / final.sum()
            own = (so_far + FEWEST_DEATHS * everywhere) / (np.maximum(final, 0) + FEWEST_DEATHS)
            shares[:, : lag + 1] = np.clip(own, np.finfo(float).eps, 1)[:, None]
            learned = True
    if not learned:
        return Truncation(evidence="the file reports each day several times")

    last = known.groupby("place")[["day", "reported"]].max().reindex(range(count))
    if entries.absent_is_zero:  # then every place runs to the file's last day
        last["day"], last["reported"] = known.day.max(), known.reported.max()
    ages = (last.reported - last.day).fillna(FINAL_AFTER_DAYS).clip(0, FINAL_AFTER_DAYS).astype(int)
    return Truncation(learned={name: share[age:] for name, share, age in zip(entries.names, shares, ages, strict=True)})


def _provisional_in(texts: Iterable[str]) -> str | None:
    found = _SAYS_PROVISIONAL.search(parsing.folded(" | ".join(texts)))
    return found[0] if found else None


def _telling_texts(table: Table, last_rows: Table) -> list[str]:
    """Return the texts of the titles, headers, notes and last day's rows.

    A header such as "provisional" is left out if its column denies it in those rows.
    """
    cells = table.grid.cells
    notes = np.flatnonzero((cells > 0).sum(axis=1) <= 1)
    foot = range(len(cells))[-FOOT_ROWS:]
    footnotes = [row for row in foot if not any(text[:1].isdigit() for text in table.grid.texts[cells[row]])]
    read = [*range(table.header_row + 1), *notes, *footnotes, *last_rows.rows]
    denied = {
        table.headers[column]
        for column in table.columns
        if all(parsing.folded(text) in SAYS_NO for text in last_rows.distinct(column))
    }
    return [text for text in table.grid.texts[np.unique(cells[read])] if text not in denied]


def _days_taken(table: Table, column: int, last_day: pd.Timestamp) -> pd.Series:
    """Return the days in an "as of" column. Of the readings of 12/01/2021, take the earliest that is possible."""
    try:
        return pd.Series(table.dates(column))
    except InputError:
        readings = [day for text in table.distinct(column) for day in parsing.date_readings(text, None).values()]
        days = pd.to_datetime(pd.Series(readings))
        return days[days >= last_day].nsmallest(1)


def evidence_of_truncation(entries: Entries, file_name: str) -> str | None:
    """Return what in the file's words or name suggests that its last counts are still coming in, or None."""
    table, rows, header = entries.table, entries.rows, entries.dates.header
    last_day = pd.Timestamp(entries.days.max(), unit="D")
    if last_day < HISTORY_BEFORE:
        return None
    for column in date_columns(table):
        if column not in entries.dates.columns and says_as_of(table.headers[column]):
            taken = _days_taken(table, column, last_day)
            if taken.nunique() == 1 or taken.min() >= last_day:  # or else it is a log, with each row as of its own day
                is_final = (taken.min() - last_day).days >= FINAL_AFTER_DAYS  # whatever the file is called
                return None if is_final else f"the file has a column {table.headers[column]!r}"
    if word := _provisional_in(" ".join(words.split(name)) for name in (file_name, table.grid.name)):
        return f"the file's name says {word!r}"
    if word := _provisional_in(
        _telling_texts(table, table.keeping(pd.unique(rows.row.to_numpy()[entries.days == entries.days.max()])))
    ):
        return f"the file says {word!r}"
    if words.has(header, f"{words.DEATHS}|{words.OCCURRENCE}") and not words.has(header, words.REPORTED):
        return f"they are listed by {header!r}"
    return None
