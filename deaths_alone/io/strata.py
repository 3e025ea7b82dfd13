"""Tell a day's true parts, such as ages, from rows that count the same deaths again."""

import re
from itertools import combinations

import numpy as np
import pandas as pd

from deaths_alone.io import spelling, words
from deaths_alone.io.account import Account
from deaths_alone.io.entries import Entries
from sirdlib.errors import InputError, listed

AGREEING_DAYS, AGREEING_SHARE, CLOSE = 5, 0.9, 0.02  # on which a row must be that close to the sum of the others
MOST_UNKNOWN = 0.05  # the share of a total that its parts may lack, such as deaths of unknown sex
ALIKE = 0.75  # the ratio of two labels' deaths, above which they may be the same deaths
MOST_LABELS_TRIED, MOST_VERSIONS = 200, 6
_OF_WHICH = re.compile(r"\W*(?:of which|of whom|thereof|davon|darunter|dont|di cui)\b")
_AGE_RANGE = re.compile(r"\D*?(\d+) ?(?:(?:-|–|to|_) ?(\d+)|(\+|(?:years )?(?:and|or|&) (?:over|older|above)))\D*")
_AGE_FROM = re.compile(r"(?:y_ge|>=?|≥|over) ?(\d+)\D*")
_AGE_UNDER = re.compile(r"(?:aged? )?(?:<|y_lt|under|unter|less than|below|moins de) ?(\d+)\D*")


def _labels(entries: Entries, column: int) -> pd.Series:
    """Each entry's text in a column."""
    return pd.Series(entries.table.grid.texts[entries.table.codes(column)[entries.rows.row]])


def total_label(entries: Entries, column: int) -> str | None:
    """The label of the rows that already add up the others: by its words, or because its counts do."""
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
    """Two bands of age of which one lies inside the other, such as 0-17 and 5-14; or a band and a sex."""
    bands = {}
    for label in labels.unique()[:MOST_LABELS_TRIED]:
        if words.has(label, "months?|weeks?|days?"):  # of an infant's age
            continue
        if match := _AGE_FROM.fullmatch(spelling.folded(label)):
            bands[label] = int(match[1]), np.inf
        elif match := _AGE_RANGE.fullmatch(spelling.folded(label)):
            bands[label] = int(match[1]), int(match[2]) if match[2] else np.inf
        elif match := _AGE_UNDER.fullmatch(spelling.folded(label)):
            bands[label] = 0, int(match[1])
    for (one, (low, high)), (other, (other_low, other_high)) in combinations(bands.items(), 2):
        if max(low, other_low) < min(high, other_high):
            return one, other
    sexes = [label for label in labels.unique() if label and words.only(label, words.SEX)]
    return (next(iter(bands)), sexes[0]) if bands and sexes else None


def versions_of_one_count(entries: Entries, column: int) -> list[str]:
    """Labels such as "weighted" and "unweighted", or "by age" and "by sex", which may each hold all the deaths."""
    if words.has(entries.table.headers[column], words.STRATUM):
        return []
    sizes = entries.rows.value.groupby(_labels(entries, column)).sum().sort_values(ascending=False)
    if len(sizes) == 2 and (sizes.iloc[1] >= ALIKE * sizes.iloc[0] or words.has(sizes.index[0], words.RUNNING)):
        return list(sizes.index)
    if 2 < len(sizes) <= MOST_VERSIONS and sizes.iloc[-1] >= (1 - MOST_UNKNOWN) * sizes.iloc[0]:
        return list(sizes.index[:2])
    return [label for label in sizes.index[:2] if words.has(label, words.DEATHS)]


def _without_sub_parts(entries: Entries, column: int, account: Account) -> Entries:
    labels = _labels(entries, column)
    inside = [label for label in labels.unique() if _OF_WHICH.match(spelling.folded(label))]
    if not inside:
        return entries
    account.decisions.append(f"the rows of {listed(inside)} are part of others, so they are not added")
    return entries.having(entries.rows[~labels.isin(inside)])


def counted_once(entries: Entries, account: Account) -> Entries:
    """Where a day has a row for all ages, say, that row stands for the day's other ages."""
    for column in entries.strata:
        entries = _without_sub_parts(entries, column, account)
        header, rows = entries.table.headers[column], entries.rows
        if (label := total_label(entries, column)) is not None:
            is_total = _labels(entries, column) == label
            has_total = (is_total & rows.value.notna()).groupby([rows[key] for key in entries.keys]).transform("any")
            entries = entries.having(rows[is_total == has_total])
            account.decisions.append(
                f"a row whose {header!r} is {label!r} is a total, so its parts are not added to it"
            )
        if pair := _overlap(_labels(entries, column)):
            raise InputError(
                f"{pair[0]!r} and {pair[1]!r} in {header!r} overlap, so --sum would count some deaths twice; "
                "remove the rows of one"
            )
        if len(versions := versions_of_one_count(entries, column)) > 1:
            account.warnings.append(
                f"--sum adds up {listed(versions)} in {header!r}, which may count the same deaths. If they do, "
                "keep one with --where."
            )
    if entries.strata and (repeats := entries.rows.duplicated(["series", "day"]).sum()):
        account.warnings.append(f"{repeats:,} rows have the date and labels of an earlier one. They are added too.")
    return entries
