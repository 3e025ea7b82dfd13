"""Draw US counties, from the TopoJSON in ``data/shapes``."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Patch

from sirdlib.data.sources import PROJECT_DATA
from sirdlib.display.plot import GREY, WIDTH

SHAPES = PROJECT_DATA / "shapes" / "counties-albers-10m.json"


def _outlines(layer: str) -> list[tuple[str, np.ndarray]]:
    """Each outer ring with its FIPS code, in the file's projected coordinates."""
    topology = json.loads(SHAPES.read_text(encoding="utf-8"))
    arcs = [np.cumsum(arc, axis=0) * topology["transform"]["scale"] for arc in topology["arcs"]]
    return [
        (shape["id"], np.concatenate([arcs[i] if i >= 0 else arcs[~i][::-1] for i in polygon[0]]))
        for shape in topology["objects"][layer]["geometries"]
        for polygon in ([shape["arcs"]] if shape["type"] == "Polygon" else shape["arcs"])
    ]


def counties(bands: pd.Series, only: str | None = None) -> None:
    """Shade counties by an ordered category, indexed by FIPS code. ``only`` is a state's two digits."""
    if not plt.get_fignums():
        plt.figure(figsize=(WIDTH, 4.6))
    ax, names = plt.gca(), bands.cat.categories
    shades = dict(zip(names, plt.get_cmap("YlOrBr")(np.linspace(0.08, 1, len(names))), strict=True))
    rings, borders = (
        [pair for pair in _outlines(layer) if pair[0].startswith(only or "")] for layer in ("counties", "states")
    )
    rings.sort(key=lambda pair: -np.ptp(pair[1], axis=0).prod())  # enclaves last
    faces = [shades.get(bands.get(code), GREY) for code, _ in rings]
    ax.add_collection(PolyCollection([ring for _, ring in rings], facecolors=faces, linewidths=0))
    ax.add_collection(LineCollection([ring for _, ring in borders], colors="#555555", linewidths=0.4))
    ax.autoscale()
    ax.set(aspect="equal", yinverted=True)
    ax.set_axis_off()
    plt.gcf().legends.clear()
    keys = [Patch(color=shade, label=name) for name, shade in shades.items()]
    plt.gcf().legend(handles=keys, loc="outside upper center", ncols=3)
