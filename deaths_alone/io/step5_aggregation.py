"""Step 5: leave one entry for each place and day, by adding up its strata and taking its latest vintage.

Cumulative and incident counts are added differently, so a sum asks step 6 for the count type early.
"""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from deaths_alone._flags import option, typed
from deaths_alone.io import _header_words as words
from deaths_alone.io import _parsing as parsing
from deaths_alone.io._log import AmbiguousInputError, ReadLog, Suggestion
from deaths_alone.io.step4_entries import Entries, as_days, first_in_each_place, without_places
from deaths_alone.io.step6_count_type import is_cumulative
from sirdlib.errors import InputError, listed

# Telling a day's true strata, such as ages, from rows that count the same deaths again.

AGREEING_DAYS, AGREEING_SHARE, CLOSE = 5, 0.9, 0.02  # on which a row must be that close to the sum of the others
MOST_UNKNOWN = 0.05  # the share of a total that its parts may lack, such as deaths of unknown sex
ALIKE = 0.75  # the ratio of two labels' deaths, above which they may be the same deaths
MOST_LABELS_TRIED, MOST_ALTERNATIVES = 200, 6
_OF_WHICH = re.compile(r"\W*(?:of which|of whom|thereof|davon|darunter|dont|di cui)\b")
_AGE_RANGE = re.compile(r"\D*?(\d+) ?(?:(?:-|–|to|_) ?(\d+)|(\+|(?:years )?(?:and|or|&) (?:over|older|above)))\D*")
_AGE_FROM = re.compile(r"(?:y_ge|>=?|≥|over) ?(\d+)\D*")
_AGE_UNDER = re.compile(r"(?:aged? )?(?:<|y_lt|under|unter|less than|below|moins de) ?(\d+)\D*")


def _labels(entries: Entries, column: int) -> pd.Series:
    """Return each entry's text in a column."""
    return pd.Series(entries.table.grid.texts[entries.table.codes(column)[entries.rows.row]])


def _total_label(entries: Entries, column: int) -> str | None:
    """Return the label of the rows that already add up the others, by its words or by its counts; or None."""
    labels = _labels(entries, column)
    distinct = list(labels.unique())
    for label in distinct:
        if words.says_everyone(label):
            return label
    if not 3 <= len(distinct) <= MOST_LABELS_TRIED:
        return None
    values = entries.rows.value
    largest = values.groupby(labels).sum().idxmax()
    sums = pd.DataFrame({"own": values.where(labels == largest), "rest": values.where(labels != largest)})
    sums = sums.groupby([entries.rows[key] for key in entries.keys]).sum()
    sums = sums[(sums.own > 0) | (sums.rest > 0)]
    excess = sums.own - sums.rest
    agrees = (excess.abs() <= CLOSE * sums.own) | ((excess > 0) & (excess.sum() <= MOST_UNKNOWN * sums.own.sum()))
    return largest if len(sums) >= AGREEING_DAYS and agrees.mean() >= AGREEING_SHARE else None


def _overlap(labels: pd.Series) -> tuple[str, str] | None:
    """Return two bands of age that overlap, such as 0-17 and 5-14, or a band and a sex; or None."""
    bands = {}
    for label in labels.unique()[:MOST_LABELS_TRIED]:
        if words.has(label, "months?|weeks?|days?"):  # of an infant's age
            continue
        if match := _AGE_FROM.fullmatch(parsing.folded(label)):
            bands[label] = int(match[1]), np.inf
        elif match := _AGE_RANGE.fullmatch(parsing.folded(label)):
            bands[label] = int(match[1]), int(match[2]) if match[2] else np.inf
        elif match := _AGE_UNDER.fullmatch(parsing.folded(label)):
            bands[label] = 0, int(match[1])
    for (one, (low, high)), (other, (other_low, other_high)) in combinations(bands.items(), 2):
        if max(low, other_low) < min(high, other_high):
            return one, other
    sexes = [label for label in labels.unique() if label and words.only(label, words.SEX)]
    return (next(iter(bands)), sexes[0]) if bands and sexes else None


