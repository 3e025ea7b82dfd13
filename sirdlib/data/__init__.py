"""The pinned sources, and a reader for each."""

from sirdlib import aliases

__getattr__ = aliases.attributes_of(__name__)
