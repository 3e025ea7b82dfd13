"""Typeset the HTML tables that code cells show. LaTeX would otherwise leave them out, without a word."""

from typing import Any, NamedTuple

import numpy as np
from bs4 import BeautifulSoup, Tag
from docutils import nodes
from sphinx import addnodes
from sphinx.transforms.post_transforms import SphinxPostTransform

from tools.extension.table_captions import captioned_table

LINE_LETTERS = 120  # that fit across the page in a table's type
PADDING_LETTERS = 4
PROSE_LETTERS = 28  # a column with a longer entry holds prose, and is set flush left


class Cell(NamedTuple):
    text: str = ""
    is_heading: bool = False
    status: str = ""  # "miss" or "calibrated", which are coloured


def _cell(tag: Tag) -> Cell:
    marked = tag.select_one(".miss, .calibrated")
    return Cell(" ".join(tag.get_text().split()), tag.name == "th", marked["class"][0] if marked else "")


def _grid(rows: list[Tag]) -> list[list[Cell]]:
    """Pandas writes a repeated row label once, spanning its rows. Here the later rows get a blank instead."""
    grid: list[list[Cell]] = []
    for row in rows:
        cells = [_cell(tag) for tag in row.find_all(["th", "td"])]
        grid.append([Cell(is_heading=True)] * (len(grid[0]) - len(cells) if grid else 0) + cells)
    return grid


def _widths(heading: list[Cell], body: list[list[Cell]]) -> np.ndarray:
    """In letters. Each column gets room for its longest word, and shares what is left by what more it could use."""
    texts = [[cell.text for cell in column] for column in zip(heading, *body, strict=True)]
    least = np.array([max(len(word) for text in column for word in text.split(" ")) for column in texts])
    entries = np.array([max(map(len, column[1:])) for column in texts])
    headings = np.array([len(cell.text) for cell in heading])
    widths = least + float(PADDING_LETTERS)
    for wanted in (entries, headings):  # entries stay on one line before headings do
        lacking = np.maximum(wanted + PADDING_LETTERS - widths, 0)
        spare = max(LINE_LETTERS - widths.sum(), 0)
        widths += lacking * min(spare / max(lacking.sum(), 1), 1)
    return widths


def _column_spec(heading: list[Cell], body: list[list[Cell]]) -> str:
    widths = np.ceil(_widths(heading, body)).astype(int)
    spec = ""
    for width, column in zip(widths, zip(*body, strict=True), strict=True):
        is_text = column[0].is_heading or max(len(cell.text) for cell in column) > PROSE_LETTERS
        ragged = r"\raggedright" if is_text else r"\raggedleft"
        spec += rf">{{{ragged}\arraybackslash}}\X{{{width}}}{{{max(widths.sum(), LINE_LETTERS)}}}"
    return spec


def _row(cells: list[Cell]) -> nodes.row:
    row = nodes.row()
    for cell in cells:
        text = nodes.inline("", cell.text, classes=[cell.status] if cell.status else [])
        row += nodes.entry("", nodes.paragraph("", "", text))
    return row


class TypesetTables(SphinxPostTransform):
    default_priority = 300
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        for node in list(self.document.findall(captioned_table)):
            caption, markup = node.children
            heading, *body = _grid(BeautifulSoup(markup.astext(), "html.parser").find_all("tr"))
            group = nodes.tgroup("", *(nodes.colspec(colwidth=1) for _ in heading), cols=len(heading))
            group += nodes.thead("", _row(heading))
            group += nodes.tbody("", *map(_row, body))
            table = nodes.table("", nodes.title("", caption.astext()), group, ids=node["ids"])
            node.parent.replace(node, [addnodes.tabular_col_spec(spec=_column_spec(heading, body)), table])
