"""One plot style, and the few kinds of mark that every figure is made of.

Each function draws on ``ax``, or on the current axes, so calls in one notebook cell build one figure.
"""

import math
import sys
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import LogLocator, NullFormatter

from sirdlib._chart import Chart
from sirdlib._colours import COLOURS, DARK_GREY, GREY, GRID_GREY
from sirdlib.errors import require_type

BLUE, RED, GREEN, *_, BLACK = COLOURS
DASHES = ["-", "--", "-.", ":", "-", "--", "-."]  # they repeat the distinction that the colours make
_RAINBOW = ["#DC050C", "#F1932D", "#B5A400", "#4EB265", "#5289C7", "#3D3D9E", "#AE76A3"]
WIDTH = 6.6  # inches
MAP_DPI = 240  # the counties are too many to draw as shapes, so they alone are pixels
LEGEND_LETTERS, KEY_LETTERS = 80, 7  # that fit across a figure, and that a legend entry's line and gap take up
MOST_KEYS_INSIDE = 3  # a longer legend would cover the lines
DATE_TICKS = {1: (3, 8), 2: (2, 5)}  # the fewest and most, by the number of panels across
NARROW_DATE_TICKS = (1, 4)
FINE_LOG_RANGE = 300  # a log axis that spans less has ticks at 2 and 5 too

STYLE: dict[Any, Any] = {
    "figure.figsize": (WIDTH, 3.5),
    "figure.dpi": 130,
    "svg.hashsalt": "sirdlib",  # the same figure gives the same bytes
    "figure.constrained_layout.use": True,
    "figure.facecolor": "white",
    "font.size": 11.5,
    "axes.titlesize": 11.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # nothing lies above a panel, and checking that is slow
    "axes.prop_cycle": cycler(color=COLOURS) + cycler(linestyle=DASHES),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0.01,
    "grid.color": GRID_GREY,
    "lines.linewidth": 1.8,
    "legend.frameon": False,
    "legend.fontsize": 11,
}

Item = TypeVar("Item")


def _plain_numbers(axis: Axis) -> None:
    axis.set_major_formatter(lambda value, _: f"{round(value, 12) + 0.0:,.10g}")
    axis.set_minor_formatter(NullFormatter())
    if axis.get_scale() == "log":
        low, high = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < FINE_LOG_RANGE else (1,)))


def _show_figures_as_svg() -> None:
    from matplotlib_inline.backend_inline import set_matplotlib_formats  # comes with Jupyter's kernel

    set_matplotlib_formats("svg", dpi=MAP_DPI, metadata={"Date": None, "Creator": None})
    if "inline" in mpl.get_backend():  # or each figure is first drawn in pixels, for a window that does not exist
        plt.uninstall_repl_displayhook()


def use_style() -> None:
    """Draw in the book's style. A notebook then gets each figure as SVG."""
    mpl.rcParams.update(STYLE)
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell and hasattr(shell, "kernel"):
        _show_figures_as_svg()


def rainbow(count: int) -> list[str]:
    """Return colours for up to eight forecasts, as in the April 2020 slides: red for the oldest, black the newest."""
    return [*_RAINBOW[: count - 2], _RAINBOW[-1], BLACK]


def panels(
    items: Sequence[Item],
    columns: int = 2,
    *,
    height: float = 2.6,
    share_y: bool = False,
    titled: bool = True,
) -> Iterator[Item]:
    """Loop over ``items``, making a new panel of one figure current for each."""
    rows = math.ceil(len(items) / columns)
    _, grid = plt.subplots(rows, columns, figsize=(WIDTH, rows * height + 0.4), sharey=share_y, squeeze=False)
    for spare in grid.flat[len(items) :]:
        spare.remove()
    for item, ax in zip(items, grid.flat, strict=False):
        plt.sca(ax)
        ax.set_title(str(item) if titled else "")
        yield item
    for row in grid:  # say once what a whole row of panels shares
        for ax in row[1:]:
            if ax.get_ylabel() == row[0].get_ylabel():
                ax.set_ylabel("")


