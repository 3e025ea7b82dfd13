"""Numbers, dates, weeks and months as people write them. A spelling is chosen for a whole column, never for a cell.

pandas' parsers are not used for this, since they guess where a column could be read in two ways.
"""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from deaths_alone._flags import option
from deaths_alone.io._log import AmbiguousInputError, Suggestion
from sirdlib.errors import InputError

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "--", "–", "—", ".", "..", "...", "?"}
_NO_DATE = re.compile(r"9999-?(?:99-?99|12-?31)|0000-00-00|\d{4}-?w99")  # for the living, or an unknown week
_NUMBER = re.compile(r"[-+]?(?:\d[\d,.' ]*|[.,]\d+)(?:e[-+]?\d+)?")
_GROUPED = r"[1-9]\d{0,2}(?:(?:X\d{3})+|(?:X\d\d)+X\d{3})"  # 1,234,567 or India's 12,34,567
# By decimal mark, the numbers that can be written with it.
_WRITTEN = {
    mark: re.compile(rf"[-+]?(?:\d*|{_GROUPED.replace('X', f'[{other} ]')})(?:[{mark}]\d*)?(?:e[-+]?\d+)?")
    for mark, other in (".,", ",.")
}
_SEVENTHS = ("000", "143", "286", "429", "571", "714", "857")  # how a mean of seven days ends
FEWEST_TELLING = 6  # numbers that all end so

# How each month begins in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = [
    "jan|ene|gen",
    "fe[bv]",
    "ma[ae]?r|mrz|mrt",
    "a[pbv]r",
    "ma[iyg]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "se[pt]",
    "o[ckut]t",
    "nov",
    "d[ei][cz]",
]
_TIME = re.compile(r"(?:t|,? +(?:at )?)\d{1,2}:\d\d.*$")
_AS_A_NUMBER = re.compile(r"[12]\d([,. ']\d{3}){2}|[12][.,]\d+e\+?0?7")  # yyyymmdd, after a spreadsheet formatted it
_COMPACT = re.compile(r"(1[7-9]\d\d|2[01]\d\d)(\d\d)(\d\d)")
_YEAR_FIRST = re.compile(r"x?(\d{4}) ?[-/._年년 ] ?(\d\d?) ?[-/._月월 ] ?(\d\d?) ?[日일]?")
_ANY_ORDER = re.compile(r"(?:x|[a-z]+,? )?(\d\d?)[-/._ ] ?(\d\d?)[-/._ ] ?(\d{2,4})")
_ISO_WEEK = re.compile(r"((?:19|20)\d\d)-?w(0[1-9]|[1-4]\d|5[0-3])")
_RANGE = re.compile(r"(.{6,}?) (?:to|-|–|bis|au) (.{6,})")
_SERIAL = re.compile(r"[2-6]\d{4}(?:[.,]\d+)?")  # a spreadsheet's day number, from 1954 to 2091
_SERIAL_ORIGIN = date(1899, 12, 30)
_DAYS_TO_EPOCH = {1900: 0, 1904: 1462, 1960: 21916}  # where Excel, old Excel for the Mac and Stata count from
_NUMPY_ORIGIN = date(1970, 1, 1)
YEARS = range(1500, 2200)

# For functions of one text. Several steps ask of the same cells, and so does each suggestion that is tried.
cached = lru_cache(maxsize=10_000)


def folded(text: str) -> str:
    """Return the text without case, accents, width or spare spaces: the form in which words are compared."""
    if not text.isascii():
        bare = (char for char in unicodedata.normalize("NFKD", text) if not "\u0300" <= char <= "\u036f")
        text = unicodedata.normalize("NFC", "".join(bare)).replace("−", "-").replace("’", "'")
    return " ".join(text.casefold().split())


@cached
def is_missing(text: str) -> bool:
    """Return whether a text is blank, or is a usual way to write that a value or a date is unknown."""
    text = folded(text)
    return text in _MISSING or bool(_NO_DATE.fullmatch(text))


@cached
def is_number(text: str) -> bool:
    """Return whether a text looks like a number, with either decimal mark."""
    return bool(_NUMBER.fullmatch(folded(text)))


