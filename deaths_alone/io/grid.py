"""A rectangle of text, in which each distinct text is stored once. Every format is read into one."""

import itertools
import re
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from deaths_alone.io.options import MOST_CELLS
from sirdlib.errors import InputError

UNSTORED_FORMULA = "=formula"  # stands for a workbook's cell that has a formula and no value
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\ufeff]")


@dataclass(frozen=True, eq=False)
class Grid:
    """``texts[cells[row, column]]`` is a cell's trimmed text, and 0 is a blank.

    ``form`` describes the source, ``decimal`` is its likelier decimal mark, and ``from_1904`` says that it
    is a workbook that numbers its days from that year. ``name`` is that of its file inside an archive.
    """

    cells: np.ndarray
    texts: np.ndarray
    form: str
    decimal: str = "."
    from_1904: bool = False
    name: str = ""


def _trimmed(text: str) -> str:
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    if text.startswith('="') and text.endswith('"'):  # how exports keep Excel from dropping zeros
        text = text[2:-1]
    return " ".join(text.split())


def require_size(rows: int, width: int) -> None:
    if rows * width > MOST_CELLS:
        raise InputError(f"{rows:,} rows of up to {width:,} cells is past the limit of {MOST_CELLS:,} cells")


def _merged(texts: Iterable[str]) -> tuple[np.ndarray, np.ndarray]:
    """A code for each text, the same for those that are the same once trimmed; and the text of each code."""
    codes, distinct = pd.factorize(np.array([_trimmed(text) for text in texts], dtype=object))
    return codes.astype(np.int32), distinct


def from_rows(rows: Iterable[Sequence[str]], form: str) -> Grid:
    """Rows may differ in length, as titles and notes do."""
    code_of: dict[str, int] = defaultdict(itertools.count(1).__next__, {"": 0})
    codes, lengths = array("i"), array("i")
    for row in rows:
        codes.extend(map(code_of.__getitem__, row))
        lengths.append(len(row))
    width = max(lengths, default=0)
    require_size(len(lengths), width)
    merged, texts = _merged(code_of)
    cells = np.zeros((len(lengths), width), np.int32)
    cells[np.arange(width) < np.array(lengths)[:, None]] = merged[np.array(codes)]
    return Grid(cells, texts, form)


def as_text(value: object) -> str:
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
        return f"{text}0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text  # 1.234 could be a thousand
    return str(value)


def _as_texts(values: pd.Index) -> Iterable[str]:
    if isinstance(values, pd.DatetimeIndex):  # many times faster than one by one
        return values.strftime("%Y-%m-%d").fillna("").tolist()
    return map(as_text, values)


def from_frame(frame: pd.DataFrame, form: str) -> Grid:
    """With the column names as the first row, and the index as columns unless it only numbers the rows."""
    numbered = frame.index.nlevels == 1 and frame.index.name is None and frame.index.dtype.kind in "iu"
    frame = frame.reset_index(drop=numbered, allow_duplicates=True)
    require_size(*frame.shape)
    texts, cells = [""], np.empty((len(frame) + 1, frame.shape[1]), np.int32)
    for position, (name, column) in enumerate(frame.items()):
        try:
            codes, distinct = pd.factorize(column, use_na_sentinel=False)
        except TypeError:  # it holds lists
            codes, distinct = pd.factorize(column.map(str))
        cells[:, position] = len(texts) + np.append(0, codes + 1)
        texts += [as_text(name), *_as_texts(distinct)]
    merged, distinct_texts = _merged(texts)
    return Grid(merged[cells], distinct_texts, form)
