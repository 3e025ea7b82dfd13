"""From a file, Series or DataFrame to ``Deaths``: run the steps in order, and give an account of each decision."""

import hashlib
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from deaths_alone._flags import is_command, typed
from deaths_alone.io import _header_words as words
from deaths_alone.io._log import AmbiguousInputError, ReadLog, Suggestion
from deaths_alone.io.options import KEYWORDS, ReadOptions
from deaths_alone.io.step1_formats import UNSTORED_FORMULA, Grid, grid_from_frame, grids_from_bytes, read_bytes
from deaths_alone.io.step2_table import find_table
from deaths_alone.io.step4_entries import entries_of, only_counts
from deaths_alone.io.step5_aggregation import latest_vintage, one_a_day
from deaths_alone.io.step6_count_type import with_count_type
from deaths_alone.io.step7_totals import (
    as_deaths,
    evidence_of_truncation,
    given_population,
    population_of,
    truncation_from_triangle,
)
from deaths_alone.io.step8_auxiliary_columns import read_cases, read_codes, read_ifr_column, unused_cases
from deaths_alone.quality.notices import Notice
from deaths_alone.quality.truncation import Truncation
from sirdlib._result import Finding, Result
from sirdlib.deaths import Deaths
from sirdlib.errors import DataWarning, InputError, unknown_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Source: TypeAlias = str | os.PathLike[str] | pd.Series | pd.DataFrame | Deaths

MOST_TRIED = 4  # each try reads the table again
RECALCULATE = "The workbook has formulas without stored values: open it in a spreadsheet program and save it again"