def _alternative_labels(entries: Entries, column: int) -> list[str]:
    """Return the labels that may each hold all the deaths, such as "weighted" and "unweighted"."""
    if words.has(entries.table.headers[column], words.STRATUM):
        return []
    sizes = entries.rows.value.groupby(_labels(entries, column)).sum().sort_values(ascending=False)
    if len(sizes) == 2 and (sizes.iloc[1] >= ALIKE * sizes.iloc[0] or words.has(sizes.index[0], words.RUNNING)):
        return list(sizes.index)
    if 2 < len(sizes) <= MOST_ALTERNATIVES and sizes.iloc[-1] >= (1 - MOST_UNKNOWN) * sizes.iloc[0]:
        return list(sizes.index[:2])
    return [label for label in sizes.index[:2] if words.has(label, words.DEATHS)]


def _without_sub_parts(entries: Entries, column: int, log: ReadLog) -> Entries:
    labels = _labels(entries, column)
    inside = [label for label in labels.unique() if _OF_WHICH.match(parsing.folded(label))]
    if not inside:
        return entries
    log.decisions.append(f"the rows of {listed(inside)} are part of others, so they are not added")
    return entries.having(entries.rows[~labels.isin(inside)])


def _counted_once(entries: Entries, log: ReadLog) -> Entries:
    """Return the entries that count each death once. A day's row for all ages, say, replaces its other ages."""
    for column in entries.strata:
        entries = _without_sub_parts(entries, column, log)
        header, rows = entries.table.headers[column], entries.rows
        if (label := _total_label(entries, column)) is not None:
            is_total = _labels(entries, column) == label
            has_total = (is_total & rows.value.notna()).groupby([rows[key] for key in entries.keys]).transform("any")
            entries = entries.having(rows[is_total == has_total])
            log.decisions.append(f"a row whose {header!r} is {label!r} is a total, so its parts are not added to it")
        if pair := _overlap(_labels(entries, column)):
            raise InputError(
                f"{pair[0]!r} and {pair[1]!r} in {header!r} overlap, so {typed(sum=True)} would count some "
                "deaths twice; remove the rows of one"
            )
        if len(alternatives := _alternative_labels(entries, column)) > 1:
            log.warnings.append(
                f"{typed(sum=True)} adds up {listed(alternatives)} in {header!r}, which may count the same "
                f"deaths. If they do, keep one with {option('where')}."
            )
    if entries.strata and (repeats := entries.rows.duplicated(["series", "day"]).sum()):
        log.warnings.append(f"{repeats:,} rows have the date and labels of an earlier one. They are added too.")
    return entries


# Adding up a day's rows where that was asked for, and refusing them where it was not.


def _several_rows(entries: Entries, entry: int) -> InputError:
    rows, table = entries.rows, entries.table
    keys = rows[entries.keys]
    alike = rows[(keys == keys.iloc[entry]).all(axis=1)]
    what = [entries.names[rows.place[entry]]] if len(entries.names) > 1 else []
    if not table.across:
        what.append(str(as_days(rows.day[entry])))
    first, second = np.sort(table.rows[alike.row])[:2] + 1
    problem = f"there are several rows for {' on '.join(what) or 'one place'} (rows {first} and {second})"
    return InputError(problem)


