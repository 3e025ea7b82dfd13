"""Dates and numbers as people write them. A spelling is settled for a whole column, never cell by cell."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, datetime, timedelta

import numpy as np

from sirdlib.app.shell import quoted
from sirdlib.errors import InputError

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "--", "–", "—", ".", "..", "...", "?"}
_NUMBER = re.compile(r"[-+]?(?:\d[\d,.' ]*|[.,]\d+)(?:e[-+]?\d+)?")
_GROUPED = r"[1-9]\d{0,2}(?:(?:X\d{3})+|(?:X\d\d)+X\d{3})"  # 1,234,567 or India's 12,34,567
_WRITTEN = {
    mark: re.compile(rf"[-+]?(?:\d*|{_GROUPED.replace('X', f'[{other} ]')})(?:[{mark}]\d*)?(?:e[-+]?\d+)?")
    for mark, other in (".,", ",.")
}
# How each month begins in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|ene|gen fe[bv] ma[ae]?r|mrz|mrt a[pbv]r ma[iyg]|mei jun|juin|giu "
    "jul|juil|lug aug|aou|ago se[pt] o[ckut]t nov d[ei][cz]"
)
_TIME = re.compile(r"(?:t|,? +(?:at )?)\d{1,2}:\d\d.*$")
_EXCEL_ORIGIN = date(1899, 12, 30)


def folded(text: str) -> str:
    """Without case, accents, width or spare spaces: the form in which words are compared."""
    if not text.isascii():
        bare = (char for char in unicodedata.normalize("NFKD", text) if not "\u0300" <= char <= "\u036f")
        text = unicodedata.normalize("NFC", "".join(bare)).replace("−", "-").replace("’", "'")
    return " ".join(text.casefold().split())


def is_missing(text: str) -> bool:
    return folded(text) in _MISSING


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(folded(text)))


def numbers(texts: Sequence[str], decimal: str | None, likely: str) -> np.ndarray:
    """The values, with NaN for a missing one and infinity for text that is no number.

    Without ``decimal``, the mark is the one that reads the most cells. If both read them all, "1.234"
    beside "987" is taken as grouped, and with nothing beside it as having the ``likely`` mark.
    """
    cleaned = [folded(text).replace("'", " ") for text in texts]
    marked = [text for text in cleaned if not text.isdecimal() and _NUMBER.fullmatch(text)]
    if decimal is None:
        fits = {mark: sum(bool(form.fullmatch(text)) for text in marked) for mark, form in _WRITTEN.items()}
        decimal = max((likely, *fits), key=fits.__getitem__)
        used = {mark for mark in fits if any(mark in text for text in marked)}
        if len(set(fits.values())) == len(used) == 1:
            if all(text.endswith("000") for text in marked) and len(marked) > 5:
                decimal = used.pop()
            elif any(text.isdecimal() and int(text) for text in cleaned):
                decimal = (set(fits) - used).pop()
    plain = str.maketrans({".": "", ",": "", " ": "", decimal: "."})

    def value(text: str) -> float:
        if text.isdecimal():
            return float(text)
        if _NUMBER.fullmatch(text) and _WRITTEN[decimal].fullmatch(text):
            return float(text.translate(plain))
        return np.nan if text in _MISSING else np.inf

    return np.array([value(text) for text in cleaned], dtype=float)


def _day(year: str, month: str | int, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        found = date(int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900), int(month), int(day))
    except ValueError:
        return None
    return found if 1700 < found.year < 2200 else None


def date_readings(text: str, date_format: str | None = None, *, serial: bool = False) -> dict[str, date]:
    """The days that a text could mean, by order: "dmy", "mdy", "ymd", or "any" where it is plain."""
    text = folded(text)
    untimed = _TIME.sub("", text).removesuffix(".0").removesuffix(".")
    if re.fullmatch(r"[12]\d([,. ']\d{3}){2}|[12][.,]\d+e\+?0?7", untimed):  # yyyymmdd, formatted as a number
        untimed = re.sub(r"e.*|\D", "", untimed).ljust(8, "0")[:8]
    found: dict[str, date | None] = {}
    if date_format:
        for attempt in (text, untimed):
            try:
                return {"any": datetime.strptime(attempt, date_format).date()}
            except (ValueError, re.error):
                continue
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", untimed) or re.fullmatch(
        r"x?(\d{4}) ?[-/._年년 ] ?(\d\d?) ?[-/._月월 ] ?(\d\d?) ?[日일]?", untimed
    ):
        found["any"] = None if date_format and "-" not in untimed else _day(*match.groups())
    elif date_format:
        return {}
    elif match := re.fullmatch(r"(?:x|[a-z]+,? )?(\d\d?)[-/._ ] ?(\d\d?)[-/._ ] ?(\d{2,4})", untimed):
        a, b, c = match.groups()
        found = {"dmy": _day(c, b, a), "mdy": _day(c, a, b), "ymd": _day(a, b, c)}
    elif match := re.fullmatch(r"((?:19|20)\d\d)-?w(0[1-9]|[1-4]\d|5[0-3])", untimed):
        found["any"] = date.fromisocalendar(int(match[1]), 1, 7) + timedelta(weeks=int(match[2]) - 1)
    elif serial and re.fullmatch(r"[2-6]\d{4}(?:[.,]\d+)?", untimed):
        found["any"] = _EXCEL_ORIGIN + timedelta(int(untimed[:5]))
    elif len(untimed) < 40 and len(digits := re.findall(r"\d+", untimed)) == 2:
        words = re.findall(r"[a-z]{3,}", untimed)
        months = [n for word in words[-1:] for n, start in enumerate(_MONTHS.split(), 1) if re.match(start, word)]
        if months and len(words) <= 2:
            day, year = digits[::-1] if len(digits[0]) == 4 else digits
            found["any"] = _day(year, months[0], day)
    return {order: day for order, day in found.items() if day}


def dates(texts: Sequence[str], date_format: str | None) -> np.ndarray:
    """The days, with NaT for text that is no date."""
    readings = [date_readings(text, date_format, serial=True) for text in texts]
    by_order = {
        order: np.array([reading.get("any") or reading.get(order) for reading in readings], "datetime64[D]")
        for order in ("dmy", "mdy", "ymd")
    }
    read = {order: days[~np.isnat(days)] for order, days in by_order.items()}
    most = max(map(len, read.values()))
    orders = [order for order, days in read.items() if len(days) == most]
    if most and "ymd" in orders and len(orders) > 1:  # years have two digits: keep them where they change least
        first_is_year = np.ptp(read["ymd"]) < min(np.ptp(read[order]) for order in orders[:-1])
        orders = orders[-1:] if first_is_year else orders[:-1]
    if len(orders) > 1 and not np.array_equal(read["dmy"], read["mdy"]):
        example = next(text for text, days in zip(texts, readings, strict=True) if days.get("dmy") != days.get("mdy"))
        day_first = re.sub(r"\d+(\D+)\d+(\D+)(\d+).*", lambda m: f"%d{m[1]}%m{m[2]}%{'yY'[len(m[3]) > 2]}", example)
        month_first = re.sub("%d(.*)%m", r"%m\1%d", day_first)
        raise InputError(
            f"cannot tell whether the day or the month comes first in dates such as {example!r}; "
            f"give --date-format {quoted(day_first)} or --date-format {quoted(month_first)}"
        )
    return by_order[orders[0]]
