"""Step 1: from a file to one grid of text, or several. The content decides the format, not the file's name."""

import bz2
import gzip
import io
import json
import lzma
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from deaths_alone.io import words, workbooks
from deaths_alone.io.decoding import decode
from deaths_alone.io.delimited import from_text
from deaths_alone.io.grid import Grid, from_frame, require_size
from deaths_alone.io.options import MOST_BYTES, ReadOptions
from sirdlib.errors import InputError, unknown_name

_PACKED: dict[bytes, Callable[..., Any]] = {rb"\x1f\x8b": gzip.open, rb"BZh[1-9]": bz2.open, rb"\xfd7zXZ": lzma.open}
_STATA = re.compile(rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01")
_NOT_A_TABLE = re.compile(r"(?:^|/)(?:__MACOSX/|\.)|/$")  # folders, and what macOS adds to an archive
TAR_MARK_AT = 257
MOST_LAYERS = 2  # of packing
LEAST_MILLISECONDS = 1e10  # JSON writes a date as the milliseconds since 1970, which soon pass any other spelling


def _too_large(what: str) -> InputError:
    return InputError(f"{what} over {MOST_BYTES // 10**6} MB, the limit; split it by place")


def read_bytes(path: Path) -> bytes:
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a file")
    if not path.exists():
        raise InputError(f"there is no file {path}")
    with path.open("rb") as file:  # a pipe has no size until it is read
        if path.stat().st_size > MOST_BYTES or len(raw := file.read(MOST_BYTES + 1)) > MOST_BYTES:
            raise _too_large(f"{path} is")
    return raw


@contextmanager
def _opening(kind: str, package: str | None = None) -> Iterator[None]:
    """A damaged file fails in many ways, in many libraries."""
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
    """Its files are like a workbook's sheets. One that cannot be opened, such as a PDF of notes, is passed over."""
    names = [name for name in archive.namelist() if not _NOT_A_TABLE.search(name)]
    if options.sheet in names:
        names, options = [options.sheet], replace(options, sheet=None)
    elif options.sheet is not None and len(names) > 1:
        raise unknown_name("file in the archive", options.sheet, names)
    grids, errors = [], []
    for name in names:
        try:
            inside = from_bytes(archive.read(name), options, layers + 1)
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
        if "[Content_Types].xml" in archive.namelist():
            return workbooks.from_xlsx(raw, archive, options.sheet)
        return _from_archive(archive, options, layers)


def _unpacked(raw: bytes, opener: Callable[..., Any]) -> bytes:
    with _opening("a compressed file"), opener(io.BytesIO(raw)) as file:
        content = file.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise _too_large("the file unpacks to")
    return content


def _from_parquet(raw: bytes) -> Grid:
    with _opening("a Parquet file", "pyarrow"):
        from pyarrow.parquet import read_metadata

        about = read_metadata(io.BytesIO(raw))
        require_size(about.num_rows, about.num_columns)
        return from_frame(pd.read_parquet(io.BytesIO(raw)), "a Parquet table")


def _records(text: str) -> dict[str, list[Any]] | None:
    """Lists of JSON objects: one by itself, one object a line, or some inside an object, by key. None if not JSON."""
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


def _from_records(key: str, records: list[Any]) -> Grid:
    """``read_json`` is not used, because it guesses at dates."""
    frame = pd.json_normalize(records)
    for name, column in frame.select_dtypes("number").items():
        if words.has(str(name), words.DATE) and column.abs().max() > LEAST_MILLISECONDS:
            frame[name] = pd.to_datetime(column, unit="ms")
    return replace(from_frame(frame, f"JSON records under {key!r}" if key else "JSON records"), name=key)


def from_bytes(raw: bytes, options: ReadOptions, layers: int = 0) -> list[Grid]:
    """A grid for a text file or a table, or one for each sheet of a workbook or file in an archive."""
    if layers > MOST_LAYERS:
        raise InputError("the file is packed several times over; unpack it first")
    for start, opener in _PACKED.items():
        if re.match(start, raw):
            return from_bytes(_unpacked(raw, opener), options, layers + 1)
    if raw.startswith(b"PK\3\4"):
        return _from_zip(raw, options, layers)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        with _opening("an .xls workbook without a password", "xlrd"):
            return workbooks.from_xls(raw, options.sheet)
    if raw.startswith(b"PAR1"):
        return [_from_parquet(raw)]
    if _STATA.match(raw):
        with _opening("a Stata file"):
            return [from_frame(pd.read_stata(io.BytesIO(raw)), "a Stata table")]
    if raw.startswith(b"%PDF"):
        raise InputError("the file is a PDF; the counts are needed as .csv or .xlsx")
    if raw.startswith(b"ustar", TAR_MARK_AT):
        raise InputError("the file is a tar archive; unpack it first")
    text, guessed = decode(raw, options.encoding)
    if text.lstrip()[:1] in ("[", "{") and (records := _records(text)):
        return [_from_records(key, some) for key, some in records.items()]
    if re.match(r'\s*\[?\s*\{\s*"', text):
        raise InputError("the file begins as JSON, but is damaged or cut short")
    return [from_text(text, guessed)]
