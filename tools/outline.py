"""What a figure plots, as a few lines of text that a test can compare. nbval passes over images.

Each series is reduced to its range, its roughness and the means of its consecutive parts. That tells a
wrong, shifted or reversed series from the right one, without keeping a copy of anyone's data.
"""

from collections.abc import Iterator

import numpy as np
from IPython import get_ipython
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import Collection
from matplotlib.colors import to_hex
from matplotlib.dates import ConciseDateFormatter, num2date
from matplotlib.figure import Figure

HEADING = "Figure of"
PARTS = 6
DIGITS = 5
BULK = [0.1, 0.9]  # unlike their extremes, these quantiles of random draws hardly change from run to run


def _numbers(values: np.ndarray | list[float]) -> str:
    return " ".join(f"{value + 0.0:.{DIGITS}g}" for value in values)


def _dates(values: np.ndarray | list[float]) -> str:
    return " ".join(f"{num2date(round(value)):%Y-%m-%d}" for value in values)


def _shape(values: np.ndarray, *, dates: bool = False) -> str:
    written = _dates if dates else _numbers
    means = [part.mean() for part in np.array_split(values, min(PARTS, len(values)))]
    mean_step = np.abs(np.diff(values)).sum() / len(values)
    ends = np.quantile(values, [0, 1] if dates else BULK)
    return f"range {written(ends)} step {_numbers([mean_step])} parts {written(means)}"


def _has_dates(axis: Axis) -> bool:
    return isinstance(axis.get_major_formatter(), ConciseDateFormatter)


def _series(kind: str, label: object, points: np.ndarray, ax: Axes) -> Iterator[str]:
    """Yield the points that can be seen, as they lie on the panel's scales: in logs, on a log axis."""
    points = np.array(points, dtype=float)
    for column, axis in enumerate([ax.xaxis, ax.yaxis]):
        if axis.get_scale() == "log":
            points[:, column] = np.log10(np.where(points[:, column] > 0, points[:, column], np.nan))
    x, y = points[np.isfinite(points).all(axis=1)].T
    name = "" if str(label).startswith("_") else f" '{label}'"  # Matplotlib's mark for no label
    yield f"  {kind}{name} of {len(x)} points"
    if len(x):
        yield f"    x {_shape(x, dates=_has_dates(ax.xaxis))}"
        yield f"    y {_shape(y)}"


def _collection(shapes: Collection, ax: Axes) -> Iterator[str]:
    """Yield a band or bars by their edge, and a map also by the shade of each shape."""
    corners = [np.asarray(path.vertices) for path in shapes.get_paths()]
    yield from _series("area", shapes.get_label(), np.concatenate([np.empty((0, 2)), *corners]), ax)
    colours = np.asarray(shapes.get_facecolor())
    if len(colours) > 1:
        yield f"    shade {_shape(colours.mean(axis=1))}"


def _panel(ax: Axes) -> Iterator[str]:
    yield f"panel '{ax.get_title('left')}': '{ax.get_ylabel()}' ({ax.get_yscale()}) by '{ax.get_xlabel()}'"
    yield f"  x limits {(_dates if _has_dates(ax.xaxis) else _numbers)(list(ax.get_xlim()))}"
    yield f"  y limits {_numbers(list(ax.get_ylim()))}"
    if rows := [text for label in ax.get_yticklabels() if any(map(str.isalpha, text := label.get_text()))]:
        yield f"  rows {'; '.join(rows)}"
    for line in ax.lines:
        points = np.asarray(line.get_xydata())
        if line.get_transform() == ax.get_xaxis_transform("grid"):
            yield f"  mark at x {(_dates if _has_dates(ax.xaxis) else _numbers)(points[:1, 0])}"
        elif line.get_transform() == ax.get_yaxis_transform("grid"):
            yield f"  mark at y {_numbers(points[:1, 1])}"
        else:
            yield from _series(f"{to_hex(line.get_color())} line", line.get_label(), points, ax)
    for shapes in ax.collections:
        yield from _collection(shapes, ax)


def describe(figure: Figure) -> str:
    """Return the outline of every panel. Within a line, all numbers are in the same unit."""
    lines = [f"{HEADING} {len(figure.axes)} panels"]
    for ax in figure.axes:
        lines += _panel(ax)
    return "\n".join(lines)


def show_beside_figures() -> None:
    """Give each figure of this kernel its outline as plain text, which a notebook does not show beside an image."""
    formatter = get_ipython().display_formatter.mimebundle_formatter
    formatter.for_type(Figure, lambda figure: {"text/plain": describe(figure)})
