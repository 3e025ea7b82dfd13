"""Estimate an epidemic from its deaths alone."""

from importlib import import_module
from types import ModuleType

from sirdlib.data.deaths import Deaths
from sirdlib.data.places import load_places
from sirdlib.errors import ConvergenceWarning, DataError, InputError
from sirdlib.sird import herd
from sirdlib.sird.decay import fit_decay
from sirdlib.sird.inversion import InversionSettings, invert
from sirdlib.sird.model import Parameters, simulate
from sirdlib.sird.projection import estimate_alpha, fan, project, sensitivity
from sirdlib.studies.scorecard import scorecard

__all__ = [
    "ConvergenceWarning",
    "DataError",
    "Deaths",
    "InputError",
    "InversionSettings",
    "Parameters",
    "estimate_alpha",
    "fan",
    "fit_decay",
    "herd",
    "heritage",
    "invert",
    "johndrow",
    "load_places",
    "project",
    "scorecard",
    "sensitivity",
    "simulate",
]


def __getattr__(name: str) -> ModuleType:
    """Load the other two models on first use, since they are slow to import."""
    if name in ("heritage", "johndrow"):
        return import_module(f"sirdlib.{name}")
    raise AttributeError(f"module 'sirdlib' has no attribute {name!r}")
