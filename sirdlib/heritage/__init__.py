"""The clinical SEIR model of Dayaratna and Michel (2020), after Hill and others."""

from sirdlib import _aliases

# The names in __init__.pyi load on first use, so that the model does not wait for SciPy's statistics.
__getattr__, __dir__, __all__ = _aliases.lazy_package(__name__, __file__)
