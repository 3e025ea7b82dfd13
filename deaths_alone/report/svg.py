"""Draw one of the report's charts as SVG. Matplotlib would take longer over it than all the rest of the command."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape

import numpy as np
import pandas as pd

from deaths_alone.quality.checks import runs_of_true
from deaths_alone.rt.presentation import HEADROOM
from sirdlib._chart import Chart, Line
from sirdlib._colours import BLACK, BLUE, DARK_GREY, GREY, GRID_GREY
from sirdlib.deaths import DAY

# In points, measured from the top left.
WIDTH, HEIGHT = 374, 209
TOP, BOTTOM, RIGHT = 28, 176, 358  # of the plot; its left edge depends on the numbers beside it
LABEL_ROOM, LETTER, TEXT_LINE, TICK = 24, 6.7, 12, 3.5
KEY, KEY_GAP, LEGEND_MIDDLE = 20, 6, 12

MOST_STEPS = 7  # up the axis
ROUND_STEPS = (1, 2, 2.5, 5, 10)
FARTHEST = 100  # heights of the plot; browsers mishandle points that lie much further outside it
BARS, BAND = f'fill="{GREY}"', f'fill="{BLUE}" fill-opacity="0.22"'


@dataclass(frozen=True)
class _Frame:
    """Where on the page a date and a value go."""

    first: pd.Timestamp
    last: pd.Timestamp
    top: float
    left: float

    def x(self, dates: pd.DatetimeIndex) -> np.ndarray:
        share = np.asarray((dates - self.first) / max(self.last - self.first, DAY))
        return self.left + (0.01 + 0.98 * share) * (RIGHT - self.left)  # with a margin at each end

    def y(self, values: pd.Series | np.ndarray) -> np.ndarray:
        share = np.clip(np.asarray(values, dtype=float) / self.top, -FARTHEST, FARTHEST)
        return BOTTOM - share * (BOTTOM - TOP)


def value_ticks(top: float) -> dict[str, float]:
    """Return round numbers from zero to ``top``, by their labels."""
    unit = 10.0 ** math.floor(math.log10(top / MOST_STEPS))
    step = next(unit * size for size in ROUND_STEPS if top / (unit * size) <= MOST_STEPS)
    return {f"{value:,.10g}": value for value in step * np.arange(top // step + 1)}


def _calendars(days: pd.DatetimeIndex) -> Iterator[tuple[pd.DatetimeIndex, str]]:
    """Yield ever sparser choices of the days, each with the format of its labels."""
    for days_of_month in (range(1, 32), range(1, 30, 2), range(1, 29, 4), (1, 8, 15, 22), (1, 15)):
        yield days[days.day.isin(days_of_month)], "%d %b"
    for months in (1, 2, 3, 6):
        yield days[days.is_month_start & ((days.month - 1) % months == 0)], "%b"
    for years in (1, 2, 5, 10, 20):
        yield days[days.is_year_start & (days.year % years == 0)], "%Y"
    yield days[[0, -1]], "%Y"


def date_ticks(frame: _Frame) -> pd.Series:
    """Return as many labels as fit, by date. A January has its year on a second line."""

    def fit(days: pd.DatetimeIndex, form: str) -> bool:
        letters = len(frame.first.strftime(form))
        return bool((np.diff(frame.x(days)) >= letters * LETTER + TEXT_LINE).all())

    days, form = next(choice for choice in _calendars(pd.date_range(frame.first, frame.last)) if fit(*choice))
    return pd.Series([day.strftime("%b\n%Y" if form == "%b" and day.month == 1 else form) for day in days], days)


def frame_of(chart: Chart) -> _Frame:
    """Return a frame just wide enough for the chart's dates that have a value."""
    series = [line.values for line in chart.lines] + [band.high for band in chart.bands] + [chart.reported]
    known = pd.concat([values for values in series if values is not None]).dropna()
    top = chart.top or HEADROOM * known.max()
    top = top if 0 < top < math.inf else 1
    left = LABEL_ROOM + LETTER * max(map(len, value_ticks(top))) + TICK
    return _Frame(known.index.min(), known.index.max(), top, left)


def _runs(known: np.ndarray) -> list[slice]:
    """Return the stretches between the gaps."""
    return [slice(start, stop) for start, stop in zip(*runs_of_true(known), strict=True)]


def _through(x: np.ndarray, y: np.ndarray) -> str:
    return "M" + " ".join(map("{:.2f},{:.2f}".format, x.tolist(), y.tolist()))


def _area(x: np.ndarray, low: np.ndarray, high: np.ndarray, look: str) -> str:
    outlines = [
        _through(np.append(x[run], x[run][::-1]), np.append(high[run], low[run][::-1])) + "Z"
        for run in _runs(np.isfinite(low + high))
    ]
    return f'<path d="{"".join(outlines)}" {look}/>'


def _bars(counts: pd.Series, frame: _Frame) -> str:
    """Return a path of bars, each of which reaches half a day to either side of its date."""
    sides = np.column_stack([frame.x(counts.index - DAY / 2), frame.x(counts.index + DAY / 2)]).ravel()
    heights = frame.y(counts).repeat(2)
    return _area(sides, np.full_like(heights, BOTTOM), heights, BARS)


