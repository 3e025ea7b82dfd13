"""Bytes to text. A table has too few letters for charset-normalizer to go by alone, so the usual cases come first."""

import codecs
import re

from sirdlib.errors import InputError

_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Code pages for other scripts, each with the bytes that its everyday text is made of.
_SCRIPTS = {
    "cp932": rb"(?:[\x81-\x83\x88-\x9f][\x40-\xfc]|[^\x80-\xff])*",
    "cp949": rb"(?:[\xb0-\xc8][\xa1-\xfe]|[^\x80-\xff])*",
    "cp1251": rb"(?:[\xa8\xb2\xc0-\xdf]?[\xb3\xb8\xba\xbf\xe0-\xff]++|[\xc0-\xdf](?![\x80-\xff])|[^\x80-\xff])*",
    "gbk": rb"(?:[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]|[^\x80-\xff])*",
}
_RARER = ["big5", "cp874", "cp1250", "cp1252", "cp1253", "cp1255", "cp1256"]

codecs.register_error(
    "sirdlib-windows",
    lambda error: (error.object[error.start : error.end].decode("cp1252", "replace"), error.end),  # type: ignore[attr-defined]
)


def _code_page(raw: bytes) -> str:
    """A guess. In Latin scripts, bytes above ASCII come singly; in others, they come in runs."""
    words = dict.fromkeys(re.findall(rb'[^,;\t\r\n"\x80-\xff]{0,20}[\x80-\xff][^,;\t\r\n"]*', raw[:2_000_000]))
    sample = b" ".join(list(words)[:500])
    high_bytes, letters = len(re.findall(rb"[\x80-\xff]", sample)), len(re.findall(rb"[A-Za-z]", sample))
    if high_bytes <= letters and not re.search(rb"[\x80-\xff]{4}", sample):
        # These are letters in Central Europe, and symbols or nothing in the West.
        return "cp1250" if re.search(rb"[\x8d\x8f\x9d\x9f\xa3\xa5\xaf\xb3\xb9\xbe\xbf][a-z]", sample) else "cp1252"
    for name, pattern in _SCRIPTS.items():
        if re.fullmatch(pattern, sample):
            return name
    from charset_normalizer import from_bytes  # few files get this far

    best = from_bytes(sample, cp_isolation=[*_SCRIPTS, *_RARER]).best()
    return best.encoding if best else "cp1252"


def _declared(raw: bytes) -> str | None:
    """By a byte-order mark, or by the zeros that UTF-16 puts beside each Latin letter."""
    for mark, name in _MARKS.items():
        if raw.startswith(mark):
            return name
    head = raw[:2000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _is_mostly_utf8(raw: bytes) -> bool:
    """Whether clearly more of the bytes above ASCII are valid UTF-8 than are not."""
    valid = raw.decode("utf-8", "ignore")
    valid_bytes = len(valid.encode())
    return valid_bytes - len(valid.encode("ascii", "ignore")) > 1.5 * (len(raw) - valid_bytes)


def decode(raw: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text, and the name of the encoding if it had to be guessed."""
    known = encoding or _declared(raw)
    try:
        return raw.decode(known or "utf-8"), None
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try a name such as cp1252") from None
    except UnicodeError as error:
        if known not in (None, "utf-8-sig") or encoding:
            raise InputError(f"the file is not valid {known} text ({error}); check --encoding") from None
    if known or _is_mostly_utf8(raw):
        return raw.decode("utf-8-sig", "sirdlib-windows"), "UTF-8 with some cp1252"
    guess = _code_page(raw)
    return raw.decode(guess, "replace"), guess
