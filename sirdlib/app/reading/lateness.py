"""What a file says of its last counts: words that mark them as provisional, or the same days reported several times."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from sirdlib.app.reading import spelling, words
from sirdlib.app.reading.table import Table
from sirdlib.errors import InputError
from sirdlib.methods.late_reports import Lateness

SETTLED_DAYS = 60  # after which a day's count is taken as final
FEWEST_DEATHS = 20  # from which the share reported at one lag is learned
REVISED_SHARE, ADDED_SHARE = 0.1, 0.3  # of changes that are falls: at most, in totals so far; at least, in additions
_PROVISIONAL = re.compile(rf"(?<![^\W_])(?<!not )(?:{words.PROVISIONAL})(?![^\W_])")


class Versions(NamedTuple):
    """One entry for each count, in order of place, day and the day on which it was ``reported``."""

    place: np.ndarray
    day: np.ndarray
    reported: np.ndarray
    value: np.ndarray

    @property
    def repeats(self) -> np.ndarray:
        """True where an entry is a later version of the one before."""
        return np.append(False, (np.diff(self.place) == 0) & (self.day[1:] == self.day[:-1]))


def _dated_columns(table: Table) -> list[int]:
    def is_date(text: str) -> bool:
        return bool(spelling.date_readings(text, table.options.date_format))

    return [column for column in table.columns if table.mostly(column, is_date)]


def _says_as_of(header: str) -> bool:
    return "as of" in " ".join(words.words(header)) or words.has(header, "asof")


def death_and_report_dates(table: Table) -> tuple[int, int] | None:
    """The two columns, if one dates the deaths and another their report."""
    varying = [column for column in _dated_columns(table) if np.ptp(table.codes(column))]
    headers = table.headers
    reports = [
        column for column in varying if words.has(headers[column], words.REPORTED) or _says_as_of(headers[column])
    ]
    others = [column for column in varying if column not in reports]
    if table.options.date_column is not None:
        others = [column for column in others if column == table.named(table.options.date_column)]
    return (others[0], reports[0]) if len(others) == len(reports) == 1 else None


def are_additions(versions: Versions, report_header: str) -> bool:
    """Whether each version holds only the deaths added to its day, and not that day's count so far.

    A count so far hardly ever falls from one version to the next. Additions soon dwindle.
    """
    steps = np.diff(versions.value)[versions.repeats[1:]]
    falls, moves = (steps < 0).sum(), (steps != 0).sum()
    if falls <= REVISED_SHARE * len(steps):
        return False
    if falls >= ADDED_SHARE * moves:
        return True
    raise InputError(
        f"each day has several rows, by {report_header!r}, and they could be its count so far or additions to it: "
        f"they fall in {falls:,} of {moves:,} changes. Keep one version with --where"
    )


def latest(versions: Versions, *, additions: bool) -> Versions:
    """One entry for each place and day: all that has been reported of it."""
    repeats = versions.repeats
    newest = Versions(*(part[np.append(~repeats[1:], True)] for part in versions))
    return newest._replace(value=np.add.reduceat(versions.value, np.flatnonzero(~repeats))) if additions else newest


def _known_by_report(versions: Versions, *, additions: bool, cumulative: bool) -> pd.DataFrame:
    """All places' new deaths on each ``day``, as known on each day ``reported``."""
    rows = pd.DataFrame(versions._asdict())
    if cumulative:
        rows["value"] = rows.groupby(["place", "reported"]).value.diff()
    known = rows.dropna().groupby(["day", "reported"]).value.sum()
    if additions:
        known = known.unstack(fill_value=0).cumsum(axis=1).stack().rename("value")
    return known.reset_index()


def learned_from(versions: Versions, *, additions: bool, cumulative: bool) -> Lateness:
    """The share reported by each lag, by the actuaries' chain ladder.

    From the longest lag down: the deaths known at a lag, over those known at the same days' next report,
    each of which is first scaled up by the share already found for its own lag.
    """
    known = _known_by_report(versions, additions=additions, cumulative=cumulative)
    known["lag"] = (known.reported - known.day).dt.days
    following = known.groupby("day")[["lag", "value"]].shift(-1)
    pairs = known.join(following.add_prefix("next_")).dropna().query("0 <= lag < @SETTLED_DAYS")
    share = np.ones(SETTLED_DAYS + 1)
    learned = False
    for lag, rows in reversed(list(pairs.groupby("lag"))):
        final = (rows.next_value / share[rows.next_lag.clip(upper=SETTLED_DAYS).astype(int)]).sum()
        if final >= FEWEST_DEATHS:
            share[: lag + 1] = np.clip(rows.value.sum() / final, np.finfo(float).eps, 1)
            learned = True
    if not learned:
        return Lateness(evidence="the file reports each day several times")

    mean_delay = (1 - share).sum()
    lag_of_last_day = max(int((versions.reported.max() - versions.day.max()).astype(int)), 0)
    evidence = f"the file's earlier reports show that a death takes {mean_delay:.1f} days on average to appear"
    return Lateness(reported=share[lag_of_last_day:], evidence=evidence)


def suspect_words(table: Table, file_name: str, dates: int | None, last_day: np.datetime64) -> str | None:
    """What in the file's name, headers or notes suggests that its last counts are still coming in."""
    as_of = [column for column in _dated_columns(table) if column != dates and _says_as_of(table.headers[column])]
    if as_of:
        taken = pd.Series(table.dates(as_of[0])).max()
        if (taken - last_day).days >= SETTLED_DAYS:  # they have had time to come in, whatever the file is called
            return None
        return f"the file has a column {table.headers[as_of[0]]!r}"
    if found := _PROVISIONAL.search(spelling.folded(file_name)):
        return f"the file's name says {found[0]!r}"
    in_words = (text for text in table.grid.texts if not text[-1:].isdigit() or " " in text)
    if found := _PROVISIONAL.search(spelling.folded(" | ".join(in_words))):
        return f"the file says {found[0]!r}"
    if dates is not None:
        header = table.headers[dates]
        if words.has(header, f"{words.DEATHS}|{words.OCCURRENCE}") and not words.has(header, words.REPORTED):
            return f"deaths are listed by {header!r}, and the latest take time to be reported"
    return None
