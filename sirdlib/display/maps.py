"""Draw US counties, from the TopoJSON in ``data/shapes``."""

import json
from functools import cache
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Patch

from sirdlib.data.sources import PROJECT_DATA
from sirdlib.display.plot import DARK_GREY, GREY, WIDTH

SHAPES = PROJECT_DATA / "shapes" / "counties-albers-10m.json"


class _Ring(NamedTuple):
    """An outer ring of a county or state, in the file's projected coordinates."""

    fips: str
    points: np.ndarray

    @property
    def extent(self) -> float:
        return float(np.ptp(self.points, axis=0).prod())


@cache
def _layers_and_borders() -> tuple[dict[str, Any], list[np.ndarray]]:
    """Return the file's layers, and the points of each border, which TopoJSON stores once, as steps."""
    topology = json.loads(SHAPES.read_text(encoding="utf-8"))
    borders = [np.cumsum(steps, axis=0) * topology["transform"]["scale"] for steps in topology["arcs"]]
    return topology["objects"], borders


def _rings(layer: str, prefix: str) -> list[_Ring]:
    """Return the outer rings whose FIPS codes start with ``prefix``. In the file, ~n is border n reversed."""
    layers, borders = _layers_and_borders()
    rings = []
    for shape in layers[layer]["geometries"]:
        if shape["id"].startswith(prefix):
            polygons = [shape["arcs"]] if shape["type"] == "Polygon" else shape["arcs"]
            for outer, *_holes in polygons:
                parts = [borders[number] if number >= 0 else borders[~number][::-1] for number in outer]
                rings.append(_Ring(shape["id"], np.concatenate(parts)))
    return rings


def counties(bands: pd.Series, only: str | None = None) -> None:
    """Shade counties by an ordered category, indexed by FIPS code. ``only`` is a state's two digits."""
    if not plt.get_fignums():
        plt.figure(figsize=(WIDTH, 4.6))
    ax, names = plt.gca(), bands.cat.categories
    shades = dict(zip(names, plt.get_cmap("YlOrBr")(np.linspace(0.08, 1, len(names))), strict=True))
    rings = sorted(_rings("counties", only or ""), key=lambda ring: -ring.extent)  # so that enclaves are drawn last
    faces = [shades.get(bands.get(ring.fips), GREY) for ring in rings]
    ax.add_collection(PolyCollection([ring.points for ring in rings], facecolors=faces, linewidths=0, rasterized=True))
    states = [ring.points for ring in _rings("states", only or "")]
    ax.add_collection(LineCollection(states, colors=DARK_GREY, linewidths=0.4, rasterized=True))
    ax.autoscale()
    ax.set(aspect="equal", yinverted=True)
    ax.set_axis_off()
    plt.gcf().legends.clear()
    keys = [Patch(color=shade, label=name) for name, shade in shades.items()]
    plt.gcf().legend(handles=keys, loc="outside upper center", ncols=3)
