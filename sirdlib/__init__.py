"""Estimate an epidemic from its deaths alone."""

from sirdlib.data.deaths import Deaths
from sirdlib.data.places import load_places
from sirdlib.errors import DataError, InputError
from sirdlib.sird import herd
from sirdlib.sird.inversion import InversionSettings, invert
from sirdlib.sird.model import Parameters, simulate
from sirdlib.sird.projection import estimate_alpha, fan, project, sensitivity
from sirdlib.studies.scorecard import scorecard

__all__ = [
    "DataError",
    "Deaths",
    "InputError",
    "InversionSettings",
    "Parameters",
    "estimate_alpha",
    "fan",
    "herd",
    "invert",
    "load_places",
    "project",
    "scorecard",
    "sensitivity",
    "simulate",
]
