"""Step 9: where each day is reported several times, keep what is known of it now, and learn how long reports take."""

from dataclasses import replace

import numpy as np
import pandas as pd

from deaths_alone.io.account import Account, Doubt, Remedy
from deaths_alone.io.entries import Entries
from deaths_alone.quality.truncation import Truncation

SETTLED_DAYS = 60  # after which a day's count is taken as final
FEWEST_DEATHS = 20  # from which the share reported at one lag is learned; a place with that many is half its own guide
REVISED_SHARE, ADDED_SHARE = 0.25, 0.35  # of changes that are falls: at most, in counts so far; at least, in additions
FEWEST_CHANGES = 8  # that can tell those apart


def _are_additions(entries: Entries, rows: pd.DataFrame) -> bool:
    """Whether each version holds only the deaths added to its day, and not that day's count so far.

    A count so far hardly ever falls from one version to the next. Additions soon dwindle.
    """
    options, by_day = entries.table.options, rows.groupby(["place", "day"])
    if options.line_list:
        return True
    steps = by_day.value.diff().dropna()
    falls, moves = (steps < 0).sum(), (steps != 0).sum()
    if moves >= FEWEST_CHANGES and not REVISED_SHARE * moves < falls < ADDED_SHARE * moves:
        return bool(falls >= ADDED_SHARE * moves)
    if moves < FEWEST_CHANGES and (by_day.reported.max() == rows.reported.max()).all():
        return False  # the last report repeats every day
    if options.sum:
        return True
    assert entries.dating.reported is not None
    header = entries.table.headers[entries.dating.reported]
    newest = entries.table.text(rows.row[rows.reported.idxmax()], entries.dating.reported)
    raise Doubt(
        f"each day has several rows, by {header!r}, which could be additions to its count or that count so far",
        [Remedy({"sum": True}, "for additions"), Remedy({"where": {header: newest}}, "for the newest counts")],
    )


def latest(entries: Entries, account: Account) -> tuple[Entries, pd.DataFrame | None]:
    """One entry for each place and day; and its versions, each as that day's count so far, if there were any."""
    if "reported" not in entries.rows or entries.dating.reported is None:
        return entries, None
    rows = entries.rows.dropna(subset="value").sort_values(["place", "day", "reported"])
    header = entries.table.headers[entries.dating.reported]
    if _are_additions(entries, rows):
        account.decisions.append(f"a day's rows are added up over {header!r}, and a day without a row has no deaths")
        rows = rows.assign(value=rows.groupby(["place", "day"]).value.cumsum())
        entries, versions = replace(entries, cumulative=False, absent_is_zero=True), _at_every_lag(rows)
    else:
        account.decisions.append(f"each day's count is taken from its latest {header!r}")
        versions = rows
    newest = rows.drop_duplicates(["place", "day"], keep="last").drop(columns="reported")
    return entries.having(newest.assign(series=newest.place)), versions


def _at_every_lag(rows: pd.DataFrame) -> pd.DataFrame:
    """A report that adds nothing to a day has no row for it, and still tells what was then known."""
    waits = (rows.reported - rows.day).rename("lag")
    lags = np.union1d(waits[waits < SETTLED_DAYS], [SETTLED_DAYS])
    known = rows.groupby(["place", "day", waits.clip(upper=SETTLED_DAYS)]).value.last().unstack()
    known = (
        known.reindex(columns=pd.Index(lags, name="lag")).ffill(axis=1).fillna(0).stack().rename("value").reset_index()
    )
    known["reported"] = known.day + known.lag
    return known[known.reported <= rows.reported.max()]


def learned_from(versions: pd.DataFrame, entries: Entries) -> Truncation:
    """The share reported by each lag, by the actuaries' chain ladder.

    From the longest lag down: the deaths known at a lag, over those known at the same days' next report,
    each of which is first scaled up by the share already found for its own lag. Each place's share is pulled
    toward that of all places, the more so the fewer its deaths.
    """
    known = versions[["place", "day", "reported", "value"]].assign(lag=versions.reported - versions.day)
    if entries.cumulative:
        known["value"] = known.groupby(["place", "reported"]).value.diff()
    following = known.groupby(["place", "day"])[["lag", "value"]].shift(-1)
    pairs = known.join(following.add_prefix("next_")).dropna()
    count = len(entries.names)
    shares, learned = np.ones((count, SETTLED_DAYS + 1)), False
    for lag, rows in reversed(list(pairs[pairs.lag < SETTLED_DAYS].groupby("lag"))):
        next_share = shares[rows.place, rows.next_lag.clip(upper=SETTLED_DAYS).astype(int)]
        so_far = np.bincount(rows.place, rows.value, count)
        final = np.bincount(rows.place, rows.next_value / next_share, count)
        if final.sum() >= FEWEST_DEATHS:
            everywhere = so_far.sum() / final.sum()
            own = (so_far + FEWEST_DEATHS * everywhere) / (np.maximum(final, 0) + FEWEST_DEATHS)
            shares[:, : lag + 1] = np.clip(own, np.finfo(float).eps, 1)[:, None]
            learned = True
    if not learned:
        return Truncation(evidence="the file reports each day several times")

    last = known.groupby("place")[["day", "reported"]].max().reindex(range(count))
    if entries.absent_is_zero:  # then every place runs to the file's last day
        last["day"], last["reported"] = known.day.max(), known.reported.max()
    ages = (last.reported - last.day).fillna(SETTLED_DAYS).clip(0, SETTLED_DAYS).astype(int)
    return Truncation(learned={name: share[age:] for name, share, age in zip(entries.names, shares, ages, strict=True)})
