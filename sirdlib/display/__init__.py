"""Everything that a reader sees: figures, tables, the report and the atlas."""

from sirdlib.display import plot, scores
from sirdlib.display.text import say, table

__all__ = ["plot", "say", "scores", "table"]
