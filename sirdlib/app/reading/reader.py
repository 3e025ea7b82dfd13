"""From a file, Series or DataFrame to ``Deaths``, with an account of how it was read."""

import hashlib
import os
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from sirdlib.app.reading import columns, death_rates, grid, lateness, naming, spelling, words
from sirdlib.app.reading.options import MOST_DAYS, MOST_PLACE_DAYS, MOST_PLACES, ReadOptions
from sirdlib.app.reading.table import Table, find_table
from sirdlib.deaths import Deaths
from sirdlib.errors import DataWarning, InputError, listed, near_names, require_range, unknown_name
from sirdlib.methods.late_reports import Lateness

Source: TypeAlias = str | os.PathLike[str] | pd.Series | pd.DataFrame | Deaths

FIRST_DAYS = 14  # if these have deaths, the days before them probably did too


@dataclass(frozen=True, eq=False)
class Reading:
    """Deaths as they were read.

    Attributes
    ----------
    deaths, account
        The counts, and some lines on how they were read.
    name, sha256, path, options
        Their source, and what was said of it.
    lateness
        What the source itself shows of whether its last counts are complete.
    death_rates
        The column named by ``delta_column``, by date and place.
    """

    deaths: Deaths
    account: list[str]
    name: str
    sha256: str
    path: Path | None
    options: ReadOptions
    lateness: Lateness = field(default_factory=Lateness)
    death_rates: pd.DataFrame | None = None

    def __str__(self) -> str:
        return f"Read {self.name} as " + "\n  ".join(self.account)


class _Counts(NamedTuple):
    """One entry for each count, in order of place and date."""

    place: np.ndarray
    day: np.ndarray
    value: np.ndarray

    @property
    def follows(self) -> np.ndarray:
        return np.diff(self.place, prepend=-1) == 0


class _Layout(NamedTuple):
    """What the long and wide layouts have in common. ``place`` numbers each row of ``table``."""

    table: Table
    place: np.ndarray | None
    names: list[str]
    counts: _Counts
    header: str
    known_total: bool
    account: list[str]
    dates: int | None = None  # the column of dates, in a long table
    versions: lateness.Versions | None = None  # the counts before they were merged, if days are reported repeatedly
    additions: bool = False  # whether those were added up


class _Read(NamedTuple):
    deaths: Deaths
    account: list[str]
    lateness: Lateness = Lateness()
    death_rates: pd.DataFrame | None = None


def _whole_numbers(table: Table, chosen: list[int]) -> np.ndarray:
    values = table.numbers(chosen)
    for position, column in np.argwhere(np.abs(values) > 1e12)[:1]:
        raise InputError(f"{table.cell(position, chosen[column])} is not a count; correct it, or leave it blank")
    for position, column in np.argwhere(np.abs(values - values.round()) > 1e-6)[:1]:
        cell = table.cell(position, chosen[column])
        hint = ". If that mark groups thousands, give the other as --decimal" * bool(re.match(r"'\d+[.,]\d{3}'", cell))
        raise InputError(f"{cell} is not a whole number; counts of deaths are needed, not rates or averages{hint}")
    return values.round()


def _long(table: Table) -> _Layout:
    dates = columns.date_column(table)
    across = table.options.deaths_column == "*"
    candidates = columns.numeric_columns(table, [dates]) if across else columns.death_columns(table, dates)
    if not candidates:
        raise InputError("no column holds numbers")
    table, days = columns.dated_rows(table, dates, candidates)
    positions, place, names, named_by = naming.select(table, days, table.columns if across else [dates, *candidates])
    order = np.lexsort((days[positions], place))
    table, days, place = table.keeping(positions[order]), days[positions[order]], place[order]
    account = [f"dates from {table.headers[dates]!r}"]
    starts = words.has(table.headers[dates], words.WEEK_START)
    if starts and len(days) > 1 and not (np.diff(days).astype(int) % 7).any():
        days, account = days + 6, [f"{account[0]}, moved to the end of each week"]
    if across:
        if table.options.location is not None:
            candidates = [table.named(table.options.location)]
        values = _whole_numbers(table, candidates).T
        counts = _Counts(np.arange(len(values)).repeat(len(days)), np.tile(days, len(values)), values.ravel())
        names = [table.headers[column] for column in candidates]
        return _Layout(table, None, names, counts, "each column", False, [*account, "a place from each column"], dates)
    deaths, known_total = columns.deaths_column(table, candidates, np.diff(place, prepend=-1) == 0)
    account += [f"deaths from {table.headers[deaths]!r}"] + [f"places from {table.listed(named_by)}"] * bool(named_by)
    counts = _Counts(place, days, _whole_numbers(table, [deaths])[:, 0])
    return _Layout(table, place, names, counts, table.headers[deaths], known_total, account, dates)


