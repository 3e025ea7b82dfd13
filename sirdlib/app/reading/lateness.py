"""What a file says of its last counts: words that mark them as provisional, or the same days reported several times."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from sirdlib.app.reading import spelling, words
from sirdlib.app.reading.table import Table
from sirdlib.errors import InputError
from sirdlib.methods.late_reports import Lateness

SETTLED_DAYS = 60  # after which a day's count is taken as final
FEWEST_DEATHS = 20  # from which the share reported at one lag is learned; a place with that many is half its own guide
REVISED_SHARE, ADDED_SHARE = 0.25, 0.35  # of changes that are falls: at most, in counts so far; at least, in additions
FEWEST_CHANGES = 8  # that can tell those apart
HISTORY_BEFORE = np.datetime64("2000-01-01")  # a file that ends earlier was typed up long after the last report came in
SAYS_NO = ("no", "n", "false", "0", "final", "")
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
    if moves >= FEWEST_CHANGES and not REVISED_SHARE * moves < falls < ADDED_SHARE * moves:
        return bool(falls >= ADDED_SHARE * moves)
    if moves < FEWEST_CHANGES and (latest(versions, additions=False).reported == versions.reported.max()).all():
        return False  # the last report repeats every day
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
    """A row for each ``place``, ``day`` and ``lag``, with the ``value`` of that day's new deaths as then known."""
    rows = pd.DataFrame(versions._asdict())
    if cumulative:
        rows["value"] = rows.groupby(["place", "reported"]).value.diff()
    if additions:  # a report that adds nothing to a day has no row for it, and still tells what was known
        waits = (rows.reported - rows.day).dt.days
        lags = np.append(np.unique(waits[waits.between(0, SETTLED_DAYS - 1)]), SETTLED_DAYS)
        added = rows.groupby(["place", "day", waits.clip(lags[0], SETTLED_DAYS).rename("lag")]).value.sum()
        known = added.unstack(fill_value=0).reindex(columns=lags, fill_value=0).cumsum(axis=1).stack()
        rows = known.rename("value").reset_index()
        return rows[rows.day + pd.to_timedelta(rows.lag, "D") <= versions.reported.max()]
    return rows.assign(lag=(rows.reported - rows.day).dt.days).dropna()


def learned_from(versions: Versions, names: list[str], *, additions: bool, cumulative: bool) -> Lateness:
    """The share reported by each lag, by the actuaries' chain ladder.

    From the longest lag down: the deaths known at a lag, over those known at the same days' next report,
    each of which is first scaled up by the share already found for its own lag. Each place's share is pulled
    toward that of all places, the more so the fewer its deaths.
    """
    known = _known_by_report(versions, additions=additions, cumulative=cumulative)
    following = known.groupby(["place", "day"])[["lag", "value"]].shift(-1)
    pairs = known.join(following.add_prefix("next_")).dropna()
    shares = np.ones((len(names), SETTLED_DAYS + 1))
    learned = False
    for lag, rows in reversed(list(pairs[pairs.lag.between(0, SETTLED_DAYS - 1)].groupby("lag"))):
        next_share = shares[rows.place, rows.next_lag.clip(upper=SETTLED_DAYS).astype(int)]
        so_far = np.bincount(rows.place, rows.value, len(names))
        final = np.bincount(rows.place, rows.next_value / next_share, len(names))
        if final.sum() >= FEWEST_DEATHS:
            everywhere = so_far.sum() / final.sum()
            own = (so_far + FEWEST_DEATHS * everywhere) / (np.maximum(final, 0) + FEWEST_DEATHS)
            shares[:, : lag + 1] = np.clip(own, np.finfo(float).eps, 1)[:, None]
            learned = True
    if not learned:
        return Lateness(evidence="the file reports each day several times")

    last = pd.DataFrame(versions._asdict()).groupby("place")[["day", "reported"]].max().reindex(range(len(names)))
    ages = (last.reported - last.day).dt.days.fillna(SETTLED_DAYS).clip(0, SETTLED_DAYS).astype(int)
    return Lateness(learned={name: share[age:] for name, share, age in zip(names, shares, ages, strict=True)})


def _provisional_in(texts: Iterable[str]) -> str | None:
    found = _PROVISIONAL.search(spelling.folded(" | ".join(texts)))
    return found[0] if found else None


def suspect_words(table: Table, file_name: str, dates: int | None, days: np.ndarray) -> str | None:
    """What in the file's name, headers or notes suggests that its last counts are still coming in.

    ``days`` are the dates of the table's rows, or of a wide table's columns.
    """
    last_day = days.max()
    if last_day < HISTORY_BEFORE:
        return None
    for column in _dated_columns(table):
        if column != dates and _says_as_of(table.headers[column]):
            taken = pd.Series(table.dates(column)).min()
            if taken >= last_day:  # or else each row is as of its own day, which makes it a log of reports
                has_settled = (taken - last_day).days >= SETTLED_DAYS  # whatever the file is called
                return None if has_settled else f"the file has a column {table.headers[column]!r}"
    if word := _provisional_in([file_name]):
        return f"the file's name says {word!r}"

    # Of the table itself, only the last rows count. A column headed "provisional" may deny it there.
    cells, texts = table.grid.cells, table.grid.texts
    last_rows = table if table.across else table.keeping(days == last_day)
    denied = {
        table.headers[column]
        for column in table.columns
        if all(spelling.folded(text) in SAYS_NO for text in texts[np.unique(last_rows.codes(column))])
    }
    notes = np.flatnonzero((cells > 0).sum(axis=1) <= 1)
    read = np.concatenate([np.arange(min(table.header_row + 1, len(cells))), notes, last_rows.rows])
    if word := _provisional_in(text for text in texts[np.unique(cells[read])] if text not in denied):
        return f"the file says {word!r}"
    if dates is not None:
        header = table.headers[dates]
        if words.has(header, f"{words.DEATHS}|{words.OCCURRENCE}") and not words.has(header, words.REPORTED):
            return f"deaths are listed by {header!r}, and the latest take time to be reported"
    return None
