"""Estimate an epidemic from its deaths alone. The book's API page has a map of the library.

The public names are listed in ``__init__.pyi``. Each loads on first use, so that running one paper's model
does not wait for the compiler, the plots or the file reader.
"""

from sirdlib import aliases

__getattr__, __dir__, __all__ = aliases.lazy_package(__name__, __file__)