def _reported_repeatedly(table: Table, dates: int, reports: int) -> _Layout | None:
    """A long table with a row for each day and each later report of it, if it is one."""
    candidates = [column for column in columns.death_columns(table, dates) if column != reports]
    table, _ = columns.dated_rows(table, reports, candidates)
    table, days = columns.dated_rows(table, dates, candidates)
    positions, place, names, named_by = naming.select(table, days, [dates, reports, *candidates], apart_by=[reports])
    table, days = table.keeping(positions), days[positions]
    if words.has(table.headers[dates], words.WEEK_START) and not (np.diff(days).astype(int) % 7).any():
        days = days + 6
    order = np.lexsort((table.dates(reports), days, place))
    table, days, place = table.keeping(order), days[order], place[order]
    deaths, _ = columns.deaths_column(table, candidates, np.zeros(len(days), bool))
    versions = lateness.Versions(place, days, table.dates(reports), _whole_numbers(table, [deaths])[:, 0])
    versions = lateness.Versions(*(part[~np.isnan(versions.value)] for part in versions))
    if not len(versions.value) or not versions.repeats.any():
        return None

    additions = lateness.are_additions(versions, table.headers[reports])
    merged = lateness.latest(versions, additions=additions)
    how = "added up over" if additions else "as at the latest"
    account = [
        f"dates from {table.headers[dates]!r}",
        f"deaths from {table.headers[deaths]!r}, {how} {table.headers[reports]!r}",
    ]
    if named_by:
        account.append(f"places from {table.listed(named_by)}")
    counts = _Counts(merged.place, merged.day, merged.value)
    return _Layout(table, place, names, counts, table.headers[deaths], False, account, dates, versions, additions)


def _layout(table: Table) -> _Layout:
    if table.across:
        return _wide(table)
    try:
        return _long(table)
    except InputError:  # a day's several rows may be its successive reports
        both = lateness.death_and_report_dates(table)
        if both and (layout := _reported_repeatedly(table, *both)):
            return layout
        raise


def _wide(table: Table) -> _Layout:
    days = spelling.dates([table.headers[column] for column in table.across], table.options.date_format)
    for position in np.flatnonzero(np.isnat(days) | pd.Index(days.astype(np.int64)).duplicated())[:1]:
        raise InputError(f"the header {table.headers[table.across[position]]!r} repeats a date, or is not one")
    table = table.keeping(np.isfinite(table.numbers(table.across)).any(axis=1))
    if len(table.rows) > 1 and columns.says_total(table.keeping(np.array([-1])))[0]:
        table = table.keeping(np.arange(len(table.rows) - 1))
    if not len(table.rows):
        raise InputError("there are no counts under the dates")
    positions, place, names, named_by = naming.select(table, np.zeros(len(table.rows), int), [])
    table, order = table.keeping(positions[np.argsort(place)]), np.argsort(days)
    _check_size(len(names), days)
    values = _whole_numbers(table, [table.across[position] for position in order])
    place = np.arange(len(names))
    counts = _Counts(place.repeat(len(days)), np.tile(days[order], len(names)), values.ravel())
    account = ["a column for each date"] + [f"places from {table.listed(named_by)}"] * bool(named_by)
    return _Layout(table, place, names, counts, "each row", False, account)


def _check_size(places: int, days: np.ndarray) -> None:
    span = int(np.ptp(days).astype(int)) + 1
    if span > MOST_DAYS:
        raise InputError(f"the dates run from {days.min()} to {days.max()}, over the limit of {MOST_DAYS:,} days")
    if places > MOST_PLACES or places * span > MOST_PLACE_DAYS:
        raise InputError(
            f"{places:,} places over {span:,} days is past the limit of {MOST_PLACES:,} places, or of "
            f"{MOST_PLACE_DAYS:,} places times days; choose some with --location or --where"
        )


def _days_covered(counts: _Counts) -> np.ndarray:
    """By each count of new deaths: one, or the days since the last where rows come weekly or more rarely."""
    gaps = np.where(counts.follows, np.diff(counts.day, prepend=counts.day[:1]).astype(int), 0)
    usual = pd.Series(gaps).where(counts.follows).groupby(counts.place).transform("median").to_numpy()
    week = np.pad(gaps == 7, 2)
    three_weeks = np.convolve(np.convolve(week, [1, 1, 1], "same") == 3, [1, 1, 1], "same")[2:-2] > 0
    regular = np.where(gaps <= usual + 3, gaps, usual)
    return np.where(usual >= 7, regular, np.where(three_weeks, 7, 1)).astype(int)


