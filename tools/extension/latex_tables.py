"""Typeset the HTML tables that code cells show, which LaTeX would silently drop, and fit every table to the page."""

import re
from typing import Any

import numpy as np
from bs4 import BeautifulSoup, Tag
from docutils import nodes
from sphinx import addnodes
from sphinx.transforms.post_transforms import SphinxPostTransform

from tools.extension.table_captions import captioned_table

LINE_LETTERS = 120  # that fit across the page in a table's type
PADDING_LETTERS = 4
LONG_TABLE_LETTERS = 1200  # a table with more may run over the page
WIDE_LETTER = 1.15  # the width of a letter in a word of code or a heading, where a digit's is one
_WORDS = re.compile(r"[^\W\d_]{4}")  # a column that has any is set flush left


def _entry(cell: Tag | None = None) -> nodes.entry:
    """A miss or a calibrated number keeps its class, which the style file colours."""
    text = " ".join(cell.get_text().split()) if cell else ""
    marked = cell.select_one(".miss, .calibrated") if cell else None
    classes = list(marked["class"]) if marked else []
    return nodes.entry("", nodes.paragraph("", "", nodes.inline("", text, classes=classes)))


def _from_html(node: captioned_table) -> nodes.table:
    caption, markup = node.children
    lines = [row.find_all(["th", "td"]) for row in BeautifulSoup(markup.astext(), "html.parser").find_all("tr")]
    columns, rows = len(lines[0]), []
    for cells in lines:  # pandas writes a repeated row label once, so the later rows begin with a blank
        blanks = [_entry() for _ in range(columns - len(cells))]
        rows.append(nodes.row("", *blanks, *map(_entry, cells)))
    group = nodes.tgroup("", *(nodes.colspec(colwidth=1) for _ in range(columns)), cols=columns)
    group += [nodes.thead("", rows[0]), nodes.tbody("", *rows[1:])]
    return nodes.table("", nodes.title("", caption.astext()), group, ids=node["ids"])


def _widths(columns: list[tuple[str, ...]]) -> np.ndarray:
    """In letters. Each column gets room for its longest word, and shares what is left by what more it could use."""
    longest_word = np.array([max(len(word) for text in column for word in text.split(" ")) for column in columns])
    entries = np.array([max(map(len, column[1:])) for column in columns])
    headings = np.array([len(column[0]) for column in columns])
    widths = WIDE_LETTER * longest_word + PADDING_LETTERS
    for wanted in (entries, WIDE_LETTER * headings):  # entries stay on one line before headings do
        lacking = np.maximum(wanted + PADDING_LETTERS - widths, 0)
        spare = max(LINE_LETTERS - widths.sum(), 0)
        widths += lacking * min(spare / max(lacking.sum(), 1), 1)
    return np.ceil(widths).astype(int)


def _column_spec(table: nodes.table) -> str:
    columns = list(zip(*([entry.astext() for entry in row.children] for row in table.findall(nodes.row)), strict=True))
    widths, spec = _widths(columns), ""
    for position, (width, column) in enumerate(zip(widths, columns, strict=True)):
        is_text = position == 0 or any(map(_WORDS.search, column[1:]))
        ragged = r"\raggedright" if is_text else r"\raggedleft"
        spec += rf">{{{ragged}\arraybackslash}}\X{{{width}}}{{{max(widths.sum(), LINE_LETTERS)}}}"
    return spec


class TypesetTables(SphinxPostTransform):
    default_priority = 300
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        for node in list(self.document.findall(captioned_table)):
            node.parent.replace(node, _from_html(node))
        for table in list(self.document.findall(nodes.table)):
            if len(table.astext()) > LONG_TABLE_LETTERS:
                table["classes"].append("longtable")
            table.parent.insert(table.parent.index(table), addnodes.tabular_col_spec(spec=_column_spec(table)))
