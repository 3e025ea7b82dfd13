"""The book's plot style, figures and tables. Nothing here fits a model."""

from sirdlib import _aliases
from sirdlib.display.text import glue, say, table

__all__ = ["diagram", "glue", "maps", "plot", "say", "scores", "table"]
__getattr__, __dir__ = _aliases.lazy_submodules(__name__)