def _as_deaths(counts: _Counts, names: list[str], cumulative: bool, population: pd.Series) -> Deaths:
    _check_size(len(names), counts.day)
    dates = pd.date_range(str(counts.day.min()), str(counts.day.max()))
    day = (counts.day - counts.day.min()).astype(int)
    totals, uncounted = np.full((len(dates), len(names)), np.nan), None
    if cumulative:
        for at in np.flatnonzero(counts.value < 0)[:1]:
            raise InputError(f"the total for {names[counts.place[at]]} on {counts.day[at]} is negative")
        totals[day, counts.place] = counts.value
    else:
        totals[day, counts.place] = running = pd.Series(counts.value).groupby(counts.place).cumsum().to_numpy()
        first = day - _days_covered(counts) + 1
        for at in np.flatnonzero(counts.follows[1:] & (first[1:] > day[:-1] + 1)):
            uncounted = np.zeros(totals.shape, bool) if uncounted is None else uncounted
            gap = slice(day[at] + 1, first[at + 1]), counts.place[at]
            totals[gap], uncounted[gap] = running[at], True
    mask = None if uncounted is None else pd.DataFrame(uncounted, dates, names)
    return Deaths(pd.DataFrame(totals, dates, names, copy=False), population, mask)


def _given_population(given: Any, names: list[str]) -> pd.Series:
    if isinstance(given, Mapping | pd.Series):
        return pd.Series(dict(given), dtype=float)
    require_range("population", given, 1)
    return pd.Series(float(given), names)


def _check_population_names(given: Any, places: list[str], account: list[str]) -> None:
    """Populations given by name may name other places too, but a place that they lack may be a slip."""
    if not isinstance(given, Mapping | pd.Series):
        return
    names = list(dict(given))
    lacking = [place for place in places if place not in names]
    if not lacking:
        return
    message = f"population has no entry for {listed(lacking)}"
    if near := near_names(lacking[0], [name for name in names if name not in places]):
        message += f", though it has one for {near[0]!r}"
    account.append(message)
    warnings.warn(f"{message}. Without one, a place has no shares infected.", DataWarning, stacklevel=3)


def _unreadable(source: object) -> InputError:
    kind = type(source)
    package = kind.__module__.partition(".")[0]
    name = kind.__name__ if package == "builtins" else f"{package} {kind.__name__}"
    message = f"give a file's path, or a pandas Series or DataFrame, not a {name}"
    if hasattr(source, "to_pandas"):
        message += "; convert it with .to_pandas()"
    return InputError(message)


def _population(layout: _Layout) -> tuple[pd.Series, list[str]]:
    table, given = layout.table, layout.table.options.population
    if given is not None:
        shared = len(layout.names) > 1 and not isinstance(given, Mapping | pd.Series)
        return _given_population(given, layout.names), ["the same population for every place"] * shared
    column = columns.population_column(table)
    if column is None or layout.place is None:
        return pd.Series(np.nan, layout.names), []
    values = table.numbers(column)
    for position in np.flatnonzero(np.isinf(values) | (values < 0))[:1]:
        raise InputError(f"{table.cell(position, column)} is not a population; correct it, or give --population")
    people = pd.Series(values).where(values > 0).groupby(layout.place).last().set_axis(layout.names)
    return people, [f"population from {table.headers[column]!r}"]


def _death_rates(layout: _Layout) -> pd.DataFrame | None:
    table = layout.table
    if table.options.delta_column is None:
        return None
    if layout.place is None or layout.dates is None:
        raise InputError("--delta-column needs a row for each place and date; give the rates with --delta-file")
    shares = pd.Series(death_rates.shares_in(table, table.named(table.options.delta_column)))
    return shares.groupby([table.dates(layout.dates), np.array(layout.names)[layout.place]]).last().unstack()


def _from_table(table: Table, name: str) -> _Read:
    if not len(table.rows):
        raise InputError("there are no rows under the headers")
    layout = _layout(table)
    counts = _Counts(*(part[~np.isnan(layout.counts.value)] for part in layout.counts))
    if not len(counts.value):
        raise InputError(f"there are no counts in {layout.header!r}")
    cumulative = False if layout.additions else table.options.cumulative
    if cumulative is None:
        cumulative = layout.known_total or columns.is_cumulative(layout.header, counts.value, counts.follows)
    population, source = _population(layout)
    gaps = np.diff(counts.day)[counts.follows[1:]].astype(int)
    usual = int(np.median(gaps)) if len(gaps) else 1
    spacing = {1: "daily", 7: "weekly, each dated by its last day"}.get(usual, f"about every {usual} days")
    account = [f"{table.grid.form}: {'; '.join(layout.account + source)}"]
    account.append(f"cumulative totals, reported {spacing}" if cumulative else f"new deaths, {spacing}")
    at_the_start = counts.day < counts.day.min() + FIRST_DAYS
    if not cumulative and counts.value[at_the_start].any():
        account[-1] += f"; any before {counts.day.min()} are left out of the totals and of the share ever infected"
    if (unused := len(table.rows) - len(layout.table.rows)) and table.options.location is None:
        account.append(f"left out {unused:,} of {len(table.rows):,} rows as notes or totals")
    deaths = _as_deaths(counts, layout.names, cumulative, population)
    if layout.versions is None:
        late = Lateness(
            evidence=lateness.suspect_words(
                layout.table,
                name,
                layout.dates,
                counts.day if layout.dates is None else layout.table.dates(layout.dates),
            )
        )
    else:
        late = lateness.learned_from(layout.versions, layout.names, additions=layout.additions, cumulative=cumulative)
    if layout.additions:  # a day to which nothing was ever added had no deaths
        deaths = replace(deaths, uncounted=None)
    return _Read(deaths, account, late, _death_rates(layout))


