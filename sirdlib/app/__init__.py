"""A user's files in and results out: the reader, ``estimate`` and ``forecast``, the report, the atlas, the command."""

from sirdlib import aliases

__getattr__ = aliases.attributes_of(__name__)
