"""Step 1: from a file to one grid of text, or several. The content decides the format, not the file's name."""

import bz2
import codecs
import csv
import gzip
import io
import itertools
import json
import lzma
import re
import unicodedata
import warnings
import zipfile
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from deaths_alone._flags import option
from deaths_alone.io import _header_words as words
from deaths_alone.io import _parsing as parsing
from deaths_alone.io.options import MOST_BYTES, MOST_CELLS, ReadOptions
from sirdlib.errors import InputError, unknown_name

# The grid, which every format is read into.

UNSTORED_FORMULA = "=formula"  # stands for a workbook's cell that has a formula and no value
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\ufeff]")


@dataclass(frozen=True, eq=False)
class Grid:
    """``texts[cells[row, column]]`` is a cell's trimmed text, and 0 is a blank.

    ``form`` describes the source, ``decimal`` is its likelier decimal mark, and ``epoch`` is the year from which it
    numbers its days. ``name`` is that of its sheet, or its file inside an archive. ``blank_formulas`` holds the
    column of each cell of an .xls sheet whose formula either is uncalculated or gives a blank.
    """

    cells: np.ndarray
    texts: np.ndarray
    form: str
    decimal: str = "."
    epoch: int = 1900
    name: str = ""
    blank_formulas: Sequence[int] = ()


def _trimmed(text: str) -> str:
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    if text.startswith('="') and text.endswith('"'):  # how exports keep Excel from dropping zeros
        text = text[2:-1]
    return " ".join(text.split())


def _require_few_cells(rows: int, width: int) -> None:
    """Raise if a table of this shape is past the limit."""
    if rows * width > MOST_CELLS:
        raise InputError(f"{rows:,} rows of up to {width:,} cells is past the limit of {MOST_CELLS:,} cells")