def _line(x: np.ndarray, y: np.ndarray, line: Line) -> str:
    path = "".join(_through(x[run], y[run]) for run in _runs(np.isfinite(y)))
    dashes = ' stroke-dasharray="6.5 3"' if line.dashed else ""
    return f'<path d="{path}" fill="none" stroke="{line.colour}" stroke-width="{line.width}"{dashes}/>'


def _dots(x: np.ndarray, y: np.ndarray, colour: str) -> Iterator[str]:
    for across, down in zip(x[np.isfinite(y)], y[np.isfinite(y)], strict=True):
        yield f'<circle cx="{across:.2f}" cy="{down:.2f}" r="2.5" fill="{colour}"/>'


def _rule(x1: float, y1: float, x2: float, y2: float, colour: str = BLACK) -> str:
    return f'<line x1="{x1:.2f}" y1="{y1:.2f}" x2="{x2:.2f}" y2="{y2:.2f}" stroke="{colour}" stroke-width="0.8"/>'


def _text(words: str, x: float, y: float, anchor: str) -> str:
    """Return a text element whose line has its middle at ``y``."""
    return f'<text x="{x:.2f}" y="{y:.2f}" dy="0.35em" text-anchor="{anchor}">{escape(words)}</text>'


def _axes(label: str, frame: _Frame) -> Iterator[str]:
    values, dates = value_ticks(frame.top), date_ticks(frame)
    for words, y in zip(values, frame.y(np.array(list(values.values()))), strict=True):
        yield _rule(frame.left, y, RIGHT, y, GRID_GREY)
        yield _rule(frame.left - TICK, y, frame.left, y)
        yield _text(words, frame.left - 2 * TICK, y, "end")
    for words, x in zip(dates, frame.x(dates.index), strict=True):
        yield _rule(x, TOP, x, BOTTOM, GRID_GREY)
        yield _rule(x, BOTTOM, x, BOTTOM + TICK)
        for row, part in enumerate(words.splitlines(), start=1):
            yield _text(part, x, BOTTOM + row * TEXT_LINE, "middle")
    yield _rule(frame.left, TOP, frame.left, BOTTOM)
    yield _rule(frame.left, BOTTOM, RIGHT, BOTTOM)
    yield f'<g transform="rotate(-90)">{_text(label, -(TOP + BOTTOM) / 2, TEXT_LINE - TICK, "middle")}</g>'


def _marks(chart: Chart, frame: _Frame) -> Iterator[str]:
    if chart.reported is not None:
        yield _bars(chart.reported, frame)
    for band in chart.bands:
        yield _area(frame.x(band.low.index), frame.y(band.low), frame.y(band.high), BAND)
    for line in chart.lines:
        x, y = frame.x(line.values.index), frame.y(line.values)
        yield _line(x, y, line)
        if line.marked:
            yield from _dots(x, y, line.colour)
    if chart.level is not None:
        (y,) = frame.y(np.array([chart.level]))
        yield _rule(frame.left, y, RIGHT, y, DARK_GREY)


def _legend(chart: Chart) -> Iterator[str]:
    """Yield the elements of one row above the plot: a key for each series, and then its label."""
    ends, middle = np.array([0, KEY]), np.full(2, LEGEND_MIDDLE)
    keys = {} if chart.reported is None else {"Reported": _area(ends, middle - TICK, middle + TICK, BARS)}
    for line in chart.lines:
        dot = "".join(_dots(ends[1:] / 2, middle[1:], line.colour)) if line.marked else ""
        keys[line.label] = _line(ends, middle, line) + dot
    keys |= {band.label: _area(ends, middle - TICK, middle + TICK, BAND) for band in chart.bands if band.label}

    widths = [KEY + 2 * KEY_GAP + LETTER * len(label) for label in keys]
    x = (WIDTH - sum(widths)) / 2 + KEY_GAP
    for (label, key), width in zip(keys.items(), widths, strict=True):
        yield f'<g transform="translate({x:.2f})">{key}{_text(label, KEY + KEY_GAP, LEGEND_MIDDLE, "start")}</g>'
        x += width


def as_svg(chart: Chart) -> str:
    """Return the chart as a whole SVG image, whose words stay text."""
    frame = frame_of(chart)
    plot_area = f'<rect x="{frame.left:.2f}" y="{TOP}" width="{RIGHT - frame.left:.2f}" height="{BOTTOM - TOP}"/>'
    return f"""\
<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}pt" height="{HEIGHT}pt" viewBox="0 0 {WIDTH} {HEIGHT}"
 font-family="'DejaVu Sans', Verdana, sans-serif" font-size="10.5" stroke-linejoin="round">
<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>
<clipPath id="plot">{plot_area}</clipPath>
<g id="axes">{"".join(_axes(chart.label, frame))}</g>
<g id="marks" clip-path="url(#plot)">{"".join(_marks(chart, frame))}</g>
<g id="legend">{"".join(_legend(chart))}</g>
</svg>
"""
