"""Estimate an epidemic from its deaths alone."""

from importlib import import_module
from types import ModuleType

from sirdlib.analysis import EXAMPLE, Estimate, estimate, forecast
from sirdlib.data.deaths import Deaths
from sirdlib.data.places import load_places
from sirdlib.data.reading.options import ReadOptions
from sirdlib.data.reading.reader import read_deaths
from sirdlib.errors import ConvergenceWarning, DataError, DataWarning, InputError
from sirdlib.sird import herd
from sirdlib.sird.decay import fit_decay
from sirdlib.sird.inversion import InversionSettings, invert
from sirdlib.sird.model import Parameters, simulate
from sirdlib.sird.projection import estimate_alpha, fan, project, sensitivity
from sirdlib.sird.robust import invert_robust
from sirdlib.studies.scorecard import scorecard

__all__ = [
    "EXAMPLE",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "Deaths",
    "Estimate",
    "InputError",
    "InversionSettings",
    "Parameters",
    "ReadOptions",
    "estimate",
    "estimate_alpha",
    "fan",
    "fit_decay",
    "forecast",
    "herd",
    "heritage",
    "invert",
    "invert_robust",
    "johndrow",
    "load_places",
    "project",
    "read_deaths",
    "scorecard",
    "sensitivity",
    "simulate",
]


def __getattr__(name: str) -> ModuleType:
    """Load the other two models on first use, since they are slow to import."""
    if name in ("heritage", "johndrow"):
        return import_module(f"sirdlib.{name}")
    raise AttributeError(f"module 'sirdlib' has no attribute {name!r}")
