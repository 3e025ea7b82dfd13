"""``estimate``: from a user's deaths to effective R and infections, and the files that hold them."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from deaths_alone._arguments import (
    closing_notes,
    either_name,
    read_checked,
    split_keywords,
    truncation_from,
    warn_once,
    warning_lines,
    with_the_readers,
)
from deaths_alone._assumptions import assumptions_from, choose_method
from deaths_alone._output import as_path, csv_parts, require_writable, write_all
from deaths_alone.io.options import ReadOptions
from deaths_alone.io.reader import Reading, Source
from deaths_alone.quality.notices import Notice
from deaths_alone.quality.truncation import COMPLETE, TruncationAdjusted, adjust_for_truncation
from deaths_alone.report.summary_text import assumed_in_words, finding_in_words, ifr_in_words
from deaths_alone.rt.delays import DelayLike
from deaths_alone.rt.dispatch import COLUMNS, Assumptions, Fit, fit_method
from deaths_alone.rt.presentation import chart_of, overview
from deaths_alone.rt.renewal import IfrLike, Renewal
from sirdlib._chart import Axes
from sirdlib._result import Finding, Result
from sirdlib.deaths import Date, Deaths
from sirdlib.errors import TOO_FEW, InputError, require_type
from sirdlib.sird.model import PAPER, Parameters

FILES = ("deaths.csv", "estimates.csv", "summary.csv", "report.html")
ROWS_AT_A_TIME = 500_000  # keeps a large file's text from filling the memory


def _long(tables: Mapping[str, pd.DataFrame], wanted: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Yield a row for each wanted day and place, and a column for each table, a few places at a time."""
    dates, places = wanted.index, wanted.columns
    batch = max(ROWS_AT_A_TIME // len(dates), 1)
    for first in range(0, len(places), batch):
        place, day = np.nonzero(wanted.to_numpy()[:, first : first + batch].T)
        place += first
        values = {name: table.to_numpy()[day, place] for name, table in tables.items()}
        yield pd.DataFrame({"location": places[place], "date": dates[day], **values})


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Estimate(Fit, Result):
    """What :func:`estimate` found. Printing it gives the latest R, the first warnings and how the data were read.

    Attributes
    ----------
    reading
        The deaths as read, and how.
    assumptions
        The method, with all that it took as known. ``assumptions.renewal`` is a :class:`Renewal`.
    tables
        Each column of ``estimates``, and ``fitted`` daily deaths, with dates down the side and places across.
        Each is an attribute too, as in ``result.r_effective``.
    notices, problems
        Warnings, and the reason that a place has no estimate, by place.
    """

    reading: Reading
    keywords: Mapping[str, Any]  # those given for the renewal model and the last counts, which the report repeats

    def __init__(
        self,
        reading: Reading,
        method: str | None = None,
        parameters: Parameters | None = None,
        death_multiplier: float | None = None,
        tables: Mapping[str, pd.DataFrame] | None = None,
        notices: Mapping[str, list[Notice]] | None = None,
        problems: Mapping[str, str] | None = None,
        keywords: Mapping[str, Any] | None = None,
        *,
        deaths: Deaths | None = None,
        assumptions: Assumptions | None = None,
        adjusted: TruncationAdjusted | None = None,
        settled: TruncationAdjusted | None = None,
    ) -> None:
        # Both releases' calls work. The first took these arguments, and the second the fields in their own order.
        if isinstance(reading, Deaths):
            fields: Any = reading, method, parameters, death_multiplier, tables, notices, problems
            deaths, assumptions, settled, tables, notices, problems, reading = fields
            method = parameters = death_multiplier = None
        assumptions = assumptions or Assumptions(renewal=Renewal(delta=(parameters or PAPER).delta))
        given: dict[str, Any] = {"method": method, "parameters": parameters, "death_multiplier": death_multiplier}
        deaths = deaths or reading.deaths
        vars(self).update(
            reading=reading,
            deaths=deaths,
            assumptions=replace(assumptions, **{name: value for name, value in given.items() if value is not None}),
            adjusted=settled or adjusted or adjust_for_truncation(deaths, COMPLETE),
            tables={**dict.fromkeys([*COLUMNS, "fitted"], np.nan * deaths.cumulative), **(tables or {})},
            notices=notices or {},
            problems=problems or {},
            keywords=keywords or {},
        )

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name in vars(self).get("tables", {}):
            return self.tables[name]
        raise AttributeError(f"'Estimate' object has no attribute {name!r}", name=name, obj=self)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def _finding(self) -> Finding:
        summary = self.summary.sort_values("deaths", ascending=False, kind="stable")
        ifr = ifr_in_words(self.assumptions)
        assumed = f"{assumed_in_words(self.assumptions)} The infection fatality ratio is taken as {ifr}."
        problems = self.problems if len(summary) > 1 else {}  # a single place's is the finding
        notes = [assumed, *closing_notes(self.reading, self.notices, problems)]
        if len(summary) == 1 and not self.problems:
            return Finding(finding_in_words(self, summary.iloc[0]), None, notes)
        return overview(summary, self.problems)._replace(notes=notes)

    def plot(
        self, quantity: str = "r_effective", place: str | Sequence[str] | None = None, *, ax: Axes | None = None
    ) -> Axes:
        """Draw a quantity over time, and return the axes. One place has its band, and dashes where it extrapolates.

        Parameters
        ----------
        quantity
            ``r_effective``, ``r0``, ``infections``, ``infectious``, ``ever_infected`` or ``fitted`` deaths.
        place
            One place or several; by default, the seven with the most deaths.
        ax
            Matplotlib's axes to draw on; by default, new ones.
        """
        return chart_of(self.tables, self.summary.date, quantity, place)(ax)

    def _estimates(self) -> Iterator[pd.DataFrame]:
        first_to_last_report = self.deaths.cumulative.notna() | self.deaths.gaps
        return _long({name: self.tables[name] for name in COLUMNS}, first_to_last_report)

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each location and date, with 90% bands.

        ``infections`` are people a day, while ``infectious`` and ``ever_infected`` are shares of the population.
        """
        return pd.concat(self._estimates(), ignore_index=True)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write ``deaths.csv``, ``estimates.csv``, ``summary.csv`` and ``report.html``: all four, or none.

        Parameters
        ----------
        folder
            Where to write them. It is made if need be.
        """
        from deaths_alone.report import page  # only a report needs Jinja

        totals = self.deaths.cumulative
        contents = {
            "deaths.csv": csv_parts(_long({"deaths_cumulative": totals}, totals.notna() & ~self.deaths.gaps)),
            "estimates.csv": csv_parts(self._estimates()),
            "summary.csv": csv_parts([self.summary.reset_index()]),
            "report.html": iter([page.render(self, self.reading, self.keywords)]),
        }
        files = {as_path("folder", folder) / name: contents[name] for name in FILES}
        if "ifr_file" in self.keywords:
            require_writable(files, Path(self.keywords["ifr_file"]).expanduser())
        write_all(files, self.reading.path)


def estimate(
    source: Source | Reading,
    *,
    population: float | Mapping[str, float] | None = None,
    ifr: IfrLike | None = None,
    method: str | None = None,
    parameters: Parameters = PAPER,
    death_multiplier: float = 1,
    delay: DelayLike | None = None,
    generation_time: DelayLike | None = None,
    change: Date | Sequence[Date] | None = None,
    ifr_file: str | os.PathLike[str] | None = None,
    delta_file: str | os.PathLike[str] | None = None,
    incomplete: int | None = None,
    reporting_delay: DelayLike | None = None,
    **options: Any,
) -> Estimate:
    """Return effective R and infections, estimated from death counts, for one place or many.

    Parameters
    ----------
    source
        As for :func:`read_deaths`: a file's path, a Series, a DataFrame or ``Deaths``. Or what that returned.
    population
        People: one number, or one for each place by name. By default, the population column.
    ifr
        The infection fatality ratio, 0.01 by default: the share of infections that end in death. For the renewal
        method, it may be a Series by date. ``delta`` is another name for it.
    method
        ``"renewal"``; ``"robust"``, for the SIRD model's own delay; or ``"paper"``, for the paper's exact
        inversion, which has no band. By default the first, or the second if γ or θ is given.
    parameters
        γ, θ, δ and α. Of these, the renewal method takes only δ.
    death_multiplier
        Actual over reported deaths.
    delay, generation_time, change
        For the renewal method, as in :class:`Renewal`.
    ifr_file, delta_file
        For the renewal method, two names for the path of a table of dates and infection fatality ratios.
    incomplete
        How many of the last days to set aside because their counts are still coming in; 0 if they are complete.
        By default the counts and the file's words decide whether to set aside three weeks, with a warning.
    reporting_delay
        The days from a death to its report, in the form of ``delay``. The last counts are scaled up by it.
    **options
        Any other field of :class:`ReadOptions`; or a field of :class:`~sirdlib.Parameters`, which replaces that one.

    Returns
    -------
    Estimate
        With a ``DataWarning``, if the data look wrong or a place has no estimate.

    Examples
    --------
    >>> growing = pd.Series(10 * 1.03 ** np.arange(80), pd.date_range("2020-03-01", periods=80)).round()
    >>> result = deaths_alone.estimate(growing, population=5e6, ifr=0.005, cumulative=False)
    >>> result.summary[["date", "r_effective"]].round({"r_effective": 1})
                   date  r_effective
    location
    All      2020-04-26          1.2
    >>> axes = result.plot("infections")
    """
    require_type("parameters", parameters, Parameters)
    of_file, of_model = split_keywords(estimate, population, ifr, options)
    of_renewal = {"delay": delay, "generation_time": generation_time, "change": change}
    of_renewal["ifr_file"] = either_name("ifr_file", ifr_file, "delta_file", delta_file)
    read_options = ReadOptions(**of_file)
    ifr_column = (source.options if isinstance(source, Reading) else read_options).ifr_column
    method = choose_method(method, parameters, of_model, of_renewal | {"ifr_column": ifr_column})
    reading = read_checked(source, read_options, method, needs_population=True)
    assumed = assumptions_from(method, parameters, death_multiplier, of_model, of_renewal, reading)
    fit = fit_method(assumed, reading.deaths, truncation_from(reading, incomplete, reporting_delay))

    # Too few deaths is an answer, and so is a warning that leaves too few days. Any other reason for no
    # estimate at all is a fault in the input.
    places, problems = fit.deaths.places, fit.problems
    answered = fit.adjusted.notices or any(problem.startswith(TOO_FEW) for problem in problems.values())
    if len(problems) == len(places) and not answered:
        raise InputError(f"cannot estimate {places[0]}: {problems[places[0]]}")
    notices, problems = with_the_readers(reading, fit.notices, problems)
    warn_once(warning_lines(reading, notices, problems))
    keywords = of_renewal | {"incomplete": incomplete, "reporting_delay": reporting_delay}
    given = {name: value for name, value in keywords.items() if value is not None}
    return Estimate(**vars(replace(fit, notices=notices, problems=problems)), reading=reading, keywords=given)
