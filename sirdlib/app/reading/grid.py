"""A text file, a worksheet or a DataFrame as a rectangle of text, in which each distinct text is stored once."""

import csv
import io
import itertools
import re
import unicodedata
import warnings
import zipfile
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from sirdlib.app.reading.decoding import decode
from sirdlib.app.reading.options import MOST_BYTES, MOST_CELLS, ReadOptions
from sirdlib.app.reading.spelling import date_readings, is_number
from sirdlib.errors import InputError, unknown_name

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\ufeff]")
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file; save it as .xlsx or .csv",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF; the counts are needed as .csv or .xlsx",
    b"PAR1": "a Parquet file; load it with pandas and pass the DataFrame to sirdlib.estimate",
}


@dataclass(frozen=True, eq=False)
class Grid:
    """``texts[cells[row, column]]`` is a cell's trimmed text, and 0 is a blank. ``form`` describes the source."""

    cells: np.ndarray
    texts: np.ndarray
    form: str
    decimal: str = "."


def _trimmed(text: str) -> str:
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    if text.startswith('="') and text.endswith('"'):  # how exports keep Excel from dropping zeros
        text = text[2:-1]
    return " ".join(text.split())


def _from_rows(rows: Iterable[Sequence[str]], form: str, separator: str | None = None) -> Grid:
    code_of: dict[str, int] = defaultdict(itertools.count(1).__next__, {"": 0})
    codes, lengths = array("i"), array("i")
    for row in rows:
        codes.extend(map(code_of.__getitem__, row))
        lengths.append(len(row))
    width = max(lengths, default=0)
    if width * len(lengths) > MOST_CELLS:
        raise InputError(f"{len(lengths):,} rows of up to {width:,} cells is past the limit of {MOST_CELLS:,} cells")
    separators = max(np.median(lengths) - 1, 1) if lengths else 1
    for text in code_of if separator else ():  # a cell that holds whole rows
        if "\n" in text and text.count(separator or "") >= separators * max(text.count("\n") - 1, 2):
            raise InputError(f"a quotation mark is never closed, before {text[:30]!r}")
    merged, texts = pd.factorize(np.array([_trimmed(text) for text in code_of], dtype=object))
    cells = np.zeros((len(lengths), width), np.int32)
    cells[np.arange(width) < np.array(lengths)[:, None]] = merged.astype(np.int32)[np.array(codes)]
    return Grid(cells, texts, form, "," if separator == ";" else ".")


def _text(value: object) -> str:
    """A typed value, spelled so that it can be read only one way."""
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
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text  # 1.234 could be a thousand
    return str(value)


def from_frame(frame: pd.DataFrame) -> Grid:
    numbered = frame.index.nlevels == 1 and frame.index.name is None and frame.index.dtype.kind in "iu"
    frame = frame.reset_index(drop=numbered, allow_duplicates=True)
    rows = itertools.chain([frame.columns], frame.itertuples(index=False, name=None))
    return _from_rows(([_text(value) for value in row] for row in rows), "a table in memory")


def _from_workbook(raw: bytes, sheet: str | None) -> list[Grid]:
    import openpyxl  # slow to import, and few files need it

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive, warnings.catch_warnings(action="ignore"):
            if sum(part.file_size for part in archive.infolist()) > MOST_BYTES:
                raise InputError(f"the workbook unpacks to over {MOST_BYTES // 10**6} MB, the limit; save it as .csv")
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            if sheet is not None and sheet not in book.sheetnames:
                raise unknown_name("sheet", sheet, book.sheetnames)
            grids = []
            for page in book.worksheets:
                if page.title == sheet or (sheet is None and page.sheet_state == "visible"):
                    page.reset_dimensions()  # some programs record them wrongly
                    rows = ([_text(value) for value in row] for row in page.iter_rows(values_only=True))
                    grids.append(_from_rows(rows, f"sheet {page.title!r}"))
            return grids
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in many ways, in zip, XML or openpyxl
        raise InputError(f"the file is not an .xlsx workbook that can be opened ({error})") from None


def _separator(lines: list[str]) -> str:
    """The one that yields the most dates and numbers."""

    def values(separator: str) -> int:
        cells = itertools.chain.from_iterable(line.split(separator)[:60] for line in lines)
        return sum(is_number(text) or 3 * bool(date_readings(text)) for text in (cell.strip('" \n') for cell in cells))

    present = [separator for separator in _SEPARATORS if any(separator in line for line in lines)]
    return max(present, key=values) if len(present) > 1 else (present or [","])[0]


def _from_text(raw: bytes, encoding: str | None) -> Grid:
    text, guessed = decode(raw, encoding)
    data = text.replace("\0", "").removeprefix("\ufeff").rstrip("\x1a").encode(errors="replace")
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8")  # far smaller than a StringIO
    head = list(itertools.islice(lines, 100))
    declared = re.match(r'"?sep=(.)', head[0], re.IGNORECASE) if head else None
    separator = declared[1] if declared else _separator([line[:5000] for line in head])
    form = f"text separated by {_SEPARATORS.get(separator, repr(separator))}"
    if guessed:
        form += f", taken to be {guessed} (give --encoding if names look wrong)"
    try:
        rows = csv.reader(itertools.chain(head, lines), delimiter=separator, skipinitialspace=True)
        return _from_rows(rows, form, separator)
    except csv.Error as error:
        raise InputError(f"the file is not a table, or a quotation mark is never closed ({error})") from None


def read_bytes(path: Path) -> bytes:
    if not path.exists() or path.is_dir():
        raise InputError(f"{path} is a folder, not a file" if path.is_dir() else f"there is no file {path}")
    with path.open("rb") as file:  # a pipe has no size until it is read
        if path.stat().st_size > MOST_BYTES or len(raw := file.read(MOST_BYTES + 1)) > MOST_BYTES:
            raise InputError(f"{path} is over {MOST_BYTES // 10**6} MB, the limit; split it by place")
    return raw


def from_bytes(raw: bytes, options: ReadOptions) -> list[Grid]:
    """A grid for a text file, or one for each sheet. The content decides which, not the file's name."""
    for start, what in _OTHER_FORMATS.items():
        if raw.startswith(start):
            raise InputError(f"the file is {what}")
    return _from_workbook(raw, options.sheet) if raw.startswith(b"PK\3\4") else [_from_text(raw, options.encoding)]
