"""Excel files, as a grid for each sheet."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from deaths_alone.io.grid import UNSTORED_FORMULA, Grid, as_text, from_rows
from sirdlib.errors import unknown_name

_FORMULA_WITHOUT_VALUE = re.compile(rb"(?:</f>|<f\b[^>]*/>)\s*(?:<v\s*/>|<v></v>|</c>)")


def _chosen(titles: list[str], visible: list[bool], sheet: str | None) -> list[str]:
    if sheet is None:
        return [title for title, shown in zip(titles, visible, strict=True) if shown]
    if sheet not in titles:
        raise unknown_name("sheet", sheet, titles)
    return [sheet]


def _rows(page: Any, formulas: Any | None) -> Iterator[list[str]]:
    """Each cell's stored value. A formula that was never calculated would otherwise look like a blank."""
    page.reset_dimensions()  # some programs record them wrongly
    if formulas is None:
        for values in page.iter_rows(values_only=True):
            yield [as_text(value) for value in values]
        return
    formulas.reset_dimensions()
    for cells, written in zip(page.iter_rows(), formulas.iter_rows(), strict=True):
        yield [
            UNSTORED_FORMULA
            if source.data_type == "f" and cell.value is None and cell.data_type == "n"
            else as_text(cell.value)
            for cell, source in zip(cells, written, strict=True)
        ]


def from_xlsx(raw: bytes, archive: zipfile.ZipFile, sheet: str | None) -> list[Grid]:
    """pandas' reader cannot tell a formula without a value from a blank, so this one uses openpyxl itself."""
    from openpyxl import load_workbook  # slow to import, and few files need it

    book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    parts = (archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/"))
    uncalculated = any(map(_FORMULA_WITHOUT_VALUE.search, parts))
    formulas = load_workbook(io.BytesIO(raw), read_only=True) if uncalculated else None
    pages = book.worksheets
    grids = []
    for title in _chosen([page.title for page in pages], [page.sheet_state == "visible" for page in pages], sheet):
        grid = from_rows(_rows(book[title], formulas and formulas[title]), f"sheet {title!r}")
        grids.append(replace(grid, from_1904=book.epoch.year == 1904, name=title))
    return grids


def from_xls(raw: bytes, sheet: str | None) -> list[Grid]:
    with pd.ExcelFile(io.BytesIO(raw), engine="xlrd", engine_kwargs={"logfile": io.StringIO()}) as file:
        grids = []
        for title in _chosen(file.sheet_names, [not page.visibility for page in file.book.sheets()], sheet):
            values = file.parse(title, header=None, dtype=object, na_filter=False).to_numpy()
            grid = from_rows(([as_text(value) for value in row] for row in values), f"sheet {title!r}")
            grids.append(replace(grid, from_1904=bool(file.book.datemode), name=title))
    return grids