def _with_decimal_mark(texts: Sequence[str], decimal: str) -> np.ndarray:
    plain = str.maketrans({".": "", ",": "", " ": "", decimal: "."})

    def value(text: str) -> float:
        if text.isdecimal():
            return float(text)
        if _NUMBER.fullmatch(text) and _WRITTEN[decimal].fullmatch(text):
            return float(text.translate(plain))
        return np.nan if text in _MISSING else np.inf

    return np.array([value(text) for text in texts], dtype=float)


def _roughness(values: np.ndarray) -> float:
    return float(np.abs(np.diff(np.log(values[np.isfinite(values) & (values > 0)]))).sum())


def _decimal_mark(texts: Sequence[str], likely: str) -> str:
    """Return the decimal mark that reads the most cells.

    Both can read "1.234". Its neighbours then decide: after 987 it is a thousand, and between 1 and 2 it is not.
    Without such neighbours it has the ``likely`` mark.
    """
    marked = [text for text in texts if not text.isdecimal() and _NUMBER.fullmatch(text)]
    fits = {mark: sum(bool(form.fullmatch(text)) for text in marked) for mark, form in _WRITTEN.items()}
    used = [mark for mark in fits if any(mark in text for text in marked)]
    if fits["."] != fits[","] or len(used) != 1:
        return max((likely, *fits), key=fits.__getitem__)
    if len(marked) >= FEWEST_TELLING and all(text.endswith(_SEVENTHS) for text in marked):
        return used[0]
    if any(text.isdecimal() and int(text) for text in texts):
        return min((likely, *fits), key=lambda mark: _roughness(_with_decimal_mark(texts, mark)))
    return likely


def parse_numbers(texts: Sequence[str], decimal: str | None, likely: str) -> np.ndarray:
    """Return the values of texts in their order, with NaN for a missing one and infinity for one that is no number."""
    cleaned = [folded(text).replace("'", " ") for text in texts]
    return _with_decimal_mark(cleaned, decimal or _decimal_mark(cleaned, likely))


def month_number(word: str) -> int | None:
    """Return the number, from 1 to 12, of the month that a folded word names, or None."""
    return next((number for number, start in enumerate(_MONTHS, 1) if re.match(start, word)), None)


def full_years(two_digits: np.ndarray, century: int | None) -> np.ndarray:
    """Return the years in the given century, running on from 99 to 00; or else the latest, up to next year."""
    if century is None:
        return np.where(2000 + two_digits <= date.today().year + 1, 2000, 1900) + two_digits
    runs_on = np.nanmin(two_digits) < 25 and np.nanmax(two_digits) > 75
    return century + two_digits + np.where(runs_on & (two_digits < 50), 100, 0)


@cached
def lacks_century(text: str) -> bool:
    """Return whether a text that is a date has only two digits for its year."""
    return not re.search(r"\d{4}", _TIME.sub("", folded(text))) and not _AS_A_NUMBER.fullmatch(folded(text))


def _day(year: str, month: str | int, day: str) -> date | None:
    """Return the date, or None if there is no such day. A year of two digits is put in the 2000s for now."""
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        found = date(int(year) if len(year) == 4 else 2000 + int(year), int(month), int(day))
    except ValueError:
        return None
    return found if found.year in YEARS else None


def _by_format(texts: Sequence[str], date_format: str) -> date | None:
    for text in texts:
        try:
            return datetime.strptime(text, date_format).date()
        except (ValueError, re.error):
            continue
    return None


def _with_month_name(text: str) -> date | None:
    digits, names = re.findall(r"\d+", text), re.findall(r"[a-z]{3,}", text)
    if len(text) >= 40 or len(digits) != 2 or not 1 <= len(names) <= 2 or not (month := month_number(names[-1])):
        return None
    day, year = digits[::-1] if len(digits[0]) == 4 else digits
    return _day(year, month, day)


