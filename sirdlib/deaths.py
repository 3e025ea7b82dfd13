"""Death counts by day and place: what every reader returns and every estimator takes."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from sirdlib._chart import Axes, Chart, Line
from sirdlib._result import Finding, Result, brief, chosen
from sirdlib.errors import DataWarning, InputError, listed, require_range, require_type, unknown_name

Date: TypeAlias = str | pd.Timestamp

MILLION = 1e6
DAY = pd.Timedelta(days=1)
WEEK = 7  # days
# Totals fall only when revised, and then by little. New deaths fall again and again, and by much of their peak.
FEWEST_FALLS, FEWEST_LOST, SHARE_LOST = 2, 10, 0.1


def as_date(value: object, name: str = "") -> pd.Timestamp:
    """Return a day, from anything that names one. ``name`` is the argument's, for the error."""
    refusal = InputError(f"{name and f'{name}='}{value!r} is not a date; write it like '2020-03-18'")
    if isinstance(value, int | float):  # pandas would take it for nanoseconds since 1970
        raise refusal
    try:
        date = pd.Timestamp(value)
    except (TypeError, ValueError):
        raise refusal from None
    if pd.isna(date):
        raise refusal
    return date.tz_localize(None).normalize()


def first_true(flags: np.ndarray) -> np.ndarray:
    """Return the first row that is True in each column; the top row, where none is."""
    return flags.argmax(axis=0)


def last_true(flags: np.ndarray) -> np.ndarray:
    """Return the last row that is True in each column; the bottom row, where none is."""
    return len(flags) - 1 - flags[::-1].argmax(axis=0)


def on_rows(values: np.ndarray | pd.DataFrame, rows: np.ndarray) -> np.ndarray:
    """Return one value from each column, taken from that column's own entry in ``rows``."""
    array = values.to_numpy() if isinstance(values, pd.DataFrame) else values  # many times quicker than np.asarray
    return array[rows, np.arange(len(rows))]


def bridged(values: np.ndarray | pd.DataFrame) -> np.ndarray:
    """Return the values with a straight line through the NaNs between each column's first and last number."""
    return pd.DataFrame(values, dtype=float).interpolate(limit_area="inside").to_numpy(copy=True)


class PlaceTotals(NamedTuple):
    """One column of :class:`Deaths`, as plain arrays."""

    name: str
    totals: np.ndarray
    uncounted: np.ndarray | None


