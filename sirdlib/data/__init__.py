"""The pinned sources, and a reader for each."""

from sirdlib import _aliases

__getattr__, __dir__ = _aliases.lazy_submodules(__name__)
