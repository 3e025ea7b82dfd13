"""Estimate an epidemic from its deaths alone. The book's API page has a map of the library.

The public names are listed in ``__init__.pyi``. Each loads on first use, so that running one paper's model
does not wait for the compiler, the plots or the file reader.
"""

from typing import Any

import lazy_loader

from sirdlib import aliases

_public_name, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
_submodule = aliases.attributes_of(__name__)


def __getattr__(name: str) -> Any:
    return _public_name(name) if name in __all__ else _submodule(name)
