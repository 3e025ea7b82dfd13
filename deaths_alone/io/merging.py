"""Step 8: leave one entry for each place and day, by adding up its rows where that was asked for."""

from dataclasses import replace

import numpy as np
import pandas as pd

from deaths_alone.io import meaning, strata, words
from deaths_alone.io.account import Account, Doubt, Remedy
from deaths_alone.io.entries import Entries, as_days, first_in_each_place, without_places
from sirdlib.errors import InputError


def _several_rows(entries: Entries, entry: int) -> InputError:
    rows, table = entries.rows, entries.table
    keys = rows[entries.keys]
    twins = rows[(keys == keys.iloc[entry]).all(axis=1)]
    what = [entries.names[rows.place[entry]]] if len(entries.names) > 1 else []
    if not table.across:
        what.append(str(as_days(rows.day[entry])))
    first, second = np.sort(table.rows[twins.row])[:2] + 1
    problem = f"there are several rows for {' on '.join(what) or 'one place'} (rows {first} and {second})"
    return InputError(problem)


def _remedies(entries: Entries, repeats: int) -> list[Remedy]:
    table, add = entries.table, Remedy({"sum": True}, "if they are parts of one count")
    if not entries.strata:  # a stray repeat is a slip, and not a part
        return [add] if repeats > len(entries.rows) / 10 else []
    totals = {table.headers[column]: strata.total_label(entries, column) for column in entries.strata}
    if None not in totals.values():
        return [Remedy({"where": totals}, "for the rows that are totals"), Remedy({"sum": True})]
    unknown = {table.headers[c]: c for c in entries.strata if not words.has(table.headers[c], words.STRATUM)}
    add_the_rest = {"sum": True} if len(entries.strata) > 1 else {}
    choices = [
        Remedy({"where": {header: label}, **add_the_rest}, "if those rows hold all the deaths")
        for header, column in unknown.items()
        for label in strata.versions_of_one_count(entries, column)
    ]
    return [*choices[:2], add, *(Remedy({"location_column": header}, "to read each on its own") for header in unknown)]


def _without_repeats(entries: Entries, account: Account) -> Entries:
    repeated = entries.rows.duplicated(entries.keys)
    if not repeated.any():
        return entries
    places = first_in_each_place(entries, repeated)
    if entries.strata or len(places) > entries.rows.place.nunique() / 2:
        problem = str(_several_rows(entries, places.index[0]))
        if entries.strata:
            problem += f", which differ in {entries.table.listed(entries.strata)}"
        otherwise = "Keep one kind with --where" if entries.strata else "Remove the repeat, or add them up with --sum"
        raise Doubt(problem, _remedies(entries, repeated.sum()), otherwise)
    first_rows = entries.rows[entries.rows.place.isin(places)].groupby("place")
    faults = {}
    for place, rows in first_rows:
        own = entries.having(rows)
        faults[place] = _several_rows(own, int(own.rows.duplicated(own.keys).argmax()))
    return without_places(entries, faults, account)


def _are_totals(entries: Entries, account: Account) -> bool:
    rows = entries.rows
    if entries.table.options.line_list or "reported" in rows:
        return False
    if not rows.duplicated(["series", "day"]).any():
        return meaning.is_cumulative(entries.without_blanks(), account)
    if entries.table.options.cumulative or words.has(entries.header, words.RUNNING):
        raise InputError("running totals can be added up only if some column tells a day's rows apart")
    return False


def _steps_of_totals(entries: Entries) -> Entries:
    """Totals are added by their steps, so that a part without a row on some day does not drop out of the sum."""
    rows = entries.rows
    steps = rows.value.groupby(rows.series).ffill().fillna(0).groupby(rows.series).diff()
    return entries.having(rows.assign(value=steps.fillna(rows.value).where(rows.value.notna())))


def _warn_of_early_ends(entries: Entries, account: Account) -> None:
    ends = entries.rows.dropna(subset="value").groupby(["place", "series"]).day.max()
    early = ends[ends < ends.groupby("place").transform("max")]
    if len(early):
        account.warnings.append(
            f"{len(early):,} of the {len(ends):,} running totals that are added up end early, the first on "
            f"{as_days(early.min())}. Each is held at its last value, so the later sums may be too low."
        )


def _added_up(entries: Entries, account: Account) -> tuple[Entries, pd.DataFrame]:
    """The sums, and the rows that went into them."""
    totals = _are_totals(entries, account)
    over = f" over {entries.table.listed(entries.strata)}" if entries.strata else ""
    if entries.table.options.line_list:
        account.decisions.append("each row is one death, and a day without a row has none")
    elif totals:
        entries = strata.counted_once(_steps_of_totals(entries), account)
        _warn_of_early_ends(entries, account)
        account.decisions.append(f"totals are added up{over}")
    else:
        entries = strata.counted_once(entries, account)
        account.decisions.append(f"rows are added up{over}, and a day without a row has no deaths")

    rows, keys = entries.rows, entries.keys
    groups = rows.groupby(keys)
    blank = np.isnan(entries.values)
    if blank.any() and (hidden := int((groups.value.transform("count")[blank] > 0).sum())):
        account.warnings.append(f"{hidden:,} of the counts that are added up are missing, so the sums may be too low.")
    merged = groups[["row", "column"]].first().assign(value=groups.value.sum(min_count=1)).reset_index()
    merged["series"] = merged.groupby([key for key in keys if key != "day"]).ngroup()
    if totals:
        merged["value"] = merged.groupby("series").value.cumsum()
    undecided = "reported" in rows and not entries.table.options.line_list
    entries = entries.having(merged.sort_values(["series", "day"]))
    return replace(entries, cumulative=None if undecided else totals, absent_is_zero=not totals), rows


def one_a_day(entries: Entries, account: Account) -> tuple[Entries, pd.DataFrame]:
    """Or one for each of a day's successive reports, which the next step merges.

    Also returns the rows that give the populations: with ``--sum``, one for each part that was counted.
    """
    options = entries.table.options
    if options.sum or options.line_list:
        merged, counted = _added_up(entries, account)
    else:
        merged, counted = _without_repeats(entries, account), entries.rows
    return merged, counted.drop_duplicates("series", keep="last") if options.sum else counted.drop_duplicates("row")
