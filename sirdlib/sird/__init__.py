"""The SIRD model of Fernández-Villaverde and Jones: the paper of 2022, and the slides of April 2020."""

from sirdlib import aliases

__getattr__ = aliases.attributes_of(__name__)
