"""Everything that a reader sees: figures, tables, the report and the atlas."""

from sirdlib.display import maps, plot, scores
from sirdlib.display.text import say, table

__all__ = ["maps", "plot", "say", "scores", "table"]
