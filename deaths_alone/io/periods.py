"""Weeks and months written by their number or name, each of which is dated by its last day."""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from epiweeks import Week

from deaths_alone.io import spelling, words
from deaths_alone.io.account import Doubt, Remedy
from deaths_alone.io.options import ReadOptions

WEEK_SYSTEMS = {"iso": "ISO weeks, Monday to Sunday", "cdc": "the CDC's weeks, Sunday to Saturday"}
MONTHS_A_YEAR = 12

_YEAR = r"(?P<year>1[5-9]\d\d|2[01]\d\d)"
_NUMBER = r"(?P<number>0?[1-9]|[1-4]\d|5[0-3])"
_MARK = r"(?P<mark>w|wk|week|kw|se?|ew|m)"
_FORMS = [
    re.compile(rf"{_YEAR}(?:[-/._ ] ?|[-/._ ]? ?{_MARK} ?){_NUMBER}"),  # 2020-36, 2020-W36, 2020M03
    re.compile(rf"{_YEAR}(?P<number>0[1-9]|[1-4]\d|5[0-3])(?:\.0)?"),  # 202036
    re.compile(rf"(?:{_MARK} ?)?{_NUMBER}[-/._, ] ?{_YEAR}"),  # 36/2020, week 36 2020
    re.compile(rf"(?P<name>[a-z]{{3,}})\.?[-/, ]+{_YEAR}"),  # March 2020
    re.compile(rf"{_YEAR}[-/ ](?P<name>[a-z]{{3,}})\.?"),
]


class Numbered(NamedTuple):
    """A year and a number within it. ``unit`` is "week" or "month", if the text says which."""

    year: int
    number: int
    unit: str | None = None


class Ends(NamedTuple):
    """The last day of each period, their ``unit``, and a sentence on how that was decided."""

    days: np.ndarray
    unit: str
    decision: str


@spelling.remembered
def parse(text: str) -> Numbered | None:
    for form in _FORMS:
        if match := form.fullmatch(spelling.folded(text)):
            parts = match.groupdict()
            if "name" in parts:
                month = spelling.month_number(parts["name"])
                return Numbered(int(parts["year"]), month, "month") if month else None
            unit = {None: None, "m": "month"}.get(parts.get("mark"), "week")
            return Numbered(int(parts["year"]), int(parts["number"]), unit)
    return None


def is_period(text: str) -> bool:
    return parse(text) is not None


def is_year(text: str) -> bool:
    return bool(re.fullmatch(rf"(?:{_YEAR}|\d\d)(?:\.0)?", text))


def season_start(text: str) -> int | None:
    """The first year of "2018-19" or "2018/2019"."""
    match = re.fullmatch(rf"{_YEAR} ?[-/–] ?(?:\d\d)?(?P<next>\d\d)", text)
    return int(match["year"]) if match and (int(match["year"]) + 1) % 100 == int(match["next"]) else None


def month_ends(days: np.ndarray) -> np.ndarray:
    return (days.astype("datetime64[M]") + 1).astype("datetime64[D]") - 1


def _unit(periods: Sequence[Numbered], header: str, example: str, options: ReadOptions) -> str:
    stated = {period.unit for period in periods} - {None}
    if len(stated) == 1:
        return str(stated.pop())
    says_week, says_month = words.has(header, words.WEEK), words.has(header, words.MONTH)
    if says_week != says_month:
        return "week" if says_week else "month"
    if options.weeks or max(period.number for period in periods) > MONTHS_A_YEAR:
        return "week"
    if any(Numbered(year + 1, 1) in periods for year, number, _ in periods if number == MONTHS_A_YEAR):
        return "month"
    as_months = re.sub(r"\d\d?", "%m", re.sub(r"\d{4}", "%Y", example, count=1))
    raise Doubt(
        f"cannot tell whether {example!r} in {header!r} is a week or a month",
        [Remedy({"weeks": "iso"}, "for weeks"), Remedy({"date_format": as_months}, "for months")],
    )


def _week_end(period: Numbered | None, system: str) -> date | None:
    try:
        return Week(period.year, period.number, system).enddate() if period else None
    except ValueError:  # the 53rd week of a year that has 52
        return None


def _week_system(periods: Sequence[Numbered], header: str, options: ReadOptions) -> tuple[str, str]:
    """Which, and why."""
    if options.weeks:
        return options.weeks, "as asked"
    possible = [system for system in WEEK_SYSTEMS if all(_week_end(period, system) for period in periods)]
    if len(possible) == 1:
        return possible[0], "since only they have that year's 53rd"
    if words.has(header, words.CDC_WEEK):
        return "cdc", "by the header (--weeks iso chooses ISO's)"
    return "iso", "by default (--weeks cdc chooses the CDC's)"


def last_days(periods: Sequence[Numbered | None], header: str, example: str, options: ReadOptions) -> Ends:
    """NaT stands for None, and for a period that does not exist."""
    known = [period for period in periods if period]
    if _unit(known, header, example, options) == "month":
        firsts = [date(p.year, p.number, 1) if p and p.number <= MONTHS_A_YEAR else None for p in periods]
        return Ends(month_ends(np.array(firsts, "datetime64[D]")), "month", "months, each dated by its last day")
    system, why = _week_system(known, header, options)
    days = np.array([_week_end(period, system) for period in periods], "datetime64[D]")
    return Ends(days, "week", f"{WEEK_SYSTEMS[system]}, {why}")


def from_numbers(years: np.ndarray, numbers: np.ndarray, header: str, unit: str, options: ReadOptions) -> Ends:
    """The same for a column of years and one of weeks or months, in which NaN is unknown."""
    which, distinct = pd.factorize(100 * years + numbers, use_na_sentinel=False)
    periods = [Numbered(*divmod(int(both), 100), unit) if np.isfinite(both) else None for both in distinct]
    ends = last_days(periods, header, "", options)
    return ends._replace(days=ends.days[which])
