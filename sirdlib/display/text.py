"""Paragraphs and tables for notebooks, so that the numbers in them come from code."""

import html
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from sirdlib._result import brief

GLUED = "application/papermill.record/text/plain"  # as MyST-NB's glue marks a text that is not to be shown


@dataclass(frozen=True, repr=False)
class Output:
    """Something that a notebook shows as the given MIME type."""

    mime_type: str
    content: object
    summary: str

    def __repr__(self) -> str:
        return self.summary

    def _repr_mimebundle_(self, **_: object) -> dict[str, object]:
        return {self.mime_type: self.content}


def say(markdown: str) -> Output:
    """Return a paragraph of Markdown for a notebook to show."""
    return Output("text/markdown", textwrap.dedent(markdown).strip(), "<paragraph>")


def glue(**texts: str) -> None:
    """Keep each text under its name, for the chapter's prose to quote. It shows nothing, and needs no MyST-NB."""
    from IPython.display import display

    for name, text in texts.items():
        mark = {"name": name, "mime_prefix": GLUED.removesuffix("text/plain")}
        display({GLUED: text}, raw=True, metadata={"scrapbook": mark})


def number(value: object, digits: int) -> str:
    """Return a table cell: a rounded number without a negative zero, a date, or the text as it is."""
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float) and pd.notna(value):
        return f"{round(value, digits) + 0.0:,.{digits}f}"
    return brief(value)


def table(
    frame: pd.DataFrame | pd.Series,
    digits: int | list[int] = 2,
    headers: Mapping[str, str] | list[str] | None = None,
    *,
    caption: str = "",
    rows: str | list[str] | None = None,
) -> Output:
    """Return a table rounded to ``digits`` (one number, or one for each column), with readable ``headers``.

    ``rows`` heads the column of row labels, or each of several. The book numbers a table that has a ``caption``.
    """
    frame = pd.DataFrame(frame)
    places = [digits] * frame.shape[1] if isinstance(digits, int) else digits
    text = frame.astype(object)
    for position, decimals in zip(range(frame.shape[1]), places, strict=True):
        text.iloc[:, position] = [number(value, decimals) for value in text.iloc[:, position]]
    if headers is not None:
        text = text.set_axis(headers, axis=1) if isinstance(headers, list) else text.rename(columns=headers)
    if text.index.nlevels == 1:
        text.index = [number(label, 0) if isinstance(label, pd.Timestamp) else str(label) for label in text.index]
    return scrolling(text, caption=caption, rows=rows)


def scrolling(
    text: pd.DataFrame, *, escape: bool = True, caption: str = "", rows: str | list[str] | None = None
) -> Output:
    """Return a table of text in a box that scrolls where the page is too small for it."""
    with pd.option_context("display.max_colwidth", None):
        markup = text.to_html(border=0, index_names=False, classes="results", escape=escape)
    compact = "".join(line.strip() for line in markup.splitlines()).replace("</tr>", "</tr>\n")
    for heading in [rows] if isinstance(rows, str) else rows or []:
        compact = compact.replace("<th></th>", f'<th class="rows">{html.escape(heading)}</th>', 1)
    if caption:
        compact = compact.replace("<thead>", f"<caption>{html.escape(caption)}</caption><thead>", 1)
    return Output("text/html", f'<div class="results-scroll" tabindex="0">{compact}</div>', "<table>")