def _plain_day(text: str, serial: bool) -> date | None:
    """Return the day of a text whose order is unambiguous, or None. With ``serial``, it may be a day's number."""
    if match := _COMPACT.fullmatch(text) or _YEAR_FIRST.fullmatch(text):
        return _day(*match.groups())
    if match := _ISO_WEEK.fullmatch(text):
        return date.fromisocalendar(int(match[1]), 1, 7) + timedelta(weeks=int(match[2]) - 1)
    if serial and _SERIAL.fullmatch(text):
        return _SERIAL_ORIGIN + timedelta(int(text[:5]))
    return _with_month_name(text)


@cached
def date_readings(text: str, date_format: str | None = None, *, serial: bool = False) -> dict[str, date]:
    """Return the days that a text could mean, by order: "dmy", "mdy", "ymd", or "any" where it is plain."""
    text = folded(text)
    if (ends := _RANGE.fullmatch(text)) and not date_format and date_readings(ends[1]):
        text = ends[2]  # a period is dated by its last day
    untimed = _TIME.sub("", text).removesuffix(".0").removesuffix(".")
    if _AS_A_NUMBER.fullmatch(untimed):
        untimed = re.sub(r"e.*|\D", "", untimed).ljust(8, "0")[:8]
    found: dict[str, date | None]
    if date_format:  # a workbook's own dates arrive as 2020-03-01, whatever the format of its text ones
        is_iso = "-" in untimed and _YEAR_FIRST.fullmatch(untimed)
        found = {"any": _by_format([text, untimed], date_format) or (_plain_day(untimed, False) if is_iso else None)}
    elif match := _ANY_ORDER.fullmatch(untimed):
        first, second, third = match.groups()
        found = {
            "dmy": _day(third, second, first),
            "mdy": _day(third, first, second),
            "ymd": _day(first, second, third),
        }
    else:
        found = {"any": _plain_day(untimed, serial)}
    return {order: day for order, day in found.items() if day}


def _day_or_month_first(texts: Sequence[str], readings: list[dict[str, date]]) -> AmbiguousInputError:
    example = next(text for text, days in zip(texts, readings, strict=True) if days.get("dmy") != days.get("mdy"))
    before, one, other, year = re.findall(r"^(\D*)\d+(\D+)\d+(\D+)(\d+)", example)[0]
    prefix = before if len(before) <= 1 else "%a, " if "," in before else "%a "
    year_code = "%Y" if len(year) > 2 else "%y"
    return AmbiguousInputError(
        f"cannot tell whether the day or the month comes first in dates such as {example!r}",
        [
            Suggestion({"date_format": f"{prefix}{a}{one}{b}{other}{year_code}"})
            for a, b in (("%d", "%m"), ("%m", "%d"))
        ],
        f"Give {option('date_format')}",
    )


def _as_array(days: Sequence[date | None]) -> np.ndarray:
    """Return the days as an array, with NaT for None. NumPy takes their numbers many times faster than dates."""
    return np.array([day and (day - _NUMPY_ORIGIN).days for day in days], "datetime64[D]")


def _in_one_order(texts: Sequence[str], readings: list[dict[str, date]]) -> np.ndarray:
    """Return the days by the order of day, month and year that reads the most texts, or raise if two orders tie."""
    by_order = {
        order: _as_array([reading.get("any") or reading.get(order) for reading in readings])
        for order in ("dmy", "mdy", "ymd")
    }
    read = {order: days[~np.isnat(days)] for order, days in by_order.items()}
    most = max(map(len, read.values()))
    orders = [order for order, days in read.items() if len(days) == most]
    if most and "ymd" in orders and len(orders) > 1:  # years have two digits: take them to be where they change least
        orders.remove("ymd")
        if np.ptp(read["ymd"]) < min(np.ptp(read[order]) for order in orders):
            orders = ["ymd"]
    if len(orders) > 1 and not np.array_equal(read["dmy"], read["mdy"]):
        raise _day_or_month_first(texts, readings)
    return by_order[orders[0]]


def epoch_of(texts: Sequence[str], of_format: int) -> int:
    """Return the year from which these texts number their days: that of the file's format, or else 1900.

    A Stata file may hold numbers that came from Excel. Counted from 1960, they would lie in the future.
    """
    if of_format == 1900 or not (numbers := [int(text[:5]) for text in texts if _SERIAL.fullmatch(text)]):
        return 1900
    is_future = of_format == 1960 and min(numbers) > (date.today() - date(1960, 1, 1)).days
    return 1900 if is_future else of_format


