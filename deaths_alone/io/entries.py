"""One entry for each count in a table, whatever its layout: what the later steps work on."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from deaths_alone.io.account import Account
from deaths_alone.io.dating import Dating
from deaths_alone.io.options import MOST_DAYS, MOST_PLACE_DAYS, MOST_PLACES
from deaths_alone.io.table import Table
from sirdlib.errors import InputError


@dataclass(frozen=True, eq=False)
class Entries:
    """The counts, with all that has been decided about them so far.

    Attributes
    ----------
    rows
        In order of ``place``, ``series`` and ``day``, with each count's ``value`` and its ``row`` and ``column``
        in the table. A place has several series if it has strata, or successive reports, whose days are then
        in ``reported``. Days are numbered from 1970.
    names
        Of the places, by number.
    header
        The words that describe the counts.
    cumulative
        Whether they are running totals; None until that is known.
    absent_is_zero
        Whether a day without an entry had no deaths.
    """

    table: Table
    rows: pd.DataFrame
    names: list[str]
    header: str
    dating: Dating
    strata: list[int] = field(default_factory=list)
    twin: int | None = None  # the column of new deaths beside a total
    cumulative: bool | None = None
    absent_is_zero: bool = False

    @cached_property
    def days(self) -> np.ndarray:
        """This and ``values`` are arrays, since pandas takes far longer over a short column."""
        return self.rows["day"].to_numpy()

    @cached_property
    def values(self) -> np.ndarray:
        return self.rows["value"].to_numpy()

    @cached_property
    def follows(self) -> np.ndarray:
        """True where an entry continues the series of the one before."""
        return continues(self.rows["series"].to_numpy())

    @property
    def keys(self) -> list[str]:
        """The columns of ``rows`` that are the same for the parts of one count."""
        return ["place", "day", "reported"] if "reported" in self.rows else ["place", "day"]

    @cached_property
    def spacing(self) -> int:
        """The usual days from one entry to the next."""
        gaps = np.diff(self.days)[self.follows[1:]]
        return int(np.median(gaps)) if len(gaps) else 1

    def having(self, rows: pd.DataFrame) -> "Entries":
        return replace(self, rows=rows.reset_index(drop=True))

    def without_blanks(self) -> "Entries":
        blank = np.isnan(self.values)
        return self.having(self.rows[~blank]) if blank.any() else self

    def cell(self, entry: int) -> str:
        """For messages: what an entry's cell holds, and where it is."""
        return self.table.cell(self.rows.row[entry], self.rows.column[entry])


def continues(series: np.ndarray) -> np.ndarray:
    """True where a number is the same as the one before."""
    return np.diff(series, prepend=-1) == 0


def day_numbers(days: np.ndarray) -> np.ndarray:
    return days.astype("datetime64[D]").astype(np.int64)


def as_days(numbers: np.ndarray | pd.Series | int) -> np.ndarray:
    return np.asarray(numbers).astype("datetime64[D]")


def require_size(places: int, days: np.ndarray) -> None:
    span = int(days.max() - days.min()) + 1
    if span > MOST_DAYS:
        first, last = as_days(days.min()), as_days(days.max())
        raise InputError(f"the dates run from {first} to {last}, over the limit of {MOST_DAYS:,} days")
    if places > MOST_PLACES or places * span > MOST_PLACE_DAYS:
        raise InputError(
            f"{places:,} places over {span:,} days is past the limit of {MOST_PLACES:,} places, or of "
            f"{MOST_PLACE_DAYS:,} places times days; choose some with --location or --where"
        )


def first_in_each_place(entries: Entries, wrong: np.ndarray | pd.Series) -> pd.Series:
    """The places that have a wrong entry, indexed by the first such entry."""
    return entries.rows.place[np.asarray(wrong)].drop_duplicates()


def without_places(entries: Entries, faults: dict[int, InputError], account: Account) -> Entries:
    """Leave out the places with a fault, and go on. If most have one, it is the file's, and is raised."""
    if not faults:
        return entries
    if len(faults) > entries.rows.place.nunique() / 2:
        raise next(iter(faults.values()))
    account.faults |= {entries.names[place]: str(error) for place, error in faults.items()}
    return entries.having(entries.rows[~entries.rows.place.isin(faults)])