def _suggestions_for_repeats(entries: Entries, repeats: int) -> list[Suggestion]:
    table, add = entries.table, Suggestion({"sum": True}, "if they are parts of one count")
    if not entries.strata:  # a stray repeat is a mistake, and not a part
        return [add] if repeats > len(entries.rows) / 10 else []
    totals = {table.headers[column]: _total_label(entries, column) for column in entries.strata}
    if None not in totals.values():
        return [Suggestion({"where": totals}, "for the rows that are totals"), Suggestion({"sum": True})]
    unknown = {table.headers[c]: c for c in entries.strata if not words.has(table.headers[c], words.STRATUM)}
    add_the_rest = {"sum": True} if len(entries.strata) > 1 else {}
    choices = [
        Suggestion({"where": {header: label}, **add_the_rest}, "if those rows hold all the deaths")
        for header, column in unknown.items()
        for label in _alternative_labels(entries, column)
    ]
    return [
        *choices[:2],
        add,
        *(Suggestion({"location_column": header}, "to read each on its own") for header in unknown),
    ]


def _without_repeats(entries: Entries, log: ReadLog) -> Entries:
    repeated = entries.rows.duplicated(entries.keys)
    if not repeated.any():
        return entries
    places = first_in_each_place(entries, repeated)
    if entries.strata or len(places) > entries.rows.place.nunique() / 2:
        problem = str(_several_rows(entries, places.index[0]))
        otherwise = f"Remove the repeat, or add them up with {typed(sum=True)}"
        if entries.strata:
            problem += f", which differ in {entries.table.listed(entries.strata)}"
            otherwise = f"Keep one kind with {option('where')}"
        raise AmbiguousInputError(problem, _suggestions_for_repeats(entries, repeated.sum()), otherwise)
    first_rows = entries.rows[entries.rows.place.isin(places)].groupby("place")
    problems = {}
    for place, rows in first_rows:
        own = entries.having(rows)
        problems[place] = _several_rows(own, int(own.rows.duplicated(own.keys).argmax()))
    return without_places(entries, problems, log)


def _parts_are_cumulative(entries: Entries, log: ReadLog) -> bool:
    rows = entries.rows
    if entries.table.options.line_list or "reported" in rows:
        return False
    if not rows.duplicated(["series", "day"]).any():
        return is_cumulative(entries.without_blanks(), log)
    if entries.table.options.cumulative or words.has(entries.header, words.RUNNING):
        raise InputError("running totals can be added up only if some column tells a day's rows apart")
    return False


def _steps_of_totals(entries: Entries) -> Entries:
    """Return running totals as their steps, so that a part without a row on some day stays in the sum."""
    rows = entries.rows
    steps = rows.value.groupby(rows.series).ffill().fillna(0).groupby(rows.series).diff()
    return entries.having(rows.assign(value=steps.fillna(rows.value).where(rows.value.notna())))


def _warn_of_early_ends(entries: Entries, log: ReadLog) -> None:
    ends = entries.rows.dropna(subset="value").groupby(["place", "series"]).day.max()
    early = ends[ends < ends.groupby("place").transform("max")]
    if len(early):
        log.warnings.append(
            f"{len(early):,} of the {len(ends):,} running totals that are added up end early, the first on "
            f"{as_days(early.min())}. Each is held at its last value, so the later sums may be too low."
        )


def _added_up(entries: Entries, log: ReadLog) -> tuple[Entries, pd.DataFrame]:
    """Return the sums, and the rows that went into them."""
    totals = _parts_are_cumulative(entries, log)
    over = f" over {entries.table.listed(entries.strata)}" if entries.strata else ""
    if entries.table.options.line_list:
        log.decisions.append("each row is one death, and a day without a row has none")
    elif totals:
        entries = _counted_once(_steps_of_totals(entries), log)
        _warn_of_early_ends(entries, log)
        log.decisions.append(f"totals are added up{over}")
    else:
        entries = _counted_once(entries, log)
        log.decisions.append(f"rows are added up{over}, and a day without a row has no deaths")

    rows, keys = entries.rows, entries.keys
    groups = rows.groupby(keys)
    blank = np.isnan(entries.values)
    if blank.any() and (hidden := int((groups.value.transform("count")[blank] > 0).sum())):
        log.warnings.append(f"{hidden:,} of the counts that are added up are missing, so the sums may be too low.")
    merged = groups[["row", "column"]].first().assign(value=groups.value.sum(min_count=1)).reset_index()
    merged["series"] = merged.groupby([key for key in keys if key != "day"]).ngroup()
    if totals:
        merged["value"] = merged.groupby("series").value.cumsum()
    undecided = "reported" in rows and not entries.table.options.line_list
    entries = entries.having(merged.sort_values(["series", "day"]))
    return replace(entries, cumulative=None if undecided else totals, absent_is_zero=not totals), rows


