"""Each paper's tables, recomputed; the scorecard that compares them; and our tests of the methods."""

from sirdlib import aliases

__getattr__ = aliases.attributes_of(__name__)
