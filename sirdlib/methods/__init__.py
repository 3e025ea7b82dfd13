"""Our own methods, which are in none of the papers: screening, the fit of R, the forecast."""

from sirdlib import aliases

__getattr__ = aliases.attributes_of(__name__)
