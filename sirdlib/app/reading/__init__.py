"""Read death counts as people have them: file -> grid of text -> table -> columns -> ``Deaths``."""

from sirdlib import aliases

__getattr__ = aliases.attributes_of(__name__)
