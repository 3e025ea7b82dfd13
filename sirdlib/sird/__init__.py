"""The SIRD model of Fernández-Villaverde and Jones: the paper of 2022, and the slides of April 2020."""

from sirdlib import _aliases

__getattr__, __dir__ = _aliases.lazy_submodules(__name__)
