"""What a fit of the reproduction number returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from deaths_alone.quality.notices import Notice
from deaths_alone.rt.presentation import chart_of, overview
from sirdlib._chart import Axes
from sirdlib._result import Finding, Result
from sirdlib.deaths import first_true, last_true, on_rows


def latest_informed_day(known: np.ndarray, unseen_days: int) -> np.ndarray:
    """Return each place's row that lies ``unseen_days`` before its last ``known`` one, but not before its first."""
    return np.maximum(last_true(known) - unseen_days, first_true(known))


@dataclass(frozen=True, eq=False, repr=False)
class RtEstimate(Result):
    """The reproduction number that deaths imply. Each table has dates down the side and a column for each place.

    Attributes
    ----------
    r0, r_effective, r_effective_low, r_effective_high
        The last two are a 90% credible interval. NaN where deaths are too few. ``r0`` also needs the population.
    infectious, ever_infected
        Shares of the population; NaN if that is unknown.
    fitted
        Expected deaths a day, without the weekday pattern.
    learned
        By place: ``shock``, the standard deviation σ of the daily innovations in log R, which sets the smoothness;
        and the ``dispersion`` (1/k) of the counts.
    notices
        Warnings about the data and the fit, by place.
    problems
        Why a place has no estimate, by place.
    unseen_days
        The last days, of whose fatal infections most have not yet died. Their estimates are extrapolations.
    """

    r0: pd.DataFrame
    r_effective: pd.DataFrame
    r_effective_low: pd.DataFrame
    r_effective_high: pd.DataFrame
    infectious: pd.DataFrame
    ever_infected: pd.DataFrame
    fitted: pd.DataFrame
    learned: pd.DataFrame
    notices: dict[str, list[Notice]]
    problems: dict[str, str]
    unseen_days: int = field(default=0, kw_only=True)

    @classmethod
    def _table_names(cls) -> list[str]:
        """Return the names of the fields that are tables by date and place."""
        return [
            name for name in cls.__dataclass_fields__ if name not in ("learned", "notices", "problems", "unseen_days")
        ]

    @property
    def _tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in self._table_names()}

    def summary(self) -> pd.DataFrame:
        """Return each table's value by place, on the latest ``date`` that its deaths tell much about."""
        known = self.fitted.notna().to_numpy()
        day = latest_informed_day(known, self.unseen_days)
        values = {name: on_rows(table, day) for name, table in self._tables.items()}
        return pd.DataFrame({"date": self.fitted.index[day].where(known.any(axis=0)), **values}, self.fitted.columns)

    def _finding(self) -> Finding:
        warnings = sum(map(len, self.notices.values()))
        notes = [f"Warnings in .notices: {warnings:,}."] if warnings else []
        return overview(self.summary(), self.problems)._replace(notes=notes)

    def plot(
        self, quantity: str = "r_effective", place: str | Sequence[str] | None = None, *, ax: Axes | None = None
    ) -> Axes:
        """Draw a quantity over time, and return the axes. The arguments are those of :meth:`Estimate.plot`."""
        return chart_of(self._tables, self.summary().date, quantity, place)(ax)


@dataclass(frozen=True, eq=False, repr=False)
class RenewalEstimate(RtEstimate):
    """The tables of an :class:`RtEstimate`, and five more.

    Attributes
    ----------
    infections, infections_low, infections_high
        People infected a day, with a 90% credible interval.
    ever_infected_low, ever_infected_high
        The same interval for the share ever infected. Like the others, it takes the assumptions as known.
    """

    infections: pd.DataFrame
    infections_low: pd.DataFrame
    infections_high: pd.DataFrame
    ever_infected_low: pd.DataFrame
    ever_infected_high: pd.DataFrame