def _from_sheets(grids: list[grid.Grid], options: ReadOptions, name: str = "") -> _Read:
    tables, errors = [], [InputError("the file is empty")]
    for sheet in sorted(grids, key=lambda sheet: sheet.cells.size):
        try:
            tables.append(find_table(sheet, options))
        except InputError as error:
            errors.append(error)
    tables = [table for table in tables if table.across or len(table.rows) > 5] or tables  # not notes with a date
    tables = [table for table in tables if table.across or table.headed(words.DEATHS)] or tables
    if len(tables) > 1:
        raise InputError(f"{' and '.join(table.grid.form for table in tables)} hold tables; choose one with --sheet")
    if not tables:
        raise errors[-1]
    return _from_table(tables[0], name)


def _from_pandas(data: pd.Series | pd.DataFrame, options: ReadOptions) -> _Read:
    if isinstance(data, pd.Series):
        name = "deaths" if data.name is None else str(data.name)
        a_place = not words.has(name, "|".join([words.DEATHS, words.CUMULATIVE, words.NEW, words.COUNT]))
        location = options.location or (name if a_place and data.index.nlevels == 1 else None)
        header = "deaths" if a_place else name
        data, options = data.to_frame(header), replace(options, deaths_column=header, location=location)
    elif isinstance(data.index, pd.DatetimeIndex) and options.deaths_column is None:
        known = "|".join([words.DEATHS, words.COUNT, words.CUMULATIVE, words.NEW, words.POPULATION, "cases"])
        if not any(words.has(str(name), known) and words.only(str(name), known) for name in data) and not any(
            words.has(str(name), words.DEATHS) for name in data
        ):
            options = replace(options, deaths_column="*")
    return _from_sheets([grid.from_frame(data)], options)


def _from_deaths(deaths: Deaths, options: ReadOptions) -> _Read:
    if options.delta_column is not None:
        raise InputError("Deaths have no columns for delta_column to name; give delta as a Series by date")
    if options.location is not None:
        deaths = deaths[options.location]
    if options.population is not None:
        deaths = replace(deaths, population=_given_population(options.population, deaths.places))
    return _Read(deaths, [])


def read_deaths(source: Source, **options: Any) -> Reading:
    """Read death counts, and say how they were read.

    Parameters
    ----------
    source
        The path of a CSV, TSV or xlsx file; a Series indexed by date; a DataFrame; or ``Deaths``.
    **options
        The fields of :class:`ReadOptions`. Where the data could be read in two ways, an :class:`InputError`
        names the flag, and so the keyword, that settles it.

    Returns
    -------
    Reading
        Its ``deaths`` are what the models take.
    """
    for keyword in options:
        if keyword not in vars(ReadOptions()):
            raise unknown_name("keyword", keyword, vars(ReadOptions()))
    settings = ReadOptions(**options)
    if settings.decimal not in (None, ".", ","):
        raise unknown_name("decimal mark", settings.decimal, ".,")
    path = Path(source).expanduser().absolute() if isinstance(source, str | os.PathLike) else None
    if path:
        raw = grid.read_bytes(path)
        name = os.fsencode(path.name).decode(errors="replace")
        read = _from_sheets(grid.from_bytes(raw, settings), settings, name)
    else:
        if isinstance(source, Deaths):
            read = _from_deaths(source, settings)
        elif isinstance(source, pd.Series | pd.DataFrame):
            read = _from_pandas(source, settings)
        else:
            raise _unreadable(source)
        name, raw = f"a {type(source).__name__} in memory", read.deaths.cumulative.to_numpy().tobytes()
    deaths, account = read.deaths, read.account
    _check_population_names(settings.population, deaths.places, account)
    first, last = deaths.cumulative.index[[0, -1]]
    places = f" in {len(deaths.places):,} places" * (len(deaths.places) > 1)
    total = deaths.cumulative.ffill().iloc[-1].sum()
    account.append(f"{first:%Y-%m-%d} to {last:%Y-%m-%d}: a total of {total:,.0f} deaths{places}")
    return Reading(
        deaths, account, name, hashlib.sha256(raw).hexdigest(), path, settings, read.lateness, read.death_rates
    )
