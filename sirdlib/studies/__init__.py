"""Each paper's tables, recomputed; the scorecard that compares them; and our tests of the methods."""

from sirdlib import _aliases

__getattr__, __dir__ = _aliases.lazy_submodules(__name__)
