"""Read death counts as people have them. ``reader.py`` holds the sequence of steps, and each other file one step."""

from sirdlib import aliases

__getattr__ = aliases.attributes_of(__name__)