def _date_ticks(ax: Axes) -> None:
    layout = ax.get_gridspec()
    fewest, most = DATE_TICKS.get(layout.ncols if layout else 1, NARROW_DATE_TICKS)
    locator = AutoDateLocator(minticks=fewest, maxticks=most)
    ax.xaxis.set_major_locator(locator)
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S"]
    zero_formats = ["", "%b\n%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
    ax.xaxis.set_major_formatter(
        ConciseDateFormatter(locator, formats=formats, zero_formats=zero_formats, show_offset=False)
    )


def _finish(ax: Axes, index: pd.Index, ylabel: str | None, xlabel: str | None = None) -> None:
    if ylabel:
        ax.set_ylabel(ylabel)
    if isinstance(index, pd.DatetimeIndex):
        _date_ticks(ax)
    elif xlabel or index.name:
        ax.set_xlabel(xlabel or str(index.name))
    _plain_numbers(ax.yaxis)
    _legend(ax)


def _legend(ax: Axes) -> None:
    """Draw one legend above the figure, naming each series of any panel once."""
    figure: Any = ax.figure
    entries: dict[str, Any] = {}
    for panel in figure.axes:
        handles, labels = panel.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legends.clear()
    if entries:
        room = max(LEGEND_LETTERS // (max(map(len, entries)) + KEY_LETTERS), 1)
        rows = math.ceil(len(entries) / room)
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=math.ceil(len(entries) / rows))


def lines(
    data: pd.DataFrame | pd.Series,
    ylabel: str | None = None,
    *,
    label: str | None = None,
    xlabel: str | None = None,
    colours: Sequence[str] | None = None,
    log: bool = False,
    ax: Axes | None = None,
    **style: Any,
) -> None:
    """Draw a line for each column. With ``label``, the lines share one legend entry."""
    ax = ax or plt.gca()
    frame = pd.DataFrame(data)
    for position, (name, column) in enumerate(frame.items()):
        own_name = f"{name:%d %b}" if isinstance(name, pd.Timestamp) else str(name)
        entry = label if label is not None or isinstance(data, pd.Series) else own_name
        look = {"color": colours[position % len(colours)], "linestyle": "-"} if colours else {}
        ax.plot(column.index, column.to_numpy(dtype=float), label=entry, **(look | style))
    if log:
        ax.set_yscale("log")
    _finish(ax, frame.index, ylabel, xlabel)


def bars(data: pd.Series, ylabel: str | None = None, *, label: str | None = None, ax: Axes | None = None) -> None:
    """Draw observed counts, in grey, behind whatever else is drawn."""
    ax = ax or plt.gca()
    values = data.to_numpy(dtype=float)
    ax.fill_between(data.index, values, step="mid", color=GREY, linewidth=0, label=label)
    _finish(ax, data.index, ylabel)


def band(
    low: pd.Series, high: pd.Series, *, label: str | None = None, colour: str = BLUE, ax: Axes | None = None
) -> None:
    """Shade an interval around a line."""
    ax = ax or plt.gca()
    ends = low.to_numpy(dtype=float), high.to_numpy(dtype=float)
    ax.fill_between(low.index, *ends, color=colour, alpha=0.22, linewidth=0, label=label)
    _finish(ax, low.index, None)


def points(
    x: pd.Series,
    y: pd.Series,
    xlabel: str,
    ylabel: str,
    *,
    label: str | None = None,
    log: bool = False,
    **style: Any,
) -> None:
    """Draw a scatter of ``y`` against ``x``, matched by index."""
    x, y = x.align(y, join="inner")
    style = {"marker": "o", "markersize": 4.5, "linestyle": "", **style}
    plt.gca().plot(x, y, label=label, **style)
    plt.gca().set_xlabel(xlabel)
    plt.gca().margins(x=0.04)
    if log:
        plt.gca().set(xscale="log", yscale="log")
        _plain_numbers(plt.gca().xaxis)
    _finish(plt.gca(), pd.Index(x.to_numpy()), ylabel, xlabel)


def ranked(data: pd.DataFrame | pd.Series, xlabel: str, *, log: bool = False) -> None:
    """Draw a row for each label and a marker for each column, to compare values across categories."""
    ax, frame = plt.gca(), pd.DataFrame(data)
    if len(ax.figure.axes) == 1:
        plt.gcf().set_figheight(1.2 + (0.26 if len(frame) < 25 else 0.19) * len(frame))
    for (name, column), marker in zip(frame.items(), "osD^v<>", strict=False):
        entry = str(name) if isinstance(data, pd.DataFrame) else None
        ax.plot(column.to_numpy(dtype=float), np.arange(len(frame)), marker, markersize=5.5, label=entry)
    ax.set_yticks(np.arange(len(frame)), [str(name) for name in frame.index], fontsize=10.5)
    ax.set(xlabel=xlabel, ylim=(len(frame) - 0.4, -0.6), xscale="log" if log else "linear")
    _plain_numbers(ax.xaxis)
    ax.margins(x=0.05)
    _legend(ax)


def _as_written(name: str) -> str:
    """Return a user's text so that Matplotlib neither takes $ for mathematics nor hides it for a leading _."""
    return (" " if name.startswith("_") else "") + name.replace("$", r"\$")


def draw(chart: Chart, ax: Axes | None = None) -> Axes:
    """Draw a chart on ``ax``, or on a new figure in the book's style, and return the axes. The legend is theirs."""
    if ax is None:
        with mpl.rc_context(STYLE | {"figure.dpi": mpl.rcParams["figure.dpi"]}):
            return draw(chart, plt.subplots()[1])
    require_type("ax", ax, Axes)
    if chart.reported is None and all(line.values.isna().all() for line in chart.lines):
        ax.text(0.5, 0.5, f"{chart.label}: no estimate.\nPrint the result to see why.", ha="center", va="center")
        ax.set_axis_off()
        return ax
    legends = list(ax.figure.legends)
    if chart.reported is not None:
        bars(chart.reported, label="Reported", ax=ax)
    for line in chart.lines:
        look: dict[str, Any] = {"marker": "o", "markersize": 4} if line.marked else {}
        look["linestyle"] = "--" if line.dashed else "-"
        lines(line.values, label=_as_written(line.label), color=line.colour, linewidth=line.width, ax=ax, **look)
    for interval in chart.bands:
        band(interval.low, interval.high, label=interval.label, ax=ax)
    mark(y=chart.level, ax=ax)
    ax.set(ylabel=chart.label, ylim=(0, chart.top), title=_as_written(chart.title) or ax.get_title())
    ax.figure.legends[:] = legends
    if len(chart.lines) > MOST_KEYS_INSIDE:
        ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    elif ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small")
    return ax


def mark(*, x: Any = None, y: float | None = None, ax: Axes | None = None) -> None:
    """Draw a thin reference line at a value or a date."""
    ax = ax or plt.gca()
    if x is not None:
        ax.axvline(pd.Timestamp(x) if isinstance(x, str) else x, color=DARK_GREY, linewidth=0.8, linestyle="-")
    if y is not None:
        ax.axhline(y, color=DARK_GREY, linewidth=0.8, linestyle="-")


def limits(*, x: tuple[Any, Any] | None = None, y: tuple[Any, Any] | None = None) -> None:
    """Set the ends of the current panel's axes."""
    if x is not None:
        plt.xlim(*(pd.Timestamp(end) if isinstance(end, str) else end for end in x))
    if y is not None:
        plt.ylim(*y)
