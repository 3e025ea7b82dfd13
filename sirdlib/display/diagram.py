"""Draw a model's compartments, and the flows between them."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np

from sirdlib.display.plot import BLUE, DARK_GREY, WIDTH

ROW_INCHES = 0.95
BOX = {"boxstyle": "round,pad=0.45", "facecolor": "#E3F0F8", "edgecolor": BLUE}


def compartments(boxes: Mapping[str, tuple[float, float]], flows: Mapping[tuple[str, str], str]) -> None:
    """Draw ``boxes``, each at its column and row from the top left, and a labelled arrow for each of ``flows``."""
    columns, rows = np.array(list(boxes.values())).T
    _, ax = plt.subplots(figsize=(WIDTH, ROW_INCHES * (np.ptp(rows) + 1)))
    ax.set(xlim=(columns.min() - 0.4, columns.max() + 0.4), ylim=(rows.max() + 0.45, rows.min() - 0.45))
    ax.set_axis_off()
    drawn = {label: ax.text(*place, label, ha="center", va="center", bbox=BOX) for label, place in boxes.items()}
    for (source, target), label in flows.items():
        ends = {"patchA": drawn[source].get_bbox_patch(), "patchB": drawn[target].get_bbox_patch()}
        ax.annotate("", boxes[target], boxes[source], arrowprops={"arrowstyle": "-|>", "color": DARK_GREY, **ends})
        middle = np.mean([boxes[source], boxes[target]], axis=0)
        if boxes[source][0] == boxes[target][0]:  # beside an upright arrow, and otherwise above
            ax.annotate(label, middle, (5, 0), textcoords="offset points", va="center")
        else:
            ax.annotate(label, middle, (0, 6), textcoords="offset points", ha="center")
