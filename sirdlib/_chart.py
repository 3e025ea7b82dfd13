"""What a chart shows, apart from how it is drawn. Matplotlib is loaded only to draw one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from sirdlib._colours import BLUE, COLOURS
from sirdlib._result import chosen
from sirdlib.errors import unknown_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = Any  # for annotations only

# By quantity: the label of its axis, and the factor that puts it in those units.
UNITS = {
    "r_effective": ("Effective R", 1),
    "r0": ("R0", 1),
    "infections": ("Infections a day", 1),
    "infectious": ("% infectious", 100),
    "susceptible": ("% susceptible", 100),
    "ever_infected": ("% ever infected", 100),
    "deaths": ("Expected deaths a day", 1),
    "fitted": ("Fitted deaths a day", 1),
    "cumulative": ("Deaths per million", 1),
    "daily": ("Deaths per million a day", 1),
    "smoothed": ("Smoothed deaths per million a day", 1),
}
REPRODUCTION_NUMBERS = ("r_effective", "r0")  # their charts have a line at one


class Line(NamedTuple):
    label: str
    values: pd.Series
    colour: str = BLUE
    width: float = 1.8
    dashed: bool = False
    marked: bool = False  # with a dot at each value


class Band(NamedTuple):
    label: str | None
    low: pd.Series
    high: pd.Series


@dataclass(frozen=True, eq=False)
class Chart:
    """Series by date, on an axis from zero to ``top``, or as high as they reach.

    ``reported`` counts are drawn as bars behind the rest, and ``level`` as a thin line across it.
    """

    label: str
    lines: Sequence[Line]
    bands: Sequence[Band] = ()
    reported: pd.Series | None = None
    level: float | None = None
    top: float | None = None
    title: str = ""

    @classmethod
    def of_columns(cls, table: pd.DataFrame, label: str, level: float | None = None) -> Chart:
        """Return a chart with a line for each column, or for as many of the first as there are colours."""
        table = table.dropna(axis=1, how="all")
        names = [f"{name:%d %b}" if isinstance(name, pd.Timestamp) else str(name) for name in table]
        lines = [Line(names[k], table.iloc[:, k], colour) for k, colour in enumerate(COLOURS[: len(names)])]
        title = f"Showing {len(lines)} of {len(names):,}" if len(lines) < len(names) else ""
        return cls(label, lines, level=level, title=title)

    def __call__(self, ax: Axes | None = None) -> Axes:
        """Draw it on these axes, or on new ones in the book's style, and return them."""
        from sirdlib.display.plot import draw

        return draw(self, ax)


def chart_of_table(result: object, quantity: str, place: object) -> Chart:
    """Return a line for each chosen column of the result's table named ``quantity``."""
    tables = [name for name in UNITS if hasattr(result, name)]
    if quantity not in tables:
        raise unknown_name("quantity", quantity, tables)
    label, factor = UNITS[quantity]
    level = 1 if quantity in REPRODUCTION_NUMBERS else None
    return Chart.of_columns(factor * chosen(getattr(result, quantity), place), label, level)
