"""The Bayesian model of Johndrow, Ball, Gargiulo and Lum (2020)."""

from sirdlib import _aliases

# The names in __init__.pyi load on first use, so that the paper's delay can be had without its sampler.
__getattr__, __dir__, __all__ = _aliases.lazy_package(__name__, __file__)
