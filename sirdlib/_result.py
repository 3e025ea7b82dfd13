"""How every result prints itself, as text and in Jupyter."""

import html
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from sirdlib.errors import unknown_name

MOST_ROWS = 8


class Finding(NamedTuple):
    """A result in brief: a sentence, perhaps a table whose headers give their units, and lesser ``notes``."""

    sentence: str
    table: pd.DataFrame | None = None
    notes: Sequence[str] = ()


def brief(value: object) -> str:
    """Return a value as a printed result shows it: a date, a whole number, or three significant digits."""
    if pd.isna(value):
        return "–"
    if isinstance(value, pd.Timestamp):
        return f"{value.day} {value:%b %Y}"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return str(value)


def chosen(table: pd.DataFrame, place: object) -> pd.DataFrame:
    """Return the column for a place, those for a list of places, or with None the whole table."""
    if place is None:
        return table
    names = list(place) if pd.api.types.is_list_like(place) else [place]  # type: ignore[call-overload]
    for name in names or [place]:
        if not names or name not in table.columns:
            raise unknown_name("place", name, table.columns)
    return table[names]


class Result(ABC):
    """A result that prints its main finding."""

    @abstractmethod
    def _finding(self) -> Finding:
        """Return what to print."""

    def _shown(self) -> Finding:
        """Return the finding, with the first rows of its table as text."""
        sentence, table, notes = self._finding()
        if table is None:
            return Finding(sentence, None, notes)
        more = [f"… and {len(table) - MOST_ROWS:,} more rows"] if len(table) > MOST_ROWS else []
        text = table.head(MOST_ROWS).astype(object).map(brief).rename(index=brief).rename_axis(index=None)
        return Finding(sentence, text, [*more, *notes])

    def __repr__(self) -> str:
        sentence, table, notes = self._shown()
        return "\n".join([sentence, *([] if table is None else [table.to_string()]), *notes])

    def _repr_html_(self) -> str:
        sentence, table, notes = self._shown()
        parts = [f"<p><strong>{html.escape(sentence)}</strong></p>"]
        if table is not None:
            parts.append(table.to_html(border=0))
        if notes:
            parts.append(f"<p><small>{'<br>'.join(html.escape(note) for note in notes)}</small></p>")
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'  # or a $ would begin an equation