def one_a_day(entries: Entries, log: ReadLog) -> tuple[Entries, pd.DataFrame]:
    """Return one entry for each place, day and vintage; and the rows that give the populations.

    With the option ``sum``, there is one such row for each stratum that was counted.
    """
    options = entries.table.options
    if options.sum or options.line_list:
        merged, counted = _added_up(entries, log)
    else:
        merged, counted = _without_repeats(entries, log), entries.rows
    return merged, counted.drop_duplicates("series", keep="last") if options.sum else counted.drop_duplicates("row")


# Vintages: the successive reports of one day, which together are a reporting triangle.

FINAL_AFTER_DAYS = 60  # after which a day's count is taken as final
REVISED_SHARE, ADDED_SHARE = 0.25, 0.35  # of changes that are falls: at most, in counts so far; at least, in additions
FEWEST_CHANGES = 8  # that can tell those apart


def _are_additions(entries: Entries, rows: pd.DataFrame) -> bool:
    """Return whether each vintage holds only the deaths added to its day, and not that day's count so far.

    A count so far hardly ever falls from one vintage to the next. Additions soon dwindle.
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
    assert entries.dates.reported is not None
    header = entries.table.headers[entries.dates.reported]
    newest = entries.table.text(rows.row[rows.reported.idxmax()], entries.dates.reported)
    raise AmbiguousInputError(
        f"each day has several rows, by {header!r}, which could be additions to its count or that count so far",
        [Suggestion({"sum": True}, "for additions"), Suggestion({"where": {header: newest}}, "for the newest counts")],
    )


def latest_vintage(entries: Entries, log: ReadLog) -> tuple[Entries, pd.DataFrame | None]:
    """Return one entry for each place and day; and any reporting triangle, of each day's count so far by vintage."""
    if "reported" not in entries.rows or entries.dates.reported is None:
        return entries, None
    rows = entries.rows.dropna(subset="value").sort_values(["place", "day", "reported"])
    header = entries.table.headers[entries.dates.reported]
    if _are_additions(entries, rows):
        log.decisions.append(f"a day's rows are added up over {header!r}, and a day without a row has no deaths")
        rows = rows.assign(value=rows.groupby(["place", "day"]).value.cumsum())
        entries, triangle = replace(entries, cumulative=False, absent_is_zero=True), _at_every_lag(rows)
    else:
        log.decisions.append(f"each day's count is taken from its latest {header!r}")
        triangle = rows
    newest = rows.drop_duplicates(["place", "day"], keep="last").drop(columns="reported")
    return entries.having(newest.assign(series=newest.place)), triangle


def _at_every_lag(rows: pd.DataFrame) -> pd.DataFrame:
    """Return each day's count so far at every lag, since a vintage that adds nothing to a day has no row for it."""
    waits = (rows.reported - rows.day).rename("lag")
    lags = np.union1d(waits[waits < FINAL_AFTER_DAYS], [FINAL_AFTER_DAYS])
    known = rows.groupby(["place", "day", waits.clip(upper=FINAL_AFTER_DAYS)]).value.last().unstack()
    known = (
        known.reindex(columns=pd.Index(lags, name="lag")).ffill(axis=1).fillna(0).stack().rename("value").reset_index()
    )
    known["reported"] = known.day + known.lag
    return known[known.reported <= rows.reported.max()]