@dataclass(frozen=True, eq=False, repr=False)
class Reading(Result):
    """Deaths as they were read. It prints its account.

    Attributes
    ----------
    deaths, account
        The counts, and some lines on how they were read.
    name, sha256, path, options
        Their source, and what was said of it.
    warnings
        What was wrong with the source as a whole.
    notices, problems
        By place: warnings, and the problem that left a place without counts.
    lateness
        What the source itself shows of whether its last counts are complete.
    death_rates
        The infection fatality ratios in ``ifr_column``, by date and place.
    cases, codes
        The running totals of ``cases_column``, laid out as deaths are; and each place's text in ``code_column``.
    unused_cases
        The header of a column that seems to hold cases, if ``cases_column`` was not given.
    """

    deaths: Deaths
    account: list[str]
    name: str
    sha256: str
    path: Path | None
    options: ReadOptions
    warnings: list[str] = field(default_factory=list)
    notices: dict[str, list[Notice]] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)
    lateness: Truncation = field(default_factory=Truncation)
    death_rates: pd.DataFrame | None = None
    cases: Deaths | None = None
    codes: dict[str, str] | None = None
    unused_cases: str | None = None

    def _finding(self) -> Finding:
        first, *others = self.account or [""]
        sentence = f"Read {self.name}{' as' if self.path else ':'} {first}"
        return Finding(sentence, notes=[f"  {line}" for line in others])

    def plot(self, place: str | Sequence[str] | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw deaths a day, as a seven-day mean, and return the axes.

        Parameters
        ----------
        place
            One place or several; by default, the seven with the most deaths.
        ax
            Matplotlib's axes to draw on; by default, new ones.
        """
        return self.deaths.plot(place, ax=ax)


def _reading_of(deaths: Deaths, log: ReadLog, options: ReadOptions, form: str | None = None) -> Reading:
    """Return the deaths with their account. ``read_quietly`` fills in the source's name, hash and path."""
    first, last = deaths.cumulative.index[[0, -1]]
    total = f"{first:%Y-%m-%d} to {last:%Y-%m-%d}: a total of {deaths.cumulative.ffill().iloc[-1].sum():,.0f} deaths"
    if len(deaths.places) > 1:
        total += f" in {len(deaths.places):,} places"
    source = [f"{form}: {'; '.join(log.columns)}"] if form else []
    account = [*source, *log.decisions, total]
    return Reading(deaths, account, "", "", None, options, log.warnings, log.notices, log.problems)


def _steps(grids: list[Grid], options: ReadOptions, name: str) -> Reading:
    """Return what steps 2 to 8 make of the grids."""
    log = ReadLog()
    table = find_table(grids, options)
    as_given = entries_of(table, log)
    entries = only_counts(as_given, log)
    entries, parts = one_a_day(entries, log)
    population = population_of(entries, parts, log)
    entries, triangle = latest_vintage(entries, log)
    entries = with_count_type(entries, log)
    deaths = as_deaths(entries, population, log)
    if triangle is None:
        lateness = Truncation(evidence=evidence_of_truncation(entries, name))
    else:
        lateness = truncation_from_triangle(triangle, entries)
    auxiliary: dict[str, Any] = {
        "death_rates": read_ifr_column(entries),
        "cases": read_cases(as_given, entries, log),
        "codes": read_codes(as_given),
        "unused_cases": unused_cases(as_given.table),
    }
    return replace(_reading_of(deaths, log, options, table.grid.form), lateness=lateness, **auxiliary)


def _with_added(options: ReadOptions, more: Mapping[str, Any]) -> ReadOptions:
    added = {
        "where": {**options.where, **more.get("where", {})},
        "missing": (*options.missing, *more.get("missing", ())),
    }
    return replace(options, **{**more, **added})


def _suggested_keywords(ambiguity: AmbiguousInputError) -> set[str]:
    return {keyword for suggestion in ambiguity.suggestions for keyword in suggestion.options}


def _resolves(
    ambiguity: AmbiguousInputError, suggestion: Suggestion, options: ReadOptions, read: Callable[[ReadOptions], object]
) -> bool:
    """Return whether the file can now be read, or gets as far as another question that only its owner can answer."""
    try:
        read(_with_added(options, suggestion.options))
    except AmbiguousInputError as later:
        asked_again = _suggested_keywords(later)
        return bool(asked_again) and not asked_again & _suggested_keywords(ambiguity)
    except InputError:
        return False
    return True


def _to_paste(suggestion: Suggestion, options: ReadOptions) -> str:
    """Return a suggestion as it is typed. A repeated flag adds to the earlier ones, but a keyword replaces them."""
    if is_command():
        return typed(**suggestion.options)
    together = _with_added(options, suggestion.options)
    return typed(**{keyword: getattr(together, keyword) for keyword in suggestion.options})


def _with_advice(
    ambiguity: AmbiguousInputError, options: ReadOptions, read: Callable[[ReadOptions], object]
) -> InputError:
    """Return an error that states the ambiguity, with the suggestions that work on this very file."""
    working = [
        f"{_to_paste(suggestion, options)} {suggestion.when}".strip()
        for suggestion in ambiguity.suggestions[:MOST_TRIED]
        if _resolves(ambiguity, suggestion, options, read)
    ]
    advice = f"Give {', or '.join(working)}" if working else ambiguity.otherwise
    return InputError(f"{ambiguity}. {advice}" if advice else str(ambiguity))


def _from_grids(grids: list[Grid], options: ReadOptions, name: str = "") -> Reading:
    try:
        return _steps(grids, options, name)
    except InputError as error:
        if any(UNSTORED_FORMULA in grid.texts for grid in grids):
            raise InputError(f"{error}. {RECALCULATE}") from None
        if isinstance(error, AmbiguousInputError):
            raise _with_advice(error, options, lambda others: _steps(grids, others, name)) from None
        raise


def _names_a_measure(name: object) -> bool:
    measures = "|".join([words.DEATHS, words.COUNT, words.CUMULATIVE, words.NEW, words.POPULATION, "cases"])
    return words.has(str(name), words.DEATHS) or (words.has(str(name), measures) and words.only(str(name), measures))


def _from_pandas(data: pd.Series | pd.DataFrame, options: ReadOptions) -> Reading:
    """Return the reading of a Series, perhaps named for its place, or a DataFrame, perhaps with a column for each."""
    if isinstance(data, pd.Series):
        name = "deaths" if data.name is None else str(data.name)
        is_place = not words.has(name, "|".join([words.DEATHS, words.CUMULATIVE, words.NEW, words.COUNT]))
        is_place = is_place and not words.says_derived(name)
        location = options.location or (name if is_place and data.index.nlevels == 1 else None)
        header = "deaths" if is_place else name
        data, options = data.to_frame(header), replace(options, deaths_column=header, location=location)
    elif options.deaths_column is None and not options.line_list:
        names_places = isinstance(data.index, pd.DatetimeIndex) and not any(map(_names_a_measure, data))
        options = replace(options, deaths_column="*") if names_places else options
    return _from_grids([grid_from_frame(data, "a table")], options)


def _from_deaths(deaths: Deaths, options: ReadOptions) -> Reading:
    if options.ifr_column is not None:
        raise InputError("Deaths have no columns for ifr_column to name; give ifr as a Series by date")
    if options.cases_column is not None or options.code_column is not None:
        raise InputError("Deaths have no columns of cases or codes; give a DataFrame with a row for each date")
    log = ReadLog()
    if options.location is not None:
        deaths = deaths[options.location if pd.api.types.is_list_like(options.location) else str(options.location)]
    if options.population is not None:
        deaths = replace(deaths, population=given_population(options.population, deaths.places, log))
    return _reading_of(deaths, log, options)


def _from_memory(source: Any, options: ReadOptions) -> Reading:
    if isinstance(source, Deaths):
        return _from_deaths(source, options)
    if isinstance(source, pd.Series | pd.DataFrame):
        return _from_pandas(source, options)
    package, kind = type(source).__module__.partition(".")[0], type(source).__name__
    if package == "polars" and kind in ("DataFrame", "LazyFrame"):  # its to_pandas would need pyarrow
        return _from_pandas(pd.DataFrame(source.lazy().collect().to_dict(as_series=False)), options)
    name = kind if package == "builtins" else f"{package} {kind}"
    convert = "; convert it with .to_pandas()" if hasattr(source, "to_pandas") else ""
    raise InputError(f"give a file's path, a pandas Series, or a pandas or polars DataFrame, not a {name}{convert}")


def read_quietly(source: Source, options: ReadOptions) -> Reading:
    """Return what ``read_deaths`` does, without giving its warning."""
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser().absolute()
        name, raw = os.fsencode(path.name).decode(errors="replace"), read_bytes(path)
        reading = _from_grids(grids_from_bytes(raw, options), options, name)
    else:
        path, reading = None, _from_memory(source, options)
        name, raw = f"a {type(source).__name__} in memory", reading.deaths.cumulative.to_numpy().tobytes()
    return replace(reading, name=name, sha256=hashlib.sha256(raw).hexdigest(), path=path, options=options)


def read_deaths(source: Source, **options: Any) -> Reading:
    """Return the death counts in a source, with an account of how they were read.

    Parameters
    ----------
    source
        The path of a file, in any format that the guide lists; a Series indexed by date; a pandas or
        polars DataFrame; or ``Deaths``.
    **options
        The keywords of :class:`ReadOptions`. Where the data could be read in two ways, an :class:`InputError`
        names those that decide it, such as ``cumulative=False``, ready to paste into the call.

    Returns
    -------
    Reading
        Its ``deaths`` are what the models take. If anything was set aside, there is a ``DataWarning``.

    Examples
    --------
    >>> table = pd.DataFrame({"date": pd.date_range("2020-03-01", periods=4), "deaths": [1, 3, 4, 9]})
    >>> deaths_alone.read_deaths(table, cumulative=True)
    Read a DataFrame in memory: a table: dates from 'date'; deaths from 'deaths'
      cumulative totals, as asked
      2020-03-01 to 2020-03-04: a total of 9 deaths
    """
    for keyword in options:
        if keyword not in KEYWORDS:
            raise unknown_name("keyword", keyword, KEYWORDS)
    reading = read_quietly(source, ReadOptions(**options))
    lines = [f"{place} is not read: {problem}." for place, problem in reading.problems.items()]
    lines += [f"{place}: {notice.message}" for place, some in reading.notices.items() for notice in some]
    if lines := [*reading.warnings, *lines]:
        more = f" The result holds {len(lines) - 1:,} more warnings." if len(lines) > 1 else ""
        warnings.warn(lines[0] + more, DataWarning, stacklevel=2)
    return reading