def _text_codes(texts: Iterable[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return a code for each text, shared by those that are the same once trimmed; and the text of each code."""
    codes, distinct = pd.factorize(np.array([_trimmed(text) for text in texts], dtype=object))
    return codes.astype(np.int32), distinct


def _from_rows(rows: Iterable[Sequence[str]], form: str) -> Grid:
    """Return the grid of some rows, which may differ in length, as titles and notes do."""
    code_of: dict[str, int] = defaultdict(itertools.count(1).__next__, {"": 0})
    codes, lengths = array("i"), array("i")
    for row in rows:
        codes.extend(map(code_of.__getitem__, row))
        lengths.append(len(row))
    width = max(lengths, default=0)
    _require_few_cells(len(lengths), width)
    merged, texts = _text_codes(code_of)
    cells = np.zeros((len(lengths), width), np.int32)
    cells[np.arange(width) < np.array(lengths)[:, None]] = merged[np.array(codes)]
    return Grid(cells, texts, form)


def _as_text(value: object) -> str:
    """Return a typed value as text that can be read only one way."""
    if isinstance(value, str):
        return value
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, pd.Period):
        value = value.end_time
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, float | np.floating) and np.isfinite(value):
        text = f"{value:.12g}"
        return f"{text}0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text  # 1.234 could be a thousand
    return str(value)


def _as_texts(values: pd.Index) -> Iterable[str]:
    if isinstance(values, pd.DatetimeIndex):  # many times faster than one by one
        return values.strftime("%Y-%m-%d").fillna("").tolist()
    return map(_as_text, values)


def grid_from_frame(frame: pd.DataFrame, form: str) -> Grid:
    """Return a grid with the column names as its first row, and the index as columns unless it only numbers rows."""
    numbered = frame.index.nlevels == 1 and frame.index.name is None and frame.index.dtype.kind in "iu"
    frame = frame.reset_index(drop=numbered, allow_duplicates=True)
    _require_few_cells(*frame.shape)
    texts, cells = [""], np.empty((len(frame) + 1, frame.shape[1]), np.int32)
    for position, (name, column) in enumerate(frame.items()):
        try:
            codes, distinct = pd.factorize(column, use_na_sentinel=False)
        except TypeError:  # it holds lists
            codes, distinct = pd.factorize(column.map(str))
        cells[:, position] = len(texts) + np.append(0, codes + 1)
        texts += [_as_text(name), *_as_texts(distinct)]
    merged, distinct_texts = _text_codes(texts)
    return Grid(merged[cells], distinct_texts, form)


# Bytes to text. A table has too few letters for charset-normalizer to go by alone, so the usual cases come first.

_BYTE_ORDER_MARKS = {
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
    """Return a guess at the code page. In Latin scripts, bytes above ASCII come singly; in others, in runs."""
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


def _declared_encoding(raw: bytes) -> str | None:
    """Return the encoding shown by a byte-order mark, or by the zeros that UTF-16 puts beside Latin letters."""
    for mark, name in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return name
    head = raw[:2000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _is_mostly_utf8(raw: bytes) -> bool:
    """Return whether clearly more of the bytes above ASCII are valid UTF-8 than are not."""
    valid = raw.decode("utf-8", "ignore")
    valid_bytes = len(valid.encode())
    return valid_bytes - len(valid.encode("ascii", "ignore")) > 1.5 * (len(raw) - valid_bytes)


def _decode(raw: bytes, encoding: str | None) -> tuple[str, str | None]:
    """Return the text, and the name of the encoding if it had to be guessed."""
    known = encoding or _declared_encoding(raw)
    try:
        return raw.decode(known or "utf-8"), None
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try a name such as cp1252") from None
    except UnicodeError as error:
        if known not in (None, "utf-8-sig") or encoding:
            raise InputError(f"the file is not valid {known} text ({error}); check {option('encoding')}") from None
    if known or _is_mostly_utf8(raw):
        return raw.decode("utf-8-sig", "sirdlib-windows"), "UTF-8 with some cp1252"
    guess = _code_page(raw)
    return raw.decode(guess, "replace"), guess


# Delimited text. pandas' reader is not used, since it must be told the width of a file that begins with a title.

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
SAMPLE_LINES, SAMPLE_FIELDS, SAMPLE_LETTERS = 100, 60, 5000  # of each line
DATE_WORTH = 3  # numbers; splitting at a decimal comma also makes numbers, but never a date


def _separator(lines: list[str]) -> str:
    """Return the separator that a first line "sep=;" declares, or else the one that yields most dates and numbers."""
    if lines and (declared := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE)):
        return declared[1]

    def worth(cell: str) -> int:
        text = cell.strip('" \n')
        if parsing.is_number(text):
            return 1
        return DATE_WORTH if parsing.date_readings(text) else 0

    def yield_of(separator: str) -> int:
        return sum(worth(cell) for line in lines for cell in line[:SAMPLE_LETTERS].split(separator)[:SAMPLE_FIELDS])

    present = [separator for separator in _SEPARATORS if any(separator in line for line in lines)]
    return max(present, key=yield_of, default=",")


def _text_rows(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """Yield each row's cells. Raise if a quotation mark is never closed, which would make later rows one cell."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    lines_before, width = 0, 2
    for row in reader:
        if reader.line_num == lines_before + 1:
            width = max(len(row), 2)
        else:
            for cell in row:
                if "\n" in cell and cell.count(separator) >= (width - 1) * max(cell.count("\n") - 1, 2):
                    raise InputError(f"a quotation mark is never closed, before {cell[:30]!r}")
        lines_before = reader.line_num
        yield row


def _from_text(text: str, guessed_encoding: str | None) -> Grid:
    data = text.replace("\0", "").removeprefix("\ufeff").rstrip("\x1a").encode(errors="replace")
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8")  # far smaller than a StringIO
    head = list(itertools.islice(lines, SAMPLE_LINES))
    separator = _separator(head)
    form = f"text separated by {_SEPARATORS.get(separator, repr(separator))}"
    if guessed_encoding:
        form += f", taken to be {guessed_encoding} (give {option('encoding')} if names look wrong)"
    try:
        grid = _from_rows(_text_rows(itertools.chain(head, lines), separator), form)
    except csv.Error as error:
        raise InputError(f"the file is not a table, or a quotation mark is never closed ({error})") from None
    return replace(grid, decimal="," if separator == ";" else ".")


# Excel workbooks, as a grid for each sheet.

_FORMULA_WITHOUT_VALUE = re.compile(rb"(?:</f>|<f\b[^>]*/>)\s*(?:<v\s*/>|<v></v>|</c>)")


def _chosen_sheets(titles: list[str], visible: list[bool], sheet: str | None) -> list[str]:
    if sheet is None:
        return [title for title, shown in zip(titles, visible, strict=True) if shown]
    if sheet not in titles:
        raise unknown_name("sheet", sheet, titles)
    return [sheet]


def _sheet_rows(page: Any, formulas: Any | None) -> Iterator[list[str]]:
    """Yield each row's stored values. A formula that was never calculated is marked, or it would look blank."""
    page.reset_dimensions()  # some programs record them wrongly
    if formulas is None:
        for values in page.iter_rows(values_only=True):
            yield [_as_text(value) for value in values]
        return
    formulas.reset_dimensions()
    for cells, written in zip(page.iter_rows(), formulas.iter_rows(), strict=True):
        yield [
            UNSTORED_FORMULA
            if source.data_type == "f" and cell.value is None and cell.data_type == "n"
            else _as_text(cell.value)
            for cell, source in zip(cells, written, strict=True)
        ]


def _from_xlsx(raw: bytes, archive: zipfile.ZipFile, sheet: str | None) -> list[Grid]:
    """Return a grid for each chosen sheet. pandas is not used, since it reads a formula without a value as blank."""
    from openpyxl import load_workbook  # slow to import, and few files need it

    book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    parts = (archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/"))
    uncalculated = any(map(_FORMULA_WITHOUT_VALUE.search, parts))
    formulas = load_workbook(io.BytesIO(raw), read_only=True) if uncalculated else None
    pages = book.worksheets
    grids = []
    for title in _chosen_sheets(
        [page.title for page in pages], [page.sheet_state == "visible" for page in pages], sheet
    ):
        grid = _from_rows(_sheet_rows(book[title], formulas and formulas[title]), f"sheet {title!r}")
        grids.append(replace(grid, epoch=1904 if book.epoch.year == 1904 else 1900, name=title))
    return grids


def _blank_formulas(page: Any) -> list[int]:
    """Return the column of each cell that holds empty text, which is how .xls stores an uncalculated formula."""
    from xlrd import XL_CELL_TEXT

    cells = (pair for row in page.get_rows() for pair in enumerate(row))
    return [column for column, cell in cells if cell.ctype == XL_CELL_TEXT and not cell.value]


def _from_xls(raw: bytes, sheet: str | None) -> list[Grid]:
    with pd.ExcelFile(io.BytesIO(raw), engine="xlrd", engine_kwargs={"logfile": io.StringIO()}) as file:
        grids = []
        for title in _chosen_sheets(file.sheet_names, [not page.visibility for page in file.book.sheets()], sheet):
            values = file.parse(title, header=None, dtype=object, na_filter=False).to_numpy()
            grid = _from_rows(([_as_text(value) for value in row] for row in values), f"sheet {title!r}")
            epoch, blanks = 1904 if file.book.datemode else 1900, _blank_formulas(file.book.sheet_by_name(title))
            grids.append(replace(grid, epoch=epoch, name=title, blank_formulas=blanks))
    return grids


# Archives, Parquet, Stata and JSON, and the choice among all the formats.

_PACKED: dict[bytes, Callable[..., Any]] = {rb"\x1f\x8b": gzip.open, rb"BZh[1-9]": bz2.open, rb"\xfd7zXZ": lzma.open}
_STATA = re.compile(rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01")
_STRICT_OPEN_XML = b"purl.oclc.org/ooxml/spreadsheetml"
_NOT_A_TABLE = re.compile(r"(?:^|/)(?:__MACOSX/|\.)|/$")  # folders, and what macOS adds to an archive
MOST_OFFSETS, EARLIEST_MIDNIGHT = 2, 10  # a time zone has a summer and a winter; midnight at UTC+14 is 10:00 UTC
TAR_MARK_AT = 257
PIECE_BYTES = 2**20
MOST_LAYERS = 2  # of packing
LEAST_MILLISECONDS = 1e10  # JSON writes a date as the milliseconds since 1970, which soon pass any other spelling


def _too_large(what: str) -> InputError:
    return InputError(f"{what} over {MOST_BYTES // 10**6} MB, the limit; split it by place")


def _read_in_pieces(file: IO[bytes]) -> bytes:
    """Return the content, or enough of it to pass the limit. One large read would reserve that much memory."""
    content = io.BytesIO()
    while content.tell() <= MOST_BYTES and (piece := file.read(PIECE_BYTES)):
        content.write(piece)
    return content.getvalue()


def read_bytes(path: Path) -> bytes:
    """Return a file's content, or raise if it is absent or too large."""
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a file")
    if not path.exists():
        raise InputError(f"there is no file {path}")
    with path.open("rb") as file:  # a pipe has no size until it is read
        if path.stat().st_size > MOST_BYTES or len(raw := _read_in_pieces(file)) > MOST_BYTES:
            raise _too_large(f"{path} is")
    return raw


@contextmanager
def _opening(kind: str, package: str | None = None) -> Iterator[None]:
    """Raise ``InputError`` if the package is absent or the block fails, as a damaged file does in many ways."""
    if package and not find_spec(package):
        raise InputError(f"reading {kind} needs one more package: pip install {package}")
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"the file is not {kind} that can be opened ({' '.join(str(error).split())})") from None


def _from_archive(archive: zipfile.ZipFile, options: ReadOptions, layers: int) -> list[Grid]:
    """Return the grids of an archive's files. One that cannot be opened, such as a PDF of notes, is passed over."""
    names = [name for name in archive.namelist() if not _NOT_A_TABLE.search(name)]
    if options.sheet in names:
        names, options = [options.sheet], replace(options, sheet=None)
    elif options.sheet is not None and len(names) > 1:
        raise unknown_name("file in the archive", options.sheet, names)
    grids, errors = [], []
    for name in names:
        try:
            inside = grids_from_bytes(archive.read(name), options, layers + 1)
        except InputError as error:
            errors.append(InputError(f"{name}: {error}"))
        else:
            label = name if len(names) > 1 else None
            grids += [replace(grid, form=f"{name!r}, {grid.form}", name=label or grid.name or name) for grid in inside]
    if errors and not grids:
        raise errors[0]
    return grids


def _from_zip(raw: bytes, options: ReadOptions, layers: int) -> list[Grid]:
    with _opening("an .xlsx workbook or a zip archive"), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MOST_BYTES:
            raise _too_large("the file unpacks to")
        if "content.xml" in archive.namelist():
            raise InputError("the file is an OpenDocument one; save it as .xlsx or .csv")
        if "xl/workbook.xml" in archive.namelist() and _STRICT_OPEN_XML in archive.read("xl/workbook.xml"):
            raise InputError("the file is a Strict Open XML workbook; save it as an ordinary .xlsx, or as .csv")
        if "[Content_Types].xml" in archive.namelist():
            return _from_xlsx(raw, archive, options.sheet)
        return _from_archive(archive, options, layers)


def _unpacked(raw: bytes, opener: Callable[..., Any]) -> bytes:
    with _opening("a compressed file"), opener(io.BytesIO(raw)) as file:
        content = _read_in_pieces(file)
    if len(content) > MOST_BYTES:
        raise _too_large("the file unpacks to")
    return content


def _from_parquet(raw: bytes) -> Grid:
    with _opening("a Parquet file", "pyarrow"):
        from pyarrow.parquet import read_metadata

        about = read_metadata(io.BytesIO(raw))
        _require_few_cells(about.num_rows, about.num_columns)
        return grid_from_frame(pd.read_parquet(io.BytesIO(raw)), "a Parquet table")


def _json_records(text: str) -> dict[str, list[Any]] | None:
    """Return lists of JSON objects by key, or None if the text is not JSON.

    There may be one list by itself, one object on each line, or some lists inside an object.
    """
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        try:
            content = [json.loads(line) for line in text.splitlines() if line.strip()]
        except (ValueError, RecursionError):
            return None
    lists = {
        key: some
        for key, some in (content if isinstance(content, dict) else {"": content}).items()
        if isinstance(some, list) and some and all(isinstance(one, dict) for one in some)
    }
    if not lists:
        raise InputError('the JSON is not a list of records, such as [{"date": "2020-03-01", "deaths": 2}]')
    return lists


def _may_be_eastern_midnights(column: pd.Series) -> bool:
    """Return whether these are times in UTC that may be midnights east of Greenwich, and so fall a day early."""
    if column.dtype.kind != "M":
        column = pd.to_datetime(column[column.astype(str).str.endswith("Z")], format="ISO8601", errors="coerce")
    times = column.dropna()
    hours = {time.hour + time.minute / 60 for time in times.unique()}
    return times.nunique() > len(hours) and len(hours) <= MOST_OFFSETS and max(hours) >= EARLIEST_MIDNIGHT


def _from_records(key: str, records: list[Any]) -> Grid:
    """Return the grid of some JSON objects. ``read_json`` is not used, because it guesses at dates."""
    frame = pd.json_normalize(records)
    for name, column in frame.select_dtypes("number").items():
        if words.has(str(name), words.DATE) and column.abs().max() > LEAST_MILLISECONDS:
            frame[name] = pd.to_datetime(column, unit="ms")
    form = f"JSON records under {key!r}" if key else "JSON records"
    for name, column in frame.items():
        is_date = words.has(str(name), words.DATE) and not words.has(str(name), words.BOOKKEEPING)
        if is_date and _may_be_eastern_midnights(column):
            form += f", with {name!r} in UTC (if those are local midnights, each date is a day early)"
    return replace(grid_from_frame(frame, form), name=key)


def grids_from_bytes(raw: bytes, options: ReadOptions, layers: int = 0) -> list[Grid]:
    """Return a grid for a text file or a table, or one for each sheet of a workbook or file in an archive."""
    if layers > MOST_LAYERS:
        raise InputError("the file is packed several times over; unpack it first")
    for start, opener in _PACKED.items():
        if re.match(start, raw):
            return grids_from_bytes(_unpacked(raw, opener), options, layers + 1)
    if raw.startswith(b"PK\3\4"):
        return _from_zip(raw, options, layers)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        with _opening("an .xls workbook without a password", "xlrd"):
            return _from_xls(raw, options.sheet)
    if raw.startswith(b"PAR1"):
        return [_from_parquet(raw)]
    if _STATA.match(raw):
        with _opening("a Stata file"):
            return [replace(grid_from_frame(pd.read_stata(io.BytesIO(raw)), "a Stata table"), epoch=1960)]
    if raw.startswith((b"ARROW1", b"FEA1")):
        raise InputError("the file is a Feather (Arrow) one; save it as .parquet or .csv")
    if raw.startswith(b"%PDF"):
        raise InputError("the file is a PDF; the counts are needed as .csv or .xlsx")
    if raw.startswith(b"ustar", TAR_MARK_AT):
        raise InputError("the file is a tar archive; unpack it first")
    text, guessed = _decode(raw, options.encoding)
    if text.lstrip()[:1] in ("[", "{") and (records := _json_records(text)):
        return [_from_records(key, some) for key, some in records.items()]
    if re.match(r'\s*\[?\s*\{\s*"', text):
        raise InputError("the file begins as JSON, but is damaged or cut short")
    return [_from_text(text, guessed)]
