"""Death counts by day and place: what every reader returns and every estimator takes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from sirdlib.errors import InputError, require_range, unknown_name

Date: TypeAlias = str | pd.Timestamp


def as_date(value: object) -> pd.Timestamp:
    """A day, from anything that names one."""
    try:
        date = pd.Timestamp(value) if not isinstance(value, int | float) else pd.NaT
    except (TypeError, ValueError):
        date = pd.NaT
    if pd.isna(date):
        raise InputError(f"{value!r} is not a date; write it like '2020-03-18'")
    return date.tz_localize(None).normalize()


def first_and_last(known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last row that is True in each column; the two ends, where none is."""
    return known.argmax(axis=0), len(known) - 1 - known[::-1].argmax(axis=0)


@dataclass(frozen=True, eq=False)
class Deaths:
    """Cumulative deaths and the populations in which they occurred.

    ``deaths["Italy"]`` or ``deaths[["Italy", "Spain"]]`` selects places. Two single places can be
    added, or one taken out of another, with ``+`` and ``-``.

    Attributes
    ----------
    cumulative
        A row for each consecutive day and a column for each place. NaN is a day without a report:
        its deaths are part of the next total.
    population
        People, by place. NaN where it is not known.
    uncounted
        True on days whose deaths are in no total, such as a row absent from a file of daily counts.
    """

    cumulative: pd.DataFrame
    population: pd.Series
    uncounted: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        dates = self.cumulative.index
        if not isinstance(dates, pd.DatetimeIndex) or self.cumulative.empty:
            raise InputError("deaths need at least one place and one row, indexed by date")
        if not dates.equals(pd.date_range(dates[0], periods=len(dates))):
            raise InputError("deaths need one row for each consecutive day; read_deaths accepts other forms")
        if self.cumulative.columns.has_duplicates:
            raise InputError("each place needs a name of its own")
        population = self.population.reindex(self.cumulative.columns).astype(float)
        require_range("population", population.dropna(), 0, above=True)
        object.__setattr__(self, "population", population)

    def __repr__(self) -> str:
        first, last = self.cumulative.index[[0, -1]]
        what = repr(self.places[0]) if len(self.places) == 1 else f"{len(self.places)} places"
        return f"Deaths({what}, {first:%Y-%m-%d} to {last:%Y-%m-%d})"

    @classmethod
    def of(cls, name: str, cumulative: pd.Series, population: float) -> Deaths:
        """One place, from its cumulative deaths by date."""
        return cls(cumulative.astype(float).to_frame(name), pd.Series({name: population}))

    @classmethod
    def concat(cls, parts: Iterable[Deaths]) -> Deaths:
        """Several sets of places, side by side."""
        parts = list(parts)
        cumulative = pd.concat([part.cumulative for part in parts], axis=1, sort=True).asfreq("D")
        masks = [part.uncounted for part in parts if part.uncounted is not None]
        uncounted = pd.concat(masks, axis=1, sort=True).reindex_like(cumulative).eq(True) if masks else None
        return cls(cumulative, pd.concat([part.population for part in parts]), uncounted)

    @property
    def places(self) -> list[str]:
        return list(self.cumulative.columns)

    @property
    def place(self) -> str:
        """The name of the only place."""
        if len(self.places) != 1:
            raise InputError("select a single place first, as in deaths['Italy']")
        return self.places[0]

    @property
    def daily(self) -> pd.DataFrame:
        return self.cumulative.diff()

    @property
    def per_million(self) -> pd.DataFrame:
        """Cumulative deaths per million people."""
        return self.cumulative / self.population * 1e6

    def __getitem__(self, places: str | Sequence[str]) -> Deaths:
        names = [places] if isinstance(places, str) else list(places)
        for name in names:
            if name not in self.cumulative.columns:
                raise unknown_name("place", name, self.places)
        uncounted = None if self.uncounted is None else self.uncounted[names]
        return Deaths(self.cumulative[names], self.population, uncounted)

    def each(self) -> Iterator[tuple[str, np.ndarray, np.ndarray | None]]:
        """Every place's name, totals and uncounted days, without the cost of selecting it."""
        totals = self.cumulative.to_numpy(dtype=float)
        uncounted = None if self.uncounted is None else self.uncounted.to_numpy(dtype=bool)
        for column, name in enumerate(self.places):
            yield name, totals[:, column], None if uncounted is None else uncounted[:, column]

    def between(self, first: Date | None = None, last: Date | None = None) -> Deaths:
        """The days from ``first`` to ``last``, inclusive."""
        uncounted = None if self.uncounted is None else self.uncounted.loc[first:last]
        return Deaths(self.cumulative.loc[first:last], self.population, uncounted)

    def scaled(self, multiplier: float | pd.Series) -> Deaths:
        """Deaths times a factor, or a factor by place, to allow for those never attributed."""
        require_range("the death multiplier", multiplier, 0, above=True)
        factor = multiplier[self.places] if isinstance(multiplier, pd.Series) else multiplier
        return replace(self, cumulative=self.cumulative * factor)

    def named(self, name: str) -> Deaths:
        """The same single place under another name."""
        new = {self.place: name}
        uncounted = None if self.uncounted is None else self.uncounted.rename(columns=new)
        return Deaths(self.cumulative.rename(columns=new), self.population.rename(new), uncounted)

    def __add__(self, other: Deaths) -> Deaths:
        return self._joined(other, "+")

    def __sub__(self, other: Deaths) -> Deaths:
        if other.population[other.place] >= self.population[self.place]:
            raise InputError(f"cannot take {other.place} out of {self.place}: it is not smaller")
        return self._joined(other, "-")

    def _joined(self, other: Deaths, sign: str) -> Deaths:
        both = Deaths.concat([self.named("left"), other.named("right")])
        name, weights = f"{self.place} {sign} {other.place}", [1, 1 if sign == "+" else -1]
        uncounted = None if both.uncounted is None else both.uncounted.any(axis=1).to_frame(name)
        total = (both.cumulative @ weights).to_frame(name)
        return Deaths(total, pd.Series({name: both.population @ weights}), uncounted)
