"""``estimate``: from a user's deaths to effective R and infections, and the files that hold them."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sirdlib.app.inputs import read_arguments, remarks_on, warn_once
from sirdlib.app.reading.reader import Reading, Source
from sirdlib.errors import TOO_FEW, InputError
from sirdlib.methods.fitting import COLUMNS, Fit, fit_by
from sirdlib.output import csv_parts, write_all
from sirdlib.sird.model import PAPER, Parameters

FILES = ("deaths.csv", "estimates.csv", "summary.csv", "report.html")
MOST_REMARKS = 20  # shown when a result is printed
ROWS_AT_A_TIME = 500_000  # keeps a large file's text from filling the memory


def _long(tables: Mapping[str, pd.DataFrame], wanted: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """A row for each wanted day and place, and a column for each table, a few places at a time."""
    dates, places = wanted.index, wanted.columns
    batch = max(ROWS_AT_A_TIME // len(dates), 1)
    for first in range(0, len(places), batch):
        place, day = np.nonzero(wanted.to_numpy()[:, first : first + batch].T)
        place += first
        values = {name: table.to_numpy()[day, place] for name, table in tables.items()}
        yield pd.DataFrame({"location": places[place], "date": dates[day], **values})


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Fit):
    """What :func:`estimate` found. Printing it tells how the data were read, and what was wrong with them.

    Attributes
    ----------
    reading
        The deaths as read, and how.
    method, parameters, death_multiplier
        As they were used.
    tables
        Each column of ``estimates``, and ``fitted`` daily deaths, with dates down the side and places across.
    notices, problems
        Warnings, and the reason that a place has no estimate, by place.
    """

    reading: Reading

    def __repr__(self) -> str:
        remarks = remarks_on(self.notices, self.problems)
        lines = [str(self.reading), *remarks[:MOST_REMARKS]]
        if len(remarks) > MOST_REMARKS:
            lines.append(f"… and {len(remarks) - MOST_REMARKS:,} more, in .notices and .problems")
        return "\n".join(lines)

    def _estimates(self) -> Iterator[pd.DataFrame]:
        first_to_last_report = self.deaths.cumulative.notna() | self.deaths.gaps
        return _long({name: self.tables[name] for name in COLUMNS}, first_to_last_report)

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each location and date. Infections are shares of the population; the band is 90%."""
        return pd.concat(self._estimates(), ignore_index=True)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write ``deaths.csv``, ``estimates.csv``, ``summary.csv`` and ``report.html``: all four, or none.

        Parameters
        ----------
        folder
            Where to write them. It is made if need be.
        """
        from sirdlib.app import report  # Matplotlib is slow to import, and only a report needs it

        totals = self.deaths.cumulative
        contents = {
            "deaths.csv": csv_parts(_long({"deaths_cumulative": totals}, totals.notna() & ~self.deaths.gaps)),
            "estimates.csv": csv_parts(self._estimates()),
            "summary.csv": csv_parts([self.summary.reset_index()]),
            "report.html": iter([report.render(self, self.reading)]),
        }
        write_all({Path(folder) / name: contents[name] for name in FILES}, self.reading.path)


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
    parameters
        γ, θ, δ and α.
    death_multiplier
        Actual over reported deaths.
    **options
        ``population`` and the other fields of :class:`ReadOptions`; or a field of :class:`Parameters`,
        such as ``delta=0.005``, which replaces that one.

    Returns
    -------
    Estimate
        With a ``DataWarning``, if the data look wrong or a place has no estimate.
    """
    reading, parameters = read_arguments(source, method, parameters, options, needs_population=True)
    fit = fit_by(method, reading.deaths, parameters, death_multiplier)
    places, problems = fit.deaths.places, fit.problems
    # Too few deaths is an answer. Any other reason for no estimate at all is a fault in the input.
    if len(problems) == len(places) and not any(problem.startswith(TOO_FEW) for problem in problems.values()):
        raise InputError(f"cannot estimate {places[0]}: {problems[places[0]]}")
    warn_once(remarks_on(fit.notices, problems))
    return Estimate(**vars(fit), reading=reading)
