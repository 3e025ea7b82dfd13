"""The two calls for a reader's own data: ``estimate`` and ``forecast``."""

import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sirdlib.data.deaths import Deaths, first_and_last
from sirdlib.data.quality import Notice, notices_by_place
from sirdlib.data.reading.reader import Reading, Source, read_deaths
from sirdlib.data.sources import PROJECT_DATA
from sirdlib.errors import TOO_FEW, DataWarning, InputError, unknown_name
from sirdlib.output import csv_parts, write_all
from sirdlib.sird.exact import inversions
from sirdlib.sird.forecast import METHODS, Forecast, forecast_weeks
from sirdlib.sird.model import PAPER, Parameters
from sirdlib.sird.robust import invert_robust

# An epidemic from studies.synthetic, with 500 deaths added on one day as a backlog.
EXAMPLE = PROJECT_DATA / "simulated-example.csv"
COLUMNS = ["r0", "r_effective", "r_effective_low", "r_effective_high", "infectious", "ever_infected"]
FILES = ("deaths.csv", "estimates.csv", "summary.csv", "report.html")
UNSEEN_DAYS = 14  # the last days, about whose infections deaths say little yet


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """What :func:`estimate` found. Printing it tells how the data were read, and what was wrong with them.

    Attributes
    ----------
    reading
        The deaths as read, and how.
    tables
        Each column of ``estimates``, and ``fitted`` daily deaths, with dates down the side and places across.
    notices, problems
        Warnings, and the reason that a place has no estimate, by place.
    """

    reading: Reading
    method: str
    parameters: Parameters
    death_multiplier: float
    tables: dict[str, pd.DataFrame]
    notices: dict[str, list[Notice]]
    problems: dict[str, str]

    def __repr__(self) -> str:
        remarks = remarks_on(self.notices, self.problems)
        more = [f"… and {len(remarks) - 20:,} more, in .notices and .problems"] * (len(remarks) > 20)
        return "\n".join([str(self.reading), *remarks[:20], *more])

    def _long(self, tables: dict[str, pd.DataFrame], wanted: np.ndarray) -> Iterator[pd.DataFrame]:
        """A row for each wanted day and place, a few places at a time."""
        totals = self.reading.deaths.cumulative
        step = max(500_000 // len(totals), 1)
        for first in range(0, totals.shape[1], step):
            place, day = np.nonzero(wanted[:, first : first + step].T)
            values = {name: table.to_numpy()[day, first + place] for name, table in tables.items()}
            yield pd.DataFrame({"location": totals.columns[first + place], "date": totals.index[day], **values})

    def _estimates(self) -> Iterator[pd.DataFrame]:
        spanned = self.reading.deaths.cumulative.ffill(limit_area="inside").notna().to_numpy()
        return self._long({name: self.tables[name] for name in COLUMNS}, spanned)

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each location and date. Infections are shares of the population; the band is 90%."""
        return pd.concat(self._estimates(), ignore_index=True)

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each location, on the latest ``date`` that its deaths tell much about."""
        deaths, fitted = self.reading.deaths, self.tables["fitted"].notna().to_numpy()
        known = fitted if self.method == "robust" else self.tables["r_effective"].notna().to_numpy()
        first, last = first_and_last(known)
        day = np.maximum(last - UNSEEN_DAYS * (self.method == "robust"), first)
        on_day = {name: self.tables[name].to_numpy()[day, np.arange(len(day))] for name in COLUMNS}
        notes = [
            self.problems.get(place, f"{TOO_FEW} around this date to estimate R" if np.isnan(r) else "")
            for place, r in zip(deaths.places, on_day["r_effective"], strict=True)
        ]
        return pd.DataFrame(
            {
                "population": deaths.population,
                "deaths": deaths.cumulative.ffill().iloc[-1],
                "date": deaths.cumulative.index[day].where(known.any(axis=0)),
                **on_day,
                "r0_initial": self.tables["r0"].bfill().iloc[0],
                "infectious_peak": self.tables["infectious"].max(),
                "warnings": [len(self.notices.get(place, [])) for place in deaths.places],
                "note": notes,
            },
            pd.Index(deaths.places, name="location"),
        )

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write ``deaths.csv``, ``estimates.csv``, ``summary.csv`` and ``report.html``: all four, or none."""
        from sirdlib.display.report import render  # it draws, and needs this module

        deaths = self.reading.deaths
        counted = (
            deaths.cumulative.notna() if deaths.uncounted is None else deaths.cumulative.notna() & ~deaths.uncounted
        )
        contents = (
            csv_parts(self._long({"deaths_cumulative": deaths.cumulative}, counted.to_numpy())),
            csv_parts(self._estimates()),
            csv_parts([self.summary.reset_index()]),
            [render(self)],
        )
        write_all({Path(folder) / name: parts for name, parts in zip(FILES, contents, strict=True)}, self.reading.path)


def remarks_on(notices: dict[str, list[Notice]], problems: dict[str, str]) -> list[str]:
    found = [f"Warning, {place}: {notice.message}" for place, some in notices.items() for notice in some]
    return found + [f"No result for {place}: {problem}." for place, problem in problems.items()]


def _warn(remarks: list[str]) -> None:
    if remarks:
        more = f" The result's .notices and .problems hold {len(remarks) - 1:,} more." * (len(remarks) > 1)
        warnings.warn(remarks[0].removeprefix("Warning, ") + more, DataWarning, stacklevel=3)


def _paper_tables(deaths: Deaths, parameters: Parameters, problems: dict[str, str]) -> dict[str, pd.DataFrame]:
    like = deaths.cumulative
    arrays = {name: np.full(like.shape, np.nan) for name in [*COLUMNS, "fitted"]}
    for fit in inversions(deaths, parameters, problems):
        columns = like.columns.get_indexer(fit.r0.columns)
        found = {name: getattr(fit, name) for name in COLUMNS if hasattr(fit, name)}
        found["fitted"] = fit.smoothed * deaths.population.iloc[columns] / 1e6
        for name, table in found.items():
            arrays[name][np.ix_(like.index.get_indexer(table.index), columns)] = table.to_numpy()
    return {name: pd.DataFrame(values, like.index, like.columns, copy=False) for name, values in arrays.items()}


def analyse(reading: Reading, method: str, parameters: Parameters, death_multiplier: float) -> Estimate:
    """``estimate`` on data already read, without its checks and warnings."""
    if method == "robust":
        fit = invert_robust(reading.deaths, parameters, death_multiplier=death_multiplier)
        tables = {name: getattr(fit, name) for name in [*COLUMNS, "fitted"]}
        return Estimate(reading, method, parameters, death_multiplier, tables, fit.notices, fit.problems)
    problems: dict[str, str] = {}
    tables = _paper_tables(reading.deaths.scaled(death_multiplier), parameters, problems)
    tables["fitted"] /= death_multiplier
    notices = notices_by_place(reading.deaths, repaired=False)
    return Estimate(reading, method, parameters, death_multiplier, tables, notices, problems)


def _read(source: Source, method: str, options: dict[str, Any], *, needs_population: bool) -> Reading:
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    reading = read_deaths(source, **options)
    people, deaths = reading.deaths.population, reading.deaths.cumulative.max()
    if needs_population and people.isna().all():
        raise InputError("the population is needed: give --population, or add a population column")
    if (deaths > people).all():
        raise InputError(f"{deaths.iloc[0]:,.0f} deaths among {people.iloc[0]:,g} people; check --population")
    return reading


def estimate(
    source: Source,
    *,
    method: str = "robust",
    parameters: Parameters = PAPER,
    death_multiplier: float = 1,
    **options: Any,
) -> Estimate:
    """Estimate effective R and infections from death counts, for one place or many.

    Parameters
    ----------
    source
        The path of a CSV, TSV or xlsx file; a Series indexed by date; a DataFrame; or ``Deaths``.
    method
        ``"robust"``, or ``"paper"`` for the paper's exact inversion, which has no band.
    death_multiplier
        Actual over reported deaths.
    **options
        ``population``, and the other fields of :class:`ReadOptions`.
    """
    reading = _read(source, method, options, needs_population=True)
    result = analyse(reading, method, parameters, death_multiplier)
    places, problems = reading.deaths.places, result.problems
    # Too few deaths is an answer. Any other reason for no estimate at all is a fault in the input.
    if len(problems) == len(places) and not any(problem.startswith(TOO_FEW) for problem in problems.values()):
        raise InputError(f"cannot estimate {places[0]}: {problems[places[0]]}")
    _warn(remarks_on(result.notices, problems))
    return result


@dataclass(frozen=True, eq=False)
class ReadForecast(Forecast):
    """A :class:`Forecast`, with the ``reading`` of its source and the ``notices`` about that, by place."""

    reading: Reading
    notices: dict[str, list[Notice]]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the hubverse table as CSV."""
        write_all({Path(path): csv_parts([self.hubverse()])}, self.reading.path)


def forecast(
    source: Source,
    *,
    method: str = "robust",
    parameters: Parameters = PAPER,
    death_multiplier: float = 1,
    **options: Any,
) -> ReadForecast:
    """Forecast weekly deaths one to four weeks ahead. The arguments are those of :func:`estimate`.

    Places given together, with their populations, inform each other. A single place needs no population.
    """
    reading = _read(source, method, options, needs_population=method == "paper")
    made = forecast_weeks(reading.deaths, method, parameters, death_multiplier)
    notices = notices_by_place(reading.deaths, repaired=method == "robust")
    _warn(remarks_on(notices, made.problems))
    return ReadForecast(made.quantiles, made.problems, reading, notices)