def parse_dates(
    texts: Sequence[str], date_format: str | None, century: int | None = None, *, epoch: int = 1900
) -> np.ndarray:
    """Return the day of each text, with NaT for one that is no date."""
    days = _in_one_order(texts, [date_readings(text, date_format, serial=True) for text in texts])
    if (epoch := epoch_of(texts, epoch)) != 1900:
        days[np.array([bool(_SERIAL.fullmatch(text)) for text in texts], dtype=bool)] += _DAYS_TO_EPOCH[epoch]
    dated = np.flatnonzero(~np.isnat(days)).tolist()
    short = [position for position in dated if lacks_century(texts[position])]
    if short:
        found = days[short].tolist()
        years = full_years(np.array([day.year % 100 for day in found]), century)
        try:
            days[short] = [day.replace(year=year) for day, year in zip(found, years, strict=True)]
        except ValueError:
            raise InputError(
                f"the dates hold a 29 February that their century lacks; check {option('century')}"
            ) from None
    return days


# Weeks and months, written by their number or name.

_FULL_YEAR = r"(?P<year>1[5-9]\d\d|2[01]\d\d)"
_PERIOD_NUMBER = r"(?P<number>0?[1-9]|[1-4]\d|5[0-3])"
_PERIOD_MARK = r"(?P<mark>w|wk|week|kw|se?|ew|m)"
_PERIOD_FORMS = [
    re.compile(rf"{_FULL_YEAR}(?:[-/._ ] ?|[-/._ ]? ?{_PERIOD_MARK} ?){_PERIOD_NUMBER}"),  # 2020-36, 2020-W36, 2020M03
    re.compile(rf"{_FULL_YEAR}(?P<number>0[1-9]|[1-4]\d|5[0-3])(?:\.0)?"),  # 202036
    re.compile(rf"(?:{_PERIOD_MARK} ?)?{_PERIOD_NUMBER}[-/._, ] ?{_FULL_YEAR}"),  # 36/2020, week 36 2020
    re.compile(rf"(?P<name>[a-z]{{3,}})\.?[-/, ]+{_FULL_YEAR}"),  # March 2020
    re.compile(rf"{_FULL_YEAR}[-/ ](?P<name>[a-z]{{3,}})\.?"),
]


class Period(NamedTuple):
    """A year and a number within it. ``unit`` is "week" or "month", if the text says which."""

    year: int
    number: int
    unit: str | None = None


@cached
def parse_period(text: str) -> Period | None:
    """Return the week or month that a text such as "2020-W36" or "March 2020" names, or None."""
    for form in _PERIOD_FORMS:
        if match := form.fullmatch(folded(text)):
            parts = match.groupdict()
            if "name" in parts:
                month = month_number(parts["name"])
                return Period(int(parts["year"]), month, "month") if month else None
            unit = {None: None, "m": "month"}.get(parts.get("mark"), "week")
            return Period(int(parts["year"]), int(parts["number"]), unit)
    return None


def is_period(text: str) -> bool:
    """Return whether a text names a week or a month of some year."""
    return parse_period(text) is not None


def is_year(text: str) -> bool:
    """Return whether a text could be a year, of two digits or four."""
    return bool(re.fullmatch(rf"(?:{_FULL_YEAR}|\d\d)(?:\.0)?", text))


def season_start(text: str) -> int | None:
    """Return the first year of a season such as "2018-19" or "2018/2019", or None."""
    match = re.fullmatch(rf"{_FULL_YEAR} ?[-/–] ?(?:\d\d)?(?P<next>\d\d)", text)
    return int(match["year"]) if match and (int(match["year"]) + 1) % 100 == int(match["next"]) else None


def month_ends(days: np.ndarray) -> np.ndarray:
    """Return the last day of each day's month."""
    return (days.astype("datetime64[M]") + 1).astype("datetime64[D]") - 1