@dataclass(frozen=True, eq=False, repr=False)
class Deaths(Result):
    """Cumulative deaths and the populations in which they occurred.

    ``deaths["Italy"]`` or ``deaths[["Italy", "Spain"]]`` selects places, and ``in``, ``len`` and loops go by
    their names. Two single places can be added, or one taken out of another, with ``+`` and ``-``.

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
        require_type("cumulative", self.cumulative, pd.DataFrame, "for one place, use Deaths.of")
        require_type("population", self.population, pd.Series, "give one number for each place, by name")
        dates = self.cumulative.index
        if not isinstance(dates, pd.DatetimeIndex) or self.cumulative.empty:
            raise InputError("deaths need at least one place and one row, indexed by date")
        days = (dates if dates.tz is None else dates.tz_localize(None)).to_numpy()
        if np.isnat(days).any() or (np.diff(days) != np.timedelta64(1, "D")).any():
            raise InputError("deaths need one row for each consecutive day; read_deaths accepts other forms")
        if self.cumulative.columns.has_duplicates:
            raise InputError("each place needs a name of its own")
        try:
            population = self.population.reindex(self.cumulative.columns).astype(float)
        except (TypeError, ValueError):
            raise InputError("population must be one number for each place") from None
        people = population.to_numpy()
        require_range("population", people[~np.isnan(people)], 0, above=True)
        object.__setattr__(self, "population", population)

    def _finding(self) -> Finding:
        totals, (first, last) = self.cumulative.ffill().iloc[-1], self.cumulative.index[[0, -1]]
        where = self.places[0] if len(self) == 1 else f"{len(self):,} places"
        sentence = f"{totals.sum():,.0f} deaths in {where}, from {brief(first)} to {brief(last)}."
        table = pd.DataFrame({"Deaths": totals, "Population": self.population})
        return Finding(sentence, None if len(self) == 1 else table.sort_values("Deaths", ascending=False))

    def plot(self, place: str | Sequence[str] | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw deaths a day as a seven-day mean, on ``ax`` or on new axes, and return them.

        ``place`` is one place or several; by default, the seven with the most deaths.
        """
        daily = chosen(self.daily_spread, place)
        means = daily[daily.sum().sort_values(ascending=False).index].rolling(WEEK, center=True).mean()
        if daily.shape[1] > 1:
            return Chart.of_columns(means, "Deaths a day, 7-day mean")(ax)
        mean = Line("7-day mean", means.iloc[:, 0])
        return Chart("Deaths a day", [mean], reported=daily.iloc[:, 0], title=str(daily.columns[0]))(ax)

    @classmethod
    def of(cls, name: str, cumulative: pd.Series, population: float) -> Deaths:
        """Return the deaths of one place.

        Parameters
        ----------
        name, population
            What to call it, and its number of people.
        cumulative
            Its total of deaths on each consecutive day, indexed by date. If these look like each day's new
            deaths, there is a ``DataWarning``.

        Examples
        --------
        >>> new = pd.Series([0, 1, 3, 2], pd.date_range("2020-03-01", periods=4))
        >>> sirdlib.Deaths.of("Somewhere", new.cumsum(), population=5e6)
        6 deaths in Somewhere, from 1 Mar 2020 to 4 Mar 2020.
        """
        require_type("cumulative", cumulative, pd.Series, "it needs an index of dates")
        deaths = cls(cumulative.astype(float).to_frame(name), pd.Series({name: population}))
        check_deaths(deaths)
        return deaths

    @classmethod
    def concat(cls, parts: Iterable[Deaths]) -> Deaths:
        """Return several sets of places, side by side. A place has NaN on the dates that it lacks."""
        parts = list(parts)
        for part in parts:
            require_type("each of the parts", part, Deaths)
        cumulative = pd.concat([part.cumulative for part in parts], axis=1, sort=True).asfreq("D")
        population = pd.concat([part.population for part in parts])
        masks = [part.uncounted for part in parts if part.uncounted is not None]
        if not masks:
            return cls(cumulative, population)
        uncounted = pd.concat(masks, axis=1, sort=True).reindex_like(cumulative).eq(True)
        return cls(cumulative, population, uncounted)

    @property
    def places(self) -> list[str]:
        """The names of the places."""
        return self.cumulative.columns.tolist()

    @property
    def place(self) -> str:
        """The name of the only place."""
        if len(self.places) != 1:
            raise InputError("select a single place first, as in deaths['Italy']")
        return self.places[0]

    @property
    def daily(self) -> pd.DataFrame:
        """New deaths by day; NaN where that day's own number is not known, and on the first, which has no step."""
        return self._without_uncounted(self.cumulative.diff())

    @property
    def daily_spread(self) -> pd.DataFrame:
        """As ``daily``, but a report that covers several days is spread evenly over them."""
        return self._without_uncounted(self._table(bridged(self.cumulative)).diff())

    def _table(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, self.cumulative.index, self.cumulative.columns)

    def _without_uncounted(self, table: pd.DataFrame) -> pd.DataFrame:
        return table if self.uncounted is None else table.mask(self.uncounted)

    @property
    def per_million(self) -> pd.DataFrame:
        """Cumulative deaths per million people."""
        return self.cumulative / self.population * MILLION

    @property
    def gaps(self) -> pd.DataFrame:
        """True on the days, between a place's first and last report, that have no count of their own."""
        return self._table(self._gap_flags())

    def _gap_flags(self) -> np.ndarray:
        known = pd.notna(self.cumulative.to_numpy())
        gaps = np.logical_or.accumulate(known) & np.logical_or.accumulate(known[::-1])[::-1] & ~known
        return gaps if self.uncounted is None else gaps | self.uncounted.to_numpy(dtype=bool)

    def filled(self) -> Deaths:
        """Return the same places with a straight line drawn through each gap. A complete series is unchanged."""
        if not self._gap_flags().any():
            return self
        totals = self._table(bridged(self.cumulative))
        if self.uncounted is not None and self.uncounted.to_numpy().any():
            # These days' deaths are in no total, so a guess is added to every later one.
            guessed = self.daily_spread.interpolate(limit_direction="both")
            totals += guessed.where(self.uncounted).fillna(0).cumsum()
        return Deaths(totals, self.population)

    def __len__(self) -> int:
        return self.cumulative.shape[1]

    def __iter__(self) -> Iterator[str]:
        return iter(self.places)

    def __getitem__(self, places: str | Sequence[str]) -> Deaths:
        names = list(places) if pd.api.types.is_list_like(places) else [places]
        for name in names:
            if name not in self.cumulative.columns:
                raise unknown_name("place", name, self.places)
        uncounted = None if self.uncounted is None else self.uncounted[names]
        return Deaths(self.cumulative[names], self.population, uncounted)

    def each(self) -> Iterator[PlaceTotals]:
        """Yield every place's name, totals and uncounted days, without the cost of selecting it."""
        totals = self.cumulative.to_numpy(dtype=float)
        uncounted = None if self.uncounted is None else self.uncounted.to_numpy(dtype=bool)
        for column, name in enumerate(self.places):
            yield PlaceTotals(name, totals[:, column], None if uncounted is None else uncounted[:, column])

    def between(self, first: Date | None = None, last: Date | None = None) -> Deaths:
        """Return the same places from the ``first`` date to the ``last``, inclusive; by default, the series' own."""
        for name, date in {"first": first, "last": last}.items():
            if date is not None:
                as_date(date, name)  # only a check, since pandas also takes "2020-03" for that whole month
        uncounted = None if self.uncounted is None else self.uncounted.loc[first:last]
        return Deaths(self.cumulative.loc[first:last], self.population, uncounted)

    def on(self, dates: pd.DatetimeIndex, places: Sequence[str]) -> Deaths:
        """Return the same counts laid over other consecutive days and places, with NaN for those that it lacks."""
        totals = self.cumulative.reindex(index=dates, columns=places)
        uncounted = None if self.uncounted is None else self.uncounted.reindex_like(totals).eq(True)
        return Deaths(totals, self.population, uncounted)

    def scaled(self, multiplier: float | pd.Series) -> Deaths:
        """Return the deaths times the ratio of actual to reported ones: one number, or one for each place."""
        require_range("the death multiplier", multiplier, 0, above=True)
        factor = multiplier[self.places] if isinstance(multiplier, pd.Series) else multiplier
        return replace(self, cumulative=self.cumulative * factor)

    def named(self, name: str) -> Deaths:
        """Return the same single place under another name."""
        new = {self.place: name}
        uncounted = None if self.uncounted is None else self.uncounted.rename(columns=new)
        return Deaths(self.cumulative.rename(columns=new), self.population.rename(new), uncounted)

    def __add__(self, other: Deaths) -> Deaths:
        require_type("what is added", other, Deaths)
        return self._joined(other, f"{self.place} + {other.place}", sign=1)

    def __sub__(self, other: Deaths) -> Deaths:
        require_type("what is taken out", other, Deaths)
        if other.population[other.place] >= self.population[self.place]:
            raise InputError(f"cannot take {other.place} out of {self.place}: it is not smaller")
        return self._joined(other, f"{self.place} - {other.place}", sign=-1)

    def _joined(self, other: Deaths, name: str, sign: int) -> Deaths:
        both = Deaths.concat([self.named("left"), other.named("right")])
        total = both.cumulative["left"] + sign * both.cumulative["right"]
        people = both.population["left"] + sign * both.population["right"]
        uncounted = None if both.uncounted is None else both.uncounted.any(axis=1).to_frame(name)
        return Deaths(total.to_frame(name), pd.Series({name: people}), uncounted)


def look_like_new_deaths(deaths: Deaths) -> list[str]:
    """Return the places whose totals fall too often and too far to be totals."""
    totals = deaths.cumulative.ffill()
    falls = (-totals.diff()).clip(lower=0)
    too_far = falls.sum() >= np.maximum(SHARE_LOST * totals.max(), FEWEST_LOST)
    return totals.columns[too_far & ((falls > 0).sum() >= FEWEST_FALLS)].tolist()


def check_deaths(deaths: Deaths) -> None:
    """Raise unless a model was given ``Deaths``, and warn its caller's caller if the totals look like new deaths."""
    has_them = hasattr(deaths, "deaths") and not isinstance(deaths, pd.Series | pd.DataFrame)
    advice = "pass its .deaths" if has_them else "use Deaths.of(name, totals, population), or read_deaths(...).deaths"
    require_type("deaths", deaths, Deaths, advice)
    if suspects := look_like_new_deaths(deaths):
        message = (
            f"The cumulative deaths of {listed(suspects)} rise and fall as new deaths do. "
            "If that is what they are, any result is wrong: give their .cumsum()."
        )
        warnings.warn(message, DataWarning, stacklevel=3)
